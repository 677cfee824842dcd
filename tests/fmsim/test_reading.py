"""A file as people save it gives the same shop as a clean one, or a message that names the cause."""

import zipfile
from dataclasses import replace
from datetime import date, datetime, timedelta
from pathlib import Path

import pytest
import xlsxwriter

from fmsim.examples import copy_example
from fmsim.reading.findings import FileError
from fmsim.reading.shops.reader import read_shop
from scheduler.model import MINUTE, SECOND
from tests.shops import example, public_data, write_shop

ROUTINGS = "part,step,machine,time | 0042,10,Säge,1.5 | 0042,100,M,2 | 0042,20,M,3 | 7,10,M,4"
ORDERS = "order,part,quantity,due\nA,0042,1200,2027-03-14\nB,7,2,2027-03-02\n"
SETTINGS = "setting,value | start,2027-03-01 06:00"


def read(warnings=None, **tables):
    tables = {"routings": ROUTINGS, "orders": ORDERS, "settings": SETTINGS} | tables
    return read_shop(
        write_shop("shop", **tables), pytest.fail if warnings is None else warnings.append
    )


def errors(**tables):
    with pytest.raises(FileError) as caught:
        read([], **tables)
    return str(caught.value).splitlines()


def test_names_stay_text_and_steps_run_in_numeric_order():
    assert [step.name for step in read().part["0042"].steps] == ["10", "20", "100"]


@pytest.mark.parametrize(
    "saved",
    [
        ORDERS.encode("utf-8-sig"),
        ORDERS.encode("utf-16"),
        ORDERS.encode("utf-16-be"),
        ORDERS.replace("\n", "\r").encode(),
        ORDERS.replace(",", "\t").replace("\n", "\r\n").encode(),
        ("sep=;\n" + ORDERS.replace(",", ";")).encode(),
        ("Open orders, week 9\n\n" + ORDERS + ",,,\n\n").encode(),
        b'Order No. , PART_ID ,Qty,Due Date\n A , ="0042" ,"1,200", 14/03/2027\nB,7,2.0,02/03/2027\n',
        b"due;part;order;qty\n14.03.2027;0042;A;1.200,00\n02.03.2027;7;B;2,00\n",
    ],
)
def test_a_table_as_people_save_it(saved):
    clean = read()
    Path("shop/orders.csv").unlink()
    Path("shop/Work Orders.CSV").write_bytes(saved)
    assert read_shop(Path("shop"), pytest.fail) == clean


def test_a_code_page_is_read_with_a_warning_or_by_its_setting():
    clean, warnings = read(), []
    routings = ROUTINGS.replace(" | ", "\n").replace(",", ";").replace("1.5", "1,5")
    Path("shop/routings.csv").write_bytes(routings.encode("cp1252"))
    assert read_shop(Path("shop"), warnings.append) == clean
    assert "Windows-1252" in warnings[0]
    write_shop("shop", settings=SETTINGS + " | encoding,cp1251")
    Path("shop/routings.csv").write_bytes(routings.replace("Säge", "Пила").encode("cp1251"))
    assert "Пила" in read_shop(Path("shop"), pytest.fail).machine


def test_a_unit_in_the_header_beats_the_setting():
    shop = read(routings=ROUTINGS.replace("time", "Run time (s)"))
    assert shop.part["7"].steps[0].alternatives[0].time == 4 * SECOND


def test_an_unclear_date_names_the_setting_that_settles_it():
    orders = "order,part,due | A,7,04/03/2027"
    assert errors(orders=orders)[0].startswith("shop/orders.csv, row 2, column due:")
    assert "date_order" in errors(orders=orders)[0]
    shop = read(orders=orders, settings=SETTINGS + " | date order,month first")
    assert shop.clock.when(shop.orders[0].due) == "2027-04-04 00:00"


