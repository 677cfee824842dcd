"""Reading all that the rules declare, each by its own module."""

from typing import Any

from fmsim.reading.rules.reader import Known, Readers
from fmsim.reading.tables.sheets import Row
from fmsim.reading.tables.table import Table
from scheduler.model.rules import SHOP_RULES, modules_in

READERS: Readers = {
    name: read
    for module in modules_in("fmsim.reading.rules").values()
    for name, read in module.READERS.items()
}
_COLUMNS = {
    table: [
        (c, READERS[f"{table}.{c.name}"]) for r in SHOP_RULES for c in r.columns if c.table == table
    ]
    for table in {column.table for rule in SHOP_RULES for column in rule.columns}
}


def rule_fields(name: str, table: Table, row: Row, known: Known) -> dict[str, Any]:
    """The fields that rules add to a record of the table `name`, for the columns that it has."""
    if name not in _COLUMNS:
        return {}
    return {
        column.alias or column.name: read(table, row, known)
        for column, read in _COLUMNS[name]
        if column.name in table.columns
    }
