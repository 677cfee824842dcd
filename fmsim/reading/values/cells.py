"""One cell's text, number, duration, time of day or weekdays. A bad one raises ValueError."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

from fmsim.reading.values.vocabulary import (
    CELL_WORDS,
    HEADING_WORDS,
    UNIT_OF,
    WEEKDAYS,
    plain,
    unaccented,
)
from fmsim.reading.values.weekdays import days_of
from scheduler.model import DAY, HOUR, MINUTE, SECOND, UNITS
from scheduler.model.limits import MAX_DURATION

# What a spreadsheet would run as a formula, with any apostrophes that guard it.
FORMULA = re.compile(r"'*[=+\-@\t\r]")

# Said of an end that `may_be_afternoon`.
AT_NIGHT = "'{0}' is read as the next morning; write {0} pm or {0} am to settle it"

_NOTHING = {"", "null", "nan", "nat", "none", "n/a", "na", "-", "–", "—", "\\n"}
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad")) | {
    0xA0: " ",
    0x202F: " ",
}
_UNCLEAR = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?:([ '’.,])\d{2,3})(?:\1\d{2,3})*(?<=\d{3})(?!\1)(?:[.,]\d*)?"
)
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d{1,3})?")
_CLOCK = re.compile(r"(\d{1,2})(?:[:.h](\d\d)(?::(\d\d)([.,]\d+)?)?)? ?(?:([ap])\.?m\.?|h|uhr)?")
_SPAN = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_TERM = re.compile(r"\s*([\d.,]+)\s*([a-z]*)\.?\s*")
_PIECES = re.compile(
    rf"(?i)(?<=\d)\s*({'|'.join(HEADING_WORDS['piece'])}|kg|l|stück|people|persons?)\.?$"
)
_TICKS = dict.fromkeys("✓✔☑✅●", True) | dict.fromkeys("✗✘☐○", False) | {"1.0": True, "0.0": False}
_SIZES = UNITS | {"w": 7 * DAY}
_SPREADSHEET_EPOCH = datetime(1899, 12, 31)


def text(cell: Any) -> str:
    """A cell as the user sees it: 42 in a number cell is `42`, and `0042` stays `0042`."""
    if isinstance(cell, str):
        if not cell.isascii():
            cell = unicodedata.normalize("NFC", cell).translate(_INVISIBLE)
        trimmed: str = cell.strip()
        if trimmed.startswith('="') and trimmed.endswith('"') and trimmed.count('"') == 2:
            return trimmed[2:-1]
        return trimmed[1:] if trimmed[:1] == "'" and FORMULA.match(trimmed) else trimmed
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else f"{cell:.15g}"
    return "" if cell is None else str(cell)


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark that some of these numbers prove, if they agree."""
    marks = set()
    for number in texts:
        if ("," in number or "." in number) and not _UNCLEAR.fullmatch(number):
            if grouped := _GROUPED.fullmatch(number):
                marks |= {".": {","}, ",": {"."}}.get(grouped[1], {".", ","} & set(number))
            elif _NUMBER.fullmatch(number):
                marks |= {".", ","} & set(number)
    return marks.pop() if len(marks) == 1 else None


def is_unclear(cell: Any) -> bool:
    """Whether a number's one mark may be its decimal mark or stand after its thousands."""
    return bool(_UNCLEAR.fullmatch(text(cell)))


def number(cell: Any, marks: str = ".") -> Decimal:
    """`marks` says how to read `1,234` and `1.234`: see `_unclear`."""
    written = unicodedata.normalize("NFKC", text(cell)).replace("−", "-")
    written = "0" if written in ("nil", "Nil", "NIL") else written
    if written.isascii() and written.isdecimal():
        return Decimal(written)
    if isinstance(cell, float) and _NUMBER.fullmatch(written):
        return Decimal(written)
    if unclear := _UNCLEAR.fullmatch(written):
        return _unclear(written, unclear[1], marks)
    if not _NUMBER.fullmatch(written) and (grouped := _GROUPED.fullmatch(written)):
        written = written.replace(grouped[1], "")
    if not _NUMBER.fullmatch(written):
        raise ValueError(f"'{written}' is not a number")
    return Decimal(written.replace(",", "."))


