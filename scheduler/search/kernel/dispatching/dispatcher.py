"""Building a schedule in one pass: whenever a machine is free, it takes its most urgent lot.

The operation then goes to whichever of its machines would finish it first.
"""

import math

import numpy as np

from scheduler.model import InputError
from scheduler.search.kernel.arrays.layout import FAR, NEVER, ONE_AT_A_TIME, Array, Problem
from scheduler.search.kernel.board.board import Board, new_board
from scheduler.search.kernel.board.calendars import next_open, spell_at
from scheduler.search.kernel.compiling.bundles import Bundle, bundle
from scheduler.search.kernel.compiling.jit import called, compiled, inlined
from scheduler.search.kernel.dispatching.heaps import Heaps, new_heaps, precedes, push, take, top
from scheduler.search.kernel.dispatching.priorities import urgency
from scheduler.search.kernel.rules.assemblies import parts_done
from scheduler.search.kernel.rules.changeovers import changeover
from scheduler.search.kernel.rules.launches import take_up_launches
from scheduler.search.kernel.rules.materials import awaits_makers, stock_ready
from scheduler.search.kernel.rules.ovens import are_alike, fits
from scheduler.search.kernel.rules.pallets import pallets_free
from scheduler.search.kernel.rules.transfers import first_leaves
from scheduler.search.kernel.timing.booking import ALWAYS, book, time_operation
from scheduler.search.kernel.timing.detailed import crew_cannot_end_by

BY_KEY, BY_ARRIVAL, BY_TARDINESS_COST = range(3)
# Tardiness cost changes with the clock, so it is worked out for the front of a queue only.
_QUEUE_FRONT = 127
_WOKEN_PER_FINISHED_LOT = 8
# The keys of pinned operations, and of the steps that lead to them, lie below this.
_PINNED = -(2.0**50)


@bundle
class Rule(Bundle):
    """`key` ranks the options, least first. For tardiness cost it is the latest safe start."""

    kind: int
    key: Array
    slack_scale: float
    changeover_scale: float
    weights: Array  # per lot, for tardiness cost


@bundle
class Route(Bundle):
    """What keeps a lot from a dead end."""

    usable: Array  # per option
    follows: Array  # per operation, the one that it must follow, or -1
    left: Array  # per lot, the machine that it has left when dispatching begins
    awaits: Array  # per lot, an operation whose parts must be listed before it begins, or -1


@bundle
class Floor(Bundle):
    board: Board
    listed: Array  # how many tasks are; and how many were when every lot last was blocked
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
    blocked: Heaps  # lots that wait for a pallet, or for a pinned operation to be through
    load: Array


def dispatch(
    problem: Problem, rule: Rule, route: Route, kept: Array, kept_choice: Array
) -> tuple[Array, Array]:
    """A list of all tasks and their choices. It begins with the tasks `kept`, as they are."""
    lots, sizes = len(problem.lots), problem.lots["operations"].astype(np.int64)
    machines = np.bincount(problem.options["machine"], minlength=len(problem.machines))
    keys = rule.key.astype(np.float64)
    for start, task, _ in sorted(problem.pins.tolist(), reverse=True):
        first = int(sizes[: problem.tasks["lot"][task]].sum())
        span = slice(problem.tasks["options_from"][first], problem.tasks["options_to"][task])
        keys[span] = 2 * _PINNED + start
    board = new_board(problem)
    board.steps_left[:] = sizes
    floor = Floor(
        board=board,
        listed=np.array([0, -1]),
        done=np.zeros(problem.operations, np.bool_),
        queued=np.zeros(len(problem.options), np.bool_),
        available=np.zeros(lots, np.bool_),
        lot_first=np.cumsum(sizes) - sizes,
        lot_stop=np.cumsum(sizes),
        lot_last=np.arange(lots) + problem.size,
        lot_left=board.steps_left,
        left_machine=problem.left_machine.copy(),
        opens=np.zeros(len(problem.machines), np.int64),
        queues=new_heaps(machines, keys),
        arrivals=new_heaps(np.array([lots]), np.zeros(lots)),
        blocked=new_heaps(np.array([lots]), np.zeros(lots)),
        load=np.zeros(lots, np.int64),
    )
    floor.board.order[: len(kept)], floor.board.choice[:] = kept, kept_choice
    _dispatch(problem, floor, rule, route, len(kept))
    if floor.listed[0] < problem.size and problem.has_stock:
        raise InputError(
            "lots wait for items that cannot be made first, as the lots that make them wait in "
            "turn: for their pallets, or under 'after'; add a pallet, or give the items in stock"
        )
    if floor.listed[0] < problem.size and not problem.has_pallets:
        raise InputError(
            "the work does not fit into the working hours of machines and people without being "
            "handed over again and again; check shifts, absences and times"
        )
    if floor.listed[0] < problem.size:
        raise InputError(
            "assemblies that are under way hold all the pallets that their parts need; add a "
            "pallet, or cancel one of them"
        )
    return floor.board.order, floor.board.choice


