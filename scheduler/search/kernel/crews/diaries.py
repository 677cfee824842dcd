"""When each resource is taken, in a problem with open crews.

Work that is handed over leaves gaps that later tasks can use, so one instant at which a resource
comes free would not do. All entries stand in one array, in the order of the list. Each crew has a
*header* with its stretch of time, and then an entry for each post. A resource's diary is a chain
through its entries, and its first unit's `place` says where that chain ends.
"""

from scheduler.search.kernel.arrays.layout import NEVER, Problem
from scheduler.search.kernel.board.board import Board
from scheduler.search.kernel.compiling.jit import called, inlined

HEADER = -1


@inlined
def first_unused(board: Board) -> int:
    """Where the next task's entries go."""
    return int(board.units[len(board.units) - 1].place)


@inlined
def make_room(board: Board, stop: int) -> bool:
    """Save what is about to be written over. False if the diaries are full."""
    if stop > len(board.diary):
        return False
    saved = board.saved[0]
    while saved.stop < stop:
        board.old_diary[saved.stop] = board.diary[saved.stop]
        saved.stop += 1
    return True


@inlined
def begin_trial(board: Board) -> None:
    """From here on, entries can be taken back."""
    board.saved[0].first = board.saved[0].stop = first_unused(board)


@inlined
def take_back(board: Board) -> None:
    """Put the entries back as they were before the trial."""
    for index in range(board.saved[0].first, board.saved[0].stop):
        board.diary[index] = board.old_diary[index]


@inlined
def enter(problem: Problem, board: Board, task: int) -> None:
    """Chain a timed task's entries into their diaries."""
    times = board.timing[task]
    for index in range(times.entries_from, times.entries_to):
        entry = board.diary[index]
        if entry.resource != HEADER and entry.amount:
            head = board.units[problem.resources[entry.resource].units_from]
            entry.task, entry.before = task, head.place
            entry.latest, head.place = max(entry.end, board.diary[head.place].latest), index
    board.units[len(board.units) - 1].place = times.entries_to


@called
def in_the_way(
    problem: Problem, board: Board, resource: int, start: int, end: int, amount: int
) -> int:
    """An entry that has to end before so much of a resource is free for a time, or 0."""
    diary, spare = board.diary, problem.resources[resource].room - amount
    last = index = int(board.units[problem.resources[resource].units_from].place)
    end = max(end, start + 1)
    found, soonest, total = 0, NEVER, 0
    while index and diary[index].latest > start:
        entry = diary[index]
        if entry.start < end and entry.end > start:
            if entry.amount > spare:
                return index
            total += entry.amount
            found, soonest = index if entry.end < soonest else found, min(soonest, entry.end)
        index = entry.before
    # They may not all be held at once. The most is held when one of them starts.
    index = last
    while total > spare and index and diary[index].latest > start:
        entry = diary[index]
        is_within = entry.start < end and entry.end > start
        if is_within and _held_at(board, last, start, max(start, entry.start)) > spare:
            return found
        index = entry.before
    return 0


@inlined
def _held_at(board: Board, index: int, since: int, instant: int) -> int:
    """Work that takes no time counts at its one instant, unless the other work begins only then."""
    held = 0
    while index and board.diary[index].latest >= instant:
        entry = board.diary[index]
        is_held = entry.start <= instant < max(entry.end, entry.start + 1)
        held += entry.amount * (is_held and entry.end > since)
        index = entry.before
    return held
