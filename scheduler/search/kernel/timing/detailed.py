"""When an operation starts and ends under the rules that `booking.py` leaves to this module."""

from scheduler.search.kernel.arrays.layout import FAR, NEVER, Problem
from scheduler.search.kernel.board.board import Board
from scheduler.search.kernel.board.calendars import (
    next_open,
    spell_at,
    work_from,
    work_in,
    worked_by,
)
from scheduler.search.kernel.board.margins import margin_after
from scheduler.search.kernel.compiling.jit import called, inlined
from scheduler.search.kernel.crews.diaries import first_unused
from scheduler.search.kernel.crews.fitting import with_one_crew
from scheduler.search.kernel.rules.assemblies import parts_done
from scheduler.search.kernel.rules.capacity import works_in_turn
from scheduler.search.kernel.rules.changeovers import changeover, free_for
from scheduler.search.kernel.rules.handover import with_reliefs
from scheduler.search.kernel.rules.magazines import tool_time
from scheduler.search.kernel.rules.materials import stock_ready
from scheduler.search.kernel.rules.ovens import mate_at
from scheduler.search.kernel.rules.pallets import pallets_free
from scheduler.search.kernel.rules.people import crew_comes_from, crew_free
from scheduler.search.kernel.rules.transfers import batch_count, fed_in_time, first_leaves
from scheduler.search.kernel.rules.unbroken import unbroken_start
from scheduler.search.kernel.rules.waits import wait_after


@inlined
def _lot_ready(
    problem: Problem, board: Board, option: int, before: int, setup: int
) -> tuple[int, int]:
    """When an operation can start for all that its lot cares, and the task that this is due to."""
    chosen = problem.options[option]
    way = problem.transport[board.timing[before].place][chosen.machine]
    way += margin_after(problem, board, before)
    if problem.has_batches and batch_count(problem, board, before) > 1:
        ready = fed_in_time(problem, board, before, problem.details[option], setup, way)
    else:
        ready = free_for(problem, board, before, chosen.machine) + way
        ready += wait_after(problem, board, before)
    ready = max(ready, problem.tasks[chosen.operation].earliest)
    if problem.has_parts:
        return parts_done(problem, board, chosen.operation, ready, before)
    return ready, before


@inlined
def _left_to_setters(problem: Problem, board: Board, option: int, last: int, work: int) -> int:
    """What is left of a changeover that may have been begun under the old plan."""
    first, stop = problem.details[option].change_from, problem.details[option].change_to
    since = free_for(problem, board, last, problem.options[option].family)
    free, spells = board.timing[last].end, problem.spells
    if since < free:
        work -= worked_by(spells, first, stop, free) - worked_by(spells, first, stop, since)
    return max(0, work)


@called
def _change_over(
    problem: Problem, board: Board, option: int, last: int, work: int
) -> tuple[int, int]:
    """When the machine is changed over, and the task that this had to wait for."""
    detail, times = problem.details[option], board.timing[problem.options[option].operation]
    first, stop, spells = detail.change_from, detail.change_to, problem.spells
    if not detail.has_setters:
        since = free_for(problem, board, last, problem.options[option].family)
        return work_in(spells, first, stop, since, work)[1], last
    free, work = board.timing[last].end, _left_to_setters(problem, board, option, last, work)
    if not work or _is_open(problem, option):
        return int(free), last
    free, cause = crew_free(problem, board, option, True, False, free, last)
    times.taken, free = work_in(spells, first, stop, free, work)
    times.is_early = True
    return free, cause


@inlined
def _is_open(problem: Problem, option: int) -> bool:
    if problem.has_diaries:
        return bool(problem.details[option].posts_to > problem.details[option].posts_from)
    return False


@called
def _run_with_open_crew(
    problem: Problem, board: Board, option: int, since: int, change: int, setup: int, work: int
) -> bool:
    """As `_run`. The setters' part of the changeover is still to be done."""
    last = board.last[problem.options[option].machine]
    if change and problem.details[option].has_setters:
        change = _left_to_setters(problem, board, option, last, change)
    else:
        change = 0
    free = board.timing[last].end if change else since
    if problem.details[option].hands_over:
        return with_reliefs(problem, board, option, since, free, change, setup, work)
    return with_one_crew(problem, board, option, since, free, change, setup, work)


@inlined
def _run(problem: Problem, board: Board, option: int, since: int, setup: int, work: int) -> None:
    """Set the start and the ends of setup and run, in the hours that its crew shares."""
    detail, times = problem.details[option], board.timing[problem.options[option].operation]
    spells, first, stop = problem.spells, detail.run_from, detail.run_to
    since = unbroken_start(spells, detail, since, setup, work)
    if setup and detail.setup_from != first:
        times.start, times.set_up = work_in(
            spells, detail.setup_from, detail.setup_to, since, setup
        )
        times.end = times.set_up
        if work > setup:
            times.end = work_in(spells, first, stop, times.set_up, work - setup)[1]
    else:
        start, spell = next_open(spells, spell_at(spells, first, stop, since), since)
        times.start, times.set_up = start, work_from(spells, spell, start, setup)[0]
        times.end = work_from(spells, spell, start, work)[0]