def _unclear(written: str, mark: str, marks: str) -> Decimal:
    """`marks` is the decimal mark, then `!` if it is certain and the other one groups thousands."""
    if mark == marks[0]:
        return Decimal(written.replace(",", "."))
    if marks.endswith("!"):
        return Decimal(written.replace(mark, ""))
    raise ValueError(
        f"'{written}' may be {written.replace(mark, '')} or {written.replace(',', '.')}; add the "
        "setting 'decimal' with the value point or comma"
    )


def whole(cell: Any, marks: str = ".") -> int:
    """A whole number. `marks` says which decimal mark the table uses."""
    value = number(_PIECES.sub("", text(cell)), marks)
    if value != value.to_integral_value() or abs(value) > 10**18:
        raise ValueError(f"'{text(cell)}' is not a whole number of a usable size")
    return int(value)


def count(cell: Any, marks: str = ".") -> int | None:
    """A whole number of pieces. Programs write 0 for one that was never set."""
    if (value := whole(cell, marks)) < 0:
        raise ValueError(f"'{text(cell)}' is no count")
    return value or None


def quantity(cell: Any, marks: str, whole_marks: str, factor: float = 1) -> float:
    """`marks` are those of numbers with decimals, and `whole_marks` those of numbers without."""
    written = _PIECES.sub("", text(cell))
    value = number(cell if isinstance(cell, float) else written, whole_marks)
    if isinstance(cell, str) and value % 1 and _UNCLEAR.fullmatch(written) and "!" not in marks:
        number(written, "?")
    if abs(value) > 10**18:
        raise ValueError(f"'{text(cell)}' is not a number of a usable size")
    return int(value) if factor == 1 and value == int(value) else rounded(float(value) * factor)


def rounded(count: float) -> float:
    """Without the noise of binary fractions, and an int where it is whole."""
    return int(count) if (count := round(count, 6)) == int(count) else count


def share(cell: Any, marks: str = ".") -> float:
    """A number that may be written as a percentage."""
    written = text(cell)
    if written.endswith("%"):
        return float(number(written[:-1], marks) / 100)
    return float(number(cell, marks))


def duration(cell: Any, unit: str, marks: str = ".") -> int:
    """`12.5`, `90 min`, `1h 30min`, `1:30`, or a spreadsheet's duration, in ticks."""
    if isinstance(cell, time):
        ticks = time_of_day(cell)
    elif isinstance(cell, timedelta):
        ticks = round(cell / timedelta(milliseconds=1))
    elif isinstance(cell, date) and cell.year == 1900:
        # A day or more in a cell that shows only hours and minutes.
        moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
        ticks = round((moment - _SPREADSHEET_EPOCH) / timedelta(milliseconds=1))
    elif isinstance(cell, date):
        raise ValueError(f"the spreadsheet has made the date {cell} of this; type a duration")
    else:
        exact = _written_duration(cell, unit, marks)
        ticks = round(min(exact, Decimal(MAX_DURATION + 1)))
        if exact > 0 and not ticks:
            raise ValueError(f"'{text(cell)}' is less than the smallest time, 1 millisecond")
    if ticks < 0:
        raise ValueError(f"a time cannot be negative, but this is {text(cell)}")
    if ticks > MAX_DURATION:
        raise ValueError(f"'{text(cell)}' is over the limit of {MAX_DURATION // (365 * DAY)} years")
    return ticks


def _written_duration(cell: Any, unit: str, marks: str) -> Decimal:
    written = unaccented(text(cell))
    if not re.search(r"[a-df-z:]", written):
        return number(cell, marks) * _SIZES[unit]
    if part := re.fullmatch(r"(?:(\d{1,3}) )?([13])/([24]) ?([a-z]+\.?)", written):
        share = int(part[1] or 0) + Decimal(part[2]) / int(part[3])
        return share * _written_duration(f"1 {part[4]}", unit, marks)
    if written.startswith("-"):
        return -_written_duration(written[1:], unit, marks)
    if span := _SPAN.fullmatch(written):
        parts = zip(span.groups(), (DAY, HOUR, MINUTE, SECOND), strict=True)
        return sum((Decimal(part or 0) * size for part, size in parts), Decimal(0))
    terms = re.sub(r"^p(?=[\dt])|(?<=[pd])t(?=\d)", "", written).removeprefix("t")
    total, last = Decimal(0), None
    for amount, word in _TERM.findall(terms) if not _TERM.sub("", terms) else [("", "?")]:
        # The minutes of `1h30` have no unit of their own.
        last = UNIT_OF.get(word, "min" if not word and last == "h" else None)
        if last is None:
            raise ValueError(f"'{text(cell)}' is not a time; write 12.5, 90 min, 1.5h or 1:30")
        total += number(amount, marks) * _SIZES[last]
    return total


