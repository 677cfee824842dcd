"""The column `load` of the machines."""

from typing import Any

from fmsim.reading.rules.reader import Known, Readers
from fmsim.reading.tables.sheets import Row
from fmsim.reading.tables.table import Table
from fmsim.reading.values import cells


def _load(table: Table, row: Row, known: Known) -> float | None:
    return table.if_fitting(row, "load", lambda cell: _pieces(cell, table), None)


def _pieces(cell: Any, table: Table) -> float | None:
    if "%" in table.heading("load") + cells.text(cell):
        raise ValueError("a load is the pieces that an oven holds, and no percentage")
    if (pieces := cells.quantity(cell, table.marks, table.whole_marks)) < 0:
        raise ValueError(f"'{cells.text(cell)}' is no count of pieces")
    return pieces or None


READERS: Readers = {"machines.load": _load}
