"""Waits: a lot rests after its step, and the machine is free meanwhile."""

from fmsim.floor.jobs import Job
from fmsim.floor.rules.rule import FloorRule
from fmsim.floor.stations import Station, Work


class OnFloor(FloorRule):
    def end(self, machine: Station, work: Work, job: Job) -> int:
        return job.alternative.wait
