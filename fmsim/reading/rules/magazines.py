"""The `tools` of the routings, and a machine's `magazine`, `tool_change` and `tools`."""

from fmsim.reading.rules.reader import Known, Readers
from fmsim.reading.tables.sheets import Row
from fmsim.reading.tables.table import Table
from fmsim.reading.values import cells
from fmsim.reading.values.needs import names_in


def _tools(table: Table, row: Row, known: Known) -> tuple[str, ...]:
    written = table.name(row, "tools") if table.is_filled(row, "tools") else ""
    # A tool's name may hold a comma or a plus, as in `drill 6,8`, so a semicolon goes first.
    names = map(str.strip, written.split(";")) if ";" in written else names_in(written)
    return tuple(dict.fromkeys(filter(None, names)))


def _held(table: Table, row: Row, known: Known) -> tuple[str, ...] | None:
    is_empty = cells.text(table.cell(row, "tools")).casefold() in ("-", "none", "empty")
    return () if is_empty else _tools(table, row, known) or None


def _magazine(table: Table, row: Row, known: Known) -> int | None:
    return table.if_fitting(row, "magazine", lambda c: cells.count(c, table.whole_marks), None)


def _tool_change(table: Table, row: Row, known: Known) -> int:
    unit = table.unit("tool_change").time or known.clock.unit
    return table.if_fitting(row, "tool_change", lambda c: cells.duration(c, unit, table.marks), 0)


READERS: Readers = {
    "routings.tools": _tools,
    "machines.tools": _held,
    "machines.magazine": _magazine,
    "machines.tool_change": _tool_change,
}
