"""The moves that change when lots are launched."""

from scheduler.search.kernel.annealing.edits import UNMOVED, Edit, place
from scheduler.search.kernel.annealing.moves import slide_from
from scheduler.search.kernel.annealing.timeline import Timeline, first_step, step_after, step_before
from scheduler.search.kernel.arrays.layout import NEVER, Problem
from scheduler.search.kernel.board.calendars import spell_at, work_until
from scheduler.search.kernel.compiling.jit import called, inlined
from scheduler.search.kernel.compiling.random_numbers import RandomState, below, fraction
from scheduler.search.kernel.rules.assemblies import first_fed
from scheduler.search.kernel.rules.launches import launch_of, set_launch
from scheduler.search.kernel.rules.materials import next_taker
from scheduler.search.kernel.rules.waits import done, wait_after


@called
def _launch_for(problem: Problem, line: Timeline, edit: Edit, lot: int, start: int) -> bool:
    """Launch a lot so that it can start then. False if its launch cannot be changed."""
    task, board = line.lot_after[problem.size + lot], line.board
    if not (problem.holdings[lot].is_new and line.state[0].low <= line.position[task]):
        return False
    if edit.old_launch[lot] == UNMOVED:
        edit.old_launch[lot] = launch_of(problem, board, lot)
        edit.relaunched[edit.counts[0].relaunched] = lot
        edit.counts[0].relaunched += 1
    machine = problem.options[board.choice[first_step(problem, line, lot)]].machine
    launch = start - problem.transport[board.timing[problem.size + lot].place][machine]
    set_launch(problem, board, lot, launch - launch % problem.launch_step)
    if edit.gap[task] == UNMOVED:
        place(line, edit, task, line.position[task])
    return True


@called
def relaunch(problem: Problem, line: Timeline, edit: Edit, random: RandomState, lot: int) -> None:
    """Start a lot as late as it can, or once its next step can follow, or just sooner or later."""
    first, timing, kind = first_step(problem, line, lot), line.board.timing, fraction(random)
    start, share = timing[first].start, min(1.0, 1.6 * fraction(random))
    if kind < 0.35:
        instant = start + int((_latest_start(problem, line, lot) - start) * share)
    elif kind < 0.55 and step_after(problem, line, first) < problem.size:
        waited = timing[step_after(problem, line, first)].start - done(problem, line.board, first)
        instant = start + int(waited * share)
    else:
        shift = 1 + int((timing[first].work + 1) * 0.03 * 1000.0 ** fraction(random))
        shift *= 2 * below(random, 2) - 1
        if kind > 0.9:
            _shift_block(problem, line, edit, first, shift)
            return
        instant = start + shift
    if _launch_for(problem, line, edit, lot, instant) and below(random, 4):
        task = int(line.lot_after[problem.size + lot])
        slide_from(problem, line, edit, task, instant, instant < start)


@inlined
def _latest_start(problem: Problem, line: Timeline, lot: int) -> int:
    """With the shop to itself, and in time for its due time or for what it goes into."""
    board, order = line.board, problem.lots[lot].order
    task, record = int(line.lot_before[problem.size + lot]), problem.orders[order]
    limit, user = record.due - record.margin, problem.size
    if problem.has_parts:
        user = first_fed(problem, board, lot)
    if problem.has_stock:
        user = min(user, next_taker(problem, board, lot, line.position[task]))
    if user < problem.size:
        limit = min(limit, board.timing[line.order[user]].start)
    elif record.due == NEVER:
        limit = line.prices[problem.holdings[lot].ships].end
    while task < problem.size:
        times, before = board.timing[task], step_before(problem, line, task)
        first, stop = (
            problem.machines[times.place].spells_from,
            problem.machines[times.place].spells_to,
        )
        limit = max(0, limit - wait_after(problem, board, task))
        spell = spell_at(problem.spells, first, stop, limit)
        if limit <= problem.spells[spell].opens and spell > first:
            spell, limit = spell - 1, problem.spells[spell - 1].closes
        limit = work_until(
            problem.spells, first, spell, limit, problem.options[times.choice].duration
        )
        if before < problem.size:
            limit -= problem.transport[board.timing[before].place][times.place]
        task = before
    return int(limit)


@called
def _shift_block(problem: Problem, line: Timeline, edit: Edit, task: int, shift: int) -> None:
    """Shift the launch that a task waits for in the end, and so all that follows without a gap."""
    timing = line.board.timing
    while (
        timing[task].cause < problem.size
        and line.position[timing[task].cause] < line.position[task]
    ):
        task = int(timing[task].cause)
    lot = problem.tasks[task].lot
    if line.lot_before[task] >= problem.size and edit.gap[task] == UNMOVED:
        _launch_for(problem, line, edit, lot, timing[first_step(problem, line, lot)].start + shift)


@called
def carry_launches(problem: Problem, line: Timeline, edit: Edit, random: RandomState) -> None:
    """After another move: a lot whose first step has a new place gets a launch that suits it."""
    timing, size = line.board.timing, problem.size
    for index in range(edit.counts[0].moved):
        task = int(edit.moved[index])
        lot, gap = problem.tasks[task].lot, edit.gap[task]
        if task >= problem.operations or step_before(problem, line, task) < size:
            continue
        if edit.old_launch[lot] != UNMOVED or 0 <= gap - line.position[task] <= 1:
            continue
        own, follower = timing[task], int(line.server_after[task])
        is_held_up = follower < problem.operations and timing[follower].cause == task
        if is_held_up and own.cause >= size and step_before(problem, line, follower) >= size:
            # What stood behind it would else fall back to a launch that it has not needed.
            there = timing[follower].start if below(random, 2) else own.start
            _launch_for(problem, line, edit, problem.tasks[follower].lot, there)
        elif own.cause < size and gap > line.position[task] and below(random, 2):
            _shift_block(problem, line, edit, own.cause, own.work)
        there = timing[line.order[min(gap, size - 1)]].start
        if gap < line.position[task]:
            makes_room = below(random, 2)
            _launch_for(problem, line, edit, lot, there - own.work * makes_room)
            if makes_room:
                _shift_block(problem, line, edit, int(line.order[gap]), -own.work)
        elif below(random, 2):
            _launch_for(problem, line, edit, lot, there - own.work)
