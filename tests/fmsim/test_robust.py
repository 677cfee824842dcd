"""Robust plans, and what a plan's summary says to expect."""

import math
import random
from dataclasses import replace
from pathlib import Path
from statistics import fmean

import pytest
from hypothesis import given, settings
from python_calamine import CalamineWorkbook

import fmsim as api
from db.records import Draft
from db.store import Store
from fmsim.whatif.expectation import expectation
from fmsim.whatif.sampling import Conditions, sample
from fmsim.workflow import solving
from fmsim.workflow.verdict import check_run
from scheduler.hours import WorkingHours
from scheduler.latest import latest_starts
from scheduler.model import HOUR, MINUTE, Machine, Options, Order
from scheduler.replanning import what_is_left
from scheduler.replanning.steadiness import steadiness
from tests.fmsim.test_agreement import assert_agreed, some_time, with_news
from tests.shops import any_shop, example, job_shop, netted, planned, random_shop, seeds, write_shop

QUICK = ["--iterations", 60_000, "--workers", 1]


def flaky_shop(**tables):
    """FLAKY would take 60 minutes and STEADY 70. FLAKY fails every hour, for an hour."""
    return write_shop(
        "shop",
        routings="part,step,machine,time | p,10,FLAKY,60 | p,10,STEADY,70",
        machines="machine,mtbf,mttr | FLAKY,60,60 | STEADY,,",
        orders="order,part,due | A,p,75",
        **tables,
    )


@pytest.mark.parametrize("objective", ["tardiness", "makespan"])
def test_a_robust_plan_takes_the_slower_machine_that_does_not_fail(fmsim, objective):
    plain, guarded = (
        fmsim("plan", flaky_shop(), flag, "--objective", objective, *QUICK, "--json").json
        for flag in ("--no-robust", "--robust")
    )
    assert (plain["makespan"], plain["expected"]["floor"]) == (60, "keep")
    # An hour of work meets one failure on average, which takes an hour.
    assert plain["expected"]["makespan"]["mean"] == pytest.approx(120, rel=0.12)
    assert (guarded["makespan"], guarded["simulated_makespan"]) == (70, 70)
    assert guarded["expected"] | {"runs": 0} == {
        "runs": 0,
        "floor": "follow",
        "tardiness": {"mean": 0, "low": 0, "high": 0},
        "makespan": {"mean": 70, "low": 70, "high": 70},
        "late_orders": {"mean": 0, "low": 0, "high": 0},
    }
    assert (guarded["orders"][0]["on_time"], guarded["orders"][0]["promise"]) == (1, 70)
    assert guarded["search"]["robust"]["runs"] > 0 and plain["search"]["robust"] is None


def test_the_chance_of_being_on_time_follows_the_compound_poisson_law():
    order = Order("1", "P1", due=75 * MINUTE)
    shop = job_shop([{"M": 60}], machines=(Machine("M", mtbf=HOUR, mttr=HOUR),), orders=(order,))
    # n failures, each with chance e⁻¹/n!, must take under a quarter of an hour between them.
    chance = sum(
        math.exp(-1)
        / math.factorial(n)
        * (1 - sum(math.exp(-0.25) * 0.25**k / math.factorial(k) for k in range(n)))
        for n in range(9)
    )
    assert expectation(planned(shop), 1).orders["1"].on_time == pytest.approx(chance, abs=0.06)


def test_promises_are_met_in_nine_fresh_runs_of_ten():
    plan = planned(replace(example("fms-cell"), floor="follow"), 20_000)
    expected = expectation(plan, 1)
    fresh = sample(plan, Conditions("follow"), 7, [str(number) for number in range(60)])
    promises = [prospect.promise for prospect in expected.orders.values()]
    met = fmean(
        end <= promise
        for run in fresh
        for end, promise in zip(run.order_ends, promises, strict=True)
    )
    assert 0.84 <= met <= 0.96


