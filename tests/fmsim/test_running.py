"""A shop that is running: day one, holds, pins, remakes, and studies from today."""

import csv
import random
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import example, given

import fmsim as api
from fmsim.analysis.missed_pins import missed_pins
from fmsim.workflow.verdict import validate
from scheduler.model import HOUR, Pin
from scheduler.replanning import what_is_left
from scheduler.replanning.doing_next import next_work
from tests import worked
from tests.shops import any_shop, planned, seeds, write_shop


@worked.worked("running")
def test_worked_examples(example):
    worked.check(example)


QUICK = ("--iterations", 2000, "--workers", 1, "--json")
TWO_STEPS = "part,step,machine,time | a,10,M,2 | a,20,N,1"
DAYS = {
    "settings": "setting,value | start,2027-03-01 06:00",
    "shifts": "calendar,days,start,end | days,Mon-Fri,08:00,16:00",
}


@pytest.fixture
def plan(fmsim):
    def first(orders="A,a,60,", routings=TWO_STEPS, **tables):
        write_shop(
            "shop", routings=routings, orders=f"order,part,quantity,due | {orders}", **tables
        )
        return fmsim("plan", "shop", *QUICK)

    return first


@pytest.fixture
def replan(fmsim):
    def run(at, *flags, **files):
        write_shop(".", **files)
        news = (word for name in files for word in (f"--{name}", f"{name}.csv"))
        result = fmsim("replan", "latest", "--at", at, *news, *flags, *QUICK)
        fmsim("validate", "latest")
        return result

    return run


def ends(result):
    return {order["order"]: order["end"] for order in result.json["orders"]}


def starts(result):
    return {
        op["order"] + op["step"]: op.get("resumes", op["start"]) for op in result.json["operations"]
    }


def exported(fmsim):
    fmsim("export", "latest", "-o", "out.csv")
    with Path("out.csv").open() as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("is_booked", [False, True])
def test_a_running_order_on_hold_frees_its_machine_and_keeps_what_it_has_done(
    fmsim, plan, replan, is_booked
):
    """A has had 50 of its 120 when it is stopped."""
    plan("A,a,60,180 | B,a,10,900")
    if is_booked:
        fmsim("book", write_shop(".", floor="order,step,start | A,10,0") / "floor.csv")
    held = replan(50, orders="order,status | A,On Hold")
    assert ends(held) == {"B": 80} and held.json["held"] == [
        {"order": "A", "why": "its status is On Hold"}
    ]
    assert fmsim("diff", 1, 2, "--json").json["held_orders"] == ["A"]
    assert "not planned, as its status is On Hold" in fmsim("show", 2, "--order", "A").text
    for name in ("plan.html", "plan.svg"):
        fmsim("report", 2, "-o", name)
    fmsim("export", 2, "-o", "plan.xlsx")
    for at in (200, 300):
        assert replan(at, orders="order,due | A,1000").json["held"]
    back = replan(500, orders="order,status | A,Released")
    assert starts(back)["A10"] in (500, 520) and not back.json["held"]
    assert (
        next(op["end"] for op in back.json["operations"] if op["order"] + op["step"] == "A10")
        - starts(back)["A10"]
        == 70
    )


def test_an_assembly_is_held_with_its_part_and_comes_back_with_it(fmsim, replan):
    write_shop(
        "shop", routings=TWO_STEPS, orders="order,part,status,after | P,a,stopped, | BOX,a,,P"
    )
    first = fmsim("plan", "shop", *QUICK).json
    assert first["orders"] == [] and "waits for its part P" in first["held"][1]["why"]
    assert ends(replan(10, orders="order,status | P,open")) == {"P": 13, "BOX": 16}


def test_a_pin_is_changed_and_removed_and_the_others_stay(plan, replan):
    plan("A,a,10, | B,a,10,", pins="order,step,not_before | A,10,500 | B,10,300")
    changed = starts(replan(0, pin="order,step,machine | A,10,M"))
    assert (changed["A10"], changed["B10"]) == (500, 300)
    removed = replan(0, pin="order,step | A,10 | A,20")
    assert (
        starts(removed)["A10"] < 300 == starts(removed)["B10"]
        and "no pin on step 20" in removed.err
    )


