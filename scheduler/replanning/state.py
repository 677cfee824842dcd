"""Where every machine, lot, vehicle and resource stands at an instant."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property

from scheduler.model import (
    Alternative,
    HeadStart,
    Hold,
    InputError,
    LotKey,
    LotState,
    MachineState,
    OperationKey,
    Placement,
    Progress,
    Rest,
    Schedule,
    Shop,
    Trip,
    VehicleState,
)
from scheduler.replanning.facts import Report, as_reported, as_written, trips_that_fit
from scheduler.replanning.keeping import keepable
from scheduler.replanning.past import Past


def what_is_left(
    plan: Schedule,
    at: int,
    shop: Shop | None = None,
    report: Report | Past | None = None,
    freeze: int = 0,
) -> Progress:
    """The state at `at` of a floor that ran `plan`, for planning what is left of `shop`.

    Without a report, or the past that bookings give, the plan ran as written. Operations that were
    to start within `freeze` are pinned, except where their machine has since gone down.
    """
    shop = shop or plan.shop
    at = max(at, shop.clock.start)
    if plan.progress and at < plan.progress.at:
        raise InputError(
            f"the plan was replanned at {shop.clock.when(plan.progress.at)}, so it cannot be "
            "replanned at an earlier time; replan its parent instead"
        )
    if report is None:
        past = as_written(plan, shop, at)
    else:
        past = report if isinstance(report, Past) else as_reported(plan, shop, at, report)
    facts = Progress(at, past.operations, stints=past.stints)
    if report is None:
        trips = [trip for trip in plan.trips if trip.start < at or trip.key in facts.started]
    elif isinstance(report, Past) or report.trips is None:
        trips = trips_that_fit(plan, facts.stretches, at)
    else:
        trips = list(report.trips)
    floor = _Floor(plan, shop, facts, trips)
    progress = replace(
        facts,
        trips=tuple(trips),
        machines=dict(floor.machines()),
        lots=dict(floor.lots()),
        vehicles=dict(floor.vehicles()),
        holds=tuple(floor.holds()),
        rests=dict(floor.rests(past.rests)),
        scrap=past.scrap,
        basis=past.basis,
        reports=past.reports,
        journal=past.journal,
    )
    _check_pallets(shop, progress)
    _check_transport(shop, progress)
    if not freeze:
        return progress
    soon = [p for p in plan.operations if p.start < at + freeze and not floor.has_gone_down(p)]
    return replace(progress, pinned={p.key: p.start for p in keepable(shop, progress, soon)})


class _Floor:
    def __init__(self, plan: Schedule, shop: Shop, facts: Progress, trips: list[Trip]) -> None:
        self.plan, self.shop, self.at, self.trips = plan, shop, facts.at, trips
        self.earlier = plan.progress or Progress(plan.shop.clock.start)
        self.started, self.earlier_work = facts.started, set(self.earlier.stretches)
        self.last = {fact.machine: fact for fact in facts.stretches}
        self.withdrawn = {p.machine for p in self.earlier_work - set(facts.stretches)}
        self.done: dict[LotKey, list[Placement]] = defaultdict(list)
        for fact in facts.stretches:
            self.done[fact.order, fact.lot].append(fact)
        self.unfinished = {key[:2] for key in shop.operations if key not in self.started}
        self.new_downtime = set(shop.downtime) - set(plan.shop.downtime)

    def machines(self) -> Iterator[tuple[str, MachineState]]:
        for name in self.shop.machine:
            was, fact = self.earlier.machines.get(name), self.last.get(name)
            family = was.family if was else None
            free = self.earlier.at
            # An unchanged old fact may not be the last: later ones may have been archived.
            is_changed = was is None or fact not in self.earlier_work or name in self.withdrawn
            if fact and (fact.end > free or is_changed):
                family = self._family(fact.key, name) or family
                free = max(free, fact.end)
            waiting = (
                k for k in self.plan.sequences.machines.get(name, ()) if k not in self.started
            )
            coming = next(waiting, None)
            target = (
                self._family(coming, name) if coming and family and self.shop.changeovers else None
            )
            if family is not None or free > self.at:
                untouched = fact is None or self._was_over(fact)
                head_start = self._head_start(target, free, was if untouched else None)
                yield name, MachineState(max(free, self.at), family, head_start)

    def lots(self) -> Iterator[tuple[LotKey, LotState]]:
        shop, old = self.shop, self.plan.shop
        carried = {(trip.order, trip.lot): trip for trip in self.trips}
        for lot in sorted(self.unfinished):
            fact = self.done[lot][-1] if self.done[lot] else None
            release = shop.release(shop.order[lot[0]])
            state = (
                LotState(fact.end, fact.machine, self._barred(lot, fact))
                if fact
                else LotState(release, shop.entry)
            )
            trip = carried.get(lot)
            if trip and trip.key not in self.started and (fact is None or trip.start >= fact.end):
                state = LotState(max(trip.end, state.free), trip.destination, state.machine)
            elif shop.transport and not shop.vehicles and state.place and lot[0] in old.order:
                steps = (OperationKey(*lot, step) for step in self.plan.sequences.lots.get(lot, ()))
                coming = next((key for key in steps if key not in self.started), None)
                target = self.plan.placement[coming].machine if coming else None
                free = max(state.free, self.earlier.at, old.release(old.order[lot[0]]))
                was = self.earlier.lots.get(lot) if fact is None or self._was_over(fact) else None
                state = state._replace(head_start=self._head_start(target, free, was))
            if fact or trip or state.head_start:
                yield lot, state._replace(free=max(state.free, self.at, release))

    def _barred(self, lot: LotKey, last: Placement) -> str | None:
        """The machine that the lot has left, unless it must be allowed to stay there."""
        if last.key not in self.started and last.key in self.shop.operations:
            return None
        if self.shop.allow_same_machine:
            return last.machine
        part = self.shop.part[self.shop.order[lot[0]].part]
        done = {fact.step for fact in self.done[lot] if fact.key in self.started}
        return None if part.route(False, done, last.machine) is None else last.machine

    def rests(self, rests: Mapping[OperationKey, Rest]) -> Iterator[tuple[OperationKey, Rest]]:
        """A setup is lost to any other work on the machine, also work that is archived by now."""
        for key, rest in rests.items():
            last, was = self.last.get(rest.set_up_on or ""), self.earlier.rests.get(key)
            was_lost = was and was.set_up_on is None and last in self.earlier_work
            is_kept = last and last.key == key and not was_lost
            if key in self.shop.operations:
                yield key, rest if is_kept else Rest(rest.pieces, rest.share)

    def vehicles(self) -> Iterator[tuple[int, VehicleState]]:
        made = {(trip.key, trip.origin, trip.destination) for trip in self.trips}
        last = {trip.vehicle: trip for trip in self.trips if trip not in self._trips_over}
        planned = self.plan.trips[len(self.earlier.trips) :]
        for vehicle in range(1, self.shop.vehicles + 1):
            was, trip = self.earlier.vehicles.get(vehicle), last.get(vehicle)
            place = trip.destination if trip else was.place if was else self.shop.station
            free = max(self.earlier.at, trip.end) if trip else self.earlier.at
            coming = (
                t.origin
                for t in planned
                if t.vehicle == vehicle
                and t.key not in self.started
                and (t.key, t.origin, t.destination) not in made
            )
            head_start = self._head_start(next(coming, None), free, None if trip else was)
            yield vehicle, VehicleState(max(free, self.at), place, head_start)

    def holds(self) -> Iterator[Hold]:
        shop = self.shop
        if not shop.resources:
            return
        in_use: Counter[str] = Counter()
        holders = {hold[1:3] for hold in self.earlier.holds}
        lasts = (facts[-1] for facts in self.done.values() if facts)
        for last in sorted(lasts, key=lambda last: -last.end):
            lot = (last.order, last.lot)
            if not (last.end > self.at or lot in self.unfinished):
                continue
            source = shop if lot[0] in shop.order else self.plan.shop
            if lot[0] not in source.order:
                earlier = (h for h in self.earlier.holds if h[1:3] == lot and h.until is not None)
                yield from (
                    h._replace(until=last.end) for h in earlier if h.resource in shop.resource
                )
                continue
            pallets = [name for name in _pallets(source, lot) if name in shop.resource]
            # Bookings may show more lots begun than there are pallets. The idlest have none.
            had_none = _pallets(self.plan.shop, lot) and lot not in holders
            if not (had_none and last in self.earlier_work) and all(
                in_use[name] < self._most(name) for name in pallets
            ):
                in_use.update(pallets)
                until = None if lot in self.unfinished else last.end
                yield from (Hold(name, *lot, until) for name in pallets)
            chosen = self._alternative(last.key, last.machine)
            if last.end > self.at and chosen:
                needs = tuple(name for name in chosen.needs if name in shop.resource)
                yield from (Hold(name, *lot, last.end) for name in shop.step_resources(needs))

    def _most(self, pallet: str) -> float:
        """Pallets that have been taken out of the shop are an error, for the caller to raise."""
        count, was = self.shop.resource[pallet].count, self.plan.shop.resource.get(pallet)
        return count if was and was.count <= count else math.inf

    def has_gone_down(self, placement: Placement) -> bool:
        machine = self.shop.machine.get(placement.machine)
        return machine is None or any(
            down.machine in machine.names
            and down.start < placement.end
            and placement.start < down.end
            for down in self.new_downtime
        )

    @cached_property
    def _trips_over(self) -> set[Trip]:
        return {trip for trip in self.earlier.trips if trip.end <= self.earlier.at}

    def _was_over(self, fact: Placement) -> bool:
        is_known = fact.key in self.earlier.started or fact in self.earlier_work
        return fact.end <= self.earlier.at and is_known

    def _head_start(
        self, target: str | None, free: int, was: MachineState | LotState | VehicleState | None
    ) -> HeadStart | None:
        """What was begun towards `target`: when it came free, or under the plan before this one."""
        if was and was.head_start and was.head_start.target == target:
            return was.head_start
        return HeadStart(target, free) if target is not None and free < self.at else None

    def _alternative(self, key: OperationKey, machine: str) -> Alternative | None:
        """An operation that ran outside its routing counts as its first alternative."""
        operation = self.plan.shop.operations.get(key) or self.shop.operations.get(key)
        return (operation.step.on(machine) or operation.step.alternatives[0]) if operation else None

    def _family(self, key: OperationKey, machine: str) -> str | None:
        chosen = self._alternative(key, machine)
        order = self.plan.shop.order.get(key.order) or self.shop.order.get(key.order)
        return (chosen.family or order.part) if chosen and order else None


def _pallets(shop: Shop, lot: LotKey) -> tuple[str, ...]:
    return shop.lot_resources[shop.order[lot[0]].part] if lot[0] in shop.order else ()


def _check_pallets(shop: Shop, progress: Progress) -> None:
    in_use = Counter(hold.resource for hold in progress.holds if hold.until is None)
    for name, count in in_use.items():
        if count > shop.resource[name].count:
            raise InputError(
                f"{count} unfinished lots each hold a {name} at {shop.clock.when(progress.at)}, "
                f"but the shop has {shop.resource[name].count}"
            )


def _check_transport(shop: Shop, progress: Progress) -> None:
    """A lot or vehicle may stand where no routing would put it, and no row leads away from."""
    if not shop.transport:
        return
    pairs = {
        (state.place, alternative.machine)
        for (order, lot), state in progress.lots.items()
        for part in [shop.part[shop.order[order].part]]
        for step in part.steps
        if (order, lot, step.name) not in progress.started
        and all((order, lot, first) in progress.started for first in part.predecessors[step.name])
        for alternative in step.alternatives
    }
    pairs |= {(v.place, place) for v in progress.vehicles.values() for place, _ in pairs if place}
    for origin, destination in pairs:
        if shop.transport_time(origin, destination) is None:
            raise InputError(
                f"no transport row gives the time from {origin} to {destination}, which the state "
                f"at {shop.clock.when(progress.at)} needs; add one and replan with --shop"
            )
