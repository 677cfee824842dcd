"""Files whose values, and not their headings alone, say what they mean. All are synthetic."""

from pathlib import Path

import pytest

from fmsim.reading.findings import FileError
from fmsim.reading.shops.reader import read_shop
from fmsim.reading.values.vocabulary import BOOKED_STATUS, ORDER_STATUS, status_of
from scheduler.model import DAY, HOUR
from tests.shops import write_shop

QUICK = ("--iterations", 500, "--workers", 1, "--json")
PLAIN = {
    "settings": "setting,value | start,2027-03-01 06:00",
    "routings": "part,step,machine,time | axle,10,SAW,2 | axle,20,MILL,3 | hub,10,MILL,5",
    "orders": "order,part,quantity | WO-1,axle,40 | WO-2,hub,10",
}


def read(folder="shop", **tables):
    write_shop(folder, **PLAIN | tables)
    warnings = []
    return read_shop(Path(folder), warnings.append), warnings


def essence(shop):
    orders = [
        (o.name, o.part, o.quantity, o.due, o.weight, o.after, o.hold and "held")
        for o in shop.orders
    ]
    ways = [
        (key, [(a.machine, op.work(a), a.wait, a.needs, a.good) for a in op.step.alternatives])
        for key, op in shop.operations.items()
    ]
    bookings = [(b.key, b.machine, b.start, b.end, b.good, b.status) for b in shop.bookings]
    stops = [(d.machine, d.resource, d.start, d.end) for d in shop.downtime]
    return (
        orders,
        ways,
        sorted(bookings),
        stops,
        shop.shifts,
        shop.resources,
        shop.bom,
        shop.receipts,
    )


