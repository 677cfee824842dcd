"""Weekdays side by side, lists of holidays, and dates with clock times beside them."""

import re
from datetime import date, datetime, time, timedelta
from typing import Any

from fmsim.reading.tables.sheets import Row, Sheet
from fmsim.reading.values import cells, dates, weekdays
from fmsim.reading.values.vocabulary import DAY_WORDS, WEEKDAYS, plain

_RANGE = re.compile(r"\s*(?:[-–—]|\s(?:to|bis|à|a)\s)\s*")


def join_dates_and_times(sheet: Sheet) -> None:
    """Two headings for one instant, such as `Due date` and `Due time`."""
    for column, claims in sheet.claims().items():
        if sheet.layout.columns.get(column) == "instant" and len(claims) > 1:
            by_content = {sheet.content(index): index for index in reversed(claims)}
            if "dates" in by_content and "times" in by_content:
                day, clock = by_content["dates"], by_content["times"]
                for row in sheet.rows:
                    row.cells[day] = _joined(row.cells[day], row.cells[clock])
                sheet.decide(day, column)
                sheet.use_up([clock], f"the time of day for {sheet.headings[day]}")


def _joined(day: Any, clock: Any, later: int = 0) -> Any:
    if cells.is_blank(clock) or cells.is_blank(day):
        return day if cells.is_blank(clock) else clock
    try:
        ticks = cells.time_of_day(clock)
    except ValueError:
        return clock
    if isinstance(day, date):
        return datetime.combine(day, time()) + timedelta(later, milliseconds=ticks)
    return dates.OnDay(cells.text(day), ticks, later)


def downtime(sheet: Sheet) -> None:
    join_dates_and_times(sheet)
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
    has_length = sheet.index("duration") is not None and end is None
    sheet.use_up([n for n in (day, start, end) if n is not None], "a day, or a time on it")
    sheet.add_column("start", (first for first, _ in spans))
    sheet.add_column("end", ("" if has_length else last for _, last in spans))
    sheet.rows = [row._replace(heading=sheet.headings[day]) for row in sheet.rows]
    sheet.reshaped.append("a date without clock times beside it is the whole day")


def _span(row: Row, day: int, start: int | None, end: int | None) -> tuple[Any, Any]:
    on, first, last = (row.cells[n] if n is not None else "" for n in (day, start, end))
    ends = re.split(r"\s+(?:[-–—]|to|bis|au|al)\s+|\s*[–—]\s*|\.\.", cells.text(on))
    if len(ends) == 2 and all(map(dates.is_date, ends)):
        return _joined(ends[0], first), _joined(ends[1], last)
    try:
        is_overnight = cells.time_of_day(last) <= cells.time_of_day(first)
    except ValueError:
        is_overnight = False
    return (
        first if dates.is_date(first) else _joined(on, first),
        last if dates.is_date(last) else _joined(on, last, is_overnight),
    )


def shifts(sheet: Sheet) -> None:
    if sheet.index("days") is None:
        _weekdays_side_by_side(sheet)
    hours = sheet.index("hours")
    if hours is None or sheet.index("start") is not None:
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


def _weekdays_side_by_side(sheet: Sheet) -> None:
    headings = {index: sheet.headings[index] for index in sheet.unknown()}
    by_language = (
        {n: days for n, text in headings.items() if (days := weekdays.in_language(text, language))}
        for language in WEEKDAYS
    )
    columns = max(by_language, key=len)
    if not columns:
        return
    kept = [index for index in range(len(sheet.headings)) if index not in columns]
    is_marked = sheet.index("start") is not None
    rows = []
    for row in sheet.rows:
        for index, days in columns.items():
            word = plain(cells.text(row.cells[index]))
            if cells.is_blank(row.cells[index]) or word in DAY_WORDS["off"] or word == "false":
                continue
            if is_marked and word not in DAY_WORDS["on"]:
                message = f"'{cells.text(row.cells[index])}' is no mark; write x, or leave it blank"
                sheet.tell(row.number, headings[index], message, "error")
            names = ",".join(WEEKDAYS["en"][day] for day in days)
            values = [*(row.cells[n] for n in kept), names, *[row.cells[index]] * (not is_marked)]
            rows.append(Row(row.number, values, None if is_marked else headings[index]))
    sheet.headings = [*(sheet.headings[n] for n in kept), "days", *["hours"] * (not is_marked)]
    sheet.rows = rows
    sheet.reshaped.append("weekdays side by side")