def test_next_holds_its_machine_for_a_lot_that_is_not_there_yet(plan, replan):
    """In a first plan too, and ahead of frozen work."""
    first = starts(plan("A,a,10,30 | B,a,10,60 | C,a,50,900", pins="order,step,next | C,20,yes"))
    assert first["C20"] == 100 < min(first["A20"], first["B20"])
    later = starts(replan(10, "--freeze", 500, pin="order,step,next | B,10,yes"))
    assert (later["B10"], later["C20"]) == (100, 100)


@given(seeds)
@example(985)  # No step takes any time, and the pin must still outweigh a weekend.
@example(368)
@example(575)
def test_next_is_kept_or_named_in_any_shop(seed):
    rng, old = random.Random(seed), planned(any_shop(seed), 200)
    key, at = rng.choice(list(old.shop.operations)), rng.choice(old.operations).start
    others = (pin for pin in old.shop.pins if (pin.order, pin.step) != (key.order, key.step))
    shop = replace(old.shop, pins=(Pin(key.order, key.step, key.lot, is_next=True), *others))
    for new in (
        planned(shop, 200),
        planned(shop, 200, what_is_left(old, at, shop, freeze=HOUR), old),
    ):
        broken, missed = validate(new).violations, missed_pins(new)
        assert [violation.rule for violation in broken] == ["pin"] * len(missed)
        leading = [p.key for p in next_work(new.shop, new.progress, old)]
        is_ready = leading == [key]
        assert not (is_ready and any("as the next work" in miss.text for miss in missed))


@pytest.mark.parametrize(
    ("pins", "tables", "cause"),
    [
        ("A,20,50", {}, "its step 10 is done only at 120"),
        (
            "A,10,2027-03-01 07:00",
            DAYS | {"machines": "machine,calendar | M,days | N,days"},
            "M is closed or down until 2027-03-01 08:00",
        ),
        ("A,10,0 | B,10,10", {}, "M is pinned to do order"),
    ],
)
def test_a_missed_pin_is_told_with_its_cause(plan, pins, tables, cause):
    assert cause in plan("A,a,60, | B,a,60,", pins=f"order,step,start | {pins}", **tables).text


COLUMNS = "order,step,machine,who,start,end,good,scrap,status"


@pytest.mark.parametrize(
    ("rows", "end"),
    [
        # One person's row is corrected, and the other's stays: 20 are left.
        ("A,10,M,op1,0,90,30,, | A,10,M,op2,0,90,20,, | A,10,M,OP1,0,90,20,,", 100 + 40 + 60),
        # One has clocked out, and the other is still at it.
        ("A,10,M,op1,0,,,, | A,10,M,op2,0,50,,,", 120 + 60),
        # Two machines have each had 50, and share the 20 that are left.
        ("A,10,M,,50,,,, | A,10,M2,,50,,,,", 110 + 60),
        # The second machine is still making its half.
        ("A,10,M,,40,100,30,, | A,10,M2,,50,,,,", 110 + 60),
        # Three more make up for the scrap.
        ("A,10,M,,0,80,57,3, | A,10,M,,85,95,3,,", 100 + 60),
        # A count that is a slip of the finger does not go on.
        ("A,10,M,,0,80,6000,,", 100 + 60),
        # A reversal, as a status and as a negative count, in either order.
        ("A,10,M,,0,40,40,,Cancelled | A,10,M,,0,40,40,, | A,10,M,,50,90,20,,", 100 + 80 + 60),
        ("A,10,M,,0,40,40,, | A,10,M,,0,40,-40,, | A,10,M,,50,90,20,,", 100 + 80 + 60),
        ("A,10,M,,0,40,40,, | A,10,,,,,5-,,", 100 + 50 + 60),
        # A step is skipped before the lot has got there, or when it is half done.
        ("A,10,M,,0,,,, | A,20,,,,,,,Skipped", 120),
        ("A,10,M,,0,40,20,, | A,10,,,,,,,Cancelled", 100 + 60),
        # The next step is through with the first 20 pieces, and the other 40 follow.
        ("A,10,M,,0,40,20,, | A,20,N,,40,60,,,finished", 100 + 80 + 40),
        ("A,10,M,,0,40,20,, | A,20,N,,40,60,20,,finished", 100 + 80 + 40),
    ],
)
def test_what_floors_book(plan, replan, rows, end):
    plan(routings=f"{TWO_STEPS} | a,10,M2,2")
    assert ends(replan(100, progress=f"{COLUMNS} | {rows}")) == {"A": end}


