"""The account of a table: what each heading was taken for."""

from bisect import insort
from typing import NamedTuple

from fmsim.reading.findings import Findings
from fmsim.reading.tables.sheets import Sheet
from fmsim.reading.values.vocabulary import (
    LAYOUTS,
)

# In these tables, a column of text is the planner's own business.
OPEN_TABLES = ("orders", "progress", "schedule")


class HeadingRead(NamedTuple):
    """`column` is None for one that is not understood. `how` says what a reshaping made of it."""

    heading: str
    column: str | None
    unit: str
    how: str


class TableRead(NamedTuple):
    table: str
    sheet: Sheet
    headings: tuple[HeadingRead, ...]


class Account(Findings):
    """Findings that also keep how each of a shop's tables was read, in the manual's order."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: list[TableRead] = []

    def note_table(self, read: TableRead) -> None:
        insort(self.tables, read, key=lambda entry: list(LAYOUTS).index(entry.table))


def rule_row(sheet: Sheet, heading: str, column: str, unit: str = "") -> str:
    """The row of the `columns` table that would settle a heading."""
    quoted = f'"{heading}"' if "," in heading else heading
    return f"{sheet.layout.name},{quoted},{column}" + f",{unit}" * bool(unit)


def warn_of_guesses(sheet: Sheet) -> None:
    found = ((heading, sheet.meaning(n)) for n, heading in enumerate(sheet.headings))
    guesses = {heading: own.column for heading, own in found if own and own.is_guess}
    if guesses:
        listed = ", ".join(f"{heading} as {column}" for heading, column in guesses.items())
        message = (
            f"is read by guesses that nobody has confirmed: {listed}; correct them in the table "
            "columns, and write yes under confirmed"
        )
        sheet.tell(sheet.header_row, None, message)
