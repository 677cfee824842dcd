"""A plan's tables as rows of plain values, for CSV, workbooks and reports alike."""

from collections import defaultdict
from typing import Any

from fmsim.analysis.causes import Causes
from fmsim.analysis.duties import Duties, Duty
from fmsim.analysis.under_way import pieces_left
from fmsim.reading.values.vocabulary import OPERATIONS
from fmsim.workflow.ledger import Ledger
from fmsim.writing.cells import Chance, Day, Instant, Rows, instant
from scheduler.hours import Timetable
from scheduler.latest import latest_starts
from scheduler.model import Order, Placement, Progress, Schedule
from scheduler.model.staff import written


def _extra_columns(plan: Ledger) -> list[str]:
    return list(dict.fromkeys(heading for order, _ in plan.orders for heading, _ in order.extra))


def _extra(order: Order | None, columns: list[str]) -> list[str | None]:
    values = dict(order.extra if order else ())
    return [values.get(column) for column in columns]


def _to_make(plan: Ledger, hours: Timetable, p: Placement) -> float | None:
    """A list shows what is left of running work."""
    past = plan.schedule.progress
    is_running = past and p.start <= past.at and (p.key in past.started or p in past.stretches)
    left = pieces_left(plan.schedule, hours, p) if is_running else None
    return plan.pieces(p) if left is None else left


def schedule_rows(plan: Ledger) -> Rows:
    """This is what `validate --schedule` and `replan --progress` read back."""
    extra, has_vehicles = _extra_columns(plan), bool(plan.trips)
    # A planner's own `start` column must not be taken for the schedule's.
    headings = [f"order's {name}" if OPERATIONS.column(name) else name for name in extra]
    trip_columns = ["vehicle", "trip_start", "trip_end"] * has_vehicles
    latest, has_resources = latest_starts(plan.schedule), bool(plan.schedule.shop.resources)
    has_handovers = bool(plan.schedule.sequences.mannings)
    has_buffers = bool(plan.schedule.shop.buffers)
    has_basis = any(map(plan.basis, plan.operations))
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
        *["resources"] * has_resources,
        *["handovers"] * has_handovers,
        *["basis"] * has_basis,
        *["leaves"] * has_buffers,
    ]
    trips = {
        trip.key: [trip.vehicle, Instant(trip.start), Instant(trip.end)] for trip in plan.trips
    }
    for p in plan.operations:
        order = plan.order.get(p.order)
        carried = trips.get(p.key, [None] * 3) if has_vehicles else []
        own = [order and order.part, plan.pieces(p), *_extra(order, extra)]
        last = [instant(latest.get(p.key))] * bool(latest)
        held = [_held(plan, p)] if has_resources else []
        yield [
            *p[:4],
            Instant(p.start),
            Instant(p.end),
            *carried,
            *own,
            *last,
            *held,
            *([_handovers(plan, p)] if has_handovers else []),
            *[plan.basis(p)] * has_basis,
            *[Instant(plan.schedule.leaves(p))] * has_buffers,
        ]


def _held(plan: Ledger, p: Placement) -> str:
    crew = plan.crew(p)
    pallets = [
        name
        for name in plan.schedule.shop.held(plan.order.get(p.order), crew)
        if name not in crew.names
    ]
    return ";".join(filter(None, (written(crew.needs), written(crew.setup_needs), *pallets)))


def order_rows(plan: Ledger) -> Rows:
    """The table of orders, with its headings."""
    clock, extra = plan.header.clock, _extra_columns(plan)
    has_proposals = any(order.is_proposed for order, _ in plan.orders)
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
        *["proposed for"] * has_proposals,
    ]
    for order, end in plan.orders:
        day = order.due_day(clock)
        times = instant(order.release), Day(day) if day else instant(order.due), Instant(end)
        prospect, is_lost = plan.prospect(order, end), plan.is_lost(order)
        chance = Chance(prospect.on_time) if prospect and order.due is not None else None
        # An order that is all scrap is never delivered, so no figure says how late it is.
        late = None if is_lost else clock.number(order.lateness(end))
        yield [
            order.name,
            order.part,
            order.quantity,
            order.weight,
            *times,
            late,
            *_extra(order, extra),
            *([chance, None if is_lost else Instant(prospect.promise)] if prospect else []),
            *[plan.short.get(order.name)] * bool(plan.short),
            *[order.made_for if order.is_proposed else None] * has_proposals,
        ]


