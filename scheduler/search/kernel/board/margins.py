"""The margins of a robust search that hold a lot back after a step, in case that runs late."""

from scheduler.search.kernel.arrays.layout import Problem
from scheduler.search.kernel.board.board import Board
from scheduler.search.kernel.board.calendars import work_from
from scheduler.search.kernel.compiling.jit import inlined


@inlined
def margin_after(problem: Problem, board: Board, before: int) -> int:
    """How long a lot is held back after the task `before`."""
    if not problem.has_margins or before >= problem.operations:
        return 0
    task, times = problem.tasks[before], board.timing[before]
    slipped = work_from(problem.spells, times.spell, times.end, task.guard)[0]
    return int(slipped - times.end - task.guard + task.buffer)
