"""The column `max_wait` of the routings."""

from fmsim.reading.rules.reader import Known, Readers
from fmsim.reading.tables.sheets import Row
from fmsim.reading.tables.table import Table
from fmsim.reading.values import cells


def _max_wait(table: Table, row: Row, known: Known) -> int | None:
    unit = table.unit("max_wait").time or known.clock.unit
    return table.if_fitting(row, "max_wait", lambda c: cells.duration(c, unit, table.marks), None)


READERS: Readers = {"routings.max_wait": _max_wait}
