"""Letting go of finished orders, so that a year of replans stays as light as the first."""

from collections.abc import Collection, Iterable
from dataclasses import replace

from scheduler.model import Order, Placement, Progress, Schedule, Stint, Trip
from scheduler.replanning.past import by_start


def finished_orders(plan: Schedule) -> set[str]:
    """The orders, cancelled ones too, whose last work was already over when the plan was made."""
    progress = plan.progress
    if progress is None:
        return set()
    everything: tuple[Placement | Stint | Trip, ...]
    everything = (*plan.operations, *progress.stints, *plan.trips)
    under_way = {work.order for work in everything if work.end > progress.at}
    under_way.update(plan.shop.held_order, (order for order, _ in plan.sequences.lots))
    under_way.update(order for order, end in plan.order_ends.items() if end > progress.at)
    return {work.order for work in everything} - under_way


def without_orders(plan: Schedule, finished: Collection[str]) -> Schedule:
    """The same plan without some finished orders, and without downtime that no longer matters."""
    progress, shop = plan.progress, plan.shop
    if progress is None or not finished:
        return plan
    operations = tuple(p for p in plan.operations if p.order not in finished)
    states = progress.machines.values()
    begun = [p.start for p in operations] + [s.head_start.since for s in states if s.head_start]
    begun += (stint.start for stint in progress.stints if stint.order not in finished)
    since = min([progress.at, *begun])
    return Schedule(
        replace(
            shop,
            orders=tuple(order for order in shop.orders if order.name not in finished),
            downtime=tuple(down for down in shop.downtime if down.end > since),
            pins=tuple(pin for pin in shop.pins if pin.order not in finished),
            skipped=frozenset(key for key in shop.skipped if key.order not in finished),
        ),
        operations,
        plan.sequences,
        tuple(trip for trip in plan.trips if trip.order not in finished),
        progress.of_orders(lambda order: order not in finished),
    )


def with_orders_back(plan: Schedule, orders: Iterable[Order], pasts: list[Progress]) -> Schedule:
    """The same plan with archived orders again, each with the past that it left with."""
    progress = plan.progress
    if progress is None or not pasts:
        return plan
    every = [*pasts, progress]
    facts = by_start(fact for past in every for fact in past.operations)
    trips = tuple(trip for past in every for trip in past.trips)
    shop = replace(plan.shop, orders=(*orders, *plan.shop.orders))
    # A finished order has a fact for every step but those that it skipped.
    done = {fact.key for fact in facts}
    skipped = {k for k in shop.operations if k.order not in plan.shop.order and k not in done}
    return Schedule(
        replace(shop, skipped=shop.skipped | skipped) if skipped else shop,
        (*facts, *plan.operations[len(progress.operations) :]),
        plan.sequences,
        (*trips, *plan.trips[len(progress.trips) :]),
        replace(
            progress,
            operations=facts,
            trips=trips,
            stints=tuple(stint for past in every for stint in past.stints),
            scrap={lot: pieces for past in every for lot, pieces in past.scrap.items()},
            basis={key: basis for past in every for key, basis in past.basis.items()},
            reports=tuple(row for past in every for row in past.reports),
            crews={key: crew for past in every for key, crew in past.crews.items()},
            pieces={key: count for past in every for key, count in past.pieces.items()},
        ),
    )
