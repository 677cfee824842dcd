"""A list of all tasks, timed from front to back. It holds every rule, and cannot deadlock.

A change is timed from the first position it touches. Timing stops early once the change has died
out, or once its effect on the critical paths says that it will cost too much.
"""

from typing import Any

import numpy as np

from scheduler.search.kernel.arrays.layout import (
    NEVER,
    PRICE,
    TIMING,
    Array,
    Problem,
    record,
    scalars,
)
from scheduler.search.kernel.compiling.bundles import Bundle, bundle
from scheduler.search.kernel.compiling.jit import called, compiled, inlined
from scheduler.search.kernel.timing.booking import book_with_resources, time_operation, time_trip
from scheduler.search.kernel.timing.pricing import is_change, price_order

STATE = record(
    tardiness="f8",
    makespan="i8",
    changes="i8",  # of machine or turn, within the steady time
    total="f8",  # as of the last timing from scratch
    makespan_weight="f8",
    change_weight="f8",
    work_weight="f8",
    stride="i8",
    lookahead="i8",
    critical="i8",
    # The latest trial: its number, the positions it passed, and how many tasks it timed.
    trial="i8",
    reach="i8",
    passed_from="i8",
    passed_to="i8",
    timed="i8",
    guidance="f8",  # the cost of its added work and of its delays to late orders' steps
    ends_moved="?",
)


@bundle
class Timeline(Bundle):
    state: Array
    order: Array
    position: Array
    choice: Array
    # A lot's tasks form a ring through its sentinel.
    lot_before: Array
    lot_after: Array
    server_after: Array  # out of date for a server's last task
    timing: Array
    servers: Array
    marks: Array  # `servers` as they stand at every `stride`-th position
    trial_marks: Array
    placed: Array  # per task, the latest trial that gave it a new place
    touched: Array  # per task, the latest trial that must time it again
    timed: Array  # the tasks that the trial has timed,
    undo: Array  # and how they were timed before
    unsettled: Array  # per machine, whether its latest task differs from before the trial
    # `cause` is a tree of what waited for what. `pressure` is what a grain's delay of a task costs.
    cause: Array
    pressure: Array
    urge: Array  # per order, how hard all its steps are pulled forward if it is late
    pull: Array  # that, per task
    delay: Array  # zero outside a trial
    critical: Array  # the tasks under pressure
    prices: Array  # per order


def new_timeline(problem: Problem) -> Timeline:
    tasks, nodes, servers = len(problem.tasks), len(problem.timing), len(problem.servers)
    state = scalars(STATE)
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
        placed=np.zeros(tasks, np.int64),
        touched=np.zeros(nodes, np.int64),
        timed=np.zeros(tasks, np.uint32),
        undo=np.zeros(tasks, TIMING),
        unsettled=np.zeros(servers, np.bool_),
        cause=np.zeros(tasks, np.uint32),
        pressure=np.zeros(nodes),
        urge=np.zeros(len(problem.orders)),
        pull=np.zeros(tasks),
        delay=np.zeros(nodes),
        critical=np.zeros(tasks, np.uint32),
        prices=np.full(len(problem.orders), -1).astype(PRICE),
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
    for task in range(tasks):
        touch(line, task)
    feasible = retime(problem, line, tasks - tasks, tasks, np.inf)
    keep(line)
    state = line.state[0]
    state.tardiness, state.makespan = objective(problem, line)
    state.changes = 0
    for operation in range(len(problem.homes)):
        state.changes += is_change(problem, operation, line.timing[operation])
    state.total = total(problem, state.tardiness, state.makespan, state.changes)
    return feasible


@inlined
def touch(line: Timeline, task: int) -> None:
    """Have the coming trial time a task, whether or not what it waits for changes."""
    line.touched[task] = line.state[0].trial + 1
    line.state[0].reach = max(line.state[0].reach, line.position[task] + 1)


@inlined
def uproot(line: Timeline, task: int) -> None:
    """Tell the coming trial that a task has a new place, which its old follower will feel."""
    line.placed[task] = line.state[0].trial + 1
    touch(line, task)
    follower = line.server_after[task]
    if follower < len(line.order) and line.timing[follower].server_before == task:
        touch(line, int(follower))
    else:
        # It was the last on its machine, so every later mark names it.
        line.state[0].reach = len(line.order)


@inlined
def join(line: Timeline, before: int, after: int) -> None:
    line.lot_after[before], line.lot_before[after] = after, before


