"""Weekdays or dates side by side, and lists of holidays."""

import re
from contextlib import suppress
from datetime import timedelta
from typing import Any

from fmsim.reading.tables.headings import unit_within
from fmsim.reading.tables.layouts.clocks import joined
from fmsim.reading.tables.sheets import Row, Sheet
from fmsim.reading.values import cells, dates, weekdays
from fmsim.reading.values.vocabulary import CELL_WORDS, DAY_WORDS, WEEKDAYS, plain
from scheduler.model import DAY

_RANGE = re.compile(r"\s*(?:[-–—]|\s(?:to|bis|à|a)\s)\s*")


def stops_as_ranges(sheet: Sheet) -> None:
    """A column of the likes of `10:00 - 11:30` and `all day` gives start and end."""
    if not sheet.claims().keys().isdisjoint(("start", "end")):
        return
    for index in sheet.unknown():
        written = {v for v in sheet.values(index) if plain(v) not in CELL_WORDS["whole_day"]}
        if written and all(map(_sides, written)):
            _add_sides(sheet, index, "start", "end")
            return


def _sides(cell: Any) -> list[str]:
    sides = _RANGE.split(cells.text(cell))
    return sides if len(sides) == 2 and all(map(cells.is_clock_time, sides)) else []


def _add_sides(sheet: Sheet, index: int, *columns: str) -> None:
    for side, column in enumerate(columns):
        sheet.add_column(column, ((_sides(r.cells[index]) or ["", ""])[side] for r in sheet.rows))
    sheet.use_up([index], " and ".join(columns))


def downtime(sheet: Sheet) -> None:
    start, end, day = (sheet.index(column) for column in ("start", "end", "date"))
    if start is None and day is None:
        dated = [n for n in range(len(sheet.headings)) if sheet.content(n) == "dates" and n != end]
        day = dated[0] if len(dated) == 1 else None
        texts = [n for n in sheet.unknown() if sheet.content(n) == "text"]
        if day is not None and len(texts) == 1 and sheet.headings[day].startswith("column "):
            sheet.decide(texts[0], "reason")
    if day is None:
        if start is not None and sheet.index("duration") is not None and end is None:
            sheet.add_column("end", [""] * len(sheet.rows))
        return
    spans = [_span(row, day, start, end) for row in sheet.rows]
    for row in sheet.rows if start is not None and end is not None else ():
        with suppress(ValueError):
            first, last = row.cells[start or 0], row.cells[end or 0]
            if cells.may_be_afternoon(cells.time_of_day(first), cells.time_of_day(last), last):
                message = cells.AT_NIGHT.format(cells.text(last))
                sheet.tell(row.number, sheet.headings[end or 0], message)
    has_length = sheet.index("duration") is not None and end is None
    sheet.use_up([n for n in (day, start, end) if n is not None], "a day, or a time on it")
    sheet.add_column("start", (first for first, _ in spans))
    sheet.add_column("end", ("" if has_length else last for _, last in spans))
    sheet.rows = [row._replace(heading=sheet.headings[day]) for row in sheet.rows]
    sheet.reshaped.append("a date without clock times beside it is the whole day")


def _span(row: Row, day: int, start: int | None, end: int | None) -> tuple[Any, Any]:
    on, first, last = (row.cells[n] if n is not None else "" for n in (day, start, end))
    if plain(cells.text(first)) in CELL_WORDS["whole_day"]:
        first = last = ""
    ends = re.split(r"\s+(?:[-–—]|to|bis|au|al)\s+|\s*[–—]\s*|\.\.", cells.text(on))
    if len(ends) == 2 and all(map(dates.is_date, ends)):
        return joined(ends[0], first), joined(ends[1], last)
    try:
        is_overnight = cells.time_of_day(last) <= cells.time_of_day(first)
    except ValueError:
        is_overnight = False
    return (
        first if dates.is_date(first) else joined(on, first),
        last if dates.is_date(last) else joined(on, last, is_overnight),
    )


