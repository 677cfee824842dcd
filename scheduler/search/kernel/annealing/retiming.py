"""Timing a timeline again after a change: a *trial*, which is then kept or discarded.

A trial begins at the mark before the first position that has changed. It times only what the change
reaches, and stops once that has died out, or once the stakes say that it will cost too much.
"""

import numpy as np

from scheduler.search.kernel.annealing.giving_way import give_way, place_behind
from scheduler.search.kernel.annealing.objective import reprice_all
from scheduler.search.kernel.annealing.timeline import Timeline, join, step_before, touch
from scheduler.search.kernel.arrays.layout import NEVER, Problem
from scheduler.search.kernel.compiling.jit import called, compiled, inlined
from scheduler.search.kernel.crews.diaries import begin_trial, take_back
from scheduler.search.kernel.rules.assemblies import first_fed, parts_are_before
from scheduler.search.kernel.rules.launches import take_up_launches
from scheduler.search.kernel.rules.magazines import has_other_tools, turn_shelf
from scheduler.search.kernel.rules.ovens import has_joined, is_baked
from scheduler.search.kernel.timing.booking import ALWAYS, book, take


@compiled
def time_all(problem: Problem, line: Timeline, chooses_crews: bool) -> bool:
    """Time `order` and the board's choices from scratch. False if they break a rule."""
    return timed_afresh(problem, line, chooses_crews)


@called
def timed_afresh(problem: Problem, line: Timeline, chooses_crews: bool) -> bool:
    """As `time_all`, for compiled callers."""
    line.state[0].chooses_crews = chooses_crews
    link_lots(problem, line)
    for task in range(problem.size):
        touch(line, task)
        line.placed[task] = line.state[0].trial + chooses_crews
    feasible = retime(problem, line, 0, problem.size, np.inf, False)
    keep(problem, line)
    reprice_all(problem, line)
    return feasible


@inlined
def link_lots(problem: Problem, line: Timeline) -> None:
    """Take up a new list and new choices."""
    if problem.has_launches:
        take_up_launches(problem, line.board)
    for sentinel in range(problem.size, problem.size + len(problem.lots)):
        line.lot_before[sentinel] = line.lot_after[sentinel] = sentinel
    for position in range(problem.size):
        task = line.order[position]
        sentinel = problem.size + problem.tasks[task].lot
        line.position[task] = position
        join(line, line.lot_before[sentinel], task)
        join(line, task, sentinel)


@inlined
def uproot(problem: Problem, line: Timeline, task: int) -> None:
    """Tell the coming trial that a task has a new place, which its old follower will feel."""
    line.placed[task] = line.state[0].trial + 1
    touch(line, task)
    if problem.has_units:
        _unsettle_units(problem, line, task)
    if problem.has_stock:
        _unsettle_stock(problem, line, task)
        if problem.has_free_order or line.lot_after[task] >= problem.size:
            state = line.state[0]
            reach = _touch_takers(problem, line, problem.tasks[task].lot, state.trial + 1)
            state.reach = max(state.reach, reach)
    follower = line.server_after[task]
    if follower < problem.size and line.board.timing[follower].server_before == task:
        touch(line, follower)
    elif task < problem.operations:
        # It was the last on its machine, so every later mark names it.
        line.state[0].reach = problem.size


