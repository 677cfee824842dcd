"""The table `changeovers`, and what a machine is set up for at the start."""

from fmsim.reading.rules.reader import Known, Readers
from fmsim.reading.tables.sheets import Row
from fmsim.reading.tables.table import Table
from scheduler.model import ANY, Changeover


def _changeover(table: Table, row: Row, known: Known) -> Changeover | None:
    before, after = table.name(row, "from"), table.name(row, "to")
    time = table.duration(row, "time", known.clock, 0)
    machine = table.name(row, "machine") or ANY
    return Changeover(machine, before, after, time) if before and after else None


def _family(table: Table, row: Row, known: Known) -> str | None:
    return table.name(row, "family") or None


READERS: Readers = {"changeovers": _changeover, "machines.family": _family}