def time_of_day(cell: Any) -> int:
    """`06:00`, `6`, `6.30`, `2 pm`, `24:00`, or a spreadsheet's time, in ticks from midnight."""
    if isinstance(cell, datetime) and cell.year <= 1900:
        cell = cell.time()
    if cell == date(1900, 1, 1) or text(cell).upper().startswith("PT"):
        cell = timedelta(milliseconds=duration(cell, "h"))
    if isinstance(cell, time):
        seconds = (cell.hour * 60 + cell.minute) * 60 + cell.second
        return seconds * SECOND + round(cell.microsecond / 1000)
    if isinstance(cell, timedelta) and timedelta(0) <= cell <= timedelta(days=1):
        return round(cell.total_seconds()) * SECOND
    if isinstance(cell, float) and 0 < cell < 1:
        return round(cell * DAY / SECOND) * SECOND
    written = text(cell).casefold()
    written = {"noon": "12:00", "midnight": "0:00"}.get(
        written, re.sub(r"(?<=\d) ?h ?(?=\d)", ":", written)
    )
    clock = _CLOCK.fullmatch(re.sub(r"^(\d\d?)(\d\d)$", r"\1:\2", written))
    if clock and not (isinstance(cell, float) and not cell.is_integer()):
        hours, minutes, seconds = (int(part or 0) for part in clock.group(1, 2, 3))
        fits = minutes < 60 and seconds < 60 and (not clock[5] or 1 <= hours <= 12)
        if clock[5]:
            hours = hours % 12 + 12 * (clock[5] == "p")
        ticks = ((hours * 60 + minutes) * 60 + seconds) * SECOND
        if fits and ticks <= DAY:
            return ticks + round(float((clock[4] or "0").replace(",", ".")) * SECOND)
    raise ValueError(f"'{text(cell)}' is not a time of day; write it as 06:00 or 14:30")


def weekdays(cell: Any, languages: Sequence[str] = tuple(WEEKDAYS)) -> tuple[int, ...]:
    """The days that a cell such as `Mon-Fri` names. Monday is 0."""
    return days_of(text(cell), languages)


def is_blank(cell: Any) -> bool:
    """Empty, or a program's word for that."""
    return text(cell).casefold() in _NOTHING


def is_clock_time(cell: Any) -> bool:
    """Whether a cell holds a time of day."""
    if isinstance(cell, time | timedelta):
        return True
    found = _CLOCK.fullmatch(text(cell).casefold())
    return bool(found and (":" in found[0] or found[5]))


def is_amount(cell: Any) -> bool:
    """Whether it is a number, perhaps of pieces, per cent or time."""
    try:
        duration(_PIECES.sub("", text(cell)).strip("%-"), "min", ".!")
    except ValueError as error:
        return "limit" in str(error) or "smallest" in str(error)
    return bool(re.match(r"[-+.,]?\d", text(cell)))


def flag(cell: Any) -> bool | None:
    """A yes or a no, in any language of the vocabulary. None for anything else."""
    written = text(cell)
    if written in _TICKS:
        return _TICKS[written]
    word = "" if re.search(r"\d\W|\W\d", written) else plain(written)
    return True if word in CELL_WORDS["yes"] else False if word in CELL_WORDS["no"] else None


def yes_or_no(cell: Any) -> bool:
    """A flag that has to be one."""
    if (found := flag(cell)) is None:
        raise ValueError(f"'{text(cell)}' is not one of: yes, no")
    return found


def may_be_afternoon(start: int, end: int, written_end: Any) -> bool:
    """Whether a spell such as 7:00 to 3:30 likelier ends in the afternoon than at night."""
    says_so = re.search(r"(?i)[ap]\.?m", text(written_end))
    return 0 < end < start < 13 * HOUR and end + 12 * HOUR > start and not says_so


def choice(cell: Any, meanings: dict[str, str]) -> str:
    """Which of the `meanings`, each with its synonyms, a cell has."""
    word = re.sub(r"[\s_-]", "", text(cell).casefold())
    for meaning, synonyms in meanings.items():
        if word in (meaning.replace("-", ""), *synonyms.split()):
            return meaning
    raise ValueError(f"'{text(cell)}' is not one of: {', '.join(meanings)}")
