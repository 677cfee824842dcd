"""A Gantt chart as the browser's scripts take it. `scripts/gantt/types.js` describes the form."""

from itertools import pairwise
from typing import Any

from fmsim.analysis.causes import Span
from fmsim.analysis.duties import Duties
from fmsim.reports.gantt import COLOURS, HALF, Bar, Gantt
from scheduler.hours import WorkingHours
from scheduler.model import MINUTE, Clock

Json = dict[str, Any]
# A browser stays quick up to here. The exports have no such limit.
MOST_OPERATIONS = 20_000


def chart_time(clock: Clock, tick: int) -> float:
    """A place on a chart's time axis: milliseconds on the wall clock, or the shop's number."""
    if not clock.dated:
        return clock.number(tick)
    offset = clock.moment(tick).utcoffset() if clock.timezone else None
    return tick + round(offset.total_seconds() * MINUTE / 60) if offset else tick


def chart_json(chart: Gantt) -> Json:
    return _Chart(chart).json()


class _Chart:
    def __init__(self, chart: Gantt) -> None:
        self._chart, self._schedule, self._shop = chart, chart.schedule, chart.schedule.shop
        self._duties = Duties(chart.schedule) if self._shop.resources else None
        # Most instants come several times, as one job ends where the next begins.
        self._times: dict[int, float] = {}

    def _time(self, tick: int) -> float:
        if tick not in self._times:
            self._times[tick] = chart_time(self._shop.clock, tick)
        return self._times[tick]

    def _span(self, span: Span | None) -> list[float] | None:
        return list(map(self._time, span)) if span and span[1] > span[0] else None

    def _spans(self, spans: list[Span]) -> list[list[float]]:
        return list(filter(None, map(self._span, spans)))

    def json(self) -> Json:
        chart, schedule, shop, time = self._chart, self._schedule, self._shop, self._time
        trips = (
            {"vehicle": t.vehicle, "order": t.order, "lot": t.lot, "step": t.step}
            | {"from": t.origin, "to": t.destination, "at": [time(t.start), time(t.end)]}
            for t in schedule.trips[:MOST_OPERATIONS]
        )
        machines = (
            {"name": name, "closed": self._spans(chart.closed.get(name, []))}
            | {"downtime": self._spans(chart.downtime[name])}
            for name in chart.rows
        )
        people = (
            {"name": one.name, "closed": self._spans(self._away(one.name)), "downtime": []}
            for one in shop.resources
            if one.held == "step"
        )
        return {
            "dated": shop.clock.dated,
            "range": [time(chart.start), time(chart.end)],
            "now": schedule.progress and time(schedule.progress.at),
            "colours": COLOURS,
            "machines": list(machines),
            "people": list(people),
            "vehicles": shop.vehicles,
            "loads": [[y, self._span(at), half] for y, half, at in chart.loads if self._span(at)],
            "due": [[o.name, time(o.due)] for o in shop.orders if o.due is not None],
            "bars": list(map(self._bar, chart.bars[:MOST_OPERATIONS])),
            "trips": list(trips),
            "shut": self._spans(chart.shut) if shop.clock.dated else [],
        }

    def _away(self, name: str) -> list[Span]:
        first, last = self._chart.start, self._chart.end
        if not self._chart.closed:
            return []
        spells = WorkingHours(self._shop, None, [name]).spells(first, last)
        edges = [(first, first), *spells, (last, last)]
        return [(before[1], after[0]) for before, after in pairwise(edges)]

    def _bar(self, bar: Bar) -> Json:
        p, schedule, time = bar.placement, self._schedule, self._time
        operation, past = schedule.work.get(p.key), schedule.progress
        # Work that stopped part-way has a bar for each go, and each has its own people.
        since = bar.changeover[0] if bar.changeover else p.start
        duties = [
            d
            for d in (self._duties.of(p) if self._duties else ())
            if since < d.end and d.start < p.end
        ]
        if_any = {
            "late": bar.is_late,
            "critical": bar.is_critical,
            "started": bar.has_started and ((past and past.basis.get(p.key)) or "reported"),
            "pinned": bar.is_pinned,
            "part": operation and operation.part.name,
            "pieces": operation and operation.pieces,
            "who": self._duties and ", ".join(schedule.people(p)),
            "duties": [[duty.resource, time(duty.start), time(duty.end)] for duty in duties],
            "reliefs": [[time(instant), names] for instant, names in bar.reliefs],
            "wait": self._span((p.end, bar.done)),
            "blocked": self._span((p.end, bar.leaves)),
            "half": bar.half != HALF and round(bar.half, 4),
            "setup": self._span((p.start, bar.setup_end)),
            "changeover": self._span(bar.changeover),
            "was": bar.was and f"{bar.was.machine}, {self._shop.clock.when(bar.was.start)}",
        }
        where = {"order": p.order, "lot": p.lot, "step": p.step, "machine": p.machine}
        look = {"colour": bar.colour, "y": round(bar.y, 4), "at": [time(p.start), time(p.end)]}
        return where | look | {key: value for key, value in if_any.items() if value}
