"""Building a schedule in one pass: whenever a machine is free, it takes its most urgent lot.

The operation then goes to whichever of its machines would finish it first.
"""

import math

import numpy as np

from scheduler.search.kernel.arrays.layout import NEVER, Array, Problem
from scheduler.search.kernel.compiling.bundles import Bundle, bundle
from scheduler.search.kernel.compiling.jit import called, compiled, inlined
from scheduler.search.kernel.dispatching.heaps import Heaps, new_heaps, precedes, push, take, top
from scheduler.search.kernel.timing.board import Board, new_board
from scheduler.search.kernel.timing.booking import book, time_operation
from scheduler.search.kernel.timing.calendars import next_open
from scheduler.search.kernel.timing.changeovers import changeover
from scheduler.search.kernel.timing.resources import pallets_free

BY_KEY, BY_ARRIVAL, BY_TARDINESS_COST = range(3)
# Tardiness cost changes with the clock, so it is worked out for the front of a queue only.
_QUEUE_FRONT = 127
_WOKEN_PER_FINISHED_LOT = 8


@bundle
class Rule(Bundle):
    """`key` ranks the options, least first. For tardiness cost it is the latest safe start."""

    kind: int
    key: Array
    slack_scale: float
    changeover_scale: float


@bundle
class Route(Bundle):
    """What keeps a lot from a dead end."""

    usable: Array  # per option
    follows: Array  # per operation, the one that it must follow, or -1
    left: Array  # per lot, the machine that it has left when dispatching begins


@bundle
class Floor(Bundle):
    board: Board
    order: Array
    listed: Array
    done: Array  # per operation
    queued: Array  # per option
    available: Array  # per lot: not at a machine, and not waiting for a pallet
    lot_first: Array  # per lot, its first operation that may not be done
    lot_stop: Array
    lot_last: Array  # per lot, its latest task or its sentinel
    lot_left: Array
    left_machine: Array
    opens: Array  # per machine, its next working instant after its last task
    queues: Heaps  # per machine, options
    arrivals: Heaps  # lots, by the end of their latest task
    blocked: Heaps  # lots that wait for a pallet


def dispatch(
    problem: Problem, rule: Rule, route: Route, kept: Array, kept_choice: Array
) -> tuple[Array, Array]:
    """A list of all tasks and their choices. It begins with the tasks `kept`, as they are."""
    lots, sizes = len(problem.lots), problem.lots["operations"].astype(np.int64)
    machines = np.bincount(problem.options["machine"], minlength=len(problem.machines))
    floor = Floor(
        board=new_board(problem),
        order=np.zeros(problem.size, np.int32),
        listed=np.zeros(1, np.int64),
        done=np.zeros(problem.operations, np.bool_),
        queued=np.zeros(len(problem.options), np.bool_),
        available=np.zeros(lots, np.bool_),
        lot_first=np.cumsum(sizes) - sizes,
        lot_stop=np.cumsum(sizes),
        lot_last=np.arange(lots) + problem.size,
        lot_left=sizes,
        left_machine=problem.left_machine.copy(),
        opens=np.zeros(len(problem.machines), np.int64),
        queues=new_heaps(machines, rule.key.astype(np.float64)),
        arrivals=new_heaps(np.array([lots]), np.zeros(lots)),
        blocked=new_heaps(np.array([lots]), np.zeros(lots)),
    )
    floor.order[: len(kept)], floor.board.choice[:] = kept, kept_choice
    _dispatch(problem, floor, rule, route, len(kept))
    return floor.order, floor.board.choice


@compiled
def _dispatch(problem: Problem, floor: Floor, rule: Rule, route: Route, kept: int) -> None:
    for position in range(kept):
        _book(problem, floor, floor.order[position], False)
    for lot in range(len(problem.lots)):
        _expect(floor, lot)
    now = 0
    while floor.listed[0] < problem.size:
        machine, opens = _next_machine(problem, floor, now)
        if floor.arrivals.size[0] and floor.arrivals.key[top(floor.arrivals, 0)] <= opens:
            now = max(now, int(floor.arrivals.key[top(floor.arrivals, 0)]))
            while floor.arrivals.size[0] and floor.arrivals.key[top(floor.arrivals, 0)] <= now:
                _enqueue(problem, floor, rule, route, take(floor.arrivals, 0, 0))
        elif machine < 0:
            _wake(floor)
        else:
            now = opens
            option = take(floor.queues, machine, _most_urgent(problem, floor, rule, machine, now))
            floor.queued[option] = False
            if _may_start(problem, floor, route, option):
                _start(problem, floor, route, option)


@inlined
def _next_machine(problem: Problem, floor: Floor, now: int) -> tuple[int, int]:
    """The machine with a queue that can work soonest; of several, the one with the first key."""
    best, soonest = -1, NEVER
    for machine in range(len(problem.machines)):
        if floor.queues.size[machine] and floor.opens[machine] <= soonest:
            last = floor.board.timing[floor.board.last[machine]]
            opens, _ = next_open(problem.spells, int(last.spell), max(now, last.end))
            floor.opens[machine] = opens
            if opens < soonest or (
                opens == soonest
                and precedes(floor.queues.key, top(floor.queues, machine), top(floor.queues, best))
            ):
                best, soonest = machine, opens
    return best, soonest


