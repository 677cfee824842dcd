"""Listing an operation whose machine may still hold another lot.

That lot goes into a free place of its next machine's buffer. If there is none, its next operation
is listed first, or that of a lot in the buffer, and so on down the line. Where the line closes on
itself, all its lots trade places at one instant. So no list can deadlock.
"""

from scheduler.search.kernel.annealing.timeline import Timeline, step_after, step_before
from scheduler.search.kernel.arrays.layout import NEVER, Problem
from scheduler.search.kernel.compiling.jit import called, inlined
from scheduler.search.kernel.settling.cell import Cell
from scheduler.search.kernel.timing.booking import book


@inlined
def is_listed(problem: Problem, line: Timeline, task: int) -> bool:
    return bool(line.position[task] < problem.size)


@inlined
def machine_of(problem: Problem, line: Timeline, operation: int) -> int:
    return int(problem.options[line.board.choice[operation]].machine)


@inlined
def _is_on_machine(line: Timeline, cell: Cell, task: int) -> bool:
    place = line.board.timing[task].place
    return bool(place < len(cell.occupants) and cell.occupants[place] == task)


@inlined
def _free_place(problem: Problem, cell: Cell, machine: int) -> int:
    """The place in a machine's buffer that comes free first, or -1 if all are held."""
    best, soonest = -1, NEVER
    for place in range(problem.stations[machine].buffer_from, problem.stations[machine].buffer_to):
        if cell.places[place].free < soonest:
            best, soonest = place, cell.places[place].free
    return best


@called
def _leave(problem: Problem, line: Timeline, cell: Cell, task: int, at: int, place: int) -> None:
    """The lot frees its machine, for a place in a buffer or, with -1, for the next machine."""
    timing, coming = line.board.timing, step_after(problem, line, task)
    machine, stay = timing[task].place, cell.stays[coming]
    timing[task].end = timing[line.board.last[machine]].end = stay.leaves = at
    cell.occupants[machine], stay.place = -1, 0
    if place >= 0:
        cell.places[place].free, cell.places[place].holder = NEVER, coming
        stay.place = place + 1 - problem.stations[machine_of(problem, line, coming)].buffer_from


@inlined
def _give_up_place(problem: Problem, cell: Cell, machine: int, holder: int, at: int) -> int:
    """Returns the place that an operation's lot had, or -1."""
    if cell.stays[holder].place:
        place = problem.stations[machine].buffer_from + cell.stays[holder].place - 1
        if cell.places[place].holder == holder:
            cell.places[place].free, cell.places[place].holder = at, -1
            return int(place)
    return -1


@called
def append(problem: Problem, line: Timeline, cell: Cell, task: int, wish: int) -> None:
    """Time a task at the end of the list so far."""
    state, stay = cell.state[0], cell.stays[task]
    line.order[state.listed], line.position[task] = task, state.listed
    state.listed += 1
    is_first = problem.has_pallets and step_before(problem, line, task) >= problem.size
    is_last = problem.has_pallets and line.lot_after[task] >= problem.size
    state.is_sound &= book(
        problem, line.board, task, line.lot_before[task], is_first, is_last, NEVER
    )
    stay.end, stay.listed_at = line.board.timing[task].end, wish


@called
def list_trip(problem: Problem, line: Timeline, cell: Cell, trip: int, wish: int) -> None:
    """A lot with no room in sight is not fetched until its operation's turn has come."""
    before, machine = line.lot_before[trip], machine_of(problem, line, trip - problem.operations)
    if _is_on_machine(line, cell, before):
        place, end = _free_place(problem, cell, machine), line.board.timing[before].end
        if place < 0 or cell.places[place].free > end or line.board.timing[before].place == machine:
            return
        _leave(problem, line, cell, before, end, place)
    append(problem, line, cell, trip, wish)


@called
def start(problem: Problem, line: Timeline, cell: Cell, task: int, wish: int) -> None:
    """List an operation whose machine is clear, or holds only its own lot."""
    timing, machine = line.board.timing, machine_of(problem, line, task)
    before = step_before(problem, line, task)
    is_waiting, end = _is_on_machine(line, cell, before), timing[before].end
    if is_waiting and timing[before].place == machine:
        _leave(problem, line, cell, before, end, -1)
    elif is_waiting:
        # It sets out once there is a place for it, or the machine itself is empty.
        place = _free_place(problem, cell, machine)
        room = max(end, cell.places[place].free) if place >= 0 else NEVER
        empty = max(end, timing[line.board.last[machine]].end)
        _leave(problem, line, cell, before, min(room, empty), place if room < empty else -1)
    if problem.has_vehicles and not is_listed(problem, line, problem.operations + task):
        append(problem, line, cell, problem.operations + task, wish)
    append(problem, line, cell, task, wish)
    _give_up_place(problem, cell, machine, task, timing[task].start)
    coming = step_after(problem, line, task)
    if coming < problem.size:
        cell.stays[coming].leaves, cell.stays[coming].place = -1, 0
        needs_room = problem.passages[line.board.choice[coming]].needs_room
        if needs_room and problem.passages[line.board.choice[task]].stays:
            cell.occupants[machine] = task


@inlined
def _next_there(problem: Problem, cell: Cell, machine: int, coming: int, is_tied: bool) -> int:
    """Of a lot that wants into a full buffer and those in it, the one that is wished first."""
    first, station = coming, problem.stations[machine]
    for place in range(station.buffer_from, station.buffer_from if is_tied else station.buffer_to):
        holder = cell.places[place].holder
        first = holder if cell.stays[holder].wish < cell.stays[first].wish else first
    return int(first)


@inlined
def _trade_places(problem: Problem, line: Timeline, cell: Cell, low: int, high: int) -> None:
    """These operations of the stack each get their machine by making way for the one before."""
    at = 0
    for index in range(low, high):
        stay = cell.stays[cell.stack[index]]
        at = max(at, line.board.timing[stay.makes_way_for].end, stay.leaves)
    for index in range(low, high):
        task = cell.stack[index]
        place = _give_up_place(problem, cell, machine_of(problem, line, task), task, at)
        _leave(problem, line, cell, cell.stays[task].makes_way_for, at, place)


@called
def list_operation(problem: Problem, line: Timeline, cell: Cell, task: int, wish: int) -> None:
    """List it, and before it all that has to go on for its machine to be clear."""
    cell.stack[0], depth = task, 1
    while depth:
        top = cell.stack[depth - 1]
        occupant = cell.occupants[machine_of(problem, line, top)]
        if is_listed(problem, line, top):
            depth -= 1
            continue
        if occupant < 0 or step_after(problem, line, occupant) == top:
            start(problem, line, cell, top, wish)
            continue
        coming = step_after(problem, line, occupant)
        machine = machine_of(problem, line, coming)
        place = _free_place(problem, cell, machine)
        is_tied = occupant < problem.operations and cell.delays[occupant].is_tied
        if place >= 0 and not is_tied:
            at = max(line.board.timing[occupant].end, cell.places[place].free)
            _leave(problem, line, cell, occupant, at, place)
            continue
        first = _next_there(problem, cell, machine, coming, is_tied)
        cell.stack[depth], cell.stays[first].makes_way_for = first, occupant
        depth += 1
        # Below it on the stack may be work that wants the same machine, which is not clear yet.
        for index in range(depth - 2, -1, -1):
            if machine_of(problem, line, cell.stack[index]) == machine:
                if cell.occupants[machine] >= 0:
                    _trade_places(problem, line, cell, index + 1, depth)
                break
