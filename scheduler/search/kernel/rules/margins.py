"""Margins: an order that ends shortly before its due time pays a share of its weight."""

from typing import Any

from scheduler.model.shop_data import MARGIN_COST
from scheduler.search.kernel.arrays.work_left import WorkLeft
from scheduler.search.kernel.compiling.jit import inlined


def binds(left: WorkLeft) -> bool:
    return True


@inlined
def lateness(order: Any, end: int) -> tuple[float, float]:
    """An order's lateness with what it eats of its margin, and what a grain more would add."""
    if end > order.due:
        return end - order.due + MARGIN_COST * order.margin, 1.0
    eaten = max(0, end - order.due + order.margin)
    return MARGIN_COST * eaten, MARGIN_COST * (eaten > 0)
