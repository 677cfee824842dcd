"""Yield: a share of the pieces is lost at a step, so a lot starts with more than it is to give."""

from collections.abc import Iterator

from scheduler.model.problems import Problem, Unknown
from scheduler.model.routings import Alternative
from scheduler.model.rules.rule import Column, Rule, blamed_rows, steps_with
from scheduler.model.shop_data import ShopData

LEAST_YIELD = 0.01


def _problems(shop: ShopData, unknown: Unknown) -> Iterator[Problem]:
    def flaw(row: Alternative) -> str:
        is_sound = row.good is None or LEAST_YIELD <= row.good <= 1
        return "yield must be from 1% to 100%; write 95% or 0.95" * (not is_sound)

    return blamed_rows(shop, "yield", flaw)


RULE = Rule(
    "yields",
    is_used=lambda shop: any(row.good not in (None, 1) for row in shop.routing_rows),
    summary=lambda shop: "below 100% on " + steps_with(shop, lambda row: row.good not in (None, 1)),
    problems=_problems,
    columns=(Column("routings", "yield", "share", alias="good"),),
    enforced=False,
)
