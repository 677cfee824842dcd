"""Resources: an operation holds a unit of each that it needs.

A resource's units are alike, so they are kept in the order in which they come free.
"""

from scheduler.search.kernel.arrays.layout import Problem
from scheduler.search.kernel.arrays.work_left import WorkLeft
from scheduler.search.kernel.board.board import Board
from scheduler.search.kernel.compiling.jit import inlined


def binds(left: WorkLeft) -> bool:
    return any(left.shop.demands(way.alternative.crew) for way in left.ways)


@inlined
def units_free(
    problem: Problem, board: Board, first: int, stop: int, ready: int, cause: int
) -> tuple[int, int]:
    """When these needs can all be met, from `ready` on, and the last task that is waited for."""
    for need in range(first, stop):
        unit = board.units[problem.resources[problem.needs[need]].units_from]
        cause = unit.task if unit.free > ready else cause
        ready = max(ready, unit.free)
    return ready, cause


@inlined
def take_unit(
    problem: Problem, board: Board, resource: int, since: int, until: int, task: int
) -> None:
    """Take the unit that came free last, which leaves the others to earlier work (best fit)."""
    units, record = board.units, problem.resources[resource]
    index, last = record.units_from, record.units_to - 1
    while index < last and units[index + 1].free <= since:
        index += 1
    while index < last and units[index + 1].free < until:
        units[index] = units[index + 1]
        index += 1
    units[index].free, units[index].task = until, task


@inlined
def take_units(problem: Problem, board: Board, task: int) -> None:
    """Mark a unit of each resource of a timed operation as busy."""
    times = board.timing[task]
    chosen = problem.options[times.choice]
    for need in range(chosen.needs_from, chosen.needs_to):
        take_unit(problem, board, problem.needs[need], times.start, times.end, task)
