"""Changeovers: a machine changes over as soon as it is free, whether or not the lot is there."""

from scheduler.search.kernel.arrays.layout import NO_FAMILY, Problem
from scheduler.search.kernel.arrays.work_left import WorkLeft
from scheduler.search.kernel.board.board import Board
from scheduler.search.kernel.compiling.jit import inlined


def binds(left: WorkLeft) -> bool:
    return bool(left.shop.changeovers)


@inlined
def free_for(problem: Problem, board: Board, before: int, target: int) -> int:
    """When a changeover or move towards `target` can begin after `before`."""
    sentinel = before - problem.size
    if sentinel >= 0 and problem.head_starts[sentinel].target == target:
        return int(problem.head_starts[sentinel].since)
    return int(board.timing[before].end)


@inlined
def changeover(problem: Problem, board: Board, before: int, option: int) -> int:
    """The working time to change a machine over from the task `before` to an option."""
    last = board.timing[before]
    return changeover_from(problem, last.family, last.kind, option)


@inlined
def changeover_from(problem: Problem, family: int, kind: int, option: int) -> int:
    """The same, from a family and its row in the machine's matrix."""
    chosen = problem.options[option]
    if family == NO_FAMILY or (family == chosen.family and chosen.kind == 0):
        return 0
    machine = problem.machines[chosen.machine]
    return int(problem.changeovers[machine.changeovers_from + kind * machine.kinds + chosen.kind])
