"""A replan's starting point: the stored plan, and the news since."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from datetime import datetime

from db.records import Archived, Draft, StoredPlan
from db.store import Store
from fmsim.analysis.wording import listed
from fmsim.reading.files.given import Given
from fmsim.reading.findings import Warn
from fmsim.reading.records.bookings import read_bookings
from fmsim.reading.records.orders import read_order_changes
from fmsim.reading.records.pins import with_more_pins, with_pins
from fmsim.reading.shops.changed import ChangedShop
from fmsim.reading.shops.materials import read_rows
from fmsim.reading.tables.columns import with_columns_file
from fmsim.reading.values import typed
from fmsim.workflow import booking_notes, floor_doubts, material_news, shop_news
from fmsim.workflow.floor_news import FloorNews
from fmsim.workflow.floor_state import FloorState
from scheduler.model import Booking, Objective, Order, Progress, Schedule, Shop
from scheduler.model.naming import option
from scheduler.model.problems import as_spelt
from scheduler.replanning import finished_orders, without_orders
from scheduler.replanning.holding import resumed
from scheduler.replanning.netting import made_ready
from scheduler.replanning.past import Note
from scheduler.replanning.steadiness import steady_time


@dataclass(frozen=True)
class News:
    """What the planner says has changed. Times are as typed, but `at` may be in ticks."""

    at: str | datetime | int
    _: KW_ONLY
    orders: Sequence[Given] = field(default_factory=list)
    progress: Given | None = None
    cancel: list[str] = field(default_factory=list)
    down: list[tuple[str, str, str]] = field(default_factory=list)
    freeze: str | None = None
    shop: ChangedShop | None = None
    objective: Objective | None = None
    robust: bool | None = None
    steady: str | None = None
    up: list[tuple[str, str]] = field(default_factory=list)
    strict: bool = False
    columns: Given | None = None
    # For a look at the floor: nothing is assumed, and the caller passes on the notes.
    only_looks: bool = False
    pins: Given | None = None
    more_pins: Given | None = None
    remake: bool = False
    # Whether the plan ran as written from the last booking on.
    assume_plan: bool = False
    stock: Given | None = None
    receipts: Given | None = None
    # A change to the shop that a question tries out, or that was made on the board.
    change: Callable[[Shop], Shop] | None = None


@dataclass(frozen=True)
class Situation:
    """What a replan starts from. `draft` holds the old plan, less the orders now archived.

    If the planner has changed that plan's lists by hand, they are `edited`.
    """

    draft: Draft
    shop: Shop
    progress: Progress
    steady: int = 0
    notes: tuple[Note, ...] = ()
    edited: Schedule | None = None

    @property
    def lists(self) -> Schedule:
        """The plan whose lists are carried on."""
        return self.edited or self.draft.schedule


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
    return _Replan(parent, archive, news, warn, store).situation()


class _Replan:
    """Takes in the news, one kind after the other."""

    def __init__(
        self,
        parent: StoredPlan,
        archive: dict[str, Archived],
        news: News,
        warn: Warn,
        store: Store | None,
    ) -> None:
        plan, clock = parent.schedule, parent.header.clock
        known = {*plan.shop.order, *plan.shop.held_order, *archive} if news.cancel else ()
        news = replace(news, cancel=[as_spelt(name, known) for name in news.cancel])
        self._news, self._warn, self._number = news, warn, parent.header.number
        at = (
            news.at if isinstance(news.at, int) else typed.instant(option("at"), news.at, plan.shop)
        )
        if at < clock.start:
            start = clock.when(clock.start)
            warn(f"{option('at')} is before the plan's start, so the replan begins at {start}")
        self._at = at = max(at, clock.start)
        self._tables = news.shop and shop_news.new_tables(plan.shop, news.shop, warn)
        self._notation = with_columns_file((self._tables or plan.shop).notation, news.columns, warn)
        given = None
        if news.progress:
            reading = plan
            if self._notation != plan.shop.notation:
                reading = replace(plan, shop=replace(plan.shop, notation=self._notation))
            given = read_bookings(news.progress, reading, (at, option("at")), news.strict, warn)
        self._floor = FloorNews(store, parent, at, given)
        self._accepted = plan.progress.accepted if plan.progress else frozenset()
        self._old, self._archive, self._leaving = self._archived(archive)
        self._closed: list[str] = []
        self._reached: list[Booking] = []
        # The orders that a file of orders has spoken of.
        self._told: set[str] = set()

    def _archived(
        self, archive: dict[str, Archived]
    ) -> tuple[Schedule, dict[str, Archived], dict[str, Archived]]:
        """The old plan without its finished orders, the archive with them, and its new entries."""
        remakes = self._news.remake
        short = {n for n, entry in archive.items() if remakes and entry.short} - self._accepted
        plan, back = self._floor.with_returning_orders(archive, self._warn, short)
        archive = archive | {entry.name: entry for entry in back}
        archive = {name: entry for name, entry in archive.items() if not entry.is_back}
        # An order that there is news of is not settled yet.
        finished = finished_orders(plan) - {row.order for row in self._floor.fresh}
        finished -= plan.short.keys() - self._accepted if remakes else set()
        leaving = {entry.name: entry for entry in (*back, *archived(plan, finished))}
        return without_orders(plan, finished), archive | {n: leaving[n] for n in finished}, leaving

    def situation(self) -> Situation:
        news, warn, floor = self._news, self._warn, self._floor
        shop, cancelled = self._changed_shop()
        freeze = typed.duration(option("freeze"), news.freeze, shop) if news.freeze else 0
        is_booked = floor.is_reported or news.only_looks
        old = with_cancelled_work(self._old, floor.fresh, self._archive) if is_booked else self._old
        gone = {name for name, entry in self._archive.items() if entry.end is not None}
        state = FloorState(floor, old, gone)
        shop = state.work_out(shop, is_booked, news.assume_plan, self._reached)
        notes = state.notes if news.only_looks else booking_notes.about(state.notes, floor.fresh)
        if news.strict:
            booking_notes.refuse_doubts(notes)
        was = resumed(old.shop)
        shop_news.check_started_lots(was, shop, state.facts)
        shop = self._without(cancelled, was, shop, state.facts)
        if news.shop:
            shop = shop_news.with_old_routings(was, shop, state.facts, warn)
        short = {*state.facts.short(shop), *(n for n, e in self._archive.items() if e.short)}
        accepted = self._accepted | short.intersection((*news.cancel, *self._closed))
        if news.remake:
            shop = shop_news.with_remakes(shop, state.facts, accepted, warn)
        taken = {*self._archive, *self._leaving}
        shop = made_ready(shop, state.facts, lambda planned: state.progress(planned, 0), taken)
        progress = replace(state.progress(shop, freeze), accepted=accepted)
        if not news.only_looks:
            material_news.warn_of_overdrawn(shop, progress, warn)
            listing = booking_notes.listing(with_file=bool(news.progress))
            booking_notes.warn_of([] if news.strict else notes, warn, listing)
            floor_doubts.warn_of_assumptions(old, shop, progress, floor, news.assume_plan, warn)
        floor.warn_of_drafts(old, progress.reports, warn)
        draft = Draft(old, None, "replan", self._number, tuple(self._leaving.values()))
        steady = steady_time(shop)
        if news.steady is not None:
            steady = typed.duration(option("steady"), news.steady, shop)
        return Situation(draft, shop, progress, steady, tuple(notes))

    def _changed_shop(self) -> tuple[Shop, list[Order]]:
        """The shop after the news, with its held orders, and the orders that were cancelled."""
        news, warn, old, shop = self._news, self._warn, self._old, resumed(self._old.shop)
        if self._tables and news.shop:
            shop = shop_news.with_new_tables(shop, self._tables, news.shop.label, warn)
        if shop.notation != self._notation:
            shop = replace(shop, notation=self._notation)
        gone = {name: entry for name, entry in self._archive.items() if name not in shop.order}
        shop = self._with_orders(shop, gone)
        if news.shop:
            shop_news.warn_of_orders_left(news.shop, shop, {*gone, *self._told}, warn)
        if news.pins:
            shop = with_pins(shop, news.pins, [*gone, *self._closed], warn)
        if news.more_pins:
            shop = with_more_pins(shop, news.more_pins, [*gone, *self._closed], warn)
        shop = self._with_materials(shop, [*gone, *self._closed])
        known, since = shop.downtime, min((p.start for p in old.operations), default=self._at)
        shop = shop_news.with_downtime(shop, news.down, since, warn)
        shop = shop_news.with_repairs(shop, news.up, known, warn)
        closed = [name for name in self._closed if name in shop.order]
        cancelled = shop_news.cancelled_orders(shop, [*news.cancel, *closed], gone, warn)
        orders = tuple(order for order in shop.orders if order not in cancelled)
        robust = shop.robust if news.robust in (None, bool(shop.robust)) else news.robust
        objective = news.objective or shop.objective
        shop = replace(shop, orders=orders, objective=objective, robust=robust)
        return news.change(shop) if news.change else shop, cancelled

    def _with_materials(self, shop: Shop, gone: list[str]) -> Shop:
        news, at = self._news, self._at
        warn: Warn = (lambda _: None) if news.only_looks else self._warn
        stock = receipts = None
        if news.shop and self._tables and shop.bom:
            stock, receipts = material_news.tables_in(self._tables, shop, news.shop.label, at, warn)
        if news.stock:
            stock = read_rows("stock", news.stock, shop, at, gone, warn)
        if news.receipts:
            receipts = read_rows("receipts", news.receipts, shop, at, gone, warn)
        return material_news.with_material_news(shop, self._old, at, stock, receipts, warn)

    def _with_orders(self, shop: Shop, gone: dict[str, Archived]) -> Shop:
        old, floor = self._old, self._floor
        past = old.progress or Progress(self._at)
        begun = {row.order for row in floor.fresh} | {p.order for p in past.stretches}
        begun.update(
            p.order for p in old.operations if p.start < self._at and not floor.is_reported
        )
        done = {fact.key for fact in past.operations if fact.end <= past.at}
        for path in self._news.orders:
            changes = read_order_changes(path, shop, self._warn, begun, gone)
            shop = shop_news.with_orders(shop, changes.orders, gone, self._warn)
            self._closed += changes.closed
            self._told.update(changes.closed, (order.name for order in changes.orders))
            rows = (row for row in changes.reached if row.order in shop.order)
            self._reached += (replace(r, as_of=self._at) for r in rows if r.key not in done)
        return shop

    def _without(self, cancelled: list[Order], was: Shop, shop: Shop, facts: Progress) -> Shop:
        """Archive the cancelled orders, but keep those that turn out to be finished."""
        news, warn = self._news, self._warn
        for order in cancelled:
            if _is_done(was, order, facts, shop):
                if order.name in news.cancel:
                    warn(f"order {order.name} is already finished, so it is not cancelled")
                shop = replace(shop, orders=(*shop.orders, order))
            else:
                self._leaving[order.name] = Archived(order.name, order, True)
        lost = [order.name for order in cancelled if order.name not in shop.order]
        if dropped := [name for name in lost if name not in news.cancel]:
            warn(
                f"the file of orders has closed {listed(dropped, 10)}, so the work left of that "
                "is dropped"
            )
        shop_news.warn_of_lost_parts(shop, lost, facts, warn)
        return shop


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


def _is_done(was: Shop, order: Order, facts: Progress, shop: Shop) -> bool:
    ends = [fact.end for fact in facts.operations if fact.order == order.name]
    count = sum(key.order == order.name and key not in shop.skipped for key in was.operations)
    return 0 < count <= len(ends) and max(ends) <= facts.at
