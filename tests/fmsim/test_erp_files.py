"""Everything in a planner's file is accounted for. All files here are synthetic."""

import csv
import io
import random
import re
import zipfile
from dataclasses import replace
from datetime import date, datetime, time
from pathlib import Path

import pytest
import xlsxwriter
from hypothesis import given

from fmsim.examples import EXAMPLES, copy_example
from fmsim.reading.findings import FileError
from fmsim.reading.shops.reader import read_shop
from tests import worked
from tests.shops import seeds, write_shop

QUICK = ("--iterations", 500, "--workers", 1, "--json")


@worked.worked("reading")
def test_worked_examples(example):
    worked.check(example)


@worked.worked("exports")
def test_exports_as_they_come(example):
    worked.check(example)


def typed(text):
    """As a spreadsheet takes what is typed into it."""
    if re.fullmatch(r"\d{4}-\d\d-\d\d( \d\d:\d\d)?", text):
        return datetime.fromisoformat(text)
    if re.fullmatch(r"[01]?\d:\d\d(:\d\d)?", text):
        return time(*map(int, text.split(":")))
    return float(text) if re.fullmatch(r"(0|[1-9]\d*)(\.\d+)?", text) else text


def write_workbook(path, tables, edit=lambda sheets: None):
    with xlsxwriter.Workbook(path) as book:
        styles = {datetime: "yyyy-mm-dd hh:mm", time: "hh:mm"}
        styles = {kind: book.add_format({"num_format": style}) for kind, style in styles.items()}
        for name, text in tables.items():
            sheet = book.add_worksheet(name)
            rows = csv.reader(
                io.StringIO(text), delimiter=";" if ";" in text.partition("\n")[0] else ","
            )
            for number, row in enumerate(rows):
                for column, value in enumerate(map(typed, row)):
                    sheet.write(number, column, value, styles.get(type(value)))
        edit({sheet.name: sheet for sheet in book.worksheets()})
    return Path(path)


@worked.worked(
    "reading", lambda example: "run" not in example or "jobs.csv" in example.get("file", {})
)
def test_worked_examples_in_a_workbook(example):
    tables = {"settings": "setting,value / start,2027-03-01 06:00"} if example.get("dated") else {}
    tables |= example.get("shop") or {"Sheet1": example["file"]["jobs.csv"]}
    write_workbook("shop.xlsx", {name: text.replace(" / ", "\n") for name, text in tables.items()})
    worked.check(example | {"dated": False, "shop": {}, "file": {}, "run": ["plan shop.xlsx"]})


CLEAN = {
    "settings": "setting,value | start,2027-03-01 06:00",
    "machines": "machine,group,calendar | L1,LATHE,days | L2,LATHE,days | MILL,,days",
    "shifts": "calendar,days,start,end | days,Mon-Fri,06:00,14:00",
    "routings": "part,step,machine,setup,time | axle,10,LATHE,30,1.5 | axle,20,MILL,15,3 | hub,10,MILL,6,6",
    "orders": "order,part,quantity,due | A,axle,40,2027-03-14 | B,hub,1200,2027-03-21",
    "downtime": "machine,start,end | *,2027-03-08,2027-03-08 | MILL,2027-03-15 22:00,2027-03-16 02:00",
    "transport": "from,to,time | LATHE,MILL,5 | MILL,LATHE,7",
}


def read(warnings=None, folder="shop", **tables):
    for file in Path(folder).glob("*"):
        file.unlink()
    tables = {name: text for name, text in (CLEAN | tables).items() if text}
    return read_shop(
        write_shop(folder, **tables), pytest.fail if warnings is None else warnings.append
    )


def meaning(shop):
    """All that bears on a plan."""
    orders = tuple(replace(order, extra=()) for order in shop.orders)
    shifts = {(s.calendar, day, s.start, s.end) for s in shop.shifts for day in s.days}
    downtime = {(d.machine, d.start, d.end) for d in shop.downtime}
    return orders, shop.parts, shop.machines, shifts, downtime, set(shop.transport), shop.clock


