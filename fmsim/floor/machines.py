"""A machine's life: change over, wait until all is there, work, pause, fail, and hand the lot on.

The machine itself knows only lots and working hours. All else that a job waits for or holds is a
rule, which it asks at each of these points.
"""

from collections.abc import Callable, Iterator

from simpy import Interrupt, Timeout

from fmsim.floor.actors import Life
from fmsim.floor.ground import Ground
from fmsim.floor.jobs import Job
from fmsim.floor.rules.rule import Rules
from fmsim.floor.stations import Station, Work
from scheduler.hours import FOREVER


class Wear:
    """The processing time `left` until the next failure, and how long its `repair` will take."""

    def __init__(self, failures: Iterator[tuple[int, int]]) -> None:
        self._failures = failures
        self.renew()

    def renew(self) -> None:
        self.left, self.repair = next(self._failures, (FOREVER, 0))


class Machine(Station):
    def __init__(self, floor: Ground, name: str, rules: Rules) -> None:
        super().__init__(floor.env, floor.shop.machine[name], floor.hours.true[name])
        self.floor, self._rules = floor, rules
        self._failures = floor.chance.failures(floor.shop.machine[name])
        self._wear = Wear(self._failures)
        self._has_begun = False

    def life(self, busy_until: int) -> Life:
        """From when the work that it had at the start is over."""
        env, floor, rules = self.env, self.floor, self._rules
        yield Timeout(env, busy_until - floor.start)
        while True:
            for clear in rules.clear:
                yield from clear(self)
            while self.places > 1 and self.room <= 0:
                self.committed = True
                yield self.sleep()
            self.disengage()
            if floor.foreman and self.places < FOREVER:
                floor.foreman.choose_job(self)
            job = None
            try:
                while not self.queue:
                    floor.on_idle()
                    yield self.sleep()
                job = self.queue[0]
                for prepare in rules.prepare:
                    yield from prepare(self, job)
                while not (load := self._load_to_start(job)):
                    yield self.sleep()
            except Interrupt:
                # A new plan or the foreman has given it something else to do.
                for abandon in rules.abandon if job else ():
                    abandon(job)
                continue
            work = self._start(load)
            if self.places == 1:
                self.committed = True
                yield from self._do(work, self._wear)
            else:
                # Each place works, and fails, by itself.
                env.process(self._do(work, Wear(self._failures)))

    def _load_to_start(self, head: Job) -> list[Job] | None:
        """The jobs that can start now: that at the head of its queue, unless a rule has others."""
        loads, lots, now = [[head]], self.floor.lots, int(self.env.now)
        for choose in self._rules.loads:
            loads = choose(self, loads)
        for load in loads:
            for job in load:
                if lots[job.lot].arrived_for is not job:
                    break
            else:
                if not self.opens <= now < self.closes and (pause := self.pause()):
                    self.floor.alarm(now + pause, self.wake)
                elif not self._rules.ready_at or self._is_ready(load, now, self.wake):
                    return load
        return None

    def look_again(self) -> None:
        self.wake()
        if self.floor.foreman:
            self.floor.foreman.look_round()

    def may_start(self, job: Job) -> bool:
        """For the foreman: whether a job whose lot is there could start once the machine works."""
        if not self._rules.ready_at:
            return True
        foreman, now = self.floor.foreman, int(self.env.now) + self.pause()
        return self._is_ready([job], now, foreman.look_round if foreman else self.wake, True)

    def _is_ready(
        self, load: list[Job], now: int, call: Callable[[], None], is_unprepared: bool = False
    ) -> bool:
        """If only the clock is against it, `call` comes when that should have changed."""
        for ready_at in self._rules.ready_at:
            if (start := ready_at(self, load, now, is_unprepared)) > now:
                self.floor.alarm(start, call)
                return False
        return True

    def _start(self, load: list[Job]) -> Work:
        floor, now, first = self.floor, int(self.env.now), load[0]
        if first.operation.saved:
            # What is left of a stopped operation keeps its setup only if nothing came between.
            first.take_way(first.alternative, is_next=not self._has_begun)
        planned = needed = 0
        for job in load:
            self.queue.remove(job)
            lot = floor.lots[job.lot]
            floor.waiting += now - lot.since
            lot.job, lot.arrived_for, lot.is_busy = job.following, None, True
            lot.left, lot.worked_at, lot.running = lot.left - 1, self.name, lot.running + 1
            drawn = floor.chance.work(job) if floor.chance.work else job.work
            planned, needed = (
                job.work if job.work > planned else planned,
                drawn if drawn > needed else needed,
            )
            if floor.events is not None:
                floor.log("start", self.name, job.key)
        self._has_begun, self.preparing, self.abandoned = True, None, None
        work = Work(load, now, planned, needed)
        self.works.append(work)
        for start in self._rules.start:
            start(self, work)
        return work

    def _do(self, work: Work, wear: Wear) -> Life:
        env, now = self.env, work.started
        is_smooth = now + work.needed <= self.closes and work.needed <= wear.left
        if is_smooth and not (work.milestones or work.relief or work.jobs[0].has_own_hours):
            # Most work meets nothing on its way, and is one event.
            work.since = now
            yield Timeout(env, work.needed)
            wear.left -= work.needed
            self.count_work(now, now + work.needed)
        else:
            for worked, _, action in sorted(work.milestones, key=lambda milestone: milestone[:2]):
                yield from self._work_on(work, wear, worked)
                while event := action():
                    if work.relief:
                        work.relief.let_go(work)
                    yield event
            yield from self._work_on(work, wear, work.needed)
        self._end(work)

    def _end(self, work: Work) -> None:
        floor, now = self.floor, int(self.env.now)
        self.works.remove(work)
        for job in work.jobs:
            lot, rest = floor.lots[job.lot], 0
            for end in self._rules.end:
                rest += end(self, work, job)
            floor.record((job.key, self.name, work.started, now), now + rest)
            floor.end_step(lot)
            # A lot that is handed on in batches has left with the first of them.
            if work.flow is None:
                floor.let_go(lot, self.name, now + rest)
        if self.places > 1:
            self.wake()
            floor.on_idle()

    def _work_on(self, work: Work, wear: Wear, until: int) -> Life:
        """Work on until it has had that much time, pausing while machine or people are away."""
        env, floor, job = self.env, self.floor, work.jobs[0]
        while work.worked < until:
            if not wear.left:
                yield from self._fail(work, wear)
            now = int(env.now)
            if work.relief:
                closes = yield from work.relief.manned_until(work)
                opens = now = int(env.now)
            elif job.has_own_hours:
                hours = floor.hours.true.of_start(job.alternative, max(0, job.setup - work.worked))
                opens, closes = hours.next_spell(now)
            else:
                opens, closes = now + self.pause(), self.closes
            if opens > now:
                floor.log("pause", self.name, job.key)
                yield Timeout(env, opens - now)
                floor.log("resume", self.name, job.key)
            stretch, work.since = min(until - work.worked, closes - opens, wear.left), opens
            yield Timeout(env, stretch)
            work.worked, work.since = work.worked + stretch, FOREVER
            wear.left -= stretch
            self.count_work(opens, opens + stretch)
            if work.relief and (opens + stretch == closes or not wear.left):
                work.relief.let_go(work)

    def _fail(self, work: Work, wear: Wear) -> Life:
        floor, now, key = self.floor, int(self.env.now), work.jobs[0].key
        work.is_broken = True
        floor.log("failure", self.name, key)
        floor.on_failure()
        if floor.foreman:
            floor.foreman.has_failed(self)
        yield Timeout(self.env, wear.repair)
        work.is_broken = False
        floor.log("repaired", self.name, key)
        self.repairing += self.hours.worked(now, now + wear.repair)
        wear.renew()
