"""The column `wait` of the routings."""

from fmsim.reading.rules.reader import Known, Readers
from fmsim.reading.tables.sheets import Row
from fmsim.reading.tables.table import Table
from fmsim.reading.values import cells


def _wait(table: Table, row: Row, known: Known) -> int:
    unit = table.unit("wait").time or known.clock.unit
    return table.if_fitting(row, "wait", lambda cell: cells.duration(cell, unit, table.marks), 0)


READERS: Readers = {"routings.wait": _wait}