@pytest.mark.parametrize(
    "tables",
    [
        # ERPNext
        {
            "orders": "ID,Status,Item To Manufacture,Qty To Manufacture,Manufactured Qty,Expected Delivery Date,Company | A,In Process,axle,50.000,10.000,14-03-2027,Works | Z,Completed,hub,5.000,5.000,01-03-2027,Works | B,Not Started,hub,1200.000,0.000,21-03-2027,Works",
            "routings": "ID,Item,Operation (Operations),Workstation (Operations),Operation Time (Operations),Setup Time,Hour Rate (Operations) | BOM-1,axle,Turning,LATHE,1.5,30,80 | ,,Milling,MILL,3,15,90 | BOM-2,hub,Milling,MILL,6,6,90",
            "columns": "table,heading,column | routings,ID,ignore",
        },
        # Odoo
        {
            "orders": "Reference,Product,Quantity To Produce,Unit of Measure,Deadline,State | A,axle,40.0,Units,2027-03-14,Confirmed | Y,axle,3.0,Units,2027-03-02,Cancelled | B,hub,1200.0,Units,2027-03-21,In Progress",
            "routings": "Bill of Material,Sequence,Operation,Work Center,Manual Duration,Setup | axle,10,Turn,LATHE,1.5,30 | axle,20,Mill,MILL,3,15 | hub,10,Mill,MILL,6,6",
        },
        # SAP
        {
            "orders": "Order;Material Number;Order quantity (GMEIN);Delivered quantity (GMEIN);Basic finish date;System Status;Plant | A;axle;40,000;0,000;14.03.2027;REL PRT MACM;1000 | X;axle;9,000;9,000;02.03.2027;REL CNF DLV TECO;1000 | B;hub;1.200,000;0,000;21.03.2027;CRTD;1000",
            "routings": "Material;Operation/Activity;Operation short text;Work center;Base Quantity;VGW01;VGE01;VGW02;VGE02 | axle;10;Turn;LATHE;100;0,5;H;150;MIN | axle;20;Mill;MILL;1;15;MIN;180;S | hub;10;Mill;MILL;10;6;MIN;1;H",
        },
        {
            "orders": None,
            "Ordres de fabrication": "N° OF;Pièce;Qté;Date de livraison | A;axle;40;14 mars 2027 | B;hub;1 200;dim. 21 mars 2027",
        },
        {
            "orders": None,
            "Órdenes": "Orden;Artículo;Cantidad;Fecha de entrega | A;axle;40;14 de marzo de 2027 | B;hub;1200;21-mar-2027",
        },
        {
            "orders": None,
            "Auftraege": "Auftragsnummer;Artikelnummer;Stueckzahl;Termin (KW) | A;axle;40;10 | B;hub;1200;11/2027",
        },
        {"orders": "order,part,Qty (pcs),Due (ddmmyy) | A,axle,40,140327 | B,hub,1200,210327"},
        {
            "orders": "order,part,qty,open qty,release,due | A,axle,90,40,00.00.0000,2027-W10 | B,hub,1200,1200,9999-12-31,CW 11"
        },
        {
            "orders": "order,part,qty,due date,due time | A,axle,40,2027-03-14,24:00 | B,hub,1200,2027-03-21, | ,,1240,,"
        },
        {
            "routings": 'part,step,machine,setup,time | ,,,[h],[s] | axle,,,, | ,10,LATHE,0.5,90 | ,20,MILL,0.25,180 | hub,10,"""",0.1,360 | ,,,0.85,630'
        },
        {
            "routings": "part,machine,SetupHours,Output (pieces per hour) | axle,LATHE,0.5,40 | axle,MILL,0.25,20 | hub,MILL,0.1,10"
        },
        {
            "routings": "part,step,machine,setup (min/lot),Run time h/1000 pcs | axle,10,L1/L2,30,25 | axle,20,MILL,15,50 | hub,10,MILL,6,100"
        },
        {
            "routings": "part,step,machine,alt machine,setup,time (mm:ss) | axle,10,L1,L2,30,1:30 | axle,20,MILL,,15,3:00 | hub,10,MILL,,6,6:00"
        },
        {
            "routings": "part,Machine 1,Setup 1,Time 1,Machine 2,Setup 2,Time 2 | axle,LATHE,30,1.5,MILL,15,3 | hub,MILL,6,6,,,"
        },
        {
            "routings": "part,step,setup,LATHE (s),MILL (s) | axle,10,30,90, | axle,20,15,-,180 | hub,10,6,,360"
        },
        {
            "routings": None,
            "orders": "Job,Item,Qty,Due,Op,Work Centre,Setup,Run | A,axle,40,2027-03-14,10,LATHE,30,1.5 | ,,,,20,MILL,15,3 | B,hub,1200,2027-03-21,10,MILL,6,6",
        },
        {
            "shifts": "Kalender;Mo;Di;Mi;Do;Fr;Sa;So | days;6-14;6-14;06:00 - 14:00;6.00-14.00;06:00–14:00;frei;-"
        },
        {"shifts": "calendrier,début,fin,lun,mar,mer,jeu,ven,sam | days,6h,14h00,x,x,x,x,x,"},
        {
            "shifts": "calendario,días,horas | days,lunes-miércoles,06:00-14:00 | ,jue y vie,06:00-14:00 | ,sáb,cerrado"
        },
        {
            "downtime": None,
            "Feiertage": "08.03.2027;Frauentag",
            "Wartung": "Maschine;Datum;von;bis | MILL;15.03.2027;22:00;02:00",
        },
        {
            "downtime": "machine,start date,start time,duration (h) | *,2027-03-08,00:00,24 | MILL,2027-03-15,22:00,4"
        },
        {"transport": ",LATHE,MILL | LATHE,-,5 | MILL,7,0"},
        {"transport": "to \\ from (s),LATHE,MILL | LATHE,,420 | MILL,300,"},
    ],
)
def test_other_layouts_and_words_give_the_same_shop(tables):
    assert meaning(read(**tables)) == meaning(read())


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"orders": "order,part,ZM | A,axle,40"}, "orders,ZM,quantity"),
        ({"orders": "order,part,qty,ZT | A,axle,40,2027-03-14"}, "orders,ZT,due"),
        ({"orders": "order,part,ZS | A,axle,Closed | B,hub,Open"}, "orders,ZS,status"),
        ({"orders": "order,part,qty, | A,axle,1,17"}, "has no heading"),
        (
            {"orders": "order,part,due (customer) | A,axle,2027-03-14"},
            "'customer' is not understood",
        ),
        (
            {"orders": "order,part,Need Date,Ship Date | A,axle,2027-03-14,2027-03-12"},
            "both 'Need Date' and 'Ship Date'",
        ),
        ({"orders": "order,part,status | A,axle,Z7"}, "'Z7' is no known status"),
        ({"orders": "order,part,done | A,axle,Smith"}, "'Smith' is no count"),
        ({"orders": "order,part,due,priority | A,axle,2027-03-14,1"}, "most_urgent"),
        (
            {"orders": "order,part,due | A,axle,2027-03-14 | B,hub,12"},
            "12 is read as min after the start",
        ),
        (
            {"downtime": "machine,start,end | MILL,2027-03-08,2027-03-08 | ,2027-03-09,2027-03-09"},
            "stops every machine",
        ),
        ({"downtime": "machine,start,end | MILL,2026-03-08,2026-03-08"}, "has no effect"),
        ({"changeovers": "machine,from,to,time | L1,axle,hub,5"}, "no step of hub runs on L1"),
        ({"tools": "tool,count | drill,2"}, "sheets,tools,ignore"),
        ({"orders": None, "export 2027-03-01": CLEAN["orders"]}, "is read as the orders"),
    ],
)
def test_what_may_be_lost_is_named_and_strict_refuses_it(tables, message, fmsim):
    warnings = []
    read(warnings, **tables)
    assert len(warnings) == 1 and message in warnings[0], warnings
    for command in (["check", "shop"], ["plan", "shop", *QUICK]):
        assert message in fmsim(*command, "--strict", status=2).text
    assert not Path("fmsim.db").exists()


