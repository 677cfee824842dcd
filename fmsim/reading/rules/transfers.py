"""The column `transfer` of the routings."""

from fmsim.reading.rules.reader import Known, Readers
from fmsim.reading.tables.sheets import Row
from fmsim.reading.tables.table import Table
from fmsim.reading.values import cells


def _transfer(table: Table, row: Row, known: Known) -> int | None:
    return table.if_fitting(row, "transfer", lambda c: cells.count(c, table.whole_marks), None)


READERS: Readers = {"routings.transfer": _transfer}