@pytest.mark.parametrize(
    ("quantity", "rows"),
    [
        (100, "A,10,M,,0,,40,,running | A,10,M,,0,200,60,,finished"),
        (100, "A,10,M,,0,,40,,running | A,10,M,,,200,60,,finished"),
        (100, "A,10,M,,0,80,40,,running | A,10,M,,80,200,60,,finished"),
        (60, "A,10,M,,0,,40,,running | A,10,M,,0,120,60,,finished"),
        (60, "A,10,M,,0,,40,,running | A,10,M,,80,120,60,,finished"),
        (60, "A,10,M,,,,40,,running | A,10,M,,,,60,,finished"),
    ],
)
def test_a_count_on_the_way_draws_no_warning_whether_the_last_takes_it_in_or_not(
    plan, replan, quantity, rows
):
    plan(f"A,a,{quantity},")
    result = replan(200, progress=f"{COLUMNS} | {rows}")
    assert ends(result) == {"A": 200 + quantity} and "pieces booked" not in result.err


def test_a_reversal_in_a_later_file_takes_a_booking_out_of_the_journal(fmsim, plan, replan):
    plan()
    for rows in ("A,10,0,40,40,", "A,10,0,40,40,X"):
        fmsim(
            "book",
            write_shop(".", floor=f"order,step,start,end,good,Reversed | {rows}") / "floor.csv",
        )
    assert ends(replan(100)) == {"A": 280}


def test_a_skipped_step_stays_out_until_its_booking_is_withdrawn(fmsim, plan, replan):
    plan()
    fmsim("book", write_shop(".", floor="order,step,status | A,10,skipped") / "floor.csv")
    assert [op["step"] for op in replan(0).json["operations"]] == ["20"]
    fmsim("book", "--undo", 1)
    assert ends(replan(0)) == {"A": 180}


@pytest.mark.parametrize(
    ("rows", "end"),
    [
        ("2027-03-01 08:00,2027-03-01 18:00,paused", "02T14:00"),  # Two hours of overtime count.
        ("2027-03-01 14:00,2027-03-02 10:00,paused", "03T12:00"),  # The night does not.
        ("2027-03-02 06:00,,", "03T12:00"),  # It began two hours early, and runs on.
    ],
)
def test_time_outside_the_calendar(plan, replan, rows, end):
    plan(
        "A,a,1,",
        "part,step,machine,time | a,10,M,14h",
        machines="machine,calendar | M,days",
        **DAYS,
    )
    assert (
        ends(replan("2027-03-02 10:00", progress=f"order,step,start,end,status | A,10,{rows}"))[
            "A"
        ][8:16]
        == end
    )


@pytest.mark.parametrize(
    ("rows", "days"),
    [
        ("2027-03-02 09:00,2027-03-03", (2, 3)),
        ("2027-03-02,2027-03-04 10:00", (2, 4)),
        ("2027-03-02,2027-03-04", (2, 4)),
    ],
)
def test_a_date_without_a_time_is_a_time_on_that_day(plan, replan, rows, days):
    plan(machines="machine,calendar | M,days | N,days", **DAYS)
    done = replan("2027-03-05 09:00", progress=f"order,step,start,end | A,10,{rows}").json[
        "operations"
    ][0]
    assert (int(done["start"][8:10]), int(done["end"][8:10]), done["basis"]) == (*days, "inferred")


SCRAP = "order,step,start,end,good,scrap | A,10,0,120,50,10"


