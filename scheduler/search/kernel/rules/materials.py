"""Materials: an operation waits until enough has come for it and for all ahead of it in the list.

So the list says who gets scarce stock. What comes is receipts, and the lots that make the item and
are through earlier in the list.
"""

from scheduler.model.shelves import shelves_of
from scheduler.search.kernel.arrays.layout import NEVER, Problem
from scheduler.search.kernel.arrays.work_left import WorkLeft
from scheduler.search.kernel.board.board import Board
from scheduler.search.kernel.board.margins import margin_after
from scheduler.search.kernel.compiling.jit import called, inlined
from scheduler.search.kernel.rules.waits import done


def binds(left: WorkLeft) -> bool:
    return bool(shelves_of(left.shop, left.progress).scarce)


@inlined
def takes_any(problem: Problem, task: int) -> bool:
    if task >= problem.operations:
        return False
    return bool(problem.takes_of[task].takes_to > problem.takes_of[task].takes_from)


@inlined
def shelf_of(problem: Problem, item: int) -> int:
    """The unit that stands for an item."""
    return int(problem.resources[problem.items[item].resource].units_from)


@inlined
def stock_ready(
    problem: Problem, board: Board, task: int, first: int, mates: int, ready: int, cause: int
) -> tuple[int, int]:
    """When an operation's items are there, from `ready` on, or NEVER; and what it waits for last.

    Its load begins at the position `first`, with so many `mates` that take theirs ahead of it.
    """
    for index in range(problem.takes_of[task].takes_from, problem.takes_of[task].takes_to):
        take = problem.takes[index]
        short = board.units[shelf_of(problem, take.item)].free + take.amount
        for position in range(first, first + mates):
            own = problem.takes_of[board.order[position]]
            for other in range(own.takes_from, own.takes_to):
                short += problem.takes[other].amount * (problem.takes[other].item == take.item)
        if short > 0:
            ready, cause = _supplied(problem, board, take.item, short, first, ready, cause)
    return ready, cause


@called
def _supplied(
    problem: Problem, board: Board, number: int, short: int, position: int, ready: int, cause: int
) -> tuple[int, int]:
    item = problem.items[number]
    index, arrived = int(item.arrivals_from), 0
    while ready < NEVER:
        while index < item.arrivals_to and problem.arrivals[index].date <= ready:
            index, arrived = index + 1, problem.arrivals[index].total
        there, coming, bringer = arrived, NEVER, int(board.units[shelf_of(problem, number)].task)
        if index < item.arrivals_to:
            coming = problem.arrivals[index].date
        for maker in range(item.makers_from, item.makers_to):
            lot = problem.makers[maker]
            last = int(board.lot_before[problem.size + lot])
            if not board.steps_left[lot] and board.position[last] < position:
                end = done(problem, board, last) + margin_after(problem, board, last)
                there += problem.gifts[lot].amount * (end <= ready)
                if ready < end < coming:
                    coming, bringer = end, last
        if there >= short:
            break
        ready, cause = coming, bringer
    return ready, cause


@inlined
def take_stock(problem: Problem, board: Board, task: int) -> None:
    for index in range(problem.takes_of[task].takes_from, problem.takes_of[task].takes_to):
        shelf = board.units[shelf_of(problem, problem.takes[index].item)]
        shelf.free, shelf.task = shelf.free + problem.takes[index].amount, task


@inlined
def next_taker(problem: Problem, board: Board, lot: int, position: int) -> int:
    """The first position after this one of an operation that takes what a lot makes."""
    first = problem.size
    if problem.gifts[lot].item >= 0:
        item = problem.items[problem.gifts[lot].item]
        for index in range(item.takers_from, item.takers_to):
            there = board.position[problem.takers[index]]
            first = min(first, there) if there > position else first
    return int(first)


@called
def awaits_makers(problem: Problem, board: Board, first: int, stop: int) -> bool:
    """Whether any of these operations takes an item of which a lot is not yet listed whole."""
    for index in range(problem.takes_of[first].takes_from, problem.takes_of[stop - 1].takes_to):
        item = problem.items[problem.takes[index].item]
        for maker in range(item.makers_from, item.makers_to):
            if board.steps_left[problem.makers[maker]]:
                return True
    return False
