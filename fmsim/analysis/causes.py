"""Why each operation starts when it does, read from a schedule's times."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from scheduler.hours import WorkingHours, merged
from scheduler.model import LotKey, OperationKey, Placement, Progress, Schedule, Trip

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
        self.hours = {name: WorkingHours(self._shop, name) for name in self._shop.machine}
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
        operation = self._shop.operations.get(p.key)
        chosen = operation and operation.step.on(p.machine)
        return operation.part.family(chosen) if operation and chosen else None

    def changeover(self, p: Placement) -> Span | None:
        """When the machine changes over for a planned operation, if it does."""
        family, progress = self.family(p), self._schedule.progress
        if not self._shop.changeovers or family is None or p.key in self._started:
            return None
        before = self._machine_before.get(p.key)
        state = progress.machines.get(p.machine) if progress else None
        if before and before.key not in self._started:
            since, last = before.end, self.family(before)
        elif state:
            head, last = state.head_start, state.family
            since = head.since if head and head.target == family else state.free
        else:
            return None
        hours, work = self.hours[p.machine], self._shop.changeover_time(p.machine, last, family)
        return (hours.next_open(since), hours.finish(since, work)) if work else None

    def setup_end(self, p: Placement) -> int:
        operation, hours = self._schedule.work.get(p.key), self.hours[p.machine]
        if not (operation and (chosen := operation.step.on(p.machine))):
            return p.start
        setup = chosen.setup
        if operation.saved:
            setup = max(0, min(setup, hours.worked(p.start, p.end) - operation.run(chosen)))
        return min(p.end, hours.finish(p.start, setup)) if setup else p.start

    def _journey(self, p: Placement) -> tuple[int, int, int]:
        """When the lot came free, when it left, and when it reached the machine."""
        before, order = self._lot_before.get(p.key), self._shop.order.get(p.order)
        free = before.end if before else self._shop.release(order) if order else p.start
        free = min(free, p.start)
        if trip := self._trip.get(p.key):
            return free, trip.start, trip.end
        time = self._shop.transport_time(before.machine if before else self._shop.entry, p.machine)
        return free, free, min(p.start, free + (time or 0))

    def wait(self, p: Placement) -> Wait:
        hours = self.hours[p.machine]
        free, leaves, arrives = self._journey(p)

        def while_waiting(span: Span | None) -> int:
            return hours.worked(max(arrives, span[0]), min(p.start, span[1])) if span else 0

        behind: Counter[str] = Counter()
        changing = while_waiting(self.changeover(p))
        other = self._machine_before.get(p.key)
        while other and other.end > arrives:
            behind[other.order] += while_waiting((other.start, other.end))
            changing += while_waiting(self.changeover(other))
            other = self._machine_before.get(other.key)
        idle = hours.worked(arrives, p.start) - changing - behind.total()
        times = {
            "working": hours.worked(p.start, p.end),
            "in transport": arrives - leaves,
            "waiting for a vehicle": leaves - free,
            "behind other work": behind.total(),
            "waiting for changeovers": changing,
            self._idle_cause(p): idle,
            "machine closed or down": p.end - arrives - hours.worked(arrives, p.end),
        }
        return Wait(p, {what: ticks for what, ticks in times.items() if ticks}, +behind)

    def _idle_cause(self, p: Placement) -> str:
        holders = [
            name for name, keys in self._schedule.sequences.resources.items() if p.key in keys
        ]
        return f"waiting for {' or '.join(holders)}" if holders else "machine held for other work"

    def closed(self, machine: str, since: int, until: int) -> list[Span]:
        edges = [
            since,
            *(e for spell in merged(self.hours[machine].spells(since, until)) for e in spell),
            until,
        ]
        return [(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if a < b]

    def critical_path(self) -> list[Placement]:
        """The chain of operations, each held up by the one before, that ends last."""
        by_end: dict[int, list[Placement]] = defaultdict(list)
        for p in self._schedule.operations:
            by_end[p.end].append(p)
        vehicle_before = dict(_successive(self._schedule.trips))
        path: dict[Placement, None] = {}
        current = next((p for p in by_end[self._schedule.end] if p.machine in self.hours), None)
        while current and current not in path and current.key not in self._started:
            path[current] = None
            current = self._blocker(current, by_end, vehicle_before)
        return list(path)[::-1]

    def _blocker(
        self, p: Placement, by_end: dict[int, list[Placement]], vehicle_before: dict[Trip, Trip]
    ) -> Placement | None:
        hours, before = self.hours[p.machine], self._machine_before.get(p.key)
        if hours.next_open(self._journey(p)[2]) >= p.start:
            trip = self._trip.get(p.key)
            # Follow the vehicle back to the lot that it last had to wait for.
            while trip in vehicle_before and trip and trip.start > self._lot_end(trip):
                trip = vehicle_before[trip]
            return self._lot_before.get(trip.key if trip else p.key)
        if before and hours.next_open((self.changeover(p) or (0, before.end))[1]) >= p.start:
            return before
        return next(
            (other for other in by_end[p.start] if other != p and other.machine in self.hours), None
        )

    def _lot_end(self, trip: Trip) -> int:
        before = self._lot_before.get(trip.key)
        return before.end if before else self._shop.clock.start


def _successive(trips: Iterable[Trip]) -> Iterator[tuple[Trip, Trip]]:
    last: dict[int, Trip] = {}
    for trip in trips:
        if trip.vehicle in last:
            yield trip, last[trip.vehicle]
        last[trip.vehicle] = trip
