"""Transfer batches: a step hands its pieces on before the whole lot is done."""

from collections.abc import Iterator

from scheduler.model import limits
from scheduler.model.problems import Problem, Unknown
from scheduler.model.routings import Alternative
from scheduler.model.rules.rule import (
    Column,
    Rule,
    blamed_rows,
    steps_with,
)
from scheduler.model.shop_data import ShopData


def _problems(shop: ShopData, unknown: Unknown) -> Iterator[Problem]:
    def flaw(row: Alternative) -> str | None:
        if row.transfer is not None and not 1 <= row.transfer <= limits.MAX_QUANTITY:
            return "transfer must be 1 piece or more, or blank"
        if row.transfer and shop.vehicles:
            return "vehicles carry whole lots, so transfer cannot be used; use lot_size"
        return None

    yield from blamed_rows(shop, "transfer", flaw)
    for index, order in enumerate(shop.orders):
        is_sound = order.part in shop.part and order.quantity > 0
        for step in shop.part[order.part].steps if is_sound else ():
            sizes = (row.transfer for row in step.alternatives if row.transfer)
            if any(order.pieces(1) > size * limits.MAX_BATCHES for size in sizes):
                message = (
                    f"step {step.name} would hand a lot on in more than {limits.MAX_BATCHES:,} "
                    "batches, the limit; give it a larger transfer"
                )
                yield Problem(message, "orders", (index,), "quantity")


RULE = Rule(
    "transfers",
    is_used=lambda shop: any(row.transfer is not None for row in shop.routing_rows),
    summary=lambda shop: "from " + steps_with(shop, lambda row: row.transfer),
    problems=_problems,
    columns=(Column("routings", "transfer", "count"),),
)
