"""Why each operation starts when it does, read from a schedule's times."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from scheduler.hours import Timetable, merged
from scheduler.model import LotKey, OperationKey, Placement, Progress, Schedule, Trip
from scheduler.stock import Supply, supplies

Span = tuple[int, int]


class Wait(NamedTuple):
    """The time from when a lot came free until its operation ended, by what it went on.

    `behind` gives the working time spent waiting for each other order on the machine.
    """

    placement: Placement
    times: dict[str, int]
    behind: Counter[str]


class Causes:
    def __init__(self, schedule: Schedule) -> None:
        self._schedule, self._shop = schedule, schedule.shop
        self._timetable = Timetable(self._shop)
        self.hours = {name: self._timetable[name] for name in self._shop.machine}
        self.on_machine: dict[str, list[Placement]] = defaultdict(list)
        self.of_lot: dict[LotKey, list[Placement]] = defaultdict(list)
        self._machine_before: dict[OperationKey, Placement] = {}
        self._lot_before: dict[OperationKey, Placement] = {}
        past = schedule.progress or Progress(0)
        # By their ends, since the past may overlap.
        facts = sorted(past.operations, key=lambda fact: fact.end)
        in_turn = (*facts, *schedule.operations[len(facts) :])
        for p in (p for p in in_turn if p.machine in self.hours):
            for line, before in (
                (self.on_machine[p.machine], self._machine_before),
                (self.of_lot[p.order, p.lot], self._lot_before),
            ):
                if line:
                    before[p.key] = line[-1]
                line.append(p)
        self._trip = {trip.key: trip for trip in schedule.trips}
        self._started = schedule.progress.started if schedule.progress else frozenset()

    def family(self, p: Placement) -> str | None:
        operation, chosen = self._shop.operations.get(p.key), self._schedule.way(p)
        return operation.part.family(chosen) if operation and chosen else None

    def changeover(self, p: Placement) -> Span | None:
        """When the machine changes over for a planned operation, if it does."""
        family, progress = self.family(p), self._schedule.progress
        if "changeovers" not in self._shop.rules or family is None or p.key in self._started:
            return None
        before = self._machine_before.get(p.key)
        state = (progress or Progress(self._shop.clock.start)).state_of(self._shop, p.machine)
        if p.key in self._schedule.sequences.shared:
            return None
        if before and before.key not in self._started:
            since, last = self._schedule.leaves(before), self.family(before)
        else:
            head, last = state.head_start, state.family
            since = head.since if head and head.target == family else state.free
            since = max(
                since, self._schedule.blocked_until.get(before.key, since) if before else since
            )
        work, way = self._schedule.changeover_time(p, last), self._schedule.way(p)
        if changes := [
            m for m in self._schedule.sequences.mannings.get(p.key, ()) if m.start < p.start
        ]:
            return changes[0].start, changes[-1].end
        hours = self._timetable.of_changeover(way) if way else self.hours[p.machine]
        if work and way and way.setup_needs:
            # Setters may come sooner, but need not.
            since = max(since, hours.latest_start(p.start, work))
        return (hours.next_open(since), hours.finish(since, work)) if work else None

    def setup_end(self, p: Placement) -> int:
        operation, hours = self._schedule.work.get(p.key), self.hours[p.machine]
        if not (operation and (chosen := self._schedule.way(p))):
            return p.start
        setup = chosen.setup
        if operation.saved:
            setup = max(0, min(setup, hours.worked(p.start, p.end) - operation.run(chosen)))
        return (
            min(p.end, self._timetable.after(chosen, p.start, setup, setup)) if setup else p.start
        )

    def _journey(self, p: Placement) -> tuple[int, int, int]:
        """When the lot came free, when it left, and when it reached the machine."""
        before, order = self._lot_before.get(p.key), self._shop.order.get(p.order)
        free = (
            self._schedule.done_at(before)
            if before
            else max(self._shop.release(order), self._schedule.sequences.launches.get(p[:2], 0))
            if order
            else p.start
        )
        free = min(free, p.start)
        if trip := self._trip.get(p.key):
            return free, trip.start, trip.end
        time = self._shop.transport_time(before.machine if before else self._shop.entry, p.machine)
        leaves = min(p.start, max(free, self._schedule.leaves(before))) if before and time else free
        return free, leaves, min(p.start, leaves + (time or 0))

    def arrival(self, p: Placement) -> int:
        """When the lot reached the machine."""
        return self._journey(p)[2]

    def step_before(self, p: Placement) -> Placement | None:
        return self._lot_before.get(p.key)

    def absences(self, p: Placement) -> Counter[str]:
        """The working time for which an operation could have gone on, had its people been in."""
        found, names = Counter[str](), self._schedule.crew(p).names
        for down in (down for down in self._shop.downtime if down.resource in names):
            span = max(down.start, self.arrival(p)), min(down.end, p.end)
            rota = self._rota.joint(p.machine, (down.resource,))
            others = (q for q in self.on_machine[p.machine] if q != p and span[0] < q.end)
            busy = merged((max(span[0], q.start), min(span[1], q.end)) for q in others)
            is_single = self._shop.machine[p.machine].capacity == 1
            found[down.resource] += rota.worked(*span) - sum(
                rota.worked(*b) for b in busy if is_single
            )
        return +found

    @cached_property
    def _rota(self) -> Timetable:
        """The hours as they would be if nobody were absent."""
        machines_down = tuple(down for down in self._shop.downtime if not down.resource)
        return Timetable(replace(self._shop, downtime=machines_down))

    def wait(self, p: Placement, now: int | None = None) -> Wait:
        """With `now`, what a lot has waited until then is not told apart."""
        hours = self.hours[p.machine]
        free, leaves, arrives = self._journey(p)
        gone = 0 if now is None else max(0, min(now, p.start) - free)
        free, leaves, arrives = (max(time, free + gone) for time in (free, leaves, arrives))

        part, pin = self.last_part(p), self._shop.pin(p.key)
        has_parts = min(p.start, max(arrives, self._schedule.order_ends[part] if part else 0))
        supply = self.supplies.get(p.key)
        has_items = min(p.start, max(has_parts, supply.at if supply else 0))
        ready = min(p.start, max(has_items, (pin and pin.earliest) or 0))
        until, pinned = p.start, ready - has_items
        order = self._shop.order.get(p.order)
        since, back = order.was_held if order and len(order.was_held) == 2 else (ready, ready)
        before_hold = on_hold = 0
        if ready < back <= p.start:
            before_hold, on_hold, ready = max(0, since - ready), back - max(since, ready), back

        def while_waiting(span: Span | None) -> int:
            return hours.worked(max(ready, span[0]), min(until, span[1])) if span else 0

        behind: Counter[str] = Counter()
        changing = while_waiting(self.changeover(p))
        other = self._machine_before.get(p.key)
        while other and other.end > ready and self._shop.machine[p.machine].capacity:
            behind[other.order] += while_waiting((other.start, other.end))
            until = min(until, other.start)
            changing += while_waiting(self.changeover(other))
            other = self._machine_before.get(other.key)
        idle = hours.worked(ready, p.start) - changing - behind.total()
        before, way = self._lot_before.get(p.key), self._schedule.way(p)
        # What overlaps the step before has been counted there.
        start = (
            min(p.end, max(p.start, self._schedule.done_at(before)))
            if before and self._schedule.hands_on(before)
            else p.start
        )
        is_own = way and not self._shop.part_time.isdisjoint(way.crew.names)
        working = hours.worked(start, p.end)
        if mannings := self._schedule.mannings(p):
            working = sum(max(0, m.end - max(m.start, start)) for m in mannings)
        elif way and is_own:
            set_up = max(start, self.setup_end(p))
            working = self._timetable.of_start(way, 1).worked(start, set_up)
            working += self._timetable.of_run(way).worked(set_up, p.end)
        has_room = min(leaves, self._schedule.blocked_until.get(before.key, 0)) if before else 0
        has_room = max(free, has_room)
        times = Counter(
            {
                "working": working,
                "waiting, up to now": gone,
                "cooling, drying or resting": self._schedule.done_at(p) - p.end,
                "waiting for its parts": has_parts - arrives,
                "held back by a pin": pinned,
                "waiting, until it was put on hold": before_hold,
                "on hold": on_hold,
                "in transport": arrives - leaves,
                "waiting for a vehicle": leaves - has_room,
                "waiting for room in the buffer": has_room - free,
                "behind other work": behind.total(),
                "waiting for changeovers": changing,
                "machine closed or down": p.start
                - ready
                - hours.worked(ready, p.start)
                + p.end
                - start
                - hours.worked(start, p.end),
            }
        )
        if supply:
            times[self._waiting_for([supply.item])] += has_items - has_parts
        times[self._idle_cause(p, ready)] += idle
        times[self._waiting_for(self._schedule.people(p))] += hours.worked(start, p.end) - working
        for name, lost in self.absences(p).items():
            for cause in [
                what for what in times if what.startswith("waiting for") and name in what
            ]:
                share = min(lost, times[cause])
                times.update({cause: -share, f"{name} absent": share})
                lost -= share
        return Wait(p, {what: ticks for what, ticks in times.items() if ticks}, +behind)

    @cached_property
    def supplies(self) -> dict[OperationKey, Supply]:
        return supplies(self._schedule)

    def last_part(self, p: Placement) -> str | None:
        """Of the orders that an operation waits for, the one that is done last."""
        operation, ends = self._shop.operations.get(p.key), self._schedule.order_ends
        return max(
            (n for n in (operation.parts if operation else ()) if n in ends),
            key=ends.__getitem__,
            default=None,
        )

    def _waiting_for(self, names: Iterable[str]) -> str:
        return f"waiting for {' or '.join(names)}"

    def _idle_cause(self, p: Placement, ready: int) -> str:
        way, lines = self._schedule.way(p), self._schedule.sequences.resources
        holders = [name for name, keys in lines.items() if p.key in keys]
        if self._schedule.sequences.put_off.get(p.key, ready) > ready:
            return "put off, so that its next step can follow in time"
        before = self._machine_before.get(p.key)
        if before and self._schedule.leaves(before) > max(ready, before.end):
            return "machine blocked by another lot"
        if (
            way
            and way.unbroken
            and self._timetable.unbroken_start(
                way, ready, way.setup, self._schedule.work[p.key].work(way)
            )
            == p.start
        ):
            return "waiting for a spell that is long enough"
        is_shared = p.machine in self._shop.ovens and any(
            q != p and q.start == p.start for q in self.on_machine[p.machine]
        )
        if is_shared and not holders:
            return "waiting for the rest of its load"
        return self._waiting_for(holders) if holders else "machine held for other work"

    def closed(self, machine: str, since: int, until: int) -> list[Span]:
        edges = [
            since,
            *(e for spell in merged(self.hours[machine].spells(since, until)) for e in spell),
            until,
        ]
        return [(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if a < b]

    def critical_path(self, order: str | None = None) -> list[Placement]:
        """The operations, each held up by the one before, that end an order or the plan."""
        by_end: dict[int, list[Placement]] = defaultdict(list)
        for p in self._schedule.operations:
            for end in {p.end, self._schedule.done_at(p)}:
                by_end[end].append(p)
        vehicle_before = dict(_successive(self._schedule.trips))
        path: dict[Placement, None] = {}
        last = by_end[self._schedule.order_ends[order] if order else self._schedule.end]
        current = next(
            (p for p in last if p.machine in self.hours and order in (None, p.order)), None
        )
        while current and current not in path and current.key not in self._started:
            path[current] = None
            current = self._blocker(current, by_end, vehicle_before)
        return list(path)[::-1]

    def _blocker(
        self, p: Placement, by_end: dict[int, list[Placement]], vehicle_before: dict[Trip, Trip]
    ) -> Placement | None:
        hours, before = self.hours[p.machine], self._machine_before.get(p.key)
        part, way = self.last_part(p), self._schedule.way(p)
        hours = self._timetable.of_start(way, way.setup) if way else hours
        if part and hours.next_open(end := self._schedule.order_ends[part]) >= p.start:
            return next(other for other in by_end[end] if other.order == part)
        if (supply := self.supplies.get(p.key)) and hours.next_open(supply.at) >= p.start:
            made = (other for other in by_end[supply.at] if other.machine in self.hours)
            return None if supply.receipt else next(made, None)
        if (
            p.key in self._schedule.sequences.shared
            and hours.next_open(self._journey(p)[2]) < p.start
        ):
            return before
        if hours.next_open(self._journey(p)[2]) >= p.start:
            trip = self._trip.get(p.key)
            # Follow the vehicle back to the lot that it last had to wait for.
            while trip in vehicle_before and trip and trip.start > self._lot_end(trip):
                trip = vehicle_before[trip]
            return self._lot_before.get(trip.key if trip else p.key)
        if (
            before
            and hours.next_open((self.changeover(p) or (0, self._schedule.leaves(before)))[1])
            >= p.start
        ):
            return before
        return next(
            (other for other in by_end[p.start] if other != p and other.machine in self.hours), None
        )

    def _lot_end(self, trip: Trip) -> int:
        before = self._lot_before.get(trip.key)
        return self._schedule.done_at(before) if before else self._shop.clock.start


def _successive(trips: Iterable[Trip]) -> Iterator[tuple[Trip, Trip]]:
    last: dict[int, Trip] = {}
    for trip in trips:
        if trip.vehicle in last:
            yield trip, last[trip.vehicle]
        last[trip.vehicle] = trip
