"""Transfer batches: a step hands its pieces on as it goes, and the next waits for each batch."""

import math
from functools import partial

import simpy
from simpy import Timeout

from fmsim.floor.batches import Flow
from fmsim.floor.jobs import Job
from fmsim.floor.rules.rule import FloorRule
from fmsim.floor.stations import Milestone, Station, Work
from scheduler.hours import FOREVER

# At one point of its work, a job hands on a batch before it waits for one of its own.
_MADE, _NEEDED = 1, 2


class OnFloor(FloorRule):
    def ready_at(self, machine: Station, load: list[Job], now: int, is_unprepared: bool) -> int:
        return max(self._fed_in_time(machine, job, now) for job in load)

    def start(self, machine: Station, work: Work) -> None:
        job, lots = work.jobs[0], self.floor.lots
        fed_by = lots[job.lot].flow if self._takes_batches(job) else None
        for each in work.jobs:
            lots[each.lot].flow = None
        for batch in range(1, fed_by.count) if fed_by else ():
            assert fed_by is not None
            worked = work.at_run_time(_needed_after(job, fed_by, batch))
            work.milestones.append(
                Milestone(worked, _NEEDED, partial(self._await, job, fed_by, batch))
            )
        size, pieces = job.alternative.transfer, job.operation.pieces
        if size and pieces > size and lots[job.lot].left and self._is_whole(job):
            count = math.ceil(pieces / size)
            good = job.operation.step.good_batch(job.alternative)
            work.flow = Flow(job.machine, good, count, partial(self._foresee, work))
            work.milestones += (
                Milestone(
                    work.at_run_time(_made_after(job, n)), _MADE, partial(self._hand_on, work)
                )
                for n in range(count - 1)
            )

    def end(self, machine: Station, work: Work, job: Job) -> int:
        if work.flow:
            self._hand_on(work)
        return 0

    def _is_whole(self, job: Job) -> bool:
        """The rest of a stopped operation comes and goes in one piece."""
        return job.key not in self.floor.past.rests

    def _takes_batches(self, job: Job) -> bool:
        is_baked = job.machine in self.floor.shop.ovens
        return bool(job.alternative.time) and not is_baked and self._is_whole(job)

    def _fed_in_time(self, machine: Station, job: Job, now: int) -> int:
        """From when each batch that is still to come should be there as it is needed."""
        floor, flow = self.floor, self.floor.lots[job.lot].flow
        if flow is None:
            return now
        road = floor.transport_time(flow.place, machine.name)
        if not self._takes_batches(job):
            if len(flow.leave) == flow.count:
                return flow.leave[-1] + road
            flow.listeners[machine.name] = machine.look_again
            return FOREVER
        hours = floor.hours.planned.of_feeding(job.alternative)
        short = max(
            hours.worked(now, flow.expected(batch) + road) - _needed_after(job, flow, batch)
            for batch in range(1, flow.count)
        )
        return hours.finish(now, short - job.setup) if short > job.setup else now

    def _await(self, job: Job, flow: Flow, batch: int) -> simpy.Event | None:
        env = self.floor.env
        if batch >= len(flow.leave):
            return flow.news(env)
        comes = flow.leave[batch] + self.floor.transport_time(flow.place, job.machine)
        return Timeout(env, comes - env.now) if comes > env.now else None

    def _foresee(self, work: Work, batch: int) -> int:
        """When a batch will be free to go: by the routing, from how far the work has come."""
        job, now = work.jobs[0], int(self.floor.env.now)
        hours = self.floor.hours.planned.of_run(job.alternative)
        left = job.setup + _made_after(job, batch) - work.worked_by(now)
        return (hours.finish(now, left) if left > 0 else now) + job.alternative.wait

    def _hand_on(self, work: Work) -> None:
        job, flow = work.jobs[0], work.flow
        assert flow is not None
        flow.add(int(self.floor.env.now) + job.alternative.wait)
        if len(flow.leave) == 1:
            self.floor.lots[job.lot].flow = flow
            self.floor.let_go(self.floor.lots[job.lot], flow.place, flow.leave[0])


def _made_after(job: Job, batch: int) -> int:
    """The run time that a job has had when it has made a batch."""
    way = job.alternative
    return way.run(min(job.operation.pieces, (batch + 1) * (way.transfer or 0)))


def _needed_after(job: Job, flow: Flow, batch: int) -> int:
    """The run time that a job has had when it needs a batch."""
    way, come = job.alternative, math.floor(round(batch * flow.size, 6))
    return min(come, math.ceil(job.operation.pieces) - 1) // (way.pieces_per_cycle or 1) * way.time