@inlined
def _most_urgent(problem: Problem, floor: Floor, rule: Rule, machine: int, now: int) -> int:
    """The index in a machine's queue of what to take next."""
    if rule.kind != BY_TARDINESS_COST:
        return 0
    best, highest = 0, -math.inf
    for index in range(min(floor.queues.size[machine], _QUEUE_FRONT)):
        option = floor.queues.items[floor.queues.first[machine] + index]
        chosen = problem.options[option]
        if floor.done[chosen.operation]:
            return index
        order = problem.orders[problem.lots[problem.tasks[chosen.operation].lot].order]
        cost = math.log((order.weight + 1e-9) / (chosen.duration + 1e-9))
        cost -= max(0.0, rule.key[option] - now) / rule.slack_scale
        change = changeover(problem, floor.board, floor.board.last[machine], option)
        cost -= change / rule.changeover_scale
        if cost > highest:
            best, highest = index, cost
    return best


@called
def _may_start(problem: Problem, floor: Floor, route: Route, option: int) -> bool:
    chosen = problem.options[option]
    task = problem.tasks[chosen.operation]
    if floor.done[chosen.operation] or not floor.available[task.lot] or not route.usable[option]:
        return False
    if not problem.allows_same_machine and floor.left_machine[task.lot] == chosen.machine:
        return False
    for index in range(task.waits_from, task.waits_to):
        if not floor.done[problem.waits[index]]:
            return False
    follows = route.follows[chosen.operation]
    return bool(follows < 0 or floor.done[follows])


@inlined
def _enqueue(problem: Problem, floor: Floor, rule: Rule, route: Route, lot: int) -> None:
    """Queue the lot at every machine that could do a next step. Stale entries drop out later."""
    floor.available[lot] = True
    while floor.done[floor.lot_first[lot]]:
        floor.lot_first[lot] += 1
    first = floor.lot_first[lot]
    for operation in range(first, floor.lot_stop[lot] if problem.has_free_order else first + 1):
        task = problem.tasks[operation]
        for index in range(task.options_from, task.options_to):
            option = int(index)
            if not floor.queued[option] and _may_start(problem, floor, route, option):
                floor.queued[option] = True
                if rule.kind == BY_ARRIVAL:
                    floor.queues.key[option] = floor.board.timing[floor.lot_last[lot]].end
                push(floor.queues, int(problem.options[option].machine), option)


@inlined
def _start(problem: Problem, floor: Floor, route: Route, offered: int) -> None:
    operation = int(problem.options[offered].operation)
    task = problem.tasks[operation]
    lot, before = int(task.lot), floor.lot_last[task.lot]
    best, soonest = offered, NEVER
    for index in range(task.options_from, task.options_to):
        option = int(index)
        if _may_start(problem, floor, route, option):
            end = time_operation(problem, floor.board, option, before, False)
            if end < soonest or (end == soonest and option == offered):
                best, soonest = option, end
    floor.board.choice[operation] = best
    floor.available[lot] = False
    if not _has_pallets(problem, floor, lot):
        floor.blocked.key[lot] = floor.queues.key[offered]
        push(floor.blocked, 0, lot)
        return
    if problem.has_vehicles:
        _book(problem, floor, problem.operations + operation, True)
    _book(problem, floor, operation, True)
    _expect(floor, lot)
    if not floor.lot_left[lot]:
        _wake(floor)


@inlined
def _has_pallets(problem: Problem, floor: Floor, lot: int) -> bool:
    if problem.has_pallets and floor.lot_left[lot] == problem.lots[lot].operations:
        return pallets_free(problem, floor.board, lot, 0, 0)[0] < NEVER
    return True


@called
def _book(problem: Problem, floor: Floor, task: int, may_choose: bool) -> None:
    lot = problem.tasks[task].lot
    is_first, is_last = (
        floor.lot_left[lot] == problem.lots[lot].operations,
        floor.lot_left[lot] == 1,
    )
    book(problem, floor.board, task, floor.lot_last[lot], is_first, is_last, may_choose)
    if task < problem.operations:
        floor.done[task] = True
        floor.lot_left[lot] -= 1
        floor.left_machine[lot] = floor.board.timing[task].place
    floor.lot_last[lot] = task
    floor.order[floor.listed[0]] = task
    floor.listed[0] += 1


@inlined
def _expect(floor: Floor, lot: int) -> None:
    if floor.lot_left[lot]:
        floor.arrivals.key[lot] = floor.board.timing[floor.lot_last[lot]].end
        push(floor.arrivals, 0, lot)


@inlined
def _wake(floor: Floor) -> None:
    for _ in range(min(floor.blocked.size[0], _WOKEN_PER_FINISHED_LOT)):
        _expect(floor, take(floor.blocked, 0, 0))
