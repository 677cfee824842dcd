"""The one table reader: names the columns of a sheet, and reads cells with their place."""

import re
from collections.abc import Callable, Collection, Iterable
from datetime import date, datetime, time
from functools import cached_property
from typing import Any, Literal, TypeVar

from fmsim.reading.files.workbook_marks import UNCOMPUTED
from fmsim.reading.findings import refuse
from fmsim.reading.tables import account
from fmsim.reading.tables.account import HeadingRead, TableRead
from fmsim.reading.tables.headings import IGNORE, MAPPED, Meaning, Unit, is_scale
from fmsim.reading.tables.sheets import Row, Sheet
from fmsim.reading.values import cells, dates
from fmsim.reading.values.vocabulary import ALSO, MAYBE, UNIT_OF
from scheduler.model import Clock, Notation

T = TypeVar("T")
Value = TypeVar("Value")

_ERROR = re.compile(r"#[A-Z/0_]+[!?]|#N/A|#NV|##+|Err:\d+")
# Orders had these as their own columns before they had a meaning, and exports still show them.
_ALSO_EXPORTED: tuple[str, ...] = (
    "status",
    "done",
    "open",
    "line",
    "priority",
    "after",
    "joins_at",
    "at_step",
)
_ALSO_EXPORTED += ("holding", "margin")
_IN_DAYS = re.compile(rf"(?i)\d\s*({'|'.join(w for w, u in UNIT_OF.items() if u == 'd')})\b")


