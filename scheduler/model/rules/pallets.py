"""Pallets: a resource that a lot holds from the start of its first step to the end of its last."""

from collections.abc import Iterator

from scheduler.model.problems import Problem, Unknown
from scheduler.model.rules.rule import (
    Column,
    Rule,
    some,
)
from scheduler.model.shop_data import ShopData


def _problems(shop: ShopData, unknown: Unknown) -> Iterator[Problem]:
    for index, resource in enumerate(shop.resources):
        if resource.held == "lot" and (resource.skills or resource.name in shop.part_time):
            message = "a resource that is held for a lot can have no calendar, skills or absences"
            yield Problem(message, "resources", (index,), "held")


RULE = Rule(
    "pallets",
    is_used=lambda shop: any(resource.held == "lot" for resource in shop.resources),
    summary=lambda shop: some(f"{r.name} × {r.count}" for r in shop.resources if r.held == "lot"),
    problems=_problems,
    columns=(Column("resources", "held", "word"),),
)