@called
def retime(
    problem: Problem, line: Timeline, first: int, stop: int, allowance: float, is_move: bool
) -> bool:
    """Time the list after a change to the positions from `first` to `stop`.

    False if it breaks a rule or looks set to cost more than `allowance`. To tell that early, it
    pauses at ever longer distances to `estimate` the cost of its delays, and keeps the worst `loss`
    that any one task is sure to cause. `guidance` is what the annealing adds to the objective.
    """
    state, board, timing = line.state[0], line.board, line.board.timing
    state.trial += 1
    first, stop = _with_whole_loads(problem, line, first, stop)
    mark = first // line.stride
    position = state.passed_from = mark * line.stride
    _rewind(problem, line, mark)
    trial, reach = state.trial, max(stop, state.reach)
    if problem.has_diaries:
        # Entries stand in the order of the list, so all that follow have to be written anew.
        begin_trial(board)
        reach = problem.size
    check = stop + state.lookahead if allowance < np.inf else NEVER
    timed, weighed, guidance, estimate, loss, bearable = 0, 0, 0.0, 0.0, 0.0, np.inf
    feasible, gives_way = True, state.gives_way and is_move
    state.saved_to *= is_move
    while (
        feasible
        and position < problem.size
        and (position < max(reach, state.saved_to) or state.unsettled)
    ):
        pause = min(check, (mark + 1) * line.stride, problem.size)
        while position < pause:
            task = line.order[position]
            if (
                gives_way
                and line.touched[task] == trial
                and _has_given_way(problem, line, position)
            ):
                continue
            position += 1
            if not _is_reached(problem, line, task):
                is_first, is_last = _ends_of_lot(problem, line, task)
                take(problem, board, task, is_first, is_last)
                continue
            line.timed[timed], line.undo[timed] = task, timing[task]
            old, new, stake = line.undo[timed], timing[task], line.stakes[task]
            timed += 1
            if problem.has_magazines:
                turn_shelf(board, task)
            feasible = _book(problem, line, task, _choose_after(problem, line, task, is_move))
            guidance += state.work_weight * (new.work - old.work) + stake.pull * (new.end - old.end)
            # How far it now ends past its latest end, in working time.
            past = new.end - problem.spells[new.spell].closed_before - stake.latest
            loss = max(loss, min(past, new.end - old.end) * stake.price * (position > stop))
            if not feasible or loss > bearable:
                feasible = False
                break
            reach = max(reach, _pass_on(problem, line, task, timed - 1))
        if feasible and position == (mark + 1) * line.stride:
            mark += 1
            _note_mark(problem, line, mark, position >= max(stop, state.saved_to))
        if feasible and position == check:
            estimate += _weigh(problem, line, weighed, timed)
            spare = allowance - estimate - guidance
            # Later, a loss that has reached a critical path would count twice.
            bearable = max(bearable, spare) if weighed else spare
            feasible = loss <= bearable and spare >= 0.0
            weighed, check = timed, position + max(state.lookahead + 4, position - stop)
    state.passed_to, state.timed, state.reach, state.guidance = position, timed, 0, guidance
    _tidy_up(line, weighed)
    return feasible


@inlined
def _with_whole_loads(problem: Problem, line: Timeline, first: int, stop: int) -> tuple[int, int]:
    """A load is timed as a whole, so a trial takes in each load that the change may border on."""
    if problem.has_ovens:
        order, board = line.order, line.board
        while first > 0 and is_baked(problem, board, order[first - 1]):
            first -= 1
            if not has_joined(problem, board, order[first]):
                break
        while stop < problem.size and is_baked(problem, board, order[stop]):
            if not has_joined(problem, board, order[stop]):
                break
            stop += 1
        for position in range(first, stop):
            if is_baked(problem, board, order[position]):
                line.touched[order[position]] = line.state[0].trial
    return first, stop


@inlined
def _pass_on(problem: Problem, line: Timeline, task: int, index: int) -> int:
    """Tell all that waits for a task whether it has moved. Returns how far the trial must go on.

    It is the trial's `index`-th to be timed.
    """
    state, old, new = line.state[0], line.undo[index], line.board.timing[task]
    moved = (old.end != new.end) | (old.server_before != new.server_before)
    moved |= line.placed[task] == state.trial
    if problem.has_magazines:
        moved = moved or old.place != new.place or has_other_tools(problem, line.board, task)
    follower, reach = line.lot_after[task], 0
    minds_step_before = problem.has_launches or not problem.allows_same_machine
    if problem.has_vehicles and minds_step_before and task >= problem.operations:
        # Another step may now come before this trip, or none, though it ends as it did.
        moved |= line.touched[task] == state.trial
    if problem.has_rules and task < problem.operations:
        moved |= (old.start != new.start) | (old.set_up != new.set_up)
        moved |= (old.choice != new.choice) | (old.taken != new.taken)
        moved |= (old.mates != new.mates) | (old.is_early != new.is_early)
        if old.choice != new.choice:
            _unsettle_needs(problem, line, old.choice)
    if problem.has_parts and follower >= problem.size:
        reach = _touch_fed(problem, line, problem.tasks[task].lot)
    if problem.has_stock and moved and follower >= problem.size:
        reach = max(reach, _touch_takers(problem, line, problem.tasks[task].lot, state.trial))
    line.touched[follower] = max(line.touched[follower], state.trial * moved)
    if problem.has_units and (
        moved or old.start != new.start or old.place != new.place or old.choice != new.choice
    ):
        _unsettle_units(problem, line, task)
    if not problem.has_vehicles or task < problem.operations:
        state.unsettled += moved - line.unsettled[new.place]
        line.unsettled[new.place] = moved
    return int(max(reach, (line.position[follower] + 1) * moved))


@inlined
def _tidy_up(line: Timeline, weighed: int) -> None:
    """Clear what a trial has noted for its own use."""
    state = line.state[0]
    for server in range(len(line.unsettled) if state.unsettled else 0):
        line.unsettled[server] = False
    state.unsettled = 0
    for index in range(weighed):
        line.stakes[line.timed[index]].delay = 0.0


@inlined
def _has_given_way(problem: Problem, line: Timeline, position: int) -> bool:
    task, state = line.order[position], line.state[0]
    if task >= problem.operations or line.placed[task] == state.trial or position < state.low:
        return False
    there = place_behind(problem, line, task, position)
    if there:
        give_way(line, task, position, there)
        if problem.has_units:
            _unsettle_units(problem, line, task)
        if problem.has_stock:
            _unsettle_stock(problem, line, task)
    return there > 0


