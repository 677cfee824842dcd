"""Where every machine, lot, vehicle and resource stands at an instant."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import product

from scheduler.hours import Timetable
from scheduler.model import (
    Alternative,
    Batches,
    Crew,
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
from scheduler.model.naming import option
from scheduler.replanning.cell import Cell, without_palletless_lots
from scheduler.replanning.deadlocks import WaitingAssemblies
from scheduler.replanning.doing_next import leading_work
from scheduler.replanning.facts import Report, as_reported, as_written, planned_crew, trips_that_fit
from scheduler.replanning.keeping import is_hit
from scheduler.replanning.past import Past
from scheduler.replanning.relieving import holds_of, units_held, with_reliefs_open
from scheduler.replanning.stock_moves import stock_moves


def what_is_left(
    plan: Schedule,
    at: int,
    shop: Shop | None = None,
    report: Report | Past | None = None,
    freeze: int = 0,
) -> Progress:
    """The state at `at` of a floor that ran `plan`, for planning what is left of `shop`.

    Without a report, or the past that bookings give, the plan ran as written. Operations that were
    to start within `freeze` are pinned, unless they have since lost machine or crew. Ahead of them
    comes the work that the planner has pinned as next.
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
    past = with_reliefs_open(plan, shop, at, past)
    facts = Progress(at, past.operations, stints=past.stints)
    if report is None:
        trips = [trip for trip in plan.trips if trip.start < at or trip.key in facts.started]
    elif isinstance(report, Past) or report.trips is None:
        trips = trips_that_fit(plan, facts.stretches, at)
    else:
        trips = list(report.trips)
    floor = _Floor(plan, shop, facts, trips, past)
    progress = replace(
        facts,
        trips=tuple(trips),
        machines=dict(floor.machines()),
        lots=dict(floor.lots()),
        vehicles=dict(floor.vehicles()),
        holds=(*floor.holds(), *holds_of(shop, past.mannings, at)),
        mannings=past.mannings,
        rests=dict(floor.rests(past.rests)),
        scrap=past.scrap,
        basis=past.basis,
        reports=past.reports,
        journal=past.journal,
        crews=dict(floor.crews()),
        pieces={k: n for k, n in past.pieces.items() if k in facts.started or k in shop.operations},
        counted_left=past.counted_left,
        accepted=plan.progress.accepted if plan.progress else frozenset(),
    )
    progress = without_palletless_lots(shop, progress)
    if moves := stock_moves(plan, shop, progress):
        progress = replace(progress, moves=moves)
    _check_pallets(shop, progress)
    _check_transport(shop, progress)
    soon = (p for p in plan.operations if freeze and p.start < at + freeze)
    leading = leading_work(shop, progress, plan, [p for p in soon if not floor.has_gone_down(p)])
    return replace(progress, pinned={p.key: p.start for p in leading}) if leading else progress


