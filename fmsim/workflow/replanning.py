"""A replan's starting point: the stored plan, and the news since."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

from db.records import Archived, Draft, StoredPlan
from db.store import Store
from fmsim.reading import typed
from fmsim.reading.bookings import read_bookings
from fmsim.reading.columns import with_columns_file
from fmsim.reading.findings import Warn
from fmsim.reading.given import TableSource
from fmsim.reading.orders import read_order_changes
from fmsim.reading.pins import with_pins
from fmsim.workflow import booking_notes, floor_news, shop_news
from fmsim.workflow.floor_news import FloorNews
from scheduler.model import Booking, Objective, Order, Progress, Schedule, Shop
from scheduler.replanning import finished_orders, what_is_left, without_orders
from scheduler.replanning.past import Note
from scheduler.replanning.steadiness import steady_time


@dataclass(frozen=True)
class News:
    """What the planner says has changed. Times are as typed, but `at` may be in ticks."""

    at: str | datetime | int
    orders: Sequence[TableSource] = field(default_factory=list)
    progress: TableSource | None = None
    cancel: list[str] = field(default_factory=list)
    down: list[tuple[str, str, str]] = field(default_factory=list)
    freeze: str | None = None
    shop: Path | Shop | None = None
    objective: Objective | None = None
    robust: bool | None = None
    steady: str | None = None
    up: list[tuple[str, str]] = field(default_factory=list)
    strict: bool = False
    columns: TableSource | None = None
    # For a look at the floor: nothing is assumed, and the caller passes on the notes.
    only_looks: bool = False
    pins: TableSource | None = None


@dataclass(frozen=True)
class Situation:
    """What a replan starts from. `draft` holds the old plan, less the orders now archived."""

    draft: Draft
    shop: Shop
    progress: Progress
    steady: int = 0
    notes: tuple[Note, ...] = ()


def archived(plan: Schedule, finished: set[str]) -> list[Archived]:
    """The finished orders of a plan, as the store records them."""
    ends = {p.order: p.end for p in sorted(plan.operations, key=lambda p: p.end)} | plan.order_ends
    orders, start = plan.shop.order, plan.shop.clock.start
    return [
        Archived(
            name,
            orders.get(name),
            name not in orders,
            ends.get(name, start),
            plan.short.get(name, 0),
        )
        for name in sorted(finished)
    ]


def situation(
    parent: StoredPlan,
    archive: dict[str, Archived],
    news: News,
    warn: Warn,
    store: Store | None = None,
) -> Situation:
    """The `store` has the shop's journal, and the work of archived orders."""
    plan, clock = parent.schedule, parent.header.clock
    at = news.at if isinstance(news.at, int) else typed.instant("--at", news.at, plan.shop)
    if at < clock.start:
        warn(f"--at is before the plan's start, so the replan begins at {clock.when(clock.start)}")
    at = max(at, clock.start)
    freeze = typed.duration("--freeze", news.freeze, plan.shop) if news.freeze else 0
    tables = news.shop and shop_news.new_tables(plan.shop, news.shop, news.columns, warn)
    notation = with_columns_file((tables or plan.shop).notation, news.columns, warn)
    given = None
    if news.progress:
        reading = plan
        if notation != plan.shop.notation:
            reading = replace(plan, shop=replace(plan.shop, notation=notation))
        given = read_bookings(news.progress, reading, (at, "--at"), news.strict, warn)
    floor = FloorNews(store, parent, at, given)
    plan, back = floor.with_returning_orders(archive, warn)
    archive = archive | {entry.name: entry for entry in back}
    archive = {name: entry for name, entry in archive.items() if not entry.is_back}
    # An order that there is news of is not settled yet.
    finished = finished_orders(plan) - {row.order for row in floor.fresh}
    leaving = {entry.name: entry for entry in (*back, *archived(plan, finished))}
    old = without_orders(plan, finished)
    archive |= {name: leaving[name] for name in finished}
    shop = shop_news.with_new_tables(old.shop, tables, news.shop, warn) if tables else old.shop
    shop = shop if shop.notation == notation else replace(shop, notation=notation)
    begun = {
        work.order for work in (*floor.fresh, *(old.progress.stretches if old.progress else ()))
    }
    begun.update(p.order for p in old.operations if p.start < at and not floor.is_reported)
    shop, cancelled = _changed_shop(old, shop, archive, begun, news, warn)
    gone = {name for name, entry in archive.items() if entry.end is not None}
    past, notes = None, []
    if floor.is_reported or news.only_looks:
        old = with_cancelled_work(old, floor.fresh, archive)
        past = floor.past(old, shop, gone)
        notes = (
            list(past.notes) if news.only_looks else booking_notes.about(past.notes, floor.fresh)
        )
    progress = what_is_left(old, at, shop, past, freeze)
    if news.strict:
        booking_notes.refuse_doubts(notes)
    shop_news.check_started_lots(old.shop, shop, progress)
    for order in cancelled:
        if _is_done(old.shop, order, progress):
            if order.name in news.cancel:
                warn(f"order {order.name} is already finished, so it is not cancelled")
            shop = replace(shop, orders=(*shop.orders, order))
        else:
            leaving[order.name] = Archived(order.name, order, True)
    if dropped := [o.name for o in cancelled if o.name not in (*shop.order, *news.cancel)]:
        listed = ", ".join(dropped[:10]) + ", …" * (len(dropped) > 10)
        warn(f"the file of orders has closed {listed}, so the work left of that is dropped")
    if cancelled:
        shop_news.warn_of_lost_parts(
            shop, {o.name for o in cancelled} - {*shop.order}, progress, warn
        )
    if news.shop:
        shop = shop_news.with_old_routings(old.shop, shop, progress, warn)
        progress = what_is_left(old, at, shop, past, freeze)
    if not news.only_looks:
        listing = f"fmsim status --all{' --progress FILE' * bool(news.progress)}"
        booking_notes.warn_of([] if news.strict else notes, warn, listing)
        floor_news.warn_of_assumptions(old, shop, progress, floor, warn)
    floor.warn_of_drafts(old, past, warn)
    draft = Draft(old, None, "replan", parent.header.number, tuple(leaving.values()))
    steady = (
        steady_time(shop) if news.steady is None else typed.duration("--steady", news.steady, shop)
    )
    return Situation(draft, shop, progress, steady, tuple(notes))


