"""The moves on a timeline. Each begins at a task on a critical path, or now and then at any."""

import numpy as np

from scheduler.search.kernel.annealing.edits import Edit, choose, place, relink_step, send
from scheduler.search.kernel.annealing.loads import join_next_load, reassign_load, reload, send_load
from scheduler.search.kernel.annealing.timeline import Timeline, step_after, step_before
from scheduler.search.kernel.arrays.layout import Array, Problem
from scheduler.search.kernel.board.calendars import next_open, work_from
from scheduler.search.kernel.compiling.jit import called, inlined
from scheduler.search.kernel.compiling.random_numbers import RandomState, below, few, fraction
from scheduler.search.kernel.rules.materials import takes_any
from scheduler.search.kernel.rules.ovens import is_baked
from scheduler.search.kernel.rules.transfers import first_leaves
from scheduler.search.kernel.rules.waits import wait_after

OVERTAKE, GIVE_WAY, REASSIGN, EXCHANGE, JOIN_FAMILY, SWAP_LOTS, REORDER_STEPS, NUDGE = range(8)
EXPEDITE, POSTPONE, EXPEDITE_ORDER, POSTPONE_ORDER, KEEP_TOGETHER, SHIFT = range(8, 14)
RELOAD, TAKE_FIRST, RELAUNCH, KINDS = range(14, 18)
_MOST_LOTS_SLID = 8


def move_mix(problem: Problem) -> Array:
    """The share of each kind of move. It is 0 where the shop has no use for it."""
    flexible = len(problem.options) - problem.details["joins"].sum() > problem.operations
    shares = {
        OVERTAKE: 4,
        GIVE_WAY: 4,
        REASSIGN: 4 * flexible,
        EXCHANGE: 2 * flexible,
        JOIN_FAMILY: 2 * problem.has_changeovers,
        SWAP_LOTS: 1,
        REORDER_STEPS: 2 * problem.has_free_order,
        NUDGE: 2 * problem.has_units,
        EXPEDITE: 2,
        POSTPONE: 1,
        EXPEDITE_ORDER: 1,
        POSTPONE_ORDER: 1,
        KEEP_TOGETHER: 2 * (flexible and problem.has_vehicles),
        SHIFT: 2 * problem.has_units,
        RELOAD: 4 * problem.details["joins"].any(),
        TAKE_FIRST: 1 * problem.has_stock,
        RELAUNCH: 14 * problem.has_launches,
    }
    return np.array([shares[kind] for kind in range(len(shares))], float)


@inlined
def propose(
    problem: Problem, line: Timeline, edit: Edit, random: RandomState, kind: int, task: int
) -> None:
    """Fill `edit` with a move of the given kind. It stays empty if there is none."""
    operation = task - problem.operations if task >= problem.operations else task
    if kind in (OVERTAKE, GIVE_WAY):
        _pass(problem, line, edit, random, task, kind == OVERTAKE)
    elif kind == REASSIGN:
        _reassign(problem, line, edit, random, operation)
    elif problem.has_vehicles and kind == KEEP_TOGETHER:
        _keep_together(problem, line, edit, random, operation)
    elif problem.has_units and kind == SHIFT:
        _shift(problem, line, edit, random, operation)
    elif problem.has_ovens and kind == RELOAD:
        reload(problem, line, edit, random, operation)
    elif problem.has_stock and kind == TAKE_FIRST:
        _take_first(problem, line, edit, random, operation)
    elif kind == EXCHANGE:
        _exchange(problem, line, edit, random, operation)
    elif kind == JOIN_FAMILY:
        _join_family(problem, line, edit, random, operation)
    elif kind in (EXPEDITE, POSTPONE):
        _slide(problem, line, edit, random, operation, kind == EXPEDITE)
    elif kind in (EXPEDITE_ORDER, POSTPONE_ORDER):
        _slide_order(problem, line, edit, random, operation, kind == EXPEDITE_ORDER)
    elif kind == SWAP_LOTS:
        _swap_lots(problem, line, edit, random, operation)
    elif kind == REORDER_STEPS:
        _reorder_steps(problem, line, edit, random, operation)
    else:
        send(problem, line, edit, task, _near(problem, line, random, task, 2))


