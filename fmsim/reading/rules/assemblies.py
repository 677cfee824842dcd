"""The columns `after` and `joins_at` of the orders, as they are written.

They are matched with orders and steps once all of those are known.
"""

from fmsim.reading.rules.reader import Known, Readers
from fmsim.reading.tables.sheets import Row
from fmsim.reading.tables.table import Table


def _after(table: Table, row: Row, known: Known) -> tuple[str, ...]:
    return (table.name(row, "after"),) if table.is_filled(row, "after") else ()


def _joins_at(table: Table, row: Row, known: Known) -> str | None:
    return table.name(row, "joins_at") if table.is_filled(row, "joins_at") else None


READERS: Readers = {"orders.after": _after, "orders.joins_at": _joins_at}
