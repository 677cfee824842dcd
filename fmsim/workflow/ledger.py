"""A stored plan as its readers see it: with the orders that finished under its ancestors."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from db.records import Draft, PlanHeader, StoredPlan
from db.store import Store
from fmsim.whatif.expectation import Expectation, Prospect, expectation
from scheduler.model import Basis, Crew, Order, Placement, Progress, Schedule, SearchSummary, Trip


@dataclass(frozen=True)
class Ledger:
    """`schedule` is the plan's own work. The other fields reach back to the first plan."""

    header: PlanHeader
    schedule: Schedule
    search: SearchSummary | None
    orders: list[tuple[Order, int]]  # each with its end
    operations: tuple[Placement, ...]
    trips: tuple[Trip, ...]
    check: dict[str, Any]  # the results of the run that checked it
    short: Mapping[str, float] = field(default_factory=dict)  # pieces lost to scrap, by order
    history: Progress = field(default_factory=lambda: Progress(0))  # of archived orders

    def crew(self, p: Placement) -> Crew:
        order, shop = self.order.get(p.order), self.schedule.shop
        if p.key in self.schedule.placement or p.key in self.history.crews:
            return self.history.crews.get(p.key) or self.schedule.crew(p)
        step = shop.part[order.part].step.get(p.step) if order and order.part in shop.part else None
        way = step and step.on(p.machine)
        return way.crew if way else Crew()

    def resources(self, p: Placement) -> list[str]:
        if p.key in self.schedule.placement:
            return self.schedule.resources(p)
        return self.schedule.shop.held(self.order.get(p.order), self.crew(p))

    def pieces(self, p: Placement) -> float | None:
        """Those that came to an operation or, if it stopped part-way, those that it has left."""
        if operation := self.schedule.work.get(p.key):
            return operation.pieces
        order, past = self.order.get(p.order), self.schedule.progress or self.history
        whole = order.pieces(p.lot) if order and p.lot <= order.lot_count else None
        return self.history.pieces.get(p.key, past.pieces.get(p.key, whole))

    def basis(self, p: Placement) -> Basis | None:
        """How far the times of an operation that has begun can be trusted."""
        past = self.schedule.progress or self.history
        return past.basis.get(p.key) or self.history.basis.get(p.key)

    def is_late(self, order: Order, end: int) -> bool:
        return order.is_late(end, self.short.get(order.name, 0))

    def is_lost(self, order: Order) -> bool:
        return order.is_lost(self.short.get(order.name, 0))

    def prospect(self, order: Order, end: int) -> Prospect | None:
        """None in a shop with no uncertainty."""
        short = self.short.get(order.name, 0)
        return self.expected.prospect(order, end, short) if self.expected else None

    @cached_property
    def expected(self) -> Expectation | None:
        return expected_of(self.schedule, self.check)

    @cached_property
    def order(self) -> dict[str, Order]:
        return {order.name: order for order, _ in self.orders} | self.schedule.shop.held_order


def expected_of(schedule: Schedule, check: dict[str, Any]) -> Expectation | None:
    """As it was stored with the plan or, for a plan that has none stored, from runs made now."""
    if "expected" in check:
        return Expectation.unpacked(check["expected"])
    return expectation(schedule)


def ledger(store: Store, stored: StoredPlan) -> Ledger:
    """A stored plan, with what its ancestors have archived."""
    header, schedule = stored.header, stored.schedule
    archive = store.archive(header.number).values() if header.parent else ()
    orders = [
        (e.order, e.end) for e in archive if e.order and e.end is not None and not e.cancelled
    ]
    orders += [(schedule.shop.order[name], end) for name, end in schedule.order_ends.items()]
    history = store.history(header.number) if archive else Progress(0)
    return Ledger(
        header,
        schedule,
        stored.search,
        orders,
        (*history.operations, *schedule.operations),
        (*history.trips, *schedule.trips),
        store.check(header.number),
        {entry.name: entry.short for entry in archive if entry.short} | schedule.short,
        history,
    )


def with_draft(parent: Ledger, draft: Draft) -> Ledger:
    """As `ledger` would give a replan that is not stored. It has its parent's number and check."""
    schedule, gone = draft.schedule, {entry.name: entry for entry in draft.archived}
    earlier = parent.order.keys() - parent.schedule.shop.order.keys() - gone.keys()
    left = earlier.union(name for name, entry in gone.items() if entry.end is not None)
    orders = [(order, end) for order, end in parent.orders if order.name in left]
    orders += [(schedule.shop.order[name], end) for name, end in schedule.order_ends.items()]
    left -= {p.order for p in schedule.operations}
    header = replace(
        parent.header,
        makespan=max([schedule.end, *(end for _, end in orders)]) - schedule.shop.clock.start,
        tardiness=sum(order.weight * order.lateness(end) for order, end in orders),
    )
    return replace(
        parent,
        header=header,
        schedule=schedule,
        search=draft.search,
        orders=orders,
        operations=(*(p for p in parent.operations if p.order in left), *schedule.operations),
        trips=(*(trip for trip in parent.trips if trip.order in left), *schedule.trips),
        check={key: value for key, value in parent.check.items() if key != "expected"},
        short={**parent.short, **schedule.short},
    )