@compiled
def _dispatch(problem: Problem, floor: Floor, rule: Rule, route: Route, kept: int) -> None:
    board = floor.board
    for lot in range(len(problem.lots)):
        board.lot_before[problem.size + lot] = problem.size + lot
    if problem.has_launches:
        take_up_launches(problem, board)
    for position in range(kept):
        _list(problem, board, board.order[position], position)
    for position in range(kept):
        _book(problem, floor, board.order[position], NEVER)
    for lot in range(len(problem.lots)):
        _expect(problem, floor, lot)
    now = wakes = 0
    while floor.listed[0] < problem.size:
        machine, opens = _next_machine(problem, floor, now)
        if floor.arrivals.size[0] and floor.arrivals.key[top(floor.arrivals, 0)] <= opens:
            now = max(now, int(floor.arrivals.key[top(floor.arrivals, 0)]))
            while floor.arrivals.size[0] and floor.arrivals.key[top(floor.arrivals, 0)] <= now:
                _enqueue(problem, floor, rule, route, take(floor.arrivals, 0, 0))
        elif machine < 0:
            wakes = wakes + 1 if floor.listed[1] == floor.listed[0] else 0
            if wakes > 1:
                return
            floor.listed[1] = floor.listed[0]
            _wake(problem, floor, floor.blocked.size[0] if wakes else _WOKEN_PER_FINISHED_LOT)
        else:
            now = opens
            option = take(floor.queues, machine, _most_urgent(problem, floor, rule, machine, now))
            floor.queued[option] = False
            if _may_start(problem, floor, route, option):
                if problem.has_stock and _waits_for_stock(problem, floor, option, now):
                    continue
                _start(problem, floor, route, option)


@inlined
def _next_machine(problem: Problem, floor: Floor, now: int) -> tuple[int, int]:
    """The machine with a queue that can work soonest; of several, the one with the first key."""
    best, soonest = -1, NEVER
    for machine in range(len(problem.machines)):
        if floor.queues.size[machine] and floor.opens[machine] <= soonest:
            last, record = floor.board.timing[floor.board.last[machine]], problem.machines[machine]
            free, spell = max(now, last.end), int(last.spell)
            if problem.has_pools and record.pool != ONE_AT_A_TIME:
                free = now
                if record.pool >= 0:
                    free = max(
                        now, floor.board.units[problem.resources[record.pool].units_from].free
                    )
                spell = spell_at(problem.spells, record.spells_from, record.spells_to, free)
            opens, _ = next_open(problem.spells, spell, free)
            floor.opens[machine] = opens
            if opens < soonest or (
                opens == soonest
                and precedes(floor.queues.key, top(floor.queues, machine), top(floor.queues, best))
            ):
                best, soonest = machine, opens
    return best, soonest


_urgency = inlined(urgency)