@inlined
def _near(problem: Problem, line: Timeline, random: RandomState, task: int, rounds: int) -> int:
    """A gap within about `rounds` tasks per server of a task."""
    span = rounds * (len(problem.machines) + problem.vehicles) + 1
    gap = line.position[task] - span + below(random, 2 * span + 2)
    return int(min(max(gap, problem.pinned), problem.size))


@called
def gap_at(problem: Problem, line: Timeline, instant: int) -> int:
    """The gap before the first task that starts at or after `instant`; the list is near sorted."""
    gap, size = problem.pinned, problem.size - problem.pinned
    while size > 1:
        half = size >> 1
        gap += half if line.board.timing[line.order[gap + half - 1]].start < instant else 0
        size -= half
    return int(gap + (size > 0 and line.board.timing[line.order[gap]].start < instant))


@inlined
def _any_option(problem: Problem, random: RandomState, operation: int) -> int:
    """The quicker of two random options."""
    task = problem.tasks[operation]
    count = int(task.options_to) - int(task.options_from)
    one, other = task.options_from + below(random, count), task.options_from + below(random, count)
    return int(one if problem.options[one].duration <= problem.options[other].duration else other)


@inlined
def _option_on(problem: Problem, operation: int, machine: int) -> int:
    for option in range(problem.tasks[operation].options_from, problem.tasks[operation].options_to):
        if problem.options[option].machine == machine:
            return int(option)
    return -1


@inlined
def _batch_edge(problem: Problem, line: Timeline, task: int, forward: bool) -> int:
    """The neighbour on the machine if it is of the same family, else -1."""
    other = line.server_after[task] if forward else line.board.timing[task].server_before
    if other >= problem.operations or not problem.has_changeovers:
        return -1
    one, two = line.board.timing[task], line.board.timing[other]
    in_order = (line.position[other] > line.position[task]) == forward and other != task
    return int(other) if in_order and one.family == two.family and one.place == two.place else -1


@called
def _pass(
    problem: Problem, line: Timeline, edit: Edit, random: RandomState, task: int, overtake: bool
) -> None:
    """Move a task ahead of what it waits for, or that behind it; at times with its family."""
    tasks = problem.size
    other = int(line.board.timing[task].cause)
    if other >= tasks or other == line.lot_before[task]:
        other = int(line.board.timing[task].server_before)
    if other >= tasks:
        return
    for _ in range(few(random, 0.4) - 1):
        if line.board.timing[other].server_before < tasks:
            other = int(line.board.timing[other].server_before)
    mover, gap = (task, int(line.position[other])) if overtake else (other, line.position[task] + 1)
    in_batch = below(random, 4) == 0
    if problem.has_ovens and is_baked(problem, line.board, mover) and not in_batch:
        if not overtake and task < problem.operations:
            gap += line.board.timing[task].mates
        send_load(problem, line, edit, mover, gap)
        return
    while mover >= 0:
        send(problem, line, edit, mover, gap)
        mover = _batch_edge(problem, line, mover, overtake) if in_batch else -1


@inlined
def _free_gap(problem: Problem, line: Timeline, random: RandomState, task: int) -> int:
    """A gap between the lot's previous and next task, so that only this one moves."""
    before, after = line.lot_before[task], line.lot_after[task]
    near = _near(problem, line, random, task, few(random, 0.6))
    first = line.position[before] + 1 if before < problem.size else 0
    return int(
        min(max(near, first), line.position[after] if after < problem.size else problem.size)
    )


