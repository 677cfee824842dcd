"""A replan: the stored plan, the news since, and the search over what is left."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from db.records import Archived, Draft, StoredPlan
from fmsim.reading import typed
from fmsim.reading.findings import Warn
from fmsim.reading.operations import Entry, OperationsFile
from fmsim.reading.orders import read_orders
from fmsim.reading.shops import read_shop
from scheduler.model import (
    Downtime,
    InputError,
    Objective,
    Order,
    Progress,
    Schedule,
    Shop,
    ShopError,
)
from scheduler.model.problems import unknown
from scheduler.replanning import Report, Reported, finished_orders, what_is_left, without_orders

DOWN_REASON = "down (from a replan)"


@dataclass(frozen=True)
class News:
    """What the planner says has changed. Times are as typed."""

    at: str
    orders: Path | None = None
    progress: Path | None = None
    cancel: list[str] = field(default_factory=list)
    down: list[tuple[str, str, str]] = field(default_factory=list)
    freeze: str | None = None
    shop: Path | None = None
    objective: Objective | None = None


@dataclass(frozen=True)
class Situation:
    """What a replan starts from. `draft` holds the old plan, less the orders now archived."""

    draft: Draft
    shop: Shop
    progress: Progress


def archived(plan: Schedule, finished: set[str]) -> list[Archived]:
    """The finished orders of a plan, as the store records them."""
    ends = {p.order: p.end for p in sorted(plan.operations, key=lambda p: p.end)}
    orders = plan.shop.order
    return [
        Archived(name, orders.get(name), name not in orders, ends.get(name, plan.end))
        for name in sorted(finished)
    ]


def situation(
    parent: StoredPlan, archive: dict[str, Archived], news: News, warn: Warn
) -> Situation:
    plan = parent.schedule
    at = typed.instant("--at", news.at, plan.shop)
    file = OperationsFile(news.progress, plan.shop, warn, "schedule") if news.progress else None
    entries = (
        [e for e in file.entries if e.key.order not in archive or e.key in plan.placement]
        if file
        else []
    )
    # An order that the file corrects is not settled yet.
    corrected = {e.key.order for e in entries if plan.placement.get(e.key, ())[3:] != e[2:5]}
    finished = finished_orders(plan) - corrected
    leaving = {entry.name: entry for entry in archived(plan, finished)}
    old = without_orders(plan, finished)
    shop = _with_new_tables(old.shop, news.shop, warn) if news.shop else old.shop
    if news.orders:
        known = {n: e for n, e in (archive | leaving).items() if n not in shop.order}
        shop = _with_orders(shop, read_orders(news.orders, shop, warn), known, warn)
    shop = _with_downtime(shop, news.down)
    cancelled = _cancelled(shop, news.cancel, archive | leaving, warn)
    shop = replace(
        shop,
        orders=tuple(order for order in shop.orders if order not in cancelled),
        objective=news.objective or shop.objective,
    )
    freeze = typed.duration("--freeze", news.freeze, shop) if news.freeze else 0
    report = (
        _report(file, [e for e in entries if e.key.order not in finished], old, at)
        if file
        else None
    )
    try:
        progress = what_is_left(old, at, shop, report, freeze)
    except ShopError as error:
        if file:
            file.settle(error.problems)
        raise
    _check_started_lots(old.shop, shop, progress)
    done = [order for order in cancelled if _is_done(old.shop, order, progress)]
    for order in done:
        warn(f"order {order.name} is already finished, so it is not cancelled")
    if done:
        shop = replace(shop, orders=(*shop.orders, *done))
    _warn_of_contradiction(shop, old.shop, progress, file is not None, warn)
    leaving |= {
        order.name: Archived(order.name, order, True) for order in cancelled if order not in done
    }
    draft = Draft(old, None, "replan", parent.header.number, tuple(leaving.values()))
    return Situation(draft, shop, progress)


def _with_new_tables(old: Shop, path: Path, warn: Warn) -> Shop:
    """New routings and calendars. The plan's own orders, start, and --down spells stay."""
    start = old.clock.moment(old.clock.start).replace(tzinfo=None) if old.clock.dated else None
    new = read_shop(path, warn, start=start, needs_orders=False)
    if new.clock.dated != old.clock.dated or new.clock.timezone != old.clock.timezone:
        raise InputError(f"{path} keeps another time zone or kind of time; make a new plan for it")
    names = {name for machine in new.machines for name in machine.names}
    down = [d for d in old.downtime if d.reason == DOWN_REASON and d.machine in names]
    # A part that has left the routings keeps its old one for as long as it has orders.
    parts = [old.part[p] for p in dict.fromkeys(o.part for o in old.orders) if p not in new.part]
    for part in parts:
        warn(f"{path} has no part {part.name}, so its orders keep their old routing")
    try:
        return replace(
            new,
            name=old.name,
            parts=(*new.parts, *parts),
            orders=old.orders,
            downtime=(*new.downtime, *down),
            clock=old.clock,
            objective=new.objective or old.objective,
        )
    except ShopError as error:
        raise InputError(f"{path} cannot make the plan's orders:\n{error}") from None


