"""People: a job starts only while they are at work, and its setters leave once it is set up."""

from functools import partial

from fmsim.floor.jobs import Job
from fmsim.floor.rules import units
from fmsim.floor.rules.rule import FloorRule
from fmsim.floor.stations import Milestone, Station, Work


class OnFloor(FloorRule):
    def ready_at(self, machine: Station, load: list[Job], now: int, is_unprepared: bool) -> int:
        return self.floor.hours.true.of_start(load[0].alternative, load[0].setup).next_open(now)

    def start(self, machine: Station, work: Work) -> None:
        self.floor.crews |= {job.key: job.alternative.crew for job in work.jobs}
        if (job := work.jobs[0]).alternative.setup_needs:
            leave = partial(units.release, self.floor, job, only_setters=True)
            work.milestones.append(Milestone(work.at_run_time(0), 0, leave))
