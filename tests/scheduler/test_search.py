"""The search against independent truth: known optima, brute force, CP-SAT and cases on paper."""

import itertools
import random
from dataclasses import replace

import hypothesis
import pytest
from hypothesis import given, settings
from ortools.sat.python import cp_model

from fmsim.floor.deadlock import DeadlockError
from fmsim.floor.floor import execute
from scheduler.model import (
    ANY,
    DAY,
    HOUR,
    MINUTE,
    Changeover,
    Clock,
    Downtime,
    InputError,
    Machine,
    Options,
    Order,
    Resource,
    Sequences,
    Shift,
    Transport,
)
from scheduler.search.solve import solve
from scheduler.watching import Watcher
from tests.shops import (
    any_shop,
    case,
    example,
    job_shop,
    minutes_of,
    planned,
    random_shop,
    seeds,
)


@pytest.mark.parametrize(
    ("name", "optimum"), [("sample", 16), ("ld", 370), ("ak01", 5300), ("ak02", 4400)]
)
def test_the_published_shops_reach_their_optima(name, optimum):
    assert planned(example(name), 200_000).makespan == optimum * MINUTE


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("changeovers-16", 659),
        ("vehicles-ex11", 96),
        ("ak01-pallets", 6400),
        ("ak01-any-order", 4700),
    ],
)
def test_cases_with_further_rules_reach_their_optima(name, optimum):
    assert planned(case(name), 3_000_000).makespan == optimum * MINUTE


@pytest.mark.parametrize("seed", range(3))
def test_free_step_order_is_at_most_one_step_from_its_optimum_on_every_seed(seed):
    """AK02 with steps 1 to 4 in any order. Its times go in steps of 100; CP-SAT proves 4000."""
    shop = example("ak02")
    parts = tuple(
        replace(part, steps=(*(replace(s, after=()) for s in part.steps[:4]), *part.steps[4:]))
        for part in shop.parts
    )
    shop = replace(shop, parts=parts, allow_same_machine=True)
    assert 4000 * MINUTE <= planned(shop, 1_000_000, seed=seed).makespan <= 4100 * MINUTE


@pytest.mark.parametrize(
    ("features", "ran"),
    [
        ([], "tabu search"),
        (["changeovers", "transport"], "tabu search"),
        (["shifts"], "simulated annealing"),
        (["vehicles"], "simulated annealing"),
        (["operators"], "tabu search, then simulated annealing"),
    ],
)
def test_the_summary_names_the_method_that_ran(features, ran):
    shop = job_shop(
        *([{f"M{(j * k + k) % 7}": 3 + (j + 5) * (k + 2) % 11} for k in range(7)] for j in range(9))
    )
    other = random_shop(1, features)
    needs = ("operator",) * bool(other.resources)
    shop = replace(
        shop,
        parts=tuple(
            replace(
                p,
                steps=tuple(
                    replace(s, alternatives=(replace(s.alternatives[0], needs=needs),))
                    for s in p.steps
                ),
            )
            for p in shop.parts
        ),
        machines=tuple(
            replace(m, calendar="days" if other.shifts else None) for m in shop.machines
        ),
        changeovers=(Changeover(ANY, ANY, ANY, MINUTE),) * bool(other.changeovers),
        transport=(Transport(ANY, ANY, MINUTE),) * bool(other.transport),
        resources=(Resource("operator", 5),) * len(needs),
        shifts=other.shifts,
        clock=other.clock,
        vehicles=other.vehicles,
    )
    assert solve(shop, Options(iterations=300, workers=1)).search.method_name == ran


@pytest.mark.parametrize(
    ("name", "times"),
    [
        (
            "starts-on-a-day-off",
            [
                "2027-07-06T08:00:00",
                "2027-07-09T16:00:00",
                "2027-07-12T08:00:00",
                "2027-07-12T16:00:00",
            ],
        ),
        ("short-friday", ["2027-03-04T13:00:00", "2027-03-08T09:30:00"]),
        ("clock-change", ["2027-03-27T22:00:00+01:00", "2027-03-28T22:30:00+02:00"]),
    ],
)
def test_calendar_cases_give_their_dates(name, times):
    plan = planned(case(name))
    assert [plan.shop.clock.stamp(t) for p in plan.operations for t in (p.start, p.end)] == times


