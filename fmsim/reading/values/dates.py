"""Dates in their usual spellings, and the instants they stand for on a shop's clock."""

import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime, time, timedelta, timezone
from functools import lru_cache
from typing import Any

from fmsim.reading.values import cells
from fmsim.reading.values.vocabulary import HEADING_WORDS, MONTHS, WEEKDAYS, unaccented
from scheduler.model import HOUR, MINUTE, SECOND, Clock
from scheduler.model.limits import FIRST_YEAR, LAST_YEAR

_DAY_NAMES = "|".join(
    {name[:size] for names in WEEKDAYS.values() for name in names for size in (2, 3, None)}
)
# `mar` is a Tuesday, but first of all a month.
_WEEKDAY = re.compile(rf"^(?!mar\b\.? \d\d?,? \d)({_DAY_NAMES}|tues|thur|thurs)\.?,? ")
_MONTH_NAMES = "|".join(
    {name[:size] for own in MONTHS.values() for name in own for size in (3, None)}
)
_WEEK = re.compile(
    rf"(?:(?P<year>\d{{4}})[-/ ]?)?(?:{'|'.join(HEADING_WORDS['week'])}|w(?= ?\d\d|\d\W))\.?[- ]?"
    r"(?P<week>\d\d?)(?:[-/ .,]+(?P<late_year>\d{4}|\d\d))?"
)
# A week or a day without its year is at most this long before the plan's start.
_OVERDUE_WEEKS = 13
_NEAR, _FAR = timedelta(14), timedelta(27)
_ZONE = r"(?P<zone>z|utc|gmt|[+-][\d:]{2,5})"
_TIME = (
    rf"(?:(?:,? +(?:at )?|t|_|-(?=\d\d\.\d\d\.))(?P<time>\d[\d:.,]*(?: ?[ap]\.?m\.?)?) ?{_ZONE}?)?"
)
_YEAR = r"(?P<year>\d{4}|\d\d)"
_SPELLINGS = tuple(
    re.compile(spelling + _TIME)
    for spelling in (
        r"(?P<year>\d{4})[-/.] ?(?P<month>\d\d?|[a-z]{3,10})[-/.] ?(?P<day>\d\d?)\.?",
        r"(?P<year>(?:19|20|21)\d\d)(?P<month>0\d|1[0-2])(?P<day>[0-3]\d)",
        rf"(?P<one>\d\d?)(?P<mark>[-/.]) ?(?P<two>\d\d?)(?P=mark) ?{_YEAR}",
        rf"(?P<day>\d\d?)(?:st|nd|rd|th|er|\.)?[-/ ]?(?P<month>[a-z]{{3,10}})\.?,?[-/ ]?{_YEAR}",
        rf"(?P<month>[a-z]{{3,10}})\.?[-/ ](?P<day>\d\d?)(?:st|nd|rd|th)?,?[-/ ]{_YEAR}",
        rf"(?P<day>\d\d?)(?:st|nd|rd|th|er|\.)?[- ](?P<month>{_MONTH_NAMES})\.?(?P<year>)",
        rf"(?P<month>{_MONTH_NAMES})\.? (?P<day>\d\d?)(?:st|nd|rd|th)?(?P<year>)",
    )
)
YYMMDD = re.compile(r"[23]\d(0[1-9]|1[0-2])[0-3]\d")
# Numbers in this range are what a spreadsheet shows of a date that has lost its format.
SERIALS = range(36_526, 73_051)


class OnDay(str):
    """A date in text with a clock time from another cell, perhaps of a `later` day."""

    later: int

    def __new__(cls, day: str, ticks: int, later: int = 0) -> "OnDay":
        clock = f"{ticks // HOUR}:{ticks % HOUR // MINUTE:02}:{ticks % MINUTE // SECOND:02}"
        joined = super().__new__(cls, f"{re.sub(r'[ T]0?0:00(:00)?$', '', day)} {clock}")
        joined.later = later
        return joined


def _spelling(cell: Any) -> dict[str, str] | None:
    return _spelt(cells.text(cell)[:80])


@lru_cache(maxsize=4096)
def _spelt(text: str) -> dict[str, str] | None:
    written = _WEEKDAY.sub("", unaccented(text)).replace(" de ", " ").removesuffix(" uhr")
    match = next(filter(None, (spelling.fullmatch(written) for spelling in _SPELLINGS)), None)
    return match.groupdict() if match else None


def is_date(cell: Any) -> bool:
    """Whether a cell holds a date, with or without a time of day."""
    if isinstance(cell, date):
        return cell.year > 1900
    parts = _spelling(cell)
    if parts and LAST_YEAR < int(parts["year"] or 0) < 2999 and len(cells.text(cell)) < 10:
        return False  # A job's number, such as 2417-1-1.
    return parts is not None or _is_week(cell)


