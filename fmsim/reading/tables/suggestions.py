"""Best guesses for a `columns` table, from the headings and from what stands under them."""

from collections.abc import Iterator, Sequence

from fmsim.reading.tables import account
from fmsim.reading.tables.account import TableRead
from fmsim.reading.tables.headings import IGNORE, MAPPED
from fmsim.reading.tables.sheets import Sheet
from fmsim.reading.values import cells, dates
from fmsim.reading.values.vocabulary import is_for_people
from scheduler.model import ColumnRule

_UNCLEAR_UNIT = "?"


def suggestions(tables: Sequence[TableRead]) -> Iterator[tuple[ColumnRule, str]]:
    """A row, and its reason, for each heading that has none yet."""
    names: dict[str, set[str]] = {"part": set(), "machine": set()}
    turn = {"machines": 0, "routings": 1}
    for table, sheet, headings in sorted(tables, key=lambda read: turn.get(read.table, 2)):
        if table in ("settings", "columns"):
            continue
        known = {read.heading: read for read in headings}
        taken = {read.column for read in headings}
        absent = [c for c in sheet.layout.columns if c not in taken | sheet.layout.helpers]
        unused = [
            n for n, text in enumerate(sheet.headings) if text and not known[text.strip()].column
        ]
        guessed = _guesses(sheet, unused, absent, names)
        for index, heading in enumerate(sheet.headings):
            found = sheet.meaning(index)
            column = guessed.get(index) or (heading and known[heading.strip()].column)
            if column in names and table in turn:
                names[column] |= _values(sheet, index)
            if not heading or heading in sheet.decided or (found and found.rank == MAPPED):
                continue
            example = ", ".join(map(cells.text, sheet.sample(index)[:2]))[:40]
            why = f"{'known' if index not in unused else 'a guess'}; its cells begin {example}"
            unit = _UNCLEAR_UNIT if found and found.unclear and column in ("time", "setup") else ""
            yield (
                ColumnRule(table, heading, column or IGNORE, unit),
                why.removesuffix("; its cells begin "),
            )


def _values(sheet: Sheet, index: int) -> set[str]:
    return {text for row in sheet.rows if (text := cells.text(row.cells[index]))}


def _guesses(
    sheet: Sheet, unused: list[int], absent: list[str], names: dict[str, set[str]]
) -> dict[int, str]:
    guessed: dict[int, str] = {}
    unused = [n for n in unused if sheet.sample(n) and not is_for_people(sheet.headings[n])]
    if "(step)" in sheet.headings:
        absent = [*absent, "step"]

    def free() -> list[int]:
        return [index for index in unused if index not in guessed]

    def take(index: int | None, column: str | None) -> None:
        if index is not None and column in absent:
            guessed[index] = column
            absent.remove(column)

    for index in free():
        take(index, account.by_spelling(sheet, sheet.headings[index], absent))
    for column, known in names.items():
        shared = (n for n in free() if 2 * len(_values(sheet, n) & known) > len(_values(sheet, n)))
        take(next(shared, None), column)
    take(next((n for n in free() if _are_steps(_values(sheet, n))), None), "step")
    take(
        next(
            (
                n
                for n in free()
                if len(_values(sheet, n)) == len(sheet.rows) and sheet.content(n) != "dates"
            ),
            None,
        ),
        "order",
    )
    for column in [
        c for c in sheet.layout.required if sheet.layout.columns[c] == "name" and c != "step"
    ]:
        take(next((n for n in free() if sheet.content(n) == "text"), None), column)
    has_dates = any(sheet.content(index) == "dates" for index in range(len(sheet.headings)))
    # Of two dates the later is the due date, and of two times the smaller is for one piece.
    for index in sorted(free(), key=lambda index: _rank(sheet, index)):
        guess = account.by_content(sheet, index, absent, has_dates)
        take(index, guess if guess not in ("weight", "lot_size", "done", "per") else None)
    return guessed


def _are_steps(values: set[str]) -> bool:
    numbers = sorted(int(value) for value in values if value.isdecimal() and len(value) < 6)
    is_regular = numbers[:1] == [10] or numbers == list(range(1, len(numbers) + 1))
    return bool(numbers) and len(numbers) == len(values) and is_regular


def _rank(sheet: Sheet, index: int) -> float:
    sample, table = sheet.sample(index), sheet.layout.name
    try:
        if sheet.content(index) == "dates" and table == "orders":
            return -sum(dates.ordinal(cell) for cell in sample) / len(sample)
        if table == "routings":
            return sum(cells.duration(cell, "min", ".!") for cell in sample) / len(sample)
    except ValueError:
        pass
    return 0
