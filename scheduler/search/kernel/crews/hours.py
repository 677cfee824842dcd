"""The hours that a machine shares with the crew under one header of the diaries."""

from typing import Any

from scheduler.search.kernel.arrays.layout import Problem
from scheduler.search.kernel.board.board import Board
from scheduler.search.kernel.board.calendars import spell_at
from scheduler.search.kernel.compiling.jit import called, inlined


@inlined
def open_for(problem: Problem, owner: Any, instant: int) -> tuple[int, int]:
    """When a machine or a resource next works, and until when."""
    spell = problem.spells[spell_at(problem.spells, owner.spells_from, owner.spells_to, instant)]
    return max(instant, spell.opens), int(spell.closes)


@called
def crew_open(
    problem: Problem, board: Board, header: int, machine: Any, instant: int, roles: int
) -> tuple[int, int]:
    """When the machine and all who have these roles next work, and until when."""
    while True:
        opens, closes = open_for(problem, machine, instant)
        for index in range(header + 1, header + 1 + board.diary[header].amount):
            entry = board.diary[index]
            if problem.posts[entry.post].role & roles:
                opens, stops = open_for(problem, problem.resources[entry.resource], opens)
                closes = min(closes, stops)
        if opens < closes:
            return opens, closes
        instant = opens


@called
def crew_finish(
    problem: Problem, board: Board, header: int, machine: Any, since: int, work: int, roles: int
) -> int:
    """When they have done so much work."""
    while work > 0:
        opens, closes = crew_open(problem, board, header, machine, since, roles)
        since = min(closes, opens + work)
        work -= since - opens
    return since