@called
def _reassign(problem: Problem, line: Timeline, edit: Edit, random: RandomState, task: int) -> None:
    choice = _any_option(problem, random, task)
    if choice == line.board.choice[task]:
        return
    gap = _free_gap(problem, line, random, task)
    if (
        problem.has_ovens
        and problem.details[choice].room > 0
        and is_baked(problem, line.board, task)
        and below(random, 2)
    ):
        reassign_load(problem, line, edit, task, problem.options[choice].machine, gap)
        return
    send(problem, line, edit, task, gap)
    choose(problem, line, edit, task, choice)


@called
def _keep_together(
    problem: Problem, line: Timeline, edit: Edit, random: RandomState, operation: int
) -> None:
    """Put some steps of a lot, one after another, on one machine, which saves their transport."""
    forward = below(random, 2) == 0
    machine = problem.options[_any_option(problem, random, operation)].machine
    other = (
        step_before(problem, line, operation) if forward else step_after(problem, line, operation)
    )
    if other < problem.size and below(random, 2):
        machine = line.board.timing[other].place
    while operation < problem.size:
        option = _option_on(problem, operation, machine)
        if option < 0:
            return
        if option != line.board.choice[operation]:
            send(problem, line, edit, operation, line.position[operation])
            choose(problem, line, edit, operation, option)
            if fraction(random) < 0.3:
                return
        operation = (
            step_after(problem, line, operation)
            if forward
            else step_before(problem, line, operation)
        )


@called
def _shift(
    problem: Problem, line: Timeline, edit: Edit, random: RandomState, operation: int
) -> None:
    """Move an operation, with its trip, anywhere between its lot's other steps."""
    before, after = step_before(problem, line, operation), line.lot_after[operation]
    first = line.position[before] + 1 if before < problem.size else 0
    stop = line.position[after] if after < problem.size else problem.size
    span, here = 4 * line.stride, line.position[operation]
    first, stop = max(first, here - span), min(stop, here + span)
    gap = first + below(random, stop - first + 1)
    send(problem, line, edit, operation, gap)
    if problem.has_vehicles:
        send(problem, line, edit, problem.operations + operation, gap)


@called
def _exchange(
    problem: Problem, line: Timeline, edit: Edit, random: RandomState, operation: int
) -> None:
    """Trade machines and places with an operation that runs at about the same time."""
    option = _any_option(problem, random, operation)
    if option == line.board.choice[operation]:
        return
    first = _near(problem, line, random, operation, few(random, 0.4))
    for position in range(first, min(problem.size, first + 4 * line.stride)):
        other = int(line.order[position])
        if (
            other < problem.operations
            and line.board.timing[other].place == problem.options[option].machine
        ):
            back = _option_on(problem, other, int(line.board.timing[operation].place))
            if back >= 0 and problem.tasks[other].lot != problem.tasks[operation].lot:
                send(problem, line, edit, operation, position)
                send(problem, line, edit, other, int(line.position[operation]))
                choose(problem, line, edit, operation, option)
                choose(problem, line, edit, other, back)
            return


@called
def _join_family(
    problem: Problem, line: Timeline, edit: Edit, random: RandomState, operation: int
) -> None:
    """Go next to the nearest operation of the same family, on any machine that will do."""
    step = 1 if below(random, 2) else -1
    position = _near(problem, line, random, operation, 2)
    for _ in range(8 * line.stride):
        position += step
        if not problem.pinned <= position < problem.size:
            return
        other = line.order[position]
        if (
            other < problem.operations
            and line.board.timing[other].family == line.board.timing[operation].family
        ):
            option = _option_on(problem, operation, int(line.board.timing[other].place))
            if option >= 0 and other != operation:
                send(problem, line, edit, operation, position + below(random, 2))
                choose(problem, line, edit, operation, option)
                return


