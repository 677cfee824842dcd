"""When an operation with an open crew starts and ends.

A crew is picked first, and then timed by itself, since a floor that is given that crew knows
nothing of the picking. A header's `latest` is when the setup ends, `amount` the number of posts,
`post` whether it is of a changeover, and `task` the task that the crew waited for.
"""

from scheduler.search.kernel.arrays.layout import NEVER, RUNS, SETS_UP, WHOLE, Problem
from scheduler.search.kernel.board.board import Board
from scheduler.search.kernel.compiling.jit import called, inlined
from scheduler.search.kernel.crews.diaries import HEADER, in_the_way, make_room
from scheduler.search.kernel.crews.hours import crew_finish, crew_open
from scheduler.search.kernel.crews.picking import pick

_BOTH = RUNS | SETS_UP


@called
def new_crew(problem: Problem, board: Board, option: int, first: int, roles: int) -> int:
    """Add a header and empty posts to the operation's entries. Returns the header, or 0."""
    detail, times = problem.details[option], board.timing[problem.options[option].operation]
    header, count = int(times.entries_to), detail.posts_to - detail.posts_from
    if not make_room(board, header + 1 + count):
        return 0
    times.entries_to += 1
    for post in range(first, first + count):
        if problem.posts[post].role & roles:
            board.diary[times.entries_to].post = post
            times.entries_to += 1
    entry = board.diary[header]
    entry.resource, entry.amount, entry.task = HEADER, times.entries_to - header - 1, times.cause
    entry.post = roles == SETS_UP
    return header


@called
def with_one_crew(
    problem: Problem,
    board: Board,
    option: int,
    ready: int,
    free: int,
    change: int,
    setup: int,
    work: int,
) -> bool:
    """Time an operation that keeps its crew. Its setters have a `change` to do from `free` on."""
    detail, times = problem.details[option], board.timing[problem.options[option].operation]
    machine = problem.machines[problem.options[option].machine]
    header = new_crew(problem, board, option, detail.posts_from, _BOTH)
    if not header:
        return False
    entry, soonest = board.diary[header], NEVER
    since = first = max(ready, free + change)
    # Whoever can start first may be about to go home. So those who come next are tried too and, if
    # they are no better, the first are taken again.
    for attempt in range(3):
        if pick(problem, board, header, option, since, max(setup, int(change > 0)), work) == NEVER:
            return False
        fit(problem, board, header, option, ready, free, change, setup, work)
        if (entry.end < soonest) if attempt else (entry.end <= entry.start + work):
            break
        closes = crew_open(problem, board, header, machine, entry.start, _BOTH if setup else RUNS)[
            1
        ]
        soonest, since = entry.end, first if attempt else closes
    times.start, times.set_up, times.end = entry.start, entry.latest, entry.end
    times.cause, times.is_early = entry.task, change > 0
    return True


@called
def fit(
    problem: Problem,
    board: Board,
    header: int,
    option: int,
    ready: int,
    free: int,
    change: int,
    setup: int,
    work: int,
) -> None:
    """The earliest stretch for a crew. Under hand-over it lasts only until the first spell ends."""
    detail, entry = problem.details[option], board.diary[header]
    machine, roles = problem.machines[problem.options[option].machine], _BOTH if setup else RUNS
    while True:
        taken, since = NEVER, ready
        if change:
            taken = crew_open(problem, board, header, machine, free, SETS_UP)[0]
            since = max(ready, crew_finish(problem, board, header, machine, taken, change, SETS_UP))
        start, closes = crew_open(problem, board, header, machine, since, roles)
        if detail.hands_over:
            end = min(start + work, crew_open(problem, board, header, machine, start, RUNS)[1])
            end = min(end, closes) if closes < start + setup else end
            set_up = min(end, start + setup)
        else:
            set_up = end = crew_finish(problem, board, header, machine, start, setup, roles)
            if work > setup:
                end = crew_finish(problem, board, header, machine, set_up, work - setup, RUNS)
            if detail.is_unbroken and end > start + work:
                runs_until = crew_open(problem, board, header, machine, start, RUNS)[1]
                ready = closes if closes < start + setup else runs_until
                continue
        entry.start, entry.latest, entry.end = start, set_up, end
        _claim(problem, board, header, min(taken, start))
        blocked, other = _first_clash(problem, board, header)
        if not other:
            return
        entry.task = board.diary[other].task
        if board.diary[blocked].start < start or (change and board.diary[blocked].start == taken):
            free = board.diary[other].end
        else:
            ready = board.diary[other].end


@inlined
def _claim(problem: Problem, board: Board, header: int, taken: int) -> None:
    """What each post holds, and when. One who sets up and runs the work is held once."""
    diary, own = board.diary, board.diary[header]
    first, stop = header + 1, header + 1 + own.amount
    for index in range(first, stop):
        entry, runs, sets_up, so_far = diary[index], 0, 0, 0
        for other in range(first, stop):
            post = problem.posts[diary[other].post]
            amount = post.amount * (diary[other].resource == entry.resource)
            runs += amount * (post.role == RUNS)
            sets_up += amount * (post.role == SETS_UP)
            so_far = sets_up if other == index else so_far
        entry.start, entry.end = taken if sets_up else own.start, own.end
        entry.amount, entry.beside = problem.posts[entry.post].amount, runs
        if problem.posts[entry.post].role == SETS_UP:
            entry.amount, entry.beside = min(WHOLE, max(0, so_far - runs)), max(runs, sets_up)
            if runs % WHOLE or not runs:
                entry.end = own.latest
                entry.amount *= entry.end > entry.start


@inlined
def _first_clash(problem: Problem, board: Board, header: int) -> tuple[int, int]:
    """A post whose resource is not free, and the entry that is in its way. 0 and 0 if none is."""
    for index in range(header + 1, header + 1 + board.diary[header].amount):
        entry = board.diary[index]
        if entry.amount:
            other = in_the_way(problem, board, entry.resource, entry.start, entry.end, entry.beside)
            if other:
                return index, other
    return 0, 0
