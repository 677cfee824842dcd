"""Orders on hold: setting them aside, stopping their work, and taking them up again."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from graphlib import TopologicalSorter

from scheduler.model import Booking, Held, Order, Progress, Shop
from scheduler.replanning.repeats import CountedRows


def resumed(shop: Shop) -> Shop:
    """The shop with its held orders among the others, so that news can apply to all alike."""
    if not shop.on_hold:
        return shop
    return replace(shop, orders=(*shop.orders, *shop.held_order.values()), on_hold=())


def why_held(shop: Shop, progress: Progress | None, also: Mapping[str, str]) -> dict[str, str]:
    """The orders that are on hold by their status or `also`, and the assemblies that need them."""
    if not (also or any(order.hold for order in shop.orders)):
        return {}
    started = progress.started if progress else frozenset()
    left = [operation for key, operation in shop.operations.items() if key not in started]
    waits_for = {operation.order.name: operation.parts for operation in left if operation.parts}
    unfinished = {operation.order.name for operation in left}
    why = dict(also) | {
        o.name: f"its status is {o.hold}" for o in shop.orders if o.hold and o.name in unfinished
    }
    for name in TopologicalSorter(waits_for).static_order():
        if part := next((part for part in waits_for.get(name, ()) if part in why), None):
            why.setdefault(name, f"it waits for its part {part}, which is on hold")
    return why


def set_aside(
    shop: Shop, progress: Progress | None = None, also: Mapping[str, str] | None = None
) -> Shop:
    """The shop without the orders that are held. `also` gives more, each with its reason."""
    if not (also or any(order.hold or len(order.was_held) == 1 for order in shop.orders)):
        return shop
    shop = resumed(shop)
    why = why_held(shop, progress, also or {})
    at = progress.at if progress else shop.clock.start
    orders = [_stamped(order, order.name in why, at) for order in shop.orders]
    return replace(
        shop,
        orders=tuple(order for order in orders if order.name not in why),
        on_hold=tuple(Held(order, why[order.name]) for order in orders if order.name in why),
    )


def _stamped(order: Order, is_held: bool, at: int) -> Order:
    """The order with the instant at which it goes on hold, or comes back."""
    if is_held == (len(order.was_held) == 1):
        return order
    return replace(order, was_held=(at,) if is_held else (*order.was_held, at))


def stops(shop: Shop, progress: Progress, bookings: Iterable[Booking]) -> Iterator[Booking]:
    """A booking that pauses each running operation of an order that is on hold.

    Each takes the place of the open booking, and gives way in turn to what the floor books later.
    A supplier carries on, as its work holds nothing of the shop's.
    """
    at, held = progress.at, {order.name for order in shop.orders if order.hold}
    booked = CountedRows((r for r in bookings if r.order in held), at, shop.machine, lambda _: None)
    for p in (p for p in progress.stretches if p.order in held and p.end > at):
        if p.machine in shop.machine and shop.machine[p.machine].capacity is None:
            continue
        rows = (row for row in booked.rows.get(p.key, ()) if row.is_open)
        for row in [row for row in rows if (row.start or 0) >= p.start] or [Booking(*p[:5])]:
            status = row.status if row.status == "rework" else "paused"
            yield replace(row, end=at, status=status, as_of=at)
