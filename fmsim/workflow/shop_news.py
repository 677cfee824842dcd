"""What a replan changes in the shop: its tables, its orders, and its downtime."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from db.records import Archived
from fmsim.reading.findings import Warn
from fmsim.reading.shops.changed import ChangedShop
from fmsim.reading.tables.columns import with_rules
from fmsim.reading.values import typed
from scheduler.model import (
    Downtime,
    InputError,
    LotKey,
    Order,
    Part,
    Progress,
    Shop,
    ShopError,
    Stock,
)
from scheduler.model.materials import OLD_ROUTING
from scheduler.model.naming import option
from scheduler.model.problems import as_spelt, unknown

DOWN_REASON = "down (from a replan)"


def new_tables(old: Shop, source: ChangedShop, warn: Warn) -> Shop:
    """A changed shop without its orders. What the plan knew of headings still holds."""
    new = source.tables
    kinds = {(c.dated, bool(c.timezone), c.zone) for c in (old.clock, new.clock)}
    if len(kinds) > 1:
        raise InputError(
            f"{source.label} keeps another time zone or kind of time; make a new plan for it"
        )
    if new.bookings:
        warn(
            f"{source.label} tells of progress, which {option('shop')} does not take; "
            "use fmsim book"
        )
    known = replace(new.notation, columns=old.notation.columns)
    return replace(new, notation=with_rules(known, new.notation.columns))


def with_new_tables(old: Shop, new: Shop, path: str, warn: Warn) -> Shop:
    """New routings and calendars. The plan's orders, start and added downtime stay, and its pins
    unless there are new ones.
    """
    names = {name for machine in new.machines for name in machine.names}
    down = [
        d
        for d in old.downtime
        if d.reason == DOWN_REASON and (d.machine in names or d.resource in new.resource)
    ]
    # A part that has left the routings keeps its old one for as long as it has orders.
    parts = [old.part[p] for p in dict.fromkeys(o.part for o in old.orders) if p not in new.part]
    for part in (part for part in parts if OLD_ROUTING not in part.name):
        warn(f"{path} has no part {part.name}, so its orders keep their old routing")
    try:
        return replace(
            new,
            name=old.name,
            parts=(*new.parts, *parts),
            orders=old.orders,
            downtime=(*new.downtime, *down),
            clock=old.clock,
            pins=new.pins or old.pins,
            bookings=(),
            skipped=old.skipped,
            stock=_with_terms(old.stock, new),
            receipts=old.receipts,
            counted_at=old.counted_at,
            purchases=old.purchases,
            objective=new.objective or old.objective,
            robust=old.robust if new.robust is None else new.robust,
        )
    except ShopError as error:
        raise InputError(f"{path} cannot make the plan's orders:\n{error}") from None


def _with_terms(stock: tuple[Stock, ...], new: Shop) -> tuple[Stock, ...]:
    """The old count, with the new lead times."""
    return tuple(replace(r, lead_time=new.lead_times.get(r.item, r.lead_time)) for r in stock)


def with_orders(shop: Shop, given: list[Order], archive: dict[str, Archived], warn: Warn) -> Shop:
    orders, folded = dict(shop.order), {name.casefold(): name for name in shop.order}
    for order in given:
        entry = archive.get(order.name)
        known = orders.get(order.name)
        if known and known.part.startswith(order.part + OLD_ROUTING):
            order = replace(order, part=known.part)
        if entry is None:
            if twin := not known and folded.get(order.name.casefold()):
                warn(f"order {order.name} is added as a new order beside {twin}")
            orders[order.name] = order
        elif entry.cancelled:
            warn(f"order {order.name} stays cancelled; to bring it back, give it a new name")
        elif entry.order and entry.order.quantity + entry.order.done != order.quantity + order.done:
            warn(f"order {order.name} is finished and cannot change; give more work a new name")
    return replace(shop, orders=tuple(orders.values()))


def with_order_changed(shop: Shop, name: str, **fields: Any) -> Shop:
    orders = (replace(order, **fields) if order.name == name else order for order in shop.orders)
    return replace(shop, orders=tuple(orders))


def _machine_or_person(shop: Shop, written: str) -> str:
    return as_spelt(written, {*shop.resource, *(n for m in shop.machines for n in m.names)})


def _is_resource(shop: Shop, label: str, name: str) -> bool:
    """A machine's name comes first."""
    machines = {known for machine in shop.machines for known in machine.names}
    if name not in machines and name not in shop.resource:
        raise InputError(
            f"{label}: {unknown('machine', name, [*sorted(machines), *shop.resource])}"
        )
    return name not in machines


def with_downtime(shop: Shop, spells: list[tuple[str, str, str]], since: int, warn: Warn) -> Shop:
    for written, start, end in spells:
        machine = _machine_or_person(shop, written)
        is_absence = _is_resource(shop, option("down"), machine)
        down = Downtime(
            "" if is_absence else machine,
            typed.instant(option("down"), start, shop),
            typed.instant(option("down"), end, shop, True),
            DOWN_REASON,
            machine if is_absence else "",
        )
        if down.end <= down.start:
            raise InputError(f"{option('down')}: the end {end} must be after the start {start}")
        if down.end <= since:
            warn(
                f"{option('down')} {machine} ends at {end}, before the plan's time, "
                "so it changes nothing"
            )
        if down not in shop.downtime:
            shop = replace(shop, downtime=(*shop.downtime, down))
    return shop


