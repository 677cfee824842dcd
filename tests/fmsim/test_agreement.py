"""The search, the rule checker and the simulation share no timing code, and must still agree."""

import random
from dataclasses import replace

import hypothesis
import pytest
from hypothesis import given

from fmsim.reading.shops.reader import read_shop
from fmsim.whatif.experiment import Experiment, with_supplies
from fmsim.whatif.scenario import Policy, Scenario, Surprise
from fmsim.workflow.verdict import validate
from scheduler.checker import violations
from scheduler.model import HOUR, METHODS, MINUTE, RULES, Downtime, Order, Receipt
from scheduler.replanning import Report, Reported, what_is_left
from tests.runs import AsRun
from tests.shops import (
    any_shop,
    as_begun,
    netted,
    planned,
    public_data,
    random_shop,
    seeds,
)


def assert_agreed(schedule):
    verdict = validate(schedule)
    assert verdict.violations == ()
    assert verdict.simulated_makespan == schedule.makespan
    started = schedule.progress.started if schedule.progress else ()
    assert {p for p in verdict.run.operations if p.key not in started} == {
        p for p in schedule.operations if p.key not in started
    }
    made = len(schedule.progress.trips) if schedule.progress else 0
    assert set(verdict.run.trips) == set(schedule.trips[made:])


def some_time(rng, plan):
    since = plan.progress.at if plan.progress else plan.shop.clock.start
    instants = [t for p in plan.operations for t in (p.start, p.end, p.start - 5 * MINUTE)]
    return rng.choice([t for t in instants if t >= since] or [since])


def cost(plan):
    holding = plan.holding_cost if plan.shop.goal == "just-in-time" else 0
    return round(plan.tardiness + holding, 3)


def with_news(rng, shop, at, number):
    """A rush order, a cancellation and a dead machine, each perhaps."""
    orders = [order for order in shop.orders if rng.random() < 0.9]
    if rng.random() < 0.6:
        orders.append(Order(f"rush-{number}", rng.choice(shop.parts).name, due=at + HOUR))
    down = [Downtime(rng.choice(shop.machines).name, at, at + HOUR)] * (rng.random() < 0.4)
    return replace(shop, orders=tuple(orders), downtime=(*shop.downtime, *down))


@given(seeds)
def test_every_method_agrees_on_shops_that_mix_every_feature(seed):
    method = random.Random(seed).choice(["tabu"] * 6 + list(METHODS))
    iterations = 5 if method == "classic" else 2000
    assert_agreed(planned(any_shop(seed, orders=7), iterations, method=method))


@given(seeds)
def test_plain_shops_agree(seed):
    features = {"lots", "releases", "no_same_machine", "zero_times"}
    features = {
        feature for feature in sorted(features) if random.Random(f"{seed}{feature}").random() < 0.5
    }
    shop = random_shop(seed, features, orders=8, steps=6)
    plan = planned(shop)
    assert_agreed(plan)
    progress = what_is_left(plan, some_time(random.Random(seed), plan))
    assert_agreed(planned(shop, progress=progress, old=plan))


@given(seeds)
def test_replans_agree_and_leave_the_past_alone(seed):
    rng = random.Random(seed)
    plan = planned(any_shop(seed, orders=6), 500)
    for number in range(3):
        at = some_time(rng, plan)
        shop = netted(plan, at, with_news(rng, plan.shop, at, number))
        progress = what_is_left(plan, at, shop, freeze=rng.choice([0, 0, HOUR]))
        new = planned(shop, 500, progress, plan)
        assert_agreed(new)
        for old in plan.operations:
            now, old = as_begun(new).get(old.key), as_begun(plan)[old.key]
            if old.start < at:
                assert now[:5] == old[:5]
                assert now == old or old.end > at
            elif old.key in progress.pinned:
                assert now.machine == old.machine and now.start >= old.start
            elif now:
                assert now.start >= at
        plan = new


@given(seeds)
@hypothesis.example(210)
def test_a_replan_with_no_news_loses_nothing(seed):
    """Changeovers, transports and empty drives under way keep their head start."""
    rng = random.Random(seed)
    plan = planned(any_shop(seed, orders=6), 3000)
    for _ in range(2):
        progress = what_is_left(plan, some_time(rng, plan), freeze=rng.choice([0, 9999 * HOUR]))
        new = planned(plan.shop, 0, progress, plan)
        assert (cost(new), new.makespan) <= (cost(plan), plan.makespan)
        if progress.pinned:
            assert as_begun(new) == as_begun(plan)
        plan = new


@given(seeds)
def test_replans_agree_after_a_floor_that_departed_from_the_plan(seed):
    rng = random.Random(seed)
    shop = any_shop(seed, orders=6)
    plan = planned(shop, 500)
    truth = Experiment(plan, Scenario("", shop, Policy("dispatch", "lpt"), 0.5), seed).run(0).run
    at = rng.choice(truth.operations).end + rng.choice([0, MINUTE])
    rows = [
        Reported(*p[:5], p.end if p.end <= at else None) for p in truth.operations if p.start < at
    ]
    progress = what_is_left(plan, at, report=Report(tuple(rows)))
    new = planned(shop, 500, progress, plan)
    assert_agreed(new)
    assert all(as_begun(new)[row.key][:5] == row[:5] for row in rows)


