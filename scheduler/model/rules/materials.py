"""Materials: a step takes items from stock as it starts, and no stock is ever below zero."""

from collections.abc import Iterator
from graphlib import CycleError

from scheduler.model import limits
from scheduler.model.materials import BomLine, Receipt, Stock
from scheduler.model.problems import Problem, Unknown
from scheduler.model.rules.rule import Column, OwnTable, Rule, counted
from scheduler.model.shop_data import ShopData


def _problems(shop: ShopData, unknown: Unknown) -> Iterator[Problem]:
    for index, line in enumerate(shop.bom):
        steps = shop.part[line.part].step if line.step and line.part in shop.part else None
        if line.step and steps is not None and line.step not in steps:
            message = f"{line.part} has no such step: {unknown('step', line.step, steps)}"
            yield Problem(message, "bom", (index,), "step")
    yield from _amounts(shop)
    yield from _units(shop)
    yield from _levels(shop)


def _amounts(shop: ShopData) -> Iterator[Problem]:
    most, widest = limits.MAX_STOCK, limits.MAX_VARIATION
    for table, column, least in (
        ("bom", "quantity", 0),
        ("stock", "on_hand", -most),
        ("receipts", "quantity", 0),
    ):
        for index, row in enumerate(getattr(shop, table)):
            if not least <= getattr(row, column) <= most:
                message = f"{column} must be from {least:,} to {most:,}"
                yield Problem(message, table, (index,), column)
            if table != "bom" and not 0 <= (row.variation or 0) <= widest:
                message = f"variation must be from 0 to {widest:g}; 15% is 0.15"
                yield Problem(message, table, (index,), "variation")


def _units(shop: ShopData) -> Iterator[Problem]:
    first: dict[str, tuple[str, str]] = {}
    for table in ("stock", "receipts", "bom"):
        for index, row in enumerate(getattr(shop, table)):
            unit, where = first.setdefault(row.item, (row.unit, table)) if row.unit else ("", "")
            if unit != row.unit:
                message = (
                    f"{row.item} is counted in {row.unit} here, but in {unit} in the table "
                    f"{where}; "
                    "give it in one unit, as nothing is converted"
                )
                yield Problem(message, table, (index,), "unit")


def _levels(shop: ShopData) -> Iterator[Problem]:
    try:
        depth = shop.bill.depth
    except CycleError as error:
        circle = error.args[1][::-1]
        index = next(n for n, row in enumerate(shop.bom) if [row.part, row.item] == circle[:2])
        message = f"the bill has a cycle, in which each takes the next: {' → '.join(circle)}"
        yield Problem(message, "bom", (index,), "item")
        return
    if max(depth.values(), default=0) > limits.MAX_BOM_LEVELS:
        yield Problem(f"the limit is {limits.MAX_BOM_LEVELS} levels", "bom")


def _summary(shop: ShopData) -> str:
    bill = shop.bill
    kept = counted(sum(map(bill.is_kept, bill.items)), "item")
    levels = counted(max(bill.depth.values()), "level")
    return f"{kept} in a bill of {levels}, with {counted(len(shop.receipts), 'receipt')}"


RULE = Rule(
    "materials",
    is_used=lambda shop: bool(shop.bom),
    summary=_summary,
    problems=_problems,
    columns=(Column("orders", "for_sale", "word"),),
    tables=(
        OwnTable("bom", BomLine),
        OwnTable("stock", Stock, changes_daily=True),
        OwnTable("receipts", Receipt, changes_daily=True),
    ),
)
