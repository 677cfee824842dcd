"""The table `transport`, and the settings for vehicles."""

from fmsim.reading.rules.reader import Known, Readers
from fmsim.reading.tables.sheets import Row
from fmsim.reading.tables.table import Table
from fmsim.reading.values import cells
from scheduler.model import Transport


def _transport(table: Table, row: Row, known: Known) -> Transport | None:
    origin, destination = table.name(row, "from"), table.name(row, "to")
    time = table.duration(row, "time", known.clock, 0)
    return Transport(origin, destination, time) if origin and destination else None


def _vehicles(table: Table, row: Row, known: Known) -> int:
    return table.read(row, "value", cells.whole, 0)


def _station(table: Table, row: Row, known: Known) -> str:
    return table.read(row, "value", cells.text, "LU")


READERS: Readers = {
    "transport": _transport,
    "settings.vehicles": _vehicles,
    "settings.station": _station,
}
