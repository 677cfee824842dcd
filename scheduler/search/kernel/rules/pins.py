"""Pins: to miss an exact start, or one's turn as the next work, has a price above any tardiness.

An exact start is also the task's earliest. The other kinds need no timing: a machine narrows the
options, and `not_before` is an earliest start.
"""

from collections.abc import Iterator

from scheduler.search.kernel.arrays.layout import Problem
from scheduler.search.kernel.arrays.work_left import WorkLeft
from scheduler.search.kernel.board.board import Board
from scheduler.search.kernel.compiling.jit import inlined
from scheduler.search.kernel.rules.ovens import has_joined


def to_meet(left: WorkLeft) -> Iterator[tuple[int, int, int]]:
    """The rows of `Problem.pins`. Work that leads the list is next without the search's help."""
    turns = {(pin.order, pin.step): turn for turn, pin in enumerate(left.shop.pins, 1)}
    for task, key in enumerate(operation.key for operation in left.operations if turns):
        pin = left.shop.pin(key)
        if pin and pin.start is not None:
            yield pin.start, task, 0
        elif pin and pin.is_next and key not in left.progress.pinned:
            yield left.progress.at, task, turns[key.order, key.step]


def binds(left: WorkLeft) -> bool:
    return any(to_meet(left))


@inlined
def missed_by(problem: Problem, board: Board, index: int) -> int:
    """How late a pinned start is, or how long other work holds up what is to be next."""
    pin = problem.pins[index]
    if not pin.turn:
        return int(board.timing[pin.task].start - pin.start)
    ahead = int(pin.task)
    while has_joined(problem, board, ahead):
        ahead = board.timing[ahead].server_before
    ahead = board.timing[ahead].server_before
    if ahead >= problem.size or board.position[ahead] < problem.pinned:
        return 0
    other = problem.joins[ahead].pin
    if other and 0 < problem.pins[other - 1].turn <= pin.turn:
        return 0
    return int(board.timing[ahead].end - pin.start + 1)


@inlined
def price_of_misses(problem: Problem, board: Board, order: int) -> float:
    """What an order pays for the pins that it misses."""
    price = 0.0
    for index in range(problem.orders[order].pins_from, problem.orders[order].pins_to):
        missed = missed_by(problem, board, index)
        price += problem.pin_price * (missed + problem.pin_penalty) * (missed > 0)
    return price
