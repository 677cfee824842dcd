"""Times of day that stand in a column of their own, or are written in decimal hours."""

import re
from datetime import date, datetime, time, timedelta
from typing import Any

from fmsim.reading.tables.sheets import Sheet
from fmsim.reading.values import cells, dates
from fmsim.reading.values.vocabulary import PROGRESS, plain

_HOURS = re.compile(r"([01]?\d|2[0-4])(?:[.,](\d+))?")
# Minutes that nobody would take for hundredths of an hour.
_PLAINLY_MINUTES = {"", "00", "10", "15", "20", "30", "40", "45"}


def join_dates_and_times(sheet: Sheet) -> None:
    """Two headings for one instant, such as `Due date` and `Due time`."""
    for column, claims in sheet.claims().items():
        beside = [n for n in sheet.unknown() if n == claims[0] + 1 and _is_a_time(sheet, n)]
        if sheet.layout.columns.get(column) == "instant" and len(claims := claims + beside) > 1:
            by_content = {sheet.content(index): index for index in reversed(claims)}
            if "dates" in by_content and "times" in by_content:
                day, clock = by_content["dates"], by_content["times"]
                for row in sheet.rows:
                    row.cells[day] = joined(row.cells[day], row.cells[clock])
                sheet.decide(day, column)
                sheet.use_up([clock], f"the time of day for {sheet.headings[day]}")


def joined(day: Any, clock: Any, later: int = 0) -> Any:
    """A date with a time of day, perhaps that of a `later` day."""
    if cells.is_blank(clock) or cells.is_blank(day):
        return day if cells.is_blank(clock) else clock
    try:
        ticks = cells.time_of_day(clock)
    except ValueError:
        return clock
    if isinstance(day, date):
        return datetime.combine(day, time()) + timedelta(later, milliseconds=ticks)
    return dates.OnDay(cells.text(day), ticks, later)


def _is_a_time(sheet: Sheet, index: int) -> bool:
    """`Time`, or the heading before it with `time` for `date`."""
    found = PROGRESS.named(sheet.headings[index])
    before, own = map(plain, sheet.headings[index - 1 : index + 1])
    return bool(found and found.column == "timestamp") or own == before.replace("date", "time")


def decimal_hours(sheet: Sheet) -> None:
    """`7.50` is half past seven beside `15.75`, and ten to eight beside `15.45`."""
    claims = sheet.claims()
    if sheet.layout.name != "shifts" and not any(
        sheet.content(index) == "dates" for own in claims.values() for index in own
    ):
        return
    columns = [n for c in ("start", "end", "timestamp") for n in claims.get(c, ())]
    columns = [n for n in columns if sheet.sample(n) and all(map(_is_hours, sheet.sample(n)))]
    has_day = len(columns) < sum(len(claims.get(c, ())) for c in ("start", "end")) - 1
    if not (sheet.layout.name == "shifts" or has_day or claims.keys() & {"date", "start_date"}):
        return
    found = [
        (row, n, parts)
        for row in sheet.rows
        for n in columns
        if (parts := _HOURS.fullmatch(cells.text(row.cells[n])))
    ]
    fractions = {parts[2] or "" for _, _, parts in found}
    says_so = any("decimal" in plain(sheet.headings[n]) for n in columns)
    says_so |= fractions - {""} == {"0"}
    if says_so or any(len(f) > 2 or f == "5" or f.ljust(2, "0") >= "60" for f in fractions):
        for row, index, parts in found:
            minutes, seconds = divmod(round(float(f"{parts[1]}.{parts[2] or 0}") * 3600), 60)
            row.cells[index] = f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
        sheet.reshaped.append("times of day are in decimal hours")
    elif fractions.isdisjoint(("15", "45")):
        for row, index, parts in (f for f in found if (f[2][2] or "") not in _PLAINLY_MINUTES):
            message = (
                f"'{parts[0]}' is read as {parts[1]}:{parts[2]}; for decimal hours, add (decimal) "
                "to the heading"
            )
            sheet.tell(row.number, sheet.headings[index], message)


def _is_hours(cell: Any) -> bool:
    # A spreadsheet keeps a time of day as a fraction of 1.
    return bool(_HOURS.fullmatch(cells.text(cell))) and not (type(cell) is float and 0 < cell < 1)


def packed_dates(sheet: Sheet) -> None:
    """Under a heading for a day, six digits such as 270301 can be nothing but a date."""
    for index in (n for c in ("date", "start_date", "end_date") for n in sheet.claims().get(c, ())):
        found, values = sheet.meaning(index), sheet.values(index)
        if found and not found.unit.style and values and all(map(dates.YYMMDD.fullmatch, values)):
            for row in sheet.rows:
                row.cells[index] = dates.in_style(row.cells[index], "yymmdd")
            message = f"'{min(values)}' is read as yymmdd; a unit in the table columns settles it"
            sheet.tell(sheet.header_row, sheet.headings[index], message)
