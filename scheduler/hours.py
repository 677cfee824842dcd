"""When a machine works, for the rule checker, the simulation and the reports.

The search has its own calendar code, so that agreement with it means something.
"""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from datetime import datetime, time, timedelta
from functools import lru_cache

from scheduler.model import DAY, Clock, Shift, Shop
from scheduler.model.limits import MAX_DURATION

FOREVER = 2**62
_PAGE = 28 * DAY

Spell = tuple[int, int]


class WorkingHours:
    """One machine's shifts less its downtime, worked out as far as they are asked for."""

    def __init__(self, shop: Shop, machine: str) -> None:
        record = shop.machine[machine]
        self._shifts = tuple(shift for shift in shop.shifts if shift.calendar == record.calendar)
        self._pages = _shared_calendar(shop.clock.timezone, self._shifts)
        down = merged((d.start, d.end) for d in shop.downtime if d.machine in record.names)
        edges = [-FOREVER, *(edge for spell in down for edge in spell), FOREVER]
        self._up = list(zip(edges[::2], edges[1::2], strict=True))
        self._open_pages: dict[int, tuple[list[int], list[int]]] = {}

    def spells(self, since: int, until: int = FOREVER) -> Iterator[Spell]:
        """The working spells within [since, until). One may end where the next begins."""
        for up, down in _within(self._up, since, until):
            if not self._shifts:
                yield up, down
                continue
            for number in range(up // _PAGE, (down - 1) // _PAGE + 1):
                yield from _within(self._pages[number], up, down)

    def next_open(self, instant: int) -> int:
        """The first working instant at or after `instant`."""
        return self.finish(instant, 0)

    def worked(self, since: int, until: int) -> int:
        return sum(end - start for start, end in self.spells(since, until))

    def finish(self, since: int, work: int) -> int:
        """When `work` is done, if it may begin at `since`."""
        # A simulation asks this all the time, and nearly always about the next few spells.
        opens, closes = self._open_pages.get(since // _PAGE) or self._open_page(since // _PAGE)
        for index in range(bisect_right(closes, since), len(closes)):
            if opens[index] > since:
                since = opens[index]
            if since + work <= closes[index]:
                return since + work
            work -= closes[index] - since
            since = closes[index]
        spells = self.spells(since)
        start, end = next(spells)
        while work > end - start:
            work -= end - start
            start, end = next(spells)
        return start + work

    def latest_start(self, until: int, work: int) -> int:
        """When `work` must begin to be done by `until`."""
        span = max(DAY, work)
        while self.worked(until - span, until) < max(1, work) and span < MAX_DURATION:
            span *= 4
        for start, end in reversed(list(self.spells(until - span, until))):
            if work <= end - start:
                return end - work
            work -= end - start
        return until - span

    def _open_page(self, number: int) -> tuple[list[int], list[int]]:
        spells = list(self.spells(number * _PAGE, (number + 1) * _PAGE))
        edges = self._open_pages[number] = [s[0] for s in spells], [s[1] for s in spells]
        return edges


class _Calendar(dict[int, list[Spell]]):
    """Shifts as spells, in pages of four weeks."""

    def __init__(self, timezone: str | None, shifts: tuple[Shift, ...]) -> None:
        self._clock, self._shifts = Clock(timezone=timezone), shifts

    def __missing__(self, number: int) -> list[Spell]:
        since, clock = number * _PAGE, self._clock
        first = datetime.combine(clock.moment(since).date(), time())
        spells = [
            (
                clock.instant(day + timedelta(milliseconds=shift.start)),
                clock.instant(day + timedelta(shift.end <= shift.start, milliseconds=shift.end)),
            )
            for day in (first + timedelta(days) for days in range(-1, _PAGE // DAY + 2))
            for shift in self._shifts
            if day.weekday() in shift.days
        ]
        self[number] = list(_within(merged(spells), since, since + _PAGE))
        return self[number]


# Machines on one calendar share its pages.
_shared_calendar = lru_cache(maxsize=64)(_Calendar)


def merged(spells: Iterable[Spell]) -> list[Spell]:
    """The same time, in order, with overlapping and touching spells joined."""
    joined: list[Spell] = []
    for start, end in sorted(spells):
        if joined and start <= joined[-1][1]:
            joined[-1] = (joined[-1][0], max(end, joined[-1][1]))
        elif start < end:
            joined.append((start, end))
    return joined


def _within(spells: list[Spell], since: int, until: int) -> Iterator[Spell]:
    for index in range(bisect_right(spells, since, key=lambda spell: spell[1]), len(spells)):
        start, end = max(since, spells[index][0]), min(until, spells[index][1])
        if start >= end:
            return
        yield start, end