def test_a_shortage_is_told_once_and_is_listed_until_it_is_remade(fmsim, plan, replan):
    plan()
    assert "short after scrap" in replan(120, progress=SCRAP).err
    assert "scrap" not in replan(170, progress=f"{SCRAP} | A,20,120,170,,").err
    assert [(row["pieces"], row["basis"]) for row in exported(fmsim)] == [
        ("60", "reported"),
        ("50", "reported"),
    ]
    replan(200)
    assert [row["pieces"] for row in exported(fmsim)] == ["60", "50"]
    assert fmsim("status", "latest", "--json").json["short"] == [
        {"order": "A", "quantity": 60, "short": 10}
    ]
    remade = replan(300, "--remake")
    assert ends(remade) == {"A": 330} and remade.json["orders"][0]["short"] == 0
    assert "no order is short" in replan(300, "--remake").err
    assert fmsim("status", "latest", "--json").json["short"] == []


def test_a_shortage_that_is_closed_is_neither_listed_nor_remade(fmsim, plan, replan):
    plan()
    replan(170, progress=f"{SCRAP} | A,20,120,170,,")
    replan(200, orders="order,status | A,Closed")
    assert fmsim("status", "latest", "--json").json["short"] == []
    assert ends(replan(300, "--remake")) == {"A": 170}


def test_an_export_marks_inferred_times(fmsim, plan, replan):
    plan()
    replan(130, progress="order,step,start | A,20,125")
    assert [row["basis"] for row in exported(fmsim)] == ["inferred", "reported"]
    again = replan(130, "--progress", "out.csv")
    assert [op["basis"] for op in again.json["operations"]] == ["inferred", "reported"]


def test_an_order_that_is_all_scrap_is_not_on_time(fmsim, plan, replan):
    plan("A,a,60,900", "part,step,machine,time,variation | a,10,M,2,0.1 | a,20,N,1,")
    result = replan(120, progress="order,step,start,end,good,scrap | A,10,0,120,0,60").json
    assert result["late_orders"] == 1 == result["expected"]["late_orders"]["mean"]
    assert [(o["late"], o["on_time"], o["promise"]) for o in result["orders"]] == [(True, 0, None)]
    assert fmsim("diff", 1, 2, "--json").json["became_late"] == ["A"]
    assert fmsim("simulate", 2, "--runs", 2, "--json").json["orders"][0]["on_time"] == 0
    assert "never, as it is all scrap" in fmsim("show", 2, "--order", "A").text


def test_a_morning_that_is_not_booked_is_named_and_can_be_assumed(fmsim, plan, replan):
    """A ended 20 late, so by 400 B has had both steps, and C has had 140 + 120 + 120 on M."""
    plan("A,a,60,200 | B,a,60,320 | C,a,60,440")
    fmsim("book", write_shop(".", floor="order,step,start,end | A,10,0,140") / "floor.csv")
    lost = fmsim("replan", 1, "--at", 400, *QUICK)
    assert "the bookings end at 140" in lost.text and "--assume-plan" in lost.text
    assert "bookings end" not in fmsim("replan", 1, "--at", 150, *QUICK).err
    assumed = fmsim("replan", 1, "--at", 400, "--assume-plan", *QUICK)
    assert ends(assumed) == {"A": 200, "B": 320, "C": 440} and "lost" not in assumed.err
    assert Counter(op["basis"] for op in assumed.json["operations"]) == {
        "reported": 1,
        "assumed": 5,
    }
    # What is booked later beats what was assumed.
    fmsim("book", write_shop(".", floor="order,step,start | C,10,390") / "floor.csv")
    assert ends(replan(400))["C"] == 570


def test_diff_tells_of_jobs_that_change_shift_or_person(fmsim, plan, replan):
    routings = "part,step,machine,time,needs | a,10,M,5,turn"
    plan(
        "A,a,60,2027-03-01 12:00 | B,a,60,2027-03-09",
        routings,
        resources="resource,skills | op1,turn | op2,turn",
        settings=DAYS["settings"],
    )
    replan("2027-03-01 06:00", "--down", "M", "2027-03-01 06:00", "2027-03-01 10:00")
    changes = fmsim("diff", 1, 2, "--json").json["next_shift"]["changes"]
    assert [(change["order"], change["change"]) for change in changes] == [("B", "back")]
    assert "Put off to a later shift: 1 operation" in fmsim("diff", 1, 2).text
    was = fmsim("show", 2, "--json").json["operations"][0]["resources"][0]
    replan("2027-03-01 06:00", "--down", was, "2027-03-01 06:00", "2027-03-09 06:00")
    changed = fmsim("diff", 2, 3, "--json").json
    assert (
        changed["restaffed"][0]["old_resources"] == [was] and changed["next_shift"]["changed"] == 2
    )
    assert f"in place of {was}" in fmsim("diff", 2, 3).text