@inlined
def _ends_of_lot(problem: Problem, line: Timeline, task: int) -> tuple[bool, bool]:
    """Whether an operation is its lot's first, and its last, as far as that matters."""
    if problem.has_pallets:
        is_first = step_before(problem, line, task) >= problem.size
        return is_first, line.lot_after[task] >= problem.size
    return False, False


@inlined
def _touch_fed(problem: Problem, line: Timeline, lot: int) -> int:
    """Have this trial time the operations that wait for a lot, and say how far that reaches."""
    reach = 0
    for index in range(problem.feeds[lot].fed_from, problem.feeds[lot].fed_to):
        line.touched[problem.fed[index]] = line.state[0].trial
        reach = max(reach, line.position[problem.fed[index]] + 1)
    return reach


@inlined
def _touch_takers(problem: Problem, line: Timeline, lot: int, trial: int) -> int:
    """The same for the operations that take what a lot makes."""
    reach = 0
    if problem.gifts[lot].item >= 0:
        item = problem.items[problem.gifts[lot].item]
        for index in range(item.takers_from, item.takers_to):
            line.touched[problem.takers[index]] = trial
            reach = max(reach, line.position[problem.takers[index]] + 1)
    return reach


@inlined
def _choose_after(problem: Problem, line: Timeline, task: int, is_move: bool) -> int:
    """A trip chooses anew if it, or the operation at either end of it, has a new place.

    An operation does if it has a new place, or if its crew would make it end later than it did.
    """
    state = line.state[0]
    if problem.has_vehicles and task >= problem.operations:
        latest = max(
            line.placed[task], line.placed[line.lot_before[task]], line.placed[line.lot_after[task]]
        )
        return ALWAYS if is_move and latest == state.trial else NEVER
    if problem.has_crews and state.chooses_crews and line.position[task] >= problem.pinned:
        return ALWAYS if line.placed[task] == state.trial else int(line.board.timing[task].end)
    return NEVER


@inlined
def _book(problem: Problem, line: Timeline, task: int, choose_after: int) -> bool:
    board = line.board
    if problem.has_parts and task < problem.operations:
        position, is_last = line.position[task], line.lot_after[task] >= problem.size
        if not parts_are_before(problem, board, task, position) or (
            is_last and first_fed(problem, board, problem.tasks[task].lot) < position
        ):
            return False
    if not problem.allows_same_machine and task < problem.operations:
        before = step_before(problem, line, task)
        left = board.timing[before].place
        if before >= problem.size:
            left = problem.left_machine[before - problem.size]
        if left == problem.options[board.choice[task]].machine:
            return False
    is_first, is_last = _ends_of_lot(problem, line, task)
    return book(problem, board, task, line.lot_before[task], is_first, is_last, choose_after)


@inlined
def _is_reached(problem: Problem, line: Timeline, task: int) -> bool:
    """Whether anything that a task waits for has changed."""
    if problem.has_diaries:
        return True
    times, machines = line.board.timing[task], len(problem.machines)
    is_touched = line.touched[task] == line.state[0].trial
    if problem.has_vehicles and task >= problem.operations:
        return bool(is_touched | (times.is_driven & line.unsettled[len(line.unsettled) - 1]))
    is_touched |= line.unsettled[times.place]
    if problem.has_ovens:
        # The first of a load waits for all the others.
        position = line.position[task]
        for mate in range(position + 1, min(position + 1 + times.mates, problem.size)):
            is_touched |= line.touched[line.order[mate]] == line.state[0].trial
    if problem.has_resources:
        chosen = problem.options[times.choice]
        for need in range(chosen.needs_from, chosen.needs_to):
            is_touched |= line.unsettled[machines + problem.needs[need]]
    if problem.has_pallets:
        lot = problem.lots[problem.tasks[task].lot]
        for need in range(lot.needs_from, lot.needs_to):
            is_touched |= line.unsettled[machines + problem.needs[need]]
    if problem.has_stock:
        for index in range(problem.takes_of[task].takes_from, problem.takes_of[task].takes_to):
            is_touched |= line.unsettled[
                machines + problem.items[problem.takes[index].item].resource
            ]
        if problem.has_ovens:
            is_touched |= times.mates > 0
    return bool(is_touched)


@inlined
def _unsettle(line: Timeline, server: int) -> None:
    line.state[0].unsettled += not line.unsettled[server]
    line.unsettled[server] = True


@inlined
def _unsettle_needs(problem: Problem, line: Timeline, option: int) -> None:
    for need in range(problem.options[option].needs_from, problem.options[option].needs_to):
        _unsettle(line, len(problem.machines) + problem.needs[need])


