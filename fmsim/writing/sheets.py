"""A plan's tables as rows of plain values, for CSV, workbooks and reports alike."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from fmsim.analysis.causes import Causes
from fmsim.reading.vocabulary import OPERATIONS
from fmsim.workflow.ledger import Ledger
from scheduler.latest import latest_starts
from scheduler.model import Order, Placement, Progress

Rows = Iterator[list[Any]]


@dataclass(frozen=True, slots=True)
class Instant:
    """Marks a value that each format writes as a time in its own way."""

    tick: int


@dataclass(frozen=True, slots=True)
class Day:
    """Marks a date without a time, in ISO 8601."""

    date: str


@dataclass(frozen=True, slots=True)
class Chance:
    """Marks a share that is shown in per cent."""

    share: float


def _instant(tick: int | None) -> Instant | None:
    return None if tick is None else Instant(tick)


def _extra_columns(plan: Ledger) -> list[str]:
    return list(dict.fromkeys(heading for order, _ in plan.orders for heading, _ in order.extra))


def _extra(order: Order | None, columns: list[str]) -> list[str | None]:
    values = dict(order.extra if order else ())
    return [values.get(column) for column in columns]


def _pieces(plan: Ledger, p: Placement) -> float | None:
    order, operation = plan.order.get(p.order), plan.schedule.work.get(p.key)
    return operation.pieces if operation else order.pieces(p.lot) if order else None


def schedule_rows(plan: Ledger) -> Rows:
    """This is what `validate --schedule` and `replan --progress` read back."""
    extra, has_vehicles = _extra_columns(plan), bool(plan.trips)
    # A planner's own `start` column must not be taken for the schedule's.
    headings = [f"order's {name}" if OPERATIONS.column(name) else name for name in extra]
    trip_columns = ["vehicle", "trip_start", "trip_end"] * has_vehicles
    latest = latest_starts(plan.schedule)
    yield [
        "order",
        "lot",
        "step",
        "machine",
        "start",
        "end",
        *trip_columns,
        "part",
        "pieces",
        *headings,
        *["latest_start"] * bool(latest),
    ]
    trips = {
        trip.key: [trip.vehicle, Instant(trip.start), Instant(trip.end)] for trip in plan.trips
    }
    for p in plan.operations:
        order = plan.order.get(p.order)
        carried = trips.get(p.key, [None] * 3) if has_vehicles else []
        own = [order and order.part, _pieces(plan, p), *_extra(order, extra)]
        last = [_instant(latest.get(p.key))] * bool(latest)
        yield [*p[:4], Instant(p.start), Instant(p.end), *carried, *own, *last]


def order_rows(plan: Ledger) -> Rows:
    clock, extra = plan.header.clock, _extra_columns(plan)
    yield [
        "order",
        "part",
        "quantity",
        "weight",
        "release",
        "due",
        "end",
        f"late by ({clock.unit})",
        *extra,
        *["chance of being on time", "promise"] * bool(plan.expected),
        *["short"] * bool(plan.short),
    ]
    for order, end in plan.orders:
        day = order.due_day(clock)
        times = _instant(order.release), Day(day) if day else _instant(order.due), Instant(end)
        prospect = plan.expected.prospect(order, end) if plan.expected else None
        chance = Chance(prospect.on_time) if prospect and order.due is not None else None
        late = clock.number(order.lateness(end))
        yield [
            order.name,
            order.part,
            order.quantity,
            order.weight,
            *times,
            late,
            *_extra(order, extra),
            *([chance, Instant(prospect.promise)] if prospect else []),
            *[plan.short.get(order.name)] * bool(plan.short),
        ]


def trip_rows(plan: Ledger) -> Rows:
    yield ["vehicle", "order", "lot", "step", "from", "to", "start", "end"]
    for trip in sorted(plan.schedule.trips, key=lambda trip: trip.vehicle):
        yield [*trip[:6], Instant(trip.start), Instant(trip.end)]


def machine_lists(plan: Ledger) -> dict[str, list[list[Any]]]:
    """Per machine, the work that is running or still to come, under a row of headings."""
    schedule, shop = plan.schedule, plan.schedule.shop
    causes, now = Causes(schedule), schedule.progress.at if schedule.progress else None
    latest = latest_starts(schedule)
    lists: dict[str, list[Placement]] = defaultdict(list)
    past = schedule.progress or Progress(shop.clock.start)
    rework = {stint.placement for stint in past.stints if stint.is_rework}
    running = (stretch for stretch in past.stretches if stretch.end > past.at)
    for placement in (*running, *schedule.operations[len(past.operations) :]):
        lists[placement.machine].append(placement)

    def row(number: int, p: Placement) -> list[Any]:
        order, operation = plan.order.get(p.order), shop.operations.get(p.key)
        chosen = operation and operation.step.on(p.machine)
        notes = [f"change over to {causes.family(p)}"] if causes.changeover(p) else []
        notes += [f"needs {', '.join(chosen.needs)}"] if chosen and chosen.needs else []
        notes += ["running"] if now is not None and p.start < now else []
        notes += ["rework"] * (p in rework)
        notes += ["the rest"] * (p.key in past.rests and p == schedule.placement[p.key])
        what = [p.order, p.lot, p.step, order and order.part, _pieces(plan, p)]
        last = [_instant(latest.get(p.key))] * bool(latest)
        return [number, Instant(p.start), Instant(p.end), *what, "; ".join(notes), *last]

    headings = ["#", "start", "end", "order", "lot", "step", "part", "pieces", "note"]
    headings += ["latest start"] * bool(latest)
    return {
        machine: [headings, *(row(number, p) for number, p in enumerate(lists[machine], 1))]
        for machine in shop.machine
        if machine in lists
    }