@pytest.mark.parametrize(
    "tables",
    [
        {"routings": "part,step,machine,time per cavity | axle,10,MILL,1 | hub,10,MILL,1"},
        {"routings": "part,step,machine,time (min/m) | axle,10,MILL,1 | hub,10,MILL,1"},
        {"routings": "part,step,machine,time (ind. min) | axle,10,MILL,1 | hub,10,MILL,1"},
        {"routings": "part,step,machine,time,setup (min/pc) | axle,10,MILL,1,1 | hub,10,MILL,1,1"},
        {"orders": "order,part,Qty (1000s) | A,axle,2"},
    ],
)
def test_a_divisor_that_is_not_understood_is_refused(tables):
    with pytest.raises(FileError, match="is not understood"):
        read([], **tables)


def test_units_and_priority_numbers_are_settled_once():
    shop = read(
        orders="order,part,Qty (1000s),due,prio | A,axle,0.04,2027-03-14,1 | B,hub,1.2,2027-03-21,4",
        columns="table,heading,column,unit | orders,Qty (1000s),quantity,1000",
        settings=CLEAN["settings"] + " | most urgent,lowest",
    )
    assert [(order.quantity, order.weight) for order in shop.orders] == [(40, 1), (1200, 0.25)]


def test_check_gives_an_account_and_totals(fmsim):
    read(
        orders="Order No,Item,Planned Qty,Need Date,Status,Customer | A,axle,40,2027-03-14,Open,north | B,hub,9,2027-03-02,Closed,south | C,hub,10,2027-03-21,Open,west"
    )
    result = fmsim("check", "shop", "--json").json
    # A takes 30 + 60 and 15 + 120 minutes, and C takes 6 + 60.
    assert [result[key] for key in ("orders", "pieces", "hours", "first_due", "last_due")] == [
        2,
        50,
        4.85,
        "2027-03-14",
        "2027-03-21",
    ]
    orders = next(table for table in result["tables"] if table["table"] == "orders")
    assert [column["column"] for column in orders["columns"]] == [
        "order",
        "part",
        "quantity",
        "due",
        "status",
        None,
    ]
    assert (orders["rows"], orders["left_out"]) == (2, {"closed": [3]})
    assert "Planned Qty -> quantity" in fmsim("check", "shop").text


