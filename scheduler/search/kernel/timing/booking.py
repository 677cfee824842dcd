"""When one task starts and ends, given all that came before it in the list.

This is the search's only statement of the shop's rules. `servers` holds the last task of each
machine, vehicle and unit; `lot_before` is the lot's previous task or its sentinel.
"""

from scheduler.search.kernel.arrays.calendars import next_open, work_from
from scheduler.search.kernel.arrays.layout import HELD, NEVER, NO_FAMILY, Array, Problem
from scheduler.search.kernel.compiling.jit import called, inlined


@inlined
def free_for(problem: Problem, timing: Array, before: int, target: int) -> int:
    """When a changeover or move towards `target` can begin after `before`."""
    sentinel = before - problem.shape[0].tasks
    if sentinel >= 0 and problem.head_starts[sentinel].target == target:
        return int(problem.head_starts[sentinel].since)
    return int(timing[before].end)


@inlined
def margin_after(problem: Problem, timing: Array, before: int) -> int:
    """How long a lot is taken to stay after an operation, in case that runs late."""
    shape = problem.shape[0]
    if not shape.has_margins or before >= shape.operations:
        return 0
    task, times = problem.tasks[before], timing[before]
    slipped = work_from(problem.spells, int(times.spell), times.end, task.guard)[0]
    return int(slipped - times.end - task.guard + task.buffer)


@inlined
def changeover(problem: Problem, timing: Array, before: int, option: int) -> int:
    last, chosen = timing[before], problem.options[option]
    if last.family == NO_FAMILY or (last.family == chosen.family and chosen.kind == 0):
        return 0
    machine = problem.machines[chosen.machine]
    return int(
        problem.changeovers[machine.changeovers_from + last.kind * machine.kinds + chosen.kind]
    )


@inlined
def time_operation(
    problem: Problem, timing: Array, servers: Array, option: int, lot_before: int, unit: int
) -> int:
    """Time an operation on the option's machine, after the task `unit` too unless that is -1.

    Returns its end. Nothing is booked, so a caller may try several options.
    """
    chosen = problem.options[option]
    task, machine = chosen.operation, chosen.machine
    ready = free_for(problem, timing, lot_before, machine)
    ready += problem.transport[timing[lot_before].place][machine]
    ready += margin_after(problem, timing, lot_before)
    cause = lot_before
    if unit >= 0 and timing[unit].end > ready:
        ready, cause = timing[unit].end, unit
    before = servers[machine]
    free, spell = timing[before].end, int(timing[before].spell)
    work = 0
    if problem.shape[0].changeovers:
        work = changeover(problem, timing, before, option)
        if work:
            free = free_for(problem, timing, before, chosen.family)
            free, spell = next_open(problem.spells, spell, free)
            free, spell = work_from(problem.spells, spell, free, work)
    cause = before if free >= ready else cause
    start, spell = next_open(problem.spells, spell, max(free, ready, problem.tasks[task].earliest))
    duration = chosen.duration + chosen.setup_again * (before < problem.shape[0].tasks)
    end, spell = work_from(problem.spells, spell, start, duration)
    times = timing[task]
    times.start, times.end, times.spell, times.work = start, end, spell, work + duration
    times.place, times.family, times.kind = machine, chosen.family, chosen.kind
    times.cause, times.server_before = cause, before
    return end


@inlined
def time_trip(
    problem: Problem,
    timing: Array,
    servers: Array,
    trip: int,
    vehicle: int,
    machine: int,
    lot_before: int,
) -> bool:
    """Time a trip to `machine`. Returns False if the lot needs no vehicle to get there."""
    shape = problem.shape[0]
    origin, times = timing[lot_before].place, timing[trip]
    before = servers[shape.machines + vehicle]
    times.place, times.cause, times.server_before = machine, lot_before, before
    times.start = times.end = timing[lot_before].end + margin_after(problem, timing, lot_before)
    if origin == machine or origin == shape.nowhere:
        return False
    arrives = free_for(problem, timing, before, origin)
    arrives += problem.transport[timing[before].place][origin]
    if arrives >= times.start:
        times.start, times.cause = arrives, before
    times.end = times.start + problem.transport[origin][machine]
    return True


@inlined
def _last_to_wait_for(
    problem: Problem, timing: Array, servers: Array, first: int, stop: int, latest: int
) -> tuple[bool, int]:
    """Whether every need has a unit to wait for, and the task whose end frees the last of them."""
    for index in range(first, stop):
        need = problem.needs[index]
        soonest, free = HELD, NEVER
        for server in range(need.servers_from, need.servers_to):
            if servers[server] != HELD and timing[servers[server]].end < free:
                soonest, free = servers[server], timing[servers[server]].end
        if soonest == HELD:
            return False, latest
        if latest < 0 or free > timing[latest].end:
            latest = soonest
    return True, latest


@inlined
def _take_units(
    problem: Problem, timing: Array, servers: Array, first: int, stop: int, task: int, state: int
) -> None:
    """Take the unit that came free last, which leaves the others to earlier work."""
    for index in range(first, stop):
        need = problem.needs[index]
        fittest, free = 0, -NEVER
        for server in range(need.servers_from, need.servers_to):
            if servers[server] != HELD and free < timing[servers[server]].end <= timing[task].start:
                fittest, free = server, timing[servers[server]].end
        servers[fittest] = state


@called
def book_with_resources(
    problem: Problem,
    timing: Array,
    servers: Array,
    option: int,
    lot_before: int,
    is_first: bool,
    is_last: bool,
) -> bool:
    """Time and book an operation and its units. False if every pallet is on an unfinished lot."""
    chosen = problem.options[option]
    task = chosen.operation
    lot = problem.lots[problem.tasks[task].lot]
    lot_needs_to = lot.needs_to if is_first and not lot.holding else lot.needs_from
    found, unit = _last_to_wait_for(problem, timing, servers, lot.needs_from, lot_needs_to, -1)
    if not found:
        return False
    _, unit = _last_to_wait_for(problem, timing, servers, chosen.needs_from, chosen.needs_to, unit)
    time_operation(problem, timing, servers, option, lot_before, unit)
    servers[chosen.machine] = task
    _take_units(problem, timing, servers, chosen.needs_from, chosen.needs_to, task, task)
    _take_units(problem, timing, servers, lot.needs_from, lot_needs_to, task, HELD)
    if is_last:
        for index in range(lot.needs_from, lot.needs_to):
            server = problem.needs[index].servers_from
            while servers[server] != HELD:
                server += 1
            servers[server] = task
    return True
