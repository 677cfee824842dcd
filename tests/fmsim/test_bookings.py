"""Bookings as they really come. As planned, order A's 60 pieces take 120, 60 and 120."""

import csv
from pathlib import Path

import pytest

from tests import worked
from tests.db.test_store import sql
from tests.shops import public_data, write_shop

QUICK = ("--iterations", 2000, "--workers", 1, "--json")
AXLE = "part,step,machine,time,setup | axle,10,LATHE,2,{} | axle,20,DEBURR,1, | axle,30,MILL,2,"
COLUMNS = "order,step,machine,start,end,good,scrap,status"


@worked.worked("floor")
def test_worked_examples(example):
    worked.check(example)


@pytest.fixture
def shop(fmsim):
    def plan(orders="A,axle,60,", setup=0, **tables):
        tables = {"routings": AXLE.format(setup)} | tables
        write_shop("shop", orders=f"order,part,quantity,due | {orders}", **tables)
        fmsim("plan", "shop", *QUICK)

    return plan


def rows(text, name="p", columns=COLUMNS):
    write_shop(".", **{name: f"{columns} | {text}"})
    return f"{name}.csv"


@pytest.fixture
def replan(fmsim):
    def run(at, *news, plan="latest"):
        result = fmsim("replan", plan, "--at", at, *news, *QUICK)
        fmsim("validate", "latest")
        operations = result.json["operations"]
        by_name = {op["order"] + op["step"]: op for op in operations}
        assert len(by_name) == len(operations)
        return by_name, result

    return run


def times(operation):
    return operation["start"], operation["end"]


@pytest.mark.parametrize(
    ("columns", "text", "end"),
    [
        (
            "Work Order,Operation,Workstation,From Time,To Time,Completed Qty",
            "A,10,LATHE,0,40,20",
            360,
        ),
        ("order,step,machine,start,end,Qty", "A,10,LATHE,0,40,20", 360),
        ("order,step,machine,start,end,Qty", "A,10,LATHE,0,40,60", 280),
        ("order,step,machine,start,end,good", "A,10,LATHE,0,40,20 of 60", 360),
        ("order,step,machine,start,end,Yield,Rejected Qty", "a,0010,lathe,0,40,15,5", 345),
        ("order,step,machine,start,end,State", "A,10,LATHE,0,40,On Hold", 360),
        ("order,step,machine,start,end,status", "A,10,LATHE,0,40,PCNF PRT REL", 360),
        ("order,step,machine,start,end,status", "A,10,LATHE,0,40,Work In Progress", 360),
        ("order,step,machine,start,end,good,status", "A,10,LATHE,0,40,20,Completed", 280),
        ("order,step,status", "A,10,done | A,20,open | A,30,open", 280),
        ("order,step,good", "A,10,20", 360),
        ("order,step,machine,start,end", "A,10,LATHE,0, | A,10,,,90", 280),
        ("order,step,machine,start,end", "A,10,LATHE,0,90 | A,10,LATHE,0,", 280),
        ("order,step,machine,start,end,good", "A,10,LATHE,0,40,60 | A,10,LATHE,0,40,20", 360),
        ("order,step,machine,start,end,scrap", "A,10,LATHE,0,40,60", 40),
    ],
)
@pytest.mark.parametrize("how", ["book", "progress"])
def test_other_spellings(shop, replan, fmsim, columns, text, end, how):
    shop()
    file = rows(text, columns=columns)
    if how == "book":
        fmsim("book", file)
    assert replan(100, *["--progress", file] * (how == "progress"))[0]["A30"]["end"] == end


@pytest.mark.parametrize(
    ("columns", "text", "start", "end"),
    [
        ("date,start,end", "01.03.2027,22:00,01:30", "01T22:00", "02T01:30"),
        (
            "Start Date,Start Time,End Date,End Time",
            "2027-03-01,7:00 AM,2027-03-02,2:00 PM",
            "01T07:00",
            "02T14:00",
        ),
        ("Start Date,Start Time,End Time", "2027-03-01,07:00,09:30", "01T07:00", "01T09:30"),
        ("Start Date,End Date", "2027-03-01 07:00,2027-03-01 09:30", "01T07:00", "01T09:30"),
        ("date,end", "2027-03-01,14:00", "01T12:00", "01T14:00"),
        ("date,status", "2027-03-01,done", "01T06:00", "01T08:00"),
    ],
)
def test_dates_beside_clock_times(shop, replan, columns, text, start, end):
    shop(settings="setting,value | start,2027-03-01 06:00")
    file = rows(f"A,10,LATHE,{text}", columns=f"order,step,machine,{columns}")
    first = replan("2027-03-03 06:00", "--progress", file)[0]["A10"]
    assert times(first) == (f"2027-03-{start}:00", f"2027-03-{end}:00")


