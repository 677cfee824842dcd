"""An edit of a timeline: tasks that go to new places in the list, and new choices for them.

A *gap* is a place between tasks: gap g lies just before the task now at position g.
"""

import numpy as np

from scheduler.search.kernel.annealing.retiming import uproot
from scheduler.search.kernel.annealing.timeline import Timeline, first_step, join, touch
from scheduler.search.kernel.arrays.layout import Array, Problem, record, scalars
from scheduler.search.kernel.compiling.bundles import Bundle, bundle
from scheduler.search.kernel.compiling.jit import called, inlined
from scheduler.search.kernel.rules.assemblies import last_of_part
from scheduler.search.kernel.rules.launches import set_launch
from scheduler.search.kernel.rules.ovens import has_joined
from scheduler.search.kernel.rules.pallets import Pallets, admit, new_pallets

UNMOVED = -1
# How many tasks move, the positions that change, and the step that was relinked, if any, and how
# many lots have a new launch.
COUNTS = record(moved="i8", first="i8", stop="i8", step="i8", step_after="i8", relaunched="i8")


@bundle
class Edit(Bundle):
    counts: Array
    moved: Array
    gap: Array  # per task, or UNMOVED
    old_choice: Array
    relaunched: Array
    old_launch: Array  # per lot, or UNMOVED
    pallets: Pallets


def new_edit(problem: Problem, line: Timeline) -> Edit:
    tasks = len(problem.tasks)
    counts = scalars(COUNTS)
    counts["step"], counts["first"] = UNMOVED, problem.size
    return Edit(
        counts=counts,
        moved=np.zeros(tasks, np.int32),
        gap=np.full(tasks, UNMOVED, np.int32),
        old_choice=np.zeros(tasks, np.int32),
        relaunched=np.zeros(len(problem.lots), np.int32),
        old_launch=np.full(len(problem.lots), UNMOVED, np.int64),
        pallets=new_pallets(problem, line.order),
    )


@inlined
def place(line: Timeline, edit: Edit, task: int, gap: int) -> None:
    if edit.gap[task] == UNMOVED:
        edit.moved[edit.counts[0].moved] = task
        edit.counts[0].moved += 1
        edit.old_choice[task] = line.board.choice[task]
    edit.gap[task] = gap


@inlined
def gap_of(line: Timeline, edit: Edit, task: int) -> int:
    """Twice a task's place in the list to be, so that gaps and positions compare."""
    gap = edit.gap[task]
    return int(2 * line.position[task] + 1 if gap == UNMOVED else 2 * gap)


@called
def send(problem: Problem, line: Timeline, edit: Edit, task: int, gap: int) -> None:
    """Move a task to a gap, along with all that it may not pass. No gap splits a load."""
    state = line.state[0]
    gap = min(max(gap, state.low), state.high)
    if not state.low <= line.position[task] < state.high:
        return
    if problem.has_ovens:
        while state.low < gap < state.high and has_joined(problem, line.board, line.order[gap]):
            gap -= 1
    index = edit.counts[0].moved
    _send_with_lot(problem, line, edit, task, gap)
    if problem.has_parts:
        _bring_kin(problem, line, edit, task, gap)
        while index < edit.counts[0].moved:
            _bring_kin(problem, line, edit, edit.moved[index], gap)
            index += 1


@called
def _bring_kin(problem: Problem, line: Timeline, edit: Edit, task: int, gap: int) -> None:
    """Keep a task that went to a gap behind its parts, and ahead of its assemblies."""
    if task >= problem.operations:
        return
    for index in range(problem.joins[task].parts_from, problem.joins[task].parts_to):
        last = last_of_part(problem, line.board, index)
        if gap_of(line, edit, last) > 2 * gap:
            _send_with_lot(problem, line, edit, last, gap)
    feed = problem.feeds[problem.tasks[task].lot]
    for index in range(feed.fed_from, feed.fed_to if line.lot_after[task] >= problem.size else 0):
        if gap_of(line, edit, problem.fed[index]) < 2 * gap:
            _send_with_lot(problem, line, edit, problem.fed[index], gap)


@inlined
def _send_with_lot(problem: Problem, line: Timeline, edit: Edit, task: int, gap: int) -> None:
    place(line, edit, task, gap)
    other = int(line.lot_before[task])
    while other < problem.size and gap_of(line, edit, other) > 2 * gap:
        place(line, edit, other, gap)
        other = int(line.lot_before[other])
    other = int(line.lot_after[task])
    while other < problem.size and gap_of(line, edit, other) < 2 * gap:
        place(line, edit, other, gap)
        other = int(line.lot_after[other])


