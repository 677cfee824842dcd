"""Ovens: lots of one family share a load, and start and end together."""

from collections.abc import Iterator

from scheduler.model import limits
from scheduler.model.orders import Order
from scheduler.model.problems import Problem, Unknown
from scheduler.model.rules.rule import (
    Column,
    Rule,
    blamed_rows,
    some,
)
from scheduler.model.shop_data import ShopData


def _problems(shop: ShopData, unknown: Unknown) -> Iterator[Problem]:
    for index, machine in enumerate(shop.machines):
        if machine.load is not None and not 0 < machine.load <= limits.MAX_QUANTITY:
            message = "a load must be more than 0 pieces; leave it blank if this is no oven"
            yield Problem(message, "machines", (index,), "load")
        elif machine.load is not None and machine.capacity != 1:
            message = "an oven bakes one load at a time; for two, list two ovens in a group"
            yield Problem(message, "machines", (index,), "capacity")
    message = "an oven's lots share no setter; name the person in needs"
    yield from blamed_rows(
        shop,
        "setup_needs",
        lambda row: message * bool(row.setup_needs and row.machine in shop.ovens),
    )
    for index, order in enumerate(shop.orders):
        if order.part in shop.part and order.quantity > 0:
            yield from (Problem(m, "orders", (index,), "quantity") for m in _misfits(shop, order))


def _misfits(shop: ShopData, order: Order) -> Iterator[str]:
    part = shop.part[order.part]
    is_sound = all(0 < step.good <= 1 for step in part.steps)
    counts = shop.counts(order, 1) if is_sound else {}
    for step in part.steps:
        pieces = counts.get(step.name, 0)
        rooms = [shop.ovens.get(machine, pieces) for machine in step.machines]
        if rooms and max(rooms) < pieces:
            message = f"a lot of {pieces:,} does not fit the oven for step {step.name}, which holds"
            yield f"{message} {max(rooms):,}; give the order a lot_size of that or less"


RULE = Rule(
    "ovens",
    is_used=lambda shop: any(machine.load is not None for machine in shop.machines),
    summary=lambda shop: some(f"{name} for {room:,} pieces" for name, room in shop.ovens.items()),
    problems=_problems,
    columns=(Column("machines", "load", "count"),),
)
