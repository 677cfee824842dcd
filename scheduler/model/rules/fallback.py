"""Fallback machines: a way of doing a step that is taken only where that cuts the objective."""

from scheduler.model.rules.rule import Column, Rule, steps_with

RULE = Rule(
    "fallback",
    is_used=lambda shop: any(row.fallback for row in shop.routing_rows),
    summary=lambda shop: "machines for " + steps_with(shop, lambda row: row.fallback),
    columns=(Column("routings", "fallback", "word"),),
    enforced=False,
)
