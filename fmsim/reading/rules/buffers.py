"""The column `buffer` of the machines."""

from typing import Any

from fmsim.reading.rules.reader import Known, Readers
from fmsim.reading.tables.sheets import Row
from fmsim.reading.tables.table import Table
from fmsim.reading.values import cells
from fmsim.reading.values.vocabulary import CELL_WORDS, plain
from scheduler.model.limits import MAX_BUFFER


def _buffer(table: Table, row: Row, known: Known) -> int | None:
    if plain(cells.text(table.cell(row, "buffer"))) == "none":
        table.warn(row, "buffer", "'none' is read as no limit; for no room, write 0")
    return table.if_fitting(row, "buffer", lambda cell: _places(cell, table), None)


def _places(cell: Any, table: Table) -> int | None:
    if plain(cells.text(cell)) in CELL_WORDS["unlimited"] or cells.text(cell) == "∞":
        return None
    if not 0 <= (count := cells.whole(cell, table.whole_marks)) <= MAX_BUFFER:
        raise ValueError(f"'{cells.text(cell)}' is no number of lots, such as 0, 2 or unlimited")
    return count


READERS: Readers = {"machines.buffer": _buffer}
