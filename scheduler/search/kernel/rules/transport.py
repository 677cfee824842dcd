"""Vehicles: one drives empty to a lot as soon as it is free, and carries it to its next machine."""

from scheduler.search.kernel.arrays.layout import NEVER, Problem
from scheduler.search.kernel.arrays.work_left import WorkLeft
from scheduler.search.kernel.board.board import Board
from scheduler.search.kernel.board.margins import margin_after
from scheduler.search.kernel.compiling.jit import inlined
from scheduler.search.kernel.rules.waits import done


def binds(left: WorkLeft) -> bool:
    return bool(left.shop.transport)


@inlined
def _arrival(problem: Problem, board: Board, vehicle: int, origin: int) -> tuple[int, int]:
    """When a vehicle can be at a place, and how long it drives for that."""
    unit = board.units[vehicle]
    leaves, empty = unit.free, problem.transport[unit.place][origin]
    if unit.task == problem.nothing:
        head_start = problem.head_starts[len(problem.head_starts) - problem.vehicles + vehicle]
        leaves = head_start.since if head_start.target == origin else leaves
    return leaves + empty, empty


@inlined
def _soonest_vehicle(problem: Problem, board: Board, origin: int, ready: int) -> int:
    """Of those that can fetch the lot soonest, the one that loses least time by it."""
    best, soonest, least = 0, NEVER, NEVER
    for vehicle in range(problem.vehicles):
        arrives, empty = _arrival(problem, board, vehicle, origin)
        start = max(ready, arrives)
        lost = start - board.units[vehicle].free + empty
        is_better = (start < soonest) | ((start == soonest) & (lost < least))
        best = vehicle if is_better else best
        soonest, least = min(start, soonest), lost if is_better else least
    return best


@inlined
def book_trip(problem: Problem, board: Board, trip: int, before: int, may_choose: bool) -> None:
    """A lot that needs no vehicle passes through its trip in no time."""
    machine = problem.options[board.choice[trip - problem.operations]].machine
    origin, times = board.timing[before].place, board.timing[trip]
    ready = done(problem, board, before) + margin_after(problem, board, before)
    times.place, times.cause, times.server_before = machine, before, problem.nothing
    times.start, times.end, times.work = ready, ready, 0
    times.is_driven = origin != machine and origin != problem.nowhere
    if times.is_driven:
        if may_choose:
            board.choice[trip] = _soonest_vehicle(problem, board, origin, ready)
        vehicle, loaded = board.choice[trip], problem.transport[origin][machine]
        arrives, empty = _arrival(problem, board, vehicle, origin)
        times.server_before = board.units[vehicle].task
        times.cause = times.server_before if arrives >= ready else before
        times.start = max(ready, arrives)
        times.end, times.work = times.start + loaded, empty + loaded
    times.choice = board.choice[trip]
    take_vehicle(board, trip)


@inlined
def take_vehicle(board: Board, trip: int) -> None:
    """Mark the vehicle of a timed trip as busy, and note where it then stands."""
    times = board.timing[trip]
    if times.is_driven:
        unit = board.units[times.choice]
        unit.free, unit.task, unit.place = times.end, trip, times.place
