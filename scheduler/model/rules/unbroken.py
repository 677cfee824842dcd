"""Unbroken work: an operation that may not pause, and so needs one long working spell."""

from scheduler.model.rules.rule import Column, Rule, steps_with

RULE = Rule(
    "unbroken",
    is_used=lambda shop: any(row.unbroken for row in shop.routing_rows),
    summary=lambda shop: steps_with(shop, lambda row: row.unbroken),
    columns=(Column("routings", "unbroken", "word"),),
)