@pytest.mark.parametrize(("floor", "share"), [("follow", 0.9), ("keep", 0.8)])
def test_a_robust_plan_holds_better_than_a_plain_one(floor, share):
    shop, options = (
        replace(example("machine-shop"), floor=floor),
        Options(iterations=500_000, workers=1),
    )

    def tardiness(is_robust):
        plan = solving.solve(replace(shop, robust=is_robust), options).schedule
        runs = sample(plan, Conditions(floor), 7, [str(number) for number in range(20)])
        return fmean(
            o.weight * o.lateness(end)
            for run in runs
            for o, end in zip(shop.orders, run.order_ends, strict=True)
        )

    assert tardiness(True) < share * tardiness(False)


def test_with_iterations_a_robust_search_repeats():
    shop, options = (
        replace(example("fms-cell"), robust=True),
        Options(iterations=300_000, seed=3, workers=2),
    )
    one, other = (solving.solve(shop, options) for _ in range(2))
    assert one.schedule == other.schedule
    assert one.search.robustness == other.search.robustness and one.search.robustness.runs > 0


@settings(max_examples=40)
@given(seeds)
def test_robust_plans_and_replans_are_ordinary_plans(seed):
    rng, shop = random.Random(seed), any_shop(seed, orders=6)
    machines = tuple(replace(m, mtbf=5 * HOUR, mttr=HOUR) for m in shop.machines)
    shop = replace(shop, machines=machines, robust=True, floor=rng.choice(["keep", "follow"]))
    options = Options(iterations=rng.choice([0, 500, 20_000]), workers=rng.choice([1, 2]))
    plan = solving.solve(shop, options).schedule
    assert_agreed(plan)
    at = some_time(rng, plan)
    shop = netted(plan, at, with_news(rng, shop, at, 0))
    progress = what_is_left(plan, at, shop, freeze=rng.choice([0, HOUR]))
    prices = steadiness(plan, shop, progress, rng.choice([0, 2 * HOUR]))
    assert_agreed(solving.solve(shop, options, progress, plan, None, prices).schedule)


def test_with_nothing_uncertain_it_says_how_to_state_some(fmsim):
    fmsim("example", "sample")
    result = fmsim("plan", "sample", "--robust", *QUICK, "--json")
    assert "nothing to guard against" in result.err and "mtbf" in result.err
    assert result.json["makespan"] == 16 and "expected" not in result.json
    assert "on_time" not in result.json["orders"][0]
    with pytest.warns(UserWarning, match="nothing to guard against"):
        api.solve(api.read_shop("sample"), iterations=100, robust=True)


def test_the_setting_holds_for_the_api_replans_gates_and_studies(fmsim):
    shop = flaky_shop(settings="setting,value | robust,yes")
    assert api.solve(api.read_shop(shop), iterations=60_000, workers=1).makespan == 70
    assert api.solve(api.read_shop(shop), iterations=60_000, robust=False).makespan == 60
    fmsim("plan", shop, *QUICK)
    assert fmsim("simulate", 1, "--json").json["policy"] == "follow"
    fmsim("release", 1, "--min-on-time", 1)
    assert fmsim("replan", 1, "--at", 0, *QUICK, "--json").json["makespan"] == 70
    assert fmsim("replan", 1, "--at", 0, "--no-robust", *QUICK, "--json").json["makespan"] == 60
    Path("both.toml").write_text("robust = [false, true]")
    study = fmsim("compare", shop, "both.toml", "--plans", 1, *QUICK, "--json").json
    assert [s["makespan"]["mean"] == 70 for s in study["scenarios"]] == [True, False, True]


def test_a_study_plans_for_the_scenarios_own_uncertainty(fmsim):
    """Times vary on FAST alone, and only in the scenario. It is late one time in three."""
    routings = "part,step,machine,time,variation | p,10,FAST,60, | p,10,SURE,64,0"
    shop = write_shop("shop", routings=routings, orders="order,part,due | A,p,65")
    Path("varied.toml").write_text("variation = 0.5")
    study = fmsim("compare", shop, "varied.toml", "--robust", "--plans", 1, *QUICK, "--json")
    assert [s["makespan"]["mean"] for s in study.json["scenarios"]] == [60, 64]


