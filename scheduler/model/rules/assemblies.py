"""Assemblies: an order, or one of its steps, waits until the orders of its parts are done."""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter

from scheduler.model.problems import Problem, Unknown
from scheduler.model.rules.rule import (
    Column,
    Rule,
    counted,
)
from scheduler.model.shop_data import ShopData


def _problems(shop: ShopData, unknown: Unknown) -> Iterator[Problem]:
    for index, order in enumerate(shop.orders):
        steps = shop.part[order.part].step if order.part in shop.part else None
        if steps is not None and order.joins_at is not None and order.joins_at not in steps:
            yield Problem(unknown("step", order.joins_at, steps), "orders", (index,), "joins_at")
    try:
        TopologicalSorter({o.name: o.after for o in shop.orders if o.after}).prepare()
    except CycleError as error:
        circle = error.args[1]
        index = next(n for n, order in enumerate(shop.orders) if order.name == circle[0])
        message = f"these orders wait for each other in a circle: {' → '.join(circle)}"
        yield Problem(message, "orders", (index,), "after")


RULE = Rule(
    "assemblies",
    is_used=lambda shop: any(order.after or order.joins_at for order in shop.orders),
    summary=lambda shop: counted(sum(bool(order.after) for order in shop.orders), "order"),
    problems=_problems,
    columns=(Column("orders", "after", "name"), Column("orders", "joins_at", "name")),
)
