"""A sheet or a text file as a header and rows, and which of its headings is which column."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, Literal, NamedTuple

from fmsim.reading.files.given import Grid
from fmsim.reading.files.text_files import HEADER_ROWS
from fmsim.reading.findings import Finding, Findings, refuse
from fmsim.reading.tables.headings import IGNORE, Meaning, meaning
from fmsim.reading.tables.names import ShopNames
from fmsim.reading.values import cells, dates
from fmsim.reading.values.vocabulary import MAYBE, Layout
from scheduler.model import ColumnRule

Content = Literal["blank", "numbers", "dates", "times", "text"]

_CELLS_SAMPLED = 200


class Row(NamedTuple):
    """`heading` is where its time stood, in a table that was laid out side by side."""

    number: int
    cells: list[Any]
    heading: str | None = None


class Origin(NamedTuple):
    file: str
    sheet: str | None = None
    delimiter: str | None = None


@dataclass
class Sheet:
    """Every row is as long as `headings`. `left_out` has the rows that are no data, by reason."""

    origin: Origin
    layout: Layout
    rules: Sequence[ColumnRule]
    findings: Findings
    header_row: int
    headings: list[str]
    rows: list[Row]
    left_out: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    reshaped: list[str] = field(default_factory=list)
    # What a reshaping has decided a heading means, if anything.
    decided: dict[str, Meaning | None] = field(default_factory=dict)
    names: ShopNames = field(default_factory=ShopNames)
    # The rows of each status as it is written, with what it was taken for.
    statuses: dict[tuple[str, str], set[int]] = field(default_factory=lambda: defaultdict(set))

    def meaning(self, index: int) -> Meaning | None:
        heading = self.headings[index]
        if heading in self.decided:
            return self.decided[heading]
        return meaning(self.layout, heading, self.rules)

    def claims(self) -> dict[str, list[int]]:
        """For each column, the headings that may mean it, the likeliest first."""
        found = [(m, n) for n in range(len(self.headings)) if (m := self.meaning(n))]
        claims: dict[str, list[int]] = defaultdict(list)
        for entry, index in sorted(found, key=lambda entry: (entry[0].rank, entry[0].turn)):
            claims[entry.column].append(index)
        return dict(claims)

    def index(self, column: str) -> int | None:
        return self.claims().get(column, [None])[0]

    def unknown(self) -> list[int]:
        return [n for n, heading in enumerate(self.headings) if heading and not self.meaning(n)]

    def sample(self, index: int) -> list[Any]:
        """The first of a column's cells that hold something."""
        filled = (row.cells[index] for row in self.rows if not cells.is_blank(row.cells[index]))
        return list(islice(filled, _CELLS_SAMPLED))

    def values(self, index: int) -> set[str]:
        """The different texts in a column's sample."""
        return set(map(cells.text, self.sample(index)))

    def has_flags(self, index: int) -> bool:
        """Whether a column holds nothing but yes and no, in words, marks, or as 1 and 0."""
        values = self.values(index)
        return bool(values) and all(cells.flag(value) is not None for value in values)

    def content(self, index: int) -> Content:
        """What most of a column's cells are."""
        sample = self.sample(index)
        tests: dict[Content, Callable[[Any], bool]] = {
            "dates": dates.is_date,
            "times": cells.is_clock_time,
            "numbers": cells.is_amount,
        }
        fits = (kind for kind, test in tests.items() if 2 * sum(map(test, sample)) > len(sample))
        return next(fits, "text") if sample else "blank"

    def decide(self, index: int, column: str) -> None:
        was = self.meaning(index) or Meaning(column, 0)
        self.decided[self.headings[index]] = was._replace(column=column, rank=0, turn=0)

    def add_column(self, column: str, values: Iterable[Any], heading: str | None = None) -> None:
        """A column that is worked out. Unless it stems from a `heading`, its own is in brackets."""
        # One that is worked out a second time needs a heading of its own.
        self.headings.append(heading or f"({column})" + " " * (f"({column})" in self.headings))
        self.decided[self.headings[-1]] = Meaning(column, -2)
        for row, value in zip(self.rows, values, strict=True):
            row.cells.append(value)

    def use_up(self, indexes: Iterable[int], how: str) -> None:
        """These headings have gone into other columns."""
        for index in indexes:
            self.decided[self.headings[index]] = Meaning(IGNORE, 0, unclear=how)

    def tell(
        self,
        row: int | None,
        heading: str | None,
        message: str,
        severity: Literal["error", "warning"] = "warning",
        *,
        values: Iterable[str] = (),
        is_minor: bool = False,
    ) -> None:
        finding = Finding(severity, *self.origin[:2], row, heading, message)
        self.findings.add(finding, values=values, is_minor=is_minor)


