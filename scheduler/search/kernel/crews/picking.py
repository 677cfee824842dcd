"""Picking an open crew: those who can begin soonest and, of those, whoever knows the work."""

from scheduler.search.kernel.arrays.layout import FAR, NEVER, RUNS, SETS_UP, Problem
from scheduler.search.kernel.board.board import Board
from scheduler.search.kernel.compiling.jit import called, inlined
from scheduler.search.kernel.crews.diaries import HEADER, in_the_way
from scheduler.search.kernel.crews.hours import open_for

# The likings for someone who did the machine's last work, had this operation in the old plan, has
# worked on it already, and had it from this very instant in the old plan.
_WAS_HERE, _WAS_PLANNED, _HAS_BEGUN, _WAS_PLANNED_NOW = 1, 2, 3, 4


@called
def pick(
    problem: Problem, board: Board, header: int, option: int, since: int, setup: int, work: int
) -> int:
    """Fill the posts that follow a header, and say from when that crew seems to be free."""
    machine = problem.machines[problem.options[option].machine]
    while True:
        since = open_for(problem, machine, since)[0]
        _set_likings(problem, board, header, option, since, True)
        again = _fill(problem, board, header, option, since, work, RUNS)
        again = again or _fill(problem, board, header, option, since, setup, SETS_UP)
        _set_likings(problem, board, header, option, since, False)
        if not again:
            return since
        if again >= NEVER:
            return NEVER
        since = again


@called
def _set_likings(
    problem: Problem, board: Board, header: int, option: int, now: int, is_on: bool
) -> None:
    chosen = problem.options[option]
    last = board.timing[board.last[chosen.machine]]
    for index in range(last.entries_from, last.entries_to):
        _like(board, board.diary[index].resource, _WAS_HERE, is_on)
    for index in range(board.timing[chosen.operation].entries_from, header):
        _like(board, board.diary[index].resource, _HAS_BEGUN, is_on)
    join = problem.joins[chosen.operation]
    for index in range(join.homes_from, join.homes_to):
        home = problem.home_posts[index]
        _like(board, home.resource, _WAS_PLANNED_NOW if home.start == now else _WAS_PLANNED, is_on)


@inlined
def _like(board: Board, resource: int, liking: int, is_on: bool) -> None:
    if resource != HEADER:
        board.picks[resource].liking = max(liking, board.picks[resource].liking) * is_on


@called
def _fill(
    problem: Problem, board: Board, header: int, option: int, now: int, work: int, role: int
) -> int:
    """Fill the posts of one role. Returns 0, or else when to try again."""
    diary, stop, again = board.diary, header + 1 + board.diary[header].amount, 0
    first = filled = header + 1
    while filled < stop and not again:
        entry = diary[filled]
        post = problem.posts[entry.post]
        if post.role == role:
            entry.resource, again = _best(problem, board, header, option, entry.post, now, work)
            if again:
                again = _exchange(problem, board, header, option, filled, now, work, again)
            if not again:
                board.picks[entry.resource].amount += post.amount
        filled += not again
    for index in range(first, filled):
        if problem.posts[diary[index].post].role == role:
            board.picks[diary[index].resource].amount = 0
    return again


@called
def _best(
    problem: Problem, board: Board, header: int, option: int, number: int, now: int, work: int
) -> tuple[int, int]:
    """The best liked who can take a post now and 0, or else HEADER and when to try again."""
    post, best, liking, again = problem.posts[number], HEADER, -1, NEVER
    for index in range(post.able_from, post.able_to):
        resource = int(problem.able[index])
        if board.picks[resource].liking > liking:
            later = _busy_until(problem, board, header, option, resource, number, now, work)
            if later:
                again = min(again, later)
            else:
                best, liking = resource, board.picks[resource].liking
    return best, again * (best == HEADER)


@inlined
def _exchange(
    problem: Problem,
    board: Board,
    header: int,
    option: int,
    unfilled: int,
    now: int,
    work: int,
    again: int,
) -> int:
    """Take someone from another kind of post, if a third can step in there."""
    entry = board.diary[unfilled]
    post = problem.posts[entry.post]
    for index in range(header + 1, unfilled):
        other = board.diary[index]
        theirs, is_able = problem.posts[other.post], False
        for place in range(post.able_from, post.able_to):
            is_able |= problem.able[place] == other.resource
        if is_able and theirs.role == post.role and theirs.amount >= post.amount:
            third, later = _best(problem, board, header, option, other.post, now, work)
            if not later and third != other.resource:
                board.picks[other.resource].amount -= theirs.amount
                board.picks[third].amount += theirs.amount
                entry.resource, other.resource = other.resource, third
                return 0
            again = min(again, later or again)
    return again


@called
def _busy_until(
    problem: Problem,
    board: Board,
    header: int,
    option: int,
    resource: int,
    post: int,
    now: int,
    work: int,
) -> int:
    """0 if someone could do so much work from now on, and else when that may have changed."""
    detail, own = problem.details[option], problem.resources[resource]
    machine = problem.machines[problem.options[option].machine]
    amount = problem.posts[post].amount + board.picks[resource].amount
    if amount > own.room:
        return NEVER
    if work == 0 and problem.posts[post].role == SETS_UP:
        return 0
    opens, closes = open_for(problem, own, now)
    if opens > now:
        return opens
    closes = min(closes, open_for(problem, machine, now)[1])
    end, left = min(closes, now + work), now + work - closes
    if left > 0 and detail.is_unbroken:
        return closes
    while left > 0 and not detail.hands_over:
        opens, stops = open_for(problem, machine, end)
        end, closes = open_for(problem, own, opens)
        if end < stops:
            done = min(left, min(stops, closes) - end)
            end, left = end + done, left - done
    if end >= FAR > now:
        # Their calendar ends before the work would.
        return FAR
    other = in_the_way(problem, board, resource, now, end, amount)
    if other:
        board.diary[header].task = board.diary[other].task
        return int(board.diary[other].end)
    return 0
