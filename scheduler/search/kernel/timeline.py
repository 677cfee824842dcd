"""A list of all tasks, timed from front to back. It holds every rule, and cannot deadlock.

A change is timed from the first position it touches. Timing stops early once the change has died
out, or once its effect on the critical paths says that it will cost too much.
"""

from typing import NamedTuple

import numpy as np

from scheduler.search.kernel.jit import i64, called, compiled, inlined
from scheduler.search.kernel.layout import NEVER, TIMING, Array, Problem
from scheduler.search.kernel.timing import book_with_resources, time_operation, time_trip

STATE = np.dtype(
    [
        *((name, "f8") for name in ("tardiness", "makespan_weight")),
        *((name, "i8") for name in ("makespan", "stride", "critical", "lookahead")),
        # The positions that the last trial timed, and whether a lot now ends at another time.
        *((name, "i8") for name in ("timed_from", "timed_to", "ends_moved")),
    ],
    align=True,
)


class Timeline(NamedTuple):
    state: Array
    order: Array
    position: Array
    choice: Array
    # A lot's tasks form a ring through its sentinel.
    lot_before: Array
    lot_after: Array
    server_after: Array  # a hint for moves; it may be out of date
    timing: Array
    servers: Array
    marks: Array  # `servers` as they stand at every `stride`-th position
    trial_marks: Array
    undo: Array  # by position, the timing that a trial overwrote
    unsettled: Array  # per machine, whether its latest task differs from before the trial
    # `cause` is a tree of what waited for what. `pressure` is what a grain's delay of a task costs.
    cause: Array
    pressure: Array
    delay: Array  # zero outside a trial
    critical: Array  # the tasks under pressure