@pytest.mark.parametrize(
    ("orders", "more", "end"),
    [
        ("A,axle,60,", "", 200 + 80),
        # B has used the lathe since, or goes first now, and so A needs its 30 of setup again.
        ("A,axle,60, | B,axle,1,", " | B,10,LATHE,100,132", 200 + 30 + 80),
        ("A,axle,60, | B,axle,1,235", "", 200 + 32 + 30 + 80),
        ("A,axle,60,460 | B,axle,1,900", "", 200 + 80),
    ],
)
def test_a_rest_needs_its_setup_only_after_other_work(shop, replan, orders, more, end):
    shop(orders, setup=30)
    rest = replan(200, "--progress", rows(f"A,10,LATHE,0,70,20{more}"))[0]["A10"]
    assert (*times(rest), rest["pieces_left"]) == (0, end, 40)
    later = replan(end + 1)[0]["A10"]
    assert (*times(later), later["basis"]) == (0, end, "assumed")


def test_pieces_that_went_ahead_leave_the_others_in_the_plan(shop, replan):
    shop()
    plan, _ = replan(100, "--progress", rows("A,10,LATHE,0,40,20 | A,20,DEBURR,40,60,20"))
    assert [plan[step]["end"] for step in ("A10", "A20", "A30")] == [180, 220, 340]
    # 20 pieces hold the mill and the lot until 110. The other 40 then take 80, 40 and 80.
    plan, _ = replan(100, "--progress", rows("A,30,MILL,70,"))
    assert (plan["A30"]["resumes"], plan["A30"]["end"]) == (230, 310)


def test_running_rework_holds_its_machine_and_its_lot(shop, replan, fmsim):
    shop("A,axle,60, | B,axle,10,")
    file = rows("A,10,LATHE,0,120 | A,20,DEBURR,120,180 | A,10,LATHE,190,")
    plan, result = replan(200, "--progress", file)
    assert (times(plan["A10"]), plan["A30"]["start"], plan["B10"]["start"]) == ((0, 120), 310, 310)
    assert [times(entry) for entry in result.json["rework"]] == [(190, 310)]
    assert "rework" in fmsim("show", "latest", "--machine", "LATHE").text
    fmsim("report", "latest", "-o", "plan.html")


def test_a_short_order_stays_short_in_the_archive(shop, replan, fmsim):
    shop()
    fmsim("book", rows("A,10,LATHE,0,120,50,10 | A,30,MILL,200,300,48,2"))
    replan(400), replan(401)
    assert [order["short"] for order in replan(402)[1].json["orders"]] == [12]


def test_all_errors_come_in_one_round_and_nothing_is_booked(shop, fmsim):
    shop()
    file = rows("A,10,LATHE,0,120 | A,20,DEBURR,150,140 | A,30,MILL,500, | A,30,MILL,soon,")
    for command in (["book", file], ["replan", 1, "--progress", file]):
        errors = fmsim(*command, "--at", 200, status=2).err
        assert all(f"p.csv, row {n}" in errors for n in (3, 4, 5)) and "row 2" not in errors
    assert fmsim("book", "--list", "--json").json == {"files": []}


def test_a_booking_after_the_present_is_refused(shop, fmsim):
    shop(settings="setting,value | start,2020-01-06 06:00")
    file = rows("A,10,LATHE,2020-01-06 06:00,2120-01-06 08:00")
    assert "is after the present" in fmsim("book", file, status=2).text


