"""Launches: just in time, the plan says when each lot sets out, and holding it has a cost."""

from scheduler.model.rules.rule import Column, Rule

RULE = Rule(
    "launches",
    is_used=lambda shop: shop.goal == "just-in-time",
    summary=lambda shop: "chosen by the search, for each lot",
    columns=(Column("orders", "holding", "share"),),
    settings=("holding",),
)