@inlined
def _end_from(problem: Problem, line: Timeline, task: int, instant: int) -> int:
    """When a task would end if nothing were in its way from `instant` on."""
    times = line.board.timing[task]
    if task >= problem.operations:
        return int(instant + times.end - times.start)
    option = problem.options[line.board.choice[task]]
    spell = int(times.spell)
    while (
        spell > problem.machines[option.machine].spells_from
        and problem.spells[spell - 1].closes > instant
    ):
        spell -= 1
    start, spell = next_open(problem.spells, spell, instant)
    return work_from(problem.spells, spell, start, option.duration)[0] + wait_after(
        problem, line.board, task
    )


@called
def _slide(
    problem: Problem, line: Timeline, edit: Edit, random: RandomState, operation: int, sooner: bool
) -> None:
    """Move a step of a lot in time, and let the next steps follow it without waiting."""
    task = operation
    for _ in range(few(random, 0.6) - 1):
        if line.lot_before[task] < problem.size:
            task = int(line.lot_before[task])
    start = line.board.timing[task].start
    ready = first_leaves(problem, line.board, line.lot_before[task])
    if sooner:
        instant = start - int((start - ready) * fraction(random))
    else:
        reach = int(line.stride * 40.0 ** fraction(random))
        instant = line.board.timing[
            line.order[min(problem.size - 1, line.position[task] + reach)]
        ].start
    slide_from(problem, line, edit, task, instant, sooner)


@called
def _slide_order(
    problem: Problem, line: Timeline, edit: Edit, random: RandomState, operation: int, sooner: bool
) -> None:
    """Move all that an order does after some point, in each of its lots."""
    times = line.board.timing[operation]
    order = problem.orders[problem.lots[problem.tasks[operation].lot].order]
    reach = int(line.stride * 20.0 ** fraction(random))
    there = line.position[operation] + (-reach if sooner else reach)
    instant = line.board.timing[line.order[min(max(there, 0), problem.size - 1)]].start
    since = min(instant, times.start)
    for lot in range(order.lots_from, min(order.lots_to, order.lots_from + _MOST_LOTS_SLID)):
        task = int(line.lot_after[problem.size + lot])
        while task < problem.size and line.board.timing[task].start < since:
            task = int(line.lot_after[task])
        if task < problem.size:
            ready = first_leaves(problem, line.board, line.lot_before[task])
            slide_from(problem, line, edit, task, max(instant, ready), sooner)


@called
def slide_from(
    problem: Problem, line: Timeline, edit: Edit, task: int, instant: int, sooner: bool
) -> None:
    """Move a task to an instant, and its lot's next ones as far as they have to follow."""
    gap = 0
    while task < problem.size and (line.board.timing[task].start > instant) == sooner:
        gap = max(gap, gap_at(problem, line, instant))
        leader = -1
        if problem.has_ovens and is_baked(problem, line.board, task):
            leader = join_next_load(problem, line, edit, task, gap)
        if problem.has_ovens and leader >= 0:
            times = line.board.timing[leader]
            gap, instant = line.position[leader] + 1 + times.mates, times.end
        else:
            send(problem, line, edit, task, gap)
            instant = _end_from(problem, line, task, instant)
        follower = int(line.lot_after[task])
        if follower < problem.size:
            instant += problem.transport[line.board.timing[task].place][
                line.board.timing[follower].place
            ]
        task = follower


@called
def _take_first(
    problem: Problem, line: Timeline, edit: Edit, random: RandomState, operation: int
) -> None:
    """Trade places with a lot that has an earlier claim on a scarce item."""
    lot = problem.tasks[operation].lot
    while operation < problem.size and not takes_any(problem, operation):
        operation = step_before(problem, line, operation)
    if operation >= problem.size:
        return
    own = problem.takes_of[operation]
    take = problem.takes[own.takes_from + below(random, own.takes_to - own.takes_from)]
    item, other = problem.items[take.item], -1
    for _ in range(few(random, 0.7)):
        drawn = problem.takers[item.takers_from + below(random, item.takers_to - item.takers_from)]
        is_ahead = (
            line.position[drawn] < line.position[operation] and problem.tasks[drawn].lot != lot
        )
        if is_ahead and (other < 0 or line.position[drawn] > line.position[other]):
            other = drawn
    if other >= 0:
        timing = line.board.timing
        slide_from(problem, line, edit, operation, timing[other].start, True)
        slide_from(problem, line, edit, other, timing[operation].start, False)


