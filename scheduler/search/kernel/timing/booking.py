"""When one task starts and ends, given all that came before it in the list.

This is where the rules meet. `before` is the lot's previous task or its sentinel.
"""

from scheduler.search.kernel.arrays.layout import NEVER, Problem
from scheduler.search.kernel.compiling.jit import inlined
from scheduler.search.kernel.timing.board import Board
from scheduler.search.kernel.timing.calendars import next_open, work_from
from scheduler.search.kernel.timing.changeovers import changeover, free_for
from scheduler.search.kernel.timing.margins import margin_after
from scheduler.search.kernel.timing.resources import (
    pallets_free,
    pass_pallets,
    take_units,
    units_free,
)
from scheduler.search.kernel.timing.vehicles import book_trip, take_vehicle


@inlined
def time_operation(problem: Problem, board: Board, option: int, before: int, is_first: bool) -> int:
    """Time an operation on the option's machine, and return its end, or NEVER if it cannot run.

    Nothing is booked, so a caller may try several options.
    """
    chosen, timing = problem.options[option], board.timing
    task, machine = chosen.operation, chosen.machine
    ready = free_for(problem, board, before, machine) + margin_after(problem, board, before)
    ready, cause = ready + problem.transport[timing[before].place][machine], before
    if problem.has_resources:
        ready, cause = units_free(problem, board, chosen.needs_from, chosen.needs_to, ready, cause)
    if problem.has_pallets and is_first:
        ready, cause = pallets_free(problem, board, problem.tasks[task].lot, ready, cause)
        if ready >= NEVER:
            return NEVER
    last = board.last[machine]
    free, spell, change = timing[last].end, timing[last].spell, 0
    if problem.has_changeovers:
        change = changeover(problem, board, last, option)
        if change:
            free = free_for(problem, board, last, chosen.family)
            free, spell = next_open(problem.spells, spell, free)
            free, spell = work_from(problem.spells, spell, free, change)
    start, spell = next_open(problem.spells, spell, max(free, ready, problem.tasks[task].earliest))
    duration = chosen.duration + chosen.setup_again * (last < problem.size)
    end, spell = work_from(problem.spells, spell, start, duration)
    times = timing[task]
    times.start, times.end, times.spell, times.work = start, end, spell, change + duration
    times.place, times.family, times.kind = machine, chosen.family, chosen.kind
    times.cause, times.server_before, times.choice = last if free >= ready else cause, last, option
    return end


@inlined
def book(
    problem: Problem,
    board: Board,
    task: int,
    before: int,
    is_first: bool,
    is_last: bool,
    may_choose: bool,
) -> bool:
    """Time a task and take what it needs. False if it cannot run here in the list.

    With `may_choose`, it takes the vehicle that suits it best, and not the one that it had.
    """
    if problem.has_vehicles and task >= problem.operations:
        book_trip(problem, board, task, before, may_choose)
        return True
    if time_operation(problem, board, board.choice[task], before, is_first) == NEVER:
        return False
    take(problem, board, task, is_first, is_last)
    return True


@inlined
def take(problem: Problem, board: Board, task: int, is_first: bool, is_last: bool) -> None:
    """Put a task that is timed on the board."""
    if problem.has_vehicles and task >= problem.operations:
        take_vehicle(board, task)
        return
    board.last[board.timing[task].place] = task
    if problem.has_resources:
        take_units(problem, board, task)
    if problem.has_pallets and (is_first or is_last):
        pass_pallets(problem, board, task, is_first, is_last)