def test_every_summary_leads_with_what_to_expect_and_warns_of_a_plan_that_will_not_hold(fmsim):
    text = fmsim("plan", flaky_shop(), *QUICK, "--report", "plan.html").text
    assert text.index("What to expect, with failures") < text.index("If nothing goes wrong")
    assert "plan with --robust" in text and "promise at 90%" in text
    page = Path("plan.html").read_text("utf-8")
    assert "plan with --robust" in page and "confirms the times" not in page
    fmsim("export", 1, "-o", "plan.xlsx")
    book = CalamineWorkbook.from_path("plan.xlsx")
    assert (
        book.get_sheet_by_name("Summary", load_merged_cells=False).to_python()[2][0]
        == "What to expect, with failures"
    )
    order = dict(
        zip(*book.get_sheet_by_name("Orders", load_merged_cells=False).to_python(), strict=True)
    )
    shown = fmsim("show", 1, "--json").json["orders"][0]
    assert order["chance of being on time"] == pytest.approx(shown["on_time"], abs=1e-6)
    assert order["promise"] == shown["promise"] > 120
    assert "--robust" not in fmsim("plan", "shop", "--robust", *QUICK).text


def test_a_plan_that_was_stored_without_an_expectation_gets_one_and_keeps_its_floor(fmsim):
    shop = job_shop([{"M": 60}], machines=(Machine("M", mtbf=HOUR, mttr=HOUR),))
    Store("fmsim.db", create=True).add(Draft(planned(shop), None), check_run)
    assert fmsim("show", 1, "--json").json["expected"]["floor"] == "keep"
    assert fmsim("simulate", 1, "--json").json["policy"] == "keep"


def dated_shop():
    return write_shop(
        "shop",
        routings="part,step,machine,time | p,10,SAW,3h | p,20,MILL,10h",
        machines="machine,calendar | SAW,days | MILL,days",
        shifts="calendar,days,start,end | days,Mon-Fri,08:00,16:00",
        transport="from,to,time | *,*,30",
        orders="order,part,due | A,p,2027-03-08 | B,p,2027-03-10 00:00 | C,p,",
        settings="setting,value | start,2027-03-01 08:00",
    )


def test_the_latest_start_counts_back_over_working_hours_and_transport(fmsim):
    plan = fmsim("plan", dated_shop(), *QUICK, "--json").json
    latest = {(o["order"], o["step"]): o["latest_start"] for o in plan["operations"]}
    # The mill needs all of Monday the 8th and 2 hours of Friday. Sawing ends 30 minutes before.
    assert latest["A", "20"] == "2027-03-05T14:00:00"
    assert latest["A", "10"] == "2027-03-05T10:30:00"
    assert latest["C", "10"] is None
    assert "03-05 14:00" in fmsim("show", 1, "--machine", "MILL").out
    fmsim("export", 1, "-o", "plan.csv")
    assert "2027-03-05T14:00:00" in Path("plan.csv").read_text()
    assert not fmsim("validate", "shop", "--schedule", "plan.csv").err


@given(seeds)
def test_a_lot_that_starts_a_step_at_its_latest_start_is_just_on_time(seed):
    plan = planned(random_shop(seed, {"due", "shifts", "downtime", "transport", "lots"}), 100)
    shop = plan.shop

    def end(key, start):
        steps, place = plan.sequences.lots[key[:2]], None
        for step in steps[steps.index(key.step) :]:
            p, operation = plan.placement[*key[:2], step], shop.operations[*key[:2], step]
            start += shop.transport_time(place, p.machine)
            start = WorkingHours(shop, p.machine).finish(
                start, operation.work(operation.step.on(p.machine))
            )
            place = p.machine
        return start

    for key, latest in latest_starts(plan).items():
        assert end(key, latest) <= shop.order[key.order].due < end(key, latest + 1)


def test_a_due_date_is_printed_as_it_was_typed(fmsim):
    fmsim("plan", dated_shop(), *QUICK)
    assert "Due 2027-03-08 Done" in fmsim("show", 1, "--order", "A").text
    assert "Due 2027-03-10 00:00" in fmsim("show", 1, "--order", "B").text
    first = fmsim("show", 1, "--json").json["orders"][0]
    assert (first["due"], first["due_day"]) == ("2027-03-09T00:00:00", "2027-03-08")


def test_a_loose_bound_is_left_to_the_json(fmsim):
    fmsim("example", "machine-shop")
    text = fmsim("plan", "machine-shop", "--method", "atc").text
    assert "Lower bound" not in text
    assert fmsim("show", 1, "--json").json["search"]["tardiness_bound"] > 0
