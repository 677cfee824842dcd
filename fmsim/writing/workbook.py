"""Workbooks: a plan to print and pass round, and a shop to fill in."""

import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from fmsim.reading.values.vocabulary import SHOP_TABLES
from fmsim.writing.cells import Chance, Day, Instant
from scheduler.model import MINUTE, Clock, InputError

if TYPE_CHECKING:
    from fmsim.workflow.ledger import Ledger

_NAME_COLUMNS = {"order", "part", "machine", "group", "family", "from", "to", "after", "calendar"}
_NAME_COLUMNS |= {"item"}


def _cut(text: str, most: int) -> str:
    """Excel counts in UTF-16, where an emoji is two characters."""
    return text.encode("utf-16-le")[: 2 * most].decode("utf-16-le", "ignore")


def _in_header(title: str) -> str:
    """In a page header `&` begins a code, and there is room for 255 characters."""
    shown = _cut(re.sub(r"[\x00-\x1f]", " ", title), 60).replace("&", "&&")
    # XlsxWriter takes the end of `&&G` for a picture, so an empty span of bold parts them.
    return re.sub(r"&(?=G|\[)", "&&B&B", shown)


_LONGEST_TEXT = 32_767


class _Book:
    """Every string is written as a string, so `=1+1` stays text."""

    def __init__(self, path: Path) -> None:
        self._book = Workbook(path)
        self._names = {"history"}  # Excel keeps this name for itself.
        self.formats = {
            name: self._book.add_format(style)
            for name, style in {
                "heading": {"bold": True, "bottom": 1, "bg_color": "#E8ECF1"},
                "minute": {"num_format": "yyyy-mm-dd hh:mm", "align": "left"},
                "second": {"num_format": "yyyy-mm-dd hh:mm:ss", "align": "left"},
                "day": {"num_format": "yyyy-mm-dd", "align": "left"},
                "percent": {"num_format": "0%", "align": "left"},
                "text": {"num_format": "@"},
                "number": {"align": "left"},
            }.items()
        }

    def sheet(self, title: str, rows: Iterable[list[Any]], text_columns: Iterable[int] = ()) -> Any:
        """A value is text, a number, None, or a datetime or number with the name of its format."""
        sheet = self._book.add_worksheet(self._free_name(title))
        widths: dict[int, int] = {}
        for number, row in enumerate(rows):
            for column, value in enumerate(row):
                if isinstance(value, tuple):
                    sheet.write(number, column, value[0], self.formats[value[1]])
                elif isinstance(value, str):
                    value = _fitting(value, f"sheet {sheet.name}, row {number + 1}")
                    sheet.write_string(
                        number, column, value, None if number else self.formats["heading"]
                    )
                elif value is not None:
                    sheet.write_number(number, column, value, self.formats["number"])
                # A title that has its row to itself runs on into the empty cells.
                value = value if len(row) > 1 or not number else ""
                width = 17 if isinstance(value, tuple) else len(str(value or ""))
                widths[column] = max(widths.get(column, 4), width)
        as_text = set(text_columns)
        for column, width in widths.items():
            style = self.formats["text"] if column in as_text else None
            sheet.set_column(column, column, min(60, width + 3), style)
        sheet.freeze_panes(1, 0)
        sheet.repeat_rows(0)
        sheet.fit_to_pages(1, 0)
        sheet.hide_gridlines(0)
        sheet.set_header(f"&L&B {_in_header(title)}&RPage &P of &N")
        return sheet

    def _free_name(self, title: str) -> str:
        stem = re.sub(r"[\[\]:*?/\\\x00-\x1f]", "_", _cut(title, 31)).strip("'") or "_"
        name, number = stem, 1
        while name.casefold() in self._names:
            number += 1
            name = f"{_cut(stem, 24)} ({number})"
        self._names.add(name.casefold())
        return name

    def close(self) -> None:
        try:
            self._book.close()
        except FileCreateError as error:
            raise OSError(str(error)) from None


def _time_cell(tick: int, clock: Clock) -> Any:
    if not clock.dated:
        return clock.number(tick)
    moment = clock.moment(tick)
    wall = moment.replace(tzinfo=None, fold=0)
    # A date cell has no offset, so the repeated hour of a clock change must stay text.
    if clock.instant(wall) != tick:
        return clock.stamp(tick)
    return wall, "second" if tick % MINUTE else "minute"


