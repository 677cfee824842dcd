"""The account of a table: what each heading was taken for, and a warning for what may be lost."""

from bisect import insort
from collections.abc import Mapping
from difflib import get_close_matches
from itertools import count
from typing import NamedTuple

from fmsim.reading.findings import Findings
from fmsim.reading.tables.sheets import Sheet
from fmsim.reading.values import cells
from fmsim.reading.values.vocabulary import (
    BOOKED_STATUS,
    LAYOUTS,
    MAYBE,
    ORDER_STATUS,
    PRIORITY,
    is_for_people,
    plain,
    status_of,
)

# In these tables, a column of text is the planner's own business.
OPEN_TABLES = ("orders", "progress", "schedule")
# What an unknown column could be, the likeliest first.
_COULD_BE = {
    ("orders", "numbers"): ("quantity", "due", "release", "weight", "lot_size", "done"),
    ("orders", "dates"): ("due", "release"),
    ("progress", "numbers"): ("start", "end", "good", "scrap", "lot"),
    ("progress", "dates"): ("start", "end"),
    ("progress", "times"): ("start", "end"),
    ("schedule", "numbers"): ("lot",),
    ("routings", "numbers"): ("time", "setup", "per"),
    ("routings", "times"): ("time", "setup"),
    ("downtime", "dates"): ("start", "end"),
    ("shifts", "times"): ("start", "end"),
}
_MOST_MISSED = {"numbers": "quantity", "dates": "due"}
_WORDS: dict[str, Mapping[str, Mapping[str, object]]] = {
    "orders": {"status": ORDER_STATUS, "priority": PRIORITY},
    "progress": {"status": BOOKED_STATUS},
}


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


def by_spelling(sheet: Sheet, heading: str, absent: list[str]) -> str | None:
    words = {
        word: named.column
        for word, named in sheet.layout.words.items()
        if named.column in absent and named.rank < MAYBE and (len(word) > 4 or not named.rank)
    }
    word = plain(heading)
    close = get_close_matches(word, words, n=1, cutoff=0.78 if len(word) > 7 else 0.74)
    begins = [name for name in words if len(name) > 2 and word.startswith(name) and name != "per"]
    return words[(close or begins)[0]] if close or begins else None


def by_content(sheet: Sheet, index: int, absent: list[str], has_dates: bool) -> str | None:
    """`has_dates` if the table's instants are dates, so that a number is none."""
    content, table = sheet.content(index), sheet.layout.name
    for column in _COULD_BE.get((table, content), ()):
        is_instant = sheet.layout.columns[column] == "instant"
        if column in absent and not (is_instant and has_dates and content == "numbers"):
            return column
    sample = [cells.text(cell) for cell in sheet.sample(index)]
    for column, words in _WORDS.get(table, {}).items() if content == "text" else ():
        meanings = {word: "known" for word in words if len(word) > 2}
        if column in absent and 2 * sum(bool(status_of(s, meanings)) for s in sample) > len(sample):
            return column
    return None


def warn_of_unused(sheet: Sheet, unused: list[int], absent: list[str]) -> None:
    """A default stands in silently only where no unused column could have meant otherwise."""
    is_open = sheet.layout.name in OPEN_TABLES
    has_dates = any(sheet.content(index) == "dates" for index in range(len(sheet.headings)))
    for index in unused:
        heading = sheet.headings[index]
        if not heading:
            if (sample := sheet.sample(index)) and not _is_a_row_count(sample):
                message = f"has no heading, so '{cells.text(sample[0])}' and the like are not used"
                sheet.tell(sheet.header_row, f"{index + 1}", message)
            continue
        spelt = None if sheet.meaning(index) else by_spelling(sheet, heading, absent)
        content = sheet.content(index)
        is_lost = content == "dates" and not is_for_people(heading, "past")
        # Whatever it is called, it may be the one thing that the orders lack most.
        is_lost |= sheet.layout.name == "orders" and _MOST_MISSED.get(content) in absent
        if is_for_people(heading) and not (is_lost or (spelt and content != "text")):
            continue
        found = sheet.meaning(index)
        # A heading that lost to a likelier one has had its warning.
        if found and found.rank < MAYBE:
            continue
        guess = spelt or by_content(sheet, index, absent, has_dates)
        if guess is None and (is_open or found):
            continue
        message = "this column is not used in planning"
        if guess:
            message += (
                f"; did you mean {guess}? If so, add the row {rule_row(sheet, heading, guess)}"
            )
            message += f" to the table columns, and else {rule_row(sheet, heading, 'ignore')}"
        else:
            message += (
                f"; the row {rule_row(sheet, heading, 'ignore')} in the table columns says so"
            )
        sheet.tell(sheet.header_row, heading, message)


def _is_a_row_count(sample: list[object]) -> bool:
    texts = list(map(cells.text, sample))
    return any(all(map(str.__eq__, texts, map(str, count(first)))) for first in (0, 1))
