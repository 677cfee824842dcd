"""From a list that keeps all other rules to one that keeps buffers and longest waits too."""

from scheduler.search.kernel.annealing.objective import reprice_all
from scheduler.search.kernel.annealing.retiming import link_lots
from scheduler.search.kernel.annealing.timeline import Timeline, first_step, step_after
from scheduler.search.kernel.arrays.layout import NEVER, Problem
from scheduler.search.kernel.compiling.jit import called, compiled, inlined
from scheduler.search.kernel.crews.diaries import begin_trial
from scheduler.search.kernel.rules.assemblies import parts_are_before
from scheduler.search.kernel.rules.ovens import is_baked
from scheduler.search.kernel.settling.blocking import (
    is_listed,
    list_operation,
    list_trip,
    machine_of,
)
from scheduler.search.kernel.settling.cell import STRIDE, Cell
from scheduler.search.kernel.settling.putting_off import excess_wait, put_off, save


@compiled
def settle(problem: Problem, line: Timeline, cell: Cell) -> bool:
    """Settle the timeline's list in place, and put its cost into the cell's state."""
    return settled(problem, line, cell)


@called
def settled(problem: Problem, line: Timeline, cell: Cell) -> bool:
    """As `settle`, for compiled callers. False only if the diaries of open crews overflow."""
    state = cell.state[0]
    _begin(problem, line, cell)
    wish = 0
    while wish < problem.size and state.is_sound:
        if cell.has_limits and wish % STRIDE == 0:
            save(problem, line, cell, wish // STRIDE)
        task, position, back = cell.wishes[wish], state.listed, -1
        if task >= problem.operations and not is_listed(problem, line, task):
            list_trip(problem, line, cell, task, wish)
        elif problem.has_ovens and is_baked(problem, line.board, task):
            _list_load(problem, line, cell, wish)
        elif task < problem.operations:
            list_operation(problem, line, cell, task, wish)
        while cell.has_limits and position < state.listed and back < 0:
            back = _mind_wait(problem, line, cell, line.order[position], wish)
            position += 1
        wish = wish + 1 if back < 0 else back
    if state.is_sound:
        _finish(problem, line, cell)
    return bool(state.is_sound)


@inlined
def _begin(problem: Problem, line: Timeline, cell: Cell) -> None:
    board, state = line.board, cell.state[0]
    for sentinel in range(problem.size, len(problem.timing)):
        board.timing[sentinel].end = problem.timing[sentinel].end
    link_lots(problem, line)
    for position in range(problem.size):
        task = cell.wishes[position] = line.order[position]
        stay = cell.stays[task]
        stay.wish, stay.leaves, stay.place = position, -1, 0
        line.order[position], line.position[task] = -1, problem.size
    for task in range(problem.operations if cell.has_limits else 0):
        delay = cell.delays[task]
        problem.tasks[task].earliest, delay.excess = delay.earliest, NEVER
        delay.tries, delay.strikes, delay.is_tied, delay.is_lost = 0, 0, False, False
    for machine in range(len(problem.machines)):
        board.last[machine] = problem.size + len(problem.lots) + machine
        cell.occupants[machine] = -1
    for unit in range(len(problem.units)):
        board.units[unit] = problem.units[unit]
    for place in range(len(cell.places)):
        cell.places[place].free, cell.places[place].holder = 0, -1
    if problem.has_diaries:
        begin_trial(board)
    for sentinel in range(problem.size, len(problem.timing)):
        cell.stays[sentinel].end = board.timing[sentinel].end
    state.listed, state.is_sound = 0, True
    _take_over(problem, line, cell)


@inlined
def _take_over(problem: Problem, line: Timeline, cell: Cell) -> None:
    """Put the lots where the past has left them.

    If too many wait for a machine, those that are wished last have its places.
    """
    for position in range(problem.size - 1, -1, -1):
        task = cell.wishes[position]
        lot = problem.tasks[task].lot
        where = problem.whereabouts[lot]
        if (where.machine < 0 and not where.in_buffer) or task != first_step(problem, line, lot):
            continue
        if not problem.passages[line.board.choice[task]].needs_room:
            continue
        if where.machine >= 0:
            cell.occupants[where.machine] = problem.size + lot
            continue
        station = problem.stations[machine_of(problem, line, task)]
        for place in range(station.buffer_from, station.buffer_to):
            if cell.places[place].holder < 0:
                cell.places[place].free, cell.places[place].holder = NEVER, task
                cell.stays[task].leaves = 0
                cell.stays[task].place = place + 1 - station.buffer_from
                break


@inlined
def _list_load(problem: Problem, line: Timeline, cell: Cell, wish: int) -> None:
    """The first of a load waits for the others, which it finds behind it in the list."""
    leader, first = cell.wishes[wish], cell.state[0].listed
    if is_listed(problem, line, leader):
        return
    count = 1
    while wish + count < problem.size:
        mate = cell.wishes[wish + count]
        if not is_baked(problem, line.board, mate) or is_listed(problem, line, mate):
            break
        if not problem.details[line.board.choice[mate]].joins:
            break
        line.order[first + count], count = mate, count + 1
    list_operation(problem, line, cell, leader, wish)
    for index in range(1, 1 + line.board.timing[leader].mates):
        list_operation(problem, line, cell, cell.wishes[wish + index], wish)
    for position in range(cell.state[0].listed, first + count):
        line.order[position] = -1


@inlined
def _mind_wait(problem: Problem, line: Timeline, cell: Cell, task: int, wish: int) -> int:
    """See to the waits before and after a task that was just listed. Returns as `put_off`."""
    if task >= problem.operations:
        return -1
    back = put_off(problem, line, cell, task)
    if back < 0 and cell.delays[task].is_tied:
        coming = step_after(problem, line, task)
        if _is_supplied(problem, line, coming):
            list_operation(problem, line, cell, coming, wish)
    return back


@inlined
def _is_supplied(problem: Problem, line: Timeline, operation: int) -> bool:
    """Whether its parts, and all lots that make its items, are listed."""
    is_supplied = True
    if problem.has_parts:
        is_supplied = parts_are_before(problem, line.board, operation, problem.size)
    if problem.has_stock:
        own = problem.takes_of[operation]
        for index in range(own.takes_from, own.takes_to):
            item = problem.items[problem.takes[index].item]
            for maker in range(item.makers_from, item.makers_to):
                last = line.lot_before[problem.size + problem.makers[maker]]
                is_supplied &= is_listed(problem, line, last)
    return is_supplied


@inlined
def _finish(problem: Problem, line: Timeline, cell: Cell) -> None:
    price = 0.0
    for task in range(problem.operations):
        line.board.timing[task].end = cell.stays[task].end
        excess = excess_wait(problem, line, cell, task, False) if problem.pin_price else 0
        if excess > 0:
            price += problem.pin_price * (excess + problem.pin_penalty)
    for sentinel in range(problem.size, len(problem.timing)):
        line.board.timing[sentinel].end = cell.stays[sentinel].end
    reprice_all(problem, line)
    cell.state[0].total, cell.state[0].makespan = (
        line.state[0].total + price,
        line.state[0].makespan,
    )
