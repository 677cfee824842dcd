"""When a machine and its people work, for the rule checker, the simulation and the reports.

The search has its own calendar code, so that agreement with it means something.
"""

from bisect import bisect_right
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from datetime import datetime, time, timedelta
from functools import lru_cache
from itertools import accumulate, pairwise
from operator import itemgetter

from scheduler.model import DAY, Alternative, Clock, Shift, Shop
from scheduler.model.limits import MAX_DURATION

FOREVER = 2**62
# Where a calendar has ended, it opens again in a year that no plan reaches.
NEVER_AGAIN = 130_000 * DAY
_PAGE = 28 * DAY
# Past its last date, a calendar that has not shown something for this long never will.
_PATIENCE = 60 * _PAGE
_EPOCH_DAY = datetime(1970, 1, 1).toordinal()

Spell = tuple[int, int]
_END = itemgetter(1)


class WorkingHours:
    """The shifts that a machine and some resources share, less their downtime and absences.

    They are worked out as far as they are asked for.
    """

    def __init__(self, shop: Shop, machine: str | None, resources: Collection[str] = ()) -> None:
        names = shop.machine[machine].names if machine else ()
        calendars = {shop.resource[name].calendar for name in resources}
        calendars.add(shop.machine[machine].calendar if machine else None)
        self._shifts = tuple(
            tuple(shift for shift in shop.shifts if shift.calendar == calendar)
            for calendar in sorted(filter(None, calendars))
        )
        self._pages = _shared_calendar(shop.clock.timezone, self._shifts)
        down = merged(
            (d.start, d.end) for d in shop.downtime if d.machine in names or d.resource in resources
        )
        days = (max(s.first_day or 0, s.last_day or 0) for rows in self._shifts for s in rows)
        self._last_date = max([(max(days, default=0) - _EPOCH_DAY) * DAY, *(d[1] for d in down)])
        edges = [-FOREVER, *(edge for spell in down for edge in spell), FOREVER]
        self._up = list(zip(edges[::2], edges[1::2], strict=True))
        self._open_pages: dict[int, tuple[list[int], list[int]]] = {}

    def spells(self, since: int, until: int = FOREVER) -> Iterator[Spell]:
        """The working spells within [since, until). One may end where the next begins."""
        for up, down in _within(self._up, since, until):
            if not self._shifts:
                yield up, down
                continue
            last_open = max(up, self._last_date)
            for number in range(up // _PAGE, (down - 1) // _PAGE + 1):
                if page := self._pages[number] if number * _PAGE < NEVER_AGAIN else None:
                    last_open = max(last_open, page[-1][1])
                    yield from _within(page, up, down)
                elif number * _PAGE > min(last_open + _PATIENCE, NEVER_AGAIN - 1):
                    yield from _within([(NEVER_AGAIN, FOREVER)], up, down)
                    break

    def next_spell(self, since: int) -> Spell:
        """The first of `spells(since)`."""
        number = since // _PAGE
        opens, closes = self._open_page(number)
        index = bisect_right(closes, since)
        # A spell that reaches the end of the page may go on beyond it.
        if index < len(closes) and closes[index] < (number + 1) * _PAGE:
            return max(since, opens[index]), closes[index]
        return next(self.spells(since))

    def whole_spell(self, since: int, work: int) -> int:
        """The first instant from `since` on at which `work` can be done with no pause."""
        first = last = -FOREVER
        for start, end in self.spells(since):
            first, last = first if start == last else start, end
            if last - first >= work:
                return first
            if first > max(since, self._last_date) + _PATIENCE:
                break
        return max(since, NEVER_AGAIN)

    def closes(self, instant: int, limit: int) -> int:
        """When the spell that a working instant lies in ends, or `limit` if that is sooner."""
        for start, end in self.spells(instant, limit):
            if start > instant:
                break
            instant = end
        return instant

    def next_opening(self, instant: int) -> int:
        """The first instant after this one at which a spell may begin, or FOREVER."""
        opens, _ = self._open_page(instant // _PAGE)
        if (index := bisect_right(opens, instant)) < len(opens):
            return opens[index]
        return next((start for start, _ in self.spells(instant) if start > instant), FOREVER)

    def next_open(self, instant: int) -> int:
        """The first working instant at or after `instant`."""
        return self.finish(instant, 0)

    def worked(self, since: int, until: int) -> int:
        return sum(end - start for start, end in self.spells(since, until))

    def finish(self, since: int, work: int) -> int:
        """When `work` is done, if it may begin at `since`."""
        # A simulation asks this all the time, and nearly always about the next few spells.
        opens, closes = self._open_page(since // _PAGE)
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
        if not (edges := self._open_pages.get(number)):
            spells = list(self.spells(number * _PAGE, (number + 1) * _PAGE))
            edges = self._open_pages[number] = [s[0] for s in spells], [s[1] for s in spells]
        return edges


class _MannedHours(WorkingHours):
    """The hours in which a machine works and, for each need, enough people who can meet it do."""

    def __init__(self, shop: Shop, machine: str, able: Iterable[tuple[str, ...]]) -> None:
        super().__init__(shop, machine)
        needs = Counter(names for names in able if shop.part_time.intersection(names))
        self._needs = [
            (units, [(WorkingHours(shop, None, [n]), shop.resource[n].count) for n in names])
            for names, units in needs.items()
        ]
        dates = (hours._last_date for _, people in self._needs for hours, _ in people)
        self._last_change = max([self._last_date, *dates])

    def spells(self, since: int, until: int = FOREVER) -> Iterator[Spell]:
        last_open = max(since, self._last_change)
        while since < min(until, NEVER_AGAIN, last_open + _PATIENCE):
            stop = min(until, (since // _PAGE + 1) * _PAGE)
            page = list(super().spells(since, stop))
            for units, people in self._needs:
                manned = _enough(units, people, since, stop)
                page = [spell for a, b in page for spell in _within(manned, a, b)]
            yield from page
            since, last_open = stop, max([last_open, *(end for _, end in page)])
        yield from _within([(NEVER_AGAIN, FOREVER)], since, until)


def _enough(
    units: int, people: list[tuple[WorkingHours, int]], since: int, until: int
) -> list[Spell]:
    """When at least so many are at work."""
    changes: Counter[int] = Counter()
    for hours, count in people:
        for start, end in hours.spells(since, until):
            changes.update({start: count, end: -count})
    edges = sorted(changes)
    present = accumulate(changes[edge] for edge in edges)
    return merged(spell for spell, n in zip(pairwise(edges), present, strict=False) if n >= units)


class Timetable(dict[str, WorkingHours]):
    """Each machine's hours, and those that it shares with a crew."""

    def __init__(self, shop: Shop) -> None:
        self.shop = shop
        self._joint: dict[tuple[str, tuple[str, ...]], WorkingHours] = {}
        self._manned: dict[object, WorkingHours] = {}

    def __missing__(self, machine: str) -> WorkingHours:
        hours = self[machine] = WorkingHours(self.shop, machine)
        return hours

    def joint(self, machine: str, resources: tuple[str, ...]) -> WorkingHours:
        if (machine, resources) not in self._joint:
            people = self.shop.part_time.intersection(resources)
            hours = WorkingHours(self.shop, machine, people) if people else self[machine]
            self._joint[machine, resources] = hours
        return self._joint[machine, resources]

    def _of(self, way: Alternative, runners: bool, setters: bool) -> WorkingHours:
        """Work that is handed over could go on whenever there is someone, if they were free."""
        if not (way.handover and way.able):
            return self.joint(way.machine, way.needs * runners + way.setup_needs * setters)
        # One person may both set it up and run it.
        needs = Counter(way.able.needs * runners) | Counter(way.able.setup_needs * setters)
        able = tuple(needs.elements())
        if (way.machine, able) not in self._manned:
            self._manned[way.machine, able] = _MannedHours(self.shop, way.machine, able)
        return self._manned[way.machine, able]

    def of_run(self, way: Alternative) -> WorkingHours:
        return self._of(way, True, False) if way.handover else self.joint(way.machine, way.needs)

    def of_changeover(self, way: Alternative) -> WorkingHours:
        return self._of(way, False, True)

    def of_start(self, way: Alternative, setup: int) -> WorkingHours:
        """The hours in which an operation with so much setup can begin."""
        return self._of(way, True, setup > 0)

    def of_feeding(self, way: Alternative) -> WorkingHours:
        """Those by which batches must come in time. An open crew is picked only after that."""
        return self[way.machine] if way.able else self.of_run(way)

    def of_head_start(self, way: Alternative) -> WorkingHours:
        """Those in which a changeover that the old plan began is counted."""
        return self[way.machine] if way.able else self.of_changeover(way)

    def after(self, way: Alternative, start: int, setup: int, work: int) -> int:
        """When an operation has had `work` of its time, of which the first part is `setup`."""
        if not (setup and way.setup_needs):
            return self.of_run(way).finish(start, work)
        set_up = self.of_start(way, setup).finish(start, min(setup, work))
        return self.of_run(way).finish(set_up, work - setup) if work > setup else set_up

    def unbroken_start(self, way: Alternative, since: int, setup: int, work: int) -> int:
        """The first instant from `since` on at which an operation would run with no pause."""
        start = since
        while True:
            fits = self.of_run(way).whole_spell(start, work)
            start = self.of_start(way, setup).whole_spell(fits, setup) if setup else fits
            if start == fits or start >= NEVER_AGAIN:
                return start
            if start > since + _PATIENCE:
                return NEVER_AGAIN


class _Calendar(dict[int, list[Spell]]):
    """The spells that some calendars share, in pages of four weeks."""

    def __init__(self, timezone: str | None, calendars: tuple[tuple[Shift, ...], ...]) -> None:
        self._clock, self._calendars = Clock(timezone=timezone), calendars

    def __missing__(self, number: int) -> list[Spell]:
        shared = [(number * _PAGE, (number + 1) * _PAGE)]
        for shifts in self._calendars:
            own = self._spells(shifts, number * _PAGE)
            shared = [spell for since, until in shared for spell in _within(own, since, until)]
        self[number] = shared
        return shared

    def _spells(self, shifts: tuple[Shift, ...], since: int) -> list[Spell]:
        clock = self._clock
        first = datetime.combine(clock.moment(since).date(), time())
        spells = [
            (
                clock.instant(day + timedelta(milliseconds=shift.start)),
                clock.instant(day + timedelta(shift.end <= shift.start, milliseconds=shift.end)),
            )
            for day in (first + timedelta(days) for days in range(-1, _PAGE // DAY + 2))
            for shift in shifts
            if day.weekday() in shift.days and _holds(shift, day.toordinal())
        ]
        return merged(spells)


def _holds(shift: Shift, day: int) -> bool:
    days_in = day - (shift.first_day or day)
    return days_in >= 0 and day <= (shift.last_day or day) and not days_in // 7 % shift.every_weeks


# Machines on one calendar share its pages.
_shared_calendar = lru_cache(maxsize=256)(_Calendar)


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
    for index in range(bisect_right(spells, since, key=_END), len(spells)):
        start, end = max(since, spells[index][0]), min(until, spells[index][1])
        if start >= end:
            return
        yield start, end
