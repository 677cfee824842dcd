"""The orders table, in a shop or in a file of its own."""

from dataclasses import replace
from pathlib import Path

from fmsim.reading import cells, dates
from fmsim.reading.findings import Findings, Warn
from fmsim.reading.tables import Row, Table, read_table
from fmsim.reading.vocabulary import SHOP_TABLES
from scheduler.model import Clock, Order, Shop, ShopError

# A file of changes need not repeat a known order's part.
_CHANGES = SHOP_TABLES["orders"]._replace(required=1)


def order_rows(table: Table, clock: Clock) -> list[tuple[Row, Order]]:
    orders = [(row, _order(table, row, clock)) for row in table.rows]
    if table.has_only_midnights("due"):
        message = "every due time is 00:00, the start of its day; a date alone means the day's end"
        table.warn(None, "due", message)
    for row, order in orders:
        if order.release is not None and order.due is not None and order.due < order.release:
            table.warn(row, "due", f"order {order.name} is due before its release")
    return [
        (row, order)
        for row, order in orders
        if order.name and (order.part or "part" not in table.required)
    ]


def _order(table: Table, row: Row, clock: Clock) -> Order:
    return Order(
        name=table.name(row, "order"),
        part=table.name(row, "part"),
        quantity=table.whole(row, "quantity", 1),
        release=table.instant(row, "release", clock),
        due=table.instant(row, "due", clock, end_of_day=True),
        weight=table.share(row, "weight", 1.0),
        lot_size=table.whole(row, "lot_size", None),
        extra=tuple(
            (heading, cells.text(row.cells[index]) if index < len(row.cells) else "")
            for heading, index in table.extra.items()
        ),
        due_has_time=not dates.is_bare_date(table.cell(row, "due")),
    )


def read_orders(path: Path, shop: Shop, warn: Warn) -> list[Order]:
    """New or changed orders. A known order keeps what the file does not give."""
    findings = Findings()
    table = read_table(path, "orders", _CHANGES, findings, shop.notation)
    rows = [(row, _merged(table, row, order, shop)) for row, order in order_rows(table, shop.clock)]
    rows = [(row, order) for row, order in rows if order.part]
    orders = [order for _, order in rows]
    try:
        replace(shop, orders=tuple(orders))
    except ShopError as error:
        for problem in error.problems:
            row = rows[int(problem.subject[0])][0] if problem.table == "orders" else None
            table.report(row, problem.column if row else None, problem.message)
    findings.settle(warn)
    return orders


def _merged(table: Table, row: Row, order: Order, shop: Shop) -> Order:
    known = shop.order.get(order.name)
    if known is None:
        if not order.part:
            table.report(row, "part", f"order {order.name} is new, so it needs its part")
        return order
    kept = {column for column in list(_CHANGES.columns)[1:] if not table.is_filled(row, column)}
    for column in sorted(kept & {"release", "due"} & table.columns.keys()):
        kept.remove(column)
        if getattr(known, column) is not None:
            table.warn(row, column, f"is blank, so order {order.name} loses its {column} time")
    kept |= {"due_has_time"} if "due" in kept else set()
    extra = tuple((dict(known.extra) | dict(order.extra)).items())
    return replace(order, extra=extra, **{column: getattr(known, column) for column in kept})
