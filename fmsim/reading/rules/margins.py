"""The setting `margin`, and the column of the orders that overrides it."""

from fmsim.reading.rules.reader import Known, Readers
from fmsim.reading.tables.sheets import Row
from fmsim.reading.tables.table import Table
from fmsim.reading.values import cells


def _of_order(table: Table, row: Row, known: Known) -> int | None:
    unit = table.unit("margin").time or known.clock.unit
    return table.if_fitting(row, "margin", lambda c: cells.duration(c, unit, table.marks), None)


def _of_shop(table: Table, row: Row, known: Known) -> int | None:
    return table.read(row, "value", lambda cell: cells.duration(cell, known.clock.unit), None)


READERS: Readers = {"orders.margin": _of_order, "settings.margin": _of_shop}
