"""The column `fallback` of the routings."""

from fmsim.reading.rules.reader import Known, Readers
from fmsim.reading.tables.sheets import Row
from fmsim.reading.tables.table import Table
from fmsim.reading.values import cells


def _fallback(table: Table, row: Row, known: Known) -> bool:
    return table.if_fitting(row, "fallback", cells.yes_or_no, False)


READERS: Readers = {"routings.fallback": _fallback}