def test_suggested_columns_hold_for_later_files(fmsim):
    write_shop(
        "shop",
        routings="ZA,ZB,ZC,ZD,ZE | axle,10,LATHE,30,2 | axle,20,MILL,15,3 | hub,10,MILL,20,6",
        orders="ZF,ZG,ZH,ZI,ZJ | A,axle,40,2027-03-01,2027-03-14 | B,axle,5,2027-03-02,2027-03-21",
        settings=CLEAN["settings"],
    )
    assert "--suggest" in fmsim("check", "shop", status=2).text
    guesses = fmsim("check", "shop", "--suggest", "--json").json["suggested"]
    assert [row["column"] for row in guesses] == [
        "part",
        "step",
        "machine",
        "setup",
        "time",
        "order",
        "part",
        "quantity",
        "release",
        "due",
    ]
    columns = Path("shop/columns.csv")
    columns.write_text(columns.read_text("utf-8-sig").replace(",no,", ",yes,"), "utf-8")
    assert fmsim("check", "shop", "--suggest", "--strict", "--json").json["suggested"] == []
    fmsim("plan", "shop", *QUICK)
    write_shop(
        ".",
        new="ZF,ZG,ZH | C,hub,7",
        done="ZF,ZB,ZK | A,10,40",
        more="table,heading,column | progress,ZF,order | progress,ZB,step | progress,ZK,good",
    )
    news = ["--orders", "new.csv", "--progress", "done.csv", "--at", "2027-03-01 09:00", *QUICK]
    fmsim("replan", 1, *news, status=2)
    fmsim("book", "done.csv", "--columns", "more.csv")
    fmsim("replan", 1, *news, "--columns", "more.csv")
    assert [order["quantity"] for order in fmsim("replan", 2, *news).json["orders"]] == [40, 5, 7]