def shifts(sheet: Sheet) -> None:
    if sheet.index("days") is None:
        _days_side_by_side(sheet)
    numbers = (n for n in sheet.unknown() if sheet.content(n) == "numbers")
    lengths = [n for n in numbers if unit_within(sheet.headings[n], "duration").time == "h"]
    hours = next(iter(sheet.claims().get("hours", lengths)), None)
    if hours is None:
        return
    if (start := sheet.index("start")) is not None:
        if sheet.index("end") is None:
            sheet.add_column("end", (_after(r.cells[start], r.cells[hours]) for r in sheet.rows))
            sheet.use_up([hours], "the hours from start to end")
        return
    rows = []
    for row in sheet.rows:
        written = cells.text(row.cells[hours])
        if cells.is_blank(written) or plain(written) in DAY_WORDS["off"]:
            sheet.left_out["a day off"].append(row.number)
            continue
        for spell in re.split(
            r"\s*(?:[,;/+&\n]|\s(?:and|und|et|y)\s|(?<=\d\d)\s+(?=\d+[:.]))\s*", written
        ):
            sides = ["0:00", "24:00"] if plain(spell) in ("24h", "24") else _RANGE.split(spell, 1)
            rows.append(row._replace(cells=[*row.cells, *[*sides, ""][:2]]))
    sheet.use_up([hours], "start and end")
    sheet.rows = [row._replace(cells=row.cells[:-2]) for row in rows]
    sheet.add_column("start", (row.cells[-2] for row in rows))
    sheet.add_column("end", (row.cells[-1] for row in rows))


def breaks(sheet: Sheet) -> None:
    """A shift with a break is two."""
    if (both := sheet.index("break")) is not None:
        if all(map(_sides, sheet.values(both))):
            _add_sides(sheet, both, "break_start", "break_end")
        else:
            sheet.decided[sheet.headings[both]] = None
    start, end, first, last = map(sheet.index, ("start", "end", "break_start", "break_end"))
    if start is None or end is None or first is None or last is None:
        for index in (n for n in (first, last) if n is not None):
            sheet.decided[sheet.headings[index]] = None
        return
    rows = []
    for row in sheet.rows:
        rows.append(row)
        try:
            opens, stops, resumes = (cells.time_of_day(row.cells[n]) for n in (start, first, last))
        except ValueError:
            opens = stops = resumes = 0
        if opens < stops < resumes:
            rows.append(row._replace(cells=row.cells[:]))
            row.cells[end], rows[-1].cells[start] = row.cells[first], row.cells[last]
        elif row.cells[first] != row.cells[last]:
            message = "is no break within the shift's first day, and is not used; write two rows"
            sheet.tell(row.number, sheet.headings[first], message)
    sheet.rows = rows
    sheet.use_up([first, last], "a break in the shift")


def _after(start: Any, hours: Any) -> Any:
    try:
        ticks = cells.time_of_day(start) + cells.duration(hours, "h")
    except ValueError:
        return hours
    return timedelta(milliseconds=ticks % DAY)


def _days_side_by_side(sheet: Sheet) -> None:
    headings = {index: sheet.headings[index] for index in sheet.unknown()}
    by_language = (
        {n: days for n, text in headings.items() if (days := weekdays.in_language(text, language))}
        for language in WEEKDAYS
    )
    columns = {
        index: ",".join(WEEKDAYS["en"][day] for day in days)
        for index, days in max(by_language, key=len).items()
    }
    # A workbook's heading has had its midnight spelt out.
    dated = {n: h.removesuffix(" 00:00:00") for n, h in headings.items() if dates.is_date(h)}
    columns |= dated
    if not columns:
        return
    kept = [index for index in range(len(sheet.headings)) if index not in columns]
    is_marked = sheet.index("start") is not None
    rows = []
    for row in sheet.rows:
        for index, named in columns.items():
            word = plain(cells.text(row.cells[index]))
            if (
                cells.is_blank(row.cells[index])
                or word in DAY_WORDS["off"]
                or cells.flag(row.cells[index]) is False
            ):
                continue
            if is_marked and not cells.flag(row.cells[index]):
                message = f"'{cells.text(row.cells[index])}' is no mark; write x, or leave it blank"
                sheet.tell(row.number, headings[index], message, "error")
            values = [*(row.cells[n] for n in kept), named, *[row.cells[index]] * (not is_marked)]
            rows.append(Row(row.number, values, None if is_marked else headings[index]))
    sheet.headings = [*(sheet.headings[n] for n in kept), "days", *["hours"] * (not is_marked)]
    sheet.rows = rows
    sheet.reshaped.append(f"{'dates' if dated else 'weekdays'} side by side")