def _is_week(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_WEEK.fullmatch(unaccented(cells.text(cell))))


def is_no_date(cell: Any) -> bool:
    """Whether it is one of the dates that programs write for "none", such as 9999-12-31."""
    if isinstance(cell, date):
        return cell.year >= 2999
    year = (_spelling(cell) or {}).get("year", "")
    is_far = len(year) == 4 and (int(year) >= 2999 or int(year) in (0, 1, 1753, 1899, 1900))
    return is_far or cells.text(cell) in ("00000000", "99991231", "99999999")


def in_style(cell: Any, style: str | None) -> Any:
    """A bare number under a heading that says `week`, or gives a pattern such as `ddmmyy`."""
    if not style or isinstance(cell, date):
        return cell
    written = cells.text(cell)
    if style == "week":
        year_first = re.fullmatch(r"(\d{4})[-/. ]?(\d\d?)", written)
        if year_first and FIRST_YEAR <= int(year_first[1]) <= LAST_YEAR:
            return f"week {year_first[2]} {year_first[1]}"
        if short := re.fullmatch(r"([2-4]\d)([0-5]\d)", written):
            return f"week {short[2]} {short[1]}"
        return f"week {written}" if re.fullmatch(r"\d\d?([-/. ]\d{2,4})?", written) else cell
    if not (written.isdecimal() and len(style) - len(written) in (0, 1)):
        return cell
    digits = list(zip(style, written.zfill(len(style)), strict=True))
    year, month, day = ("".join(digit for mark, digit in digits if mark == part) for part in "ymd")
    return f"{'20' * (len(year) == 2)}{year}-{month}-{day}"


def from_serial(cell: Any, clock: Clock) -> date | None:
    """A date that has lost its format, if that puts it within a year of the plan's start."""
    parts = re.fullmatch(r"(\d{5})([.,]\d+)?", cells.text(cell)) if clock.dated else None
    if not parts:
        return None
    moment = datetime(1899, 12, 30) + timedelta(float(parts[0].replace(",", ".")))
    if abs(moment.date() - clock.moment(clock.start).date()) > timedelta(365):
        return None
    return moment if moment.time() != time() else moment.date()


def bare_number(cell: Any, among_dates: bool, clock: Clock) -> str | None:
    """The text of a number that is likelier a date, or a week, than a time after the start."""
    written = cells.text(cell)
    if among_dates and re.fullmatch(r"[1-9]\d*[.,]\d+", written):
        return written
    if not (written.isdecimal() and int(written[:20])) or is_date(cell):
        return None
    years = int(written[:2]) - clock.moment(clock.start).year % 100
    is_week = len(written) == 4 and abs(years) <= 1 and 1 <= int(written[2:]) <= 53
    return written if among_dates or is_week or len(written) in (6, 7, 8) else None


def half_converted(column: Sequence[Any]) -> str | None:
    """A foreign spreadsheet makes dates of those that it can, with day and month swapped."""
    made = [cell for cell in column if isinstance(cell, date) and not is_no_date(cell)]
    left = [
        (cell, p)
        for cell in column
        if isinstance(cell, str) and "one" in (p := _spelling(cell) or {})
    ]
    swappable = [cell for cell in made if cell.day != cell.month]
    if not (swappable and left) or any(cell.day > 12 for cell in made):
        return None
    if any(max(int(parts["one"]), int(parts["two"])) <= 12 for _, parts in left):
        return None
    return (
        f"'{left[0][0]}' is text, but every date with a day up to 12 is a spreadsheet's date, such "
        f"as {swappable[0]:%d %B %Y}; the spreadsheet has most likely swapped their day and month, "
        "so give the original file, or type those again"
    )


def ordinal(cell: Any) -> int:
    """For telling which of two dates is later, where the order of day and month may be open."""
    return instant(cell, Clock(dated=True), day_first=day_first([cell]) in (None, True))


def is_ambiguous(cell: Any) -> bool:
    """Whether a date is another one with its day and month swapped."""
    parts = (_spelling(cell) if isinstance(cell, str) else None) or {}
    pair = {int(parts.get(side, 0)) for side in ("one", "two")}
    return len(pair) == 2 and 0 < min(pair) < max(pair) <= 12


def nearer_order(column: Iterable[Any], today: date, is_soon: bool) -> bool | None:
    """Whether the day comes first, if one reading has all dates near today and the other has not.

    A single date tells only in a table that `is_soon` by its nature.
    """
    written = {cells.text(cell) for cell in column if is_ambiguous(cell)}
    try:
        days = {
            order: {_moment(t, False, order, today).date() for t in written}
            for order in (True, False)
        }
    except ValueError:
        return None
    off = {order: max(abs(day - today) for day in own) for order, own in days.items() if own}
    nearer = min(off, key=off.__getitem__, default=None)
    if nearer is None or not (is_soon or len(days[nearer]) > 1):
        return None
    return nearer if off[nearer] <= _NEAR and off[not nearer] >= _FAR else None


