"""Crews: several units of a resource, and setters who leave once the machine is set up."""

from scheduler.search.kernel.arrays.layout import Problem
from scheduler.search.kernel.arrays.work_left import WorkLeft
from scheduler.search.kernel.board.board import Board
from scheduler.search.kernel.compiling.jit import inlined
from scheduler.search.kernel.rules.resources import take_unit


def binds(left: WorkLeft) -> bool:
    """Whether there is a choice of crews, a setter, a team, or someone with their own hours."""
    machines = {(way.number, way.alternative.machine, way.joins) for way in left.ways}
    rows = (way.alternative for way in left.ways)
    return len(machines) < len(left.ways) or any(
        row.able or row.setup_needs or len(set(row.needs) - left.shop.part_time) < len(row.needs)
        for row in rows
    )


@inlined
def crew_free(
    problem: Problem, board: Board, option: int, setters: bool, others: bool, ready: int, cause: int
) -> tuple[int, int]:
    """When an option can have its `setters`, and the `others` that run it, from `ready` on."""
    for need in range(problem.options[option].needs_from, problem.options[option].needs_to):
        demand = problem.demands[need]
        if (setters and demand.sets_up) or (others and demand.runs):
            first = problem.resources[problem.needs[need]].units_from
            unit = board.units[first + demand.units - 1]
            cause = unit.task if unit.free > ready else cause
            ready = max(ready, unit.free)
    return ready, cause


@inlined
def crew_comes_from(problem: Problem, board: Board, option: int) -> int:
    """The latest task of a need that only one unit can meet, or the sentinel for nothing."""
    for need in range(problem.options[option].needs_from, problem.options[option].needs_to):
        resource = problem.resources[problem.needs[need]]
        if resource.units_to == resource.units_from + 1:
            return int(board.units[resource.units_from].task)
    return problem.nothing


@inlined
def keep_turn(problem: Problem, board: Board, resource: int, since: int, task: int) -> None:
    """Whoever is later in the list gets no unit before `since`."""
    for unit in range(problem.resources[resource].units_from, problem.resources[resource].units_to):
        if board.units[unit].free < since:
            board.units[unit].free, board.units[unit].task = since, task


@inlined
def take_crew(problem: Problem, board: Board, task: int) -> None:
    """Mark the people of a timed operation as busy, its setters only until it is set up."""
    times = board.timing[task]
    chosen, is_set_up = problem.options[times.choice], times.is_early or times.set_up > times.start
    if problem.details[times.choice].joins:
        return
    for need in range(chosen.needs_from, chosen.needs_to):
        demand, resource = problem.demands[need], problem.needs[need]
        if demand.runs or is_set_up:
            since = times.taken if demand.sets_up else times.start
            until = times.end if demand.runs else times.set_up
            for _ in range(demand.units):
                take_unit(problem, board, resource, since, until, task)
            if problem.is_in_turn:
                keep_turn(problem, board, resource, since, task)
