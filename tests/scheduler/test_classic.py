"""The published method, on the article's 2 × 3 sample. Its operations are numbered 1–3 and 4–6."""

import itertools

from scheduler.model import MINUTE, Options, Placement
from scheduler.search import classic
from scheduler.search.kernel.space import Space
from scheduler.search.kernel.swaps import SwapGraph
from scheduler.search.solve import solve
from scheduler.watching import Watcher
from tests.shops import example, planned


def articles_schedule():
    """Machine 1 runs 1, 5, 3 and machine 2 runs 4, 2, 6."""
    space = Space(example("sample"))
    listed = [(1, "1"), (4, "2"), (5, "1"), (2, "2"), (3, "1"), (6, "2")]
    kept = [Placement(*space.keys[number - 1], machine, 0, 0) for number, machine in listed]
    return SwapGraph(space), space.by_rule("spt", kept)


def test_the_samples_swaps():
    graph, start = articles_schedule()
    assert graph.makespan(start) == 16 * MINUTE
    # 5↔3: 3 runs 9–15, 5 runs 15–20, and 6 runs 20–27.
    # 4↔2: 2 runs 3–8, 4 runs 8–12, 5 runs 12–17, and 6 runs 17–24.
    # 2↔6: 6 runs 9–16, 2 runs 16–21, and 3 runs 21–27.
    for first, second, makespan in ((5, 3, 27), (4, 2, 24), (2, 6, 27)):
        assert graph.makespan(graph.swapped(start, (first - 1, second - 1))) == makespan * MINUTE


def test_the_best_neighbour_is_taken_even_if_worse_and_then_is_tabu():
    graph, start = articles_schedule()
    # Operation 3 ends at 15, so 5↔3 is on no longest path.
    assert graph.critical_swaps(start) == [(3, 1), (1, 5)]
    (first, best), (second, _) = itertools.islice(classic.cycles(graph, start), 2)
    assert [neighbour.makespan for neighbour in first.neighbours] == [24 * MINUTE, 27 * MINUTE]
    assert (first.makespan, first.best, best) == (24 * MINUTE, 16 * MINUTE, start)
    assert first.tabu == (graph.pair((3, 1)),)
    # The only way on is back, which is tabu, so the search resumes from the neighbour it passed over.
    assert [neighbour.tabu for neighbour in second.neighbours] == [True]
    assert (second.move, second.makespan) == (graph.pair((1, 5)), 27 * MINUTE)


def test_it_keeps_spts_machines_and_stops_after_900_cycles_without_gain():
    shop, cycles = example("ak01"), []
    found = solve(shop, Options("classic", iterations=10**6), watcher=Watcher(cycle=cycles.append))
    by_spt = planned(shop, method="spt")
    assert {p[:4] for p in found.schedule.operations} == {p[:4] for p in by_spt.operations}
    assert found.schedule.makespan == min(cycle.makespan for cycle in cycles) < by_spt.makespan
    assert len(cycles) == found.search.history[-1].iteration + 900
    for before, cycle in itertools.pairwise(cycles):
        allowed = [n.makespan for n in cycle.neighbours if not n.tabu or n.makespan < before.best]
        assert not allowed or cycle.makespan == min(allowed)
        assert len(cycle.tabu) <= classic.TABU_LENGTH
