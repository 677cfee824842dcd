"""Waits: a lot cools or dries after a step, and holds no machine meanwhile."""

from scheduler.search.kernel.arrays.layout import Problem
from scheduler.search.kernel.arrays.work_left import WorkLeft
from scheduler.search.kernel.board.board import Board
from scheduler.search.kernel.compiling.jit import inlined


def binds(left: WorkLeft) -> bool:
    return any(way.alternative.wait for way in left.ways)


@inlined
def wait_after(problem: Problem, board: Board, task: int) -> int:
    """How long a lot rests after a task."""
    if problem.has_waits and task < problem.operations:
        return int(problem.details[board.timing[task].choice].wait)
    return 0


@inlined
def done(problem: Problem, board: Board, task: int) -> int:
    """When the whole lot is free to leave a task or a sentinel."""
    return int(board.timing[task].end + wait_after(problem, board, task))
