"""The table `resources`, and the column `needs` of the routings."""

from contextlib import suppress
from typing import Any

from fmsim.reading.rules.reader import Known, Readers
from fmsim.reading.tables.sheets import Row
from fmsim.reading.tables.table import Table
from fmsim.reading.values import cells
from fmsim.reading.values.needs import shares_in
from scheduler.model import Resource


def _resource(table: Table, row: Row, known: Known) -> Resource | None:
    name, count = table.name(row, "resource"), table.whole(row, "count", 1)
    return Resource(name, count) if name else None


def needs(table: Table, row: Row, known: Known, column: str = "needs") -> tuple[str, ...]:
    """A cell that names resources or skills, with one entry for each unit."""

    def parse(cell: Any) -> tuple[str, ...]:
        found = shares_in(cells.text(cell), known.resources)
        if column != "needs" and any(share < 1 for _, share in found):
            raise ValueError("a setter cannot tend another machine meanwhile; give shares in needs")
        return tuple(need for need, _ in found)

    return table.read(row, column, parse, ()) if table.is_filled(row, column) else ()


def shares(table: Table, row: Row, known: Known) -> tuple[float, ...]:
    """How much of each of its needs a row takes, if not all of each."""
    with suppress(ValueError):  # The needs themselves have reported it.
        found = shares_in(cells.text(table.cell(row, "needs")), known.resources)
        if any(share < 1 for _, share in found):
            return tuple(share for _, share in found)
    return ()


READERS: Readers = {"resources": _resource, "routings.needs": needs}
