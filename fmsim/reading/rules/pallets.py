"""The column `held` of the resources."""

from fmsim.reading.rules.reader import Known, Readers
from fmsim.reading.tables.sheets import Row
from fmsim.reading.tables.table import Table
from fmsim.reading.values import cells


def _held(table: Table, row: Row, known: Known) -> str:
    meanings = {"step": "operation perstep", "lot": "perlot"}
    return table.read(row, "held", lambda cell: cells.choice(cell, meanings), "step")


READERS: Readers = {"resources.held": _held}
