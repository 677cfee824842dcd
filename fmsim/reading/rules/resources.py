"""The table `resources`, and the column `needs` of the routings."""

from fmsim.reading.rules.reader import Known, Readers
from fmsim.reading.tables.sheets import Row
from fmsim.reading.tables.table import Table
from fmsim.reading.values import cells
from fmsim.reading.values.needs import needs_in
from scheduler.model import Resource


def _resource(table: Table, row: Row, known: Known) -> Resource | None:
    name, count = table.name(row, "resource"), table.whole(row, "count", 1)
    return Resource(name, count) if name else None


def needs(table: Table, row: Row, known: Known, column: str = "needs") -> tuple[str, ...]:
    """A cell that names resources or skills, with one entry for each unit."""
    if not table.is_filled(row, column):
        return ()
    return table.read(row, column, lambda cell: needs_in(cells.text(cell), known.resources), ())


READERS: Readers = {"resources": _resource, "routings.needs": needs}
