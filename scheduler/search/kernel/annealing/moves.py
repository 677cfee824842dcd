"""The moves on a timeline. Each begins at a task on a critical path, or now and then at any."""

import numpy as np

from scheduler.search.kernel.annealing.edits import Edit, choose, place, relink_step, send
from scheduler.search.kernel.annealing.timeline import Timeline
from scheduler.search.kernel.arrays.calendars import next_open, work_from
from scheduler.search.kernel.arrays.layout import Array, Problem
from scheduler.search.kernel.compiling.jit import called, inlined
from scheduler.search.kernel.compiling.random_numbers import RandomState, below, few, fraction

OVERTAKE, GIVE_WAY, REASSIGN, EXCHANGE, JOIN_FAMILY, SWAP_LOTS, REORDER_STEPS, NUDGE = range(8)
EXPEDITE, POSTPONE, EXPEDITE_ORDER, POSTPONE_ORDER = range(8, 12)
_MOST_LOTS_SLID = 8


def move_mix(problem: Problem) -> Array:
    """The kinds of move that this shop has a use for, each listed in proportion to its share."""
    shape = problem.shape[0]
    flexible = len(problem.options) > shape["operations"]
    shares = {
        OVERTAKE: 4,
        GIVE_WAY: 4,
        REASSIGN: 4 * (flexible or shape["vehicles"] > 1),
        EXCHANGE: 2 * flexible,
        JOIN_FAMILY: 2 * shape["changeovers"],
        SWAP_LOTS: 1,
        REORDER_STEPS: 2 * shape["free_order"],
        NUDGE: 2 * (shape["vehicles"] + shape["units"] > 0),
        EXPEDITE: 2,
        POSTPONE: 1,
        EXPEDITE_ORDER: 1,
        POSTPONE_ORDER: 1,
    }
    return np.repeat(list(shares), list(shares.values()))


@inlined
def propose(
    problem: Problem, line: Timeline, edit: Edit, random: RandomState, kind: int, task: int
) -> None:
    """Fill `edit` with a move of the given kind. It stays empty if there is none."""
    shape = problem.shape[0]
    operation = task - shape.operations if task >= shape.operations else task
    if kind in (OVERTAKE, GIVE_WAY):
        _pass(problem, line, edit, random, task, kind == OVERTAKE)
    elif kind == REASSIGN:
        _reassign(problem, line, edit, random, task)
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
    shape = problem.shape[0]
    span = rounds * (shape.machines + shape.vehicles) + 1
    gap = line.position[task] - span + below(random, 2 * span + 2)
    return int(min(max(gap, shape.pinned), shape.tasks))


@called
def gap_at(problem: Problem, line: Timeline, instant: int) -> int:
    """The gap before the first task that starts at or after `instant`; the list is near sorted."""
    gap, size = problem.shape[0].pinned, problem.shape[0].tasks - problem.shape[0].pinned
    while size > 1:
        half = size >> 1
        gap += half if line.timing[line.order[gap + half - 1]].start < instant else 0
        size -= half
    return int(gap + (size > 0 and line.timing[line.order[gap]].start < instant))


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
    other = line.server_after[task] if forward else line.timing[task].server_before
    if other >= problem.shape[0].operations or not problem.shape[0].changeovers:
        return -1
    one, two = line.timing[task], line.timing[other]
    in_order = (line.position[other] > line.position[task]) == forward and other != task
    return int(other) if in_order and one.family == two.family and one.place == two.place else -1


@called
def _pass(
    problem: Problem, line: Timeline, edit: Edit, random: RandomState, task: int, overtake: bool
) -> None:
    """Move a task ahead of what it waits for, or that behind it; at times with its family."""
    tasks = problem.shape[0].tasks
    other = int(line.timing[task].cause)
    if other >= tasks or other == line.lot_before[task]:
        other = int(line.timing[task].server_before)
    if other >= tasks:
        return
    for _ in range(few(random, 0.4) - 1):
        if line.timing[other].server_before < tasks:
            other = int(line.timing[other].server_before)
    mover, gap = (task, int(line.position[other])) if overtake else (other, line.position[task] + 1)
    in_batch = below(random, 4) == 0
    while mover >= 0:
        send(problem, line, edit, mover, gap)
        mover = _batch_edge(problem, line, mover, overtake) if in_batch else -1


@inlined
def _free_gap(problem: Problem, line: Timeline, random: RandomState, task: int) -> int:
    """A gap between the lot's previous and next task, so that only this one moves."""
    shape = problem.shape[0]
    before, after = line.lot_before[task], line.lot_after[task]
    near = _near(problem, line, random, task, few(random, 0.6))
    first = line.position[before] + 1 if before < shape.tasks else 0
    return int(min(max(near, first), line.position[after] if after < shape.tasks else shape.tasks))


@called
def _reassign(problem: Problem, line: Timeline, edit: Edit, random: RandomState, task: int) -> None:
    shape = problem.shape[0]
    is_trip = task >= shape.operations
    choice = below(random, shape.vehicles) if is_trip else _any_option(problem, random, task)
    if choice != line.choice[task]:
        send(problem, line, edit, task, _free_gap(problem, line, random, task))
        choose(problem, line, edit, task, choice)