def test_a_later_export_closes_orders_and_does_not_count_pieces_twice(fmsim):
    columns = "order,line,part,qty,qty done,status"
    read(orders=f"{columns} | S,1,axle,50,10,open | S,2,hub,5,0,open | T,1,hub,8,0,open")
    fmsim("plan", "shop", *QUICK)
    write_shop(
        ".",
        new=f"{columns} | S,1,axle,50,30,open | S,2,hub,5,0,cancelled | T,1,hub,8,3,open",
        done="order,line,step,machine,start,end | S,1,10,L1,2027-03-01 06:00,2027-03-01 07:30",
    )
    result = fmsim(
        "replan",
        1,
        "--at",
        "2027-03-01 08:00",
        "--orders",
        "new.csv",
        "--progress",
        "done.csv",
        *QUICK,
    )
    assert [(o["order"], o["quantity"]) for o in result.json["orders"]] == [("S-1", 40), ("T-1", 5)]
    assert "closed S-2" in result.err


def test_a_quantity_with_decimals_is_cut_into_lots_and_booked(fmsim):
    write_shop(
        "shop",
        routings="part,step,machine,time | resin,10,M,2",
        orders="order,part,qty,lot size | A,resin,25.3,10",
    )
    assert fmsim("plan", "shop", *QUICK).json["makespan"] == pytest.approx(50.6)
    write_shop(
        ".",
        done="order,lot,step,start,end,good | A,1,10,0,20,10 | A,2,10,20,40,10 | A,3,10,40,45,2.1",
    )
    fmsim("book", "done.csv")
    assert fmsim("replan", 1, "--at", 50, *QUICK).json["makespan"] == pytest.approx(56.4)


def test_hidden_rows_and_sheets_are_pointed_out():
    def hide(sheets):
        sheets["orders"].set_row(2, None, None, {"hidden": True})
        sheets["transport"].hide()

    warnings = []
    tables = {name: text.replace(" | ", "\n") for name, text in CLEAN.items()}
    assert len(read_shop(write_workbook("shop.xlsx", tables, hide), warnings.append).orders) == 2
    assert "filtered rows (3)" in warnings[0] and "transport: is hidden" in warnings[1]


def test_an_ods_filter_and_a_formula_with_no_result_are_pointed_out():
    with (
        zipfile.ZipFile(worked.FOLDER / "workbooks" / "na.ods") as old,
        zipfile.ZipFile("new.ods", "w") as new,
    ):
        for name in old.namelist():
            text = re.sub(
                rb'(table:formula="[^"]*").*?</table:table-cell>', rb"\1/>", old.read(name)
            )
            row = text.rfind(b"<table:table-row", 0, max(0, text.find(b"table:formula=")))
            mark = b'<table:table-row table:visibility="filter"'
            new.writestr(name, text if row < 0 else text[:row] + mark + text[row + 16 :])
    warnings = []
    with pytest.raises(FileError, match="row 3, column due: this formula has no result"):
        read_shop(Path("new.ods"), warnings.append)
    assert "filtered rows (3)" in warnings[0]


def test_a_plan_of_more_than_a_century_is_refused_and_not_stored(fmsim):
    for calendars in ({"shifts": None, "machines": None, "downtime": None}, {}):
        read([], orders="order,part,quantity | A,hub,900000000", **calendars)
        assert "within 100 years" in fmsim("plan", "shop", *QUICK, status=2).text
    assert "no plan" in fmsim("show", "latest", status=2).text.lower()


def test_long_calendars_on_many_machines_are_refused(fmsim):
    names = [f"M{number}" for number in range(2000)]
    write_shop(
        "shop",
        routings="part,step,machine,time | hub,10,M0,60",
        orders="order,part,quantity | A,hub,100000",
        machines=" | ".join(["machine,calendar", *(f"{name},days" for name in names)]),
        downtime=" | ".join(["machine,start,end", *(f"{n},2027-03-08,2027-03-08" for n in names)]),
        shifts=CLEAN["shifts"],
        settings=CLEAN["settings"],
    )
    assert "5,000,000 working spells" in fmsim("plan", "shop", *QUICK, status=2).text


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_shipped_examples_give_no_warning(name, fmsim):
    for target in (name, f"{name}.xlsx"):
        copy_example(name, Path(target))
        fmsim("check", target, "--strict")


