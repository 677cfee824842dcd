"""Best guesses for a `columns` table, from the headings and from what stands under them."""

from collections.abc import Iterator, Sequence

from fmsim.reading.tables.account import TableRead
from fmsim.reading.tables.headings import IGNORE, MAPPED
from fmsim.reading.tables.hints import hint
from fmsim.reading.tables.sheets import Sheet
from fmsim.reading.values import cells, dates
from fmsim.reading.values.vocabulary import OWN, is_for_people
from scheduler.model import ColumnRule

_UNCLEAR_UNIT = "?"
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
        # A row would silence the warning that a heading has drawn.
        said = [
            f for f in sheet.findings.warnings if f[1:4] == (*sheet.origin[:2], sheet.header_row)
        ]
        doubted = {h for h in sheet.headings if any(h == f.column or h in f.message for f in said)}
        doubted = {h for h in doubted if not ((f := sheet.layout.named(h)) and f.rank == OWN)}
        guessed = _guesses(sheet, unused, absent, names)
        for index, heading in enumerate(sheet.headings):
            found = sheet.meaning(index)
            column = guessed.get(index) or (heading and known[heading.strip()].column)
            if column in names and table in turn:
                names[column] |= _values(sheet, index)
            if not heading or sheet.decided.get(heading) or (found and found.rank == MAPPED):
                continue
            example = ", ".join(map(cells.text, sheet.sample(index)[:2]))[:40]
            is_known = index not in guessed and heading not in doubted
            why = f"{'known' if is_known else 'a guess'}; its cells begin {example}"
            unit = _UNCLEAR_UNIT if found and found.unclear and column in ("time", "setup") else ""
            yield (
                ColumnRule(table, heading, column or IGNORE, unit, is_known),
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
        take(index, hint(sheet, index, absent))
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
        guess = _by_content(sheet, index, absent, has_dates)
        take(index, guess if guess not in ("weight", "lot_size", "done", "per") else None)
    return guessed


def _by_content(sheet: Sheet, index: int, absent: list[str], has_dates: bool) -> str | None:
    """`has_dates` if the table's instants are dates, so that a number is none."""
    content = sheet.content(index)
    for column in _COULD_BE.get((sheet.layout.name, content), ()):
        is_instant = sheet.layout.columns[column] == "instant"
        if column in absent and not (is_instant and has_dates and content == "numbers"):
            return column
    return None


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