class _Floor:
    def __init__(
        self, plan: Schedule, shop: Shop, facts: Progress, trips: list[Trip], past: Past
    ) -> None:
        self.facts, self.past, self.hours = facts, past, Timetable(shop)
        self.plan, self.shop, self.at, self.trips = plan, shop, facts.at, trips
        self.earlier = plan.progress or Progress(plan.shop.clock.start)
        self.started, self.earlier_work = facts.started, set(self.earlier.stretches)
        self.last = {fact.machine: fact for fact in facts.stretches if not self._is_stated(fact)}
        self.withdrawn = {p.machine for p in self.earlier_work - set(facts.stretches)}
        self.done: dict[LotKey, list[Placement]] = defaultdict(list)
        for fact in facts.stretches:
            self.done[fact.order, fact.lot].append(fact)
        self.unfinished = {key[:2] for key in shop.operations if key not in self.started}
        self._cell = Cell(plan, shop, facts, trips, self.unfinished)
        self.new_downtime = set(shop.downtime) - set(plan.shop.downtime)

    def _is_stated(self, fact: Placement) -> bool:
        """Whether it is only said to be done, which tells nothing of how its machine was left."""
        is_inferred = fact.start == fact.end and self.past.basis.get(fact.key) == "inferred"
        return is_inferred and fact.key in self.started

    def crews(self) -> Iterator[tuple[OperationKey, Crew]]:
        is_open = "people" in self.shop.rules | self.plan.shop.rules or self.past.crews
        for fact in self.facts.operations if is_open else ():
            if any(crew := self._crew(fact.key, fact.machine)):
                yield fact.key, crew

    def machines(self) -> Iterator[tuple[str, MachineState]]:
        for name in (machine.name for machine in self.shop.machines if machine.capacity == 1):
            was, fact = self.earlier.machines.get(name), self.last.get(name)
            first = self.plan.shop.machine.get(name) or self.shop.machine[name]
            family = was.family if was else first.family or self.shop.machine[name].family
            free = self.earlier.at
            # An unchanged old fact may not be the last: later ones may have been archived.
            is_changed = was is None or fact not in self.earlier_work or name in self.withdrawn
            if fact and (fact.end > free or is_changed):
                family = self._family(fact.key, name) or family
                free = max(free, fact.end)
            rest = self.past.rests.get(fact.key) if fact else None
            if fact and rest and rest.is_running:
                # Work that only waits for its relief needs no changeover, even within its family.
                family = None if self._can_go_on(fact.key, rest) else self._family(fact.key, name)
            waiting = (
                k for k in self.plan.sequences.machines.get(name, ()) if k not in self.started
            )
            coming = next(waiting, None)
            tools, left = self._cell.tools_in(name), self._cell.left_at(fact) if fact else 0
            is_changing = (family or tools is not None) and "changeovers" in self.shop.rules
            is_changing = is_changing and left is not None
            target = self._family(coming, name) if coming and is_changing else None
            is_known = family is not None or tools is not None
            if is_known or free > self.at or (rest and rest.is_running):
                untouched = fact is None or self._was_over(fact)
                since = max(free, left or free)
                head_start = self._head_start(target, since, was if untouched else None)
                if head_start and coming:
                    head_start = self._with_setters(head_start, self.plan.placement[coming], family)
                yield name, MachineState(max(free, self.at), family, head_start, tools)

    def _with_setters(
        self, begun: HeadStart, coming: Placement, family: str | None
    ) -> HeadStart | None:
        """Nothing says when the setters came, so they are taken to have come just in time."""
        way = self.plan.way(coming)
        if not (way and way.setup_needs):
            return begun
        work = self.plan.changeover_time(coming, family)
        hours = self.hours.of_changeover(way)
        since = max(begun.since, hours.latest_start(coming.start, work))
        if way.able:
            # An open crew's work is counted in the machine's hours.
            changes = [m for m in self.plan.mannings(coming) if m.start < coming.start]
            left = sum(max(0, m.end - max(m.start, self.at)) for m in changes)
            done = work - left if way.handover else min(work, hours.worked(since, self.at))
            since = self.hours[coming.machine].latest_start(self.at, done) if done > 0 else self.at
        return begun._replace(since=since) if since < self.at else None

    def _done_at(self, fact: Placement) -> int:
        way = self._way(fact) if fact.key in self.facts.latest else None
        return fact.end + way.wait if way else fact.end

    def _batches(self, fact: Placement) -> Batches | None:
        """When each batch is made, counted so that the last comes with the fact's own end."""
        way, operation = (
            self._way(fact),
            self.plan.work.get(fact.key) or self.shop.operations.get(fact.key),
        )
        if not (way and way.transfer and operation and operation.pieces > way.transfer):
            return None
        if (
            fact.key not in self.started
            or fact.key in self._split
            or fact.machine not in self.shop.machine
        ):
            return None
        hours, counts = (
            self.hours.of_run(way),
            range(way.transfer, math.ceil(operation.pieces), way.transfer),
        )
        lead = hours.worked(fact.start, fact.end) - way.run(operation.pieces)
        set_up = self.hours.after(way, fact.start, way.setup, way.setup)
        made = (
            hours.finish(fact.start, max(0, lead + way.run(count))) if way.time else set_up
            for count in counts
        )
        leave = tuple(min(t, fact.end) + way.wait for t in (*made, fact.end))
        return Batches(operation.step.good_batch(way), leave)

    @cached_property
    def _split(self) -> set[OperationKey]:
        return {stint.key for stint in self.facts.stints}

    def lots(self) -> Iterator[tuple[LotKey, LotState]]:
        shop, old = self.shop, self.plan.shop
        carried = {(trip.order, trip.lot): trip for trip in self.trips}
        for lot in sorted(self.unfinished):
            fact = self.done[lot][-1] if self.done[lot] else None
            release = shop.release(shop.order[lot[0]])
            state = LotState(release, shop.entry)
            if fact:
                free = max(map(self._done_at, self.done[lot]))
                is_flowing = free == self._done_at(fact) and release <= self.at
                batches = self._batches(fact) if is_flowing else None
                state = LotState(free, fact.machine, self._barred(lot, fact), None, batches)
            trip = carried.get(lot)
            if trip and trip.key not in self.started and (fact is None or trip.start >= fact.end):
                state = LotState(max(trip.end, state.free), trip.destination, state.machine)
            elif shop.transport and not shop.vehicles and state.place and lot[0] in old.order:
                steps = (OperationKey(*lot, step) for step in self.plan.sequences.lots.get(lot, ()))
                coming = next((key for key in steps if key not in self.started), None)
                target = self.plan.placement[coming].machine if coming else None
                free = max(state.free, self.earlier.at, old.release(old.order[lot[0]]))
                free = max(free, self.plan.sequences.launches.get(lot, free))
                if fact and not self.plan.operations:
                    target, free = self._only_next_machine(lot), state.free
                was = self.earlier.lots.get(lot) if fact is None or self._was_over(fact) else None
                if (left := self._cell.left_at(fact) if fact else free) is not None:
                    state = state._replace(
                        head_start=self._head_start(target, max(free, left), was)
                    )
            if fact and fact.key in self.started:
                state = self._cell.with_whereabouts(state, fact, self._way(fact))
            if fact or trip or state.head_start:
                yield lot, state._replace(free=max(state.free, self.at, release))

    def _only_next_machine(self, lot: LotKey) -> str | None:
        """Before a first plan, a lot has gone on only if there was but one place to go."""
        part = self.shop.routing(self.shop.order[lot[0]], lot[1])
        left = {step for step in part.step if (*lot, step) not in self.started}
        ready = (part.step[step] for step in left if left.isdisjoint(part.predecessors[step]))
        machines = {machine for step in ready for machine in step.machines}
        return machines.pop() if len(machines) == 1 else None

    def _barred(self, lot: LotKey, last: Placement) -> str | None:
        """The machine that the lot has left, unless it must be allowed to stay there."""
        if last.key not in self.started and last.key in self.shop.operations:
            return None
        if self.shop.allow_same_machine:
            return last.machine
        part = self.shop.routing(self.shop.order[lot[0]], lot[1])
        done = {fact.step for fact in self.done[lot] if fact.key in self.started}
        is_stuck = self._is_stated(last) or part.route(False, done, last.machine) is None
        return None if is_stuck else last.machine

    def rests(self, rests: Mapping[OperationKey, Rest]) -> Iterator[tuple[OperationKey, Rest]]:
        """A setup is lost to any other work on the machine, also work that is archived by now."""
        for key, rest in rests.items():
            last, was = self.last.get(rest.set_up_on or ""), self.earlier.rests.get(key)
            was_lost = was and was.set_up_on is None and last in self.earlier_work
            is_kept = last and last.key == key and not was_lost and self._is_single(last.machine)
            # Work that waits for its relief stays where it is, for as long as the routing allows.
            is_kept = self._can_go_on(key, rest) if rest.is_running else is_kept
            if key in self.shop.operations or key.order in self.shop.held_order:
                yield key, rest if is_kept else Rest(rest.pieces, rest.share)

    def _can_go_on(self, key: OperationKey, rest: Rest) -> bool:
        operation = self.shop.operations.get(key)
        return bool(operation and operation.step.on(rest.set_up_on or ""))

    def _is_single(self, machine: str) -> bool:
        return machine not in self.shop.machine or self.shop.machine[machine].is_single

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
        assemblies = WaitingAssemblies(shop, self.started, self.unfinished)
        served: set[object] = set()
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
            if (
                not (had_none and last in self.earlier_work)
                and all(in_use[name] < self._most(name) for name in pallets)
                and assemblies.admit(lot, pallets)
            ):
                in_use.update(pallets)
                until = None if lot in self.unfinished else last.end
                yield from (Hold(name, *lot, until) for name in pallets)
            for fact in self.done[lot]:
                load = fact[3:] if fact.machine in shop.ovens else fact
                if fact.end > self.at and load not in served and fact.key not in self.past.mannings:
                    served.add(load)
                    yield from self._crew_holds(fact)

    def _crew_holds(self, fact: Placement) -> Iterator[Hold]:
        way, set_up = self._alternative(fact.key, fact.machine), fact.start
        if way and way.setup and way.setup_needs and fact.machine in self.shop.machine:
            set_up = min(fact.end, self.hours.after(way, fact.start, way.setup, way.setup))
        for name, units, _, runs in self.shop.demands(self._crew(fact.key, fact.machine)):
            if (until := fact.end if runs else set_up) > self.at:
                yield from units_held(name, fact.key, until, units)

    def _most(self, pallet: str) -> float:
        """Pallets that have been taken out of the shop are an error, for the caller to raise."""
        count, was = self.shop.resource[pallet].count, self.plan.shop.resource.get(pallet)
        return count if was and was.count <= count else math.inf

    def has_gone_down(self, placement: Placement) -> bool:
        if placement.machine not in self.shop.machine:
            return True
        is_repinned = self.shop.pin(placement.key) != self.plan.shop.pin(placement.key)
        return is_repinned or is_hit(self.shop, self.plan, placement, self.new_downtime)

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
        if operation is None:
            return None
        crew = self.past.crews.get(key) or planned_crew(self.plan, key, machine)
        return operation.step.on(machine, crew) or operation.step.alternatives[0]

    def _crew(self, key: OperationKey, machine: str) -> Crew:
        crew = self.past.crews.get(key) or planned_crew(self.plan, key, machine)
        way = None if any(crew) else self._alternative(key, machine)
        return way.crew if way else crew

    def _way(self, fact: Placement) -> Alternative | None:
        """By the new routings, for what they still ask of the lot."""
        operation = self.shop.operations.get(fact.key)
        return operation and operation.step.on(fact.machine, self._crew(fact.key, fact.machine))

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
        for part in [shop.routing(shop.order[order], lot)]
        for step in part.steps
        if (order, lot, step.name) not in progress.started
        and all((order, lot, first) in progress.started for first in part.predecessors[step.name])
        for alternative in step.alternatives
    }
    for order, lot in {key[:2] for key in shop.skipped if key.order in shop.order}:
        part = shop.routing(shop.order[order], lot)
        legs = ((part.step[a], b) for b in part.steps for a in part.predecessors[b.name])
        pairs.update(
            pair
            for first, then in legs
            if (order, lot, then.name) not in progress.started
            for pair in product(first.machines, then.machines)
        )
    pairs |= {(v.place, place) for v in progress.vehicles.values() for place, _ in pairs if place}
    for origin, destination in pairs:
        if shop.transport_time(origin, destination) is None:
            raise InputError(
                f"no transport row gives the time from {origin} to {destination}, which the state "
                f"at {shop.clock.when(progress.at)} needs; add one and replan with {option('shop')}"
            )
