"""The published tabu search, as a reference: swap two adjacent critical operations on a machine.

After Senthil Velmurugan, Selladurai, Eswaramurthy and Tamilarasi, "Scheduling of Flexible
Manufacturing System using Tabu Search Technique". It never changes an operation's machine.
"""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from scheduler.model import OperationKey
from scheduler.search.kernel.arrays.layout import Candidate
from scheduler.search.kernel.swaps import Swap, SwapGraph

PATIENCE = 900
TABU_LENGTH = 7
# The to-visit list keeps whole schedules, and only its oldest entries are ever reached.
_TO_VISIT_LENGTH = 1000

Pair = tuple[OperationKey, OperationKey]


class Neighbour(NamedTuple):
    swap: Pair
    makespan: int
    tabu: bool


class Cycle(NamedTuple):
    """One cycle of the search. `reason` says why `move` was the one taken."""

    number: int
    neighbours: tuple[Neighbour, ...]
    move: Pair
    reason: str
    makespan: int
    best: int
    tabu: tuple[Pair, ...]


def cycles(graph: SwapGraph, start: Candidate) -> Iterator[tuple[Cycle, Candidate]]:
    """Each cycle with the best schedule so far, until 900 bring no gain or no neighbour is left."""
    current = best = start
    tabu: deque[Swap] = deque(maxlen=TABU_LENGTH)
    to_visit: deque[tuple[Swap, Candidate]] = deque()
    number = idle = 0
    while idle < PATIENCE:
        swapped = ((swap, graph.swapped(current, swap)) for swap in graph.critical_swaps(current))
        ranked = sorted(((s, n) for s, n in swapped if n), key=lambda pair: pair[1].cost.makespan)
        if not ranked:
            return
        barred = {swap for swap, _ in ranked if _age(tabu, swap) is not None}
        allowed = [(swap, neighbour) for swap, neighbour in ranked if swap not in barred]
        if ranked[0][0] in barred and ranked[0][1].cost.makespan < best.cost.makespan:
            (move, current), reason = ranked[0], "tabu, but the best so far"
        elif allowed:
            (move, current), reason = allowed.pop(0), "the best neighbour that is not tabu"
        elif to_visit:
            (move, current), reason = to_visit.popleft(), "all tabu: the oldest entry to visit"
        else:
            move, current = max(ranked, key=lambda pair: _age(tabu, pair[0]) or 0)
            reason = "all tabu: the oldest tabu move"
        to_visit.extend(allowed[: _TO_VISIT_LENGTH - len(to_visit)])
        tabu = deque((s for s in tabu if set(s) != set(move)), TABU_LENGTH)
        tabu.append(move)
        number, idle = number + 1, idle + 1
        if current.cost.makespan < best.cost.makespan:
            best, idle = current, 0
        neighbours = tuple(
            Neighbour(graph.pair(swap), graph.makespan(neighbour), swap in barred)
            for swap, neighbour in ranked
        )
        makespans = graph.makespan(current), graph.makespan(best)
        pairs = tuple(map(graph.pair, tabu))
        yield Cycle(number, neighbours, graph.pair(move), reason, *makespans, pairs), best


def _age(tabu: deque[Swap], swap: Swap) -> int | None:
    """How many moves ago the pair was swapped, either way round. None if it is not tabu."""
    return next((age for age, old in enumerate(reversed(tabu)) if set(old) == set(swap)), None)
