"""Under a foreman, an overdue job that waits only for its people goes to others who can do it."""

from bisect import insort
from collections.abc import Callable
from itertools import islice

from fmsim.floor import outlook
from fmsim.floor.floor import Floor
from fmsim.floor.jobs import TURN, Job
from fmsim.floor.machines import Machine
from fmsim.floor.rules import units
from scheduler.hours import FOREVER
from scheduler.model import Alternative

_JOBS_WEIGHED = 6


class Restaffing:
    """A job is overdue once it is `patience` late. `review` has the foreman look at a machine."""

    def __init__(
        self, floor: Floor, patience: int, alarm: outlook.Alarm, review: Callable[[Machine], None]
    ) -> None:
        self._floor, self._patience, self._alarm, self._review = floor, patience, alarm, review

    def find_people(self, machine: Machine, standing: list[Job], now: int) -> bool:
        """Give the first job at a free machine to a crew that would end it sooner than its own."""
        job = standing[0] if standing else None
        if job is None or job.load or machine.may_start(job):
            return False
        if job.alternative.handover or job.is_unstaffed:
            return False
        ways = (way for way in job.operation.step.alternatives if way.machine == machine.name)
        staffed = (units.with_free_crew(self._floor, way, now) for way in ways)
        others = [way for way in staffed if way != job.alternative and not way.handover]
        if (others or job.alternative.able) and now < job.planned + self._patience:
            self._alarm(job.planned + self._patience, self._review, machine)
            return False
        ends = ((self._end_with(job, way, now), number) for number, way in enumerate(others))
        end, best = min(((end, n) for end, n in ends if end is not None), default=(None, 0))
        if end is None or end >= self._end_as_listed(job, now):
            return False
        self._give(job, others[best])
        return True

    def _end_as_listed(self, job: Job, now: int) -> int:
        """Someone who is absent is back when that is known to end."""
        floor, way = self._floor, job.alternative
        pools = ((d.resource, floor.pools[d.resource]) for d in floor.shop.demands(way.crew))
        busy = (outlook.unit_returns(floor, p, name, now) for name, p in pools if not p.has_unit)
        start = max([now, *busy])
        if start == now:
            start = floor.hours.true.of_start(way, job.setup).next_open(now)
        return (
            floor.hours.planned.after(way, start, job.setup, job.work) if start < FOREVER else start
        )

    def _end_with(self, job: Job, way: Alternative, now: int) -> int | None:
        """None unless the crew is at work and free, and its own list can spare it."""
        floor, work = self._floor, job.operation.work(way)
        if floor.hours.true.of_start(way, 1).next_open(now) > now:
            return None
        end = floor.hours.planned.after(way, now, way.setup, work)
        for name, count, _, _ in floor.shop.demands(way.crew):
            pool = floor.pools[name]
            wanted = sum(
                other is not job and now - self._patience <= other.planned < end - self._patience
                for other in islice(pool.queue, _JOBS_WEIGHED)
            )
            if job not in pool.holders and not pool.has_room(count + min(1, wanted)):
                return None
        return end

    def _give(self, job: Job, way: Alternative) -> None:
        floor = self._floor
        units.unlist(floor, job)
        pallets = tuple(name for name in job.needs if floor.pools[name].is_for_lots)
        floor.log("restaff", job.machine, job.key, f"to {', '.join(way.crew.names)}")
        job.take_way(way)
        people = floor.shop.step_resources(way.crew.names)
        job.needs = people + pallets
        for name in people:
            insort(floor.pools[name].queue, job, key=TURN)