def _as_cells(rows: Iterable[list[Any]], clock: Clock) -> Iterator[list[Any]]:
    def cell(value: Any) -> Any:
        if isinstance(value, Day):
            return datetime.fromisoformat(value.date), "day"
        if isinstance(value, Chance):
            return value.share, "percent"
        return _time_cell(value.tick, clock) if isinstance(value, Instant) else value

    return ([cell(value) for value in row] for row in rows)


def write_plan(path: Path, plan: "Ledger", check: dict[str, Any]) -> None:
    from fmsim.analysis.capacity import period_loads
    from fmsim.analysis.load import loads
    from fmsim.analysis.prospects import AS_PLANNED, expected_facts, expected_title
    from fmsim.analysis.summary import facts
    from fmsim.writing import answers, materials, sheets

    book, clock = _Book(path), plan.header.clock

    def add(title: str, rows: Iterable[list[Any]]) -> Any:
        return book.sheet(title, _as_cells(rows, clock))

    header = plan.header
    summary: list[list[Any]] = [[f"Plan {header.number}", f"{header.shop} ({header.status})"]]
    if expected := plan.expected:
        outlook = expected_facts(plan.schedule, plan.search, expected)
        summary += [[], [expected_title(expected)], *map(list, outlook), [], [AS_PLANNED]]
    summary += [list(fact) for fact in facts(header, plan.schedule, plan.search, check)]
    summary += [[], ["Load", "% of the time available"]]
    shares = ((load.name, load.share) for load in loads(plan.schedule, check))
    add(
        "Summary",
        summary + [[name, round(100 * share)] for name, share in shares if share is not None],
    )
    for title, rows in (
        ("Orders", sheets.order_rows(plan)),
        ("Schedule", sheets.schedule_rows(plan)),
    ):
        table = list(rows)
        add(title, table).autofilter(0, 0, len(table) - 1, len(table[0]) - 1)
    if plan.schedule.shop.on_hold:
        add("On hold", sheets.held_rows(plan))
    if len(short := list(materials.shortage_rows(plan.schedule))) > 1:
        add("To buy", short)
    if plan.schedule.trips:
        add("Trips", sheets.trip_rows(plan))
    for name, lines in (*sheets.machine_lists(plan).items(), *sheets.resource_lists(plan).items()):
        add(name, lines)
    # A plan of decades has no table by week.
    with suppress(InputError):
        add("Load by week", answers.load_rows(period_loads(plan.schedule), clock, in_hours=True))
    book.close()


def write_sheets(path: Path, tables: dict[str, Iterable[list[Any]]], clock: Clock) -> None:
    book = _Book(path)
    for title, rows in tables.items():
        book.sheet(title, _as_cells(rows, clock))
    book.close()


def write_shop(path: Path, tables: dict[str, list[list[str]]]) -> None:
    """Every table with every column, the unused ones empty, and names in columns of text."""
    book = _Book(path)
    for name, layout in SHOP_TABLES.items():
        headings, *rows = tables.get(name, [[]])
        headings = [
            *headings,
            *(column for column in layout.columns if column not in (*headings, *layout.helpers)),
        ]
        names = [index for index, heading in enumerate(headings) if heading in _NAME_COLUMNS]
        typed = (
            [text if n in names else _typed(text) for n, text in enumerate(row)] for row in rows
        )
        book.sheet(name, [headings, *typed], names)
    book.close()


def _typed(text: str) -> Any:
    if re.fullmatch(r"\d{4}-\d\d-\d\d( \d\d:\d\d)?", text):
        return datetime.fromisoformat(text), "minute" if " " in text else "day"
    return float(text) if re.fullmatch(r"(0|[1-9]\d*)(\.\d+)?", text) else text or None


def _fitting(text: str, place: str) -> str:
    if len(text) <= _LONGEST_TEXT:
        return text
    warnings.warn(
        f"{place}: a cell holds at most {_LONGEST_TEXT:,} characters, so a text of {len(text):,} "
        "is cut; a CSV file has it whole",
        stacklevel=1,
    )
    return text[: _LONGEST_TEXT - 1] + "…"