@called
def _exchange(
    problem: Problem, line: Timeline, edit: Edit, random: RandomState, operation: int
) -> None:
    """Trade machines and places with an operation that runs at about the same time."""
    shape = problem.shape[0]
    option = _any_option(problem, random, operation)
    if option == line.choice[operation]:
        return
    first = _near(problem, line, random, operation, few(random, 0.4))
    for position in range(first, min(shape.tasks, first + 4 * len(line.servers))):
        other = int(line.order[position])
        if other < shape.operations and line.timing[other].place == problem.options[option].machine:
            back = _option_on(problem, other, int(line.timing[operation].place))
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
    shape = problem.shape[0]
    step = 1 if below(random, 2) else -1
    position = _near(problem, line, random, operation, 2)
    for _ in range(8 * len(line.servers)):
        position += step
        if not shape.pinned <= position < shape.tasks:
            return
        other = line.order[position]
        if other < shape.operations and line.timing[other].family == line.timing[operation].family:
            option = _option_on(problem, operation, int(line.timing[other].place))
            if option >= 0 and other != operation:
                send(problem, line, edit, operation, position + below(random, 2))
                choose(problem, line, edit, operation, option)
                return


@inlined
def _end_from(problem: Problem, line: Timeline, task: int, instant: int) -> int:
    """When a task would end if nothing were in its way from `instant` on."""
    times = line.timing[task]
    if task >= problem.shape[0].operations:
        return int(instant + times.end - times.start)
    option = problem.options[line.choice[task]]
    spell = int(times.spell)
    while (
        spell > problem.machines[option.machine].spells_from
        and problem.spells[spell - 1].closes > instant
    ):
        spell -= 1
    start, spell = next_open(problem.spells, spell, instant)
    return work_from(problem.spells, spell, start, option.duration)[0]


@called
def _slide(
    problem: Problem, line: Timeline, edit: Edit, random: RandomState, operation: int, sooner: bool
) -> None:
    """Move a step of a lot in time, and let the next steps follow it without waiting."""
    shape = problem.shape[0]
    task = operation
    for _ in range(few(random, 0.6) - 1):
        if line.lot_before[task] < shape.tasks:
            task = int(line.lot_before[task])
    start, ready = line.timing[task].start, line.timing[line.lot_before[task]].end
    if sooner:
        instant = start - int((start - ready) * fraction(random))
    else:
        reach = int(len(line.servers) * 40.0 ** fraction(random))
        instant = line.timing[line.order[min(shape.tasks - 1, line.position[task] + reach)]].start
    _slide_from(problem, line, edit, task, instant, sooner)


@called
def _slide_order(
    problem: Problem, line: Timeline, edit: Edit, random: RandomState, operation: int, sooner: bool
) -> None:
    """Move all that an order does after some point, in each of its lots."""
    shape, times = problem.shape[0], line.timing[operation]
    order = problem.orders[problem.lots[problem.tasks[operation].lot].order]
    reach = int(len(line.servers) * 20.0 ** fraction(random))
    there = line.position[operation] + (-reach if sooner else reach)
    instant = line.timing[line.order[min(max(there, 0), shape.tasks - 1)]].start
    since = min(instant, times.start)
    for lot in range(order.lots_from, min(order.lots_to, order.lots_from + _MOST_LOTS_SLID)):
        task = int(line.lot_after[shape.tasks + lot])
        while task < shape.tasks and line.timing[task].start < since:
            task = int(line.lot_after[task])
        if task < shape.tasks:
            ready = line.timing[line.lot_before[task]].end
            _slide_from(problem, line, edit, task, max(instant, ready), sooner)


@called
def _slide_from(
    problem: Problem, line: Timeline, edit: Edit, task: int, instant: int, sooner: bool
) -> None:
    shape, gap = problem.shape[0], 0
    while task < shape.tasks and (line.timing[task].start > instant) == sooner:
        gap = max(gap, gap_at(problem, line, instant))
        send(problem, line, edit, task, gap)
        instant = _end_from(problem, line, task, instant)
        follower = int(line.lot_after[task])
        if follower < shape.tasks:
            instant += problem.transport[line.timing[task].place][line.timing[follower].place]
        task = follower


@called
def _swap_lots(
    problem: Problem, line: Timeline, edit: Edit, random: RandomState, operation: int
) -> None:
    """Trade places with an earlier lot on the same machine, wherever their routes run together."""
    shape = problem.shape[0]
    other = operation
    for _ in range(few(random, 0.7)):
        if line.timing[other].server_before < shape.tasks:
            other = int(line.timing[other].server_before)
    if problem.tasks[other].lot == problem.tasks[operation].lot:
        return
    one = operation
    for _ in range(few(random, 0.8) - 1):
        if max(line.lot_before[one], line.lot_before[other]) < shape.tasks:
            one, other = int(line.lot_before[one]), int(line.lot_before[other])
    while max(one, other) < shape.tasks:
        send(problem, line, edit, one, int(line.position[other]))
        send(problem, line, edit, other, int(line.position[one]))
        if max(one, other) < shape.operations:
            there = _option_on(problem, one, int(line.timing[other].place))
            back = _option_on(problem, other, int(line.timing[one].place))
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
    shape = problem.shape[0]
    sooner = below(random, 2) == 0
    links = line.lot_before if sooner else line.lot_after
    passed = operation
    for _ in range(few(random, 0.5)):
        other = int(links[links[passed]] if shape.vehicles else links[passed])
        if links[passed] >= shape.tasks or other >= shape.tasks:
            break
        late, early = (operation, other) if sooner else (other, operation)
        if _waits_for(problem, problem.waits, late, early) or line.position[early] < shape.pinned:
            break
        passed = other
    if passed == operation:
        return
    first = line.lot_before[passed] if shape.vehicles else passed
    after = int(line.lot_before[first]) if sooner else passed
    beyond = int(first if sooner else line.lot_after[passed])
    least = max(shape.pinned, line.position[after] + 1 if after < shape.tasks else 0)
    most = line.position[beyond] if beyond < shape.tasks else shape.tasks
    gap = least + below(random, most - least + 1)
    edit.counts[0].step = operation
    edit.counts[0].step_after = relink_step(problem, line, operation, after)
    if shape.vehicles:
        place(line, edit, operation + shape.operations, gap)
    place(line, edit, operation, gap)
