"""One operation, or one oven load, from its start to its end, in a shop with detailed rules."""

import math
from collections.abc import Callable, Iterator

from simpy import Timeout

from fmsim.floor.actors import Life, Surroundings
from fmsim.floor.batches import Flow
from fmsim.floor.crews import Crews
from fmsim.floor.jobs import Job
from fmsim.floor.machines import Running
from scheduler.hours import FOREVER

# What happens at one point of the work, in this order.
_SET_UP, _BATCH_MADE, _BATCH_NEEDED = range(3)


class Wear:
    """The processing time until the next failure, and how long its repair will take."""

    def __init__(self, failures: Iterator[tuple[int, int]]) -> None:
        self._failures = failures
        self.renew()

    def renew(self) -> None:
        self.left, self.repair = next(self._failures, (FOREVER, 0))


def setup_of(job: Job) -> int:
    return job.work - job.operation.run(job.alternative)


def needed_after(job: Job, flow: Flow, batch: int) -> int:
    """The run time that a job has had when it needs a batch."""
    way = job.alternative
    return batch * flow.size // (way.pieces_per_cycle or 1) * way.time


class Work:
    """`stretches` gathers the times in which it was processed, and `repairs` those of repairs."""

    def __init__(
        self,
        floor: Surroundings,
        jobs: list[Job],
        wear: Wear,
        fed_by: Flow | None,
        is_whole: bool,
        on_failure: Callable[[], None],
    ) -> None:
        """A job that `is_whole` is no rest of one that was stopped."""
        self._floor, self.jobs, self._wear, self._fed_by = floor, jobs, wear, fed_by
        self._on_failure, self._crews = on_failure, Crews(floor)
        self._job = job = jobs[0]
        self._way = way = job.alternative
        self.started, self._setup = int(floor.env.now), setup_of(job)
        self._planned = max(job.work for job in jobs)
        self._work = max(map(floor.chance.work, jobs)) if floor.chance.work else self._planned
        self._worked, self._stretch_began, self.is_broken = 0, FOREVER, False
        self.stretches: list[tuple[int, int]] = []
        self.repairs: list[tuple[int, int]] = []
        self._flow: Flow | None = None
        pieces = job.operation.pieces
        if way.transfer and is_whole and pieces > way.transfer and floor.lots[job.lot].left:
            count = math.ceil(pieces / way.transfer)
            self._flow = Flow(job.machine, way.transfer, count, self._foresee)

    @property
    def running(self) -> list[Running]:
        worked = self._worked + max(0, int(self._floor.env.now) - self._stretch_began)
        return [Running(j, self.started, self._planned, worked, self.is_broken) for j in self.jobs]

    def _made_after(self, batch: int) -> int:
        pieces = min(self._job.operation.pieces, (batch + 1) * (self._way.transfer or 0))
        return self._way.run(pieces)

    def _foresee(self, batch: int) -> int:
        """By the routing, from how far the work has come."""
        now, hours = int(self._floor.env.now), self._floor.hours.planned.of_run(self._way)
        left = self._setup + self._made_after(batch) - self.running[0].worked
        return (hours.finish(now, left) if left > 0 else now) + self._way.wait

    def _milestones(self) -> list[tuple[int, int, int]]:
        """Each with the working time after which it comes, and its batch."""
        setup, fed_by = self._setup, self._fed_by
        pace = (self._work - setup) / max(1, self._planned - setup)
        runs = [(0, _SET_UP, 0)] * bool(self._way.setup_needs)
        runs += (
            (self._made_after(n), _BATCH_MADE, n)
            for n in range(self._flow.count - 1 if self._flow else 0)
        )
        if fed_by:
            runs += (
                (needed_after(self._job, fed_by, n), _BATCH_NEEDED, n)
                for n in range(1, fed_by.count)
            )
        return sorted(
            (min(self._work, setup + round(run * pace)), kind, n) for run, kind, n in runs
        )

    def life(self) -> Life:
        floor, job, env = self._floor, self._job, self._floor.env
        for worked, kind, batch in self._milestones():
            yield from self._process(worked)
            if kind == _SET_UP:
                self._crews.release(job, only_setters=True)
            elif kind == _BATCH_MADE:
                self._hand_on()
            elif flow := self._fed_by:
                while batch >= len(flow.leave):
                    yield flow.news(env)
                comes = flow.leave[batch] + floor.transport_time(flow.place, job.machine)
                if comes > env.now:
                    yield Timeout(env, comes - env.now)
        yield from self._process(self._work)

    def end(self) -> None:
        floor = self._floor
        self._crews.release(self._job)
        for job in self.jobs:
            floor.record_end(job, floor.lots[job.lot], self.started)
            if self._flow:
                self._hand_on()
            else:
                floor.let_go(
                    floor.lots[job.lot], job.machine, int(floor.env.now) + job.alternative.wait
                )

    def _hand_on(self) -> None:
        flow, lot = self._flow, self._floor.lots[self._job.lot]
        assert flow is not None
        flow.add(int(self._floor.env.now) + self._way.wait)
        if len(flow.leave) == 1:
            lot.flow = flow
            self._floor.let_go(lot, flow.place, flow.leave[0])

    def _process(self, until: int) -> Life:
        floor, env, wear = self._floor, self._floor.env, self._wear
        while self._worked < until:
            if not wear.left:
                yield from self._fail()
            hours = floor.hours.true.of_start(self._way, max(0, self._setup - self._worked))
            opens, closes = next(hours.spells(int(env.now)))
            if opens > env.now:
                self._log("pause")
                yield Timeout(env, opens - env.now)
                self._log("resume")
            stretch, self._stretch_began = (
                min(until - self._worked, closes - opens, wear.left),
                opens,
            )
            yield Timeout(env, stretch)
            self._worked, self._stretch_began = self._worked + stretch, FOREVER
            wear.left -= stretch
            self.stretches.append((opens, opens + stretch))

    def _fail(self) -> Life:
        now, self.is_broken = int(self._floor.env.now), True
        self._log("failure")
        self._on_failure()
        yield Timeout(self._floor.env, self._wear.repair)
        self.is_broken = False
        self._log("repaired")
        self.repairs.append((now, now + self._wear.repair))
        self._wear.renew()

    def _log(self, event: str) -> None:
        self._floor.log(event, self._job.machine, self._job.key)
