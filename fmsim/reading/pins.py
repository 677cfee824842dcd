"""The pins table, in a shop or in a file of its own."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from fmsim.reading.files import read_table
from fmsim.reading.findings import Findings, Warn
from fmsim.reading.given import TableSource
from fmsim.reading.routings import step_named
from fmsim.reading.sheets import Row
from fmsim.reading.tables import Table
from fmsim.reading.vocabulary import SHOP_TABLES
from scheduler.model import Clock, Part, Pin, Shop, ShopError
from scheduler.model.problems import unknown


def pin(
    table: Table, row: Row, clock: Clock, parts: Mapping[str, Part] | None, gone: Collection[str]
) -> Pin | None:
    """`parts` gives each order's, if the orders are known. Those that are `gone` have left."""
    order, step = table.name(row, "order"), table.name(row, "step")
    record = Pin(
        order,
        step_named(parts[order], step) if parts and order in parts else step,
        table.whole(row, "lot", None),
        table.name(row, "machine") if table.is_filled(row, "machine") else None,
        table.instant(row, "start", clock),
        table.instant(row, "not_before", clock),
    )
    if record.machine is None and record.earliest is None:
        table.warn(row, None, "this row pins nothing; give a machine, a start or not_before")
    elif order in gone and not (parts and order in parts):
        table.leave_out(row, "its order is closed")
    elif order and parts is not None and order not in parts:
        table.report(row, "order", unknown("order", order, parts))
    else:
        return record if order and step else None
    return None


def with_pins(shop: Shop, path: TableSource, gone: Collection[str], warn: Warn) -> Shop:
    """The shop with the file's pins in place of its own."""
    findings = Findings()
    table = read_table(path, SHOP_TABLES["pins"], findings, shop.notation)
    parts = {order.name: shop.part[order.part] for order in shop.orders}
    rows = [
        (row, found) for row in table.rows if (found := pin(table, row, shop.clock, parts, gone))
    ]
    try:
        shop = replace(shop, pins=tuple(found for _, found in rows))
    except ShopError as error:
        for problem in error.problems:
            table.report(rows[int(problem.subject[0])][0], problem.column, problem.message)
    findings.settle(warn)
    return shop