@pytest.mark.parametrize(
    "text",
    [
        "A,10,LATHE,0,50 | A,10,LATHE,80,150",
        "A,10,LATHE,0,121 | B,10,LATHE,120,180",
        "A,10,LATHE,0,121 | A,20,DEBURR,120,180",
        "A,20,DEBURR,120,180",
        "A,10,LATHE,,120",
        "A,10,,0,120",
        "A,10,LATE,0,120",
        "MAINT,1,MILL,0,30",
        "A,15,MILL,0,30",
    ],
)
def test_strict_refuses_what_needs_a_guess(shop, fmsim, text):
    shop("A,axle,60, | B,axle,30,")
    for command in (
        ["book", rows(text)],
        ["replan", 1, "--at", 200, "--progress", "p.csv", *QUICK],
    ):
        assert "p.csv, row" in fmsim(*command, "--strict", status=2).err
    fmsim("book", rows("A,10,LATHE,0,120 | B,10,LATHE,120,"), "--strict")


def test_a_file_is_booked_once_and_can_be_withdrawn(shop, replan, fmsim, location, monkeypatch):
    monkeypatch.setenv("FMSIM_DB", location)
    shop()
    first = rows("A,10,LATHE,0,120", "first")
    whole = rows("A,10,LATHE,0,120 | A,20,DEBURR,130,190", "whole")
    wrong = rows("A,10,LATHE,0,125", "wrong")
    booked = [fmsim("book", file, "--json").json for file in (first, first, whole, wrong, first)]
    assert [(entry["number"], entry["new"]) for entry in booked] == [
        (1, 1),
        (None, 0),
        (2, 1),
        (3, 1),
        (None, 0),
    ]
    assert sql(location, "SELECT step, end_tick / 60000 FROM bookings ORDER BY file_id") == [
        ("10", 120),
        ("20", 190),
        ("10", 125),
    ]
    assert replan(200)[0]["A10"]["end"] == 125
    fmsim("book", "--undo", 3), fmsim("book", "--undo", 1)
    plan, _ = replan(200)
    assert (times(plan["A10"]), plan["A10"]["basis"]) == ((0, 120), "reported"), (
        "file 2 says so too"
    )
    fmsim("book", "--undo", 2)
    assert times(replan(200)[0]["A10"]) == (200, 320)
    assert fmsim("show", 2, "--json").json["operations"][0]["end"] == 125
    assert fmsim("book", "--list").text.count("withdrawn") == 3
    assert "already withdrawn" in fmsim("book", "--undo", 2, status=2).text
    assert "no booked file" in fmsim("book", "--undo", 10**30, status=2).text
    assert fmsim("book", first, "--json").json["number"] == 4


def test_the_journal_counts_up_to_the_time_of_the_replan(shop, replan, fmsim):
    shop()
    fmsim("book", rows("A,10,LATHE,0,150 | A,20,DEBURR,150,210"))
    plan, _ = replan(100)
    assert (times(plan["A10"]), times(plan["A20"])) == ((0, 120), (120, 180))
    for start in ("latest", 1):
        plan, _ = replan(300, plan=start)
        assert [plan[step]["end"] for step in ("A10", "A20", "A30")] == [150, 210, 420]


def test_bookings_wait_for_their_order(shop, replan, fmsim):
    shop()
    assert "NEW" in fmsim("book", rows("NEW,010,LATHE,0,20")).err
    replan(30)
    plan, _ = replan(40, "--orders", rows("NEW,axle,10", "new", "order,part,quantity"))
    assert times(plan["NEW10"]) == (0, 20)


def test_a_booking_brings_an_archived_order_back(shop, replan, fmsim):
    shop()
    replan(360), replan(370), replan(380)
    fmsim("book", rows("A,10,LATHE,390,"))
    plan, result = replan(420)
    assert [plan[step]["end"] for step in ("A10", "A20", "A30")] == [510, 570, 690]
    assert "assumed" in result.err


def test_an_end_that_other_work_showed_outlives_that_work(shop, replan, fmsim):
    shop("A,axle,60, | B,axle,1,")
    fmsim("book", rows("A,10,LATHE,0, | B,10,LATHE,130,132 | B,30,MILL,140,142"))
    assert [replan(at)[0]["A10"]["end"] for at in (150, 151, 152, 153)] == [130] * 4