def test_diff_tells_of_a_job_that_is_brought_forward(fmsim, plan, replan):
    plan("A,a,60,", pins="order,step,not_before | A,10,600")
    replan(0, pin="order,step | A,10")
    text = fmsim("diff", 1, 2).text
    assert "Brought forward into it: 2 operations" in text and "No machine or turn" not in text


def test_status_of_a_job_that_is_paused_as_planned_and_of_one_that_runs(fmsim, plan):
    """The operator goes home at 16:00 with 7 h of running done: 42 of the 60 pieces."""
    routings = "part,step,machine,setup,time,needs | a,10,M,60,10,op1 | b,10,N,0,20,"
    plan("A,a,60, | B,b,60,", routings, resources="resource,calendar | op1,days", **DAYS)
    floor = "order,step,start,end,good | A,10,2027-03-01 08:00,2027-03-01 16:00,{} | B,10,2027-03-01 06:00,,"
    for good, behind in ((42, []), (30, [120])):
        write_shop(".", floor=floor.format(good))
        status = fmsim(
            "status", "--at", "2027-03-01 20:00", "--progress", "floor.csv", "--json"
        ).json
        assert [entry["behind_by"] for entry in status["behind"]] == behind
        assert [entry["pieces_left"] for entry in status["running"]] == [18]
    fmsim("replan", 1, "--at", "2027-03-01 20:00", *QUICK)
    assert "18 × b" in fmsim("show", 2, "--machine", "N").text


def test_the_summary_names_an_absence_and_steady_lists(fmsim, plan):
    routings = "part,step,machine,time,needs | a,10,M,2,op1"
    plan("A,a,60,2027-03-01 09:00", routings, resources="resource | op1", settings=DAYS["settings"])
    absent = ("--down", "op1", "2027-03-01 06:00", "2027-03-01 12:00")
    text = fmsim("replan", 1, "--at", "2027-03-01 06:00", *absent, *QUICK[:-1]).text
    assert "Absent op1 holds up A (1 late)" in text and "--steady 0" in text
    assert "op1 absent 6 h" in fmsim("show", 2, "--order", "A").text
    assert (
        "Steady"
        not in fmsim("replan", 2, "--at", "2027-03-01 06:00", "--steady", 0, *QUICK[:-1]).text
    )


def test_a_supplier_with_no_limit_has_no_share(fmsim, plan):
    plan(
        routings="part,step,machine,time | a,10,M,1 | a,20,PLATER,100",
        machines="machine,capacity | M, | PLATER,unlimited",
    )
    table = fmsim("show", 1).out.partition("Load,")[2].splitlines()
    assert table[2].split()[0] == "M" and table[3].split() == ["PLATER", "no", "limit"]
    assert "PLATER" not in fmsim("simulate", 1).out


def test_only_real_risks_and_real_intervals_are_printed(fmsim, plan):
    """B is late in a few runs of 100. A is late in all, so the count of late orders is nearly sure."""
    result = plan(
        "A,a,60,1 | B,b,1,140", "part,step,machine,time,variation | a,10,M,1, | b,10,N,100,0.2"
    )
    assert 0.9 < result.json["orders"][1]["on_time"] < 1
    for text in (fmsim("show", 1).out, fmsim("simulate", 1, "--runs", 200).out):
        listed = text.partition("Orders at risk")[2].partition("\n\n")[0]
        assert "\nA" in listed and "\nB" not in listed
    Path("sure.toml").write_text('[[cancel]]\norder = "B"')
    texts = [
        fmsim("simulate", 1, "--scenario", "sure.toml", "--runs", 3).text,
        fmsim("show", 1).text,
    ]
    texts.append(
        fmsim(
            "compare", 1, "sure.toml", "--baseline", "sure.toml", "--iterations", 10, "--workers", 1
        ).text
    )
    assert not any(re.search(r"(?<![\d.,])([\d.,%]+) to \1(?![\d.,])", text) for text in texts)


