"""Who does each operation of an outside schedule: as it says, or else as seems to fit."""

from collections import Counter, defaultdict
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
    busy: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for hold in past.holds:
        busy[hold.resource].append((past.at, hold.until or past.at))

    def spans(p: Placement, way: Alternative) -> list[tuple[str, int]]:
        set_up = hours.after(way, p.start, way.setup, way.setup)
        demands = shop.demands(way.crew)
        return [(d.resource, p.end if d.runs else set_up) for d in demands for _ in range(d.units)]

    def misfit(p: Placement, way: Alternative) -> tuple[bool, int, int]:
        end = hours.after(way, p.start, way.setup, work[p.key].work(way))
        held = Counter(name for name, _ in spans(p, way))
        for name, until in dict(spans(p, way)).items():
            held[name] += sum(since < until and p.start < stop for since, stop in busy[name])
        lacking = sum(units > shop.resource[name].count for name, units in held.items())
        # Those who can do least go first, which leaves the others for later.
        return end != p.end, lacking, sum(len(shop.resource[name].skills) for name in held)

    loads: dict[object, Crew] = {}
    for p in sorted(placements, key=lambda p: (p.key not in named, p.start)):
        operation = work.get(p.key) if p.key not in past.started else None
        ways = (
            [w for w in operation.step.alternatives if w.machine == p.machine] if operation else []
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
            chosen += [p.key] * (len(ways) > 1)
        if load not in loads and (way := operation.step.on(p.machine, crews[p.key])):
            for name, until in spans(p, way):
                busy[name].append((p.start, until))
        loads.setdefault(load, crews[p.key])
    return {key: crew for key, crew in crews.items() if any(crew) or key in named}, chosen


def _as_named(
    shop: Shop, operation: Operation, ways: list[Alternative], names: tuple[str, ...]
) -> Crew:
    """An export lists those who run it before its setters. Pallets need not be named."""
    pallets = shop.lot_resources[operation.part.name]

    def people(listed: Sequence[str]) -> list[str]:
        return [name for name in listed if name not in pallets]

    listings = [(way.crew, people(way.needs + way.setup_needs)) for way in ways]
    fitting = [crew for crew, listed in listings if listed == people(names)]
    fitting += (crew for crew, listed in listings if set(listed) == set(people(names)))
    return fitting[0] if fitting else Crew(names)
