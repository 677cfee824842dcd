"""People: a job starts only while they are at work, and its setters leave once it is set up."""

from functools import partial

from fmsim.floor.ground import Ground
from fmsim.floor.jobs import Job
from fmsim.floor.rules import units
from fmsim.floor.rules.rule import FloorRule
from fmsim.floor.stations import Milestone, Station, Work
from scheduler.hours import FOREVER, NEVER_AGAIN


class OnFloor(FloorRule):
    def ready_at(self, machine: Station, load: list[Job], now: int, is_unprepared: bool) -> int:
        if load[0].alternative.handover:
            return now
        if not is_staffed(self.floor, machine, load[0], now):
            return FOREVER
        return self.floor.hours.true.of_start(load[0].alternative, load[0].setup).next_open(now)

    def start(self, machine: Station, work: Work) -> None:
        crew = work.jobs[0].alternative.crew
        self.floor.crews |= {
            j.key: crew if j.alternative.able else j.alternative.crew for j in work.jobs
        }
        if (job := work.jobs[0]).alternative.setup_needs and not job.alternative.handover:
            leave = partial(units.release, self.floor, job, only_setters=True)
            work.milestones.append(Milestone(work.at_run_time(0), 0, leave))


def is_staffed(floor: Ground, machine: Station, job: Job, now: int) -> bool:
    """Give a job that has no crew those who are free. If none are, the machine will be woken."""
    way = job.alternative
    if not (job.is_unstaffed and way.able):
        return True
    if crew := units.free_crew(floor, way, way.able, now):
        job.take_way(way := way.by(crew))
        # Unbroken work must not be left with people whose spells are all too short for it.
        fits = (
            not way.unbroken
            or floor.hours.planned.unbroken_start(way, now, job.setup, job.work) == now
        )
        if fits and floor.hours.true.after(way, now, job.setup, job.work) < NEVER_AGAIN:
            return True
    assert way.able is not None
    units.call_on_change(floor, machine.name, way.able, machine.look_again)
    return False