@inlined
def _most_urgent(problem: Problem, floor: Floor, rule: Rule, machine: int, now: int) -> int:
    """The index in a machine's queue of what to take next."""
    if rule.kind != BY_TARDINESS_COST or floor.queues.key[top(floor.queues, machine)] < _PINNED:
        return 0
    best, highest = 0, -math.inf
    for index in range(min(floor.queues.size[machine], _QUEUE_FRONT)):
        option = floor.queues.items[floor.queues.first[machine] + index]
        chosen = problem.options[option]
        if floor.done[chosen.operation]:
            return index
        weight = rule.weights[problem.tasks[chosen.operation].lot]
        change = changeover(problem, floor.board, floor.board.last[machine], option)
        slack, scale = rule.key[option] - now, rule.slack_scale
        cost = _urgency(weight, chosen.duration, slack, change, scale, rule.changeover_scale)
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
    if problem.has_ovens and problem.details[option].joins:
        return False
    if problem.has_parts and not (
        _has_parts(problem, floor, chosen.operation)
        and _has_parts(problem, floor, route.awaits[task.lot])
    ):
        return False
    follows = route.follows[chosen.operation]
    return bool(follows < 0 or floor.done[follows])


@inlined
def _has_parts(problem: Problem, floor: Floor, operation: int) -> bool:
    """Whether all parts of an operation are listed."""
    join, left = problem.joins[max(0, operation)], 0
    for index in range(join.parts_from, join.parts_to if operation >= 0 else 0):
        left += floor.lot_left[problem.parts[index]]
    return left == 0


@inlined
def _enqueue(problem: Problem, floor: Floor, rule: Rule, route: Route, lot: int) -> None:
    """Queue the lot at every machine that could do a next step. Stale entries drop out later."""
    floor.available[lot] = True
    first = floor.lot_first[lot]
    for operation in range(first, floor.lot_stop[lot] if problem.has_free_order else first + 1):
        task = problem.tasks[operation]
        for index in range(task.options_from, task.options_to):
            option = int(index)
            if problem.has_crews and problem.details[option].crews_from != option:
                continue
            if not floor.queued[option] and _may_start(problem, floor, route, option):
                floor.queued[option] = True
                if rule.kind == BY_ARRIVAL and floor.queues.key[option] >= _PINNED:
                    floor.queues.key[option] = floor.arrivals.key[lot]
                push(floor.queues, int(problem.options[option].machine), option)


@called
def _waits_for_stock(problem: Problem, floor: Floor, option: int, now: int) -> bool:
    """If so, the lot leaves its queues until then, so that it keeps no stock from others.

    It takes no pallet while the lots that make its items may yet need that.
    """
    board, task = floor.board, int(problem.options[option].operation)
    lot = problem.tasks[task].lot
    board.position[task], own = floor.listed[0], problem.lots[lot]
    there = stock_ready(problem, board, task, floor.listed[0], 0, now, 0)[0]
    takes_pallets = own.needs_to > own.needs_from and floor.lot_left[lot] == own.operations
    if (
        takes_pallets
        and not own.holding
        and awaits_makers(problem, board, floor.lot_first[lot], floor.lot_stop[lot])
    ):
        there = NEVER
    if (
        problem.has_pallets
        and floor.listed[1] != floor.listed[0]
        and _robs_a_holder(problem, floor, task)
    ):
        there = NEVER
    # What is beyond the calendars need not be waited for exactly.
    there = now if FAR <= there < NEVER else there
    if there == NEVER:
        floor.blocked.key[lot] = floor.queues.key[option]
        push(floor.blocked, 0, lot)
    elif there > now:
        floor.arrivals.key[lot] = there
        push(floor.arrivals, 0, lot)
    floor.available[lot] = there <= now
    return bool(there > now)