def new_timeline(problem: Problem) -> Timeline:
    tasks, nodes, servers = len(problem.tasks), len(problem.timing), len(problem.servers)
    state = np.zeros(2, STATE)
    state["stride"] = stride = max(16, servers)
    state["makespan_weight"] = 1.0
    marks = np.tile(problem.servers, (tasks // stride + 1, 1))
    return Timeline(
        state=state,
        order=np.zeros(tasks, np.uint32),
        position=np.zeros(nodes, np.int32),
        choice=np.zeros(tasks, np.uint32),
        lot_before=np.zeros(nodes, np.uint32),
        lot_after=np.zeros(nodes, np.uint32),
        server_after=np.zeros(nodes, np.uint32),
        timing=problem.timing.copy(),
        servers=problem.servers.copy(),
        marks=marks,
        trial_marks=marks.copy(),
        undo=np.zeros(tasks, TIMING),
        unsettled=np.zeros(servers, np.bool_),
        cause=np.zeros(tasks, np.uint32),
        pressure=np.zeros(nodes),
        delay=np.zeros(nodes),
        critical=np.zeros(tasks, np.uint32),
    )


@compiled
def time_all(problem: Problem, line: Timeline) -> bool:
    """Time `order` and `choice` from scratch. False if they break a rule."""
    shape = problem.shape[0]
    for sentinel in range(shape.tasks, shape.tasks + shape.lots):
        line.lot_before[sentinel] = line.lot_after[sentinel] = sentinel
    for position in range(shape.tasks):
        task = line.order[position]
        sentinel = shape.tasks + problem.tasks[task].lot
        line.position[task] = position
        join(line, line.lot_before[sentinel], task)
        join(line, task, sentinel)
    return time_again(problem, line)


@inlined
def time_again(problem: Problem, line: Timeline) -> bool:
    tasks = problem.shape[0].tasks
    feasible = retime(problem, line, tasks - tasks, tasks, np.inf)
    keep(problem, line)
    line.state[0].tardiness, line.state[0].makespan = objective(problem, line)
    return feasible


@inlined
def join(line: Timeline, before: int, after: int) -> None:
    line.lot_after[before], line.lot_before[after] = after, before


@inlined
def _book(problem: Problem, line: Timeline, task: int) -> bool:
    shape, timing, servers = problem.shape[0], line.timing, line.servers
    choice, before = i64(line.choice[task]), i64(line.lot_before[task])
    if task >= shape.operations:
        machine = i64(problem.options[line.choice[task - shape.operations]].machine)
        if time_trip(problem, timing, servers, task, choice, machine, before):
            servers[shape.machines + choice] = task
        return True
    machine = problem.options[choice].machine
    previous = line.lot_before[before] if shape.vehicles else before
    is_first = previous >= shape.tasks
    if not shape.same_machine:
        left = problem.left_machine[previous - shape.tasks] if is_first else timing[previous].place
        if left == machine:
            return False
    if shape.units:
        is_last = line.lot_after[task] >= shape.tasks
        return book_with_resources(problem, timing, servers, choice, before, is_first, is_last)
    time_operation(problem, timing, servers, choice, before, -1)
    servers[machine] = task
    return True


@inlined
def _rewind(problem: Problem, line: Timeline, first: int) -> int:
    """Set `servers` as they stood at a position at or before `first`, and return that position."""
    mark = first // line.state[0].stride
    for server in range(len(line.servers)):
        line.servers[server] = line.marks[mark, server]
    if len(line.servers) > problem.shape[0].machines:
        return i64(mark * line.state[0].stride)
    for position in range(mark * line.state[0].stride, first):
        line.servers[line.timing[line.order[position]].place] = line.order[position]
    return first


@called
def retime(problem: Problem, line: Timeline, first: int, stop: int, allowance: float) -> bool:
    """Time the list after a change to the positions from `first` to `stop`.

    False if it breaks a rule or looks set to cost more than `allowance`. Either `keep` or
    `discard` must follow.
    """
    shape, state, timing = problem.shape[0], line.state[0], line.timing
    position = state.timed_from = weighed = _rewind(problem, line, first)
    mark = position // state.stride + 1
    # With vehicles or resources, a change can reach further than the machines and lots show.
    reach = stop if len(line.servers) == shape.machines else shape.tasks
    check = stop + state.lookahead if allowance < np.inf else NEVER
    unsettled, estimate, feasible, ends_moved = 0, 0.0, True, False
    while feasible and position < shape.tasks and (position < reach or unsettled):
        if position == mark * state.stride:
            for server in range(len(line.servers)):
                line.trial_marks[mark, server] = line.servers[server]
            mark += 1
        task = line.order[position]
        line.undo[position] = timing[task]
        feasible = _book(problem, line, i64(task))
        old, new = line.undo[position], timing[task]
        moved = (old.end != new.end) | (position < stop)
        follower = line.lot_after[task]
        ends_moved |= moved & (follower >= shape.tasks)
        reach = max(reach, (line.position[follower] + 1) * moved)
        if task < shape.operations:
            if old.place != new.place and not line.unsettled[old.place]:
                line.unsettled[old.place] = True
                unsettled += 1
            unsettled += i64(moved) - i64(line.unsettled[new.place])
            line.unsettled[new.place] = moved
        position += 1
        if position == check:
            estimate += _weigh(problem, line, weighed, position)
            feasible &= estimate <= allowance
            weighed, check = position, 2 * position - stop + state.lookahead
    state.timed_to, state.ends_moved = position, ends_moved
    for machine in range(shape.machines):
        line.unsettled[machine] = False
    for index in range(state.timed_from, weighed):
        line.delay[line.order[index]] = 0.0
    return feasible


@inlined
def _weigh(problem: Problem, line: Timeline, first: int, stop: int) -> float:
    """The cost of the delay that these tasks add to what they inherit along the tree of causes.

    Delay counts working time, or a task that slips over a night would drown all else.
    """
    for position in range(first, stop):
        task = line.order[position]
        old, new = line.undo[position], line.timing[task]
        delay = new.end - old.end
        if old.place == new.place:
            delay -= problem.spells[new.spell].closed_before
            delay += problem.spells[old.spell].closed_before
        line.delay[task] = delay
    cost = 0.0
    for position in range(first, stop):
        task = line.order[position]
        cost += line.pressure[task] * (line.delay[task] - line.delay[line.cause[task]])
    return cost


@called
def keep(problem: Problem, line: Timeline) -> None:
    state = line.state[0]
    for mark in range(state.timed_from // state.stride + 1, (state.timed_to - 1) // state.stride + 1):
        for server in range(len(line.servers)):
            line.marks[mark, server] = line.trial_marks[mark, server]
    for position in range(state.timed_from, state.timed_to):
        task = line.order[position]
        line.server_after[line.timing[task].server_before] = task


@inlined
def discard(line: Timeline) -> None:
    for position in range(line.state[0].timed_from, line.state[0].timed_to):
        line.timing[line.order[position]] = line.undo[position]


@inlined
def last_task(problem: Problem, line: Timeline, order: int) -> tuple[int, int]:
    """The task that ends an order, or -1 if finished work does, and when."""
    record = problem.orders[order]
    last, end = -1, record.facts_end
    for lot in range(record.lots_from, record.lots_to):
        task = line.lot_before[problem.shape[0].tasks + lot]
        if line.timing[task].end >= end:
            last, end = task, line.timing[task].end
    return last, end


@called
def objective(problem: Problem, line: Timeline) -> tuple[float, int]:
    tardiness, makespan = 0.0, problem.shape[0].facts_end
    for order in range(len(problem.orders)):
        _, end = last_task(problem, line, order)
        tardiness += problem.orders[order].weight * max(0, end - problem.orders[order].due)
        makespan = max(makespan, end)
    return tardiness, makespan


@called
def survey(problem: Problem, line: Timeline) -> None:
    """Sort the list by start, which delays nothing, and find the critical paths anew."""
    shape, state, timing, order = problem.shape[0], line.state[0], line.timing, line.order
    for position in range(shape.pinned, shape.tasks):
        task, index = order[position], position
        while index > shape.pinned and timing[order[index - 1]].start > timing[task].start:
            order[index] = order[index - 1]
            index -= 1
        order[index] = task
    for position in range(shape.tasks):
        line.position[order[position]] = position
        line.pressure[position] = 0.0
    if len(line.servers) > shape.machines:
        time_again(problem, line)
    else:
        _mark_machines(problem, line)
    longest = state.makespan_weight
    for number in range(len(problem.orders)):
        task, end = last_task(problem, line, number)
        if task >= 0 and end > problem.orders[number].due:
            line.pressure[task] += problem.orders[number].weight
        if task >= 0 and end == state.makespan:
            line.pressure[task] += longest
            longest = 0.0
    state.critical = 0
    for position in range(shape.tasks - 1, shape.pinned - 1, -1):
        task = order[position]
        line.cause[task] = timing[task].cause
        line.pressure[line.cause[task]] += line.pressure[task]
        line.critical[state.critical] = task
        state.critical += line.pressure[task] > 0.0


@inlined
def _mark_machines(problem: Problem, line: Timeline) -> None:
    """Renew the marks without timing anything, which will do where machines are all there is."""
    stride = line.state[0].stride
    for mark in range(1, len(line.marks)):
        for server in range(len(line.servers)):
            line.marks[mark, server] = line.marks[mark - 1, server]
        for position in range((mark - 1) * stride, mark * stride):
            line.marks[mark, line.timing[line.order[position]].place] = line.order[position]
