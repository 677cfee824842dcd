"""The rule checker: judges a schedule's times against the shop, with no help from the search.

Finished and running work is fact, and is judged only for what it leaves possible. Idle time is no
violation here; the simulation shows whether a plan starts everything as early as it could.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from scheduler.hours import WorkingHours
from scheduler.model import (
    Alternative,
    LotKey,
    LotState,
    MachineState,
    OperationKey,
    Placement,
    Progress,
    Schedule,
    Trip,
    VehicleState,
)


class Violation(NamedTuple):
    rule: str
    message: str


def violations(schedule: Schedule) -> list[Violation]:
    return list(_Checker(schedule).all())


class _Checker:
    def __init__(self, schedule: Schedule) -> None:
        self.schedule, self.shop = schedule, schedule.shop
        self.progress = schedule.progress or Progress(self.shop.clock.start)
        self.when, self.span = self.shop.clock.when, self.shop.clock.span
        self.hours = {name: WorkingHours(self.shop, name) for name in self.shop.machine}
        started, known = self.progress.started, self.shop.operations
        self.planned = sorted(
            (
                p
                for key, p in schedule.placement.items()
                if key in known and key not in started and p.machine in self.hours
            ),
            key=lambda p: (p.start, p.end),
        )
        self.trips = schedule.trips[len(self.progress.trips) :]

    def all(self) -> Iterator[Violation]:
        yield from self.completeness()
        machines: dict[str, list[Placement]] = defaultdict(list)
        lots: dict[LotKey, list[Placement]] = defaultdict(list)
        for placement in self.planned:
            yield from self.operation(placement, placement.machine not in machines)
            machines[placement.machine].append(placement)
            lots[placement.order, placement.lot].append(placement)
        yield from self.seam()
        last_fact = {fact.machine: fact for fact in self.progress.stretches}
        last_of_lot = {(fact.order, fact.lot): fact for fact in self.progress.stretches}
        for machine, placements in machines.items():
            yield from self.machine(machine, placements, last_fact.get(machine))
        trips: dict[OperationKey, list[Trip]] = defaultdict(list)
        for trip in self.trips:
            trips[trip.key].append(trip)
        for lot, placements in lots.items():
            yield from self.lot(lot, placements, trips, last_of_lot.get(lot))
        for trip, *_ in trips.values():
            yield Violation(
                "vehicle", f"vehicle {trip.vehicle} makes a needless trip for {trip.key}"
            )
        yield from self.vehicles()
        yield from self.resources(lots)

    def alternative(self, placement: Placement) -> Alternative | None:
        return self.shop.operations[placement.key].step.on(placement.machine)

    def completeness(self) -> Iterator[Violation]:
        counts = Counter(placement.key for placement in self.schedule.operations)
        for key in self.shop.operations:
            if key not in counts:
                yield Violation("missing", f"{key} is not in the schedule")
        for key, placement in self.schedule.placement.items():
            if counts[key] > 1:
                yield Violation("duplicate", f"{key} is in the schedule {counts[key]} times")
            if key in self.progress.started:
                continue
            if key not in self.shop.operations:
                yield Violation("unknown", f"the shop has no {key}")
            elif self.alternative(placement) is None:
                able = ", ".join(a.machine for a in self.shop.operations[key].step.alternatives)
                message = f"{key} is on machine {placement.machine}, but only {able} can do it"
                yield Violation("machine", message)
        for fact in self.progress.operations:
            if self.schedule.placement.get(fact.key, fact) != fact:
                message = f"{fact.key} began on {fact.machine} at {self.when(fact.start)}"
                yield Violation("frozen", f"{message}, and cannot move")

    def seam(self) -> Iterator[Violation]:
        """What the floor reported may be in any order. What a replan planned or assumed may not."""
        past, when = self.progress, self.when
        # An assumption that only ends a booked operation leaves its start a report.
        booked = {row.key for row in past.reports}
        unrecorded = "reported" if past.basis else "assumed"
        for fact in (fact for fact in past.operations if fact.key in self.shop.operations):
            is_assumed = (
                past.basis.get(fact.key, unrecorded) == "assumed" and fact.key not in booked
            )
            for step in self.shop.operations[fact.key].part.predecessors[fact.step]:
                first = self.schedule.placement.get(fact.key._replace(step=step))
                if first and first.key not in past.started:
                    message = f"{fact.key} counts as begun at {when(fact.start)}, but step {step}"
                    yield Violation("precedence", f"{message} is planned for {when(first.start)}")
                elif first and is_assumed and fact.start < first.end:
                    message = f"{fact.key} is assumed to have begun at {when(fact.start)}, before"
                    yield Violation(
                        "precedence", f"{message} step {step} ends at {when(first.end)}"
                    )

    def operation(self, p: Placement, is_next: bool) -> Iterator[Violation]:
        """`is_next` if it is the first on its machine after the replan."""
        operation, hours, when = self.schedule.work[p.key], self.hours[p.machine], self.when
        for rule, earliest, what in (
            ("release", self.shop.release(operation.order), "its release"),
            ("frozen", self.progress.pinned.get(p.key, self.progress.at), "the replan allows"),
        ):
            if p.start < earliest:
                message = f"{p.key} starts at {when(p.start)}, before {what} at {when(earliest)}"
                yield Violation(rule, message)
                break
        if (opens := hours.next_open(p.start)) > p.start:
            message = f"{p.key} starts at {when(p.start)}, but machine {p.machine} is not working"
            yield Violation("calendar", f"{message} until {when(opens)}")
        elif chosen := self.alternative(p):
            work = operation.work(chosen, is_next)
            end = hours.finish(p.start, work)
            if p.end != end:
                yield Violation(
                    "calendar" if p.end == p.start + work else "duration",
                    f"{p.key} takes {self.span(work)} of working time on machine {p.machine}, so "
                    f"from {when(p.start)} it ends at {when(end)}, not {when(p.end)}",
                )

    def machine(
        self, machine: str, placements: list[Placement], before: Placement | None
    ) -> Iterator[Violation]:
        free, family, head_start = self.progress.machines.get(
            machine, MachineState(self.progress.at)
        )
        for p in placements:
            chosen = self.alternative(p)
            coming = self.shop.operations[p.key].part.family(chosen) if chosen else None
            work = self.shop.changeover_time(machine, family, coming) if coming else 0
            if head_start and head_start.target == coming:
                free = head_start.since
            if before and p.start < before.end:
                yield Violation(
                    "overlap",
                    f"machine {machine} starts {p.key} at {self.when(p.start)}, but is busy with "
                    f"{before.key} until {self.when(before.end)}",
                )
            elif work and (ready := self.hours[machine].finish(free, work)) > p.start:
                yield Violation(
                    "changeover",
                    f"machine {machine} starts {p.key} at {self.when(p.start)}, but its changeover "
                    f"of {self.span(work)} from {family} to {coming} ends at {self.when(ready)}",
                )
            if before is None or p.end >= before.end:
                before, free, family, head_start = p, p.end, coming, None

    def lot(
        self,
        lot: LotKey,
        placements: list[Placement],
        trips: dict[OperationKey, list[Trip]],
        before: Placement | None,
    ) -> Iterator[Violation]:
        shop, when = self.shop, self.when
        release = max(self.progress.at, shop.release(shop.order[lot[0]]))
        state = self.progress.lots.get(lot, LotState(release, shop.entry))
        early: list[Violation] = []
        for p in placements:
            was_early, early = early, list(self.precedence(p))
            yield from early
            if before and p.start < before.end and not (early or was_early):
                yield Violation(
                    "precedence",
                    f"{p.key} starts at {when(p.start)}, but its lot is at step {before.step} on "
                    f"machine {before.machine} until {when(before.end)}",
                )
            if not shop.allow_same_machine and state.machine == p.machine:
                message = f"{p.key} follows another step of its lot on machine {p.machine}"
                yield Violation("same_machine", f"{message}, which allow_same_machine forbids")
            if state.place not in (None, p.machine) or len(trips.get(p.key, ())) > 1:
                legs = trips.pop(p.key, [])
                if not early and (before is None or p.start >= before.end):
                    yield from self.journeys(p, state, legs)
            before, state = p, LotState(p.end, p.machine, p.machine)

    def precedence(self, p: Placement) -> Iterator[Violation]:
        for step in self.shop.operations[p.key].part.predecessors[p.step]:
            first = self.schedule.placement.get(OperationKey(p.order, p.lot, step))
            if first and p.start < first.end:
                message = f"{p.key} starts at {self.when(p.start)}, before step {step} ends"
                yield Violation("precedence", f"{message} at {self.when(first.end)}")

    def journeys(self, p: Placement, state: LotState, legs: list[Trip]) -> Iterator[Violation]:
        """A lot that waited at one machine may be carried on to another."""
        for leg in legs[:-1]:
            yield from self.journey(p._replace(machine=leg.destination), state, leg)
            state = LotState(leg.end, leg.destination)
        yield from self.journey(p, state, legs[-1] if legs else None)

    def journey(self, p: Placement, state: LotState, trip: Trip | None) -> Iterator[Violation]:
        when, time = self.when, self.shop.transport_time(state.place, p.machine) or 0
        under_way = state.head_start and state.head_start.target == p.machine
        leaves = state.head_start.since if state.head_start and under_way else state.free
        if p.start < leaves + time:
            yield Violation(
                "transport",
                f"{p.key} starts on machine {p.machine} at {when(p.start)}, but cannot be there "
                f"from {state.place} before {when(leaves + time)}",
            )
        elif self.shop.vehicles and trip is None:
            message = f"no vehicle is free to bring {p.key} from {state.place} to {p.machine}"
            yield Violation("vehicle", f"{message} by {when(p.start)}")
        elif trip and not (
            (trip.origin, trip.destination) == (state.place, p.machine)
            and leaves <= trip.start <= trip.end - time
            and trip.end <= p.start
        ):
            yield Violation(
                "vehicle",
                f"vehicle {trip.vehicle} carries {p.key} from {trip.origin} at {when(trip.start)} "
                f"to {trip.destination} at {when(trip.end)}, but it needs {self.span(time)} from "
                f"{state.place} to {p.machine} between {when(leaves)} and {when(p.start)}",
            )

    def vehicles(self) -> Iterator[Violation]:
        shop, states = self.shop, dict(self.progress.vehicles)
        for trip in sorted(self.trips, key=lambda trip: (trip.start, trip.end)):
            if not 1 <= trip.vehicle <= shop.vehicles:
                yield Violation("vehicle", f"the shop has no vehicle {trip.vehicle} for {trip.key}")
                continue
            free, place, head = states.get(
                trip.vehicle, VehicleState(self.progress.at, shop.station)
            )
            leaves = head.since if head and head.target == trip.origin else free
            arrives = leaves + (shop.transport_time(place, trip.origin) or 0)
            if trip.start < arrives:
                yield Violation(
                    "vehicle",
                    f"vehicle {trip.vehicle} picks up {trip.key} at {self.when(trip.start)}, but "
                    f"cannot be at {trip.origin} before {self.when(arrives)}",
                )
            states[trip.vehicle] = VehicleState(trip.end, trip.destination)

    def resources(self, lots: dict[LotKey, list[Placement]]) -> Iterator[Violation]:
        shop, at = self.shop, self.progress.at
        spans: dict[str, list[tuple[int, int, str]]] = defaultdict(list)
        holding = set()
        for name, order, lot, until in self.progress.holds:
            holding.add((order, lot))
            ends = [p.end for p in lots.get((order, lot), ())] if until is None else [until]
            spans[name].append((at - 1, max([at, *ends]), f"order {order} lot {lot}"))
        for (order, lot), placements in lots.items() if shop.resources else ():
            if (order, lot) not in holding or not self.progress.lots.get((order, lot)):
                span = (placements[0].start, max(p.end for p in placements))
                for name in shop.lot_resources[shop.order[order].part]:
                    spans[name].append((*span, f"order {order} lot {lot}"))
            for p in placements:
                chosen = self.alternative(p)
                for name in shop.step_resources(chosen.needs) if chosen else ():
                    spans[name].append((p.start, p.end, str(p.key)))
        for name, uses in spans.items():
            held: list[tuple[int, str]] = []
            for start, end, who in sorted(uses):
                held = [(until, holder) for until, holder in held if until > start]
                if len(held) >= shop.resource[name].count and start >= at:
                    yield Violation(
                        "resource",
                        f"{who} needs a {name} at {self.when(start)}, but all "
                        f"{shop.resource[name].count} are held by "
                        + ", ".join(holder for _, holder in held[:5]),
                    )
                held.append((end, who))
