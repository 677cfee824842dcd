"""Buffers: so many lots can wait in front of a machine. One that finds no room blocks its own."""

from collections.abc import Iterator

from scheduler.model import limits
from scheduler.model.problems import Problem, Unknown
from scheduler.model.rules.rule import Column, Rule, some
from scheduler.model.shop_data import ShopData


def _problems(shop: ShopData, unknown: Unknown) -> Iterator[Problem]:
    for index, machine in enumerate(shop.machines):
        if not 0 <= (machine.buffer or 0) <= limits.MAX_BUFFER:
            message = f"a buffer has room for 0 to {limits.MAX_BUFFER:,} lots, or is unlimited"
            yield Problem(message, "machines", (index,), "buffer")


RULE = Rule(
    "buffers",
    is_used=lambda shop: bool(shop.buffers),
    summary=lambda shop: some(f"{room:,} at {name}" for name, room in shop.buffers.items()),
    problems=_problems,
    columns=(Column("machines", "buffer", "count"),),
)