BOOKED = {"settings": "setting,value | start,2027-03-02 12:00"}
DAYS = {"machines": "machine,calendar | SAW,days | MILL,days"}
BILL = {"bom": "part,item,quantity | axle,bar,1"}
CREW = {"routings": "part,step,machine,time,needs | axle,10,SAW,2,sawing | hub,10,MILL,5,milling"}
TWINS = {
    "field names with prefixes and flags": ("orders", {},
        "JobHead_JobNum,JobHead_PartNum,JobHead_ProdQty,JobHead_JobHeld,JobHead_JobClosed | 2417-1-1,axle,4,False,False | 2417-2-1,hub,5,True,False | 2390-1-1,hub,6,True,True",
        "order,part,quantity,status | 2417-1-1,axle,4, | 2417-2-1,hub,5,on hold"),
    "a zero with three decimals": ("orders", {}, "order,part,qty,done | A,axle,80.000,30.000 | B,hub,20.000,0.000", "order,part,quantity | A,axle,50 | B,hub,20"),
    "eighths of an hour": ("routings", {}, "part,step,machine,time (h) | axle,10,SAW,0.125 | hub,10,MILL,1.500", "part,step,machine,time | axle,10,SAW,7.5 | hub,10,MILL,90"),
    "an item's name beside its code": ("orders", {}, "order,Item Name,Item To Manufacture | A,Front axle,axle", "order,part | A,axle"),
    "the order of dates from another column": ("orders", {}, "order,part,Created,due | A,axle,02/15/2027,03/04/2027", "order,part,due | A,axle,2027-03-04"),
    "hours with am and pm": ("shifts", DAYS, "calendar,days,Start Tm,Ending Time | days,Mon-Fri,7am,4pm", "calendar,days,start,end | days,Mon-Fri,07:00,16:00"),
    "a row of data with known words": ("downtime", {}, "Kind,No.,Date | Machine Center,SAW,2027-03-02", "machine,start,end | SAW,2027-03-02,2027-03-02"),
    "machines as the steps of a described part": ("routings", {}, "Part No,Description,SAW,MILL | axle,Front axle,2,4 | hub,Wheel hub,,6", "part,step,machine,time | axle,10,SAW,2 | axle,20,MILL,4 | hub,10,MILL,6"),
    "a required heading mistyped": ("routings", {}, "part,step,Machne,time,Work Instruction | axle,10,SAW,2,WI-1 | hub,10,MILL,5,WI-2", "part,step,machine,time | axle,10,SAW,2 | hub,10,MILL,5"),
    "hours for a unit": ("routings", {}, "part,step,machine,S/U (Hrs),Run Time (Hrs/Unit) | axle,10,SAW,0.5,0.1 | hub,10,MILL,0,0.25", "part,step,machine,setup,time | axle,10,SAW,30,6 | hub,10,MILL,0,15"),
    "a date's own time, and a report's end": ("orders", {}, "order,part,Ship Date,Ship Time | A,axle,2027-03-04,2:30 PM | *** End of Report ***,,,", "order,part,due | A,axle,2027-03-04 14:30"),
    "a rush flag": ("orders", {}, "order,part,due,Rush? | A,axle,3 Mar,Y | B,hub,4 Mar,", "order,part,due,weight | A,axle,2027-03-03,5 | B,hub,2027-03-04,1"),
    "parts under an unknown heading": ("orders", {}, "order,Drg | A,[axle] Front axle", "order,part | A,axle"),
    "per cent done": ("orders", {}, "order,part,qty,% Complete | A,axle,40,25", "order,part,quantity | A,axle,30"),
    "a parent": ("orders", {}, "order,part,Parent Job | A,axle,B | C,axle,B | B,hub,", "order,part,after | A,axle, | C,axle, | B,hub,A;C"),
    "a year and a week": ("orders", {}, "order,part,Due Wk | A,axle,2711", "order,part,due | A,axle,2027-03-21"),
    "titles between orders": ("orders", {}, "order,part,qty | NORTH,, | A1,axle,2 | SOUTH,, | A2,hub,3", "order,part,qty | A1,axle,2 | A2,hub,3"),
    "a basis for each run time": ("routings", {},
        "part,OprSeq,ResourceGrpID,EstSetHours,Run,Std Format | axle,10,SAW,0.25,30,PH | axle,20,MILL,0,6,MP | hub,10,MILL,0,2,HR",
        "part,step,machine,setup,time,per | axle,10,SAW,15,2, | axle,20,MILL,0,6, | hub,10,MILL,0,120,lot"),
    "scrap in per cent": ("routings", {}, "part,step,machine,time,Scrap % | axle,10,SAW,2,5 | hub,10,MILL,5,", "part,step,machine,time,yield | axle,10,SAW,2,95% | hub,10,MILL,5,"),
    "an obsolete revision": ("routings", {}, "part,step,machine,time,Rev Status | axle,10,SAW,9,Obsolete | axle,10,SAW,2,Current | hub,10,MILL,5,Current", "part,step,machine,time | axle,10,SAW,2 | hub,10,MILL,5"),
    "steps across": ("routings", {}, "part,Op1 M/C,Op1 time,Op2 M/C,Op2 time | axle,SAW,2,MILL,3 | hub,MILL,5,,", "part,step,machine,time | axle,1,SAW,2 | axle,2,MILL,3 | hub,1,MILL,5"),
    "a break and decimal hours": ("shifts", DAYS, "calendar,days,start,end,Lunch | days,M-F,7.5,15.75,12:00-12:30", "calendar,days,start,end | days,Mon-Fri,7:30,12:00 | days,Mon-Fri,12:30,15:45"),
    "a shift's length": ("shifts", DAYS, "calendar,days,start,Length (hrs) | days,Sat,7:00 AM,8.5", "calendar,days,start,end | days,Sat,7:00,15:30"),
    "stops in words": ("downtime", {}, "Machine(s),Date,When | SAW & MILL,2 March 2027,22:00 - 02:00", "machine,start,end | SAW,2027-03-02 22:00,2027-03-03 02:00 | MILL,2027-03-02 22:00,2027-03-03 02:00"),
    "skills by level": ("resources", CREW, "Name,Sawing,Milling | op1,3,0 | op2,1,2", "resource,skills | op1,sawing | op2,sawing;milling"),
    "numbered skills, and someone who has left": ("resources", CREW, "Operator,Skill 1,Skill 2,Employment Status | op1,sawing,,Active | op2,sawing,milling,Active | op3,milling,,Terminated", "resource,skills | op1,sawing | op2,sawing;milling"),
    "an order beside a reference that has gaps": ("orders", {}, "ID,Item,Qty Req'd,Sales Order | A-1,axle,4,SO-1 | A-2,hub,5,", "order,part,quantity | A-1,axle,4 | A-2,hub,5"),
    "names with their symbols": ("routings", {}, "part,step,Work Cell,Rüstzeit tr (min),Stückzeit te (min) | axle,10,SAW,9,2 | hub,10,MILL,8,5", "part,step,machine,setup,time | axle,10,SAW,9,2 | hub,10,MILL,8,5"),
    "whole hours with a decimal": ("shifts", DAYS, "calendar,days,start,end | days,Mon,8.0,17.0", "calendar,days,start,end | days,Mon,8:00,17:00"),
    "a time under an unknown heading": ("routings", {}, "part,step,machine,Vorgabe | axle,10,SAW,7 | hub,10,MILL,5", "part,step,machine,time | axle,10,SAW,7 | hub,10,MILL,5"),
    "two dates under unknown headings": ("downtime", {}, "machine,Isolated,Handed back | SAW,2027-03-02,2027-03-04", "machine,start,end | SAW,2027-03-02,2027-03-04"),
    "an indented bill": ("bom", {}, "Level,Part Number,Qty Per | 0,hub,1 | .1,axle,2 | ..2,bar,3 | .1,seal,4", "part,item,quantity | hub,axle,2 | axle,bar,3 | hub,seal,4"),
    "what a supplier has shipped is still to come": ("receipts", BILL, "item,qty,ETA,status | bar,5,2027-03-04,Shipped | bar,6,2027-03-05,Received", "item,quantity,date | bar,5,2027-03-04"),
    "scans, the newest first": ("progress", BOOKED,
        "order,step,Scan Time,Action | WO-1,20,2027-03-02 09:00,Clock In | WO-1,10,2027-03-02 08:30,Complete | WO-1,10,2027-03-02 08:00,Resume | WO-1,10,2027-03-01 15:00,Clock Out | WO-1,10,2027-03-01 14:00,Clock In",
        "order,step,start,end,status | WO-1,10,2027-03-01 14:00,2027-03-01 15:00,paused | WO-1,10,2027-03-02 08:00,2027-03-02 08:30,finished | WO-1,20,2027-03-02 09:00,,running"),
    "a setup ticket": ("progress", BOOKED,
        "Job/Op,Labor Type,Date,Time On,Hours | WO-1/10,Setup,2027-03-02,06:00,0.5",
        "order,step,start,end,status | WO-1,10,2027-03-02 06:00,2027-03-02 06:30,paused"),
}  # fmt: skip


