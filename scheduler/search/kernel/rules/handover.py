"""Hand-over: work goes on in stretches, each by the crew that can take it up soonest."""

from scheduler.search.kernel.arrays.layout import NEVER, RUNS, SETS_UP, Problem
from scheduler.search.kernel.arrays.work_left import WorkLeft
from scheduler.search.kernel.board.board import Board
from scheduler.search.kernel.compiling.jit import called
from scheduler.search.kernel.crews.fitting import fit, new_crew
from scheduler.search.kernel.crews.picking import pick


def binds(left: WorkLeft) -> bool:
    return any(way.alternative.handover for way in left.ways)


@called
def with_reliefs(
    problem: Problem,
    board: Board,
    option: int,
    ready: int,
    free: int,
    change: int,
    setup: int,
    work: int,
) -> bool:
    """Time an operation that is handed over. Its setters have a `change` to do from `free` on."""
    detail, times = problem.details[option], board.timing[problem.options[option].operation]
    while change:
        header = _stretch(
            problem, board, option, detail.reliefs_from, SETS_UP, free, change, change
        )
        if not header:
            return False
        entry = board.diary[header]
        change, free = change - (entry.end - entry.start), entry.end
        times.cause = entry.task if free > ready else times.cause
    since, posts, has_begun = max(ready, free), detail.posts_from, False
    while work or not has_begun:
        roles = RUNS | SETS_UP * (setup > 0 or not has_begun)
        header = _stretch(problem, board, option, posts, roles, since, setup, work)
        if not header:
            return False
        entry = board.diary[header]
        if not has_begun:
            times.start = entry.start
        if setup or not has_begun:
            times.set_up = entry.latest
        since, posts, has_begun, times.cause = entry.end, detail.reliefs_from, True, entry.task
        setup, work = max(0, setup - (since - entry.start)), work - (since - entry.start)
    times.end = since
    return True


@called
def _stretch(
    problem: Problem,
    board: Board,
    option: int,
    posts: int,
    roles: int,
    since: int,
    setup: int,
    work: int,
) -> int:
    """Pick a crew and time its stretch. Returns its header, or 0 if there is none to be had."""
    header = new_crew(problem, board, option, posts, roles)
    picked = pick(problem, board, header, option, since, setup, work) if header else NEVER
    if picked == NEVER:
        return 0
    # For one post alone, picking has found the very instant.
    since = picked if board.diary[header].amount == 1 else since
    fit(problem, board, header, option, since, since, 0, setup, work)
    return header