def with_repairs(
    shop: Shop, repairs: list[tuple[str, str]], known: Collection[Downtime], warn: Warn
) -> Shop:
    """A spell that begins just then is ended only if it was `known` before this replan."""
    for written, time in repairs:
        name = _machine_or_person(shop, written)
        is_absence = _is_resource(shop, option("up"), name)
        machines = [] if is_absence else shop.machines_named(name)
        up, spells = typed.instant(option("up"), time, shop), []
        for down in shop.downtime:
            hit = [] if down.resource else shop.machines_named(down.machine)
            is_meant = down.resource == name if is_absence else set(hit) & set(machines)
            is_in_force = down.start < up < down.end or (down.start == up and down in known)
            if not is_in_force or not is_meant:
                spells.append(down)
                continue
            # The rest of a group stays down.
            spells += [replace(down, end=up)] * (down.start < up)
            spells += (replace(down, machine=m) for m in hit if m not in machines)
        if tuple(spells) == shop.downtime:
            warn(
                f"{option('up')} {name}: no downtime is in force at {time}, so this changes nothing"
            )
        shop = replace(shop, downtime=tuple(spells))
    return shop


def warn_of_orders_left(
    source: ChangedShop, shop: Shop, settled: Collection[str], warn: Warn
) -> None:
    """A changed shop gives its tables, but not its orders. Nothing is said of `settled` ones."""
    path, theirs = source.label, source.orders

    def differs(order: Order) -> bool:
        own = shop.order.get(order.name)
        return not own or replace(order, part=own.part, extra=own.extra, remakes=own.remakes) != own

    if names := [order.name for order in theirs if order.name not in settled and differs(order)]:
        listed = ", ".join(names[:5]) + f" and {len(names) - 5:,} more" * (len(names) > 5)
        warn(
            f"{path} has orders that the plan lacks or has otherwise ({listed}); "
            f"{option('shop')} does not "
            f"take orders, so give that file with {option('orders')} too"
        )


def cancelled_orders(
    shop: Shop, names: list[str], archive: dict[str, Archived], warn: Warn
) -> list[Order]:
    for name in names:
        if name not in shop.order and name not in archive:
            raise InputError(f"{option('cancel')}: {unknown('order', name, shop.order)}")
        if name not in shop.order and not archive[name].short:
            warn(
                f"order {name} is already {'cancelled' if archive[name].cancelled else 'finished'}"
            )
    return [order for order in shop.orders if order.name in names]


def warn_of_lost_parts(
    shop: Shop, cancelled: Collection[str], progress: Progress, warn: Warn
) -> None:
    waiting = (
        op for key, op in shop.operations.items() if cancelled and key not in progress.started
    )
    lost = {(op.order.name, part) for op in waiting for part in op.parts if part in cancelled}
    for order, part in sorted(lost):
        warn(
            f"order {part} is cancelled, so its assembly {order} is planned without waiting for it"
        )


def with_remakes(shop: Shop, facts: Progress, accepted: Collection[str], warn: Warn) -> Shop:
    """A new lot for the pieces that each order is short, or several if one may not be so large."""
    short = {name: pieces for name, pieces in facts.short(shop).items() if name not in accepted}
    if not short:
        warn(f"no order is short, so {option('remake')} adds nothing")

    def remade(order: Order) -> Order:
        lots = replace(order, quantity=short[order.name], remakes=()).lots
        return replace(order, remakes=(*order.remakes, *lots))

    return replace(shop, orders=tuple(remade(o) if o.name in short else o for o in shop.orders))


def check_started_lots(old: Shop, shop: Shop, progress: Progress) -> None:
    """Pieces cannot join a lot that is already past a step."""
    for name, lot in sorted({(fact.order, fact.lot) for fact in progress.stretches}):
        was, now = old.order.get(name), shop.order.get(name)
        if was is None or now is None or was == now or lot > was.lot_count:
            continue
        # A lot may lose pieces to scrap, but not to a later lot, which would make them again.
        change = now.pieces(lot) - was.pieces(lot) if lot <= now.lot_count else 1
        if was.part != now.part or change > 0 or (change < 0 and lot < now.own_lots):
            raise InputError(
                f"lot {lot} of order {name} has started as {was.pieces(lot)} × {was.part}, so it "
                "cannot grow, be split, vanish or become another part; add a new order for the "
                "difference, or cancel this one"
            )


def with_old_routings(old: Shop, shop: Shop, progress: Progress, warn: Warn) -> Shop:
    """An order keeps its routing if the new one has a step that one of its lots is already past."""
    done: dict[LotKey, set[str]] = defaultdict(set)
    for fact in progress.operations:
        done[fact.order, fact.lot].add(fact.step)
    parts, orders = dict(shop.part), dict(shop.order)
    for (name, _), steps in done.items():
        if name not in old.order or name not in orders or orders[name].part != old.order[name].part:
            continue
        was, now = old.part[orders[name].part], shop.part[orders[name].part]
        skipped = any(not steps.issuperset(now.predecessors.get(step, ())) for step in steps)
        reopened = steps.issuperset(was.step) and not steps.issuperset(now.step)
        if was != now and (skipped or reopened):
            alias = was.name + OLD_ROUTING
            while parts.setdefault(alias, _renamed(was, alias)) != _renamed(was, alias):
                alias += "'"
            orders[name] = replace(orders[name], part=alias)
            warn(f"order {name} is too far on for the new routing of {was.name}, and keeps the old")
    if len(parts) == len(shop.parts) and orders == shop.order:
        return shop
    return replace(shop, parts=tuple(parts.values()), orders=tuple(orders.values()))


def _renamed(part: Part, name: str) -> Part:
    """The part under another name, and still of the same family."""
    steps = (
        replace(s, alternatives=tuple(replace(a, family=part.family(a)) for a in s.alternatives))
        for s in part.steps
    )
    return Part(name, tuple(steps))