def held_rows(plan: Ledger) -> Rows:
    yield ["order", "part", "quantity", "due", "why"]
    for order, why in plan.schedule.shop.on_hold:
        day = order.due_day(plan.header.clock)
        yield [
            order.name,
            order.part,
            order.quantity,
            Day(day) if day else instant(order.due),
            why,
        ]


def trip_rows(plan: Ledger) -> Rows:
    yield ["vehicle", "order", "lot", "step", "from", "to", "start", "end"]
    for trip in sorted(plan.schedule.trips, key=lambda trip: trip.vehicle):
        yield [*trip[:6], Instant(trip.start), Instant(trip.end)]


def machine_lists(plan: Ledger) -> dict[str, list[list[Any]]]:
    """Per machine, the work that is running or still to come, under a row of headings."""
    schedule, shop = plan.schedule, plan.schedule.shop
    causes, now = Causes(schedule), schedule.progress.at if schedule.progress else None
    latest, hours = latest_starts(schedule), Timetable(shop)
    lists: dict[str, list[Placement]] = defaultdict(list)
    past = schedule.progress or Progress(shop.clock.start)
    rework = {stint.placement for stint in past.stints if stint.is_rework}
    running = (stretch for stretch in past.stretches if stretch.end > past.at)
    for placement in (*running, *schedule.operations[len(past.operations) :]):
        lists[placement.machine].append(placement)

    def row(number: int, p: Placement) -> list[Any]:
        order, way, crew = plan.order.get(p.order), schedule.way(p), schedule.crew(p)
        notes = _changeover_notes(causes, schedule, p, causes.changeover(p) is not None)
        notes += ["same load"] * (p.key in schedule.sequences.shared)
        listed = written(crew.needs, crew.shares), written(crew.setup_needs)
        for what, needs in zip(("needs", "set up by"), listed, strict=True):
            notes += [f"{what} {needs.replace(';', ', ')}"] * bool(needs)
        reliefs = [
            name for m in schedule.mannings(p) for name in m.crew.names if name not in crew.names
        ]
        notes += [f"then {', '.join(dict.fromkeys(reliefs))}"] * bool(reliefs)
        notes += [f"hand on every {way.transfer}"] if way and way.transfer else []
        notes += _cell_notes(schedule, p)
        notes += [f"then wait {shop.clock.span(way.wait)}"] if way and way.wait else []
        notes += ["next" if pin.is_next else "pinned"] if (pin := shop.pin(p.key)) else []
        notes += ["remake"] * bool(order and p.lot > order.own_lots)
        notes += ["running"] if now is not None and p.start < now else []
        notes += ["rework"] * (p in rework)
        if (rest := past.rests.get(p.key)) and p == schedule.placement.get(p.key):
            notes.append("carry on" if rest.is_running else "the rest")
        work = [p.order, p.lot, p.step, order and order.part, _to_make(plan, hours, p)]
        last = [instant(latest.get(p.key))] * bool(latest)
        return [number, Instant(p.start), Instant(p.end), *work, "; ".join(notes), *last]

    headings = ["#", "start", "end", "order", "lot", "step", "part", "pieces", "note"]
    headings += ["latest start"] * bool(latest)
    return {
        machine: [headings, *(row(number, p) for number, p in enumerate(lists[machine], 1))]
        for machine in shop.machine
        if machine in lists
    }


