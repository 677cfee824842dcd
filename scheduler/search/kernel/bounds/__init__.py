"""True lower bounds on makespan and tardiness, from lots' paths and from machines' loads."""

from typing import NamedTuple

import numpy as np

from scheduler.search.kernel.arrays.layout import Array, Cost, Problem
from scheduler.search.kernel.bounds.loads import machine_bound, resource_bound
from scheduler.search.kernel.bounds.paths import Paths


class Bounds(NamedTuple):
    cost: Cost
    late_anyway: Array  # per order


def bounds(problem: Problem, paths: Paths) -> Bounds:
    orders = problem.orders
    ends = orders["facts_end"].copy()
    np.maximum.at(ends, problem.lots["order"], paths.lot_end)
    late = np.maximum(0, ends - orders["due"])
    # Summed in the search's own order, so that meeting the bound is an exact equality.
    tardiness = float(np.cumsum(late * orders["weight"])[-1])
    makespan = max(
        problem.facts_end,
        int(ends.max()),
        machine_bound(problem, paths),
        resource_bound(problem, paths),
    )
    return Bounds(Cost(tardiness, makespan), late > 0)
