"""What stands on the floor, and how a lot passes from one machine to the next."""

from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import simpy

from fmsim.floor.actors import Actor, Life
from fmsim.floor.chance import Chance
from fmsim.floor.jobs import Job
from fmsim.floor.lots import Lot, Pool
from fmsim.floor.results import Event, Record
from fmsim.floor.stations import Station
from fmsim.floor.stores import Stores
from scheduler.hours import FOREVER, Timetable, WorkingHours
from scheduler.model import (
    Alternative,
    Crew,
    InputError,
    LotKey,
    Manning,
    OperationKey,
    Order,
    Passage,
    Progress,
    Receipt,
    Shop,
    Trip,
)


class Hours(NamedTuple):
    """The shifts alone, what was planned with, and what is true. Runs can share them."""

    shifts: Timetable
    planned: Timetable
    true: Timetable


class Overseer(Protocol):
    """Whoever may let the floor depart from its lists, and what they are told."""

    def choose_job(self, machine: Any) -> None: ...
    def choose_trip(self, vehicle: Any) -> None: ...
    def has_arrived(self, job: Job) -> None: ...
    def has_called(self, job: Job) -> None: ...
    def has_failed(self, machine: Any) -> None: ...
    def may_pass(self, job: Job, pool: Pool) -> bool: ...
    def look_round(self) -> None: ...
    def make_up_load(self, machine: Any, listed: list[Job]) -> list[Job]: ...
    def awaited_until(self, job: Job, now: int) -> int | None: ...
    def overdue_from(self, planned: int) -> int: ...
    def has_started(self, job: Job) -> None: ...
    def held_until(self, job: Job, now: int) -> int: ...


def _nothing(*_: object) -> None:
    pass


def _call(timeout: simpy.Event) -> None:
    call: Any = timeout.value
    call[0](*call[1])


