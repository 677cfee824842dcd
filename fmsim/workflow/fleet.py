"""Finding trips for a schedule that gives only its operations' times."""

from collections import Counter, deque
from collections.abc import Iterator

from scheduler.model import Progress, Shop, Trip, VehicleState

# No quick method is known, so the search backtracks only this far.
_TRIALS = 200_000
_CANDIDATES = 8

Fleet = tuple[VehicleState, ...]


def find_trips(
    shop: Shop, past: Progress, needed: list[Trip], only: int | None = None
) -> list[Trip]:
    """Vehicles and times for the trips, each within its window. Misfits are left out.

    They may be meant for `only` one vehicle.
    """

    def time(origin: str, destination: str) -> int:
        return shop.transport_time(origin, destination) or 0

    def timed(trip: Trip, number: int, vehicle: VehicleState) -> Trip:
        head = vehicle.head_start
        leaves = head.since if head and head.target == trip.origin else vehicle.free
        start = max(trip.start, leaves + time(vehicle.place, trip.origin))
        return trip._replace(
            vehicle=number, start=start, end=start + time(trip.origin, trip.destination)
        )

    def choices(waiting: list[Trip], fleet: Fleet, since: int) -> Iterator[tuple[int, Trip]]:
        """Trips are made by start, so the most urgent must still be able to follow."""
        found = []
        for index, trip in enumerate(waiting[:_CANDIDATES]):
            distinct = {state: number for number, state in enumerate(fleet, 1)}
            fitting = [t for s, n in distinct.items() if (t := timed(trip, n, s)).end <= trip.end]
            found += [
                (index, made) for made in fitting if since <= made.start <= latest(waiting[0])
            ]
        return iter(sorted(found, key=lambda choice: (choice[0], choice[1].start)))

    def latest(trip: Trip) -> int:
        return trip.end - time(trip.origin, trip.destination)

    def after(fleet: Fleet, trip: Trip) -> Fleet:
        return (
            *fleet[: trip.vehicle - 1],
            VehicleState(trip.end, trip.destination),
            *fleet[trip.vehicle :],
        )

    numbers = range(1, shop.vehicles + 1) if only is None else [only]
    first = tuple(past.vehicles.get(n, VehicleState(past.at, shop.station)) for n in numbers)
    waiting = sorted((trip for trip in needed if latest(trip) >= trip.start), key=latest)
    made: list[tuple[int, Trip, Trip]] = []
    trail = [(first, choices(waiting, first, past.at))]
    for _ in range(_TRIALS + len(waiting)):
        if not waiting:
            return [trip for _, _, trip in made]
        fleet, untried = trail[-1]
        if choice := next(untried, None):
            index, trip = choice
            made.append((index, waiting.pop(index), trip))
            trail.append((after(fleet, trip), choices(waiting, after(fleet, trip), trip.start)))
        elif made:
            trail.pop()
            waiting.insert(*made.pop()[:2])
        else:
            break
    # No answer: serve the most urgent first, and let the checker name those that go without.
    fleet, trips = first, []
    for trip in sorted((trip for trip in needed if latest(trip) >= trip.start), key=latest):
        best = min((timed(trip, n, state) for n, state in enumerate(fleet, 1)), key=lambda t: t.end)
        if best.end <= trip.end:
            fleet = after(fleet, best)
            trips.append(best)
    return trips


def in_driving_order(shop: Shop, past: Progress, trips: list[Trip]) -> list[Trip]:
    """By their times. Those that take none and start together go in an order that can be driven."""
    trips = sorted(trips, key=lambda trip: (trip.start, trip.end))
    ties = Counter((trip.vehicle, trip.start, trip.end) for trip in trips)
    for vehicle in sorted({vehicle for (vehicle, _, _), count in ties.items() if count > 1}):
        own = {trip.key: trip for trip in trips if trip.vehicle == vehicle}
        if len(found := find_trips(shop, past, list(own.values()), vehicle)) == len(own):
            others = (trip for trip in trips if trip.vehicle != vehicle)
            listed = (*others, *(own[trip.key] for trip in found))
            trips = sorted(listed, key=lambda trip: (trip.start, trip.end))
    return trips


def as_late_as_can_be(shop: Shop, trips: list[Trip], needed: list[Trip]) -> list[Trip]:
    """The same trips in the same order, each as late as its window and its vehicle allow."""
    wanted, coming, later = (
        {trip.key: trip.end for trip in needed},
        dict[int, Trip](),
        deque[Trip](),
    )
    for trip in reversed(trips):
        end = wanted[trip.key]
        if then := coming.get(trip.vehicle):
            end = min(end, then.start - (shop.transport_time(trip.destination, then.origin) or 0))
        coming[trip.vehicle] = trip._replace(start=end - (trip.end - trip.start), end=end)
        later.appendleft(coming[trip.vehicle])
    return sorted(later, key=lambda trip: (trip.start, trip.end))
