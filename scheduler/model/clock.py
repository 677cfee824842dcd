"""Ticks, and how they map to the planner's numbers and dates.

A tick is a millisecond. An undated shop counts instants from 0. A dated shop counts them from
1970-01-01 00:00 UTC, and with no time zone its wall clock is taken as UTC, which never changes.
"""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from functools import cache
from zoneinfo import ZoneInfo

from scheduler.model.problems import InputError

SECOND = 1000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
UNITS = {"s": SECOND, "min": MINUTE, "h": HOUR, "d": DAY}

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_TICK = timedelta(milliseconds=1)


@cache
def zone_named(name: str) -> ZoneInfo:
    """Some computers have each zone again under posix/ and right/, and others do not."""
    try:
        return ZoneInfo(name.removeprefix("posix/").removeprefix("right/"))
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"the time zone '{name}' is not known on this computer; upgrade the package tzdata"
        ) from None


@dataclass(frozen=True)
class Clock:
    """When a plan starts, and how its times are written."""

    dated: bool = False
    start: int = 0
    timezone: str | None = None
    unit: str = "min"

    @property
    def zone(self) -> tzinfo:
        return zone_named(self.timezone) if self.timezone else UTC

    def instant(self, moment: datetime) -> int:
        """The tick of a moment. One without an offset is read on the shop's wall clock."""
        if moment.tzinfo is None:
            moment = moment.replace(tzinfo=self.zone)
        return (moment - _EPOCH) // _TICK

    def moment(self, instant: int) -> datetime:
        """The wall-clock time of a tick, with an offset only if the shop has a time zone."""
        moment = (_EPOCH + instant * _TICK).astimezone(self.zone)
        if not self.timezone:
            return moment.replace(tzinfo=None)
        # Python compares and subtracts by the wall clock where two times share their zone object.
        offset, first = moment.utcoffset(), (_EPOCH + self.start * _TICK).astimezone(self.zone)
        is_as_at_start = offset == first.utcoffset()
        return moment if is_as_at_start else moment.replace(tzinfo=_twin(self.timezone, offset))

    def ticks(self, number: float) -> int:
        """A bare number in the shop's unit, as ticks."""
        return round(number * UNITS[self.unit])

    def number(self, ticks: float) -> float:
        """A duration in the shop's unit: an int where it is whole, and exact to the tick."""
        number = round(ticks / UNITS[self.unit], 9)
        return int(number) if number == int(number) else number

    def stamp(self, instant: int) -> float | str:
        """An instant for programs: a number in an undated shop, else ISO 8601."""
        if not self.dated:
            return self.number(instant)
        precision = "milliseconds" if instant % SECOND else "seconds"
        return self.moment(instant).isoformat(timespec=precision)

    def when(self, instant: int) -> str:
        """An instant for people."""
        if not self.dated:
            return _short(self.number(instant))
        seconds = ":%S" if instant % MINUTE >= SECOND else ""
        return self.moment(instant).strftime(f"%Y-%m-%d %H:%M{seconds}")

    def span(self, ticks: float) -> str:
        """A duration for people: a number in an undated shop, else such as `26 h 5 min`."""
        if not self.dated:
            return _short(self.number(ticks))
        sign = "-" if ticks < 0 else ""
        if 0 < abs(ticks) < MINUTE:
            return f"{_short(ticks / SECOND)} s"
        hours, minutes = divmod(round(abs(ticks) / MINUTE), 60)
        if not hours:
            return f"{sign}{minutes} min"
        return f"{sign}{hours:,} h {minutes} min" if minutes else f"{sign}{hours:,} h"


def _short(number: float) -> str:
    return f"{number:.3f}".rstrip("0").rstrip(".")


@cache
def _twin(name: str, offset: timedelta | None) -> ZoneInfo:
    """The same zone as an object of its own, one for each of its offsets."""
    return ZoneInfo.no_cache(name)
