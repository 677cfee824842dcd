"""Each lot's way through the shop: its steps in order, waits, batches, parts and trips."""

import math
from collections import defaultdict
from collections.abc import Iterator

from scheduler.checker.case import Case, Violation
from scheduler.model import Batches, LotKey, LotState, OperationKey, Placement, Trip, VehicleState


def violations(case: Case) -> Iterator[Violation]:
    planned = case.schedule.trips[len(case.progress.trips) :]
    last_fact = {(fact.order, fact.lot): fact for fact in case.progress.stretches}
    trips: dict[OperationKey, list[Trip]] = defaultdict(list)
    for trip in planned:
        trips[trip.key].append(trip)
    for lot, placements in case.lots.items():
        yield from _lot(case, lot, placements, trips, last_fact.get(lot))
    for trip, *_ in trips.values():
        yield Violation("vehicle", f"vehicle {trip.vehicle} makes a needless trip for {trip.key}")
    yield from _vehicles(case, planned)
    yield from _assemblies(case)


def _lot(
    case: Case,
    lot: LotKey,
    placements: list[Placement],
    trips: dict[OperationKey, list[Trip]],
    before: Placement | None,
) -> Iterator[Violation]:
    shop, when, state = case.shop, case.when, case.progress.lot_state(case.shop, lot)
    early: list[Violation] = []
    for p in placements:
        was_early, early = early, list(_precedence(case, p))
        yield from early
        is_in_order = not early and (before is None or p.start >= before.end)
        if state.batches and not early:
            yield from _fed(case, p, state, state.batches)
        elif before and not (is_in_order or early or was_early):
            yield Violation(
                "precedence",
                f"{p.key} starts at {when(p.start)}, but its lot is at step {before.step} on "
                f"machine {before.machine} until {when(before.end)}",
            )
        elif before and is_in_order and p.start < (rested := _rested(case, before)):
            message = f"{p.key} starts at {when(p.start)}, but its lot must wait after step"
            yield Violation("wait", f"{message} {before.step} until {when(rested)}")
            is_in_order = False
        if not shop.allow_same_machine and state.machine == p.machine:
            message = f"{p.key} follows another step of its lot on machine {p.machine}"
            yield Violation("same_machine", f"{message}, which allow_same_machine forbids")
        if state.place not in (None, p.machine) or len(trips.get(p.key, ())) > 1:
            legs = trips.pop(p.key, [])
            if is_in_order and not state.batches:
                yield from _journeys(case, p, state, legs)
        before = p
        state = LotState(case.schedule.done_at(p), p.machine, p.machine, None, _batches(case, p))


def _rested(case: Case, p: Placement) -> int:
    """An operation that stopped part-way has no wait until its rest is done."""
    is_planned = p.key not in case.progress.started and p == case.schedule.placement.get(p.key)
    return case.schedule.done_at(p) if is_planned else case.progress.done_at(case.shop, p)


def _precedence(case: Case, p: Placement) -> Iterator[Violation]:
    for step in case.shop.operations[p.key].part.predecessors[p.step]:
        first = case.schedule.placement.get(OperationKey(p.order, p.lot, step))
        if (
            first
            and p.start < first.end
            and not (first.start <= p.start and case.schedule.hands_on(first))
        ):
            message = f"{p.key} starts at {case.when(p.start)}, before step {step} ends"
            yield Violation("precedence", f"{message} at {case.when(first.end)}")


def _batches(case: Case, p: Placement) -> Batches | None:
    """The rest of a stopped operation goes on in one piece."""
    way = case.schedule.way(p) if case.shop.is_detailed else None
    pieces = case.schedule.work[p.key].pieces
    if not (way and way.transfer and pieces > way.transfer) or p.key in case.progress.rests:
        return None
    setup, counts = case.setup(p, way), range(way.transfer, math.ceil(pieces), way.transfer)
    made = (case.hours.after(way, p.start, setup, setup + way.run(count)) for count in counts)
    return Batches(way.transfer, tuple(min(p.end, end) + way.wait for end in (*made, p.end)))


def _fed(case: Case, p: Placement, state: LotState, batches: Batches) -> Iterator[Violation]:
    if (way := case.schedule.way(p)) is None:
        return
    hours, road = case.hours.of_run(way), case.shop.transport_time(state.place, p.machine) or 0
    is_whole = not way.time or p.machine in case.shop.ovens or p.key in case.progress.rests
    for number, leaves in enumerate(batches.leave):
        ahead = number * batches.size // (way.pieces_per_cycle or 1) * way.time
        if number and not is_whole:
            is_late = hours.worked(p.start, leaves + road) > case.setup(p, way) + ahead
        else:
            is_late = p.start < leaves + road
        if is_late:
            message = f"{p.key} starts at {case.when(p.start)}, too soon for batch {number + 1}"
            yield Violation("transfer", f"{message}, which comes at {case.when(leaves + road)}")
            return


def _assemblies(case: Case) -> Iterator[Violation]:
    for p in case.planned if case.shop.is_detailed else ():
        for part in case.shop.operations[p.key].parts:
            if p.start < (end := case.schedule.order_ends.get(part, p.start)):
                message = f"{p.key} starts at {case.when(p.start)}, before its part, order {part},"
                yield Violation("assembly", f"{message} is done at {case.when(end)}")


def _journeys(case: Case, p: Placement, state: LotState, legs: list[Trip]) -> Iterator[Violation]:
    """A lot that waited at one machine may be carried on to another."""
    for leg in legs[:-1]:
        yield from _journey(case, p._replace(machine=leg.destination), state, leg)
        state = LotState(leg.end, leg.destination)
    yield from _journey(case, p, state, legs[-1] if legs else None)


def _journey(case: Case, p: Placement, state: LotState, trip: Trip | None) -> Iterator[Violation]:
    when, time = case.when, case.shop.transport_time(state.place, p.machine) or 0
    under_way = state.head_start and state.head_start.target == p.machine
    leaves = state.head_start.since if state.head_start and under_way else state.free
    if p.start < leaves + time:
        yield Violation(
            "transport",
            f"{p.key} starts on machine {p.machine} at {when(p.start)}, but cannot be there "
            f"from {state.place} before {when(leaves + time)}",
        )
    elif case.shop.vehicles and trip is None:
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
            f"to {trip.destination} at {when(trip.end)}, but it needs {case.span(time)} from "
            f"{state.place} to {p.machine} between {when(leaves)} and {when(p.start)}",
        )


def _vehicles(case: Case, trips: tuple[Trip, ...]) -> Iterator[Violation]:
    shop, states = case.shop, dict(case.progress.vehicles)
    for trip in sorted(trips, key=lambda trip: (trip.start, trip.end)):
        if not 1 <= trip.vehicle <= shop.vehicles:
            yield Violation("vehicle", f"the shop has no vehicle {trip.vehicle} for {trip.key}")
            continue
        free, place, head = states.get(trip.vehicle, VehicleState(case.progress.at, shop.station))
        leaves = head.since if head and head.target == trip.origin else free
        arrives = leaves + (shop.transport_time(place, trip.origin) or 0)
        if trip.start < arrives:
            yield Violation(
                "vehicle",
                f"vehicle {trip.vehicle} picks up {trip.key} at {case.when(trip.start)}, but "
                f"cannot be at {trip.origin} before {case.when(arrives)}",
            )
        states[trip.vehicle] = VehicleState(trip.end, trip.destination)
