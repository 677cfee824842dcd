"""The policy `dispatch`: no plan, but a machine that comes free takes the most urgent waiting lot.

It only ever appends to the floor's queues, all in one order, so it cannot deadlock.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from graphlib import TopologicalSorter
from statistics import fmean
from typing import NamedTuple

from fmsim.floor.floor import Floor
from fmsim.floor.jobs import Job, may_share, pinned_until
from fmsim.floor.lots import Lot
from fmsim.floor.rules import units
from fmsim.whatif.scenario import Surprise
from scheduler.hours import FOREVER, WorkingHours
from scheduler.model import DAY, LotKey, Operation, OperationKey, Order, Schedule, Shop
from scheduler.search.kernel.dispatching.priorities import rank, scales, urgency
from scheduler.workable import can_be_done

_NEVER_IN_THE_WAY = frozenset({"changeovers", "transport", "resources", "pallets"})
_WEEKS = 28 * DAY
# An order without a due time comes last, yet in a range where a float still tells such apart.
_NEVER_DUE = 36_500 * DAY


def _due(order: Order) -> int:
    return FOREVER if order.due is None else order.due


class _LeftToDo(NamedTuple):
    """What a lot has before it at one of its operations. `rank` has the meanings."""

    after: int
    least: int
    waits: int


def _paces(shop: Shop, start: int) -> Iterator[float]:
    for name in shop.machine:
        yield _WEEKS / (WorkingHours(shop, name).worked(start, start + _WEEKS) or _WEEKS)


def _changeovers(shop: Shop) -> list[int]:
    """Those that take time, between the families that each machine can meet."""
    families: dict[str, set[str]] = defaultdict(set)
    for operation in shop.operations.values() if shop.changeovers else ():
        for way in operation.step.alternatives:
            families[way.machine].add(operation.part.family(way))
    # Families that no row names are all alike, so a few stand for them.
    named = {name for row in shop.changeovers for name in (row.before, row.after)}
    kinds = {m: [*own & named, *sorted(own - named)[:2]] for m, own in families.items()}
    times = (shop.changeover_time(m, a, b) for m, own in kinds.items() for a in own for b in own)
    return sorted(time for time in times if time)


class Dispatcher:
    def __init__(self, floor: Floor, plan: Schedule, rule: str) -> None:
        """Of the plan it heeds only the past and the launches."""
        progress, self._launches = plan.progress, dict(plan.sequences.launches)
        self._floor, self._shop, self._rule = floor, floor.shop, rule
        self._done: dict[LotKey, set[str]] = defaultdict(set)
        for fact in progress.operations if progress else ():
            self._done[fact.order, fact.lot].add(fact.step)
        self._work = progress.work(floor.shop) if progress else floor.shop.operations
        self._on_pallets = {
            hold[1:3] for hold in (progress.holds if progress else ()) if hold.until is None
        }
        # Per machine and lot, the jobs on offer, each with what its lot has left to do.
        self._offers: dict[str, dict[LotKey, list[tuple[Job, _LeftToDo]]]] = defaultdict(dict)
        self._alarms: set[int] = set()
        self._is_workable = cache(partial(can_be_done, floor.hours.planned, floor.start))
        shop = self._shop
        left = (op for key, op in self._work.items() if key.step not in self._done[key[:2]])
        self._mean_work = fmean([op.work(w) for op in left for w in op.step.alternatives] or [1])
        self._scales = scales(_paces(shop, floor.start), self._mean_work, _changeovers(shop))
        # A part is as urgent as the assembly that it goes into.
        self._leads = dict(shop.order)
        parts_first = TopologicalSorter({o.name: o.after for o in shop.orders}).static_order()
        for name in (name for name in reversed(list(parts_first)) if name in shop.order):
            for part in (part for part in shop.order[name].after if part in shop.order):
                self._leads[part] = min(self._leads[part], self._leads[name], key=_due)
        for name, final in shop.ships_with.items():
            self._leads[name] = min(self._leads[name], shop.order[final], key=_due)
        self._pins = {
            key: (operation.step.alternatives[0].machine, pin.start)
            for key, operation in (self._work.items() if shop.pins else ())
            if (pin := shop.pin(key))
            and pin.start is not None
            and key.step not in self._done[key[:2]]
        }
        floor.on_free, floor.on_idle, floor.on_parts = self._offer, self._call, self._call
        floor.offers_for, floor.on_ring = self._offers_for, self._claim_in_a_ring
        floor.on_leaving = self._keep_to_its_buffer

    def _offers_for(self, lot: Lot) -> list[Job]:
        return [job for offers in self._offers.values() for job, _ in offers.get(lot.key, ())]

    def _keep_to_its_buffer(self, lot: Lot, machine: str) -> None:
        """A lot that has left its machine can only do what it has gone to wait for."""
        for name, offers in self._offers.items():
            if kept := [
                (job, left)
                for job, left in offers.get(lot.key, ())
                if (name if self._shop.needs_room(job.operation, name) else "") == machine
            ]:
                offers[lot.key] = kept
            else:
                offers.pop(lot.key, None)

    def _claim_in_a_ring(self, lot: Lot, machine: str) -> None:
        """Blocked machines take no work by themselves, so lots that trade places are given it."""
        job = self._offers[machine][lot.key][0][0]
        job.load = job
        self._claim(job, sets_out=False)

    def hear(self, surprises: list[Surprise]) -> None:
        """New lots offer themselves; a cancelled order must leave every queue."""
        floor = self._floor
        for name in (surprise.what for surprise in surprises if isinstance(surprise.what, str)):
            for offers in self._offers.values():
                for lot in [lot for lot in offers if lot[0] == name]:
                    del offers[lot]
            for actor in (*floor.machines.values(), *floor.vehicles.values()):
                if any(job.key.order == name for job in actor.queue):
                    actor.assign([job for job in actor.queue if job.key.order != name], None)
            for pool in floor.pools.values():
                for job in [job for job in pool.queue if job.key.order == name]:
                    pool.queue.remove(job)
            for machine in floor.machines.values():
                machine.wake()
            self._call()

    def _left(self, lot: Lot) -> list[Operation]:
        shop, number = self._shop, lot.key[1]
        part, counts = shop.routing(lot.order, number), shop.counts(lot.order, number)
        return [
            self._work.get(key) or Operation(key, lot.order, part, step, counts[step.name])
            for step in part.steps
            if step.name not in self._done[lot.key]
            for key in [OperationKey(*lot.key, step.name)]
        ]

    def _has_material(self, load: list[Job]) -> bool:
        """No lot takes a pallet that the makers of its items may yet need."""
        stores, job = self._floor.stores, load[-1]
        if stores is None:
            return True
        later = self._left(self._floor.lots[job.lot]) if self._pallets(job) else ()
        is_early = any(stores.awaits_makers(stores.draws_of(operation)) for operation in later)
        return not is_early and stores.has_enough(load)

    def _offer(self, lot: Lot) -> None:
        shop, done, stores = self._shop, self._done[lot.key], self._floor.stores
        if (launch := self._launches.pop(lot.key, 0)) > self._floor.env.now:
            self._floor.at(launch, self._floor.send_on, lot)
            return
        part, left = shop.routing(lot.order, lot.key[1]), self._left(lot)
        least = {op.key: min(map(op.work, op.step.alternatives)) for op in left}
        waits = sum(min(way.wait for way in op.step.alternatives) for op in left)
        for operation in (op for op in left if done.issuperset(part.predecessors[op.step.name])):
            step, own = operation.step, least[operation.key]
            to_do = _LeftToDo(sum(least.values()) - own + waits, own, waits)
            # No rule can tell whether a fallback machine would pay.
            usual = [
                way for way in step.alternatives if not way.fallback and shop.allow_same_machine
            ]
            for alternative in (
                step.alternatives if operation.is_running else usual or step.alternatives
            ):
                machine = alternative.machine
                if operation.is_running and machine != operation.set_up_on:
                    continue
                if shop.allow_same_machine or (
                    machine != lot.left_machine
                    and part.route(False, done | {step.name}, machine) is not None
                ):
                    job = Job(operation, alternative)
                    job.not_before = pinned_until(shop, job.key)
                    job.draws = stores.draws_of(operation) if stores else ()
                    self._offers[machine].setdefault(lot.key, []).append((job, to_do))
        self._call()

    def _call(self, at: int | None = None) -> None:
        """Decide at this instant, after all else that has been set for it."""
        at = int(self._floor.env.now) if at is None else at
        if at not in self._alarms:
            self._alarms.add(at)
            self._floor.at(at, self._decide)

    def _decide(self) -> None:
        self._alarms.discard(int(self._floor.env.now))
        while best := min(self._choices(), key=lambda choice: choice[0], default=None):
            load = self._load_with(best[1]) if best[1].machine in self._shop.ovens else [best[1]]
            for job in load:
                job.load = load[0]
                self._claim(job)

    def _load_with(self, first: Job) -> list[Job]:
        """An oven takes along the most urgent lots that can share the load and are there."""
        load, room = [first], self._shop.ovens[first.machine] - first.operation.pieces
        for _, job in sorted(self._choices(), key=lambda choice: choice[0]):
            fits = job.machine == first.machine and job.operation.pieces <= room
            is_new = all(job.lot != other.lot for other in load) and not self._pallets(job)
            if fits and is_new and may_share(first, job) and self._has_material([*load, job]):
                load.append(job)
                room -= job.operation.pieces
        return load

    def _choices(self) -> Iterator[tuple[tuple[float, ...], Job]]:
        floor, now = self._floor, int(self._floor.env.now)
        # Under these rules alone, a job that is offered can always be begun.
        is_ruled = not floor.hours.true.shop.rules <= _NEVER_IN_THE_WAY
        spoken_for = Counter({name: p.taken + len(p.queue) for name, p in floor.pools.items()})
        for name, offers in self._offers.items():
            machine = floor.machines[name]
            if not offers or len(machine.queue) >= machine.room:
                continue
            if pause := machine.pause():
                self._call(now + pause)
                continue
            for job, left in (offer for listed in offers.values() for offer in listed):
                if all(spoken_for[n] < floor.pools[n].count for n in self._pallets(job)):
                    change = floor.changeover_time(machine, job.alternative, job.family)
                    time = self._time_taken(job, now, change) if is_ruled else change + job.work
                    if time is not None:
                        priority = self._priority(job, left, change, now)
                        pin = self._shop.pin(job.key)
                        is_pinned = job.key in self._pins or bool(pin and pin.is_next)
                        is_pinned |= job.operation.is_running
                        is_pinned |= floor.lots[job.lot].deadline is not None
                        yield (not is_pinned, priority, time), job

    def _time_taken(self, job: Job, now: int, change: int) -> int | None:
        """How long a job would take from now, if it is fit to be begun."""
        floor, way, hours = self._floor, job.alternative, self._floor.hours.planned
        if not self._has_material([job]):
            return None
        # An assembly must not take a pallet that its parts may yet need.
        parts = job.operation.order.after if self._pallets(job) else job.operation.parts
        lead = change + floor.transport_time(floor.lots[job.lot].place or job.machine, job.machine)
        start = max(now, floor.orders_done(parts), job.not_before - lead)
        if start == now and way.able:
            if not self._is_workable(way, job.work):
                return None
            # Its crew is picked as it begins, so it can begin whenever there is anyone.
            way = replace(way, handover=True, unbroken=False)
        if start == now:
            start = floor.hours.true.of_start(way, way.setup).next_open(now)
        if start == now and way.unbroken:
            start = max(now, hours.unbroken_start(way, now + lead, way.setup, job.work) - lead)
        end = hours.after(way, now + change, way.setup, job.work)
        for key, (machine, pinned) in self._pins.items() if start == now else ():
            is_in_the_way = machine == job.machine and now <= pinned < end and key[:2] != job.lot
            if (
                is_in_the_way
                and self._shop.machine[machine].is_single
                and job.key not in self._pins
            ):
                start = pinned + 1
        if start > now:
            if start < FOREVER:
                self._call(start)
            return None
        busy = sum(
            floor.pools[d.resource].taken + len(floor.pools[d.resource].queue) + d.units
            > floor.pools[d.resource].count
            for d in self._shop.demands(units.with_free_crew(floor, way, now).crew)
        )
        return end - now + round(busy * self._mean_work)

    def _pallets(self, job: Job) -> tuple[str, ...]:
        pallets = self._shop.lot_resources[job.operation.part.name]
        return () if job.lot in self._on_pallets else pallets

    def _priority(self, job: Job, left: _LeftToDo, changeover: int, now: int) -> float:
        """The least goes first."""
        if self._rule == "fifo":
            return self._floor.lots[job.lot].since
        order, scale = self._leads.get(job.key.order, job.operation.order), self._scales
        key: float = rank(
            self._rule, scale.pace, job.work, *left, min(_due(order), now + _NEVER_DUE)
        )
        if self._rule != "atc":
            return key
        return -urgency(
            order.weight, job.work, key - now, changeover, scale.slack, scale.changeover
        )

    def _claim(self, job: Job, sets_out: bool = True) -> None:
        floor, lot = self._floor, self._floor.lots[job.lot]
        for offers in self._offers.values():
            offers.pop(job.lot, None)
        machine = floor.machines[job.machine]
        is_set_up = job.alternative.setup or floor.changeover_time(
            machine, job.alternative, job.family
        )
        demands = self._shop.demands(job.alternative.crew) if job.load is job else ()
        if job.alternative.able:
            demands, job.is_unstaffed = (), not job.alternative.handover
        job.needs = tuple(d.resource for d in demands if d.runs or is_set_up) + self._pallets(job)
        if stores := floor.stores:
            stores.claim(job.key, job.draws)
            # With a pallet, it must not be left waiting for lots that need one too.
            for operation in self._left(lot) if self._pallets(job) else ():
                stores.claim(operation.key, stores.draws_of(operation))
        self._pins.pop(job.key, None)
        self._done[job.lot].add(job.key.step)
        self._on_pallets.add(job.lot)
        for name in job.needs:
            floor.pools[name].queue.append(job)
        job.origin = origin = lot.place
        if floor.vehicles and origin is not None and origin != job.machine:
            vehicle = min(
                floor.vehicles.values(),
                key=lambda v: (len(v.queue) + v.committed, floor.transport_time(v.place, origin)),
            )
            job.vehicle = vehicle.number
            vehicle.queue.append(job)
            vehicle.wake()
        floor.machines[job.machine].queue.append(job)
        floor.machines[job.machine].wake()
        lot.job = job
        # Without vehicles the lot is taken to have travelled while it queued, as under a plan.
        if sets_out:
            floor.send_on(lot, None if lot.stands_on else lot.since)