def test_all_problems_come_at_once_each_with_its_place():
    found = errors(
        machines="machine,group,calendar | LATHE-1,LATHE, | MILL,,nights",
        routings="part,step,machine,time,after,needs | P-1,10,LAHTE,5 | P-1,20,MILL,-3,,crane | P-2,10,MILL,1,20 | P-2,20,MILL,1 | P-3,10,,1",
        orders="order,part,quantity | A,P1,1 | B,P-1,some | B,P-1,1",
    )
    for expected in [
        "machines.csv, row 3, column calendar: unknown calendar 'nights'",
        "orders.csv, row 2, column part: unknown part 'P1'; did you mean 'P-1'?",
        "orders.csv, row 3, column quantity: 'some' is not a number",
        "orders.csv, row 4, column order: duplicate order 'B'",
        "routings.csv, row 2, column machine: unknown machine 'LAHTE'; did you mean 'LATHE'?",
        "routings.csv, row 3, column time: a time cannot be negative",
        "routings.csv, row 3, column needs: unknown resource 'crane'",
        "routings.csv, row 4, column after: the steps of P-2 wait for each other in a cycle",
        "routings.csv, row 6, column machine: no machine can do step 10 of P-3",
    ]:
        assert any(expected in line for line in found), expected


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            {"orders": "order,part,dew date,relase | A,7,,"},
            "column relase: this column is not used in planning; did you mean release?",
        ),
        ({"routings": ROUTINGS + " | 7,20,m,1"}, "'m' and 'M' count as two different names"),
        ({"orders": "order,part,due | A,7,NULL"}, "'NULL' is taken as blank"),
        (
            {"orders": "order,part,due | A,7,46461", "settings": "setting,value"},
            "format them as dates",
        ),
        ({"changovers": "from,to,time | *,*,5"}, "did you mean changeovers?"),
        ({"changeovers": "from,to,time | 0043,*,5"}, "never applies"),
        ({"shifts": "calendar,days,start,end | c,Mon,6:00,7:00"}, "no machine has the calendar"),
        ({"settings": SETTINGS + " | vehicels,2"}, "did you mean 'vehicles'?"),
        (
            {"orders": "order,part,due | A,7,2027-03-04 00:00 | B,7,2027-03-05 00:00"},
            "every due time is 00:00",
        ),
    ],
)
def test_a_slip_that_would_drop_a_constraint_gets_a_warning(tables, message):
    warnings = []
    read(warnings, **tables)
    assert any(message in warning for warning in warnings), warnings


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"orders": 'order,part | A,"7 | B,7'}, "row 2: a quotation mark opens"),
        ({"orders": "order,part,quantity | A,7,1,5"}, "more cells than the header"),
        ({"orders": "order,part,qty | A,7,NaN"}, "the value is missing"),
        ({"orders": "order,prt | A,7"}, "is 'prt' meant as part?"),
        ({"orders": "order,part,qty,pcs | A,7,1,2"}, "both 'qty' and 'pcs'"),
        ({"orders": "order,part"}, "has a header but no orders"),
        ({"orders": "order,part,quantity,lot_size | A,7,900000000,1"}, "250,000 operations"),
        ({"orders": "order,part\n" + "A,7\n" * 3_100_000}, "3,000,000 rows"),
        ({"routings": "part,step,machine,time | 7,cut,M,1 | 7,bend,M,1"}, "has no number"),
        ({"settings": "setting,value | timezone,Europe/Berlim"}, "did you mean 'Europe/Berlin'?"),
        (
            {"settings": SETTINGS + " | vehicles,2"},
            "row 3, column value: vehicles need a transport table",
        ),
    ],
)
def test_bad_tables(tables, message):
    assert any(message in line for line in errors(**tables))


def test_a_machines_own_row_beats_its_groups():
    shop = read(
        machines="machine,group | A,G | B,G",
        routings="part,step,machine,time | 7,1,B,2 | 7,1,G,9",
        orders="order,part | X,7",
    )
    assert {a.machine: a.time // MINUTE for a in shop.part["7"].steps[0].alternatives} == {
        "A": 9,
        "B": 2,
    }


def workbook(edit=lambda book, sheets: None):
    with xlsxwriter.Workbook("shop.xlsx") as book:
        day, span = (
            book.add_format({"num_format": style}) for style in ("dd/mm/yyyy", "[h]:mm:ss")
        )
        sheets = {
            name: book.add_worksheet(name)
            for name in ("Read me", " Routings", "ORDERS", "Settings")
        }
        sheets[" Routings"].write_row(2, 1, ["Part", "Operation", "Work centre", "Time"])
        for row, cells in enumerate(
            [["0042", 10, "Säge"], ["", 100, "M", 2], ["", "20", "M", 3], ["7", 10, "M", 4]], 3
        ):
            sheets[" Routings"].write_row(row, 1, cells)
        sheets[" Routings"].merge_range(3, 1, 5, 1, "0042")
        sheets[" Routings"].write_datetime(3, 4, timedelta(seconds=90), span)
        for row, cells in enumerate(
            [["order", "part", "qty", "due"], ["A", "0042", 1200], ["B", 7, 2]]
        ):
            sheets["ORDERS"].write_row(row, 0, cells)
        sheets["ORDERS"].write_column(1, 3, [date(2027, 3, 14), date(2027, 3, 2)], day)
        sheets["Settings"].write_row(0, 0, ["setting", "value"])
        sheets["Settings"].write_row(1, 0, ["start", datetime(2027, 3, 1, 6)], day)
        edit(book, sheets)
    return read_shop(Path("shop.xlsx"), pytest.fail)


def test_a_workbook_gives_the_same_shop():
    assert workbook() == read()


@pytest.mark.parametrize("kind", ["xls", "ods"])
def test_older_and_open_workbooks(kind):
    """LibreOffice saved these from the workbook above."""
    assert read_shop(Path(__file__).with_name("workbooks") / f"shop.{kind}", pytest.fail) == read()


