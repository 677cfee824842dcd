"""The pins table, in a shop or in a file of its own."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Literal

from fmsim.reading import cells
from fmsim.reading.files import read_table
from fmsim.reading.findings import Findings, Warn
from fmsim.reading.given import TableSource
from fmsim.reading.routings import step_named
from fmsim.reading.sheets import Row
from fmsim.reading.tables import Table
from fmsim.reading.vocabulary import SHOP_TABLES
from scheduler.model import Clock, Part, Pin, Shop, ShopError
from scheduler.model.problems import unknown

_TIMING = ("start", "not_before", "next")


def pin(
    table: Table, row: Row, clock: Clock, parts: Mapping[str, Part] | None, gone: Collection[str]
) -> Pin | None:
    """`parts` gives each order's, if the orders are known. Those that are `gone` have left."""
    record = _named(table, row, clock, parts, gone)
    if record and _is_empty(record):
        table.warn(row, None, "this row pins nothing; give a machine, a start, not_before or next")
        return None
    return record


def _named(
    table: Table, row: Row, clock: Clock, parts: Mapping[str, Part] | None, gone: Collection[str]
) -> Pin | None:
    order, step = table.name(row, "order"), table.name(row, "step")
    record = Pin(
        order,
        step_named(parts[order], step) if parts and order in parts else step,
        table.whole(row, "lot", None),
        table.name(row, "machine") if table.is_filled(row, "machine") else None,
        table.instant(row, "start", clock),
        table.instant(row, "not_before", clock),
        table.if_fitting(row, "next", cells.yes_or_no, False),
    )
    if order in gone and not (parts and order in parts):
        table.leave_out(row, "its order is closed")
    elif order and parts is not None and order not in parts:
        severity: Literal["warning", "error"] = "warning" if _is_empty(record) else "error"
        table.report(row, "order", unknown("order", order, parts), severity)
    else:
        return record if order and step else None
    return None


def _is_empty(pin: Pin) -> bool:
    return pin == Pin(pin.order, pin.step, pin.lot)


def with_pins(shop: Shop, path: TableSource, gone: Collection[str], warn: Warn) -> Shop:
    """The shop with the file's pins in place of its own."""
    findings = Findings()
    table = read_table(path, SHOP_TABLES["pins"], findings, shop.notation)
    parts = {order.name: shop.part[order.part] for order in shop.orders}
    rows = [
        (row, found) for row in table.rows if (found := pin(table, row, shop.clock, parts, gone))
    ]
    shop = _pinned(shop, table, rows, ())
    findings.settle(warn)
    return shop


def with_more_pins(shop: Shop, path: TableSource, gone: Collection[str], warn: Warn) -> Shop:
    """The shop with the file's pins added, changed or removed, and its other pins kept."""
    findings = Findings()
    table = read_table(path, SHOP_TABLES["pins"], findings, shop.notation)
    parts = {order.name: shop.part[order.part] for order in shop.orders}
    kept, rows = {(pin.order, pin.step, pin.lot): pin for pin in shop.pins}, []
    for row in table.rows:
        if (new := _named(table, row, shop.clock, parts, gone)) is None:
            continue
        old = kept.pop((new.order, new.step, new.lot), None)
        if any(table.is_filled(row, column) for column in ("machine", *_TIMING)):
            rows += [
                (row, changed) for changed in [_changed(table, old, new)] if not _is_empty(changed)
            ]
            continue
        # With no lot named, the row is about all of them.
        of_lots = [key for key in kept if key[:2] == (new.order, new.step) and new.lot is None]
        kept = {key: pin for key, pin in kept.items() if key not in of_lots}
        if not (old or of_lots):
            table.warn(row, None, f"order {new.order} has no pin on step {new.step} to remove")
    # The new pins come first, so that what is now to be next goes ahead of what was.
    shop = _pinned(shop, table, rows, kept.values())
    findings.settle(warn)
    return shop


def _changed(table: Table, old: Pin | None, new: Pin) -> Pin:
    """A file that has no column for the machine, or none for the time, leaves that as it was."""
    if old and "machine" not in table.columns:
        new = replace(new, machine=old.machine)
    if old and table.columns.keys().isdisjoint(_TIMING):
        new = replace(old, machine=new.machine)
    return new


def _pinned(shop: Shop, table: Table, rows: list[tuple[Row, Pin]], others: Iterable[Pin]) -> Shop:
    try:
        return replace(shop, pins=(*(found for _, found in rows), *others))
    except ShopError as error:
        for problem in error.problems:
            table.report(rows[int(problem.subject[0])][0], problem.column, problem.message)
    return shop
