"""Letting go of finished orders, so that a year of replans stays as light as the first."""

from collections.abc import Collection
from dataclasses import replace

from scheduler.model import Placement, Schedule, Trip


def finished_orders(plan: Schedule) -> set[str]:
    """The orders, cancelled ones too, whose last work was already over when the plan was made."""
    progress = plan.progress
    if progress is None:
        return set()
    everything: tuple[Placement | Trip, ...] = (*plan.operations, *plan.trips)
    under_way = {work.order for work in everything if work.end > progress.at}
    under_way.update(order for order, _ in plan.sequences.lots)
    return {work.order for work in everything} - under_way


def without_orders(plan: Schedule, finished: Collection[str]) -> Schedule:
    """The same plan without some finished orders, and without downtime that no longer matters."""
    progress, shop = plan.progress, plan.shop
    if progress is None or not finished:
        return plan
    operations = tuple(p for p in plan.operations if p.order not in finished)
    states = progress.machines.values()
    begun = [p.start for p in operations] + [s.head_start.since for s in states if s.head_start]
    since = min([progress.at, *begun])
    return Schedule(
        replace(
            shop,
            orders=tuple(order for order in shop.orders if order.name not in finished),
            downtime=tuple(down for down in shop.downtime if down.end > since),
        ),
        operations,
        plan.sequences,
        tuple(trip for trip in plan.trips if trip.order not in finished),
        replace(
            progress,
            operations=tuple(p for p in progress.operations if p.order not in finished),
            trips=tuple(trip for trip in progress.trips if trip.order not in finished),
        ),
    )