def test_an_error_cell_is_not_taken_for_a_blank():
    with pytest.raises(FileError, match=r"sheet ORDERS, row 3, column qty: .*#N/A"):
        workbook(lambda _, sheets: sheets["ORDERS"].write_formula(2, 2, "=NA()", None, "#N/A"))


def test_a_far_cell_is_refused_before_it_fills_memory():
    with pytest.raises(FileError, match="as far as row 1,048,576"):
        workbook(lambda _, sheets: sheets["ORDERS"].write("XFD1048576", "x"))


def test_a_workbook_that_unpacks_too_large_or_is_cut_short_is_refused():
    with zipfile.ZipFile("big.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(201 * 2**20))
    with pytest.raises(FileError, match="unpacks to more than"):
        read_shop(Path("big.xlsx"), pytest.fail)
    Path("cut.xlsx").write_bytes(Path("big.xlsx").read_bytes()[:999])
    with pytest.raises(FileError, match="damaged"):
        read_shop(Path("cut.xlsx"), pytest.fail)


@pytest.mark.parametrize("name", ["machine-shop", "fms-cell", "ak01"])
def test_an_example_as_a_workbook_is_the_same_shop(name):
    copy_example(name, Path(f"{name}.xlsx"))
    assert read_shop(Path(f"{name}.xlsx"), pytest.fail) == example(name)


def benchmark(text, format=None):
    Path("case.txt").write_text(text)
    return read_shop(Path("case.txt"), pytest.fail, format=format)


def test_both_benchmark_formats_are_told_apart():
    fixed = benchmark("# a comment\n2 2\n0 3 1 4\n1 5 -1 -1\n")
    assert fixed == benchmark("2 2 1\n2 1 0 3 1 1 4\n1 1 1 5\n")
    assert fixed == benchmark("instance x\n+++\nA 2x2 instance\n2 2\n0 3 1 4\n1 5\n+++\n")
    assert list(benchmark("2 2\n2 1 1 3 1 2 4\n1 1 2 5\n").machine) == ["1", "2"]
    assert len(benchmark("1 2\n1 1 0 5\n", "jsp").operations) == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("order,part\n", "line 1: a benchmark file begins"),
        ("3 2\n0 3 1 4\n1 5 0 2\n", "line 3: the header promises 3 jobs"),
        ("2 2 1\n1 1 1 3\n2 1 1 3 1 2", "line 3: the job is cut short"),
        ("2 2\n0 3 1 4\n1 5 7 2\n", "line 3: '7' is not one of the 2 machines"),
        ("2 2\n0 3 1 4\n1 -5 0 2\n", "line 3: a time cannot be negative"),
        ("3 2\n0 3 1 4\n0 3 1 4\n1 5", "line 4: the last job is shorter"),
        ("1 2\n1 1 0 5\n", "--format"),
    ],
)
def test_a_wrong_benchmark_file_gets_its_line(text, message):
    with pytest.raises(FileError, match=message):
        benchmark(text)


def test_every_public_file_reads():
    shops = {f.stem: read_shop(f, pytest.fail) for f in public_data("benchmarks").glob("*/*.txt")}
    assert len(shops["dct-long-100-100000-1"].operations) == 100_000
    one, zero = (shops[name].parts[0].steps[0].alternatives for name in ("mk01", "mk01-from-zero"))
    assert one == tuple(replace(a, machine=str(int(a.machine) + 1)) for a in zero)


def test_every_public_case_reads():
    cases = [file.parent for file in public_data("cases").rglob("routings.csv")]
    doubts = []
    assert len(cases) > 15 and all(read_shop(case, doubts.append).orders for case in cases)
    assert [doubt for doubt in doubts if "add the setting handover" not in doubt] == []


def test_taillards_matrices_with_and_without_their_titles():
    pairs = benchmark("2 2\n1 3 2 2\n2 4 1 1\n")
    assert pairs == benchmark("2 2\n3 2\n4 1\n1 2\n2 1\n")
    assert pairs == benchmark(
        "Nb of jobs, Nb of Machines\n2 2 1 1 6 6\nTimes\n3 2\n4 1\nMachines\n1 2\n2 1\n"
    )


def test_a_file_of_many_instances_lists_them(fmsim):
    one = " +++\n instance {}\n +++\n 2x2 instance, by nobody\n 2 2\n 0 {} 1 4\n 1 5 0 1\n"
    Path("many.txt").write_text(
        "82 instances follow.\n" + one.format("aa1", 3) + one.format("bb2", 63) + " +++ EOF +++\n"
    )
    assert "--instance: aa1, bb2" in fmsim("check", "many.txt", status=2).text
    result = fmsim("check", "many.txt", "--instance", "bb2", "--json").json
    assert (result["name"], result["hours"]) == ("bb2", pytest.approx(73 / 60))


def test_a_flexible_file_that_also_reads_as_pairs_needs_no_format():
    text = "2 40\n" + "5 1 1 11 1 2 12 1 3 13 1 4 14 1 5 15\n" * 2
    assert benchmark(text) == benchmark(text, "fjsp") != benchmark(text, "jsp")
