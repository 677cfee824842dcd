"""Capacity: a bench with room for several operations at once, or a supplier with no limit."""

from collections.abc import Iterator

from scheduler.model import limits
from scheduler.model.problems import Problem, Unknown
from scheduler.model.rules.rule import (
    Column,
    Rule,
    some,
)
from scheduler.model.shop_data import ShopData


def _problems(shop: ShopData, unknown: Unknown) -> Iterator[Problem]:
    for index, machine in enumerate(shop.machines):
        if machine.capacity is not None and not 1 <= machine.capacity <= limits.MAX_CAPACITY:
            message = f"capacity must be from 1 to {limits.MAX_CAPACITY:,}, or unlimited"
            yield Problem(message, "machines", (index,), "capacity")


RULE = Rule(
    "capacity",
    is_used=lambda shop: any(machine.capacity != 1 for machine in shop.machines),
    summary=lambda shop: some(
        f"{m.name} {m.capacity or 'unlimited'}" for m in shop.machines if m.capacity != 1
    ),
    problems=_problems,
    columns=(Column("machines", "capacity", "count"),),
)