def test_the_baseline_of_a_study_from_today_is_what_simulate_gives(fmsim):
    fmsim("example", "machine-shop")
    effort = ("--iterations", 3000, "--workers", 1)
    fmsim("plan", "machine-shop", *effort)
    fmsim("replan", 1, "--at", "2027-03-03 10:00", *effort)
    simulated = fmsim("simulate", 2, "--runs", 4, "--json").json
    study = fmsim(
        "compare",
        2,
        "machine-shop/what-if/another-mill.toml",
        "--runs",
        4,
        "--plans",
        2,
        *effort,
        "--json",
    ).json
    assert (study["plan"], study["at"][:16]) == (2, "2027-03-03T10:00") and study["search_alone"]
    for measure in ("tardiness", "makespan", "late_orders"):
        assert study["scenarios"][0][measure]["mean"] == simulated[measure]["mean"]
    assert study["scenarios"][0]["policy"] == "follow"


def test_a_study_from_a_plan_in_python():
    routings, orders = (
        [{"part": "a", "step": 10, "machine": "M", "time": 60}],
        {"order": ["A", "B", "C"], "part": ["a"] * 3},
    )
    first = api.solve(api.make_shop(routings=routings, orders=orders), iterations=100, workers=1)
    progress = [{"order": "A", "step": 10, "start": 0, "end": 200}]
    twin = {"add_machine": [{"machine": "N", "like": "M"}]}
    results = api.compare(first, twin, at=200, progress=progress, iterations=500, workers=1)
    assert [result.simulation.makespan.mean for result in results] == [320, 260]


def test_a_step_on_hold_is_no_sign_that_those_before_it_are_done(fmsim):
    routings = "order,step,machine,time,status | A,10,M,60,Open | A,20,N,60,On Hold"
    write_shop("shop", routings=routings, orders="order | A")
    result = fmsim("plan", "shop", *QUICK)
    assert result.json["makespan"] == 120 and "put its order on hold" in result.err


def test_a_file_of_statuses_may_name_an_order_that_has_left_the_plan(plan, replan):
    plan("A,a,10, | B,a,200,")
    for at in (700, 700):
        replan(at)
    assert not replan(700, orders="order,status | A,Released | B,On Hold").json["held"]


def test_time_on_hold_is_blamed_on_the_hold(fmsim, plan, replan):
    plan("A,a,10, | B,a,200,")
    replan(0, orders="order,status | A,On Hold")
    replan(900, orders="order,status | A,Released")
    assert fmsim("show", 3, "--order", "A", "--json").json["story"]["time"] == {
        "on hold": 900,
        "working": 30,
    }


def test_a_machine_that_carries_straight_on_keeps_its_setup_and_is_not_overdue(fmsim, plan):
    plan("A,a,50,", "part,step,machine,setup,time | a,10,M,20,2 | a,10,M2,20,2")
    write_shop(".", floor=f"{COLUMNS} | A,10,M,,0,100,10,, | A,10,M2,,0,100,10,, | A,10,M,,100,,,,")
    status = fmsim("status", "--at", 105, "--progress", "floor.csv", "--json").json
    assert [entry["end"] for entry in status["running"]] == [160] and status["overdue"] == []


def test_next_keeps_nobody_from_other_work_while_its_lot_is_on_its_way(plan, replan):
    """The operator has 200 to spare while G is in the oven, which is enough for X."""
    routings = (
        "part,step,machine,time,needs | g,10,LATHE,30,op1 | g,20,OVEN,200, | g,30,GRIND,30,op1"
        " | x,10,SAW,60,op1 | y,10,GRIND,10,"
    )
    plan("G,g,1,260 | X,x,1,90 | Y,y,1,900", routings, resources="resource | op1")
    result = replan(0, pin="order,step,next | G,30,yes")
    assert result.json["tardiness"] == 0 and starts(result)["Y10"] >= starts(result)["G30"] + 30
