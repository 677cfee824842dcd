"""Ovens: the operations that directly follow one in the list, and choose to, share its load."""

from scheduler.search.kernel.arrays.layout import Problem
from scheduler.search.kernel.arrays.work_left import WorkLeft
from scheduler.search.kernel.board.board import Board
from scheduler.search.kernel.compiling.jit import called, inlined
from scheduler.search.kernel.rules.assemblies import parts_are_before


def binds(left: WorkLeft) -> bool:
    return any(way.alternative.machine in left.shop.ovens for way in left.ways)


@inlined
def is_baked(problem: Problem, board: Board, task: int) -> bool:
    """Whether a task is an operation in an oven."""
    return bool(0 <= task < problem.operations and problem.details[board.choice[task]].room > 0)


@inlined
def has_joined(problem: Problem, board: Board, task: int) -> bool:
    """Whether a task, as it was last timed, is in the load of the one before it."""
    return bool(task < problem.operations and problem.details[board.timing[task].choice].joins)


@inlined
def are_alike(problem: Problem, one: int, other: int) -> bool:
    """Whether two options could share a load. Its crew is held once."""
    first, second = problem.options[one], problem.options[other]
    return bool(
        first.machine == second.machine
        and first.family == second.family
        and first.needs_from == second.needs_from
        and first.needs_to == second.needs_to
        and problem.details[one].reliefs_from == problem.details[other].reliefs_from
        and (problem.details[one].posts_to > 0) == (problem.details[other].posts_to > 0)
        and problem.details[one].is_unbroken == problem.details[other].is_unbroken
    )


@inlined
def fits(problem: Problem, option: int, filled: float) -> bool:
    """Whether an option's lot has room in a load that holds `filled` pieces."""
    return bool(filled + problem.details[option].pieces <= problem.details[option].room + 1e-7)


@called
def mate_at(
    problem: Problem, board: Board, leader: int, first: int, position: int, filled: float
) -> int:
    """The task at `position`, if it joins the load that the option `leader` begins at `first`."""
    task = board.order[position] if position < problem.size and position != problem.pinned else -1
    if not is_baked(problem, board, task):
        return -1
    option, before = board.choice[task], board.lot_before[task]
    if not (problem.details[option].joins and are_alike(problem, leader, option)):
        return -1
    if not fits(problem, option, filled) or (
        before < problem.size and board.position[before] >= first
    ):
        return -1
    if problem.has_pallets:
        lot = problem.lots[problem.tasks[task].lot]
        is_new = (board.lot_before[before] if problem.vehicles else before) >= problem.size
        if is_new and lot.needs_to > lot.needs_from and not lot.holding:
            return -1
    return int(task) if parts_are_before(problem, board, task, first) else -1


@inlined
def join_load(problem: Problem, board: Board, task: int, last: int) -> None:
    """Time a task as the one before it in the oven, which has counted it in."""
    times = board.timing[task]
    board.timing[task] = board.timing[last]
    times.cause, times.server_before, times.choice = last, last, board.choice[task]
    times.mates, times.work = times.mates - 1, 0
