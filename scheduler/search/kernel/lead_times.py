"""First launches, by lead time iteration: dispatch, move each by its order's slack, repeat."""

from collections.abc import Callable

import numpy as np

from scheduler.search.kernel.arrays.layout import NEVER, Array, Candidate, Problem

# Of an order's slack, so much is taken up in a round. Lateness is made up with something to spare.
_OF_SLACK, _OF_LATENESS = 0.5, 1.2
_MOST_ROUNDS, _MOST_WORK = 30, 400_000


def aims_of(problem: Problem, last_machines: Array) -> Array:
    """When each order should be done: ahead of its margin by the most that its end may slip.

    Slips count the working time of the machine that ends the order. No due time gives 0.
    """
    orders = problem.orders
    aims = np.where(orders["due"] == NEVER, 0, orders["due"] - orders["margin"])
    for machine in np.unique(last_machines[last_machines >= 0]) if problem.slips.size else ():
        record, own = problem.machines[machine], (last_machines == machine) & (aims > 0)
        spells = problem.spells[record["spells_from"] : record["spells_to"]]
        at = spells[np.searchsorted(spells["closes"], aims[own])]
        worked = np.maximum(aims[own], at["opens"]) - at["closed_before"]
        worked -= np.maximum(0, problem.slips[own].max(axis=1))
        at = spells[np.searchsorted(spells["closes"] - spells["closed_before"], worked)]
        aims[own] = np.maximum(1, worked + at["closed_before"])
    return aims


def by_lead_time_iteration(
    problem: Problem,
    start: Candidate,
    aims: Array,
    dispatched: Callable[[Array], Candidate],
    times: Callable[[Candidate], tuple[Array, Array]],
) -> Candidate:
    """`dispatched` takes launches. `times` gives each lot's first start and each order's end."""
    ships = problem.holdings["ships"]
    best = current = start
    launches = np.zeros(len(ships), np.int64)
    for number in range(max(3, min(_MOST_ROUNDS, _MOST_WORK // problem.size))):
        starts, ends = times(current)
        slack = np.where(aims > 0, aims - ends, 0)[ships]
        if number and not (slack > 0).any() and not launches.any():
            break
        shift = slack * np.where(slack > 0, _OF_SLACK * (1 - number / _MOST_ROUNDS), _OF_LATENESS)
        launches = np.where((slack > 0) & (number == 0), starts, launches) + shift.astype(np.int64)
        launches = np.maximum(0, launches - (launches + problem.launch_phase) % problem.launch_step)
        current = dispatched(launches)
        best = min(best, current, key=lambda candidate: candidate.cost)
    return best