def brute_force(shop):
    """The least (tardiness, makespan) and makespan over all machine choices and sequences."""
    keys, costs = list(shop.operations), []
    lots = {key[:2]: tuple(shop.operations[key].part.step) for key in keys}
    for choice in itertools.product(*(shop.operations[key].step.alternatives for key in keys)):
        machine = {key: alternative.machine for key, alternative in zip(keys, choice, strict=True)}
        repeats = any(
            a[:2] == b[:2] and machine[a] == machine[b] for a, b in itertools.pairwise(keys)
        )
        if repeats and not shop.allow_same_machine:
            continue
        lines = {name: [key for key in keys if machine[key] == name] for name in shop.machine}
        for orders in itertools.product(*map(itertools.permutations, lines.values())):
            try:
                run = execute(shop, Sequences(dict(zip(lines, orders, strict=True)), lots))
            except DeadlockError:
                continue
            late = sum(o.weight * o.lateness(run.order_ends[o.name]) for o in shop.orders)
            costs.append((late, run.end - shop.clock.start))
    return min(costs), min(makespan for _, makespan in costs)


@settings(max_examples=60)
@given(seeds)
def test_tiny_shops_match_brute_force_and_the_bounds_hold(seed):
    rng = random.Random(seed)
    names = [
        "lots",
        "releases",
        "due",
        "shifts",
        "downtime",
        "changeovers",
        "transport",
        "no_same_machine",
        "zero_times",
    ]
    features = rng.sample(names, rng.choice([0, 1, 2, 5]))
    drawn = (
        random_shop(seed + n, features, orders=3, machines=3, steps=3) for n in itertools.count()
    )
    shop = next(shop for shop in drawn if 3 <= len(shop.operations) <= 5)
    best, shortest = brute_force(shop)
    found = solve(shop, Options(iterations=100_000, workers=1))
    assert (found.schedule.tardiness, found.schedule.makespan) == best
    assert found.search.lower_bound <= shortest
    assert found.search.tardiness_bound <= best[0]