def header_score(layout: Layout, row: list[Any], rules: Sequence[ColumnRule] = ()) -> int:
    """How many of the layout's columns a row names."""
    return len(set(_named(layout, row, rules)))


def fits(layout: Layout, grid: Grid, rules: Sequence[ColumnRule], needed: Iterable[str]) -> bool:
    """Whether some early row is a header with these columns."""
    return any(
        set(needed) <= set(_named(layout, row, rules, MAYBE)) for _, row in grid[:HEADER_ROWS]
    )


def _named(
    layout: Layout, row: list[Any], rules: Sequence[ColumnRule], least: int = MAYBE
) -> Iterator[str]:
    for cell in row[:200]:
        found = meaning(layout, cells.text(cell), rules) if isinstance(cell, str) else None
        if found and found.column != IGNORE and found.rank <= least:
            yield found.column


def _is_filled(row: list[Any]) -> bool:
    first = row[0] if row else None
    return (type(first) is str and first[:1].isalnum()) or any(map(cells.text, row))


def sheet_of(
    origin: Origin, grid: Grid, layout: Layout, rules: Sequence[ColumnRule], findings: Findings
) -> Sheet:
    """The header is the early row that names most columns or, if none does, the first wide one."""
    # Copies, since one grid may serve two tables.
    filled = [Row(number, row[:]) for number, row in grid if _is_filled(row)]
    if not filled:
        needs = f"it needs a header row with the columns {', '.join(layout.required)}"
        raise refuse(origin.file, f"is empty; {needs}", sheet=origin.sheet)
    early = filled[:HEADER_ROWS]
    widths = [sum(map(bool, map(cells.text, row.cells))) for row in early]
    scores = [header_score(layout, row.cells, rules) for row in early]
    # A title, or a row of data, may hit one word by chance.
    first_wide = next(
        n
        for n, width in enumerate(widths)
        if width >= max(widths) - 1 and (width > 1 or max(widths) == 1)
    )
    place = scores.index(max(scores))
    if max(scores) < 2 and not (scores[place] and layout.name in ("machines", "downtime")):
        place = first_wide
    dated = [any(map(dates.is_date, early[n].cells)) for n in (first_wide, place)]
    if dated == [False, True] and scores[first_wide] and widths[first_wide] >= widths[place]:
        place = first_wide
    header, rows = early[place], filled[place + 1 :]
    width = max(len(row.cells) for row in filled[place:])
    headings = [cells.text(cell) for cell in header.cells]
    sheet = Sheet(origin, layout, rules, findings, header.number, headings, rows)
    for row in rows if width > len(headings) and origin.delimiter else ():
        if any(map(cells.text, row.cells[len(headings) :])):
            message = f"put quotes around a value that holds '{origin.delimiter}'"
            sheet.tell(row.number, None, f"has more cells than the header; {message}", "error")
    if not origin.delimiter:
        headings += [""] * (width - len(headings))
    size = len(headings)
    for row in rows:
        if len(row.cells) != size:
            row.cells[:] = row.cells[:size] + [""] * (size - len(row.cells))
    if place:
        sheet.left_out["above the header"] = [row.number for row in early[:place]]
    if layout.name == "downtime" and not max(scores) and any(map(dates.is_date, header.cells)):
        sheet.rows.insert(0, Row(header.number, header.cells + [""] * (size - len(header.cells))))
        sheet.headings = [f"column {number}" for number in range(1, size + 1)]
    return sheet
