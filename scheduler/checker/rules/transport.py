"""That each lot has had the time, and a vehicle, to get to its next machine."""

from collections import defaultdict
from collections.abc import Iterator

from scheduler.checker.case import Case, Violation
from scheduler.model import LotState, OperationKey, Placement, Trip, VehicleState


def violations(case: Case) -> Iterator[Violation]:
    planned = case.schedule.trips[len(case.progress.trips) :]
    trips: dict[OperationKey, list[Trip]] = defaultdict(list)
    for trip in planned:
        trips[trip.key].append(trip)
    for leg in case.legs:
        before, state, p, _ = leg
        if state.place not in (None, p.machine) or len(trips.get(p.key, ())) > 1:
            own = trips.pop(p.key, [])
            # Other rules name a lot that is not even free to leave, or that comes in batches.
            is_free = leg.is_in_order and not (before and p.start < case.rested(before))
            if is_free and not state.batches:
                yield from _journeys(case, p, state, own)
    for trip, *_ in trips.values():
        yield Violation("vehicle", f"vehicle {trip.vehicle} makes a needless trip for {trip.key}")
    yield from _vehicles(case, planned)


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
