"""The one table reader: it reads the cells of a sheet, each with its place for a message."""

import re
from collections.abc import Callable, Collection
from contextlib import suppress
from datetime import date, datetime, time
from functools import cached_property
from typing import Any, TypeVar

from fmsim.reading.files.workbook_marks import UNCOMPUTED
from fmsim.reading.tables.header import Header
from fmsim.reading.tables.names import NAMING
from fmsim.reading.tables.sheets import Row, Sheet
from fmsim.reading.values import cells, dates
from fmsim.reading.values.vocabulary import (
    CELL_WORDS,
    UNIT_OF,
    is_for_people,
    plain,
    status_of,
)
from scheduler.model import Clock, Notation

T = TypeVar("T")
Value = TypeVar("Value")

_ERROR = re.compile(r"#[A-Z/0_]+[!?]|#N/A|#NV|##+|Err:\d+")
_IN_DAYS = re.compile(rf"(?i)\d\s*({'|'.join(w for w, u in UNIT_OF.items() if u == 'd')})\b")


class Table(Header):
    """A cell that cannot be read becomes a finding, and its default stands in for it."""

    def __init__(self, sheet: Sheet, notation: Notation, optional: Collection[str] = ()) -> None:
        super().__init__(sheet, optional)
        self.notation = notation
        self._day_first: dict[str, bool | None] = {}
        self._nearest: list[bool | None] = []
        # The time that the dates are about, if not the plan's start.
        self.today: int | None = None
        self._has_only_days: dict[str, bool] = {}
        self._read: dict[tuple[str, Any, Any], Any] = {}
        self._names: dict[tuple[str, Any], str] = {}
        self.in_days: dict[str, Row] = {}
        for column, kind in NAMING.get(sheet.layout.name, {}).items():
            sheet.names.add(kind, map(cells.text, set(self._cells(column))))

    def status(self, row: Row, meanings: dict[str, str], otherwise: str) -> str | None:
        """What a row's status means. Of one that is not known, a warning says `otherwise`."""
        if not self.is_filled(row, "status"):
            return None
        written = " ".join(self.name(row, "status").split())
        if (found := status_of(written, meanings)) is None:
            self.warn(row, "status", f"'{written}' is no known status, {otherwise}")
        self._sheet.statuses[written, found or "not known"].add(row.number)
        return found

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
                self.warn(row, column, f"'{written}' is taken as blank")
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
            self.warn(row, column, f"{error}; this cell is not used")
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
        findings = self.finding_count
        value = self.read(row, column, parse, default)
        if self.finding_count == findings and value is not default:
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

    def share_done(self, row: Row, column: str) -> float | None:
        """A count that its cell or its heading gives in per cent."""
        written = cells.text(self.cell(row, column))
        if self.unit(column).style == "%" or written.endswith("%"):
            with suppress(ValueError):
                if 0 <= (share := cells.share(f"{written.rstrip('%')}%", self.marks)) <= 1:
                    return share
        return None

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
                self.warn(
                    row,
                    column,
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
            word = plain(cell) if column == "due" and isinstance(cell, str) else ""
            if word in CELL_WORDS["unknown_date"] | CELL_WORDS["at_once"]:
                is_now = word in CELL_WORDS["at_once"]
                reading = "the plan's start" if is_now else "no due date"
                self.warn(row, column, f"'{cell}' is read as {reading}")
                return clock.start if is_now else None
            cell = dates.in_style(cell, unit.style)
            if not unit.time and (moment := dates.from_serial(cell, clock)):
                message = "is a spreadsheet's number for a date, and is read as"
                self.warn(row, column, f"'{cells.text(cell)}' {message} {moment:%Y-%m-%d}")
                cell = moment
            if (
                clock.dated
                and not unit.time
                and (doubt := dates.bare_number(cell, self.has_dates(column), clock))
            ):
                reading = (
                    f"is read as {clock.unit} after the start, and not as a date; write "
                    "2027-03-14, or give the unit yymmdd or week in the table columns"
                )
                self.warn(row, column, f"{doubt} {reading}")
            return dates.instant(
                cell,
                clock,
                end_of_day=end_of_day,
                day_first=self._day_first_near(row, column, clock)
                if dates.is_ambiguous(cell)
                else self.day_first(column),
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

    def unread_times(self) -> list[str]:
        """The headings of unknown columns that hold dates or times of day."""
        sheet = self._sheet
        timed = (n for n in sheet.unknown() if sheet.content(n) in ("dates", "times"))
        return [sheet.headings[n] for n in timed if not is_for_people(sheet.headings[n])]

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
        """By the heading, the setting, or the dates of the column, the table or the shop."""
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
            if order is None:
                order = self._day_first_in_unused()
            self._day_first[column] = self.notation.day_first_seen if order is None else order
        return self._day_first[column]

    def _day_first_in_unused(self) -> bool | None:
        """A program writes all its dates in one way, also those that planning has no use for."""
        unused = (n for n in range(len(self._sheet.headings)) if n not in self.columns.values())
        shown = dates.orders_shown(cell for index in unused for cell in self._sheet.sample(index))
        return next(iter(shown)) if len(shown) == 1 else None

    def _day_first_near(self, row: Row, column: str, clock: Clock) -> bool | None:
        """Where nothing proves the order, one reading may keep all dates near the plan's time."""
        if (known := self.day_first(column)) is not None or not clock.dated:
            return known
        if not self._nearest:
            today = clock.moment(clock.start if self.today is None else self.today).date()
            # An order may well be due months from now.
            is_soon = self._sheet.layout.name not in ("orders", "receipts")
            written = [cell for dated in self._dated for cell in self._cells(dated)]
            self._nearest.append(found := dates.nearer_order(written, today, is_soon))
            if found is not None:
                order = "day-first" if found else "month-first"
                message = (
                    f"in '{cells.text(self.cell(row, column))}' either the day or the month may "
                    f"come first, and it is read {order}, which puts the dates near the plan's "
                    f"time; the setting 'date_order' with the value {order} says so"
                )
                self.warn(row, column, message)
        return self._nearest[0]

    def date_orders(self) -> set[bool]:
        """Whether the day comes first, for each way that one of the table's dates proves."""
        return set(dates.orders_shown(cell for c in self._dated for cell in self._cells(c)))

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
        if self.origin.delimiter != ";":
            return "."
        counts = (self._cells(column) for column in columns if kinds[column] == "count")
        texts = (cell.strip() for own in counts for cell in own if isinstance(cell, str))
        unclear = [text for text in texts if cells.is_unclear(text) and text[-4:] != ",000"]
        # A number of each kind, such as 1.200 beside 1,200, shows nothing.
        if not unclear or len({"," in number for number in unclear}) > 1:
            return ","
        message = (
            f"'{unclear[0]}' is read as {cells.number(unclear[0], ',!').normalize():f}, as the "
            "file has semicolons; the setting 'decimal' with the value comma says so"
        )
        self.warn(None, None, message)
        return ",!"

    @cached_property
    def whole_marks(self) -> str:
        """No whole number has decimals, so in a file with commas between cells `1,200` is 1200."""
        return ".!" if self.marks == "." and self.origin.delimiter == "," else self.marks
