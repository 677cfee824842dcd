"""Each item's stock over the time of a plan, and what has to be bought for it."""

from collections import defaultdict
from typing import Literal, NamedTuple

from scheduler.model import OperationKey, Receipt, Schedule
from scheduler.model.materials import as_amount, as_quantity
from scheduler.model.shelves import shelves_of

Cause = Literal["on hand", "receipt", "purchase", "made", "taken"]


class Change(NamedTuple):
    """One change of an item's common stock, and the `level` after it. Both are amounts."""

    at: int
    amount: int
    cause: Cause
    order: str | None = None
    level: int = 0
    key: OperationKey | None = None
    receipt: Receipt | None = None


class Supply(NamedTuple):
    """When the last of an operation's items is there, and the delivery that brings it, if any."""

    at: int
    item: str
    receipt: Receipt | None


class Shortage(NamedTuple):
    """What is to be bought. With no date to order it by, it cannot be, and its orders are held."""

    item: str
    quantity: float
    needed: int | None
    order_by: int | None
    orders: tuple[str, ...]
    unit: str


def stock_over_time(schedule: Schedule) -> dict[str, list[Change]]:
    """For each item that the plan takes. What comes is listed before what goes at that instant."""
    shop, past = schedule.shop, schedule.progress
    if not shop.bom:
        return {}
    shelves, now = shelves_of(shop, past), past.at if past else shop.clock.start
    proposed = {purchase for purchase in shop.purchases if not purchase.is_placed}
    changes: dict[str, list[Change]] = {}
    for item in shelves.wanted:
        changes[item] = [Change(now, shelves.level[item], "on hand")]
        for date, amount, receipt, lot in shelves.coming.get(item, ()):
            cause: Cause = "purchase" if receipt in proposed else "receipt" if receipt else "made"
            changes[item].append(
                Change(date, amount, cause, lot[0] if lot else None, 0, None, receipt)
            )
    for lot, (item, amount) in shelves.gives.items():
        if item in changes and lot in schedule.lot_spans:
            changes[item].append(Change(schedule.lot_spans[lot][1], amount, "made", lot[0]))
    for key in schedule.sequences.claims or schedule.placement:
        for draw in (draw for draw in shelves.draws.get(key, ()) if draw.amount):
            start = schedule.placement[key].start
            changes[draw.item].append(Change(start, -draw.amount, "taken", key.order, 0, key))
    for own in changes.values():
        own.sort(key=lambda change: (change.at, change.cause == "taken"))
        level = 0
        for index, change in enumerate(own):
            level += change.amount
            own[index] = change._replace(level=level)
    return changes


def supplies(schedule: Schedule) -> dict[OperationKey, Supply]:
    """For operations that take what is not on the shelf at the start, first come first served."""
    found: list[tuple[OperationKey, Supply]] = []
    for item, changes in stock_over_time(schedule).items():
        coming = (change for change in changes if change.cause != "taken")
        last = next(coming)
        there = last.amount
        for change in (change for change in changes if change.key):
            there += change.amount
            while there < 0 and (more := next(coming, None)):
                last, there = more, there + more.amount
            if change.key and last.cause != "on hand":
                found.append((change.key, Supply(last.at, item, last.receipt)))
    shop = schedule.shop
    for key, draws in shelves_of(shop, schedule.progress).draws.items() if shop.bom else ():
        found += ((key, Supply(r.date, r.item, r)) for draw in draws for r in draw.awaits)
    return dict(sorted(found, key=lambda entry: entry[1].at))


def shortages(schedule: Schedule) -> list[Shortage]:
    """Those to be ordered first come first, and last those that cannot be had."""
    shop, changes = schedule.shop, stock_over_time(schedule)
    units = {row.item: row.unit for row in shop.bom if row.unit}
    units |= {row.item: row.unit for row in shop.stock if row.unit}
    found = []
    for purchase in (purchase for purchase in shop.purchases if not purchase.is_placed):
        item, takers = purchase.item, _beyond(changes.get(purchase.item, []), purchase)
        needed = max(purchase.date, takers[0].at) if takers else purchase.date
        owners = dict.fromkeys(shop.order[taker.order or ""].owner for taker in takers)
        order_by = needed - shop.lead_times.get(item, 0)
        found.append(
            Shortage(item, purchase.quantity, needed, order_by, tuple(owners), units.get(item, ""))
        )
    found.sort(key=lambda shortage: (shortage.order_by, shortage.item))
    if shop.lacking:
        found += (
            Shortage(item, quantity, None, None, orders, units.get(item, ""))
            for item, (quantity, orders) in _not_to_be_had(schedule).items()
        )
    return found


def short_items(schedule: Schedule) -> list[str]:
    """Those that the plan takes more of than the shelf has, the ones to be bought first."""
    shelves = shelves_of(schedule.shop, schedule.progress) if schedule.shop.bom else None
    bought = (s.item for s in shortages(schedule) if shelves and s.item in shelves.wanted)
    return list(dict.fromkeys((*bought, *(shelves.scarce if shelves else ()))))


def _beyond(changes: list[Change], purchase: Receipt) -> list[Change]:
    """The takings that would find too little without a purchase."""
    amount = as_amount(purchase.quantity)
    return [c for c in changes if c.cause == "taken" and c.at >= purchase.date and c.level < amount]


def _not_to_be_had(schedule: Schedule) -> dict[str, tuple[float, tuple[str, ...]]]:
    totals: dict[str, int] = defaultdict(int)
    orders: dict[str, tuple[str, ...]] = defaultdict(tuple)
    for order, item, quantity in schedule.shop.lacking:
        totals[item] += as_amount(quantity)
        orders[item] += (order,)
    return {item: (as_quantity(total), orders[item]) for item, total in sorted(totals.items())}
