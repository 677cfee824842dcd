"""The floor: its machines, vehicles, lots and resources, and how a lot passes between them."""

from collections import Counter, deque
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cached_property

import simpy

from fmsim.floor.actors import Hours, Overseer
from fmsim.floor.batches import Flow
from fmsim.floor.chance import Chance
from fmsim.floor.deadlock import deadlock
from fmsim.floor.jobs import Job, Programme, programme
from fmsim.floor.lots import Lot, Pool
from fmsim.floor.machines import Machine
from fmsim.floor.results import Event, Record, Run, VehicleTimes
from fmsim.floor.stations import Station
from fmsim.floor.vehicles import Vehicle
from scheduler.hours import FOREVER, Timetable, WorkingHours
from scheduler.model import (
    Crew,
    Downtime,
    Hold,
    InputError,
    LotKey,
    LotState,
    OperationKey,
    Order,
    Placement,
    Progress,
    Sequences,
    Shop,
    Trip,
)


def hours_of(shop: Shop, breakdowns: tuple[Downtime, ...] = ()) -> Hours:
    def under(downtime: tuple[Downtime, ...]) -> Timetable:
        return Timetable(shop if downtime == shop.downtime else replace(shop, downtime=downtime))

    planned = under(shop.downtime)
    return Hours(under(()), planned, under(shop.downtime + breakdowns) if breakdowns else planned)


def execute(
    shop: Shop, sequences: Sequences, progress: Progress | None = None, log: bool = False
) -> Run:
    """Run the sequences with nothing left to chance."""
    floor = Floor(shop, progress, hours_of(shop), Chance(shop), log)
    floor.adopt(programme(shop, sequences, progress), progress)
    return floor.run()


def _nothing(*_: object) -> None:
    pass