def _changed_shop(
    old: Schedule, shop: Shop, archive: dict[str, Archived], begun: set[str], news: News, warn: Warn
) -> tuple[Shop, list[Order]]:
    """The shop after the news, and the orders that were cancelled from it."""
    gone = {name: entry for name, entry in archive.items() if name not in shop.order}
    closed: list[str] = []
    for path in news.orders:
        changes = read_order_changes(path, shop, warn, begun, gone)
        shop = shop_news.with_orders(shop, changes.orders, gone, warn)
        closed += (name for name in changes.closed if name in shop.order)
    since = min((placement.start for placement in old.operations), default=shop.clock.start)
    if news.shop:
        shop_news.warn_of_orders_left(news.shop, shop, gone, warn)
    if news.pins:
        shop = with_pins(shop, news.pins, [*gone, *closed], warn)
    known = shop.downtime
    shop = shop_news.with_downtime(shop, news.down, since, warn)
    shop = shop_news.with_repairs(shop, news.up, known, warn)
    cancelled = shop_news.cancelled_orders(shop, [*news.cancel, *closed], gone, warn)
    orders = tuple(order for order in shop.orders if order not in cancelled)
    robust = shop.robust if news.robust in (None, bool(shop.robust)) else news.robust
    objective = news.objective or shop.objective
    return replace(shop, orders=orders, objective=objective, robust=robust), cancelled


def with_cancelled_work(
    old: Schedule, news: Iterable[Booking], archive: dict[str, Archived]
) -> Schedule:
    """The floor may have begun a cancelled order all the same, and that work holds its machine."""
    begun = {work.order for work in (*news, *(old.progress.stretches if old.progress else ()))}
    names = sorted(
        n for n in begun - old.shop.order.keys() if n in archive and archive[n].end is None
    )
    orders = [o for name in names if (o := archive[name].order) and o.part in old.shop.part]
    return (
        replace(old, shop=replace(old.shop, orders=(*old.shop.orders, *orders))) if orders else old
    )


def _is_done(shop: Shop, order: Order, progress: Progress) -> bool:
    ends = [fact.end for fact in progress.operations if fact.order == order.name]
    count = sum(key.order == order.name for key in shop.operations)
    return 0 < count <= len(ends) and max(ends) <= progress.at
