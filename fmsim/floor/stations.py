"""A machine under detailed rules: a bench for several, a supplier, an oven, or a plain one."""

from collections.abc import Callable, Container, Iterable
from itertools import takewhile

from simpy import Interrupt, Timeout

from fmsim.floor.actors import Life, Surroundings
from fmsim.floor.crews import Crews
from fmsim.floor.jobs import Job
from fmsim.floor.lots import Lot
from fmsim.floor.machines import Machine, Running
from fmsim.floor.results import MachineTimes
from fmsim.floor.work import Wear, Work, needed_after, setup_of
from scheduler.hours import FOREVER, WorkingHours, merged
from scheduler.model import Demand, HeadStart, LotKey, OperationKey


class Station(Machine):
    """It starts its jobs in turn. Only a supplier takes each as it comes."""

    def __init__(self, floor: Surroundings, name: str, rests: Container[OperationKey]) -> None:
        super().__init__(floor, name, floor.hours.true[name])
        record = floor.shop.machine[name]
        self.capacity, self.is_oven = record.capacity or FOREVER, record.load is not None
        self._crews, self._rests = Crews(floor), rests
        self._wear = Wear(floor.chance.failures(record))
        self._works: list[Work] = []
        self._inherited = 0
        self._come: dict[LotKey, Lot] = {}
        self._alarms: set[tuple[int, Callable[[], None]]] = set()
        self._stretches: list[tuple[int, int]] = []
        self._repairs: list[tuple[int, int]] = []

    @property
    def running(self) -> list[Running]:
        return [running for work in self._works for running in work.running]

    @property
    def room(self) -> int:
        return (
            self.capacity - len(self._works) - self._inherited
            if self.capacity > 1
            else super().room
        )

    def inherit(self, until: int) -> None:
        """Work that was running when the plan began takes one of several places."""
        self._inherited += 1
        self._stretches += self.hours.spells(self.floor.start, until)
        self.floor.at(until, self._vacate)

    def _vacate(self) -> None:
        self._inherited -= 1
        self._has_room()

    def _has_room(self) -> None:
        self.wake()
        self.floor.on_idle()

    def has_come(self, lot: Lot) -> None:
        if self.capacity == FOREVER:
            self._come[lot.key] = lot
        self.wake()

    def assign(self, jobs: Iterable[Job], head_start: HeadStart | None) -> None:
        super().assign(jobs, head_start)
        self._come |= {
            job.lot: self.floor.lots[job.lot] for job in self.queue if self.capacity == FOREVER
        }

    def life(self, busy_until: int) -> Life:
        floor = self.floor
        yield Timeout(self.env, busy_until - floor.start)
        while True:
            while self.capacity > 1 and self.room <= 0:
                self.committed = True
                yield self.sleep()
            self.disengage()
            if floor.foreman and self.capacity < FOREVER:
                floor.foreman.choose_job(self)
            job, load = None, list[Job]()
            try:
                while not self.queue:
                    floor.on_idle()
                    yield self.sleep()
                job = self.queue[0]
                if floor.shop.changeovers and self.capacity == 1:
                    yield from self._prepare(job)
                while not (load := self._next_load(job)):
                    yield self.sleep()
            except Interrupt:
                if job:
                    self._crews.release(job)
                continue
            work = self._start(load)
            if self.capacity == 1:
                self.committed = True
                yield from self._do(work)
            else:
                self.env.process(self._do(work))

    def _prepare(self, job: Job) -> Life:
        """Change over. Setters come for that, and stay until the job is set up."""
        hours = self.floor.hours.true.of_changeover(job.alternative)
        work = self._changeover_left(job, hours)
        if work > 0 and (setters := self._crews.wanted(job, True, False)):
            self.preparing = None
            while not self._has_setters(job, setters, hours):
                yield self.sleep()
            self._crews.take(job, setters)
            now = int(self.env.now)
            full = self.floor.shop.changeover_time(self.name, self.family, job.family)
            since = hours.latest_start(now, full - work) if full > work else now
            self.preparing = HeadStart(job.family, since)
        yield from self._change_over(job, work, hours)
        if self.floor.foreman and job.alternative.setup_needs:
            self.floor.at(self.floor.foreman.holds_setters_until(job), self._dismiss_setters, job)

    def _has_setters(self, job: Job, setters: list[Demand], hours: WorkingHours) -> bool:
        if (opens := hours.next_open(int(self.env.now))) > self.env.now:
            self._alarm(opens, self.wake)
            return False
        is_listed = all(demand.resource in job.needs for demand in setters)
        if not is_listed and self.floor.lots[job.lot].arrived_for is not job and self.floor.foreman:
            return False
        return self._crews.are_there([job], setters) or self._poll(setters)

    def _poll(self, demands: list[Demand]) -> bool:
        """A pool calls only the job that heads its list, so any other asks to be told too."""
        for demand in demands:
            self.floor.pools[demand.resource].callers[self.name] = self.wake
        return False

    def _dismiss_setters(self, job: Job) -> None:
        if self.queue and self.queue[0] is job:
            self._crews.release(job)

    def _alarm(self, at: int, action: Callable[[], None]) -> None:
        if at < FOREVER and (at, action) not in self._alarms:
            self._alarms.add((at, action))
            self.floor.at(at, action)

    def _next_load(self, head: Job) -> list[Job]:
        """The jobs that can start now, if any can."""
        loads = [[head]]
        if self.capacity == FOREVER:
            here = ((key, lot.arrived_for) for key, lot in self._come.items())
            jobs = {key: job for key, job in here if job and job.machine == self.name}
            self._come, loads = {key: self._come[key] for key in jobs}, [[j] for j in jobs.values()]
        elif self.is_oven:
            foreman = self.floor.foreman
            listed = (filter if foreman else takewhile)(
                lambda j: j is head or (j.load or j) is (head.load or head), self.queue
            )
            loads = [foreman.make_up_load(self, list(listed)) if foreman else list(listed)]
        return next((load for load in loads if self._is_ready(load, self.wake)), [])

    def may_start(self, job: Job) -> bool:
        foreman = self.floor.foreman
        changes = self.floor.shop.changeover_time(self.name, self.family, job.family) > 0
        is_prepared = self.preparing is not None and self.preparing.target == job.family
        return self._is_ready(
            [job], foreman.look_round if foreman else self.wake, changes and not is_prepared
        )

    def _demands(self, load: list[Job], changes_over: bool = False) -> list[Demand]:
        crew = self._crews.wanted(load[0], changes_over or setup_of(load[0]) > 0, True)
        return crew + [pallet for job in load for pallet in self._crews.pallets(job)]

    def _is_ready(
        self, load: list[Job], call: Callable[[], None], changes_over: bool = False
    ) -> bool:
        """If only the clock is against it, `call` comes when that should have changed."""
        floor, now = self.floor, int(self.env.now)
        if any(floor.lots[job.lot].arrived_for is not job for job in load):
            return False
        start = max(
            now, *(max(job.not_before, floor.parts_done(job), self._fed(job)) for job in load)
        )
        way, setup = load[0].alternative, setup_of(load[0])
        if start == now and any(job.alternative.unbroken for job in load):
            work = max(job.work for job in load)
            start = floor.hours.planned.unbroken_start(way, now, setup, work)
        if start == now:
            start = floor.hours.true.of_start(way, setup).next_open(now)
        if start > now:
            self._alarm(start, call)
            return False
        demands = self._demands(load, changes_over)
        return self._crews.are_there(load, demands) or self._poll(demands)

    def _takes_batches(self, job: Job) -> bool:
        return bool(job.alternative.time) and not self.is_oven and job.key not in self._rests

    def _fed(self, job: Job) -> int:
        """From when each batch that is still to come should be there as it is needed."""
        flow, now = self.floor.lots[job.lot].flow, int(self.env.now)
        if flow is None:
            return now
        road = self.floor.transport_time(flow.place, self.name)
        if not self._takes_batches(job):
            if len(flow.leave) == flow.count:
                return flow.leave[-1] + road
            self._wake_at_news(flow.news(self.env).callbacks)
            return FOREVER
        hours = self.floor.hours.planned.of_run(job.alternative)
        short = max(
            hours.worked(now, flow.expected(batch) + road) - needed_after(job, flow, batch)
            for batch in range(1, flow.count)
        ) - setup_of(job)
        return hours.finish(now, short) if short > 0 else now

    def _wake_at_news(self, callbacks: list[Callable[..., None]]) -> None:
        if self._hear not in callbacks:
            callbacks.append(self._hear)

    def _hear(self, _: object) -> None:
        self.wake()
        if self.floor.foreman:
            self.floor.foreman.look_round()

    def _start(self, load: list[Job]) -> Work:
        floor, now, first = self.floor, int(self.env.now), load[0]
        if first.operation.saved:
            first.work = first.operation.work(first.alternative, is_next=not self._has_begun)
        self._crews.take(first, self._crews.wanted(first, setup_of(first) > 0, True))
        fed_by = floor.lots[first.lot].flow if self._takes_batches(first) else None
        for job in load:
            self.queue.remove(job)
            self._crews.take(job, list(self._crews.pallets(job)))
            self._crews.has_started(job)
            floor.lots[job.lot].flow = None
            floor.on_start(job, floor.lots[job.lot], now)
        self.preparing = self.abandoned = None
        self._has_begun, wear = True, self._wear
        if self.capacity > 1:
            # Each place fails by itself.
            wear = Wear(self._failures)
        self._works.append(
            Work(floor, load, wear, fed_by, first.key not in self._rests, self._has_failed)
        )
        return self._works[-1]

    def _has_failed(self) -> None:
        self.floor.on_failure()
        if self.floor.foreman:
            self.floor.foreman.has_failed(self)

    def _do(self, work: Work) -> Life:
        yield from work.life()
        self._works.remove(work)
        self._stretches += work.stretches
        self._repairs += work.repairs
        work.end()
        if self.capacity > 1:
            self._has_room()

    def times(self, shifts: WorkingHours, start: int, end: int) -> MachineTimes:
        """The mean over its places. A supplier works whenever it has a lot."""
        is_supplier = self.capacity == FOREVER
        stretches, places = (
            (merged(self._stretches), 1) if is_supplier else (self._stretches, self.capacity)
        )
        inherited = self.working if self.capacity == 1 else 0
        working = inherited + sum(until - since for since, until in stretches) // places
        repairing = sum(self.hours.worked(*repair) for repair in self._repairs) // self.capacity
        in_shift = shifts.worked(start, end)
        down = in_shift - self.hours.worked(start, end) + repairing
        idle = max(0, in_shift - down - working - self.changing)
        return MachineTimes(working, self.changing, down, idle, end - start - in_shift)