@inlined
def _book(problem: Problem, line: Timeline, task: int) -> bool:
    shape, timing, servers = problem.shape[0], line.timing, line.servers
    choice, before = int(line.choice[task]), int(line.lot_before[task])
    if task >= shape.operations:
        machine = int(problem.options[line.choice[task - shape.operations]].machine)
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
        line.servers[server] = line.marks[mark][server]
    if len(line.servers) > problem.shape[0].machines:
        return int(mark * line.state[0].stride)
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
    state.trial += 1
    position = state.passed_from = _rewind(problem, line, first)
    # With vehicles or resources, a change can reach further than the machines and lots show.
    machines_only = len(line.servers) == shape.machines
    reach = max(stop, state.reach) if machines_only else shape.tasks
    check = stop + state.lookahead if allowance < np.inf else NEVER
    trial, timed, weighed, unsettled, guidance, estimate = state.trial, 0, 0, 0, 0.0, 0.0
    feasible, ends_moved = True, False
    while feasible and position < shape.tasks and (position < reach or unsettled):
        mark = position // state.stride
        if position == mark * state.stride:
            for server in range(len(line.servers)):
                line.trial_marks[mark][server] = line.servers[server]
        pause = min(check, (mark + 1) * state.stride, shape.tasks)
        while position < pause:
            task = line.order[position]
            position += 1
            machine = timing[task].place
            if machines_only and not ((line.touched[task] == trial) | line.unsettled[machine]):
                line.servers[machine] = task
                continue
            line.timed[timed], line.undo[timed] = task, timing[task]
            old, new = line.undo[timed], timing[task]
            timed += 1
            if not _book(problem, line, int(task)):
                feasible = False
                break
            guidance += state.work_weight * (new.work - old.work)
            guidance += line.pull[task] * (new.end - old.end)
            moved = (old.end != new.end) | (old.server_before != new.server_before)
            moved |= line.placed[task] == trial
            follower = line.lot_after[task]
            ends_moved |= moved & (follower >= shape.tasks)
            line.touched[follower] = max(line.touched[follower], trial * moved)
            reach = max(reach, (line.position[follower] + 1) * moved)
            if machines_only:
                unsettled += int(moved) - int(line.unsettled[new.place])
                line.unsettled[new.place] = moved
        if position == check:
            estimate += _weigh(problem, line, weighed, timed)
            feasible &= estimate + guidance <= allowance
            weighed, check = timed, 2 * position - stop + state.lookahead
    state.passed_to, state.timed, state.reach = position, timed, 0
    state.ends_moved, state.guidance = ends_moved, guidance
    for machine in range(shape.machines):
        line.unsettled[machine] = False
    for index in range(weighed):
        line.delay[line.timed[index]] = 0.0
    return feasible


@inlined
def _weigh(problem: Problem, line: Timeline, first: int, stop: int) -> float:
    """The cost of the delay that these timed tasks add to what they inherit from their causes.

    Delay counts working time, or a task that slips over a night would drown all else.
    """
    for index in range(first, stop):
        task = line.timed[index]
        old, new = line.undo[index], line.timing[task]
        closed = problem.spells[new.spell].closed_before - problem.spells[old.spell].closed_before
        line.delay[task] = new.end - old.end - closed * (old.place == new.place)
    cost = 0.0
    for index in range(first, stop):
        task = line.timed[index]
        cost += line.pressure[task] * (line.delay[task] - line.delay[line.cause[task]])
    return cost


@inlined
def keep(line: Timeline) -> None:
    state = line.state[0]
    first, last = state.passed_from // state.stride, (state.passed_to - 1) // state.stride
    for mark in range(first + 1, last + 1):
        for server in range(len(line.servers)):
            line.marks[mark][server] = line.trial_marks[mark][server]
    for index in range(state.timed):
        line.server_after[line.timing[line.timed[index]].server_before] = line.timed[index]


@inlined
def discard(line: Timeline) -> None:
    for index in range(line.state[0].timed):
        line.timing[line.timed[index]] = line.undo[index]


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
        task, end = last_task(problem, line, order)
        if problem.shape[0].is_priced and task >= 0:
            tardiness += price_of(problem, line, order, task).cost
        else:
            tardiness += problem.orders[order].weight * max(0, end - problem.orders[order].due)
        makespan = max(makespan, end)
    return tardiness, makespan


@inlined
def price_of(problem: Problem, line: Timeline, order: int, task: int) -> Any:
    entry, times = line.prices[order], line.timing[task]
    if entry.end != times.end or entry.spell != times.spell:
        price_order(problem, line.timing, line.prices, order, task)
    return entry


@inlined
def added_changes(problem: Problem, line: Timeline) -> int:
    """How many more changes within the steady time there are after the latest trial."""
    added = 0
    for index in range(line.state[0].timed if problem.shape[0].change_price else 0):
        task = int(line.timed[index])
        if task < len(problem.homes):
            added += is_change(problem, task, line.timing[task])
            added -= is_change(problem, task, line.undo[index])
    return added


@inlined
def total(problem: Problem, tardiness: float, makespan: int, changes: int) -> float:
    """All that is to be minimised ahead of makespan."""
    shape = problem.shape[0]
    return float(tardiness + shape.change_price * changes + shape.makespan_price * makespan)
