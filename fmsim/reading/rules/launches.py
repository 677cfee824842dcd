"""The setting `holding`, and the column of the orders that overrides it."""

from typing import Any

from fmsim.reading.rules.reader import Known, Readers
from fmsim.reading.tables.sheets import Row
from fmsim.reading.tables.table import Table
from fmsim.reading.values import cells
from scheduler.model.limits import MAX_WEIGHT


def _rate(cell: Any, marks: str) -> float:
    if not 0 <= (rate := cells.share(cell, marks)) <= MAX_WEIGHT:
        raise ValueError(f"'{cells.text(cell)}' is no cost of holding from 0 to {MAX_WEIGHT:,}")
    return rate


def _of_order(table: Table, row: Row, known: Known) -> float | None:
    return table.if_fitting(row, "holding", lambda cell: _rate(cell, table.marks), None)


def _of_shop(table: Table, row: Row, known: Known) -> float | None:
    return table.read(row, "value", lambda cell: _rate(cell, table.marks), None)


READERS: Readers = {"orders.holding": _of_order, "settings.holding": _of_shop}
