"""What a planner can change by hand. Each edit is a change to the shop, so a replan keeps it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from fmsim.analysis.wording import amount
from fmsim.reading.files.given import Given, GivenTable
from fmsim.reading.records.orders import read_orders
from fmsim.reading.values import typed
from fmsim.workflow import shop_news
from fmsim.workflow.asking import Change, Standpoint
from fmsim.workflow.shop_news import with_order_changed
from scheduler.hours import WorkingHours
from scheduler.model import DAY, HOUR, MINUTE, InputError, OperationKey, Order, Pin, Schedule, Shop
from scheduler.model.overtime import with_overtime
from scheduler.model.problems import unknown
from scheduler.replanning.holding import resumed

NewsTable = Literal["orders", "stock", "receipts"]


@dataclass(frozen=True)
class Edit:
    """`pinned` is the work whose pin it sets. The `hurried` orders move up, where they are late."""

    words: str
    change: Change = lambda shop: shop
    pinned: OperationKey | None = None
    hurried: tuple[str, ...] = ()
    file: tuple[NewsTable, Given] | None = None


def _order(shop: Shop, name: str) -> Order:
    if order := shop.order.get(name) or shop.held_order.get(name):
        return order
    raise InputError(unknown("order", name, shop.order))


def _own(shop: Shop, name: str) -> Order:
    if (order := _order(shop, name)).is_proposed:
        raise InputError(f"{name} is proposed for {order.made_for}, and changes with that order")
    return order


def _changing(name: str, **fields: object) -> Change:
    def change(shop: Shop) -> Shop:
        _order(shop, name)
        return with_order_changed(shop, name, **fields)

    return change


def _job(plan: Schedule, key: OperationKey) -> str:
    """In as few words as tell it from others."""
    order = _order(plan.shop, key.order)
    if key not in plan.shop.operations:
        raise InputError(f"the plan has no {key}")
    return f"{key.order}{f' lot {key.lot}' * (order.lot_count > 1)} step {key.step}"


def _with_pin(key: OperationKey, pin: Pin | None) -> Change:
    """The new pin comes first, so that what is now to be next goes ahead of what was."""

    def change(shop: Shop) -> Shop:
        lots = (key.lot,) if pin and _order(shop, key.order).lot_count > 1 else (key.lot, None)
        own = {(key.order, key.step, lot) for lot in lots}
        others = (old for old in shop.pins if (old.order, old.step, old.lot) not in own)
        return replace(shop, pins=(*filter(None, [pin]), *others))

    return change


def move(plan: Schedule, key: OperationKey, machine: str, start: object = None) -> Edit:
    """With no `start`, it is pinned to the machine alone."""
    words = f"Move {_job(plan, key)} to {machine}"
    tick = None if start is None else typed.instant("start", start, plan.shop)
    words += "" if tick is None else f", at {plan.shop.clock.when(tick)}"
    pin = Pin(key.order, key.step, key.lot, machine, tick)
    return Edit(words, _with_pin(key, pin), key, (key.order,))


def do_next(plan: Schedule, key: OperationKey) -> Edit:
    job, machine = _job(plan, key), plan.placement[key].machine
    pin = Pin(key.order, key.step, key.lot, machine, is_next=True)
    return Edit(f"Do {job} next on {machine}", _with_pin(key, pin), key, (key.order,))


def unpin(plan: Schedule, key: OperationKey) -> Edit:
    return Edit(f"Unpin {_job(plan, key)}", _with_pin(key, None), hurried=(key.order,))


def hold(shop: Shop, name: str) -> Edit:
    return Edit(f"Hold {_own(shop, name).name}", _changing(name, hold="on hold"))


def resume(shop: Shop, name: str) -> Edit:
    words = f"Take {_own(shop, name).name} up again"
    return Edit(words, _changing(name, hold=""), hurried=(name,))


def terms(shop: Shop, name: str, due: object, weight: object) -> Edit:
    """The values are read as a file of orders would be."""
    old, given = _own(shop, name), {"order": name, "due": due, "weight": weight}
    given = {column: value for column, value in given.items() if value is not None}
    table = GivenTable("the form", [(1, list(given)), (2, list(given.values()))])
    (new,) = read_orders(table, resumed(shop), lambda _: None)
    said = [f"due {new.due_text(shop.clock) or 'at no time'}"] * (new.due != old.due)
    said += [f"of weight {amount(new.weight)}"] * (new.weight != old.weight)
    if not said:
        raise InputError(f"order {name} has that due time and weight already")
    change = _changing(name, due=new.due, due_has_time=new.due_has_time, weight=new.weight)
    return Edit(f"Make {name} {' and '.join(said)}", change, hurried=(name,))


def down(shop: Shop, name: str, start: str, end: str) -> Edit:
    since, until = typed.instant("from", start, shop), typed.instant("until", end, shop, True)
    if until <= since:
        raise InputError("the end must be after the start")
    what = f"Take {name} down" if name not in shop.resource else f"Have {name} away"
    return Edit(
        f"{what} from {shop.clock.when(since)} to {shop.clock.when(until)}",
        lambda now: shop_news.with_downtime(now, [(name, start, end)], since, lambda _: None),
    )


def overtime(point: Standpoint, who: Sequence[str], start: str, end: str) -> Edit:
    shop = point.plan.shop
    calendars = {one.name: one.calendar for one in shop.resources}
    calendars |= {one.name: one.calendar for one in shop.machines}
    for name in who:
        if name not in calendars:
            raise InputError(unknown("machine", name, calendars))
        if not calendars[name]:
            raise InputError(f"{name} has no calendar, and works at all hours already")
    since, until = typed.instant("from", start, shop), typed.instant("until", end, shop)
    if not 0 < until - since <= DAY:
        raise InputError("overtime must end after it starts, and within 24 h")
    if until <= point.at:
        raise InputError("that time has passed")
    hours = (
        WorkingHours(shop, n) if n in shop.machine else WorkingHours(shop, None, [n]) for n in who
    )
    if all(own.worked(since, until) == until - since for own in hours):
        raise InputError("those are working hours already")
    first, last = shop.clock.moment(since), shop.clock.moment(until)
    times = [moment.hour * HOUR + moment.minute * MINUTE for moment in (first, last)]
    return Edit(
        f"Add overtime for {' with '.join(who)}, {first:%a %Y-%m-%d %H:%M} to {last:%H:%M}",
        lambda now: with_overtime(now, who, first.date(), *times),
    )


def from_file(point: Standpoint, table: NewsTable, file: Given) -> Edit:
    """An order that is new, and gives no release time, is released now."""
    known = {*point.taken, *point.plan.shop.order, *point.plan.shop.held_order}

    def change(shop: Shop) -> Shop:
        orders = (
            replace(o, release=point.at) if o.release is None and o.name not in known else o
            for o in shop.orders
        )
        return replace(shop, orders=tuple(orders))

    return Edit(f"Take the {table} from {file}", change, file=(table, file))


def enquiry(orders: Sequence[Order]) -> Edit:
    lines = ", ".join(f"{o.name}, {amount(o.quantity)} × {o.part}" for o in orders)
    return Edit(
        f"Add {lines}",
        lambda shop: replace(shop, orders=(*shop.orders, *orders)),
        hurried=tuple(order.name for order in orders),
    )


def remedy(words: str, order: str, changes: Sequence[Callable[[Shop], Shop]]) -> Edit:
    def change(shop: Shop) -> Shop:
        for made in changes:
            shop = made(shop)
        return shop if shop.minds_due_times else replace(shop, objective="tardiness")

    return Edit(words[0].upper() + words[1:], change, hurried=(order,))