def _with_orders(shop: Shop, given: list[Order], archive: dict[str, Archived], warn: Warn) -> Shop:
    orders = dict(shop.order)
    for order in given:
        entry = archive.get(order.name)
        if entry is None:
            orders[order.name] = order
        elif entry.cancelled:
            warn(f"order {order.name} stays cancelled; to bring it back, give it a new name")
        elif entry.order and (entry.order.part, entry.order.quantity) != (
            order.part,
            order.quantity,
        ):
            warn(f"order {order.name} is finished and cannot change; give more work a new name")
    return replace(shop, orders=tuple(orders.values()))


def _with_downtime(shop: Shop, spells: list[tuple[str, str, str]]) -> Shop:
    for machine, start, end in spells:
        try:
            shop.machines_named(machine)
        except ValueError as error:
            raise InputError(f"--down: {error}") from None
        down = Downtime(
            machine,
            typed.instant("--down", start, shop),
            typed.instant("--down", end, shop, True),
            DOWN_REASON,
        )
        if down.end <= down.start:
            raise InputError(f"--down: the end {end} must be after the start {start}")
        if down not in shop.downtime:
            shop = replace(shop, downtime=(*shop.downtime, down))
    return shop


def _cancelled(
    shop: Shop, names: list[str], archive: dict[str, Archived], warn: Warn
) -> list[Order]:
    for name in names:
        if name not in shop.order and name not in archive:
            raise InputError(f"--cancel: {unknown('order', name, shop.order)}")
        if name not in shop.order:
            warn(
                f"order {name} is already {'cancelled' if archive[name].cancelled else 'finished'}"
            )
    return [order for order in shop.orders if order.name in names]


def _is_done(shop: Shop, order: Order, progress: Progress) -> bool:
    ends = [fact.end for fact in progress.operations if fact.order == order.name]
    count = sum(key.order == order.name for key in shop.operations)
    return 0 < count <= len(ends) and max(ends) <= progress.at


def _report(file: OperationsFile, entries: list[Entry], plan: Schedule, at: int) -> Report:
    """Rows that only repeat the plan's future, as an export's do, report nothing."""
    table, when = file.table, plan.shop.clock.when
    rows: dict[object, Entry] = {}
    reported = []
    for column in ("start", "end"):
        if column not in table.columns:
            table.report(None, None, f"has no column {column}; progress needs start and end")
    for entry in entries if "start" in table.columns else ():
        row, key, machine, start, end = entry[:5]
        as_planned = plan.placement.get(key, ())[3:] == (machine, start, end)
        if (first := rows.setdefault(key, entry)) is not entry:
            table.report(row, "step", f"row {first.row.number} already reports {key}")
        elif start is None:
            if end is not None:
                table.report(row, "start", f"{key} has an end but no start")
        elif as_planned and end is not None and end > at:
            reported += [Reported(*key, machine, start, None)] * (start < at)
        elif max(start, end or start) > at:
            column = "start" if start > at else "end"
            table.report(
                row, column, f"is after --at {when(at)}; leave blank what is still to come"
            )
        elif end is not None and end < start:
            table.report(
                row, "end", f"{key} ends at {when(end)}, before it starts at {when(start)}"
            )
        else:
            reported.append(Reported(*key, machine, start, end))
    file.settle()
    return Report(tuple(reported))


def _check_started_lots(old: Shop, shop: Shop, progress: Progress) -> None:
    """Pieces cannot join a lot that is already past a step."""
    for name, lot in sorted({(fact.order, fact.lot) for fact in progress.operations}):
        was, now = old.order.get(name), shop.order.get(name)
        if was is None or now is None or was == now or lot > was.lot_count:
            continue
        if was.part != now.part or lot > now.lot_count or now.lots[lot - 1] > was.lots[lot - 1]:
            raise InputError(
                f"lot {lot} of order {name} has started as {was.lots[lot - 1]} × {was.part}, so it "
                "cannot grow, vanish or become another part; add a new order for the difference, "
                "or cancel this one"
            )


def _warn_of_contradiction(
    shop: Shop, old: Shop, progress: Progress, reported: bool, warn: Warn
) -> None:
    for down in () if reported else set(shop.downtime) - set(old.downtime):
        machines = shop.machines_named(down.machine)
        facts = (f for f in progress.operations if f.machine in machines and f.end <= progress.at)
        if clash := next((f for f in facts if f.start < down.end and down.start < f.end), None):
            warn(
                f"{clash.key} counts as done although {clash.machine} was down then; give "
                "--progress, or replan from when it went down"
            )
