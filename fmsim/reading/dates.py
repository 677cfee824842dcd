"""Dates in their usual spellings, and the instants they stand for on a shop's clock."""

import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta, timezone
from typing import Any

from fmsim.reading import cells
from scheduler.model import Clock
from scheduler.model.limits import FIRST_YEAR, LAST_YEAR

_MONTHS = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
]
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_ZONE = r"(?P<zone>z|utc|gmt|[+-][\d:]{2,5})"
_TIME = rf"(?:(?:,? +(?:at )?|t|_)(?P<time>\d[\d:.,]*(?: ?[ap]\.?m\.?)?) ?{_ZONE}?)?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_SPELLINGS = tuple(
    re.compile(spelling + _TIME)
    for spelling in (
        r"(?P<year>\d{4})[-/.] ?(?P<month>\d\d?|[a-z]{3,9})[-/.] ?(?P<day>\d\d?)\.?",
        r"(?P<year>(?:19|20|21)\d\d)(?P<month>0\d|1[0-2])(?P<day>[0-3]\d)",
        rf"(?P<one>\d\d?)(?P<mark>[-/.]) ?(?P<two>\d\d?)(?P=mark) ?{_YEAR}",
        rf"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?(?P<month>[a-z]{{3,9}})\.?,?[-/ ]?{_YEAR}",
        rf"(?P<month>[a-z]{{3,9}})\.?[-/ ](?P<day>\d\d?)(?:st|nd|rd|th)?,?[-/ ]{_YEAR}",
    )
)
# Numbers in this range are what a spreadsheet shows of a date that has lost its format.
SERIALS = range(36_526, 73_051)


def _spelling(cell: Any) -> dict[str, str] | None:
    written = _WEEKDAY.sub("", cells.text(cell).casefold())
    match = next(filter(None, (spelling.fullmatch(written) for spelling in _SPELLINGS)), None)
    return match.groupdict() if match else None


def is_date(cell: Any) -> bool:
    if isinstance(cell, date):
        return cell.year > 1900
    return _spelling(cell) is not None


def day_first(column: Iterable[Any]) -> bool | None:
    """Whether a column's dates put the day first, if any of them shows it.

    Dates with dots do unless shown otherwise, as no country writes month.day.year.
    """
    proven: dict[bool, str] = {}
    dotted = False
    for cell in column:
        parts = _spelling(cell) if isinstance(cell, str) else None
        if parts and "one" in parts:
            dotted |= parts["mark"] == "."
            if (int(parts["one"]) > 12) != (int(parts["two"]) > 12):
                proven.setdefault(int(parts["one"]) > 12, cells.text(cell))
    if len(proven) > 1:
        raise ValueError(
            f"'{proven[True]}' has the day first but '{proven[False]}' the month; write all dates "
            "one way, best as 2027-03-01"
        )
    return next(iter(proven), dotted or None)


def instant(
    cell: Any,
    clock: Clock,
    *,
    end_of_day: bool = False,
    day_first: bool | None = None,
    unit: str | None = None,
    marks: str = ".",
) -> int:
    """A date, or a time from the plan's start. `end_of_day` settles a date without a time."""
    written = cells.text(cell)
    if not is_date(cell):
        return clock.start + _offset(cell, clock, unit or clock.unit, marks)
    if not clock.dated:
        raise ValueError(f"'{written}' is a date, but this shop counts time in numbers from 0")
    if isinstance(cell, datetime):
        # A spreadsheet keeps a time as a fraction of a day, which is a hair off.
        moment = cell + timedelta(microseconds=500)
    elif isinstance(cell, date):
        moment = datetime(cell.year, cell.month, cell.day) + timedelta(
            days=end_of_day and cell.year < 9999
        )
    else:
        moment = _moment(written, end_of_day, day_first)
    if moment.tzinfo and not clock.timezone:
        raise ValueError(f"'{written}' has a time zone, but the shop has no 'timezone' setting")
    if not FIRST_YEAR <= moment.year <= LAST_YEAR:
        raise ValueError(f"'{written}' is outside the years {FIRST_YEAR} to {LAST_YEAR}")
    return clock.instant(moment)


def _offset(cell: Any, clock: Clock, unit: str, marks: str) -> int:
    written = cells.text(cell)
    if not clock.dated:
        return cells.duration(cell, unit, marks)
    bare = re.fullmatch(r"(\d+)([.,]\d+)?", written)
    if bare and int(bare[1][:20]) in SERIALS:
        raise ValueError(
            f"{written} looks like a spreadsheet's number for a date; format the cell as a date, "
            f"or write '{written} {unit}' for a time after the start"
        )
    # `12.03` may be a date without its year, and `10:00` a time without its day.
    if not re.search(r":|^\d\d?\.\d\d$", written):
        try:
            return cells.duration(cell, unit, marks)
        except ValueError:
            pass
    raise ValueError(f"'{written}' is not a date; write it as 2027-03-01 or 2027-03-01 14:30")


def _moment(written: str, end_of_day: bool, day_first: bool | None) -> datetime:
    parts = _spelling(written) or {}
    if "one" in parts:
        one, two = int(parts["one"]), int(parts["two"])
        if day_first is None and one != two and max(one, two) <= 12:
            raise ValueError(
                f"in '{written}' either the day or the month may come first, and no date in the "
                "column shows which; add the setting 'date_order' with the value day-first or "
                "month-first"
            )
        day, month = (one, two) if (one > 12 if day_first is None else day_first) else (two, one)
    else:
        named = (n for n, name in enumerate(_MONTHS, 1) if name.startswith(parts["month"]))
        day = int(parts["day"])
        month = int(parts["month"]) if parts["month"].isdecimal() else next(named, 0)
    year = int(parts["year"]) + 2000 * (len(parts["year"]) == 2)
    try:
        moment = datetime(min(year, 9998), month, day, tzinfo=_zone(parts["zone"]))
    except ValueError:
        raise ValueError(f"'{written}' is not a date that exists") from None
    if not parts["time"]:
        return moment + timedelta(days=end_of_day)
    clock_time = re.sub(r"^(\d\d)(\d\d)(\d\d)$", r"\1:\2:\3", parts["time"])
    return moment + timedelta(milliseconds=cells.time_of_day(clock_time))


def _zone(written: str | None) -> timezone | None:
    if not written:
        return None
    digits = re.sub(r"\D", "", written).ljust(4, "0")
    offset = timedelta(hours=int(digits[:2]), minutes=int(digits[2:]))
    return timezone(-offset if written[0] == "-" else offset)


def is_bare_date(cell: Any) -> bool:
    if isinstance(cell, date):
        return not isinstance(cell, datetime)
    parts = _spelling(cell)
    return parts is not None and not parts["time"]


def lacks_time(cell: Any) -> bool:
    parts = _spelling(cell)
    return parts is not None and not parts["time"] and not cells.text(cell).isdecimal()


def now(clock: Clock) -> int:
    """This minute, on the shop's wall clock. With no time zone, that is the computer's."""
    moment = datetime.now(clock.zone if clock.timezone else None)
    return clock.instant(moment.replace(second=0, microsecond=0))
