"""The hours and skills of resources, and who sets a step up."""

from functools import partial

from fmsim.reading.rules.reader import Known, Readers
from fmsim.reading.rules.resources import needs
from fmsim.reading.tables.sheets import Row
from fmsim.reading.tables.table import Table
from fmsim.reading.values.needs import names_in


def _calendar(table: Table, row: Row, known: Known) -> str | None:
    return table.name(row, "calendar") if table.is_filled(row, "calendar") else None


def _skills(table: Table, row: Row, known: Known) -> tuple[str, ...]:
    return tuple(names_in(table.name(row, "skills")))


READERS: Readers = {
    "resources.calendar": _calendar,
    "resources.skills": _skills,
    "routings.setup_needs": partial(needs, column="setup_needs"),
}