@pytest.mark.parametrize(("table", "others", "hard", "clean"), TWINS.values(), ids=list(TWINS))
def test_a_file_means_what_its_clean_twin_does(table, others, hard, clean):
    shop, _ = read("hard", **others | {table: hard})
    twin, _ = read("clean", **others | {table: clean})
    assert essence(shop) == essence(twin)
    assert essence(twin) != essence(read("plain", **BOOKED)[0])


@pytest.mark.parametrize(
    "written", ["NOT SHIPPED", "KIT DONE", "MATERIAL DELIVERED", "CREDIT CLOSED", "QC COMPLETE"]
)
def test_one_word_of_a_status_takes_no_work_out(written):
    assert status_of(written, ORDER_STATUS) is status_of(written, BOOKED_STATUS) is None


def test_a_status_counts_beside_its_code_and_in_a_list_of_codes():
    assert [
        status_of(s, ORDER_STATUS) for s in ("90 - Closed", "REL PCNF PRT", "REL CNF TECO")
    ] == ["closed", "open", "closed"]


def test_the_account_counts_the_rows_of_each_status(fmsim):
    read(orders="order,part,status | A,axle,TECO | B,axle,Shipped | C,axle,TECO | D,hub,Kitting")
    orders = next(
        t for t in fmsim("check", "shop", "--json").json["tables"] if t["table"] == "orders"
    )
    assert [tuple(entry.values()) for entry in orders["statuses"]] == [
        ("TECO", "closed", 2),
        ("Shipped", "closed", 1),
        ("Kitting", "not known", 1),
    ]
    assert "Status TECO: 2 rows, closed" in fmsim("check", "shop").text


@pytest.mark.parametrize(
    ("tables", "said"),
    [
        ({"orders": "order,part,Route via | A,axle,MILL"}, "column Route via: is not used in planning, but holds names of the shop's machines"),
        ({"orders": "order,part,Lot Size | A,axle,5"}, "no column gives quantity, so each order is for 1"),
        (BOOKED | {"progress": "order,step,Strat,end | WO-1,10,1,2027-03-01 09:00"}, "did you mean start?"),
        ({"orders": "order,part,Firm | A,axle,Y | B,hub,N"}, "holds yes and no"),
        ({"orders": "order,part,Remarks | A,axle,hold tolerance! | B,hub,CANCELLED by phone"}, "row 3, column Remarks: 'CANCELLED by phone' is only a remark"),
        ({"orders": "order,part,due | A,axle,2037-03-04"}, "row 2, column due: is 10.0 years after the plan's start"),
        ({"orders": "order,part,due | A,axle,2026-03-04"}, "is 1.0 years before"),
        ({"routings": "part,step,machine,time | axle,10,SAW,2 | axle,20,MILL,3000 | hub,10,MILL,4"}, "row 3, column time: 50 h a piece is 1,000 times"),
        ({"downtime": "machine,date,start,end | SAW,2027-03-02,11:00,1:30"}, "'1:30' is read as the next morning"),
        (DAYS | {"shifts": "calendar,days,start,end | days,Mon,7.50,15.50"}, "'7.50' is read as 7:50"),
        (BOOKED | {"progress": "order,step,start,end | WO-1,10,03/01/2027 08:00,03/01/2027 09:00"}, "it is read month-first"),
    ],
)  # fmt: skip
def test_what_may_be_lost_or_is_out_of_line_is_said(tables, said):
    assert any(said in warning for warning in read(**tables)[1])


