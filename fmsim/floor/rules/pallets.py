"""Pallets: a lot waits for one before its first step, and holds it until its last ends."""

from fmsim.floor.jobs import Job
from fmsim.floor.rules import units
from fmsim.floor.rules.rule import FloorRule
from fmsim.floor.stations import Station, Work
from scheduler.hours import FOREVER
from scheduler.model import Demand


class OnFloor(FloorRule):
    def _wanted(self, job: Job) -> list[Demand]:
        """Only a lot's first job lists pallets among its needs."""
        return [Demand(n, 1, False, True) for n in job.needs if self.floor.pools[n].is_for_lots]

    def ready_at(self, machine: Station, load: list[Job], now: int, is_unprepared: bool) -> int:
        pallets = [pallet for job in load for pallet in self._wanted(job)]
        return now if units.are_there(self.floor, machine, load, pallets) else FOREVER

    def start(self, machine: Station, work: Work) -> None:
        for job in work.jobs:
            units.take(self.floor, job, self._wanted(job))
