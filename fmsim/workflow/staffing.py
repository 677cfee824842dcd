"""Who does each operation of an outside schedule: as it says, or else as seems to fit."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial

from scheduler.hours import Timetable
from scheduler.model import Alternative, Crew, Operation, OperationKey, Placement, Progress, Shop


def crews_for(
    shop: Shop,
    past: Progress,
    placements: Sequence[Placement],
    named: Mapping[OperationKey, tuple[str, ...]],
) -> tuple[dict[OperationKey, Crew], list[OperationKey]]:
    """The crews, and the operations that named nobody and left a choice."""
    if "people" not in shop.rules:
        return {}, []
    work, hours, crews, chosen = past.work(shop), Timetable(shop), {}, []
    busy: dict[str, list[tuple[int, int, float]]] = defaultdict(list)
    for hold in past.holds:
        busy[hold.resource].append((past.at, hold.until or past.at, hold.share))

    def spans(p: Placement, way: Alternative) -> list[tuple[str, int, float]]:
        set_up = hours.after(way, p.start, way.setup, way.setup)
        return [(d.resource, p.end if d.runs else set_up, d.units) for d in shop.demands(way.crew)]

    def taken(name: str, start: int, end: int) -> float:
        return sum(units for since, stop, units in busy[name] if since < end and start < stop)

    def misfit(p: Placement, way: Alternative) -> tuple[bool, int, int]:
        end, held = hours.after(way, p.start, way.setup, work[p.key].work(way)), spans(p, way)
        lacking = sum(
            units + taken(n, p.start, until) > shop.resource[n].count for n, until, units in held
        )
        # Those who can do least go first, which leaves the others for later.
        return end != p.end, lacking, sum(len(shop.resource[name].skills) for name, *_ in held)

    def staffed(p: Placement, way: Alternative) -> Alternative:
        """An open way, with those who seem to be there and free."""

        def rank(name: str) -> tuple[bool, bool, float]:
            own = hours.joint(p.machine, (name,))
            is_away = own.next_open(p.start) > p.start or own.next_open(p.end - 1) >= p.end
            return name not in named.get(p.key, ()), is_away, taken(name, p.start, p.end)

        crew = way.able and shop.staff.crew_from(way.able, way.shares, rank=rank)
        return way.by(crew) if crew else way

    loads: dict[object, Crew] = {}
    for p in sorted(placements, key=lambda p: (p.key not in named, p.start)):
        operation = work.get(p.key) if p.key not in past.started else None
        ways = (
            [staffed(p, w) for w in operation.step.alternatives if w.machine == p.machine]
            if operation
            else []
        )
        if not (operation and ways):
            continue
        load = p[3:] if p.machine in shop.ovens and p.end > p.start else p.key
        if p.key in named:
            crews[p.key] = _as_named(shop, operation, ways, named[p.key])
        elif loads.get(load) in [way.crew for way in ways]:
            crews[p.key] = loads[load]
        else:
            crews[p.key] = min(ways, key=partial(misfit, p)).crew
            chosen += [p.key] * (len(ways) > 1 or ways[0].able is not None)
        if load not in loads and (way := operation.step.on(p.machine, crews[p.key])):
            for name, until, units in spans(p, way):
                busy[name].append((p.start, until, units))
        loads.setdefault(load, crews[p.key])
    return {key: crew for key, crew in crews.items() if any(crew) or key in named}, chosen


def _as_named(
    shop: Shop, operation: Operation, ways: list[Alternative], names: tuple[str, ...]
) -> Crew:
    """An export lists those who run it before its setters. Pallets need not be named."""
    pallets = shop.lot_resources[operation.part.name]

    def people(listed: Sequence[str]) -> list[str]:
        return [name for name in listed if name not in pallets]

    for way in (way for way in ways if way.able):
        count = len(way.needs)
        if way.able and way.able.admits(
            crew := Crew(names[:count], names[count : count + len(way.setup_needs)], way.shares)
        ):
            return crew
    listings = [(way.crew, people(way.needs + way.setup_needs)) for way in ways]
    fitting = [crew for crew, listed in listings if listed == people(names)]
    fitting += (crew for crew, listed in listings if set(listed) == set(people(names)))
    return fitting[0] if fitting else Crew(names)