@inlined
def _holds_pallets(problem: Problem, floor: Floor, lot: int) -> bool:
    own = problem.lots[lot]
    return bool(
        own.needs_to > own.needs_from and (own.holding or floor.lot_left[lot] < own.operations)
    )


@called
def _robs_a_holder(problem: Problem, floor: Floor, task: int) -> bool:
    """Whether it could leave a lot with a pallet to wait for makers, who may need that pallet."""
    if _holds_pallets(problem, floor, problem.tasks[task].lot):
        return False
    if not awaits_makers(problem, floor.board, task, task + 1):
        return False
    for index in range(problem.takes_of[task].takes_from, problem.takes_of[task].takes_to):
        item = problem.items[problem.takes[index].item]
        for place in range(item.takers_from, item.takers_to):
            other = problem.takers[place]
            if not floor.done[other] and _holds_pallets(problem, floor, problem.tasks[other].lot):
                return True
    return False


@inlined
def _start(problem: Problem, floor: Floor, route: Route, offered: int) -> None:
    operation = int(problem.options[offered].operation)
    task = problem.tasks[operation]
    lot, before = int(task.lot), floor.lot_last[task.lot]
    best, soonest = offered, NEVER
    for index in range(task.options_from, task.options_to):
        option = int(index)
        if problem.has_crews and crew_cannot_end_by(problem, floor.board, option, before, soonest):
            continue
        if _may_start(problem, floor, route, option):
            end = time_operation(problem, floor.board, option, before, False)
            if len(problem.fallbacks) and end < NEVER:
                # No rule can tell whether a fallback machine would pay, so it is the last resort.
                end += FAR // 2 * problem.fallbacks[option]
            if problem.has_pins and _is_in_the_way(problem, floor, option, end):
                continue
            if end < soonest or (end == soonest and option == offered):
                best, soonest = option, end
    floor.board.choice[operation] = best
    floor.available[lot] = False
    if soonest == NEVER or not _has_pallets(problem, floor, lot):
        floor.blocked.key[lot] = floor.queues.key[offered]
        push(floor.blocked, 0, lot)
        return
    floor.load[0], count = operation, 1
    if problem.has_ovens and problem.details[best].room > 0:
        count = _fill_load(problem, floor, route, best)
    for index in range(count if problem.has_vehicles else 0):
        _list(problem, floor.board, problem.operations + floor.load[index], floor.listed[0])
        _book(problem, floor, problem.operations + floor.load[index], ALWAYS)
    for index in range(count):
        _list(problem, floor.board, floor.load[index], floor.listed[0] + index)
    for index in range(count):
        _book(problem, floor, floor.load[index], NEVER)
    for index in range(count):
        _go_on(problem, floor, floor.load[index])


@inlined
def _go_on(problem: Problem, floor: Floor, operation: int) -> None:
    lot = problem.tasks[operation].lot
    _expect(problem, floor, lot)
    if problem.has_pins and problem.joins[operation].pin:
        _wake(problem, floor, floor.blocked.size[0])
    if not floor.lot_left[lot]:
        _wake(problem, floor, _WOKEN_PER_FINISHED_LOT)
        if problem.has_stock and problem.gifts[lot].item >= 0:
            _wake(problem, floor, floor.blocked.size[0])
        if problem.has_parts:
            for index in range(problem.feeds[lot].fed_from, problem.feeds[lot].fed_to):
                assembly = problem.tasks[problem.fed[index]].lot
                if floor.available[assembly]:
                    floor.available[assembly] = False
                    _expect(problem, floor, assembly)


@called
def _is_in_the_way(problem: Problem, floor: Floor, option: int, end: int) -> bool:
    """Whether work that ends then would keep a pinned operation from its start."""
    chosen = problem.options[option]
    is_urgent = floor.queues.key[option] < _PINNED or floor.listed[1] == floor.listed[0]
    if is_urgent or problem.machines[chosen.machine].pool != ONE_AT_A_TIME:
        return False
    for index in range(len(problem.pins)):
        pin = problem.pins[index]
        own = problem.tasks[pin.task].options_from
        if not floor.done[pin.task] and problem.options[own].machine == chosen.machine:
            change = changeover(problem, floor.board, chosen.operation, own)
            if end + change > pin.start:
                return True
    return False


