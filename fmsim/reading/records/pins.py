"""A file of pins for a plan that exists."""

from collections.abc import Collection, Iterable
from dataclasses import replace

from fmsim.reading.files.given import TableSource
from fmsim.reading.findings import Findings, Warn
from fmsim.reading.rules.pins import as_written, is_empty, pin
from fmsim.reading.rules.reader import Known
from fmsim.reading.tables.loading import read_table
from fmsim.reading.tables.sheets import Row
from fmsim.reading.tables.table import Table
from fmsim.reading.values.vocabulary import SHOP_TABLES
from scheduler.model import Pin, Shop, ShopError

_TIMING = ("start", "not_before", "next")


def with_pins(shop: Shop, path: TableSource, gone: Collection[str], warn: Warn) -> Shop:
    """The shop with the file's pins in place of its own."""
    findings = Findings()
    table = read_table(path, SHOP_TABLES["pins"], findings, shop)
    known = _known(shop, gone)
    rows = [(row, found) for row in table.rows if (found := pin(table, row, known))]
    shop = _pinned(shop, table, rows, ())
    findings.settle(warn)
    return shop


def with_more_pins(shop: Shop, path: TableSource, gone: Collection[str], warn: Warn) -> Shop:
    """The shop with the file's pins added, changed or removed, and its other pins kept."""
    findings = Findings()
    table = read_table(path, SHOP_TABLES["pins"], findings, shop)
    known = _known(shop, gone)
    kept, rows = {(pin.order, pin.step, pin.lot): pin for pin in shop.pins}, []
    for row in table.rows:
        if (new := as_written(table, row, known)) is None:
            continue
        old = kept.pop((new.order, new.step, new.lot), None)
        if any(table.is_filled(row, column) for column in ("machine", *_TIMING)):
            rows += [
                (row, changed) for changed in [_changed(table, old, new)] if not is_empty(changed)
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


def _known(shop: Shop, gone: Collection[str]) -> Known:
    return Known(shop.clock, (), {o.name: shop.part[o.part] for o in shop.orders}, gone)
