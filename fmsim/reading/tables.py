"""The one table reader: finds the header, names the columns, and reads cells with their place."""

import re
from collections.abc import Callable, Iterable
from datetime import date, datetime
from difflib import get_close_matches
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeVar

from fmsim.reading import cells, dates
from fmsim.reading.findings import Finding, Findings, refuse
from fmsim.reading.text_files import HEADER_ROWS, decode, delimited_rows, read_bytes
from fmsim.reading.vocabulary import REMARKS, Layout, plain
from fmsim.reading.workbooks import UNCOMPUTED, Workbook, is_workbook
from scheduler.model import Clock, Notation

T = TypeVar("T")
Value = TypeVar("Value")
Grid = list[tuple[int, list[Any]]]

_UNIT = re.compile(
    r"(.+?)[\s_]*(?:[(\[]\s*(?:in )?(\w+)\.?(?:\s*(?:/|per)\s*\w+)?\s*[)\]]|[\s_](?:in )?(\w+))"
)
_ASIDE = re.compile(r"\s*[(\[].*[)\]]\s*$")
_ERROR = re.compile(r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|#+)")
_NOTHING = {"null", "nan", "nat", "none", "n/a", "na", "-", "–", "—", "\\n"}
_NUMERIC = ("time", "setup", "quantity", "weight", "lot_size", "variation", "mtbf", "mttr", "count")


class Row(NamedTuple):
    number: int
    cells: list[Any]


class Origin(NamedTuple):
    file: str
    sheet: str | None = None
    delimiter: str | None = None


class Table:
    """A cell that cannot be read becomes a finding, and its default stands in for it."""

    def __init__(
        self, origin: Origin, grid: Grid, layout: Layout, findings: Findings, notation: Notation
    ) -> None:
        self.origin, self._layout, self._findings, self.notation = (
            origin,
            layout,
            findings,
            notation,
        )
        self.columns: dict[str, int] = {}
        self.extra: dict[str, int] = {}
        self._units: dict[str, str] = {}
        self._has_gaps: set[str] = set()
        self._day_first: dict[str, bool | None] = {}
        filled = [Row(number, row) for number, row in grid if any(map(cells.text, row))]
        if not filled:
            raise refuse(origin.file, f"is empty; {self._needs}", sheet=origin.sheet)
        scores = [header_score(layout, row.cells) for row in filled[:HEADER_ROWS]]
        header = filled[scores.index(max(scores))]
        self._header_row = header.number
        self._headings = [cells.text(cell) for cell in header.cells]
        self._name_columns()
        self.rows = [row for row in filled if row.number > header.number and self._is_data(row)]

    @property
    def required(self) -> list[str]:
        return list(self._layout.columns)[: self._layout.required]

    @property
    def _needs(self) -> str:
        return f"it needs a header row with the columns {', '.join(self.required)}"

    def _name_columns(self) -> None:
        named = [(index, *_column(self._layout, text)) for index, text in enumerate(self._headings)]
        # A column's own name beats a synonym, as when `part` stands beside `part name`.
        ranks = [_rank(self._headings[index], column) for index, column, _ in named]
        for index, column, unit in sorted(named, key=lambda entry: ranks[entry[0]]):
            if column is not None and column not in self.columns:
                self.columns[column] = index
                self._units |= {column: unit} if unit else {}
            elif column is not None and ranks[index] == ranks[self.columns[column]]:
                both = f"'{self._headings[self.columns[column]]}' and '{self._headings[index]}'"
                self.report(self._header_row, column, f"both {both} mean {column}; rename one")
            elif self._headings[index]:
                self.extra.setdefault(self._headings[index], index)
        self.extra = dict(sorted(self.extra.items(), key=lambda entry: entry[1]))
        absent = {plain(name): name for name in self._layout.columns if name not in self.columns}
        for name in list(absent.values()):
            absent |= dict.fromkeys(
                (w for w in self._layout.columns[name].split() if len(w) > 4), name
            )
        guesses = {h: _resembles(h, absent) for h in self.extra}
        if missing := [name for name in self.required if name not in self.columns]:
            hint = "".join(f"; is '{h}' meant as {g}?" for h, g in guesses.items() if g in missing)
            message = f"has no column {', '.join(missing)}; {self._needs}{hint}"
            raise refuse(self.origin.file, message, self._header_row, self.origin.sheet)
        keeps_extra = "order" in self.columns
        for heading, guess in guesses.items():
            if guess or not (keeps_extra or REMARKS.search(plain(heading))):
                hint = f"; did you mean {guess}?" if guess else ""
                self.warn(self._header_row, heading, f"this column is not used in planning{hint}")

    def _is_data(self, row: Row) -> bool:
        texts = [cells.text(cell) for cell in row.cells]
        if texts == self._headings or all(
            re.fullmatch(r"[-=_]{3,}|```\w*|", text) for text in texts
        ):
            return False
        first = next(filter(None, texts))
        lacking = any(not self._text(row, column) for column in self.required)
        alone = lacking or len(self.required) == 1
        if alone and re.match(r"(?i)(grand |sub)?totals?\b:?$|sum$|#\s", first):
            self.warn(row, None, f"the row that begins '{first}' is taken as a remark and skipped")
            return False
        if self.origin.delimiter and any(texts[len(self._headings) :]):
            message = (
                f"has more cells than the header; put quotes around a value that holds "
                f"'{self.origin.delimiter}'"
            )
            self.report(row, None, message)
        return True

    def report(
        self,
        row: Row | int | None,
        column: str | None,
        message: str,
        severity: Literal["error", "warning"] = "error",
    ) -> None:
        number = row.number if isinstance(row, Row) else row
        heading = self._headings[self.columns[column]] if column in self.columns else column
        file, sheet, _ = self.origin
        self._findings.add(Finding(severity, file, sheet, number, heading, message))

    def warn(self, row: Row | int | None, column: str | None, message: str) -> None:
        self.report(row, column, message, "warning")

    def cell(self, row: Row, column: str) -> Any:
        index = self.columns.get(column, self.extra.get(column))
        return row.cells[index] if index is not None and index < len(row.cells) else ""

    def is_filled(self, row: Row, column: str) -> bool:
        return self._text(row, column).casefold() not in ("", *_NOTHING)

    def _text(self, row: Row, column: str) -> str:
        return cells.text(self.cell(row, column))

    def read(self, row: Row, column: str, parse: Callable[[Any], Value], default: T) -> Value | T:
        cell = self.cell(row, column)
        written = cells.text(cell)
        try:
            if written == UNCOMPUTED:
                raise ValueError("this formula has no result; open the workbook and save it again")
            if written[:1] == "#" and _ERROR.fullmatch(written):
                raise ValueError(f"the spreadsheet shows the error {written} here")
            if written and (parse is cells.text or written.casefold() not in _NOTHING):
                return parse(cell)
            if written and column in (*self.required, "quantity"):
                raise ValueError(f"'{written}' says that the value is missing, but it is needed")
            if len(written) > 1 and column not in self._has_gaps:
                self._has_gaps.add(column)
                self.warn(row, column, f"'{written}' is taken as blank, here and in later rows")
            if column in self.required:
                raise ValueError(f"is blank, but every row needs its {column}")
        except ValueError as error:
            self.report(row, column, str(error))
        return default

    def name(self, row: Row, column: str) -> str:
        cell = self.cell(row, column)
        if isinstance(cell, date) and column in self.required:
            message = f"the spreadsheet has made the date {cell} of this name; format it as text"
            self.report(row, column, message)
        return self.read(row, column, cells.text, "")

    def whole(self, row: Row, column: str, default: T) -> int | T:
        return self.read(row, column, lambda cell: cells.whole(cell, self.whole_marks), default)

    @cached_property
    def whole_marks(self) -> str:
        """No whole number has decimals, so in a file with commas between cells `1,200` is 1200."""
        return ".!" if self.marks == "." and self.origin.delimiter == "," else self.marks

    def ignore(self, headings: Iterable[str]) -> None:
        """Take away the meaning of the columns under these headings."""
        unwanted = set(headings)
        self.columns = {c: n for c, n in self.columns.items() if self._headings[n] not in unwanted}

    def share(self, row: Row, column: str, default: T) -> float | T:
        return self.read(row, column, lambda cell: cells.share(cell, self.marks), default)

    def duration(self, row: Row, column: str, clock: Clock, default: T) -> int | T:
        unit = self._units.get(column, clock.unit)
        return self.read(row, column, lambda cell: cells.duration(cell, unit, self.marks), default)

    def instant(self, row: Row, column: str, clock: Clock, end_of_day: bool = False) -> int | None:
        def parse(cell: Any) -> int:
            return dates.instant(
                cell,
                clock,
                end_of_day=end_of_day,
                day_first=self._column_day_first(column),
                unit=self._units.get(column),
                marks=self.marks,
            )

        return self.read(row, column, parse, None)

    def has_dates(self, *columns: str) -> bool:
        present = [column for column in columns if column in self.columns]
        return any(dates.is_date(self.cell(row, column)) for column in present for row in self.rows)

    def has_only_midnights(self, column: str) -> bool:
        """Whether a program has padded the column's dates with 00:00."""
        filled = [cell for row in self.rows if cells.text(cell := self.cell(row, column))]
        padded = (
            isinstance(cell, str | datetime) and re.search(r"[ T]0?0:00(:00)?(\.0+)?$", str(cell))
            for cell in filled
        )
        return len(filled) > 1 and all(padded)

    def _column_day_first(self, column: str) -> bool | None:
        if self.notation.day_first is not None:
            return self.notation.day_first
        if column not in self._day_first:
            self._day_first[column] = True
            self._day_first[column] = dates.day_first(self.cell(row, column) for row in self.rows)
        return self._day_first[column]

    @cached_property
    def marks(self) -> str:
        """The decimal mark: by the setting, else by the table's numbers, else by its delimiter."""
        columns = [column for column in _NUMERIC if column in self.columns]
        written = (self.cell(row, column) for column in columns for row in self.rows)
        numbers = (
            cell.strip(" %abcdefghijklmnopqrstuvwxyz") for cell in written if isinstance(cell, str)
        )
        if certain := self.notation.decimal or cells.decimal_mark(numbers):
            return certain + "!"
        return "," if self.origin.delimiter == ";" else "."


def _column(layout: Layout, heading: str) -> tuple[str | None, str | None]:
    """The column that a heading names, and its unit if it gives one, as `time (s)` does."""
    if column := layout.column(heading):
        return column, None
    match = _UNIT.fullmatch(heading.casefold())
    if match and (unit := cells.UNIT_OF.get(match[2] or match[3])):
        return layout.column(match[1]), unit
    # A unit that is not understood must not be dropped from a time.
    column = layout.column(_ASIDE.sub("", heading))
    is_time = column in ("time", "setup", "mtbf", "mttr", "weight")
    return (None if is_time and not re.search(r"(?i)\(per |h+:mm", heading) else column), None


def _rank(heading: str, column: str | None) -> int:
    word = plain(_ASIDE.sub("", heading))
    return 0 if column and word == plain(column) else 2 if word.endswith("name") else 1


def _resembles(heading: str, absent: dict[str, str]) -> str | None:
    word = plain(heading)
    if "weight" in absent and word.startswith("prio"):
        return "weight (where a higher number is more urgent)"
    close = get_close_matches(word, absent, n=1, cutoff=0.74)
    begins = [name for name in absent if len(name) > 2 and word.startswith(name)]
    return absent[(close or begins)[0]] if close or begins else None


def header_score(layout: Layout, row: list[Any]) -> int:
    """How many of the layout's columns a row names."""
    named = cache(lambda heading: _column(layout, heading)[0])
    return len(
        {named(cells.text(cell)[:80]) for cell in row[:200] if isinstance(cell, str)} - {None}
    )


def read_table(
    path: Path, name: str, layout: Layout, findings: Findings, notation: Notation
) -> Table:
    """The table in a text file, or on the sheet of a workbook that is named for it or fits it."""
    data = read_bytes(path)
    if not is_workbook(data):
        text = decode(path, data, findings, notation.encoding)
        delimiter, grid = delimited_rows(path, text, lambda row: header_score(layout, row))
        return Table(Origin(str(path), None, delimiter), grid, layout, findings, notation)
    book = Workbook(path, data)
    sheets = [s for s in book.sheets if plain(s) in (name, *layout.synonyms.split())] or book.sheets
    grids = {sheet: book.rows(sheet) for sheet in sheets}
    fitting = [
        sheet
        for sheet, grid in grids.items()
        if any(header_score(layout, row) >= layout.required for _, row in grid[:HEADER_ROWS])
    ]
    if len(fitting) > 1:
        raise refuse(path, f"sheets {', '.join(fitting)} all fit; name the right one '{name}'")
    sheet = (fitting or sheets)[0]
    return Table(Origin(str(path), sheet), grids[sheet], layout, findings, notation)
