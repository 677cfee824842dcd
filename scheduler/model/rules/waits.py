"""Waits: a lot cools, dries or rests after a step, in elapsed time, and holds no machine."""

from collections.abc import Iterator

from scheduler.model.problems import Problem, Unknown
from scheduler.model.rules.rule import (
    Column,
    Rule,
    blamed_rows,
    steps_with,
)
from scheduler.model.shop_data import ShopData


def _problems(shop: ShopData, unknown: Unknown) -> Iterator[Problem]:
    return blamed_rows(shop, "wait", lambda row: "a time cannot be negative" * (row.wait < 0))


RULE = Rule(
    "waits",
    is_used=lambda shop: any(row.wait for row in shop.routing_rows),
    summary=lambda shop: "after " + steps_with(shop, lambda row: row.wait),
    problems=_problems,
    columns=(Column("routings", "wait", "duration"),),
)
