"""Filling in the sequences that an outside schedule implies but does not state."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Mapping

from scheduler.hours import Timetable
from scheduler.model import (
    Crew,
    LotKey,
    LotState,
    Manning,
    OperationKey,
    Placement,
    Progress,
    Schedule,
    Sequences,
    Shop,
    Trip,
)


def _step_order(shop: Shop, keys: list[OperationKey]) -> tuple[str, ...]:
    """The steps in the order given, as far as the routing allows that."""
    predecessors = shop.operations[keys[0]].part.predecessors
    waiting, ordered = dict.fromkeys(key.step for key in keys), []
    while waiting:
        step = next(s for s in waiting if not any(first in waiting for first in predecessors[s]))
        ordered.append(step)
        del waiting[step]
    return tuple(ordered)


def sequences_of(
    shop: Shop,
    past: Progress,
    placements: list[Placement],
    trips: Iterable[Trip],
    crews: Mapping[OperationKey, Crew] | None = None,
    is_timed: bool = True,
    mannings: Mapping[OperationKey, tuple[Manning, ...]] | None = None,
) -> Sequences:
    """The sequences in which the placements and trips are listed."""
    crews, mannings = crews or {}, mannings or {}
    machines: dict[str, list[OperationKey]] = defaultdict(list)
    lots: dict[LotKey, list[OperationKey]] = defaultdict(list)
    vehicles: dict[int, list[OperationKey]] = defaultdict(list)
    resources: dict[str, list[OperationKey]] = defaultdict(list)
    last: dict[str, Placement] = {}
    shared = set()
    for placement in placements:
        is_mate = placement.machine in last and last[placement.machine][3:] == placement[3:]
        if is_mate and placement.machine in shop.ovens and placement.end > placement.start:
            shared.add(placement.key)
        last[placement.machine] = placement
        machines[placement.machine].append(placement.key)
        lots[placement.order, placement.lot].append(placement.key)
    steps = {lot: _step_order(shop, keys) for lot, keys in lots.items()}
    for trip in trips:
        vehicles[trip.vehicle].append(trip.key)
    holding = {(hold.order, hold.lot) for hold in past.holds if hold.until is None}
    families = {name: past.state_of(shop, name).family for name in shop.machine}
    listed = Schedule(
        shop, (*past.operations, *placements), Sequences({}, {}, crews=crews), (), past
    )
    hours, turns = Timetable(shop), list[tuple[int, str, OperationKey]]()
    for p in placements if shop.resources else ():
        lot, operation = (p.order, p.lot), shop.operations[p.key]
        way = operation.step.on(p.machine, crews.get(p.key))
        assert way is not None, "the rule checker comes first"
        change = listed.changeover_time(p, families[p.machine])
        families[p.machine] = operation.part.family(way)
        for start, _, crew in mannings.get(p.key, ()):
            held = (
                d.resource for d in shop.demands(crew) if d.runs or start < p.start or way.setup
            )
            turns += ((start, name, p.key) for name in dict.fromkeys(held))
        demands = () if p.key in shared or way.handover else shop.demands(way.crew)
        for name, _, sets_up, runs in {d.resource: d for d in reversed(demands)}.values():
            if sets_up and change and is_timed:
                turns.append((hours.of_changeover(way).latest_start(p.start, change), name, p.key))
            elif runs or change or way.setup:
                turns.append((p.start, name, p.key))
        if p.step == steps[lot][0] and lot not in holding:
            turns += ((p.start, name, p.key) for name in shop.lot_resources[operation.part.name])
    for _, name, key in sorted(turns, key=lambda turn: turn[0]):
        resources[name].append(key)
    return Sequences(
        {machine: tuple(keys) for machine, keys in machines.items()},
        steps,
        {vehicle: tuple(keys) for vehicle, keys in vehicles.items()},
        {name: tuple(keys) for name, keys in resources.items()},
        crews,
        frozenset(shared),
        mannings,
        tuple(placement.key for placement in placements) if shop.bom else (),
        put_off={
            p.key: p.start
            for p in (placements if is_timed and "max_waits" in shop.rules else ())
            if (way := listed.way(p)) and way.max_wait is not None
        },
    )


def trips_needed(
    shop: Shop, past: Progress, placements: list[Placement], crews: Mapping[OperationKey, Crew]
) -> list[Trip]:
    """A trip without a vehicle for each move, from when its lot is free to when it is wanted."""
    states, trips = dict(past.lots), []
    for p in placements if shop.vehicles else ():
        release = max(past.at, shop.release(shop.order[p.order]))
        state = states.get((p.order, p.lot), LotState(release, shop.entry))
        if state.place is not None and state.place != p.machine:
            trips.append(Trip(0, *p.key, state.place, p.machine, state.free, p.start))
        way = shop.operations[p.key].step.on(p.machine, crews.get(p.key))
        states[p.order, p.lot] = LotState(p.end + (way.wait if way else 0), p.machine)
    return trips


def in_turn(shop: Shop, past: Progress, queues: Mapping[str, list[Placement]]) -> list[Placement]:
    """One order of all operations that follows each machine's queue, and roughly the clock.

    Lots under way go before new ones that need a pallet. What cannot be ordered comes last, so
    that the simulation meets the deadlock and names it.
    """
    left = {machine: deque(queue) for machine, queue in queues.items()}
    done: dict[LotKey, set[str]] = defaultdict(set)
    for fact in past.operations:
        done[fact.order, fact.lot].add(fact.step)
    in_use = Counter(hold.resource for hold in past.holds if hold.until is None)
    holding = {(hold.order, hold.lot) for hold in past.holds if hold.until is None}
    free: dict[str | LotKey, int] = defaultdict(int)
    open_steps = Counter(p.order for queue in queues.values() for p in queue)
    ordered = []

    def pallets(p: Placement) -> tuple[str, ...]:
        return () if p[:2] in holding else shop.lot_resources[shop.order[p.order].part]

    def may_start(p: Placement) -> bool:
        ready = done[p.order, p.lot].issuperset(shop.operations[p.key].part.predecessors[p.step])
        ready = ready and not any(open_steps[part] for part in shop.operations[p.key].parts)
        return ready and all(in_use[name] < shop.resource[name].count for name in pallets(p))

    def start(p: Placement) -> int:
        return max(free[p.machine], free[p.order, p.lot], shop.release(shop.order[p.order]))

    while heads := [queue[0] for queue in left.values() if queue and may_start(queue[0])]:
        p = min(heads, key=lambda p: (bool(pallets(p)), start(p)))
        operation, lot = shop.operations[p.key], (p.order, p.lot)
        free[p.machine] = free[lot] = start(p) + operation.work(operation.step.alternatives[0])
        in_use.update(pallets(p))
        holding.add(lot)
        open_steps[p.order] -= 1
        done[lot].add(p.step)
        if done[lot].issuperset(operation.part.step):
            in_use.subtract(shop.lot_resources[operation.part.name])
        ordered.append(left[p.machine].popleft())
    return ordered + [placement for queue in left.values() for placement in queue]
