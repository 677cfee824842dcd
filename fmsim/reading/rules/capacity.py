"""The column `capacity` of the machines."""

from typing import Any

from fmsim.reading.rules.reader import Known, Readers
from fmsim.reading.tables.sheets import Row
from fmsim.reading.tables.table import Table
from fmsim.reading.values import cells
from fmsim.reading.values.vocabulary import CELL_WORDS, plain
from scheduler.model.limits import MAX_CAPACITY


def _capacity(table: Table, row: Row, known: Known) -> int | None:
    return table.if_fitting(row, "capacity", lambda cell: _places(cell, table), 1)


def _places(cell: Any, table: Table) -> int | None:
    if plain(cells.text(cell)) in CELL_WORDS["unlimited"] or cells.text(cell) == "∞":
        return None
    try:
        if 1 <= (count := cells.whole(cell, table.whole_marks)) <= MAX_CAPACITY:
            return count
    except ValueError:
        pass
    raise ValueError(
        f"'{cells.text(cell)}' is no number of operations at once, such as 3 or unlimited"
    )


READERS: Readers = {"machines.capacity": _capacity}
