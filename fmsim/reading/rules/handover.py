"""The setting `handover`, and the column of the routings that overrides it."""

from fmsim.reading.rules.reader import Known, Readers
from fmsim.reading.tables.sheets import Row
from fmsim.reading.tables.table import Table
from fmsim.reading.values import cells


def _of_step(table: Table, row: Row, known: Known) -> bool | None:
    return table.if_fitting(row, "handover", cells.yes_or_no, None)


def _of_shop(table: Table, row: Row, known: Known) -> bool:
    return table.read(row, "value", cells.yes_or_no, False)


READERS: Readers = {"routings.handover": _of_step, "settings.handover": _of_shop}