def test_an_export_as_progress_changes_nothing(shop, replan, fmsim):
    shop(setup=30)
    before, _ = replan(
        300,
        "--progress",
        rows("A,10,LATHE,0,70,20 | A,10,LATHE,90,170,30,10 | A,20,DEBURR,200,220,20"),
    )
    fmsim("export", "latest", "-o", "export.csv")
    fmsim("validate", "latest", "--schedule", "export.csv")
    after, _ = replan(300, "--progress", "export.csv")
    assert after == before


def test_validate_checks_the_seam(shop, replan, fmsim):
    shop()
    replan(200)
    sql(
        "fmsim.db",
        "UPDATE operations SET end_tick = end_tick + 60000 WHERE plan_id = 2 AND step = '10'",
    )
    [found] = fmsim("validate", 2, "--json", status=1).json["violations"]
    assert found["rule"] == "precedence" and "assumed" in found["message"]
    sql("fmsim.db", "UPDATE operations SET started = false WHERE plan_id = 2 AND step = '10'")
    assert "but step 10 is planned" in fmsim("release", 2, status=1).text


def test_up_ends_downtime_for_one_machine_of_a_group(shop, replan):
    shop(
        "A,axle,60, | B,axle,60,", machines="machine,group | L1,LATHE | L2,LATHE | DEBURR, | MILL,"
    )
    replan(0, "--down", "LATHE", 0, 1000)
    plan, _ = replan(10, "--up", "L2", 50)
    assert sorted((plan[k]["machine"], plan[k]["start"]) for k in ("A10", "B10")) == [
        ("L2", 50),
        ("L2", 170),
    ]
    assert "no downtime is in force" in replan(10, "--up", "MILL", 10)[1].err
    plan, _ = replan(10, "--up", "L1", 20, "--down", "L1", 20, 30)
    assert min(plan[k]["start"] for k in ("A10", "B10")) == 30


def test_a_changed_shop_says_that_its_orders_are_left(shop, replan):
    shop()
    assert "--orders" not in replan(0, "--shop", "shop")[1].err
    write_shop("shop", orders="order,part,quantity | A,axle,60 | LATE,axle,5")
    assert "LATE" in replan(0, "--shop", "shop")[1].err
    assert "LATE" not in replan(0, "--shop", "shop", "--orders", "shop/orders.csv")[1].err


def test_status_says_where_the_floor_stands_and_changes_nothing(shop, fmsim):
    shop("A,axle,60,300 | B,axle,30,400 | C,axle,10,2000")
    fmsim("release", 1)
    planned = {op["order"] + op["step"]: op for op in fmsim("show", 1, "--json").json["operations"]}
    assert [planned[name]["start"] for name in ("A10", "A20", "B10")] == [0, 120, 120]
    fmsim("book", rows("A,10,LATHE,0,130,50,10 | B,10,LATHE,130,"))
    stored = Path("fmsim.db").read_bytes()
    floor = fmsim("status", "--at", 200, "--json").json
    assert [(op["order"], op["end"]) for op in floor["running"]] == [("B", 206)]
    behind = {op["order"]: (op["step"], op["state"], op["behind_by"]) for op in floor["behind"]}
    assert (behind["A"], behind["B"]) == (("20", "not started", 80), ("10", "running", 26))
    assert floor["short"] == [{"order": "A", "quantity": 60, "short": 10}]
    overdue = {op["order"]: (op["lacks"], op["since"]) for op in floor["overdue"]}
    assert (overdue["A"], overdue["B"]) == (("start", 180), ("end", 190))
    assert [(o["order"], o["end"], o["new"]) for o in floor["at_risk"]] == [
        ("A", 350, True),
        ("B", 410, True),
    ]
    assert "at 130" in fmsim("status").text
    assert Path("fmsim.db").read_bytes() == stored


def test_the_real_floor_is_taken_whole(fmsim, replan):
    folder = public_data("cases", "real-floor")
    fmsim("plan", folder / "shop", *QUICK)
    given, result = replan("2012-02-20 10:00", "--progress", folder / "bookings.csv")
    assert len(result.err.splitlines()) <= 12
    with (folder / "bookings.csv").open() as file:
        assert all("basis" in given[row["order"] + row["step"]] for row in csv.DictReader(file))
    assert len(fmsim("book", folder / "bookings.csv").err.splitlines()) <= 12
    assert replan("2012-02-20 10:00", plan=1)[0] == given
    fmsim("status", "--at", "2012-02-20 10:00"), fmsim("learn")
