"""Hand-over: people hold an operation only while they are at work, and others then carry on."""

from scheduler.model.routings import Alternative
from scheduler.model.rules.rule import Column, Rule, steps_with
from scheduler.model.shop_data import ShopData
from scheduler.model.ways import asks_for_handover, keeps_one_crew


def _summary(shop: ShopData) -> str:
    def is_asked(row: Alternative) -> bool:
        return asks_for_handover(row, bool(shop.handover), shop.staff)

    def is_barred(row: Alternative) -> bool:
        return is_asked(row) and keeps_one_crew(row, shop.machine[row.machine])

    said = "on " + steps_with(shop, lambda row: is_asked(row) and not is_barred(row))
    if any(map(is_barred, shop.routing_rows)):
        reason = "unbroken work, ovens and transfer batches keep one crew"
        said += f", but not on {steps_with(shop, is_barred)}: {reason}"
    return said


RULE = Rule(
    "handover",
    is_used=lambda shop: shop.hands_over,
    summary=_summary,
    columns=(Column("routings", "handover", "word"),),
    settings=("handover",),
)
