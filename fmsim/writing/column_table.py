"""Adding suggested rows to a `columns` table, below those that the planner has."""

from collections.abc import Iterable
from pathlib import Path

from fmsim.reading.findings import Findings
from fmsim.reading.tables.columns import TEXTS
from fmsim.reading.tables.loading import read_table
from fmsim.reading.values.vocabulary import SHOP_TABLES
from fmsim.writing.exports import write_tables
from scheduler.model import Clock, ColumnRule, Notation


def add_rules(path: Path, suggested: Iterable[tuple[ColumnRule, str]]) -> list[ColumnRule]:
    """Returns the rows that were added. With none, the file is left as it is."""
    layout, rows = SHOP_TABLES["columns"], []
    if path.exists():
        table = read_table(path, layout, Findings(), Notation())
        rows = [
            [
                *(table.name(row, column) for column in (*TEXTS, "confirmed")),
                " ".join(str(row.cells[n]) for n in table.extra.values()),
            ]
            for row in table.rows
        ]
    known = {tuple(row[:2]) for row in rows}
    new = {rule[:2]: (rule, why) for rule, why in suggested if rule[:2] not in known}
    if new:
        rows += ([*rule[:4], "yes" if rule.confirmed else "no", why] for rule, why in new.values())
        write_tables(path, {"columns": [[*TEXTS, "confirmed", "note"], *rows]}, Clock())
    return [rule for rule, _ in new.values()]