def orders_shown(column: Iterable[Any]) -> dict[bool, str]:
    """A date that can only have its day first, under True, and one that cannot, under False."""
    shown: dict[bool, str] = {}
    for cell in column:
        parts = _spelling(cell) if isinstance(cell, str) else None
        if parts and "one" in parts and (int(parts["one"]) > 12) != (int(parts["two"]) > 12):
            shown.setdefault(int(parts["one"]) > 12, cells.text(cell))
    return shown


def day_first(column: Iterable[Any]) -> bool | None:
    """Whether a column's dates put the day first, if any of them shows it.

    Dates with dots do unless shown otherwise, as no country writes month.day.year.
    """
    texts = [cell for cell in column if isinstance(cell, str)]
    proven = orders_shown(texts)
    dotted = any((_spelling(text) or {}).get("mark") == "." for text in texts)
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
    elif _is_week(cell):
        moment = _monday(written, clock) + timedelta(weeks=end_of_day)
    else:
        earliest = clock.moment(clock.start).date() - timedelta(weeks=_OVERDUE_WEEKS)
        moment = _moment(written, end_of_day, day_first, earliest) + timedelta(
            getattr(cell, "later", 0)
        )
    if moment.tzinfo and not clock.timezone:
        raise ValueError(f"'{written}' has a time zone, but the shop has no 'timezone' setting")
    if not FIRST_YEAR <= moment.year <= LAST_YEAR:
        raise ValueError(f"'{written}' is outside the years {FIRST_YEAR} to {LAST_YEAR}")
    return clock.instant(moment)


def _monday(written: str, clock: Clock) -> datetime:
    parts = _WEEK.fullmatch(unaccented(written))
    assert parts is not None
    year, week = parts["year"] or parts["late_year"], int(parts["week"])
    earliest = clock.moment(clock.start).replace(tzinfo=None) - timedelta(weeks=_OVERDUE_WEEKS)
    first = earliest.isocalendar()
    try:
        number = int(year) + 2000 * (len(year) == 2) if year else first.year + (week < first.week)
        return datetime.fromisocalendar(min(number, 9998), week, 1)
    except ValueError:
        raise ValueError(f"'{written}' is not a week that exists") from None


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


def _moment(written: str, end_of_day: bool, day_first: bool | None, earliest: date) -> datetime:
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
        names = (pair for months in MONTHS.values() for pair in enumerate(months, 1))
        named = {number for number, name in names if name.startswith(parts["month"])}
        day = int(parts["day"])
        month = (
            int(parts["month"])
            if parts["month"].isdecimal()
            else min(named)
            if len(named) == 1
            else 0
        )
    year = int(parts["year"] or 0) + 2000 * (len(parts["year"]) == 2)
    if not parts["year"]:
        year = earliest.year + ((month, day) < (earliest.month, earliest.day))
    try:
        moment = datetime(min(year, 9998), month, day, tzinfo=_zone(parts["zone"]))
    except ValueError:
        raise ValueError(f"'{written}' is not a date that exists") from None
    if not parts["time"]:
        return moment + timedelta(days=end_of_day)
    clock_time = re.sub(r"^(\d\d)\.?(\d\d)\.?(\d\d)$", r"\1:\2:\3", parts["time"])
    return moment + timedelta(milliseconds=cells.time_of_day(clock_time))


def _zone(written: str | None) -> timezone | None:
    if not written:
        return None
    digits = re.sub(r"\D", "", written).ljust(4, "0")
    offset = timedelta(hours=int(digits[:2]), minutes=int(digits[2:]))
    return timezone(-offset if written[0] == "-" else offset)


def is_bare_date(cell: Any) -> bool:
    """Whether a cell holds a date without a time of day."""
    if isinstance(cell, date):
        return not isinstance(cell, datetime)
    parts = _spelling(cell)
    return (parts is not None and not parts["time"]) or _is_week(cell)


def lacks_time(cell: Any) -> bool:
    """Whether a date is written with no time of day."""
    parts = _spelling(cell)
    return parts is not None and not parts["time"] and not cells.text(cell).isdecimal()


def now(clock: Clock) -> int:
    """This minute, on the shop's wall clock. With no time zone, that is the computer's."""
    moment = datetime.now(clock.zone if clock.timezone else None)
    return clock.instant(moment.replace(second=0, microsecond=0))
