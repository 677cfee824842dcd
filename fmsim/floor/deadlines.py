"""How a foreman keeps longest waits on a floor that has fallen behind its plan.

A step does not begin while the steps after it could not follow in time, and from then on their
machines take no other work that would be in the way. On a floor that keeps its plan, neither holds
anything up.
"""

from collections import defaultdict
from collections.abc import Iterator

from fmsim.floor import outlook
from fmsim.floor.floor import Floor
from fmsim.floor.jobs import Job
from scheduler.hours import FOREVER
from scheduler.model import DAY

# After this long, the hours for a step and the next are taken never to meet again.
_LONGEST_HOLD = 8 * DAY


class Deadlines:
    def __init__(self, floor: Floor, patience: int) -> None:
        self._floor, self._patience = floor, patience
        # Per machine, the jobs that have to follow work under way, and the latest that each may.
        self._due: dict[str, dict[Job, int]] = defaultdict(dict)
        self._held_since: dict[Job, int] = {}

    def _chain(self, job: Job, start: int) -> Iterator[tuple[Job, int]]:
        """The steps that must follow a job in time, each with its latest start."""
        hours = self._floor.hours.planned
        while (limit := job.alternative.max_wait) is not None and job.following:
            start = hours.after(job.alternative, start, job.setup, job.work) + limit
            job = job.following
            yield job, start

    def has_started(self, job: Job) -> None:
        if self._due[job.machine].pop(job, None) is not None:
            self._floor.machines[job.machine].look_again()
        for later, latest in self._chain(job, int(self._floor.env.now)):
            self._due[later.machine][later] = latest

    def held_until(self, job: Job, now: int) -> int:
        """When to ask again whether a job may start, if that is after `now`."""
        floor, due = self._floor, self._due[job.machine]
        if job in due or job.not_before or (now <= job.planned and not due):
            return now
        if due and floor.shop.machine[job.machine].is_single:
            end = floor.hours.planned.after(job.alternative, now, job.setup, job.work)
            for other, latest in due.items():
                is_ahead = now <= job.planned and job.turn < other.turn
                if (
                    latest < end
                    and now < latest + self._patience
                    and not is_ahead
                    and floor.lots[other.lot].left
                ):
                    return latest + self._patience
        if now <= job.planned or now - self._held_since.get(job, now) > _LONGEST_HOLD:
            return now
        late = max(
            (self._free_for(then, now, at) - at for then, at in self._chain(job, now)), default=0
        )
        if late > 0:
            self._held_since.setdefault(job, now)
        return now + (min(late, self._patience) if late >= FOREVER // 2 else max(0, late))

    def _free_for(self, job: Job, now: int, latest: int) -> int:
        """When a job could start, behind the work that runs and what else is due there."""
        floor, way = self._floor, job.alternative
        machine, hours = floor.machines[job.machine], floor.hours.planned
        free = outlook.machine_free(floor, machine, now)
        if free >= FOREVER:
            return free
        ahead = self._due[job.machine] if floor.shop.machine[job.machine].is_single else {}
        work = sum(other.work for other, at in ahead.items() if now <= at and other.lot != job.lot)
        free = hours[job.machine].finish(
            free, work + floor.changeover_time(machine, way, job.family)
        )
        # Its lot comes at most a longest wait before its latest start.
        came = max(free, latest - self._longest(job))
        return hours.of_start(way, job.setup).next_open(came)

    def _longest(self, job: Job) -> int:
        step = self._floor.lots[job.lot].job
        while step and step.following is not job:
            step = step.following
        return (step.alternative.max_wait or 0) if step else 0
