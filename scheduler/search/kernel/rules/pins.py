"""Pins: an exact start is a task's earliest, and to start later has a price above any tardiness.

The other kinds need no timing. A machine narrows the options, `not_before` is an earliest start,
and work that is to be next leads the list.
"""

from scheduler.search.kernel.arrays.layout import Problem
from scheduler.search.kernel.arrays.work_left import WorkLeft
from scheduler.search.kernel.board.board import Board
from scheduler.search.kernel.compiling.jit import inlined


def binds(left: WorkLeft) -> bool:
    pins = (left.shop.pin(operation.key) for operation in left.operations)
    return any(pin and pin.start is not None for pin in pins)


@inlined
def price_of_misses(problem: Problem, board: Board, order: int) -> float:
    """What an order pays for the pinned starts that it misses."""
    price = 0.0
    for pin in range(problem.orders[order].pins_from, problem.orders[order].pins_to):
        missed = board.timing[problem.pins[pin].task].start - problem.pins[pin].start
        price += problem.pin_price * (missed + problem.pin_penalty) * (missed > 0)
    return price
