"""Pins: a job waits for the time that its pin gives. So does work that a replan has frozen."""

from fmsim.floor.jobs import Job
from fmsim.floor.rules.rule import FloorRule
from fmsim.floor.stations import Station


class OnFloor(FloorRule):
    def ready_at(self, machine: Station, load: list[Job], now: int, is_unprepared: bool) -> int:
        return max(job.not_before for job in load)
