"""Resources: an operation holds a unit of each that it needs, and a lot its pallets throughout.

A resource's units are alike, so they are kept in the order in which they come free.
"""

from scheduler.search.kernel.arrays.layout import NEVER, Problem
from scheduler.search.kernel.compiling.jit import inlined
from scheduler.search.kernel.timing.board import Board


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
    times = board.timing[task]
    chosen = problem.options[times.choice]
    for need in range(chosen.needs_from, chosen.needs_to):
        take_unit(problem, board, problem.needs[need], times.start, times.end, task)


@inlined
def pallets_free(
    problem: Problem, board: Board, lot: int, ready: int, cause: int
) -> tuple[int, int]:
    """For a lot's first operation. NEVER if every pallet is on an unfinished lot."""
    record = problem.lots[lot]
    stop = record.needs_from if record.holding else record.needs_to
    return units_free(problem, board, record.needs_from, stop, ready, cause)


@inlined
def pass_pallets(problem: Problem, board: Board, task: int, is_first: bool, is_last: bool) -> None:
    lot, times = problem.lots[problem.tasks[task].lot], board.timing[task]
    for need in range(lot.needs_from, lot.needs_to):
        resource = problem.needs[need]
        if is_first and not lot.holding:
            take_unit(problem, board, resource, times.start, NEVER, problem.nothing)
        if is_last:
            index, first = (
                problem.resources[resource].units_to - 1,
                problem.resources[resource].units_from,
            )
            while index > first and board.units[index - 1].free > times.end:
                board.units[index] = board.units[index - 1]
                index -= 1
            board.units[index].free, board.units[index].task = times.end, task
