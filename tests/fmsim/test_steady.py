"""Replans that leave the next shift alone unless there is a real gain, and `diff`."""

import random
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import example, given

from fmsim.analysis.next_shift import next_shift
from scheduler.hours import WorkingHours
from scheduler.model import HOUR, Options
from scheduler.replanning import what_is_left
from scheduler.replanning.steadiness import steadiness
from scheduler.search.solve import solve
from tests.fmsim.test_agreement import assert_agreed, some_time, with_news
from tests.fmsim.test_follow import on_paper
from tests.shops import any_shop, job_shop, netted, planned, seeds, write_shop
from tests.shops import example as example_shop

QUICK = ["--iterations", 20_000, "--workers", 1]


@given(seeds)
@example(1884)  # Steady work is on a fallback machine that it could do without.
def test_with_no_news_every_machine_and_turn_in_the_steady_time_stays(seed):
    rng = random.Random(seed)
    # A poor plan, so that there is much to gain by changing it.
    plan = planned(any_shop(seed, orders=8), method="lpt")
    progress = what_is_left(plan, some_time(rng, plan))
    prices = steadiness(plan, plan.shop, progress, 3 * HOUR)
    new = solve(
        plan.shop, Options(iterations=3000, workers=1), progress, plan, None, prices
    ).schedule
    assert_agreed(new)
    for machine, keys in plan.sequences.machines.items():
        until = WorkingHours(plan.shop, machine).finish(progress.at, 3 * HOUR)
        soon = [k for k in keys if k not in progress.started and plan.placement[k].start < until]
        listed = new.sequences.machines.get(machine, ())
        # A supplier takes lots as they come.
        is_supplier = plan.shop.machine[machine].capacity is None
        assert set(soon) <= set(listed) if is_supplier else list(listed[: len(soon)]) == soon


@given(seeds)
def test_steady_replans_agree_whatever_the_news(seed):
    rng = random.Random(seed)
    plan = planned(any_shop(seed, orders=6), 500)
    at = some_time(rng, plan)
    shop = netted(plan, at, with_news(rng, plan.shop, at, 0))
    progress = what_is_left(plan, at, shop, freeze=rng.choice([0, HOUR]))
    prices = steadiness(plan, shop, progress, 2 * HOUR)
    assert_agreed(
        solve(shop, Options(iterations=1000, workers=1), progress, plan, None, prices).schedule
    )


def two_orders(fmsim, due_b, more=""):
    """A then B, an hour each from 06:00. The news is B's due time."""
    write_shop(
        "shop",
        routings="part,step,machine,time | p,10,M,60",
        orders="order,part,due | A,p,2027-03-01 07:00 | B,p,2027-03-01 12:00",
        settings="setting,value | start,2027-03-01 06:00" + more,
    )
    fmsim("plan", "shop", *QUICK)
    Path("news.csv").write_text(f"order,due,weight\n{due_b}\n")

    def first(*options):
        command = ["replan", 1, "--at", "2027-03-01 06:00", "--orders", "news.csv", *options]
        return fmsim(*command, *QUICK, "--json").json["operations"][0]["order"]

    return first


def test_a_small_gain_changes_no_turn_and_makes_no_order_late(fmsim):
    # B first would cost 60 for A and save 72.
    first = two_orders(fmsim, "B,2027-03-01 07:00,1.2")
    assert (first(), first("--steady", 0)) == ("A", "B")


def test_a_real_gain_is_taken_unless_the_turn_is_frozen(fmsim):
    first = two_orders(fmsim, "B,2027-03-01 07:00,20")
    assert (first(), first("--freeze", "2h")) == ("B", "A")


def test_the_setting_is_the_default(fmsim):
    first = two_orders(fmsim, "B,2027-03-01 07:00,1.2", " | steady,0")
    assert (first(), first("--steady", "1h")) == ("B", "A")


