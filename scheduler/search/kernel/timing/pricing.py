"""What an order's end costs: its tardiness and, in a priced problem, its slips and its promise."""

from typing import Any

from scheduler.model.shop_data import MARGIN_COST
from scheduler.search.kernel.arrays.layout import NEVER, Problem, record
from scheduler.search.kernel.board.board import Board
from scheduler.search.kernel.board.calendars import work_from, work_until
from scheduler.search.kernel.compiling.jit import called, inlined
from scheduler.search.kernel.rules.fallback import price_of_fallbacks
from scheduler.search.kernel.rules.margins import lateness
from scheduler.search.kernel.rules.pins import price_of_misses

# `task` ends the order, or is -1 if finished work does. `slope` is the share of its weight that
# a grain more would cost, and `trial` the latest that priced it.
PRICE = record(end="i8", cost="f8", smoothed="f8", slope="f8", task="i8", trial="i8")


@called
def price_order(problem: Problem, board: Board, order: int, price: Any) -> None:
    """Fill in the cost and the slope of a price, from its task and its end."""
    record, end = problem.orders[order], price.end
    count = len(problem.slips[order]) if record.due < NEVER and price.task >= 0 else 0
    late, slope = lateness(record, end)
    if count:
        late = slope = 0.0
        times = board.timing[price.task]
        first = problem.machines[times.place].spells_from
        for index in range(count):
            slip = problem.slips[order][index]
            if slip >= 0:
                slipped = work_from(problem.spells, times.spell, times.end, slip)[0]
            else:
                slipped = work_until(problem.spells, first, times.spell, times.end, -slip)
            own, rise = lateness(record, slipped + end - times.end)
            late, slope = late + own / count, slope + rise / count
    is_broken = end > record.promise and price.task >= 0
    price.cost = record.weight * late + record.promise_price * is_broken
    if problem.has_pins:
        price.cost += price_of_misses(problem, board, order)
    if problem.fallback_price:
        price.cost += price_of_fallbacks(problem, board, order)
    price.smoothed, price.slope = price.cost, 1.0 if is_broken else slope


@called
def smooth_price(
    problem: Problem, board: Board, order: int, price: Any, back: int, on: int
) -> None:
    """Average an order's tardiness over the working time from `back` before its end to `on` after.

    Tardiness leaps with each night and weekend, and is nearly flat between. The average slopes
    towards the next leap, so each step in that direction pays.
    """
    record, times, spells = problem.orders[order], board.timing[price.task], problem.spells
    end, spell = work_from(spells, times.spell, times.end, on)
    first, left = problem.machines[times.place].spells_from, back + on
    due = record.due - price.end + times.end
    highest, lowest, area = max(0, end - due), 0, 0.0
    while end > due and left:
        start = end - left if spell == first else max(end - left, spells[spell].opens)
        late, lowest = end - due, max(0, start - due)
        area += 0.5 * (late + lowest) * (late - lowest)
        left -= end - start
        if left:
            spell -= 1
            end, lowest = spells[spell].closes, 0
    true = record.weight * max(0, price.end - record.due)
    price.smoothed += record.weight * area / (back + on) - true
    least = (
        price.slope
        if price.end > record.promise
        else MARGIN_COST * (price.slope * record.margin > 0)
    )
    price.slope = max(least, (highest - lowest) / (back + on))


@inlined
def is_change(problem: Problem, operation: int, times: Any) -> bool:
    """Whether an operation, so timed, has another machine or turn within the steady time."""
    home = problem.homes[operation]
    is_soon = home.is_steady or times.start < problem.machines[times.place].steady_until
    has_moved = times.place != home.machine or times.server_before != home.before
    return bool(home.machine >= 0 and is_soon and has_moved)