@inlined
def choose(problem: Problem, line: Timeline, edit: Edit, task: int, choice: int) -> None:
    """Give a task that was sent another machine or vehicle."""
    if edit.gap[task] != UNMOVED:
        line.board.choice[task] = choice
        trip = task + problem.operations
        if problem.has_vehicles and trip < problem.size and edit.gap[trip] == UNMOVED:
            touch(line, trip)
            edit.counts[0].first = min(edit.counts[0].first, line.position[trip])


@called
def relink_step(problem: Problem, line: Timeline, operation: int, after: int) -> int:
    """Make an operation and its trip follow `after` in their lot. Returns what they followed."""
    first = line.lot_before[operation] if problem.vehicles else operation
    was_after = int(line.lot_before[first])
    join(line, was_after, line.lot_after[operation])
    join(line, operation, line.lot_after[after])
    join(line, after, first)
    return was_after


@inlined
def _comes_after(line: Timeline, edit: Edit, one: int, other: int) -> bool:
    if edit.gap[one] != edit.gap[other]:
        return bool(edit.gap[one] > edit.gap[other])
    return bool(line.position[one] > line.position[other])


@inlined
def _moves_an_end(problem: Problem, line: Timeline, edit: Edit) -> bool:
    """Whether some lot's first or last operation moves, and with it the time it holds a pallet."""
    found = edit.counts[0].step != UNMOVED
    for index in range(edit.counts[0].moved):
        task = edit.moved[index]
        before = line.lot_before[line.lot_before[task] if problem.vehicles else task]
        found |= task < problem.operations and max(before, line.lot_after[task]) >= problem.size
    return bool(found)


@called
def apply(problem: Problem, line: Timeline, edit: Edit) -> None:
    """Rewrite the list. `counts` then bounds the positions that changed."""
    counts, moved = edit.counts[0], edit.moved
    first, stop = counts.first, 0
    for count in range(counts.moved):
        task, index = moved[count], count
        first = min(first, edit.gap[task], line.position[task])
        stop = max(stop, edit.gap[task], line.position[task] + 1)
        while index and _comes_after(line, edit, moved[index - 1], task):
            moved[index] = moved[index - 1]
            index -= 1
        moved[index] = task
    upsets_pallets = False
    if problem.has_pallets:
        upsets_pallets = _moves_an_end(problem, line, edit)
    for position in range(first, problem.size if upsets_pallets else stop):
        line.old_order[position] = line.order[position]
    free, index = first, 0
    for position in range(first, stop + 1):
        while index < counts.moved and edit.gap[moved[index]] == position:
            line.order[free] = moved[index]
            free, index = free + 1, index + 1
        if position < stop and edit.gap[line.old_order[position]] == UNMOVED:
            line.order[free] = line.old_order[position]
            free += 1
    if problem.has_pallets and upsets_pallets:
        admit(problem, edit.pallets)
        for position in range(stop, problem.size):
            stop = position + 1 if line.order[position] != line.old_order[position] else stop
    for position in range(first, stop):
        line.position[line.order[position]] = position
    if problem.has_pallets and upsets_pallets:
        # Any of these may have been held back.
        for position in range(first, stop):
            uproot(problem, line, line.order[position])
    for index in range(counts.moved):
        uproot(problem, line, int(moved[index]))
    if counts.step != UNMOVED:
        touch(line, line.lot_after[counts.step])
        touch(line, counts.step_after)
        touch(line, line.lot_before[problem.size + problem.tasks[counts.step].lot])
        touch(line, line.lot_after[counts.step_after])
        touch(line, first_step(problem, line, problem.tasks[counts.step].lot))
    counts.first, counts.stop = first, stop
    line.state[0].saved_from, line.state[0].saved_to = first, stop


@called
def finish(problem: Problem, line: Timeline, edit: Edit, kept: bool) -> None:
    """Clear the edit, and take it back unless it is `kept`."""
    counts = edit.counts[0]
    if not kept:
        for position in range(line.state[0].saved_from, line.state[0].saved_to):
            line.order[position] = line.old_order[position]
            line.position[line.order[position]] = position
        if counts.step != UNMOVED:
            relink_step(problem, line, counts.step, counts.step_after)
    for index in range(counts.moved):
        task = edit.moved[index]
        edit.gap[task] = UNMOVED
        if not kept:
            line.board.choice[task] = edit.old_choice[task]
    if problem.has_launches:
        for index in range(counts.relaunched):
            lot = edit.relaunched[index]
            if not kept:
                set_launch(problem, line.board, lot, edit.old_launch[lot])
            edit.old_launch[lot] = UNMOVED
        counts.relaunched = 0
    counts.moved, counts.step, counts.first = 0, UNMOVED, problem.size