@inlined
def _unsettle_stock(problem: Problem, line: Timeline, task: int) -> None:
    """A task's place in the list, and not its time, says what it leaves for others."""
    if task < problem.operations:
        for index in range(problem.takes_of[task].takes_from, problem.takes_of[task].takes_to):
            _unsettle(
                line, len(problem.machines) + problem.items[problem.takes[index].item].resource
            )


@inlined
def _unsettle_units(problem: Problem, line: Timeline, task: int) -> None:
    """Whatever a task holds counts as changed, until a mark shows that it is not."""
    times, machines = line.board.timing[task], len(problem.machines)
    if problem.has_vehicles and task >= problem.operations:
        _unsettle(line, len(line.unsettled) - 1)
        return
    if problem.has_resources:
        _unsettle_needs(problem, line, times.choice)
    if problem.has_pallets:
        lot = problem.lots[problem.tasks[task].lot]
        for need in range(lot.needs_from, lot.needs_to):
            _unsettle(line, machines + problem.needs[need])


@inlined
def _rewind(problem: Problem, line: Timeline, mark: int) -> None:
    for machine in range(len(problem.machines)):
        line.board.last[machine] = line.last_marks[mark][machine]
    if problem.has_units:
        for unit in range(len(problem.units)):
            line.board.units[unit] = line.unit_marks[mark][unit]


@inlined
def _note_mark(problem: Problem, line: Timeline, mark: int, may_settle: bool) -> None:
    for machine in range(len(problem.machines)):
        line.trial_last_marks[mark][machine] = line.board.last[machine]
    if problem.has_units:
        for unit in range(len(problem.units)):
            line.trial_unit_marks[mark][unit] = line.board.units[unit]
        for resource in range(len(problem.resources) if may_settle else 0):
            first, stop = (
                problem.resources[resource].units_from,
                problem.resources[resource].units_to,
            )
            _settle(line, mark, len(problem.machines) + resource, first, stop)
        if may_settle:
            _settle(line, mark, len(line.unsettled) - 1, 0, problem.vehicles)


@inlined
def _settle(line: Timeline, mark: int, server: int, first: int, stop: int) -> None:
    if line.unsettled[server]:
        differs = False
        for unit in range(first, stop):
            old, new = line.unit_marks[mark][unit], line.board.units[unit]
            differs |= (old.free != new.free) | (old.task != new.task) | (old.place != new.place)
        line.unsettled[server] = differs
        line.state[0].unsettled -= not differs


@inlined
def _weigh(problem: Problem, line: Timeline, first: int, stop: int) -> float:
    """The cost of the delay that these timed tasks add to what they inherit from their causes.

    Delay counts working time, or a task that slips over a night would drown all else.
    """
    for index in range(first, stop):
        task = line.timed[index]
        old, new = line.undo[index], line.board.timing[task]
        closed = problem.spells[new.spell].closed_before - problem.spells[old.spell].closed_before
        line.stakes[task].delay = new.end - old.end - closed * (old.place == new.place)
    cost = 0.0
    for index in range(first, stop):
        stake = line.stakes[line.timed[index]]
        cost += stake.pressure * (stake.delay - line.stakes[stake.cause].delay)
    return cost


@called
def keep(problem: Problem, line: Timeline) -> None:
    state = line.state[0]
    for mark in range(state.passed_from // line.stride + 1, state.passed_to // line.stride + 1):
        for machine in range(len(problem.machines)):
            line.last_marks[mark][machine] = line.trial_last_marks[mark][machine]
        if problem.has_units:
            for unit in range(len(problem.units)):
                line.unit_marks[mark][unit] = line.trial_unit_marks[mark][unit]
    for index in range(state.timed):
        line.server_after[line.board.timing[line.timed[index]].server_before] = line.timed[index]


@inlined
def discard(problem: Problem, line: Timeline) -> None:
    if problem.has_diaries:
        take_back(line.board)
    for index in range(line.state[0].timed):
        task = line.timed[index]
        line.board.timing[task] = line.undo[index]
        if problem.has_magazines:
            turn_shelf(line.board, task)
        if problem.has_units:
            line.board.choice[task] = line.undo[index].choice


@called
def renew_marks(problem: Problem, line: Timeline) -> None:
    """After the list has been sorted, which changes no machine's or vehicle's sequence."""
    state = line.state[0]
    state.chooses_crews = False
    if problem.has_resources or problem.has_stock:
        for position in range(state.low, state.high):
            touch(line, line.order[position])
            _unsettle_units(problem, line, line.order[position])
            if problem.has_stock:
                _unsettle_stock(problem, line, line.order[position])
    retime(problem, line, state.low, state.high, np.inf, False)
    keep(problem, line)
    if problem.has_resources or problem.has_stock:
        reprice_all(problem, line)