class Ground:
    """The floor as its machines, vehicles and rules know it. A policy sets the `on_…` hooks."""

    # Without slots, Python is slow to find the methods of an object that has so many attributes.
    __slots__ = (
        "_alarms", "_moves_lots", "chance", "change_in_relays", "claims", "crews", "due_back",
        "env", "events", "firsts", "foreman", "forget_lists", "has_to_stay", "hear_of_arrival",
        "hear_of_lot", "hear_of_news", "hear_of_order", "hear_of_takeover", "holds_back", "hours",
        "lots", "machines", "mannings", "offers_for", "on_failure", "on_free", "on_idle",
        "on_leaving", "on_parts", "on_record", "on_ring", "open_lots", "order_ends", "orders",
        "overlong_waits", "passages", "past", "pools", "records", "rests", "shop", "start",
        "stores", "trips", "vehicles", "waiting",
    )  # fmt: skip

    machines: Mapping[str, Station]
    vehicles: Mapping[int, Actor]

    def __init__(self, shop: Shop, past: Progress, hours: Hours, chance: Chance, log: bool) -> None:
        self.shop, self.past, self.hours, self.chance = shop, past, hours, chance
        self.start = past.at
        self.env = simpy.Environment(self.start)
        self.on_idle: Callable[[], None] = _nothing
        self.on_failure: Callable[[], None] = _nothing
        self.on_parts: Callable[[], None] = _nothing
        self.on_free: Callable[[Lot], None] = _nothing
        # A policy that has no plan says which jobs a lot may take, and gives it one in a ring.
        # It hears which buffer a lot without a job has left for, or "" for one that is unlimited.
        self.on_leaving: Callable[[Lot, str], None] = _nothing
        self.offers_for: Callable[[Lot], list[Job]] = lambda _: []
        self.on_ring: Callable[[Lot, str], None] = _nothing
        self.on_record: Callable[[Record], None] | None = None
        self.foreman: Overseer | None = None
        # The rules that want to hear of a lot at its machine, or of an order that is done with.
        self.hear_of_arrival: list[Callable[[Job], None]] = []
        self.hear_of_order: list[Callable[[str], None]] = []
        # When the lists next have people take up work that has changed hands.
        self.due_back: dict[Job, int] = {}
        # And of a lot whose last step ran from before the start, or of an order or a purchase.
        self.hear_of_lot: list[Callable[[LotKey, int], None]] = []
        self.hear_of_news: list[Callable[[Order | Receipt], None]] = []
        self.holds_back: Callable[[Lot, Job], bool] | None = None
        self.has_to_stay: Callable[[Lot], bool] = lambda _: False
        # Called once the machines and lots stand as the past has left them.
        self.hear_of_takeover: list[Callable[[], None]] = []
        # Each lot's first job on the latest lists.
        self.firsts: Mapping[LotKey, Job] = {}
        self.passages: dict[OperationKey, Passage] = {}
        self.overlong_waits: list[OperationKey] = []
        self.stores: Stores | None = None
        self.claims: Sequence[Job] = ()
        self.records: list[Record] = []
        self.trips: list[Trip] = []
        self.crews: dict[OperationKey, Crew] = {}
        self.mannings: dict[OperationKey, list[Manning]] = {}
        # For work that is running as new lists come, the job that stands for its rest in those.
        self.rests: dict[Job, Job] = {}
        # Has a job's setters do so much of a changeover, if they relieve each other.
        self.change_in_relays: Callable[[Station, Job, int, int], Life] | None = None
        self.forget_lists: Callable[[Job], None] = _nothing
        self.events: list[Event] | None = [] if log else None
        # The time that lots have stood at their machines.
        self.waiting = 0
        self.orders: dict[str, Order] = {}
        self.order_ends = past.order_ends(shop)
        # Per order, its lots that have yet to end their last step.
        self.open_lots: Counter[str] = Counter()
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
        self._moves_lots = bool(shop.transport)
        self._alarms: set[tuple[int, Callable[[], None]]] = set()

    def at(self, instant: int, action: Callable[..., None], *arguments: object) -> None:
        """Call `action` then. SimPy runs the timeouts of one instant in the order they were set."""
        delay = instant - self.env.now
        timeout = simpy.Timeout(self.env, delay if delay > 0 else 0, (action, arguments))
        timeout.callbacks.append(_call)

    def alarm(self, instant: int, action: Callable[[], None]) -> None:
        """As `at`, but once however often it is set, and never for FOREVER."""
        if instant < FOREVER and (instant, action) not in self._alarms:
            self._alarms.add((instant, action))
            self.at(instant, action)

    def release(self, lot: Lot) -> None:
        """The lot is free to go to its next job."""
        lot.is_busy = False
        left_at, lot.left_at = lot.left_at, None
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
            if lot.stands_on:
                self.has_to_stay(lot)
        elif (self.holds_back and self.holds_back(lot, job)) or (
            lot.stands_on and self.has_to_stay(lot)
        ):
            return
        elif not self._moves_lots or lot.place is None or lot.place == job.machine:
            self._hand_over(lot, job)
        elif self.vehicles:
            lot.calls_for = job
            if self.foreman:
                self.foreman.has_called(job)
            if job.vehicle:
                self.vehicles[job.vehicle].wake()
        else:
            if self.events is not None:
                self.log("transport", lot.place, job.key, f"to {job.machine}")
            leaves = now if left_at is None else left_at
            self.carry(lot, job, leaves + self.transport_time(lot.place, job.machine))

    def carry(self, lot: Lot, job: Job, arrives: int) -> None:
        """Bring a lot to its job's machine, with no vehicle."""
        lot.expected = arrives
        self.at(arrives, self._arrive, lot, job)

    def _arrive(self, lot: Lot, job: Job) -> None:
        if lot.job is job:
            if self.events is not None:
                self.log("arrive", job.machine, job.key)
            lot.since = int(self.env.now)
            self._hand_over(lot, job)

    def _hand_over(self, lot: Lot, job: Job) -> None:
        lot.arrived_for = job
        if self.foreman:
            self.foreman.has_arrived(job)
        for hear in self.hear_of_arrival:
            hear(job)
        self.machines[job.machine].wake()

    def changeover_time(self, machine: Station, way: Alternative, family: str) -> int:
        """From how a machine stands now to a job of this family, tools and all."""
        time = self.shop.changeover_time(machine.name, machine.family, family)
        return time + machine.magazine.time_for(way.tools) if way.tools else time

    def transport_time(self, origin: str, destination: str) -> int:
        time = self.shop.transport_time(origin, destination)
        if time is None:
            raise InputError(f"no transport row gives the time from {origin} to {destination}")
        return time

    def let_go(self, lot: Lot, machine: str, free: int) -> None:
        """A machine is through with a lot, or with its first batch, which may go on at `free`."""
        lot.place = lot.left_machine = machine
        lot.worked_at, lot.expected = None, free
        if free > self.env.now and lot.left:
            self.at(free, self.release, lot)
        else:
            self.release(lot)

    def record(self, record: Record, done: int) -> None:
        """Note an operation that has ended. Its order is not `done` before that instant."""
        self.records.append(record)
        order = record[0][0]
        if done >= self.order_ends.get(order, done):
            self.order_ends[order] = done
        if self.events is not None:
            self.log("end", record[1], record[0])
        if self.on_record:
            self.on_record(record)

    def end_step(self, lot: Lot) -> None:
        """One of the lot's steps is over. After the last, it frees its pallets."""
        lot.running -= 1
        if not (lot.left or lot.running):
            self.free_pallets(lot.key)
            self.close_lot(lot.order.name)

    def close_lot(self, order: str) -> None:
        self.open_lots[order] -= 1
        for hear in () if self.open_lots[order] else self.hear_of_order:
            hear(order)

    def orders_done(self, names: tuple[str, ...]) -> int:
        """When all of these are done, or FOREVER while one is still being made."""
        parts = [name for name in names if name in self.orders]
        return max(
            (FOREVER if self.open_lots[n] else self.order_ends.get(n, 0) for n in parts), default=0
        )

    def free_pallets(self, lot: LotKey) -> None:
        for pool in self.pools.values():
            if lot in pool.holders:
                self.hand_back(pool, lot)

    def hand_back(self, pool: Pool, holder: Hashable) -> None:
        pool.hand_back(holder, int(self.env.now))
        self.call_next(pool)

    def call_next(self, pool: Pool) -> None:
        """A unit or a turn has come free, so wake those who may be waiting for it."""
        if pool.queue:
            self.machines[pool.queue[0].machine].wake()
        if self.foreman and (pool.queue or pool.callers):
            self.foreman.look_round()
        while pool.callers:
            pool.callers.popitem()[1]()

    def log(
        self, event: str, machine: str | None, key: OperationKey | None, detail: str = ""
    ) -> None:
        if self.events is not None:
            self.events.append(Event(int(self.env.now), event, machine, key, detail))
