"""An operation whose lot now comes late lets the machine's next ones go first, as on a floor.

Without this, a change that holds up one lot holds up every machine on that lot's way, and hardly
any large change would ever be taken.
"""

from scheduler.search.kernel.annealing.timeline import Timeline
from scheduler.search.kernel.arrays.layout import ONE_AT_A_TIME, Problem
from scheduler.search.kernel.compiling.jit import called, inlined
from scheduler.search.kernel.rules.assemblies import first_fed, parts_done
from scheduler.search.kernel.rules.materials import next_taker
from scheduler.search.kernel.rules.ovens import is_baked
from scheduler.search.kernel.rules.transfers import first_leaves


@inlined
def place_behind(problem: Problem, line: Timeline, task: int, position: int) -> int:
    """The position that an operation should give way to, or 0."""
    timing, state = line.board.timing, line.state[0]
    times, follower = timing[task], line.lot_after[task]
    ready = first_leaves(problem, line.board, line.lot_before[task])
    if problem.has_parts:
        ready = parts_done(problem, line.board, task, ready, 0)[0]
    if ready <= times.start:
        return 0
    limit = min(state.high, line.position[follower]) if follower < problem.size else state.high
    if problem.has_parts and follower >= problem.size:
        limit = min(limit, first_fed(problem, line.board, problem.tasks[task].lot))
    if problem.has_stock and follower >= problem.size:
        limit = min(limit, next_taker(problem, line.board, problem.tasks[task].lot, position))
    if problem.has_pools and problem.machines[times.place].pool != ONE_AT_A_TIME:
        return 0
    if problem.has_ovens and is_baked(problem, line.board, task):
        return 0
    if problem.has_pins and problem.joins[task].pin:
        return 0
    there, last, other = 0, task, line.server_after[task]
    while other < problem.size and timing[other].server_before == last:
        if not position < line.position[other] < limit or line.placed[other] == state.trial:
            break
        begins, work = timing[other].start, timing[other].work
        if last == task:
            begins = max(times.start, first_leaves(problem, line.board, line.lot_before[other]))
        if begins + work // 2 >= ready:
            break
        there, last, other = line.position[other], other, line.server_after[other]
    return int(there)


@called
def give_way(line: Timeline, task: int, position: int, there: int) -> None:
    state = line.state[0]
    for index in range(state.saved_to, there + 1):
        line.old_order[index] = line.order[index]
    for index in range(position, state.saved_from):
        line.old_order[index] = line.order[index]
    state.saved_from, state.saved_to = (
        min(state.saved_from, position),
        max(state.saved_to, there + 1),
    )
    for index in range(position, there):
        line.order[index] = line.order[index + 1]
        line.position[line.order[index]] = index
    line.order[there], line.position[task] = task, there
    line.placed[task] = line.touched[line.server_after[task]] = state.trial
