"""A machine's life: change over, wait for the lot, work, pause, fail, and hand the lot on."""

from typing import NamedTuple

from simpy import Interrupt, Timeout

from fmsim.floor.actors import Actor, Life, Surroundings
from fmsim.floor.jobs import Job
from fmsim.floor.lots import Lot
from fmsim.floor.results import MachineTimes
from scheduler.hours import FOREVER, WorkingHours
from scheduler.model import HeadStart


class Running(NamedTuple):
    """A job in a machine, with the working time that the routing gives it and that it has had."""

    job: Job
    started: int
    work: int
    worked: int
    is_broken: bool


class Machine(Actor):
    """`hours` are the true ones, with breakdowns that the planner may not know of yet."""

    def __init__(self, floor: Surroundings, name: str, hours: WorkingHours) -> None:
        super().__init__(floor.env)
        self.floor, self.name, self.hours = floor, name, hours
        self.family: str | None = None
        self.job: Job | None = None
        self.started = self.working = self.changing = self.repairing = 0
        self.is_broken = self._has_begun = False
        self._spells = hours.spells(floor.start)
        self._opens, self._closes = next(self._spells)
        self._failures = floor.chance.failures(floor.shop.machine[name])
        self._to_failure, self._repair = next(self._failures, (FOREVER, 0))
        self._stretch_began = self._worked_before = 0

    @property
    def running(self) -> list[Running]:
        job = self.job
        return (
            [Running(job, self.started, job.work, self.worked_on_job, self.is_broken)]
            if job
            else []
        )

    @property
    def room(self) -> int:
        """How many more jobs it could begin now."""
        return int(not self.committed)

    def has_come(self, lot: Lot) -> None:
        self.wake()

    def may_start(self, job: Job) -> bool:
        """For a job whose lot is there."""
        return not job.needs or self.floor.may_take(job)

    def life(self, busy_until: int) -> Life:
        env, floor, lots = self.env, self.floor, self.floor.lots
        has_changeovers, sample = bool(floor.shop.changeovers), floor.chance.work
        yield Timeout(env, busy_until - floor.start)
        while True:
            self.disengage()
            if floor.foreman:
                floor.foreman.choose_job(self)
            try:
                while not self.queue:
                    floor.on_idle()
                    yield self.sleep()
                job = self.queue[0]
                if has_changeovers:
                    yield from self._change_over(
                        job, self._changeover_left(job, self.hours), self.hours
                    )
                lot = lots[job.lot]
                while True:
                    now: int = env.now  # type: ignore[assignment]
                    if lot.arrived_for is not job or (job.needs and not floor.may_take(job)):
                        yield self.sleep()
                    elif now < job.not_before:
                        yield Timeout(env, job.not_before - now)
                    elif not self._opens <= now < self._closes and (pause := self.pause()):
                        yield Timeout(env, pause)
                    else:
                        break
            except Interrupt:
                continue
            self.committed, self.job, self.started = True, self.queue.popleft(), now
            self._stretch_began, self._worked_before = now, self.working
            self.preparing = self.abandoned = None
            floor.on_start(job, lot, now)
            for name in job.needs:
                pool = floor.pools[name]
                pool.queue.remove(job)
                pool.take(job.lot, job.lot, now)
                floor.call_next(pool)
            if job.operation.saved:
                job.work = job.operation.work(job.alternative, is_next=not self._has_begun)
            self._has_begun = True
            work = sample(job) if sample else job.work
            if now + work <= self._closes and work <= self._to_failure:
                yield Timeout(env, work)
                self.working += work
                self._to_failure -= work
            else:
                yield from self._process_in_stretches(work)
            self.job = None
            floor.on_end(job, lot, now)

    def pause(self) -> int:
        """How long it is until the machine next works."""
        now = int(self.env.now)
        while self._closes <= now:
            self._opens, self._closes = next(self._spells)
        return max(0, self._opens - now)

    def _changeover_left(self, job: Job, hours: WorkingHours) -> int:
        env, family = self.env, job.family
        work = self.floor.shop.changeover_time(self.name, self.family, family)
        since = self.began_towards(family)
        if self.abandoned:
            work = max(work, self.floor.shop.changeover_time(self.name, self.abandoned, family))
        self.preparing = HeadStart(family, since) if work else None
        if since < env.now:
            work -= hours.worked(since, int(env.now))
        return work

    def _change_over(self, job: Job, work: int, hours: WorkingHours) -> Life:
        env, family, begun = self.env, job.family, False
        while work > 0:
            opens, closes = next(hours.spells(int(env.now)))
            if opens > env.now:
                yield Timeout(env, opens - env.now)
            if not begun:
                begun = True
                self.floor.log("changeover", self.name, job.key, f"{self.family} to {family}")
            began = int(env.now)
            try:
                yield Timeout(env, min(work, closes - began))
            except Interrupt:
                self.changing += int(env.now) - began
                raise
            self.changing += int(env.now) - began
            work -= int(env.now) - began

    def _process_in_stretches(self, work: int) -> Life:
        env, floor = self.env, self.floor
        key = self.job.key if self.job else None
        while work:
            if not self._to_failure:
                yield from self._fail()
            if pause := self.pause():
                floor.log("pause", self.name, key)
                self._stretch_began = FOREVER
                yield Timeout(env, pause)
                floor.log("resume", self.name, key)
            self._stretch_began = int(env.now)
            stretch = min(work, self._closes - self._stretch_began, self._to_failure)
            yield Timeout(env, stretch)
            work -= stretch
            self.working += stretch
            self._to_failure -= stretch

    def _fail(self) -> Life:
        now, key = int(self.env.now), self.job.key if self.job else None
        self.is_broken, self._stretch_began = True, FOREVER
        self.floor.log("failure", self.name, key)
        self.floor.on_failure()
        if self.floor.foreman:
            self.floor.foreman.has_failed(self)
        yield Timeout(self.env, self._repair)
        self.is_broken = False
        self.floor.log("repaired", self.name, key)
        self.repairing += self.hours.worked(now, now + self._repair)
        self._to_failure, self._repair = next(self._failures)

    @property
    def worked_on_job(self) -> int:
        """The working time that the running operation has had so far."""
        return self.working - self._worked_before + max(0, int(self.env.now) - self._stretch_began)

    def times(self, shifts: WorkingHours, start: int, end: int) -> MachineTimes:
        in_shift = shifts.worked(start, end)
        down = in_shift - self.hours.worked(start, end) + self.repairing
        idle = in_shift - down - self.working - self.changing
        return MachineTimes(self.working, self.changing, down, idle, end - start - in_shift)
