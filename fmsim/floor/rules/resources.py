"""Resources: a job waits for its turn at each, and holds a unit while it runs."""

from fmsim.floor.jobs import Job
from fmsim.floor.rules import units
from fmsim.floor.rules.rule import FloorRule
from fmsim.floor.stations import Station, Work
from scheduler.hours import FOREVER


class OnFloor(FloorRule):
    def abandon(self, job: Job) -> None:
        units.release(self.floor, job)

    def ready_at(self, machine: Station, load: list[Job], now: int, is_unprepared: bool) -> int:
        floor, job = self.floor, load[0]
        if not job.has_own_hours:
            return now
        needs_setters = job.setup > 0
        if is_unprepared and job.alternative.setup_needs and not needs_setters:
            is_begun = machine.preparing is not None and machine.preparing.target == job.family
            change = floor.changeover_time(machine, job.alternative, job.family)
            needs_setters = change > 0 and not is_begun
        crew = units.wanted(floor, job, needs_setters, True)
        return now if units.are_there(floor, machine, load, crew) else FOREVER

    def start(self, machine: Station, work: Work) -> None:
        """A load holds its crew once."""
        floor, first = self.floor, work.jobs[0]
        units.take(floor, first, units.wanted(floor, first, first.setup > 0, True))
        for job in work.jobs if not first.alternative.handover else ():
            for name in (name for name in job.needs if not floor.pools[name].is_for_lots):
                units.strike_off(floor, job, name)

    def end(self, machine: Station, work: Work, job: Job) -> int:
        units.release(self.floor, job)
        return 0
