"""Longest waits: a lot's next step starts at most so long after this one ends, in elapsed time."""

from collections.abc import Iterator
from itertools import pairwise

from scheduler.model.problems import Problem, Unknown
from scheduler.model.rules.rule import Column, Rule, blamed_rows, steps_with
from scheduler.model.shop_data import ShopData


def _problems(shop: ShopData, unknown: Unknown) -> Iterator[Problem]:
    yield from blamed_rows(
        shop, "max_wait", lambda row: "a time cannot be negative" * ((row.max_wait or 0) < 0)
    )
    for part in (part for part in shop.parts if not part.has_free_order):
        for step, then in pairwise(part.steps):
            spare = [
                way.max_wait - way.wait - (shop.transport_time(way.machine, machine) or 0)
                if way.max_wait is not None
                else 0
                for way in step.alternatives
                for machine in then.machines
            ]
            if (most := max(spare, default=0)) < 0:
                message = (
                    f"is {shop.clock.span(-most)} less than the lot's wait and its way to step "
                    f"{then.name} take"
                )
                yield Problem(message, "routings", (part.name, step.name), "max_wait")


RULE = Rule(
    "max_waits",
    is_used=lambda shop: any(row.max_wait is not None for row in shop.routing_rows),
    summary=lambda shop: "after " + steps_with(shop, lambda row: row.max_wait is not None),
    problems=_problems,
    columns=(Column("routings", "max_wait", "duration"),),
)
