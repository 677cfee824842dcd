"""First launches, by lead time iteration: dispatch, move each launch by its order's slack, repeat."""

from collections.abc import Callable

import numpy as np

from scheduler.search.kernel.arrays.layout import NEVER, Array, Candidate, Problem

# Of an order's slack, so much is taken up in a round. Lateness is made up with something to spare.
_OF_SLACK, _OF_LATENESS = 0.5, 1.2
_MOST_ROUNDS, _MOST_WORK = 30, 400_000


def by_lead_time_iteration(
    problem: Problem,
    start: Candidate,
    dispatched: Callable[[Array], Candidate],
    times: Callable[[Candidate], tuple[Array, Array]],
) -> Candidate:
    """`dispatched` takes launches. `times` gives each lot's first start and each order's end."""
    orders, ships = problem.orders, problem.holdings["ships"]
    aims = np.where(orders["due"] == NEVER, 0, orders["due"] - orders["margin"])
    best = current = start
    launches = np.zeros(len(ships), np.int64)
    for number in range(max(3, min(_MOST_ROUNDS, _MOST_WORK // problem.size))):
        starts, ends = times(current)
        slack = np.where(aims > 0, aims - ends, 0)[ships]
        shift = slack * np.where(slack > 0, _OF_SLACK * (1 - number / _MOST_ROUNDS), _OF_LATENESS)
        launches = np.where((slack > 0) & (number == 0), starts, launches) + shift.astype(np.int64)
        launches = np.maximum(0, launches - launches % problem.launch_step)
        current = dispatched(launches)
        best = min(best, current, key=lambda candidate: candidate.cost)
    return best
