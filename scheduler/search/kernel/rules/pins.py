"""Pins: to miss an exact start, or one's turn as the next work, has a price above any tardiness.

An exact start is also the task's earliest. The other kinds need no timing: a machine narrows the
options, and `not_before` is an earliest start.
"""

from scheduler.search.kernel.arrays.layout import Problem
from scheduler.search.kernel.arrays.work_left import WorkLeft
from scheduler.search.kernel.board.board import Board
from scheduler.search.kernel.compiling.jit import inlined
from scheduler.search.kernel.rules.ovens import has_joined


def to_meet(left: WorkLeft) -> list[tuple[int, int, int]]:
    """The rows of `Problem.pins`. It has none if all pinned work leads the list as next work."""
    turns = {(pin.order, pin.step): turn for turn, pin in enumerate(left.shop.pins, 2)}
    running = {key for key, rest in left.progress.rests.items() if rest.is_running}
    rows, needs_search = [], False
    for task, key in enumerate(operation.key for operation in left.operations if turns or running):
        pin = left.shop.pin(key)
        if key in running:
            # It is in its machine already, and comes before any pinned work.
            rows.append((left.progress.at, task, 1))
            needs_search = True
        elif pin and pin.start is not None:
            rows.append((pin.start, task, 0))
            needs_search = True
        elif pin and pin.is_next:
            rows.append((left.progress.at, task, turns[key.order, key.step]))
            needs_search |= key not in left.progress.pinned
    return rows * needs_search


def binds(left: WorkLeft) -> bool:
    return bool(to_meet(left))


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
    if ahead >= problem.size:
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
