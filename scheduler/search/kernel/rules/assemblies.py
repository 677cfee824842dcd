"""Assemblies: an operation waits until all lots of its parts are done."""

from scheduler.search.kernel.arrays.layout import Problem
from scheduler.search.kernel.arrays.work_left import WorkLeft
from scheduler.search.kernel.board.board import Board
from scheduler.search.kernel.board.margins import margin_after
from scheduler.search.kernel.compiling.jit import inlined
from scheduler.search.kernel.rules.waits import done


def binds(left: WorkLeft) -> bool:
    return any(operation.parts for operation in left.operations)


@inlined
def last_of_part(problem: Problem, board: Board, index: int) -> int:
    """The last listed task of the lot that `problem.parts[index]` names."""
    return int(board.lot_before[problem.size + problem.parts[index]])


@inlined
def parts_done(
    problem: Problem, board: Board, operation: int, ready: int, cause: int
) -> tuple[int, int]:
    """When an operation's parts are all there, from `ready` on, and what it waits for last."""
    for index in range(problem.joins[operation].parts_from, problem.joins[operation].parts_to):
        last = last_of_part(problem, board, index)
        end = done(problem, board, last) + margin_after(problem, board, last)
        cause = last if end > ready else cause
        ready = max(ready, end)
    return ready, cause


@inlined
def parts_are_before(problem: Problem, board: Board, operation: int, position: int) -> bool:
    """Whether all of an operation's parts are done ahead of a position in the list."""
    is_sound = True
    for index in range(problem.joins[operation].parts_from, problem.joins[operation].parts_to):
        is_sound &= board.position[last_of_part(problem, board, index)] < position
    return is_sound


@inlined
def first_fed(problem: Problem, board: Board, lot: int) -> int:
    """The first position of an operation that waits for a lot."""
    first = problem.size
    for index in range(problem.feeds[lot].fed_from, problem.feeds[lot].fed_to):
        first = min(first, board.position[problem.fed[index]])
    return first
