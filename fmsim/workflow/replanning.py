"""A replan's starting point: the stored plan, and the news since."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from db.records import Archived, Draft, StoredPlan
from fmsim.reading import typed
from fmsim.reading.findings import Warn
from fmsim.reading.operations import Entry, OperationsFile
from fmsim.reading.orders import read_orders
from fmsim.workflow import floor_news, shop_news
from scheduler.model import Objective, Order, Progress, Schedule, Shop, ShopError
from scheduler.replanning import finished_orders, what_is_left, without_orders
from scheduler.replanning.steadiness import steady_time


@dataclass(frozen=True)
class News:
    """What the planner says has changed. Times are as typed."""

    at: str
    orders: list[Path] = field(default_factory=list)
    progress: Path | None = None
    cancel: list[str] = field(default_factory=list)
    down: list[tuple[str, str, str]] = field(default_factory=list)
    freeze: str | None = None
    shop: Path | None = None
    objective: Objective | None = None
    robust: bool | None = None
    steady: str | None = None


@dataclass(frozen=True)
class Situation:
    """What a replan starts from. `draft` holds the old plan, less the orders now archived."""

    draft: Draft
    shop: Shop
    progress: Progress
    steady: int = 0


def archived(plan: Schedule, finished: set[str]) -> list[Archived]:
    """The finished orders of a plan, as the store records them."""
    ends = {p.order: p.end for p in sorted(plan.operations, key=lambda p: p.end)}
    orders = plan.shop.order
    return [
        Archived(name, orders.get(name), name not in orders, ends.get(name, plan.shop.clock.start))
        for name in sorted(finished)
    ]


def situation(
    parent: StoredPlan, archive: dict[str, Archived], news: News, warn: Warn
) -> Situation:
    plan, clock = parent.schedule, parent.header.clock
    at = typed.instant("--at", news.at, plan.shop)
    if at < clock.start:
        warn(f"--at is before the plan's start, so the replan begins at {clock.when(clock.start)}")
    freeze = typed.duration("--freeze", news.freeze, plan.shop) if news.freeze else 0
    file = OperationsFile(news.progress, plan.shop, warn, "schedule") if news.progress else None
    entries = floor_news.about_the_plan(file, plan, archive) if file else []
    # An order that the file corrects is not settled yet.
    corrected = {e.key.order for e in entries if plan.placement.get(e.key, ())[3:] != e[2:5]}
    finished = finished_orders(plan) - corrected
    leaving = {entry.name: entry for entry in archived(plan, finished)}
    old = without_orders(plan, finished)
    shop, cancelled = _changed_shop(old, archive | leaving, news, warn)
    old = _with_cancelled_work(old, entries, archive)
    entries = [entry for entry in entries if entry.key.order not in finished]
    report = floor_news.report_of(file, entries, old, at) if file else None
    try:
        progress = what_is_left(old, at, shop, report, freeze)
    except ShopError as error:
        if file:
            file.settle(error.problems)
        raise
    shop_news.check_started_lots(old.shop, shop, progress)
    for order in cancelled:
        if _is_done(old.shop, order, progress):
            warn(f"order {order.name} is already finished, so it is not cancelled")
            shop = replace(shop, orders=(*shop.orders, order))
        else:
            leaving[order.name] = Archived(order.name, order, True)
    if news.shop:
        shop = shop_news.with_old_routings(old.shop, shop, progress, warn)
        progress = what_is_left(old, at, shop, report, freeze)
    floor_news.warn_of_assumptions(old, shop, progress, report, warn)
    draft = Draft(old, None, "replan", parent.header.number, tuple(leaving.values()))
    steady = (
        steady_time(shop) if news.steady is None else typed.duration("--steady", news.steady, shop)
    )
    return Situation(draft, shop, progress, steady)


def _changed_shop(
    old: Schedule, archive: dict[str, Archived], news: News, warn: Warn
) -> tuple[Shop, list[Order]]:
    """The shop after the news, and the orders that were cancelled from it."""
    shop = shop_news.with_new_tables(old.shop, news.shop, warn) if news.shop else old.shop
    gone = {name: entry for name, entry in archive.items() if name not in shop.order}
    for path in news.orders:
        shop = shop_news.with_orders(shop, read_orders(path, shop, warn), gone, warn)
    since = min((placement.start for placement in old.operations), default=shop.clock.start)
    shop = shop_news.with_downtime(shop, news.down, since, warn)
    cancelled = shop_news.cancelled_orders(shop, news.cancel, gone, warn)
    orders = tuple(order for order in shop.orders if order not in cancelled)
    robust = shop.robust if news.robust in (None, bool(shop.robust)) else news.robust
    objective = news.objective or shop.objective
    return replace(shop, orders=orders, objective=objective, robust=robust), cancelled


def _with_cancelled_work(
    old: Schedule, entries: list[Entry], archive: dict[str, Archived]
) -> Schedule:
    """The floor may have begun a cancelled order all the same, and that work holds its machine."""
    names = sorted({entry.key.order for entry in entries} & archive.keys() - old.shop.order.keys())
    orders = [o for name in names if (o := archive[name].order) and o.part in old.shop.part]
    return (
        replace(old, shop=replace(old.shop, orders=(*old.shop.orders, *orders))) if orders else old
    )


def _is_done(shop: Shop, order: Order, progress: Progress) -> bool:
    ends = [fact.end for fact in progress.operations if fact.order == order.name]
    count = sum(key.order == order.name for key in shop.operations)
    return 0 < count <= len(ends) and max(ends) <= progress.at
