"""Capacity: a machine's places are timed as the units of a resource that each of its options needs.

`arrays/resources.py` adds that resource, so the rule has no timing of its own.
"""

from scheduler.search.kernel.arrays.layout import ONE_AT_A_TIME, Problem
from scheduler.search.kernel.arrays.work_left import WorkLeft
from scheduler.search.kernel.compiling.jit import inlined


def binds(left: WorkLeft) -> bool:
    return any(left.shop.machine[way.alternative.machine].capacity != 1 for way in left.ways)


@inlined
def works_in_turn(problem: Problem, machine: int) -> bool:
    """Whether an operation has to wait for the one before it on its machine."""
    return bool(problem.machines[machine].pool == ONE_AT_A_TIME)
