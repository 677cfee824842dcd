"""Longest waits: where a lot would wait too long, its step before starts later.

The list is then timed again from there. If that gains nothing, other work lies between the two
steps and moves with the first. They are then *tied*: the second is listed right behind the first. A
wait that cannot be kept even so is *lost*, and has a price above any tardiness.
"""

from scheduler.search.kernel.annealing.timeline import Timeline, step_after, step_before
from scheduler.search.kernel.arrays.layout import FAR, NEVER, Problem
from scheduler.search.kernel.board.calendars import spell_at, work_until, worked_by
from scheduler.search.kernel.compiling.jit import called, inlined
from scheduler.search.kernel.crews.diaries import begin_trial
from scheduler.search.kernel.settling.cell import STRIDE, Cell

# Tries that leave a wait as long as it was, before two steps are tied, and before it is lost.
# A night or a weekend can undo several in a row.
_STRIKES_TO_TIE, _STRIKES_TO_LOSE, _MOST_TRIES = 2, 25, 120


@called
def save(problem: Problem, line: Timeline, cell: Cell, mark: int) -> None:
    cell.listed_marks[mark] = cell.state[0].listed
    for machine in range(len(problem.machines)):
        cell.last_marks[mark][machine] = line.board.last[machine]
        cell.occupant_marks[mark][machine] = cell.occupants[machine]
    for unit in range(len(problem.units)):
        cell.unit_marks[mark][unit] = line.board.units[unit]
    for place in range(len(cell.places)):
        cell.place_marks[mark][place] = cell.places[place]


@inlined
def _restore(problem: Problem, line: Timeline, cell: Cell, mark: int) -> None:
    state, board = cell.state[0], line.board
    for position in range(cell.listed_marks[mark], state.listed):
        line.position[line.order[position]], line.order[position] = problem.size, -1
    state.listed = cell.listed_marks[mark]
    for machine in range(len(problem.machines)):
        last = board.last[machine] = cell.last_marks[mark][machine]
        occupant = cell.occupants[machine] = cell.occupant_marks[mark][machine]
        if occupant >= 0:
            board.timing[occupant].end = cell.stays[occupant].end
            board.timing[last].end = cell.stays[last].end
            stay = cell.stays[step_after(problem, line, occupant)]
            stay.leaves, stay.place = -1, 0
    for unit in range(len(problem.units)):
        board.units[unit] = cell.unit_marks[mark][unit]
    for place in range(len(cell.places)):
        cell.places[place] = cell.place_marks[mark][place]
    if problem.has_diaries:
        begin_trial(board)


@inlined
def excess_wait(problem: Problem, line: Timeline, cell: Cell, task: int, is_aim: bool) -> int:
    """By how much an operation starts too long after the step before, or later than is aimed at."""
    before, start = step_before(problem, line, task), line.board.timing[task].start
    if before >= problem.size:
        return int(start - problem.whereabouts[before - problem.size].deadline)
    passage = problem.passages[line.board.choice[before]]
    return int(start - cell.stays[before].end - (passage.aim if is_aim else passage.max_wait))


@inlined
def _start_to_end_at(problem: Problem, line: Timeline, cell: Cell, task: int, end: int) -> int:
    """The earliest start from which a task ends no sooner than this, in the hours that it has."""
    times, spells = line.board.timing[task], problem.spells
    first, stop = problem.machines[times.place].spells_from, problem.machines[times.place].spells_to
    if problem.has_rules:
        first, stop = problem.details[times.choice].run_from, problem.details[times.choice].run_to
    spell = spell_at(spells, first, stop, end - 1)
    work = worked_by(spells, first, stop, cell.stays[task].end)
    work -= worked_by(spells, first, stop, times.start)
    start = work_until(spells, first, spell, max(end, spells[spell].opens + (work > 0)), work)
    if problem.has_diaries:
        # Its people's hours are not known beforehand, so a leap could pass the best start.
        start = min(start, times.start + end - cell.stays[task].end)
    return int(max(times.start + 1, start))


@called
def put_off(problem: Problem, line: Timeline, cell: Cell, task: int) -> int:
    """If an operation has waited too long, mend that and return the wish to go on from. Else -1."""
    before = step_before(problem, line, task)
    if before >= problem.size or cell.delays[before].is_lost:
        return -1
    delay = cell.delays[before]
    excess = excess_wait(problem, line, cell, task, not delay.strikes and not delay.is_tied)
    if excess <= 0:
        return -1
    is_struck = excess >= delay.excess
    delay.tries, delay.strikes, delay.excess = delay.tries + 1, delay.strikes + is_struck, excess
    is_hopeless = delay.strikes > _STRIKES_TO_LOSE or delay.tries > _MOST_TRIES
    is_hopeless |= line.board.timing[task].start >= FAR
    is_tying = not delay.is_tied and (delay.strikes >= _STRIKES_TO_TIE or is_hopeless)
    first = before
    if is_tying or is_hopeless:
        delay.is_tied, delay.is_lost = delay.is_tied or is_tying, not is_tying
        delay.tries, delay.strikes, delay.excess = 0, 0, NEVER
        # All that was put off along with it starts afresh.
        earlier = step_before(problem, line, first)
        while earlier < problem.size and problem.passages[line.board.choice[earlier]].aim < NEVER:
            first, earlier = earlier, step_before(problem, line, earlier)
        for position in range(line.position[first], cell.state[0].listed):
            other = line.order[position]
            if other < problem.operations:
                problem.tasks[other].earliest = cell.delays[other].earliest
                cell.delays[other].excess = NEVER
    else:
        end = cell.stays[before].end + excess
        problem.tasks[before].earliest = _start_to_end_at(problem, line, cell, before, end)
    mark = cell.stays[first].listed_at // STRIDE
    _restore(problem, line, cell, mark)
    return int(mark * STRIDE)
