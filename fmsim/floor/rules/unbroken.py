"""Unbroken work: a job waits for a working spell in which it would not have to pause."""

from fmsim.floor.jobs import Job
from fmsim.floor.rules.rule import FloorRule
from fmsim.floor.stations import Station


class OnFloor(FloorRule):
    def ready_at(self, machine: Station, load: list[Job], now: int, is_unprepared: bool) -> int:
        # Its people are only picked if they have the time for it.
        if load[0].is_unstaffed or not any(job.alternative.unbroken for job in load):
            return now
        first, work = load[0], max(job.work for job in load)
        return self.floor.hours.planned.unbroken_start(first.alternative, now, first.setup, work)