def test_the_usual_draws_no_warning():
    shifts = "calendar,days,start,end | days,Mon-Fri,22:00,06:00 | days,Sat,6:00,2:00 am"
    orders = "order,part,quantity,due,Customer,Customer No | A,axle,4,2027-11-30,north,88213"
    assert read(**DAYS, shifts=shifts, orders=orders)[1] == []


def test_a_kind_of_warning_is_said_once_and_after_it_what_is_idle():
    rows = " | ".join(
        f"{chr(65 + n % 26)}{chr(65 + n // 26)},axle,1,2027-03-09,2027-03-04,{n}" for n in range(59)
    )
    _, (first, last) = read(orders=f"order,part,quantity,release,due,Bay | {rows}")
    assert first.endswith(
        "row 2, column due: order AA is due before its release (likewise 58 more rows: 3, 4, 5, 6, …)"
    )
    assert "column Bay: this column is not used in planning" in last


def test_many_errors_of_a_kind_are_one_line_and_all_in_the_findings():
    with pytest.raises(FileError) as refusal:
        read(orders="order,part,quantity | " + " | ".join(f"A{n},axle,x{n}" for n in range(40)))
    assert len(refusal.value.findings) == 40
    assert len(str(refusal.value).splitlines()) == 1
    assert "likewise 39 more rows" in str(refusal.value)


def test_a_guess_passes_as_strict_only_once_it_is_confirmed(fmsim):
    read(orders="order,part,Bin | A,axle,880")
    assert "did you mean" not in fmsim("check", "shop", "--suggest").text
    assert (
        "nobody has confirmed: Bin as quantity" in fmsim("check", "shop", "--strict", status=2).text
    )
    fmsim("plan", "shop", *QUICK)
    write_shop(".", new="order,part,Bin | B,axle,7")
    again = ("replan", 1, "--at", "2027-03-01 06:00", "--orders", "new.csv", "--strict", *QUICK)
    assert "nobody has confirmed" in fmsim(*again, status=2).text
    columns = Path("shop/columns.csv")
    columns.write_text(columns.read_text("utf-8-sig").replace(",no,", ",yes,"), "utf-8")
    assert fmsim("check", "shop", "--strict", "--json").json["pieces"] == 880


def test_dates_that_could_be_either_are_still_refused():
    with pytest.raises(FileError, match="either the day or the month"):
        read(orders="order,part,due | A,axle,03/04/2027")
    shop, _ = read(
        orders="order,part,due | A,axle,03/04/2027", downtime="start,end | 19/03/2027,19/03/2027"
    )
    assert shop.orders[0].due == shop.clock.start - 6 * HOUR + 34 * DAY


def test_a_file_with_times_that_are_not_understood_is_not_booked(fmsim):
    read()
    fmsim("plan", "shop", *QUICK)
    write_shop(".", log="order,step,good,T1,T2 | WO-1,10,40,2027-03-01 06:00,2027-03-01 07:20")
    assert "no time in this file is understood" in fmsim("book", "log.csv", status=2).text
    assert fmsim("book", "--list", "--json").json["files"] == []


def test_names_in_options_ignore_case(fmsim):
    read()
    fmsim("plan", "shop", *QUICK)
    shown = fmsim("show", 1, "--order", "wo-1", "--machine", "mill", "--json").json
    assert [(op["order"], op["machine"]) for op in shown["operations"]] == [("WO-1", "MILL")]
    plan = fmsim("replan", 1, "--at", "2027-03-01 06:00", "--cancel", "wo-1", *QUICK).json
    assert [order["order"] for order in plan["orders"]] == ["WO-2"]
    assert fmsim("quote", 1, "--part", "HUB", "--quantity", 1, "--json").json["quotes"][0]["end"]


def test_a_printed_report_is_read_by_its_dashes():
    write_shop("shop", **PLAIN)
    lines = [
        "Open orders      Page 1",
        "",
        "Order    Item  Qty Ordered",
        "-------- ----- -----------",
        "WO 7     axle         12.0",
        "",
        "     End of Report",
    ]
    Path("shop/orders.csv").write_text("\n".join(lines))
    (order,) = read_shop(Path("shop"), print).orders
    assert (order.name, order.part, order.quantity) == ("WO 7", "axle", 12)


@pytest.mark.parametrize(("second", "is_hinted"), [("Standard", False), ("Urgent", True)])
def test_one_word_throughout_is_not_taken_for_a_priority(second, is_hinted):
    orders = f"order,part,quantity,Type | WO-1,axle,40,Standard | WO-2,hub,10,{second}"
    assert any("did you mean priority" in w for w in read(orders=orders)[1]) == is_hinted
