"""Margins: an order aims to be done some time before it is due."""

from scheduler.model.rules.rule import Column, Rule, counted
from scheduler.model.shop_data import ShopData


def _count(shop: ShopData) -> int:
    return sum(order.due is not None and shop.margin_of(order) > 0 for order in shop.orders)


RULE = Rule(
    "margins",
    is_used=lambda shop: shop.minds_due_times and _count(shop) > 0,
    summary=lambda shop: "before the due times of " + counted(_count(shop), "order"),
    columns=(Column("orders", "margin", "duration"),),
    settings=("margin",),
    enforced=False,
)
