"""When one task starts and ends, given all that came before it in the list.

This is where the rules meet. `before` is the lot's previous task or its sentinel.
"""

from scheduler.search.kernel.arrays.layout import NEVER, Problem
from scheduler.search.kernel.board.board import Board
from scheduler.search.kernel.board.calendars import next_open, work_from
from scheduler.search.kernel.board.margins import margin_after
from scheduler.search.kernel.compiling.jit import inlined
from scheduler.search.kernel.crews.diaries import enter
from scheduler.search.kernel.rules.assemblies import parts_done
from scheduler.search.kernel.rules.changeovers import changeover, free_for
from scheduler.search.kernel.rules.magazines import tool_time
from scheduler.search.kernel.rules.materials import stock_ready, take_stock
from scheduler.search.kernel.rules.ovens import has_joined, join_load
from scheduler.search.kernel.rules.pallets import pallets_free, pass_pallets
from scheduler.search.kernel.rules.people import keep_turn, take_crew
from scheduler.search.kernel.rules.resources import take_units, units_free
from scheduler.search.kernel.rules.transport import book_trip, take_vehicle
from scheduler.search.kernel.timing.detailed import soonest_crew, time_in_detail

ALWAYS = -1
# The rules that `time_operation` holds by itself. Any other takes the problem to `detailed.py`.
SUPPORTS = frozenset({"changeovers", "transport", "assemblies", "resources", "pallets"})
SUPPORTS |= {"materials", "launches", "margins", "fallback", "magazines"}
# These look ahead, so they are no part of the timing of one task: see `settling`.
SETTLED = frozenset({"buffers", "max_waits"})
SUPPORTS |= SETTLED


@inlined
def time_operation(problem: Problem, board: Board, option: int, before: int, is_first: bool) -> int:
    """Time an operation on the option's machine, and return its end, or NEVER if it cannot run.

    Nothing is booked, so a caller may try several options.
    """
    if problem.has_rules:
        return time_in_detail(problem, board, option, before, is_first, False)
    chosen, timing = problem.options[option], board.timing
    task, machine = chosen.operation, chosen.machine
    ready = free_for(problem, board, before, machine) + margin_after(problem, board, before)
    ready, cause = ready + problem.transport[timing[before].place][machine], before
    if problem.has_parts:
        ready, cause = parts_done(problem, board, task, ready, cause)
    if problem.has_resources:
        ready, cause = units_free(problem, board, chosen.needs_from, chosen.needs_to, ready, cause)
    if problem.has_pallets and is_first:
        ready, cause = pallets_free(problem, board, problem.tasks[task].lot, ready, cause)
        if ready >= NEVER:
            return NEVER
    if problem.has_stock:
        ready, cause = stock_ready(problem, board, task, board.position[task], 0, ready, cause)
        if ready >= NEVER:
            return NEVER
    last = board.last[machine]
    free, spell, change = timing[last].end, timing[last].spell, 0
    if problem.has_changeovers:
        change = changeover(problem, board, last, option)
    if problem.has_magazines:
        change += tool_time(problem, board, last, option)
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
def _time_listed(
    problem: Problem, board: Board, task: int, before: int, is_first: bool, is_later_than: int
) -> int:
    """It looks for another crew if its own makes it end later than the given instant."""
    option = board.choice[task]
    detail, times = problem.details[option], board.timing[task]
    if problem.has_ovens and detail.room > 0:
        last = board.last[problem.options[option].machine]
        if board.timing[last].mates > 0:
            join_load(problem, board, task, last)
            return int(times.end)
        option = board.choice[task] = detail.twin if detail.joins else option
    end = time_in_detail(problem, board, option, before, is_first, True)
    has_choice = detail.crews_to > detail.crews_from + 1 and detail.room == 0
    has_choice &= not problem.has_diaries
    if has_choice and is_later_than < end < NEVER:
        board.choice[task] = best = soonest_crew(problem, board, option)
        if best != option:
            return time_in_detail(problem, board, best, before, is_first, True)
    return end


@inlined
def book(
    problem: Problem,
    board: Board,
    task: int,
    before: int,
    is_first: bool,
    is_last: bool,
    choose_after: int,
) -> bool:
    """Time a task and take what it needs. False if it cannot run here in the list.

    If it would end after `choose_after`, it takes the crew that suits it best, and not the one
    that it had. So does a trip with its vehicle, if that is ALWAYS.
    """
    if problem.has_vehicles and task >= problem.operations:
        book_trip(problem, board, task, before, choose_after == ALWAYS)
        return True
    if problem.has_rules:
        end = _time_listed(problem, board, task, before, is_first, choose_after)
    else:
        end = time_operation(problem, board, board.choice[task], before, is_first)
    if end == NEVER:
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
    if problem.has_rules:
        take_crew(problem, board, task)
        if problem.has_diaries and not has_joined(problem, board, task):
            enter(problem, board, task)
    elif problem.has_resources:
        take_units(problem, board, task)
    if problem.has_stock:
        take_stock(problem, board, task)
    if problem.has_pallets and (is_first or is_last):
        pass_pallets(problem, board, task, is_first, is_last)
        lot = problem.lots[problem.tasks[task].lot]
        if problem.has_crews and problem.is_in_turn and is_first and not lot.holding:
            for need in range(lot.needs_from, lot.needs_to):
                keep_turn(problem, board, problem.needs[need], board.timing[task].start, task)
