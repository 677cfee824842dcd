"""Pins: a planner's own decision on a step's machine, time or turn."""

from collections.abc import Iterator

from scheduler.model.orders import Pin
from scheduler.model.problems import Problem, Unknown, repeats
from scheduler.model.rules.rule import (
    OwnTable,
    Rule,
    counted,
)
from scheduler.model.shop_data import ShopData


def _problems(shop: ShopData, unknown: Unknown) -> Iterator[Problem]:
    """A pin whose order has left the shop is done with."""
    for index, pin in enumerate(shop.pins):
        order = shop.order.get(pin.order)
        if order is None or order.part not in shop.part or order.quantity <= 0:
            continue
        steps, flaw = shop.part[order.part].step, None
        if pin.step not in steps:
            flaw = unknown("step", pin.step, steps), "step"
        elif pin.lot is not None and not 1 <= pin.lot <= order.lot_count:
            flaw = f"order {order.name} has no lot {pin.lot}", "lot"
        elif None not in (pin.start, pin.not_before) and (pin.start or 0) < (pin.not_before or 0):
            flaw = "the start is before not_before", "start"
        elif pin.is_next and pin.start is not None:
            flaw = "give either a start or next, not both", "next"
        elif pin.machine is not None:
            pieces = order.pieces(pin.lot or 1)
            able = [m for m in steps[pin.step].machines if shop.ovens.get(m, pieces) >= pieces]
            if not any(pin.machine in shop.machine[m].names for m in able if m in shop.machine):
                flaw = f"only {', '.join(able)} can do step {pin.step} of {order.name}", "machine"
        if flaw:
            yield Problem(flaw[0], "pins", (index,), flaw[1])
    keys = ((pin.order, pin.step, pin.lot) for pin in shop.pins)
    yield from repeats("pins", "step", keys, "pin of order {0[0]} step {0[1]}")


RULE = Rule(
    "pins",
    is_used=lambda shop: bool(shop.pins),
    summary=lambda shop: "on " + counted(len(shop.pins), "step"),
    problems=_problems,
    tables=(OwnTable("pins", Pin, changes_daily=True),),
)