def surprises(rng, plan):
    shop, found = plan.shop, []
    for number in range(rng.randint(1, 4)):
        at, kind = some_time(rng, plan), rng.random()
        if kind < 0.5:
            order = Order(
                f"new-{number}", rng.choice(shop.parts).name, 2, at, at + HOUR, lot_size=1
            )
            found.append(Surprise(at, order))
        else:
            machine = rng.choice(shop.machines).name
            found.append(Surprise(at, Downtime(machine, at, at + rng.randint(1, 200) * MINUTE)))
    ends = [order for order in shop.orders if order.part not in shop.bill.items]
    if rng.random() < 0.3 and ends:
        found.append(Surprise(some_time(rng, plan), rng.choice(ends).name))
    return tuple(sorted(found, key=lambda surprise: surprise.at))


@given(seeds)
def test_the_floor_goes_on_under_each_revision(seed):
    rng = random.Random(seed)
    plan = planned(any_shop(seed, orders=6), 500)
    policy = Policy(
        "replan",
        on=frozenset({"arrival", "breakdown"}),
        iterations=300,
        freeze=rng.choice([0, HOUR]),
    )
    detail = Experiment(
        plan, Scenario("", plan.shop, policy, surprises=surprises(rng, plan)), 0
    ).run(0, True)
    for revision in detail.revisions:
        assert_agreed(revision.schedule)
    last = detail.revisions[-1].schedule if detail.revisions else plan
    assert set(as_begun(last).values()) <= set(detail.run.operations)


@given(seeds)
@hypothesis.example(445)  # A changeover is done long before its job, and then comes a new plan.
@hypothesis.example(1561)
@hypothesis.example(473)
def test_no_policy_deadlocks_or_breaks_a_rule_whatever_happens(seed):
    rng = random.Random(seed)
    shop = any_shop(seed, orders=6)
    shop = replace(
        shop, machines=tuple(replace(m, mtbf=5 * HOUR, mttr=HOUR) for m in shop.machines)
    )
    plan = planned(shop, 300)
    is_replanned = rng.random() < 0.3
    if is_replanned:
        plan = planned(shop, 300, what_is_left(plan, some_time(rng, plan)), plan)
    kind = rng.choice(["keep", "replan", "dispatch"])
    policy = Policy(kind, rng.choice(RULES))
    if kind == "replan":
        every, drift = rng.choice([None, 20 * HOUR]), rng.choice([None, HOUR])
        policy = Policy(kind, None, frozenset({"arrival", "failure"}), every, drift, iterations=50)
    scenario = Scenario("", shop, policy, 0.4, surprises=surprises(rng, plan))
    run = Experiment(plan, scenario, seed, log=True).run(0).run
    happenings = [surprise.what for surprise in scenario.surprises]
    whole = with_all_that_happens(plan, scenario)
    assert set(run.order_ends) >= {order.name for order in scenario.orders}
    assert all(min(times) >= 0 for times in run.machines.values())
    if is_replanned:
        return
    finished = [p.key for p in run.operations if p.order in run.order_ends]
    assert sorted(finished) == sorted(
        key for key in whole.operations if key.order in run.order_ends
    )
    crews = replace(plan.sequences, crews=run.crews, mannings=run.mannings, passages=run.passages)
    # A search in the run chooses the launches anew.
    crews = replace(crews, launches={}) if kind == "replan" else crews
    found = violations(
        AsRun(whole, tuple(run.operations), crews, tuple(run.trips), None, run.events)
    )
    # Times vary, a cancelled order is left undone, and a new plan may move a lot a second time.
    excused = {"duration", "handover", "transfer", "missing", "max_wait"} | (
        {"vehicle", "transport"} if shop.vehicles else set()
    )
    excused |= {"assembly"} if any(isinstance(what, str) for what in happenings) else set()
    found = [v for v in found if v.rule not in excused and "working time" not in v.message]
    assert unless_broken_into(found, run, happenings) == []


def with_all_that_happens(plan, scenario):
    shop, surprises = plan.shop, list(scenario.surprises)
    happenings = [s.what for s in (with_supplies(plan, surprises) if shop.bom else surprises)]

    def those(kind):
        return tuple(what for what in happenings if isinstance(what, kind))

    return replace(
        shop,
        orders=shop.orders + those(Order),
        downtime=shop.downtime + those(Downtime),
        purchases=shop.purchases + those(Receipt),
    )


def unless_broken_into(found, run, happenings):
    """Nobody can keep work unbroken through a breakdown that comes unannounced."""
    downs = [what for what in happenings if isinstance(what, Downtime)]
    hit = tuple(
        f"{p.key} "
        for p in run.operations
        if any(d.machine == p.machine and p.start < d.end and d.start < p.end for d in downs)
    )
    return [v for v in found if not (v.rule == "unbroken" and v.message.startswith(hit))]


def test_every_classic_benchmark_simulates_as_planned():
    files = sorted(public_data("benchmarks", "classic").glob("*.txt"))
    assert len(files) > 30
    for file in files:
        assert_agreed(planned(read_shop(file, pytest.fail), workers=2))
