"""The column `yield` of the routings."""

from typing import Any

from fmsim.reading.rules.reader import Known, Readers
from fmsim.reading.tables.sheets import Row
from fmsim.reading.tables.table import Table
from fmsim.reading.values import cells
from scheduler.model.rules.yields import LEAST_YIELD


def _yield(table: Table, row: Row, known: Known) -> float | None:
    def parse(cell: Any) -> float:
        share, written = cells.share(cell, table.marks), cells.text(cell)
        if 1 < share <= 100 and not written.endswith("%"):
            share /= 100
            if table.unit("yield").style != "%":
                table.warn(row, "yield", f"'{written}' is read as {written}%")
        if not LEAST_YIELD <= share <= 1:
            raise ValueError(f"'{written}' is no yield from 1% to 100%")
        return share

    return table.if_fitting(row, "yield", parse, None)


READERS: Readers = {"routings.yield": _yield}
