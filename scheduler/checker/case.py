"""A schedule as the rules look at it."""

from collections import defaultdict
from typing import NamedTuple

from scheduler.hours import Timetable
from scheduler.model import Alternative, LotKey, OperationKey, Placement, Progress, Schedule


class Violation(NamedTuple):
    rule: str
    message: str


class Case:
    """`loads` gives each machine's planned work in turn. Only an oven's loads hold several."""

    def __init__(self, schedule: Schedule) -> None:
        self.schedule, self.shop = schedule, schedule.shop
        self.progress = schedule.progress or Progress(self.shop.clock.start)
        self.when, self.span = self.shop.clock.when, self.shop.clock.span
        self.hours = Timetable(self.shop)
        started, known = self.progress.started, self.shop.operations
        self.planned = sorted(
            (
                p
                for key, p in schedule.placement.items()
                if key in known and key not in started and p.machine in self.shop.machine
            ),
            key=lambda p: (p.start, p.end),
        )
        self.lots: dict[LotKey, list[Placement]] = defaultdict(list)
        self.loads: dict[str, list[list[Placement]]] = defaultdict(list)
        for p in self.planned:
            self.lots[p.order, p.lot].append(p)
            loads = self.loads[p.machine]
            is_mate = p.machine in self.shop.ovens and loads and loads[-1][0][4:] == p[4:]
            if is_mate and (p.end > p.start or p.key in schedule.sequences.shared):
                loads[-1].append(p)
            else:
                loads.append([p])
        self._firsts = {loads[0][0].key for loads in self.loads.values()}
        # When the changeover for an operation must begin at the latest, if setters do it.
        self.setters_from: dict[OperationKey, int] = {}

    def work(self, p: Placement, way: Alternative) -> int:
        return self.schedule.work[p.key].work(way, p.key in self._firsts)

    def setup(self, p: Placement, way: Alternative) -> int:
        return self.work(p, way) - self.schedule.work[p.key].run(way)

    def family(self, p: Placement) -> str | None:
        way = self.schedule.way(p)
        return self.shop.operations[p.key].part.family(way) if way else None
