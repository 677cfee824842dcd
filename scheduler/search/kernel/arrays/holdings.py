"""The arrays for the cost of holding lots, and for their launches."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from scheduler.model import LotKey, Progress, Shop
from scheduler.search.kernel.arrays import layout
from scheduler.search.kernel.arrays.layout import NEVER, Array, Problem

HALF = 31


def holding_tables(
    shop: Shop, progress: Progress, lots: Sequence[LotKey], origin: int
) -> tuple[Array, Array, Array]:
    """`holdings`, `shipments` and `held`, with first starts in ticks since the origin."""
    if "launches" not in shop.rules:
        return np.zeros(0, layout.HOLDING), np.zeros(0, layout.SHIPMENT), np.zeros(0, np.int64)
    numbers = {order.name: number for number, order in enumerate(shop.orders)}
    since = {p[:2]: p.start - origin for p in sorted(progress.stretches, key=lambda p: -p.start)}
    holdings, shipments = (
        np.zeros(len(lots), layout.HOLDING),
        np.zeros(len(numbers), layout.SHIPMENT),
    )
    held: dict[int, list[int]] = defaultdict(list)
    for number, lot in enumerate(lots):
        ships = numbers[shop.ships_with.get(lot[0], lot[0])]
        is_new = lot not in progress.lots
        holdings[number] = shop.lot_holding(lot), since.pop(lot, NEVER), ships, is_new
        held[ships].append(number)
    weighted = np.zeros(len(numbers))
    for lot, start in since.items():
        if lot[0] in numbers:
            ships = numbers[shop.ships_with.get(lot[0], lot[0])]
            shipments["done_rate"][ships] += shop.lot_holding(lot)
            weighted[ships] += shop.lot_holding(lot) * start
    shipments["done_since"] = weighted / np.maximum(shipments["done_rate"], 1e-300)
    stops = np.cumsum([0, *(len(held[number]) for number in numbers.values())])
    shipments["held_from"], shipments["held_to"] = stops[:-1], stops[1:]
    return holdings, shipments, np.array([n for o in numbers.values() for n in held[o]], np.int64)


def launches_of(problem: Problem, choice: Array) -> Array:
    """Each lot's launch, from a candidate's choices."""
    high, low = choice[problem.size :].astype(np.int64).reshape(-1, 2).T
    return np.asarray((high << HALF) + low)


def with_launches(problem: Problem, choice: Array, launches: Array) -> Array:
    """A copy of `choice` with these launches, in grains."""
    own, times = choice.copy(), np.maximum(0, launches).astype(np.int64)
    own[problem.size :: 2], own[problem.size + 1 :: 2] = times >> HALF, times & (2**HALF - 1)
    return own


def for_choices(problem: Problem, of_task: Array) -> Array:
    """A flag for each task, and for each launch that of its lot's first operation."""
    if not problem.has_launches:
        return of_task
    firsts = np.cumsum(problem.lots["operations"]) - problem.lots["operations"]
    return np.concatenate([of_task, np.repeat(of_task[firsts], 2)])
