"""Load against capacity, period by period: what there is, what is planned, and what is asked."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from itertools import pairwise
from typing import Literal, NamedTuple

from fmsim.analysis.duties import Duties
from scheduler.hours import Timetable, WorkingHours
from scheduler.latest import latest_starts
from scheduler.model import DAY, Clock, InputError, Placement, Schedule

Period = Literal["day", "week"]
MOST_PERIODS = 1000


class PeriodLoad(NamedTuple):
    """Times are working time. `needed` has each operation as late as its due time allows."""

    name: str
    start: int
    available: int
    planned: int
    needed: int

    @property
    def is_overloaded(self) -> bool:
        return self.needed > self.available

    @property
    def share(self) -> float | None:
        """What the due times ask for, out of what there is."""
        return self.needed / self.available if self.available else None


def _edges(clock: Clock, since: int, until: int, by: Period) -> list[int]:
    """Midnights, or those of Mondays, on the shop's wall clock."""
    days = 7 if by == "week" else 1
    count = (until - since) // (days * DAY) + 3
    if count > MOST_PERIODS:
        raise InputError(f"the plan is longer than {MOST_PERIODS:,} {by}s, so no load is shown")
    if clock.dated:
        day = clock.moment(since).date()
        first = datetime.combine(day - timedelta(day.weekday() % days), time())
        edges = [clock.instant(first + timedelta(days * n)) for n in range(count)]
    else:
        edges = [(since // (days * DAY) + n) * days * DAY for n in range(count)]
    return edges[: bisect_right(edges, max(since, until - 1)) + 1]


def period_name(clock: Clock, start: int) -> str:
    return clock.when(start)[:10] if clock.dated else clock.when(start)


def period_loads(schedule: Schedule, by: Period = "week") -> list[PeriodLoad]:
    """For each machine group, lone machine and skill. A supplier with no limit has none."""
    return list(_Loads(schedule, by).rows())


class _Loads:
    def __init__(self, schedule: Schedule, by: Period) -> None:
        self._schedule, self._shop, shop = schedule, schedule.shop, schedule.shop
        self._now = schedule.progress.at if schedule.progress else shop.clock.start
        self._hours, self._duties = Timetable(shop), Duties(schedule)
        self._latest = latest_starts(schedule)
        wanted = [(p, self._as_due(p)) for p in schedule.operations if p.end > self._now]
        until = max([schedule.end, *(span[1] for _, span in wanted)])
        self._edges = _edges(shop.clock, self._now, until, by)
        # By whether it is a person, and name: the time planned and needed in each period.
        self._times: dict[tuple[bool, str], list[list[float]]] = defaultdict(
            lambda: [[0.0, 0.0] for _ in self._edges]
        )
        for p, span in wanted:
            self._add(p, span)

    def _as_due(self, p: Placement) -> tuple[int, int]:
        """Work that nothing is due for stays where it is planned."""
        way = self._schedule.way(p)
        if way is None or p.key not in self._latest:
            return max(p.start, self._now), p.end
        start, work = self._latest[p.key], self._schedule.work[p.key].work(way)
        return start, self._hours.of_run(way).finish(start, work)

    def _add(self, p: Placement, due: tuple[int, int]) -> None:
        if p.machine not in self._shop.machine:
            return
        way, now = self._schedule.way(p), self._now
        hours = self._hours.of_run(way) if way else self._hours[p.machine]
        shares = self._spread(hours, *due)
        whole = sum(ticks for _, ticks in shares) or 1

        def add(
            key: tuple[bool, str], hours: WorkingHours, span: tuple[int, int], n: float
        ) -> None:
            for period, ticks in self._spread(hours, max(now, span[0]), span[1]):
                self._times[key][period][0] += n * ticks
                for other, share in shares:
                    self._times[key][other][1] += n * ticks * share / whole

        if p.key not in self._schedule.sequences.shared:
            add((False, p.machine), hours, (p.start, p.end), 1)
            if change := self._duties.causes.changeover(p):
                add((False, p.machine), self._hours[p.machine], change, 1)
            for duty in self._duties.of(p) if self._shop.resources else ():
                own = self._hours.joint(p.machine, (duty.resource,))
                add((True, duty.resource), own, (duty.start, duty.end), duty.units)

    def _spread(self, hours: WorkingHours, start: int, end: int) -> list[tuple[int, int]]:
        """Its working time by period. What should have been done already counts in the first."""
        edges = self._edges
        first, last = (max(0, bisect_right(edges, t) - 1) for t in (start, max(start, end - 1)))
        cuts = [start, *edges[first + 1 : last + 1], end]
        return [(first + n, hours.worked(a, b)) for n, (a, b) in enumerate(pairwise(cuts))]

    def _pools(self) -> dict[str, list[tuple[tuple[bool, str], WorkingHours, int]]]:
        """A skill is as loaded as all who have it are together, with whatever work."""
        shop, pools = self._shop, defaultdict(list)
        for m in shop.machines:
            if m.capacity:
                pools[m.group or m.name].append(((False, m.name), self._hours[m.name], m.capacity))
        groups = set(pools)
        for r in (r for r in shop.resources if r.held == "step"):
            for skill in r.skills or (r.name,):
                member = (True, r.name), WorkingHours(shop, None, [r.name]), r.count
                pools[f"skill {skill}" if skill in groups else skill].append(member)
        return pools

    def rows(self) -> Iterator[PeriodLoad]:
        for name, members in self._pools().items():
            for period, (start, end) in enumerate(pairwise(self._edges)):
                there = sum(n * hours.worked(max(start, self._now), end) for _, hours, n in members)
                times = zip(*(self._times[key][period] for key, _, _ in members), strict=True)
                planned, needed = (round(sum(own)) for own in times)
                yield PeriodLoad(name, start, there, planned, needed)
