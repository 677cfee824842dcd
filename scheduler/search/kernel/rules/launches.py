"""Launches: a lot's sentinel ends at its launch, so it is timed as a release that can be chosen."""

from scheduler.search.kernel.arrays.holdings import HALF
from scheduler.search.kernel.arrays.layout import Problem
from scheduler.search.kernel.arrays.work_left import WorkLeft
from scheduler.search.kernel.board.board import Board
from scheduler.search.kernel.compiling.jit import inlined


def binds(left: WorkLeft) -> bool:
    return True


@inlined
def launch_of(problem: Problem, board: Board, lot: int) -> int:
    index = problem.size + 2 * lot
    return (int(board.choice[index]) << HALF) + int(board.choice[index + 1])


@inlined
def rounded_launch(problem: Problem, launch: int) -> int:
    """The latest instant up to this one at which a lot may be launched."""
    return launch - (launch + problem.launch_phase) % problem.launch_step


@inlined
def set_launch(problem: Problem, board: Board, lot: int, launch: int) -> None:
    """A lot that is under way has none."""
    index, sentinel = problem.size + 2 * lot, problem.size + lot
    launch = max(0, launch) * problem.holdings[lot].is_new
    board.choice[index], board.choice[index + 1] = launch >> HALF, launch & (2**HALF - 1)
    board.timing[sentinel].end = max(problem.timing[sentinel].end, launch)


@inlined
def take_up_launches(problem: Problem, board: Board) -> None:
    """After the board has been given other choices."""
    for lot in range(len(problem.lots)):
        set_launch(problem, board, lot, launch_of(problem, board, lot))
