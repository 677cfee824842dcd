"""Exports, and schedules that come back from elsewhere."""

import csv
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import hypothesis
import pytest
from hypothesis import given, settings
from python_calamine import CalamineWorkbook

from db.records import Draft
from db.store import Store
from fmsim.workflow.ledger import ledger
from fmsim.workflow.outside import judge_file
from fmsim.workflow.verdict import check_run
from fmsim.writing.exports import export
from fmsim.writing.files import atomic
from tests.shops import any_shop, planned, seeds, write_shop

QUICK = ("--iterations", 2000, "--json")
NAMES = ["=1+1", "+SUM(A1)", "@x", "-2", "'=quoted", "0042", 'Müller, "Q"']


def awkward_shop(**tables):
    folder = write_shop(
        "shop",
        # The clocks go back during the plan.
        settings="setting,value | start,2027-10-30 22:00 | timezone,Europe/Berlin",
        routings="part,step,machine,time | P,0010,=M/1?,50.25 | P,0020,Orders,1h",
        **tables,
    )
    with (folder / "orders.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(
            [["order", "part", "end", "note"], *([name, "P", "far", "=cmd|x"] for name in NAMES)]
        )
    return folder


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_an_export_reads_back_unchanged(fmsim, kind):
    plan = fmsim("plan", awkward_shop(), *QUICK).json
    fmsim("export", 1, "-o", f"out.{kind}")
    assert (
        fmsim("validate", "shop", "--schedule", f"out.{kind}", "--save", "--json").json["plan"] == 2
    )
    assert sorted(map(str, fmsim("show", 2, "--json").json["operations"])) == sorted(
        map(str, plan["operations"])
    )
    again = fmsim("replan", 1, "--at", "2027-10-31 01:10", "--progress", f"out.{kind}", *QUICK).json
    assert {operation.pop("basis", None) for operation in again["operations"]} >= {"reported"}
    assert sorted(map(str, again["operations"])) == sorted(map(str, plan["operations"]))
    fmsim("export", 3, "-o", f"again.{kind}")
    fmsim("validate", 3, "--schedule", f"again.{kind}")


def test_names_stay_text_and_dates_are_dates(fmsim):
    plan = fmsim("plan", awkward_shop(), *QUICK).json
    for kind in ("csv", "xlsx", "json"):
        fmsim("export", 1, "-o", f"out.{kind}")
    assert Path("out.json").read_text() and fmsim("show", 1, "--json").json == plan
    rows = list(csv.reader(Path("out.csv").read_text("utf-8-sig").splitlines()))
    assert rows[0][:6] == ["order", "lot", "step", "machine", "start", "end"]
    assert not any(cell.startswith(("=", "+", "-", "@")) for row in rows for cell in row)
    book = CalamineWorkbook.from_path("out.xlsx")
    assert book.sheet_names == [
        "Summary",
        "Orders",
        "Schedule",
        "=M_1_",
        "Orders (2)",
        "Load by week",
    ]
    orders = book.get_sheet_by_name("Orders", load_merged_cells=False).to_python()
    assert {"=1+1", "0042"} < {row[0] for row in orders} and orders[1][-1] == "=cmd|x"
    assert book.get_sheet_by_name("=M_1_", load_merged_cells=False).to_python()[1][1] == datetime(
        2027, 10, 30, 22
    )


def test_a_failed_write_leaves_the_old_file():
    Path("plan.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic(Path("plan.csv")) as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert [(file.name, file.read_text()) for file in Path().iterdir()] == [("plan.csv", "old")]


def keeping(columns):
    rows = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    with Path("cut.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, columns.split(), extrasaction="ignore")
        writer.writeheader()
        writer.writerows(row | {"position": number} for number, row in enumerate(rows))
    return Path("cut.csv")


@settings(max_examples=60)
@given(seeds)
@hypothesis.example(357)  # Trips that take no time start together.
def test_any_plan_is_valid_as_a_file_with_or_without_its_trips_or_times(seed):
    shop = any_shop(seed)
    # Among operations that take no time, a file's times do not settle the order.
    if any(op.work(a) == 0 for op in shop.operations.values() for a in op.step.alternatives):
        return
    store = Store("plans.db", create=True)
    stored = store.add(Draft(planned(replace(shop, name="any")), None), check_run)
    export(ledger(store, stored), {}, Path("out.csv"))
    for file in (Path("out.csv"), keeping("order lot step machine start end resources handovers")):
        verdict = judge_file(file, shop, pytest.fail)
        assert verdict.violations == ()
        assert set(verdict.schedule.operations) == set(stored.schedule.operations)
    verdict = judge_file(keeping("order lot step machine position resources"), shop, pytest.fail)
    # Positions do not say who gets people or a vehicle first, and another turn can break a wait.
    possible = {"deadlock", "same_machine", *["max_wait"] * bool(shop.resources or shop.vehicles)}
    assert {violation.rule for violation in verdict.violations} <= possible
    if not (
        shop.vehicles
        or shop.resources
        or shop.ovens
        # Nor does a file with no times say when to launch a lot.
        or shop.goal == "just-in-time"
        or any(part.has_free_order for part in shop.parts)
    ):
        assert set(verdict.schedule.operations) == set(stored.schedule.operations)


@pytest.fixture
def judged(fmsim):
    write_shop(
        "s",
        routings="part,step,machine,time | P,1,A,3 | P,2,B,4 | Q,1,B,2 | Q,2,A,5",
        orders="order,part | 1,P | 2,Q",
    )

    def judge(rows, status=0):
        Path("x.csv").write_text(rows.replace(" | ", "\n"))
        return fmsim("validate", "s", "--schedule", "x.csv", "--save", "--json", status=status)

    return judge


def test_idle_time_is_no_violation_and_is_measured(judged, fmsim):
    verdict = judged(
        "order,step,machine,start,end | 1,1,A,0,3 | 2,1,B,0,2 | 1,2,B,3,7 | 2,2,A,10,15"
    ).json
    assert (verdict["valid"], verdict["makespan"], verdict["could_finish_sooner_by"]) == (
        True,
        15,
        7,
    )
    fmsim("release", verdict["plan"])


def test_positions_alone_are_timed_by_the_simulation(judged):
    assert (
        judged("order,step,machine,position | 1,1,A,2 | 2,1,B,1 | 1,2,B,2 | 2,2,A,1").json[
            "makespan"
        ]
        == 14
    )


def test_a_schedule_that_deadlocks_or_breaks_rules_is_not_saved(judged):
    stuck = judged(
        "order,step,machine,position | 1,1,A,2 | 2,1,B,2 | 1,2,B,1 | 2,2,A,1", status=1
    ).json
    assert stuck["violations"][0]["rule"] == "deadlock" and stuck["simulated_makespan"] is None
    broken = judged(
        "order,step,machine,start,end | 1,1,A,0,3 | 2,1,B,0,2 | 1,2,B,3,6 | 2,2,A,2,7", status=1
    ).json
    assert [violation["rule"] for violation in broken["violations"]] == ["duration", "overlap"]
    assert (
        "row 2, column start"
        in judged("order,step,machine,start,end | 1,1,A,soon,3", status=2).text
    )
    assert not Path("fmsim.db").exists()
