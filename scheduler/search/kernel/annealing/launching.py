"""The moves that change when lots are launched."""

from scheduler.search.kernel.annealing.edits import UNMOVED, Edit, place, send
from scheduler.search.kernel.annealing.moves import slide_from
from scheduler.search.kernel.annealing.timeline import Timeline, first_step, step_after, step_before
from scheduler.search.kernel.arrays.layout import NEVER, Problem
from scheduler.search.kernel.board.calendars import spell_at, work_until
from scheduler.search.kernel.compiling.jit import called, inlined
from scheduler.search.kernel.compiling.random_numbers import RandomState, below, fraction
from scheduler.search.kernel.rules.assemblies import first_fed
from scheduler.search.kernel.rules.launches import launch_of, rounded_launch, set_launch
from scheduler.search.kernel.rules.materials import next_taker
from scheduler.search.kernel.rules.ovens import is_baked
from scheduler.search.kernel.rules.waits import done, wait_after

# The share of these moves that take a lot across its due time, and how many lots it may pass.
_BY_RATIO, _MOST_PASSED = 0.15, 400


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
    set_launch(problem, board, lot, rounded_launch(problem, launch))
    if edit.gap[task] == UNMOVED:
        place(line, edit, task, line.position[task])
    return True


@called
def relaunch(problem: Problem, line: Timeline, edit: Edit, random: RandomState, lot: int) -> None:
    """Start a lot as late as it can, or once its next step can follow, or just sooner or later."""
    first, timing, kind = first_step(problem, line, lot), line.board.timing, fraction(random)
    start, share = timing[first].start, min(1.0, 1.6 * fraction(random))
    if kind < _BY_RATIO:
        _cross_due_time(problem, line, edit, random, first)
        return
    kind = fraction(random)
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
def _cost_per_work(problem: Problem, line: Timeline, task: int) -> tuple[bool, float]:
    """Whether its order is late, and by Smith's ratio what that, or else being early, costs."""
    lot, work = problem.tasks[task].lot, 1 + line.board.timing[task].work
    order = problem.holdings[lot].ships
    if line.prices[order].end > problem.orders[order].due:
        return True, problem.orders[order].weight / work
    return False, problem.holdings[lot].rate / work


@called
def _cross_due_time(
    problem: Problem, line: Timeline, edit: Edit, random: RandomState, task: int
) -> None:
    """Put an early lot among its machine's late ones, or a late one among the early.

    Lots that are due together do best with the dearest nearest to that time, on either side.
    """
    timing, lot, other = line.board.timing, problem.tasks[task].lot, task
    is_late, work = _cost_per_work(problem, line, task)[0], 1 + timing[task].work
    weight = problem.orders[problem.holdings[lot].ships].weight
    own, gap = (problem.holdings[lot].rate if is_late else weight) / work, -1
    for _ in range(_MOST_PASSED):
        beside = int(timing[other].server_before if is_late else line.server_after[other])
        if beside >= problem.operations or not (is_late or timing[beside].server_before == other):
            break
        is_too, theirs = _cost_per_work(problem, line, beside)
        other = beside
        if is_too != is_late:
            is_dearer = theirs > own
            gap = line.position[other] + (is_dearer != is_late)
            if not is_dearer:
                break
    if gap >= 0:
        send(problem, line, edit, task, gap)
        carry_launches(problem, line, edit, random)


@called
def loosen_launches(problem: Problem, line: Timeline) -> None:
    """A lot that waits for its machine gets a launch a little before that, which moves nothing.

    So it follows when the work ahead of it moves up, yet does not fall far if that leaves.
    """
    board = line.board
    for lot in range(0 if problem.has_vehicles else len(problem.lots)):
        task = line.lot_after[problem.size + lot]
        times = board.timing[task]
        if times.cause == times.server_before and not (
            problem.has_ovens and is_baked(problem, board, task)
        ):
            way = problem.transport[board.timing[problem.size + lot].place][times.place]
            # On a machine with several places, the work ahead may end after this has begun.
            free = min(times.start, board.timing[times.server_before].end)
            launch = free - way - line.state[0].leeway
            set_launch(problem, board, lot, rounded_launch(problem, launch))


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
