"""Transfer batches: a step starts when it will find each batch there as it needs it."""

from typing import Any

from scheduler.search.kernel.arrays.layout import RUNS, Problem
from scheduler.search.kernel.arrays.work_left import WorkLeft
from scheduler.search.kernel.board.board import Board
from scheduler.search.kernel.board.calendars import when_worked, work_in, worked_by
from scheduler.search.kernel.compiling.jit import called, inlined
from scheduler.search.kernel.crews.hours import crew_finish
from scheduler.search.kernel.rules.waits import done


def binds(left: WorkLeft) -> bool:
    is_under_way = any(state.batches for state in left.states)
    return is_under_way or any(way.alternative.transfer for way in left.ways)


@inlined
def batch_count(problem: Problem, board: Board, before: int) -> int:
    """In how many batches a lot leaves a task or its sentinel."""
    if before < problem.operations:
        return int(problem.details[board.timing[before].choice].batches)
    if before < problem.size:
        return 1
    feed = problem.feeds[before - problem.size]
    return int(feed.leave_to - feed.leave_from)


@called
def _leaves(problem: Problem, board: Board, before: int, batch: int, is_exact: bool) -> int:
    """Only a task that the present trial has passed has its entries in the diaries."""
    if before >= problem.size:
        return int(problem.leave[problem.feeds[before - problem.size].leave_from + batch])
    times = board.timing[before]
    source, made = problem.details[times.choice], times.end
    if batch + 1 < source.batches:
        work = -(-(batch + 1) * source.transfer // source.per_cycle) * source.cycle
        made = times.set_up
        if work:
            made = work_in(problem.spells, source.run_from, source.run_to, made, work)[1]
        if problem.has_diaries and is_exact and times.entries_to > times.entries_from:
            machine = problem.machines[times.place]
            made = crew_finish(
                problem, board, times.entries_from, machine, times.set_up, work, RUNS
            )
    return int(min(made, times.end) + source.wait)


@inlined
def first_leaves(problem: Problem, board: Board, before: int) -> int:
    """When the first piece of a lot is free to go on. With an open crew it may be later."""
    if problem.has_batches and batch_count(problem, board, before) > 1:
        return _leaves(problem, board, before, 0, False)
    return done(problem, board, before)


@called
def fed_in_time(
    problem: Problem, board: Board, before: int, target: Any, setup: int, way: int
) -> int:
    """The first start for the option whose details are `target`, with batches `way` on the road."""
    spells, count = problem.spells, batch_count(problem, board, before)
    if not target.takes_batches:
        return _leaves(problem, board, before, count - 1, True) + way
    if before < problem.size:
        size = problem.details[board.timing[before].choice].good_batch
    else:
        size = problem.feeds[before - problem.size].batch
    least = 0
    for batch in range(1, count):
        arrives = _leaves(problem, board, before, batch, True) + way
        ahead = int(min(batch * size + 1e-6, target.pieces - 1e-6))
        needed = setup + ahead // target.per_cycle * target.cycle
        least = max(least, worked_by(spells, target.run_from, target.run_to, arrives) - needed)
    first = _leaves(problem, board, before, 0, True) + way
    return max(first, when_worked(spells, target.run_from, target.run_to, least) if least else 0)