@called
def _swap_lots(
    problem: Problem, line: Timeline, edit: Edit, random: RandomState, operation: int
) -> None:
    """Trade places with an earlier lot on the same machine, wherever their routes run together."""
    other = operation
    for _ in range(few(random, 0.7)):
        if line.board.timing[other].server_before < problem.size:
            other = int(line.board.timing[other].server_before)
    if problem.tasks[other].lot == problem.tasks[operation].lot:
        return
    one = operation
    for _ in range(few(random, 0.8) - 1):
        if max(line.lot_before[one], line.lot_before[other]) < problem.size:
            one, other = int(line.lot_before[one]), int(line.lot_before[other])
    while max(one, other) < problem.size:
        send(problem, line, edit, one, int(line.position[other]))
        send(problem, line, edit, other, int(line.position[one]))
        if max(one, other) < problem.operations:
            there = _option_on(problem, one, int(line.board.timing[other].place))
            back = _option_on(problem, other, int(line.board.timing[one].place))
            if min(there, back) >= 0 and min(edit.gap[one], edit.gap[other]) >= 0:
                choose(problem, line, edit, one, there)
                choose(problem, line, edit, other, back)
        one, other = int(line.lot_after[one]), int(line.lot_after[other])


@inlined
def _waits_for(problem: Problem, waits: Array, operation: int, other: int) -> bool:
    found = False
    for index in range(problem.tasks[operation].waits_from, problem.tasks[operation].waits_to):
        found |= waits[index] == other
    return found


@called
def _reorder_steps(
    problem: Problem, line: Timeline, edit: Edit, random: RandomState, operation: int
) -> None:
    """Do a step ahead of the steps before it, or behind those after it, as `after` allows."""
    sooner = below(random, 2) == 0
    links = line.lot_before if sooner else line.lot_after
    passed = operation
    for _ in range(few(random, 0.5)):
        other = int(links[links[passed]] if problem.vehicles else links[passed])
        if links[passed] >= problem.size or other >= problem.size:
            break
        late, early = (operation, other) if sooner else (other, operation)
        if _waits_for(problem, problem.waits, late, early) or line.position[early] < problem.pinned:
            break
        passed = other
    if passed == operation:
        return
    first = line.lot_before[passed] if problem.vehicles else passed
    is_neighbour = (
        passed == links[operation]
        and line.state[0].low <= line.position[passed] < line.state[0].high
    )
    after = int(line.lot_before[first]) if sooner else passed
    beyond = int(first if sooner else line.lot_after[passed])
    least = max(line.state[0].low, line.position[after] + 1 if after < problem.size else 0)
    most = line.position[beyond] if beyond < problem.size else problem.size
    most = min(most, line.state[0].high)
    begins = line.position[line.lot_after[step_before(problem, line, operation)]]
    if most < least or begins < line.state[0].low or line.position[operation] >= line.state[0].high:
        return
    gap = least + below(random, most - least + 1)
    edit.counts[0].step = operation
    edit.counts[0].step_after = relink_step(problem, line, operation, after)
    if problem.vehicles:
        place(line, edit, operation + problem.operations, gap)
    place(line, edit, operation, gap)
    if below(random, 3) == 0:
        choose(problem, line, edit, operation, _any_option(problem, random, operation))
    if is_neighbour and not problem.vehicles and below(random, 2):
        # The two steps trade places.
        place(line, edit, passed, line.position[operation] + sooner)