@called
def _fill_load(problem: Problem, floor: Floor, route: Route, leader: int) -> int:
    """Add the waiting lots that can share a load, and return how many it then has."""
    queues, machine = floor.queues, problem.options[leader].machine
    count, filled = 1, problem.details[leader].pieces
    for index in range(min(queues.size[machine], _QUEUE_FRONT)):
        queued = problem.details[queues.items[queues.first[machine] + index]]
        for option in range(queued.crews_from, queued.crews_to):
            operation = problem.options[option].operation
            lot = problem.lots[problem.tasks[operation].lot]
            is_new = floor.lot_left[problem.tasks[operation].lot] == lot.operations
            if (
                are_alike(problem, leader, option)
                and fits(problem, option, filled)
                and not (is_new and lot.needs_to > lot.needs_from and not lot.holding)
                and _may_start(problem, floor, route, option)
                and not (problem.has_stock and _is_short(problem, floor, operation, count))
            ):
                floor.board.choice[operation] = problem.details[option].twin
                floor.available[problem.tasks[operation].lot] = False
                floor.load[count], count = operation, count + 1
                filled += problem.details[option].pieces
    return count


@called
def _is_short(problem: Problem, floor: Floor, operation: int, mates: int) -> bool:
    """Whether a load would have to wait for the items of an operation that joined it."""
    board, first = floor.board, floor.listed[0]
    for index in range(mates):
        board.order[first + index] = floor.load[index]
    start = board.timing[floor.load[0]].start
    there = stock_ready(problem, board, operation, first, mates, start, 0)[0]
    for index in range(mates):
        board.order[first + index] = -1
    return bool(there > start)


@inlined
def _list(problem: Problem, board: Board, task: int, position: int) -> None:
    sentinel = problem.size + problem.tasks[task].lot
    board.order[position], board.position[task] = task, position
    board.lot_before[task], board.lot_before[sentinel] = board.lot_before[sentinel], task


@inlined
def _has_pallets(problem: Problem, floor: Floor, lot: int) -> bool:
    if problem.has_pallets and floor.lot_left[lot] == problem.lots[lot].operations:
        return pallets_free(problem, floor.board, lot, 0, 0)[0] < NEVER
    return True


@called
def _book(problem: Problem, floor: Floor, task: int, choose_after: int) -> None:
    lot = problem.tasks[task].lot
    is_first, is_last = (
        floor.lot_left[lot] == problem.lots[lot].operations,
        floor.lot_left[lot] == 1,
    )
    book(problem, floor.board, task, floor.lot_last[lot], is_first, is_last, choose_after)
    if task < problem.operations:
        floor.done[task] = True
        floor.lot_left[lot] -= 1
        floor.left_machine[lot] = floor.board.timing[task].place
    floor.lot_last[lot] = task
    floor.listed[0] += 1


@called
def _expect(problem: Problem, floor: Floor, lot: int) -> None:
    if not floor.lot_left[lot]:
        return
    while floor.done[floor.lot_first[lot]]:
        floor.lot_first[lot] += 1
    comes, coming = first_leaves(problem, floor.board, floor.lot_last[lot]), floor.lot_first[lot]
    comes = max(comes, problem.tasks[coming].earliest)
    if problem.has_parts and _has_parts(problem, floor, coming):
        comes = parts_done(problem, floor.board, coming, comes, 0)[0]
    floor.arrivals.key[lot] = comes
    push(floor.arrivals, 0, lot)


@inlined
def _wake(problem: Problem, floor: Floor, most: int) -> None:
    for _ in range(min(floor.blocked.size[0], most)):
        _expect(problem, floor, take(floor.blocked, 0, 0))