@called
def time_in_detail(
    problem: Problem, board: Board, option: int, before: int, is_first: bool, is_listed: bool
) -> int:
    """As `time_operation`. One that `is_listed` and begins a load waits for all that join it."""
    chosen, detail, timing = problem.options[option], problem.details[option], board.timing
    task, machine = chosen.operation, problem.machines[chosen.machine]
    times, last = timing[task], board.last[chosen.machine]
    again = chosen.setup_again * (last < problem.size)
    setup, duration = detail.setup + again, chosen.duration + again
    ready, cause = _lot_ready(problem, board, option, before, setup)
    mates, filled, position = 0, detail.pieces, board.position[task]
    if problem.has_stock:
        ready, cause = stock_ready(problem, board, task, position, 0, ready, cause)
    while problem.has_ovens and is_listed and detail.room > 0:
        mate = mate_at(problem, board, option, position, position + mates + 1, filled)
        if mate < 0:
            break
        own = board.choice[mate]
        comes, reason = _lot_ready(problem, board, own, board.lot_before[mate], 0)
        if problem.has_stock:
            comes, reason = stock_ready(problem, board, mate, position, mates + 1, comes, reason)
        ready, cause = max(ready, comes), reason if comes > ready else cause
        duration = max(duration, problem.options[own].duration)
        mates, filled = mates + 1, filled + problem.details[own].pieces
    if problem.has_pallets and is_first:
        ready, cause = pallets_free(problem, board, problem.tasks[task].lot, ready, cause)
    if ready >= NEVER:
        return NEVER
    change, times.is_early = 0, False
    if works_in_turn(problem, chosen.machine):
        free, holder = timing[last].end, last
        change = changeover(problem, board, last, option) if problem.has_changeovers else 0
        if problem.has_magazines:
            change += tool_time(problem, board, last, option)
        if change:
            free, holder = _change_over(problem, board, option, last, change)
        ready, cause = max(ready, free), holder if free >= ready else cause
    times.ready, times.crew_before = ready, crew_comes_from(problem, board, option)
    ready, cause = crew_free(problem, board, option, setup > 0, True, ready, cause)
    times.cause = cause
    if problem.has_diaries:
        times.entries_from = times.entries_to = first_unused(board)
    if not _is_open(problem, option):
        _run(problem, board, option, ready, setup, duration)
    elif problem.has_diaries and not _run_with_open_crew(
        problem, board, option, ready, change, setup, duration
    ):
        return NEVER
    first, stop = machine.spells_from, machine.spells_to
    times.spell = spell_at(problem.spells, first, stop, times.end - (duration > 0))
    times.work, times.mates = change + duration, mates
    times.taken = times.taken if times.is_early else times.start
    times.place, times.family, times.kind = chosen.machine, chosen.family, chosen.kind
    times.server_before, times.choice = last, option
    return int(times.end)


@called
def soonest_crew(problem: Problem, board: Board, option: int) -> int:
    """Of this option's fellows on its machine, one that should end first. It must be timed."""
    own, spells = problem.details[option], problem.spells
    times = board.timing[problem.options[option].operation]
    best, soonest = option, times.end
    for other in range(own.crews_from, own.crews_to):
        detail, duration = problem.details[other], problem.options[other].duration
        if times.ready + duration >= soonest:
            break
        since = crew_free(problem, board, other, detail.setup > 0, True, times.ready, 0)[0]
        if other != option and since + duration < soonest:
            if detail.has_setters and detail.setup:
                since = work_in(spells, detail.setup_from, detail.setup_to, since, detail.setup)[1]
                duration -= detail.setup
            end = work_in(spells, detail.run_from, detail.run_to, since, duration)[1]
            best, soonest = other if end < soonest else best, min(end, soonest)
    return best


@inlined
def crew_cannot_end_by(
    problem: Problem, board: Board, option: int, before: int, instant: int
) -> bool:
    """A quick test that spares most crews a full timing. It may miss some that cannot."""
    chosen, detail = problem.options[option], problem.details[option]
    since = first_leaves(problem, board, before)
    if works_in_turn(problem, chosen.machine):
        since = max(since, board.timing[board.last[chosen.machine]].end)
    since = crew_free(problem, board, option, detail.setup > 0, True, since, 0)[0]
    if since + chosen.duration > instant:
        return True
    if detail.setup:
        opens = spell_at(problem.spells, detail.setup_from, detail.setup_to, min(since, FAR))
        since = max(since, problem.spells[opens].opens)
    return bool(since + chosen.duration > instant)
