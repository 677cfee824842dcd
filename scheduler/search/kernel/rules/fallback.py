"""Fallback machines: each use has a price that breaks ties, ahead of makespan."""

from scheduler.search.kernel.arrays.layout import Problem
from scheduler.search.kernel.arrays.work_left import WorkLeft
from scheduler.search.kernel.board.board import Board
from scheduler.search.kernel.compiling.jit import inlined


def binds(left: WorkLeft) -> bool:
    kinds = {(way.number, way.alternative.fallback) for way in left.ways}
    return len(kinds) > len(left.operations)


@inlined
def price_of_fallbacks(problem: Problem, board: Board, order: int) -> float:
    count = 0
    for operation in range(problem.first_steps[order], problem.first_steps[order + 1]):
        count += problem.fallbacks[board.timing[operation].choice]
    return problem.fallback_price * count
