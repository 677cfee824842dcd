"""Who holds an operation, from when until when."""

from collections.abc import Container, Iterator
from typing import NamedTuple

from fmsim.analysis.causes import Causes
from scheduler.model import OperationKey, Placement, Schedule


class Duty(NamedTuple):
    """One stretch for which a resource has an operation. A setter has it for the setup alone."""

    resource: str
    start: int
    end: int
    units: float
    runs: bool
    changes_over: bool


class Duties:
    def __init__(self, schedule: Schedule) -> None:
        self._schedule, self._shop, self.causes = schedule, schedule.shop, Causes(schedule)

    def of(self, p: Placement) -> list[Duty]:
        """By their start. Stretches of one person that touch are one."""
        if p.machine not in self._shop.machine:
            return []
        found = self._in_relays(p) if self._schedule.mannings(p) else self._throughout(p)
        joined: list[Duty] = []
        for duty in sorted(found, key=lambda duty: duty.start):
            same = (n for n, d in enumerate(joined) if d.resource == duty.resource)
            index = next((n for n in same if joined[n].end >= duty.start), None)
            if index is None:
                joined += [duty] * (duty.runs or duty.end > duty.start)
                continue
            other = joined[index]
            runner = duty if duty.runs else other
            ends = other.start, max(other.end, duty.end)
            joined[index] = Duty(
                duty.resource, *ends, runner.units, runner.runs, other.changes_over
            )
        return joined

    def _throughout(self, p: Placement) -> Iterator[Duty]:
        for name, units, sets_up, runs in self._shop.demands(self._schedule.crew(p)):
            change = self.causes.changeover(p) if sets_up else None
            end = p.end if runs else self.causes.setup_end(p)
            yield Duty(name, change[0] if change else p.start, end, units, runs, bool(change))

    def _in_relays(self, p: Placement) -> Iterator[Duty]:
        way = self._schedule.way(p)
        setup = way.setup if way else 0
        for start, end, crew in self._schedule.mannings(p):
            is_change = bool(way and way.needs and not crew.needs) or (
                end <= p.start and p.key not in self._rests
            )
            set_up = end if is_change else min(end, start + setup)
            setup -= (set_up - start) * (not is_change)
            for name, units, _, runs in self._shop.demands(crew):
                yield Duty(name, start, end if runs else set_up, units, runs, is_change)

    @property
    def _rests(self) -> Container[OperationKey]:
        return self._schedule.progress.rests if self._schedule.progress else ()
