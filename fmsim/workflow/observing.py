"""The finished operations whose working time the bookings show."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from db.records import StoredPlan
from db.store import Store
from fmsim.analysis.learning import Observation
from fmsim.reading.files.given import Given
from fmsim.reading.findings import Warn
from fmsim.reading.records.bookings import Names, read_bookings
from scheduler.hours import Timetable
from scheduler.model import (
    Booking,
    OperationKey,
    Placement,
    Progress,
    Schedule,
    Sequences,
    Shop,
    Step,
)
from scheduler.replanning import booked_past
from scheduler.replanning.holding import resumed
from scheduler.replanning.repeats import CountedRows
from scheduler.replanning.worked_time import booked_time

# An operation is left out if other work that began on its machine took more of its time than this.
_MOST_SHARED = 0.1


class Observed(NamedTuple):
    """`unclear` counts the finished operations whose time or machine is not known well enough."""

    observations: list[Observation]
    unclear: int


def observed(
    store: Store, stored: StoredPlan, progress: Given | None, since: int | None, warn: Warn
) -> Observed:
    """From the journal, the plan's own progress files and this one, for archived orders too."""
    plan, number = stored.schedule, stored.header.number
    archive, shop = store.archive(number), resumed(plan.shop)
    gone = (e.order for e in archive.values() if e.order and e.name not in shop.order)
    names = {name for machine in shop.machines for name in machine.names}
    shop = replace(
        shop,
        orders=(*shop.orders, *(order for order in gone if order.part in shop.part)),
        skipped=frozenset(),
        downtime=tuple(
            down
            for down in store.downtime(number)
            if down.machine in names or down.resource in shop.resource
        ),
        pins=(),
    )
    pasts = [*store.pasts(number, archive), *filter(None, [plan.progress])]
    rows = [row for past in pasts for row in past.reports]
    rows += (entry.booking for entry in store.journal(stored.header).bookings())
    if progress:
        rows += read_bookings(progress, Schedule(shop, (), Sequences({}, {})), None, False, warn)
    return observations(shop, list(map(Names(shop).spelt, rows)), since)


def observations(shop: Shop, bookings: Sequence[Booking], since: int | None = None) -> Observed:
    at = max([shop.clock.start, *(row.latest for row in bookings if row.latest is not None)])
    past = booked_past(Schedule(shop, (), Sequences({}, {})), shop, at, bookings)
    rows = CountedRows(bookings, at, shop.machine, lambda _: None).rows
    stretches = Progress(at, past.operations, stints=past.stints).stretches
    rework = {stint[:5] for stint in past.stints if stint.is_rework}
    hours = Timetable(shop)
    booked = [p for p in stretches if past.basis.get(p.key) == "reported"]
    shared, setups = _company(booked, hours, at)
    own: dict[OperationKey, list[Placement]] = defaultdict(list)
    for stretch in (p for p in stretches if p[:5] not in rework):
        own[stretch.key].append(stretch)
    doubted = {
        note.key for note in past.notes if note.kind in ("machine_inferred", "unknown_machine")
    }
    found, unclear = [], 0
    for fact in past.operations:
        if fact.end > at or fact.key not in rows or (since is not None and fact.start < since):
            continue
        operation, stints = shop.operations[fact.key], own[fact.key]
        chosen = operation.step.on(fact.machine, past.crews.get(fact.key))
        crew = chosen.needs if chosen else ()
        worked = sum(booked_time(hours.joint(p.machine, crew), p.start, p.end) for p in stints)
        pieces = past.pieces.get(fact.key, operation.pieces)
        if (
            chosen is None
            or chosen.time * pieces <= 0
            or (fact.key not in past.crews and _differ(shop, operation.step, fact.machine))
            or past.basis[fact.key] != "reported"
            or fact.key in doubted
            or any(p.machine != fact.machine for p in stints)
            or shared[fact.key] > _MOST_SHARED * worked
        ):
            unclear += 1
            continue
        run = worked - chosen.setup * sum(p in setups for p in stints)
        planned = max(1, chosen.run(pieces))
        found.append(Observation(operation.part.name, *fact[2:4], planned, run))
    return Observed(found, unclear)


def _differ(shop: Shop, step: Step, machine: str) -> bool:
    """Whether its time or its hours depend on who does it."""
    ways = (way for way in step.alternatives if way.machine == machine)
    return len({(way.time, shop.part_time.intersection(way.needs)) for way in ways}) > 1


def _company(
    stretches: list[Placement], hours: Timetable, at: int
) -> tuple[Counter[OperationKey], set[Placement]]:
    """Each operation's time under later-begun work, and the stretches that needed a setup."""
    shared: Counter[OperationKey] = Counter()
    setups: set[Placement] = set()
    going: dict[str, list[Placement]] = defaultdict(list)
    for p in sorted(stretches, key=lambda p: (p.start, p.end)):
        earlier = going[p.machine]
        if not earlier or earlier[-1].key != p.key:
            setups.add(p)
        going[p.machine] = [other for other in earlier if other.end > p.start]
        for other in going[p.machine] if hours.shop.machine[p.machine].is_single else ():
            shared[other.key] += hours[p.machine].worked(p.start, min(p.end, other.end, at))
        going[p.machine].append(p)
    return shared, setups