class Floor:
    """A policy steers it through `adopt`, a `foreman`, and the `on_…` hooks."""

    def __init__(
        self, shop: Shop, progress: Progress | None, hours: Hours, chance: Chance, log: bool
    ) -> None:
        self.shop, self.chance, self.hours = shop, chance, hours
        self._past = past = progress or Progress(shop.clock.start)
        self.start = past.at
        self.env = simpy.Environment(self.start)
        self.on_idle: Callable[[], None] = _nothing
        self.on_failure: Callable[[], None] = _nothing
        self.on_parts: Callable[[], None] = _nothing
        self.on_free: Callable[[Lot], None] = _nothing
        self.on_record: Callable[[Record], None] | None = None
        self.foreman: Overseer | None = None
        self.records: list[Record] = []
        self.trips: list[Trip] = []
        self.crews: dict[OperationKey, Crew] = {}
        self._events: list[Event] | None = [] if log else None
        self._waiting = 0
        self.orders: dict[str, Order] = {}
        self._order_ends = past.order_ends(shop)
        # Per order, its lots that have yet to end their last step.
        self._open_lots: Counter[str] = Counter()
        self.is_detailed = shop.is_detailed or hours.true.shop.is_detailed
        self.lots: dict[LotKey, Lot] = {}
        true = hours.true.shop
        self.pools = {
            r.name: Pool(
                r.count,
                r.held == "lot",
                WorkingHours(true, None, [r.name]) if r.name in true.part_time else None,
            )
            for r in shop.resources
        }
        self.machines = {
            name: Station(self, name, past.rests)
            if self.is_detailed
            else Machine(self, name, hours.true[name])
            for name in shop.machine
        }
        self.vehicles = {
            number: Vehicle(
                self,
                number,
                past.vehicles[number].place if number in past.vehicles else shop.station,
            )
            for number in range(1, shop.vehicles + 1)
        }
        self._moves_lots, self._has_changeovers = bool(shop.transport), bool(shop.changeovers)
        self._take_over(past)

    def _take_over(self, past: Progress) -> None:
        """Set the floor as it stands when the plan begins, with running work under way."""
        busy = {name: state.free for name, state in past.machines.items()}
        free = {lot: state.free for lot, state in past.lots.items()}
        self._running = [stretch for stretch in past.stretches if stretch.end > past.at]
        self._unfinished = {(f.key, f.end): f for f in past.operations if f.end > past.at}
        # Booked work may overlap. The last to end on a machine is what holds it.
        for name, fact in {fact.machine: fact for fact in self._running}.items():
            if name in self.machines:
                self.machines[name].working += self._hours_of(fact, self.hours.planned).worked(
                    past.at, fact.end
                )
        ends = {(fact[:2], fact.end): self._true_end(fact) for fact in self._running}
        for fact in self._running:
            end, machine = self._true_end(fact), self.machines.get(fact.machine)
            if isinstance(machine, Station) and machine.capacity > 1:
                machine.inherit(end)
            else:
                busy[fact.machine] = max(end, busy.get(fact.machine, end))
            done_at = past.done_at(self.shop, fact._replace(end=end))
            free[fact.order, fact.lot] = max(done_at, free.get((fact.order, fact.lot), end))
            self.at(end, self._end_running, fact)
        for number, hold in enumerate(past.holds):
            self._take_over_hold(number, hold, ends)
        done = Counter(f.key[:2] for f in past.operations if f.key in self.shop.operations)
        for order_ in self.shop.orders:
            self.admit(order_, done, free)
        for fact in self._running if self.is_detailed else ():
            if lot := self.lots.get(fact[:2]):
                lot.running += 1
        # An assembly waits for its parts' last operations, but not for their rework.
        ending = self._unfinished.keys() & {(fact.key, fact.end) for fact in self._running}
        for key, _ in ending if self.is_detailed else ():
            if key[:2] not in self.lots and key.order in self.orders:
                self._open_lots[key.order] += 1
        for name, machine in self.machines.items():
            machine.family = past.state_of(self.shop, name).family
            machine.begin(machine.life(busy.get(name, past.at)))
        for number, vehicle in self.vehicles.items():
            vehicle.begin(
                vehicle.life(past.vehicles[number].free if number in past.vehicles else past.at)
            )

    def _take_over_hold(self, number: int, hold: Hold, ends: dict[tuple[LotKey, int], int]) -> None:
        pool, lot = self.pools[hold.resource], (hold.order, hold.lot)
        if pool.is_for_lots or hold.until is None:
            pool.take(lot, lot, self.start)
        else:
            pool.take(number, lot, self.start)
            self.at(ends.get((lot, hold.until), hold.until), self.hand_back, pool, number)

    def _hours_of(self, fact: Placement, hours: Timetable) -> WorkingHours:
        crew = self._past.crews.get(fact.key)
        operation = self.shop.operations.get(fact.key) if crew is None else None
        way = operation and operation.step.on(fact.machine)
        return hours.joint(fact.machine, (crew or (way.crew if way else Crew())).needs)

    def _true_end(self, fact: Placement) -> int:
        if fact.machine in self.machines:
            planned = self._hours_of(fact, self.hours.planned)
            left = planned.worked(self.start, fact.end)
            if planned.finish(self.start, left) == fact.end:
                return self._hours_of(fact, self.hours.true).finish(self.start, left)
        return fact.end

    def _end_running(self, fact: Placement) -> None:
        self._running.remove(fact)
        # Rework, or a stint that leaves pieces over, ends no operation.
        if whole := self._unfinished.pop((fact.key, fact.end), None):
            wait = self._past.done_at(self.shop, whole) - whole.end
            self._record((whole.key, whole.machine, whole.start, int(self.env.now)), wait)
        key, lot = (fact.order, fact.lot), self.lots.get((fact.order, fact.lot))
        if lot and self.is_detailed:
            self._has_ended(lot)
            return
        if all(other[:2] != key for other in self._running):
            self._hand_back(key, not (lot and lot.left))
        if self.is_detailed and whole:
            self._close_lot(fact.order)

    def at(self, instant: int, action: Callable[..., None], *arguments: object) -> None:
        timeout = simpy.Timeout(self.env, max(0, instant - self.env.now))
        timeout.callbacks.append(lambda _: action(*arguments))

    def admit(
        self,
        order: Order,
        done: Counter[LotKey] | None = None,
        free: dict[LotKey, int] | None = None,
    ) -> None:
        """Put an order's lots on the floor, to be released in due time."""
        self.orders[order.name] = order
        for number in range(1, order.lot_count + 1):
            steps = len(self.shop.routing(order, number).steps)
            key, state = (order.name, number), self._past.lots.get((order.name, number))
            left = steps - (done[key] if done else 0)
            if left:
                lot = self.lots[key] = Lot(
                    key, order, left, state.place if state else self.shop.entry
                )
                lot.left_machine = state.machine if state else None
                lot.expected = state.free if state else self.shop.release(order)
                self._open_lots[order.name] += 1
                at = (free or {}).get(key, self.shop.release(order))
                if state and state.batches:
                    lot.flow = self._flow_under_way(state, at - state.free)
                    at = lot.expected = max(lot.flow.leave[0], self.shop.release(order))
                self.at(at, self._release, lot)

    def _flow_under_way(self, state: LotState, delay: int) -> Flow:
        assert state.batches is not None and state.place is not None
        size, leave = state.batches
        flow = Flow(state.place, size, len(leave), leave.__getitem__)
        flow.leave = [instant + delay * (instant > self.start) for instant in leave]
        return flow

    def _release(self, lot: Lot) -> None:
        lot.is_busy = False
        left_at, lot.left_at = lot.left_at, None
        self.send_on(lot, left_at)

    def cancel(self, name: str) -> bool:
        """What runs is finished, and the rest of the order is dropped. False if none is left."""
        keys = ((name, number) for number in range(1, self.orders[name].lot_count + 1))
        lots = [self.lots[key] for key in keys if key in self.lots and self.lots[key].left]
        running = {work.job.lot for machine in self.machines.values() for work in machine.running}
        running.update(fact.key[:2] for fact in self._running)
        for lot in lots:
            lot.left, lot.job, lot.arrived_for, lot.calls_for = 0, None, None, None
            if lot.key not in running:
                self._hand_back(lot.key, True)
        if lots:
            del self.orders[name]
            self._call_assemblies()
        return bool(lots)

    def adopt(self, jobs: Programme, progress: Progress | None) -> None:
        """Go on under new sequences. Work in a machine or on a vehicle is not disturbed."""
        state = progress or Progress(self.start)
        for name, pool in self.pools.items():
            pool.queue = deque(jobs.resources.get(name, ()))
        for name, machine in self.machines.items():
            stands = state.machines.get(name)
            machine.assign(jobs.machines.get(name, ()), stands.head_start if stands else None)
        for number, vehicle in self.vehicles.items():
            drives = state.vehicles.get(number)
            vehicle.assign(jobs.vehicles.get(number, ()), drives.head_start if drives else None)
        for key, job in jobs.lots.items():
            lot, head = self.lots[key], state.lots[key].head_start if key in state.lots else None
            left_at = head.since if head and head.target == job.machine else None
            has_arrived = lot.arrived_for is not None and lot.arrived_for.machine == job.machine
            lot.job, lot.arrived_for, lot.calls_for = job, job if has_arrived else None, None
            if lot.is_busy:
                lot.left_at = left_at
            elif not has_arrived:
                self.send_on(lot, left_at)

    def send_on(self, lot: Lot, left_at: int | None = None) -> None:
        """Start a free lot towards its next job's machine."""
        job, now = lot.job, int(self.env.now)
        lot.since = now
        if lot.flow:
            left_at = lot.flow.leave[0]
        if job is None:
            if lot.left:
                self.on_free(lot)
        elif not self._moves_lots or lot.place is None or lot.place == job.machine:
            self._hand_over(lot, job)
        elif self.vehicles:
            lot.calls_for = job
            if self.foreman:
                self.foreman.has_called(job)
            if job.vehicle:
                self.vehicles[job.vehicle].wake()
        else:
            self.log("transport", lot.place, job.key, f"to {job.machine}")
            leaves = now if left_at is None else left_at
            self.carry(lot, job, leaves + self.transport_time(lot.place, job.machine))

    def carry(self, lot: Lot, job: Job, arrives: int) -> None:
        """Bring a lot to its job's machine, with no vehicle."""
        lot.expected = arrives
        self.at(arrives, self._arrive, lot, job)

    def _arrive(self, lot: Lot, job: Job) -> None:
        if lot.job is job:
            self.log("arrive", job.machine, job.key)
            lot.since = int(self.env.now)
            self._hand_over(lot, job)

    def _hand_over(self, lot: Lot, job: Job) -> None:
        lot.arrived_for = job
        if self.foreman:
            self.foreman.has_arrived(job)
        self.machines[job.machine].has_come(lot)

    def transport_time(self, origin: str, destination: str) -> int:
        time = self.shop.transport_time(origin, destination)
        if time is None:
            raise InputError(f"no transport row gives the time from {origin} to {destination}")
        return time

    def may_take(self, job: Job) -> bool:
        for name in job.needs:
            pool = self.pools[name]
            if not pool.has_unit or not (
                pool.queue[0] is job or (self.foreman and self.foreman.may_pass(job, pool))
            ):
                return False
        return True

    def on_start(self, job: Job, lot: Lot, now: int) -> None:
        self._waiting += now - lot.since
        lot.job, lot.arrived_for, lot.is_busy = job.following, None, True
        lot.left, lot.worked_at, lot.running = lot.left - 1, job.machine, lot.running + 1
        if self.is_detailed:
            self.crews[job.key] = job.alternative.crew
        if self._has_changeovers:
            self.machines[job.machine].family = job.family
        if self._events is not None:
            self.log("start", job.machine, job.key)

    def on_end(self, job: Job, lot: Lot, start: int) -> None:
        self._record((job.key, job.machine, start, int(self.env.now)))
        lot.place = lot.left_machine = job.machine
        lot.is_busy, lot.worked_at = False, None
        if self.pools:
            self._hand_back(lot.key, not lot.left)
        self.send_on(lot)

    def record_end(self, job: Job, lot: Lot, start: int) -> None:
        """In a detailed shop, where a step's end and its lot's going on are two things."""
        self._record((job.key, job.machine, start, int(self.env.now)), job.alternative.wait)
        self._has_ended(lot)

    def _has_ended(self, lot: Lot) -> None:
        lot.running -= 1
        if not (lot.left or lot.running):
            self._hand_back(lot.key, True)
            self._close_lot(lot.order.name)

    def let_go(self, lot: Lot, machine: str, free: int) -> None:
        lot.place = lot.left_machine = machine
        lot.worked_at, lot.expected = None, free
        if free > self.env.now and lot.left:
            self.at(free, self._release, lot)
        else:
            self._release(lot)

    def _close_lot(self, order: str) -> None:
        self._open_lots[order] -= 1
        if not self._open_lots[order] and order in self._parts:
            self._call_assemblies()

    @cached_property
    def _parts(self) -> set[str]:
        return {part for order in self.shop.orders for part in order.after}

    def _call_assemblies(self) -> None:
        if not self._parts:
            return
        for machine in self.machines.values():
            machine.wake()
        self.on_parts()
        if self.foreman:
            self.foreman.look_round()

    def parts_done(self, job: Job) -> int:
        return self.orders_done(job.operation.parts)

    def orders_done(self, names: tuple[str, ...]) -> int:
        """When all of these are done, or FOREVER while one is still being made."""
        parts = [name for name in names if name in self.orders]
        return max(
            (FOREVER if self._open_lots[n] else self._order_ends.get(n, 0) for n in parts),
            default=0,
        )

    def _record(self, record: Record, wait: int = 0) -> None:
        self.records.append(record)
        order, end = record[0][0], record[3] + wait
        self._order_ends[order] = (
            max(end, self._order_ends.get(order, end)) if self.is_detailed else end
        )
        if self._events is not None:
            self.log("end", record[1], record[0])
        if self.on_record:
            self.on_record(record)

    def _hand_back(self, lot: LotKey, pallets_too: bool) -> None:
        for pool in self.pools.values():
            if lot in pool.holders and (pallets_too or not pool.is_for_lots):
                self.hand_back(pool, lot)

    def hand_back(self, pool: Pool, holder: Hashable) -> None:
        pool.hand_back(holder, int(self.env.now))
        self.call_next(pool)

    def call_next(self, pool: Pool) -> None:
        if pool.queue:
            self.machines[pool.queue[0].machine].wake()
        if self.foreman and (pool.queue or pool.callers):
            self.foreman.look_round()
        while pool.callers:
            pool.callers.popitem()[1]()

    def log(
        self, event: str, machine: str | None, key: OperationKey | None, detail: str = ""
    ) -> None:
        if self._events is not None:
            self._events.append(Event(int(self.env.now), event, machine, key, detail))

    def finish(self) -> tuple[int, dict[str, int]]:
        """Run to the end. Returns when that was, and when each order was done."""
        self.env.run()
        if any(lot.left for lot in self.lots.values()):
            raise deadlock(self, self.shop.clock.when(int(self.env.now)))
        return max([self.shop.clock.start, *self._order_ends.values()]), self._order_ends

    def run(self) -> Run:
        end, _ = self.finish()
        until = max(end, self.start)
        return Run(
            start=self.start,
            end=end,
            records=self.records,
            trips=self.trips,
            orders=self.orders,
            order_ends={name: self._order_ends[name] for name in self.orders},
            waiting=self._waiting,
            machines={
                name: machine.times(self.hours.shifts[name], self.start, until)
                for name, machine in self.machines.items()
            },
            vehicles={n: VehicleTimes(v.loaded, v.empty) for n, v in self.vehicles.items()},
            resource_use={
                name: pool.share_in_use(self.start, until) for name, pool in self.pools.items()
            },
            events=self._events or [],
            crews=self.crews,
        )
