"""Every incremental update is held to a full recomputation."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, example, given

from fmsim.workflow.verdict import validate
from scheduler.model import Step
from scheduler.search.kernel import crossover
from scheduler.search.kernel.annealing import with_due_dates, with_vehicles
from scheduler.search.kernel.annealing.search import Annealing
from scheduler.search.kernel.annealing.shared_run import SharedRun, cores_to_share
from scheduler.search.kernel.arrays.layout import Cost, Pace, Start
from scheduler.search.kernel.space import Space
from scheduler.search.kernel.tabu.search import TabuSearch
from tests.shops import FEATURES, any_shop, detailed_shop, random_shop, seeds

ENDLESS = Pace(1e4, 1e9, 0)


def started(kind, shop, seed):
    space, rng = Space(shop), np.random.default_rng(seed)
    # A bound that cannot be met keeps the search going.
    search = kind(space.problem, Cost(-1.0, -2), rng)
    search.start(Start(*space.at_random(rng)))
    return space, search


def assert_true_best(space, search):
    best = search.best()
    assert space.timed(best.order, best.choice).cost == best.cost


@given(seeds)
def test_heads_tails_and_the_topological_order_survive_every_move(seed):
    features = [["lots", "releases"], ["zero_times"], ["no_same_machine"]][seed % 3]
    features += [[], ["changeovers"], ["transport"], ["changeovers", "transport"]][seed % 4]
    shop = detailed_shop(seed, ["assemblies"] * (seed % 5 < 2), features, orders=8, steps=6)
    space, search = started(TabuSearch, shop, seed)
    graph, count = search._graph, len(space.keys)
    operations = list(shop.operations.values())
    for _ in range(40):
        search.walk(1, Pace(1e9, 1e9, 0))
        for links in (graph.lot_before, graph.machine_before):
            inner = links[:count] < count
            assert (graph.rank[links[:count][inner]] < graph.rank[inner]).all()
        assert (graph.order[graph.rank] == np.arange(count)).all()
        assert (graph.queue[graph.slot[:count] - 1] == graph.machine_before[:count]).all()
        assert (graph.queue[graph.slot[:count] + 1] == graph.machine_after[:count]).all()
        load = np.bincount(graph.machine[:count], graph.duration[:count], len(graph.load))
        assert (graph.load == load).all()
        timing = space.timing(space.timed(graph.order, graph.choice))
        assert (graph.finish[:count] // graph.scale == timing["end"][:count]).all()
        for node in graph.order:
            lot, machine = graph.lot_after[node], graph.machine_after[node]
            fed = [
                n
                for n, op in enumerate(operations)
                if lot >= count and space.keys[node].order in op.parts
            ]
            assert (graph.rank[fed] > graph.rank[node]).all()
            assert graph.rest[node] - graph.duration[node] == max(
                *graph.rest[fed],
                graph.rest[lot] + graph.lags["lot"][lot],
                graph.rest[machine] + graph.lags["machine"][machine],
            )
    assert_true_best(space, search)


@given(seeds)
@example(557)  # A launch is loosened on a machine with several places.
@example(956)
def test_a_timeline_after_any_moves_is_timed_as_if_from_scratch(seed):
    features = None if seed % 4 else ["lots", "due", "shifts", "changeovers", "transport", "after"]
    space, search = started(
        Annealing, any_shop(seed, features=features, orders=25, machines=6), seed
    )
    line = search._line
    for _ in range(30):
        search.walk(25, ENDLESS)
        fresh = space.timed(*search.current)
        kept, makespan = line.state[0][["tardiness", "makespan"]].tolist()
        # Fractions of a cost are added up in another order.
        total = pytest.approx(kept + space.problem.makespan_price * makespan, rel=1e-9, abs=1e-7)
        assert fresh.cost == (total, makespan)
        for field in ("start", "end", "place", "choice"):
            assert (space.timing(fresh)[field] == line.board.timing[field]).all()
    assert_true_best(space, search)


@given(seeds)
@example(319)  # Two jobs take people at the instant at which one frees its setter.
@example(1223)  # Work of no length has its people at the instant at which other work begins.
@example(1363)  # Such work stands before the other on its machine.
def test_stretches_that_are_annealed_apart_join_to_a_valid_list(seed):
    rng = np.random.default_rng(seed)
    apart = [f for f in FEATURES if f not in ("pallets", "no_same_machine") and rng.random() < 0.5]
    shop = any_shop(seed, features=apart, orders=25, machines=6)
    assume(not ("after" in apart and any(order.after for order in shop.orders)))
    space, search = started(lambda *given: SharedRun(*given, cores=3), shop, seed)
    assert cores_to_share(space.problem) == 1
    for _ in range(8):
        search.walk(90, ENDLESS)
        assert validate(space.schedule(space.timed(search._order, search._choice))).valid
    assert_true_best(space, search)


@given(seeds)
def test_annealing_with_vehicles_times_its_lists_as_the_timeline_does(seed):
    shop = random_shop(seed, ["vehicles", "lots", "releases", "zero_times"], orders=12, machines=6)
    space, search = started(with_vehicles.VehicleAnnealing, shop, seed)
    assert with_vehicles.suits(space.problem)
    first = search.cost
    for _ in range(5):
        search.walk(100, ENDLESS)
        assert_true_best(space, search)
    assert search.cost <= first


@given(seeds)
def test_annealing_with_due_dates_keeps_true_tails_to_every_order(seed):
    shop = random_shop(seed, ["due", "lots", "releases"], orders=20, machines=5)
    parts = tuple(
        replace(part, steps=tuple(Step(step.name, step.alternatives[:1]) for step in part.steps))
        for part in shop.parts
    )
    assume(shop.goal == "tardiness")
    space, search = started(with_due_dates.DueDateAnnealing, replace(shop, parts=parts), seed)
    assert with_due_dates.suits(space.problem)
    graph, tails, count = search._graph, search._tails, len(space.keys)
    for _ in range(5):
        search.walk(100, ENDLESS)
        heads = (graph.finish - graph.duration)[:count, None]
        ends = space.order_ends(space.timed(graph.order, graph.choice))
        assert list(map(space.ticks, (heads + tails.tails[:count]).max(0)[: len(ends)])) == ends
    assert_true_best(space, search)


@given(seeds)
def test_a_child_is_valid_and_made_of_its_parents_choices(seed):
    space, search = started(Annealing, any_shop(seed), seed)
    rng = np.random.default_rng(seed)
    one, other = (space.timed(*space.at_random(rng)) for _ in range(2))
    order, choice = crossover.child(space.problem, one, other, rng)
    assert ((choice == one.choice) | (choice == other.choice)).all()
    search.start(Start(*(space.mended(order, choice) or one[:2])))
    assert validate(space.schedule(search.best())).valid


def test_code_is_compiled_only_for_the_rules_that_a_shop_has():
    def absent(features):
        return Space(random_shop(3, features)).problem._numba_type_.absent

    assert {"has_vehicles", "has_resources"} <= set(absent(["due", "shifts", "changeovers"]))
    assert "has_resources" in absent(["vehicles"]) and "has_vehicles" not in absent(["vehicles"])
    assert {"has_rules", "has_parts"} <= set(absent(FEATURES))