def cp_sat_makespan(shop):
    model, horizon, unit = cp_model.CpModel(), 10_000, 10 * MINUTE
    start = {
        key: model.new_int_var(shop.release(op.order) // unit, horizon, "")
        for key, op in shop.operations.items()
    }
    end = {key: model.new_int_var(0, horizon, "") for key in start}
    uses = {name: [] for name in (*shop.machine, *shop.resource)}
    for key, operation in shop.operations.items():
        picks = [model.new_bool_var("") for _ in operation.step.alternatives]
        model.add_exactly_one(picks)
        for pick, a in zip(picks, operation.step.alternatives, strict=True):
            interval = model.new_optional_interval_var(
                start[key], operation.work(a) // unit, end[key], pick, ""
            )
            for name in (a.machine, *shop.step_resources(a.needs)):
                uses[name].append(interval)
            uses.setdefault(key[:2], []).append(interval)
        for step in operation.part.predecessors[key.step]:
            model.add(start[key] >= end[key._replace(step=step)])
    for lot in {key[:2] for key in start}:
        first, size, last = (model.new_int_var(0, horizon, "") for _ in range(3))
        model.add_min_equality(first, [start[key] for key in start if key[:2] == lot])
        model.add_max_equality(last, [end[key] for key in end if key[:2] == lot])
        for name in shop.lot_resources[shop.order[lot[0]].part]:
            uses[name].append(model.new_interval_var(first, size, last, ""))
    for name, intervals in uses.items():
        model.add_cumulative(
            intervals,
            [1] * len(intervals),
            shop.resource[name].count if name in shop.resource else 1,
        )
    makespan = model.new_int_var(0, horizon, "")
    model.add_max_equality(makespan, list(end.values()))
    model.minimize(makespan)
    solver = cp_model.CpSolver()
    assert solver.solve(model) == cp_model.OPTIMAL
    return round(solver.objective_value) * unit


@pytest.mark.parametrize(
    "features",
    [[], ["releases"], ["operators"], ["pallets"], ["after"], ["after", "operators", "pallets"]],
)
@pytest.mark.parametrize("seed", range(5))
def test_small_shops_match_cp_sat(seed, features):
    drawn = (random_shop(100 * seed + n, features) for n in itertools.count())
    shop = next(shop for shop in drawn if 9 <= len(shop.operations) <= 14)
    found = solve(shop, Options(iterations=400_000, workers=1))
    assert found.search.lower_bound <= found.schedule.makespan == cp_sat_makespan(shop)


@given(seeds)
@hypothesis.example(963)  # An order waits for its own receipt only because others take the stock.
@hypothesis.example(687)
def test_no_schedule_beats_a_bound(seed):
    shop = any_shop(seed)
    found = solve(shop, Options(iterations=3000, workers=1))
    assert found.search.tardiness_bound <= found.schedule.tardiness
    assert found.search.lower_bound <= planned(replace(shop, objective="makespan"), 3000).makespan
    for name in found.search.late_anyway:
        own = {name}
        for order in reversed(shop.orders):
            own.update(order.after if order.name in own else ())
        alone = planned(replace(shop, orders=tuple(o for o in shop.orders if o.name in own)))
        assert shop.order[name].lateness(alone.order_ends[name])


@pytest.mark.parametrize(
    ("rule", "sequence"),
    [
        ("spt", "2314"),
        ("lpt", "1324"),
        ("mwr", "3124"),
        ("edd", "3214"),
        ("fifo", "1234"),
        ("atc", "2314"),
    ],
)
def test_each_rule_orders_one_queue_its_own_way(rule, sequence):
    # Order 3 has 9 minutes more to do elsewhere. Order 4 comes too late to compete.
    dues = [90, 5, 4, 1]
    orders = tuple(
        Order(str(n), f"P{n}", due=due * MINUTE, release=20 * MINUTE * (n == 4))
        for n, due in enumerate(dues, 1)
    )
    shop = job_shop([{"M": 5}], [{"M": 1}], [{"M": 3}, {"N": 9}], [{"M": 1}], orders=orders)
    assert (
        "".join(key.order for key in planned(shop, method=rule).sequences.machines["M"]) == sequence
    )


@pytest.mark.parametrize("name", ["ak01", "machine-shop"])
@pytest.mark.parametrize("workers", [1, 3])
def test_the_same_seed_workers_and_iterations_give_the_same_schedule(name, workers):
    shop = example(name)
    shop = replace(
        shop, orders=tuple(replace(order, lot_size=order.lot_size or 2) for order in shop.orders)
    )
    one, again, other = (planned(shop, 60_000, seed=seed, workers=workers) for seed in (5, 5, 6))
    assert one.operations == again.operations != other.operations


def test_it_stops_at_the_bound_without_a_move():
    # Two machines share six minutes of work.
    found = solve(job_shop(*[[{"A": 1, "B": 1}]] * 6), Options(iterations=10**9))
    assert (found.search.stopped, found.search.iterations) == ("bound", 0)
    assert found.schedule.makespan == found.search.lower_bound == 3 * MINUTE


def test_a_tiny_shop_converges_long_before_its_limit():
    found = solve(example("ld"), Options(iterations=10**9))
    assert found.search.stopped == "converged"
    assert found.search.iterations < 10**7


def test_ctrl_c_keeps_the_best_so_far():
    def interrupt(status):
        if status.best.iteration:
            raise KeyboardInterrupt

    found = solve(
        example("machine-shop"), Options(iterations=10**8), watcher=Watcher(status=interrupt)
    )
    assert found.search.stopped == "interrupted"
    assert (
        found.schedule.tardiness == found.search.history[-1].tardiness < found.search.rule_tardiness
    )


def test_weight_decides_who_is_late_and_makespan_breaks_ties():
    orders = (
        Order("1", "P1", due=4 * MINUTE),
        Order("2", "P2", due=5 * MINUTE, weight=9),
        Order("3", "P3"),
    )
    plan = planned(job_shop([{"M": 4}], [{"M": 5}], [{"N": 30, "O": 20}], orders=orders))
    assert minutes_of(plan) == {
        ("2", "1"): ("M", 0, 5),
        ("1", "1"): ("M", 5, 9),
        ("3", "1"): ("O", 0, 20),
    }
    assert plan.tardiness == 5 * MINUTE


def test_a_changeover_need_not_wait_for_its_lot():
    shop = job_shop(
        [{"M": 2}], [{"N": 6}, {"M": 1}], changeovers=(Changeover("M", ANY, ANY, 5 * MINUTE),)
    )
    assert minutes_of(planned(shop))["2", "2"] == ("M", 7, 8)


def test_a_machine_that_is_down_for_decades_is_avoided():
    shop = job_shop([{"quick": 1, "slow": 9}], downtime=(Downtime("quick", 0, 20_000 * DAY),))
    assert minutes_of(planned(shop)) == {("1", "1"): ("slow", 0, 9)}


def one_hour_a_week(hours):
    tables = {"machines": (Machine("M", calendar="c"),), "shifts": (Shift("c", (3,), 0, HOUR),)}
    # 1970-01-01 was a Thursday.
    return job_shop([{"M": 60 * hours}], clock=Clock(dated=True), **tables)


def test_calendars_have_no_horizon_to_fall_off():
    assert planned(one_hour_a_week(1000)).makespan == 999 * 7 * DAY + HOUR


def test_work_for_centuries_is_refused():
    with pytest.raises(InputError, match="does not fit"):
        planned(one_hour_a_week(50_000))