class Table:
    """A cell that cannot be read becomes a finding, and its default stands in for it."""

    def __init__(self, sheet: Sheet, notation: Notation, optional: Collection[str] = ()) -> None:
        """`optional` names the required columns that this file may do without."""
        self._sheet, self.notation = sheet, notation
        self.origin, self.rows = sheet.origin, sheet.rows
        self.required = [column for column in sheet.layout.required if column not in optional]
        self.columns: dict[str, int] = {}
        self.extra: dict[str, int] = {}
        self._meanings: dict[str, Meaning] = {}
        self._said: set[tuple[str, str]] = set()
        self._day_first: dict[str, bool | None] = {}
        self._has_only_days: dict[str, bool] = {}
        self._read: dict[tuple[str, Any, Any], Any] = {}
        self._names: dict[tuple[str, Any], str] = {}
        self.in_days: dict[str, Row] = {}
        self._name_columns()

    def _name_columns(self) -> None:
        sheet, claims = self._sheet, self._sheet.claims()
        for column, (first, *others) in claims.items():
            if column != IGNORE and (found := sheet.meaning(first)):
                self.columns[column], self._meanings[column] = first, found
                self._check_heading(column, found, others)
        if "open" in self.columns:
            # What is still open is all that matters of a quantity.
            self.required = [column for column in self.required if column != "quantity"]
        taken = {index: column for column, index in self.columns.items()}
        for index, heading in enumerate(sheet.headings):
            own, found = taken.get(index), sheet.meaning(index)
            is_new = found and own and (own in _ALSO_EXPORTED or found.rank >= ALSO)
            is_used_up = found and found.column == IGNORE and found.rank != MAPPED
            if heading and not is_used_up and (own is None or (is_new and sheet.sample(index))):
                self.extra.setdefault(heading, index)
        absent = [column for column in sheet.layout.columns if column not in self.columns]
        absent = [column for column in absent if column not in sheet.layout.helpers]
        unused = [
            n for n in range(len(sheet.headings)) if n not in (*taken, *claims.get(IGNORE, ()))
        ]
        guesses = {n: account.by_spelling(sheet, sheet.headings[n], absent) for n in unused}
        headings = tuple(
            self._heading_read(n, taken.get(n)) for n, h in enumerate(sheet.headings) if h
        )
        sheet.findings.note_table(TableRead(sheet.layout.name, sheet, headings))
        self._guesses = guesses
        if missing := [name for name in self.required if name in absent]:
            raise refuse(
                self.origin.file, self._lacking(missing), sheet.header_row, self.origin.sheet
            )
        account.warn_of_unused(sheet, unused, absent)

    def _lacking(self, missing: list[str]) -> str:
        headings, required = self._sheet.headings, ", ".join(self._sheet.layout.required)
        hint = "".join(
            f"is '{headings[n]}' meant as {g}? " for n, g in self._guesses.items() if g in missing
        )
        return (
            f"has no column {', '.join(missing)}; it needs a header row with the columns "
            f"{required}; {hint}check --suggest writes a table that says what its headings mean"
        )

    def refuse_without(self, column: str) -> None:
        self.report(self._sheet.header_row, None, self._lacking([column]))

    def _check_heading(self, column: str, found: Meaning, others: list[int]) -> None:
        sheet, index = self._sheet, self.columns[column]
        heading, kind = sheet.headings[index], sheet.layout.columns[column]
        for other in others:
            rival = sheet.meaning(other)
            is_same = all(row.cells[index] == row.cells[other] for row in self.rows)
            if rival is None or is_same or column == "description" or not sheet.sample(other):
                continue
            both = f"both '{heading}' and '{sheet.headings[other]}' mean {column}"
            settle = account.rule_row(sheet, sheet.headings[other], "ignore")
            if rival.rank == found.rank < ALSO:
                self.report(
                    sheet.header_row,
                    column,
                    f"{both}; rename one, or add {settle} to the table columns",
                )
            elif kind != "name" and found.rank != MAPPED and rival.rank < MAYBE:
                self.warn(
                    sheet.header_row,
                    column,
                    f"{both}, and the first is used; the row {settle} in the table columns says so",
                )
        is_lotwise = found.unit.per == "lot" and column == "setup"
        is_divided = kind == "duration" and found.unit.per is not None and not is_lotwise
        is_run_time = (sheet.layout.name, column) == ("routings", "time")
        unclear = found.unclear or (str(found.unit) if is_divided and not is_run_time else "")
        if unclear and (kind == "duration" or (kind in ("count", "share") and is_scale(unclear))):
            unit = "1000" if kind == "count" else "min per 100" if is_run_time else "min"
            row = account.rule_row(sheet, heading, column, unit)
            message = f"'{unclear}' is not understood; add a row like {row} to the table columns"
            self.report(sheet.header_row, column, message)
        elif unclear or (found.rank == MAYBE and kind != "name"):
            row = account.rule_row(sheet, heading, column)
            doubt = f"'{unclear}' is not understood, and this" if unclear else "this"
            self.warn(
                sheet.header_row,
                column,
                f"{doubt} is read as {column}; the row {row} in the table columns says so",
            )

    def _heading_read(self, index: int, column: str | None) -> HeadingRead:
        found, heading = self._sheet.meaning(index), self._sheet.headings[index].strip()
        if column:
            return HeadingRead(heading, column, str(self.unit(column)), "")
        if found and found.column == IGNORE:
            return HeadingRead(heading, IGNORE, "", found.unclear)
        return HeadingRead(heading, None, "", "")

    @property
    def error_count(self) -> int:
        return len(self._sheet.findings.errors)

    def unit(self, column: str) -> Unit:
        return self._meanings[column].unit if column in self._meanings else Unit()

    def heading(self, column: str) -> str:
        return self._sheet.headings[self.columns[column]]

    def leave_out(self, row: Row, why: str) -> None:
        self._sheet.left_out[why].append(row.number)

    def ignore(self, headings: Iterable[str]) -> None:
        """Take away the meaning of the columns under these headings."""
        unwanted = set(headings)
        self.columns = {c: n for c, n in self.columns.items() if self.heading(c) not in unwanted}

    def report(
        self,
        row: Row | int | None,
        column: str | None,
        message: str,
        severity: Literal["error", "warning"] = "error",
    ) -> None:
        heading = self.heading(column) if column in self.columns else column
        if isinstance(row, Row) and row.heading and column in ("time", "start", "end", "to"):
            heading = row.heading
        self._sheet.tell(row.number if isinstance(row, Row) else row, heading, message, severity)

    def warn(self, row: Row | int | None, column: str | None, message: str) -> None:
        self.report(row, column, message, "warning")

    def warn_once(self, row: Row, column: str, kind: str, message: str) -> None:
        """Only for the first row of a column that has this kind of doubt."""
        if (column, kind) not in self._said and len(self._said) < 30:
            self._said.add((column, kind))
            self.warn(row, column, message)

    def cell(self, row: Row, column: str) -> Any:
        index = self.columns.get(column)
        return "" if index is None else row.cells[index]

    def is_filled(self, row: Row, column: str) -> bool:
        return not cells.is_blank(self.cell(row, column))

    def read(self, row: Row, column: str, parse: Callable[[Any], Value], default: T) -> Value | T:
        cell = self.cell(row, column)
        written = cells.text(cell)
        try:
            if written == UNCOMPUTED:
                raise ValueError(
                    "this formula has no result; open the workbook, calculate it and save it again"
                )
            if written[:1] in ("#", "E") and _ERROR.fullmatch(written):
                raise ValueError(f"the spreadsheet shows the error {written} here")
            if written and (parse is cells.text or not cells.is_blank(written)):
                return parse(cell)
            if written and column in (*self.required, "quantity"):
                raise ValueError(f"'{written}' says that the value is missing, but it is needed")
            if len(written) > 1:
                self.warn_once(
                    row, column, "gap", f"'{written}' is taken as blank, here and in later rows"
                )
            if column in self.required:
                raise ValueError(f"is blank, but every row needs its {column}")
        except ValueError as error:
            self.report(row, column, str(error))
        return default

    def if_fitting(
        self, row: Row, column: str, parse: Callable[[Any], Value], default: T
    ) -> Value | T:
        """For a heading that may be the planner's own: what does not fit gets only a warning."""
        if not self.is_filled(row, column):
            return default
        try:
            return parse(self.cell(row, column))
        except ValueError as error:
            self.warn_once(row, column, str(error), f"{error}; this cell is not used")
        return default

    def _read_once(
        self, row: Row, column: str, parse: Callable[[Any], Value], default: T
    ) -> Value | T:
        """A large table has few different cells, and a column is always read in the same way."""
        if (index := self.columns.get(column)) is None:
            return default
        cell = row.cells[index]
        key = column, cell, type(cell)
        if key in self._read:
            known: Value = self._read[key]
            return known
        errors = self.error_count
        value = self.read(row, column, parse, default)
        if self.error_count == errors and value is not default:
            self._read[key] = value
        return value

    def name(self, row: Row, column: str) -> str:
        if (index := self.columns.get(column)) is None:
            return ""
        cell = row.cells[index]
        if type(cell) is str and cell.isalnum() and cell.isascii():
            return cell
        if known := self._names.get((column, cell)):
            return known
        if isinstance(cell, date) and column in self.required:
            message = f"the spreadsheet has made the date {cell} of this name; format it as text"
            self.report(row, column, message)
        name = self.read(row, column, cells.text, "")
        if type(cell) is str:
            self._names[column, cell] = name
        return name

    def whole(self, row: Row, column: str, default: T) -> int | T:
        return self.read(row, column, lambda cell: cells.whole(cell, self.whole_marks), default)

    def quantity(self, row: Row, column: str, default: T) -> float | T:
        """Pieces, or an amount with decimals. It is an int where it is whole."""
        scale = self.unit(column).per
        factor = scale if isinstance(scale, float) else 1
        return self.read(
            row,
            column,
            lambda cell: cells.quantity(cell, self.marks, self.whole_marks, factor),
            default,
        )

    def share(self, row: Row, column: str, default: T) -> float | T:
        return self._read_once(row, column, lambda cell: cells.share(cell, self.marks), default)

    def duration(self, row: Row, column: str, clock: Clock, default: T) -> int | T:
        # The usual case, without making a function for it.
        if known := self._read.get((column, self.cell(row, column), str)):
            return int(known)

        def parse(cell: Any) -> int:
            unit, written = self.unit(column), cells.text(cell)
            if unit.time == "d" or _IN_DAYS.search(written):
                self.in_days.setdefault(column, row)
            has_one_colon = re.fullmatch(r"\d+:\d\d", written) or (
                isinstance(cell, time) and cell.hour and not cell.second
            )
            is_minutes = unit.style == "mm:ss" or (
                unit.time in ("min", "s") and column == "time" and "step" in self.columns
            )
            if has_one_colon and unit.time in ("min", "s") and not unit.style:
                reading = "minutes and seconds" if is_minutes else "hours and minutes"
                self.warn_once(
                    row,
                    column,
                    "colon",
                    f"'{written}' is read as {reading}; the unit mm:ss or h:mm would settle it",
                )
            ticks = cells.duration(cell, unit.time or clock.unit, self.marks)
            return ticks // 60 if has_one_colon and is_minutes else ticks

        return self._read_once(row, column, parse, default)

    def instant(self, row: Row, column: str, clock: Clock, end_of_day: bool = False) -> int | None:
        unit = self.unit(column)

        def parse(cell: Any) -> int | None:
            if dates.is_no_date(cell) and column not in self.required:
                return None
            cell = dates.in_style(cell, unit.style)
            if (
                clock.dated
                and not unit.time
                and (doubt := dates.bare_number(cell, self.has_dates(column)))
            ):
                reading = (
                    f"is read as {clock.unit} after the start, and not as a date; write "
                    "2027-03-14, or give the unit yymmdd or week in the table columns"
                )
                self.warn_once(row, column, "bare", f"{doubt} {reading}")
            return dates.instant(
                cell,
                clock,
                end_of_day=end_of_day,
                day_first=self.day_first(column),
                unit=unit.time,
                marks=self.marks,
            )

        return self.read(row, column, parse, None)

    def has_dates(self, *columns: str) -> bool:
        return not self._dated.isdisjoint(columns)

    @cached_property
    def _dated(self) -> set[str]:
        kinds = self._sheet.layout.columns
        return {
            column
            for column in self.columns
            if kinds[column] == "instant"
            and any(
                dates.is_date(dates.in_style(cell, self.unit(column).style))
                and not dates.is_no_date(cell)
                for cell in self._cells(column)
            )
        }

    def _cells(self, column: str) -> list[Any]:
        return [cell for row in self.rows if (cell := self.cell(row, column)) != ""]

    def has_only_days(self, column: str) -> bool:
        """Whether none of the column's cells has a time of day."""
        if column not in self._has_only_days:
            self._has_only_days[column] = all(map(dates.is_bare_date, self._cells(column)))
        return self._has_only_days[column]

    def has_only_midnights(self, column: str) -> bool:
        """Whether a program has padded the column's dates with 00:00."""
        filled = [cell for cell in self._cells(column) if not dates.is_no_date(cell)]
        padded = (
            isinstance(cell, str | datetime) and re.search(r"[ T]0?0:00(:00)?(\.0+)?$", str(cell))
            for cell in filled
        )
        return len(filled) > 1 and all(padded)

    def day_first(self, column: str) -> bool | None:
        """By the heading, the setting, the column's own dates, or else the table's other dates."""
        if column not in self._day_first:
            self._day_first[column], style = True, self.unit(column).style or ""
            if doubt := dates.half_converted(self._cells(column)):
                self.warn(None, column, doubt)
            order = style[0] == "d" if style[:1] in ("d", "m") else self.notation.day_first
            order = dates.day_first(self._cells(column)) if order is None else order
            if order is None:
                order = dates.day_first(
                    cell for other in sorted(self._dated) for cell in self._cells(other)
                )
            self._day_first[column] = order
        return self._day_first[column]

    @cached_property
    def marks(self) -> str:
        """The decimal mark: by the setting, else by the table's numbers, else by its delimiter."""
        kinds = self._sheet.layout.columns
        columns = [c for c in self.columns if kinds[c] in ("duration", "count", "share")]
        written = {row.cells[self.columns[column]] for column in columns for row in self.rows}
        numbers = (
            re.sub(r"(?i)[ %a-z]+$", "", cell.strip()) for cell in written if isinstance(cell, str)
        )
        if certain := self.notation.decimal or cells.decimal_mark(numbers):
            return certain + "!"
        return "," if self.origin.delimiter == ";" else "."

    @cached_property
    def whole_marks(self) -> str:
        """No whole number has decimals, so in a file with commas between cells `1,200` is 1200."""
        return ".!" if self.marks == "." and self.origin.delimiter == "," else self.marks