def test_an_order_that_the_released_plan_had_on_time_is_not_made_late_lightly(fmsim):
    """Both orders lie beyond the steady time, so only the broken promise has a price."""
    orders = "order,part,release,due | A,p,600,660 | B,p,600,900"
    write_shop("shop", routings="part,step,machine,time | p,10,M,60", orders=orders)
    Path("news.csv").write_text("order,due,weight\nB,660,1.2\n")
    fmsim("plan", "shop", *QUICK)

    def first(*options):
        return fmsim("replan", *options, "--at", 0, *QUICK, "--json").json["operations"][0]["order"]

    # An undated shop has no steady time unless it is given one.
    assert first(1, "--orders", "news.csv") == "B"
    assert first(2, "--steady", 60) == "B"
    assert first(1, "--orders", "news.csv", "--steady", 60) == "A"


def test_the_next_shifts_changes_name_the_fewest_operations():
    shop = job_shop(*[[{"A": 10, "B": 10}]] * 5)
    old = on_paper(shop, "1.1 A 0 10, 2.1 A 10 20, 3.1 A 20 30, 4.1 A 30 40, 5.1 A 40 50")
    new = on_paper(shop, "4.1 A 0 10, 5.1 B 0 10, 1.1 A 10 20, 2.1 A 20 30, 3.1 A 30 40")
    soon = next_shift(old, new)
    assert (soon.operations, soon.changed) == (5, 2)
    assert [(c.listed.machine, c.listed.order, *c[1:3]) for c in soon.changes] == [
        ("A", "4", "earlier", None),
        ("A", "5", "to", "B"),
        ("B", "5", "from", "A"),
    ]


@pytest.mark.parametrize("plans", [(1, 2), (2, 1)])
def test_diff_leads_with_the_next_shift_and_lists_nothing_of_the_past(fmsim, plans):
    write_shop(
        "shop",
        routings="part,step,machine,time | p,10,M,60",
        orders="order,part,due | OLD,p,60 | A,p,120 | B,p,900",
    )
    fmsim("plan", "shop", *QUICK)
    Path("done.csv").write_text("order,step,machine,start,end\nOLD,10,M,5,65\n")
    Path("news.csv").write_text("order,due,weight\nB,125,50\n")
    fmsim("replan", 1, "--at", 65, "--progress", "done.csv", "--orders", "news.csv", *QUICK)
    text = fmsim("diff", *plans).text
    assert text.index("Of 2 operations, the machine or turn changes for 1") < text.index("Makespan")
    assert "1 operation ran otherwise than planned" in text
    assert "OLD 1 10" not in text


@pytest.mark.parametrize("robust", ["--robust", "--no-robust"])
def test_an_order_that_is_put_first_is_on_time_if_it_can_be(fmsim, robust):
    fmsim("example", "machine-shop")
    plan = fmsim("plan", "machine-shop", robust, *QUICK, "--json").json
    by_due = sorted((o for o in plan["orders"] if o["late"]), key=lambda order: order["due"])
    for order in (order["order"] for order in by_due[len(by_due) // 2 :][:3]):
        Path("news.csv").write_text(f"order,weight\n{order},200\n")
        news = ["--at", "2027-03-01 06:00", "--orders", "news.csv"]
        after = fmsim("replan", 1, *news, *QUICK, "--json").json["orders"]
        assert not next(own["late"] for own in after if own["order"] == order)


def test_a_raised_weight_does_not_raise_the_price_of_a_change():
    plan = planned(example_shop("machine-shop"), method="edd")
    heavier = tuple(
        replace(o, weight=200) if o.name == plan.late[0] else o for o in plan.shop.orders
    )
    prices = [
        steadiness(plan, shop, what_is_left(plan, plan.shop.clock.start, shop), HOUR)
        for shop in (replace(plan.shop, name="another"), replace(plan.shop, orders=heavier))
    ]
    assert prices[0].change_price == prices[1].change_price
