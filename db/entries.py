"""A draft on its way into a database. All that takes time is done before any lock is taken."""

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from sqlalchemy import Connection, func, insert, select

from db import snapshots
from db.archive import read_archive
from db.records import Draft, Json, StoredSimulation
from db.schedules import ScheduleRows, insert_all, rows_of, schedule_of, write_rows
from db.tables import ArchivedOrderRow, PlanRow, SimulationRow, SnapshotRow
from scheduler.model import Schedule

# Simulates a schedule as its rows give it, and returns its makespan and results.
Check = Callable[[Schedule], tuple[int, Json]]


def now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


@dataclass(frozen=True)
class Entry:
    """The draft's schedule is the one that its rows give, and `result` is that one's check."""

    draft: Draft
    snapshots: list[tuple[str, bytes]]
    rows: ScheduleRows
    progress: Json | None
    simulated_makespan: int
    result: Json


def entry_of(draft: Draft, check: Check) -> Entry:
    shop, past = draft.schedule.shop, draft.schedule.progress
    packed, rows = snapshots.pack_shop(shop), rows_of(draft.schedule)
    progress = json.loads(json.dumps(snapshots.pack_progress(past))) if past else None
    bodies = packed[0][1], packed[1][1]
    stored_shop = snapshots.unpack_shop(shop.name, shop.clock, *bodies, whole_catalogue=False)
    schedule = schedule_of(rows, stored_shop, progress)
    makespan, result = check(schedule)
    draft = replace(draft, schedule=replace(schedule, shop=shop))
    return Entry(draft, packed, rows, progress, makespan, result)


def insert_entry(connection: Connection, entry: Entry, parent: int | None) -> int:
    """Returns the new plan's number."""
    draft = entry.draft
    schedule, search, shop = draft.schedule, draft.search, draft.schedule.shop
    for digest, body in entry.snapshots:
        if not connection.scalar(select(func.count()).where(SnapshotRow.digest == digest)):
            connection.execute(insert(SnapshotRow).values(digest=digest, body=body))
    number = (connection.scalar(select(func.max(PlanRow.id))) or 0) + 1
    earlier = read_archive(connection, parent) if parent else {}
    earlier |= {left.name: left for left in draft.archived}
    ends = [
        (e.order, e.end, e.short)
        for e in earlier.values()
        if e.order and e.end is not None and not e.cancelled
    ]
    ends += [
        (shop.order[n], end, schedule.short.get(n, 0)) for n, end in schedule.order_ends.items()
    ]
    earlier_makespan = max([0, *(e.end - shop.clock.start for e in earlier.values() if e.end)])
    connection.execute(
        insert(PlanRow).values(
            id=number,
            shop=shop.name,
            status="draft",
            origin=draft.origin,
            parent_id=parent,
            created_at=now(),
            plant_digest=entry.snapshots[0][0],
            demand_digest=entry.snapshots[1][0],
            clock=snapshots.record(shop.clock),
            objective=shop.goal,
            method=search and search.options.method,
            seed=search and search.options.seed,
            search=search and snapshots.pack_search(search),
            progress=entry.progress,
            operation_count=len(schedule.operations),
            makespan=max(schedule.makespan, earlier_makespan),
            tardiness=float(sum(order.weight * order.lateness(end) for order, end, _ in ends)),
            late_orders=sum(order.is_late(end, short) for order, end, short in ends),
            simulated_makespan=max(entry.simulated_makespan, earlier_makespan),
        )
    )
    write_rows(connection, number, entry.rows)
    archived = [
        {"plan_id": number, "order_name": name, "cancelled": cancelled, "end_tick": end}
        | {"record": order and snapshots.record(order), "short": short}
        for name, order, cancelled, end, short in draft.archived
    ]
    insert_all(connection, ArchivedOrderRow, archived)
    insert_simulation(connection, number, StoredSimulation(None, None, 1, entry.result))
    return number


def insert_simulation(connection: Connection, plan: int, simulation: StoredSimulation) -> None:
    values = simulation._asdict() | {"plan_id": plan, "created_at": now()}
    connection.execute(insert(SimulationRow).values(values))