def resource_lists(plan: Ledger) -> dict[str, list[list[Any]]]:
    """Per resource that is held for a step, what it has yet to do, under a row of headings."""
    schedule, shop = plan.schedule, plan.schedule.shop
    now = schedule.progress.at if schedule.progress else shop.clock.start
    duties, hours = Duties(schedule) if shop.resources else None, Timetable(shop)
    lists: dict[str, list[tuple[int, int, Placement, str]]] = defaultdict(list)
    for p in schedule.operations if duties else ():
        assert duties is not None
        own = duties.of(p)
        for duty in (duty for duty in own if duty.end > now):
            notes = _changeover_notes(duties.causes, schedule, p, True) * duty.changes_over
            notes += ["setup only"] * (not duty.runs) + _relief_notes(duty, own)
            notes += [f"{duty.units:g} of them"] * (duty.units > 1)
            notes += [f"{duty.units:.0%} of their time"] * (duty.units < 1)
            notes += ["same load"] * (p.key in schedule.sequences.shared)
            lists[duty.resource].append((duty.start, duty.end, p, "; ".join(notes)))

    def row(number: int, start: int, end: int, p: Placement, note: str) -> list[Any]:
        order = plan.order.get(p.order)
        work = [p.machine, p.order, p.lot, p.step, order and order.part, _to_make(plan, hours, p)]
        return [number, Instant(start), Instant(end), *work, note]

    headings = ["#", "start", "end", "machine", "order", "lot", "step", "part", "pieces", "note"]
    return {
        name: [
            headings,
            *(row(n, *entry) for n, entry in enumerate(sorted(lists[name], key=lambda e: e[0]), 1)),
        ]
        for name in shop.resource
        if name in lists
    }


def _relief_notes(duty: Duty, duties: list[Duty]) -> list[str]:
    alike = [other for other in duties if other.runs == duty.runs]
    before = [other.resource for other in alike if other.end <= duty.start and other != duty][-1:]
    after = [other.resource for other in alike if other.start >= duty.end and other != duty][:1]
    notes = ["carry on" if name == duty.resource else f"take over from {name}" for name in before]
    return notes + [f"hand over to {name}" for name in after if name != duty.resource]


def _handovers(plan: Ledger, p: Placement) -> str:
    """As `validate --schedule` reads them."""
    stamp = plan.header.clock.stamp
    return " | ".join(
        f"{stamp(start)} to {stamp(end)}: {written(crew.needs)}"
        + f" (set up by {written(crew.setup_needs)})" * bool(crew.setup_needs)
        for start, end, crew in plan.schedule.sequences.mannings.get(p.key, ())
    )


def _changeover_notes(
    causes: Causes, schedule: Schedule, p: Placement, takes_time: bool
) -> list[str]:
    notes = [f"change over to {causes.family(p)}"] * (
        takes_time and bool(schedule.shop.changeovers)
    )
    if change := schedule.tool_changes.get(p.key):
        past = schedule.progress or Progress(schedule.shop.clock.start)
        is_first = schedule.sequences.machines.get(p.machine, ())[:1] == (p.key,)
        if is_first and past.state_of(schedule.shop, p.machine).tools is None and change.holds:
            notes.append(f"fill the magazine with {', '.join(change.holds)}")
        notes += [f"take out {', '.join(change.taken_out)}"] * bool(change.taken_out)
        notes += [f"put in {', '.join(change.put_in)}"] * bool(change.put_in)
    return notes


def _cell_notes(schedule: Schedule, p: Placement) -> list[str]:
    way, clock, notes = schedule.way(p), schedule.shop.clock, []
    if p.key in schedule.sequences.put_off:
        notes.append("do not start early")
    if way and way.max_wait is not None:
        within = f"within {clock.span(way.max_wait)}" if way.max_wait else "at once"
        notes.append(f"next step {within}")
    if p.key in schedule.blocked_until:
        notes.append(f"stays on the machine for {clock.span(schedule.leaves(p) - p.end)}")
    return notes
