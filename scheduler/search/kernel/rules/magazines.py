"""Magazines: how many tools a job has to put in, if those that are needed soonest are kept.

That number follows from the jobs before it alone. A tool can have stayed in since its last use if
every job since then has had a place to spare. So each task has a *shelf*: a row with, for each
tool, the fewest places that were spare since its last use. Keeping a tool takes one of those places
from all tools that were used no earlier.
"""

from scheduler.search.kernel.arrays.layout import Problem
from scheduler.search.kernel.arrays.work_left import WorkLeft
from scheduler.search.kernel.board.board import Board
from scheduler.search.kernel.compiling.jit import called, inlined


def binds(left: WorkLeft) -> bool:
    shop, ways = left.shop, (way.alternative for way in left.ways)
    timed = {name for name in shop.magazines if shop.machine[name].tool_change}
    return any(way.tools and way.machine in timed for way in ways)


@inlined
def _shelf(board: Board, task: int) -> int:
    """Each task has two rows, so that a trial can be taken back."""
    return int(2 * task + board.side[task])


@called
def tool_time(problem: Problem, board: Board, last: int, option: int) -> int:
    """The time to put in an option's tools after the task `last`. This fills its task's shelf."""
    chosen, own = problem.options[option], problem.tools_of[option]
    station = problem.stations[chosen.machine]
    if not station.places:
        return 0
    shelf, before = (
        board.shelves[_shelf(board, chosen.operation)],
        board.shelves[_shelf(board, last)],
    )
    for tool in range(len(shelf)):
        shelf[tool] = before[tool]
    missing = 0
    for index in range(own.tools_from, own.tools_to):
        # A tool of the job just before, marked with all places, takes no spare one.
        spare = shelf[problem.tools[index]]
        if spare == 0:
            missing += 1
        elif spare < station.places:
            for tool in range(len(shelf)):
                shelf[tool] -= (shelf[tool] >= spare) & (shelf[tool] < station.places)
    free = station.places - (own.tools_to - own.tools_from)
    for tool in range(len(shelf)):
        shelf[tool] = min(shelf[tool], free)
    for index in range(own.tools_from, own.tools_to):
        shelf[problem.tools[index]] = station.places
    return int(missing * station.tool_change)


@inlined
def turn_shelf(board: Board, task: int) -> None:
    """Give a task its other row: as a trial times it, and again if that is discarded."""
    board.side[task] = 1 - board.side[task]


@inlined
def has_other_tools(problem: Problem, board: Board, task: int) -> bool:
    """Whether a trial has left a task's shelf otherwise than it was."""
    if task >= problem.operations or not problem.stations[board.timing[task].place].places:
        return False
    one, other, differs = board.shelves[2 * task], board.shelves[2 * task + 1], False
    for tool in range(len(one)):
        differs |= one[tool] != other[tool]
    return differs