FULL = CLEAN | {
    "routings": "part,step,machine,setup,time,family,variation | axle,10,LATHE,30,1.5,round,0.1 | axle,20,MILL,15,3,round,0.2 | hub,10,MILL,6,6,flat,0.1",
    "orders": "order,part,quantity,release,due,weight,lot_size,status | A,axle,40,2027-03-02,2027-03-14,2,20,open | B,hub,1200,2027-03-03,2027-03-21,1,500,open | C,hub,7,2027-03-03,2027-03-22,1,5,closed",
}
del FULL["settings"]
WORDS = ["ZX9", "Value 2", "Feld", "Q", "Datum 2", "Plan", "Extra", "Soll", "Total", "Info"]
SCALES = [
    ("{} (s)", 60),
    ("{} [h]", 1 / 60),
    ("{}_sec", 60),
    ("{} (cmin)", 100),
    ("{} in ms", 60_000),
    ("{} (TMU)", 1667),
    ("{} x10", 10),
    ("{} (min/100)", 100),
    ("{} per dozen", 12),
    ("{} / 1000", 1000),
]


@given(seeds)
def test_a_changed_column_gives_the_same_shop_or_a_message_that_names_it(tmp_path_factory, seed):
    rng, folder = random.Random(seed), tmp_path_factory.mktemp("shop")
    table = rng.choice([*FULL, "orders", "orders", "routings", "routings"])
    rows = [line.split(",") for line in FULL[table].split(" | ")]
    index, change = rng.randrange(len(rows[0])), rng.choice(["rename", "drop", "add", "rescale"])
    was = named = rows[0][index]
    if change == "rescale" and was in ("time", "setup", "quantity"):
        pattern, factor = rng.choice(SCALES[6:] if was == "quantity" else SCALES)
        named = rows[0][index] = pattern.format(was)
        for row in rows[1:]:
            row[index] = f"{float(row[index]) * factor:.12g}"
    elif change == "drop":
        rows = [row[:index] + row[index + 1 :] for row in rows]
    elif change == "add":
        named, kind = (
            rng.choice(WORDS),
            rng.choice(
                [
                    lambda: str(rng.randint(1, 99)),
                    lambda: str(date(2027, 4, rng.randint(1, 28))),
                    lambda: "north",
                ]
            ),
        )
        rows = [
            [*row[:index], kind() if number else named, *row[index:]]
            for number, row in enumerate(rows)
        ]
    else:
        letter = rng.randrange(len(was))
        named = rows[0][index] = rng.choice(
            [
                *WORDS,
                was[:letter] + "q" + was[letter:],
                f"Planned {was}",
                f"{was} (old)",
                was.upper(),
            ]
        )
    clean, said = meaning(read(folder=folder, **FULL)), []
    try:
        same = (
            meaning(read(said, folder, **FULL | {table: " | ".join(map(",".join, rows))})) == clean
        )
    except FileError as error:
        same, said = False, [*said, str(error)]
    if change == "drop" and not said:
        # What is not in the file cannot be named. It must then mean what a blank column does.
        blank = [line.split(",") for line in FULL[table].split(" | ")]
        for row in blank[1:]:
            row[index] = ""
        if was != "step":
            assert meaning(
                read(folder=folder, **FULL | {table: " | ".join(map(",".join, rows))})
            ) == meaning(read([], folder, **FULL | {table: " | ".join(map(",".join, blank))}))
        return
    assert same or any(
        named in message or was in message or change == "drop" for message in said
    ), (rows, said)


def test_check_names_the_heading_that_gave_a_flat_tables_parts(fmsim):
    Path("flat.csv").write_text("Order No,Item,Operation,Work Centre,Time\nA,axle,10,SAW,5\n")
    for table in fmsim("check", "flat.csv", "--json").json["tables"]:
        assert {"heading": "Item", "column": "part", "unit": None} in table["columns"]
