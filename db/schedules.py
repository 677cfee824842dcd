"""A schedule as rows: its operations, its trips, and the turns at each resource."""

import json
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from sqlalchemy import Connection, insert, select

from db import snapshots
from db.records import Json
from db.tables import Base, OperationRow, ResourceTurnRow, TripRow
from scheduler.model import (
    Crew,
    OperationKey,
    Passage,
    Placement,
    Progress,
    Schedule,
    Sequences,
    Shop,
    Trip,
)

Key = TypeVar("Key", bound=Hashable)

PLACEMENT = (
    *(OperationRow.order_name, OperationRow.lot, OperationRow.step, OperationRow.machine),
    *(OperationRow.start_tick, OperationRow.end_tick),
)
TRIP = (
    *(TripRow.vehicle, TripRow.order_name, TripRow.lot, TripRow.step),
    *(TripRow.origin, TripRow.destination, TripRow.start_tick, TripRow.end_tick),
)
PARTICULARS = (OperationRow.pieces, OperationRow.basis, OperationRow.crew)
_TABLES: dict[type[Base], tuple[Any, ...]] = {
    OperationRow: (
        *(*PLACEMENT, OperationRow.started, OperationRow.position, OperationRow.step_position),
        *(OperationRow.shares_load, OperationRow.mannings, OperationRow.claim),
        *(OperationRow.launch_tick, OperationRow.sets_out_tick, OperationRow.buffer_place),
        *(OperationRow.put_off_tick, *PARTICULARS),
    ),
    TripRow: (*TRIP, TripRow.started, TripRow.position),
    ResourceTurnRow: (
        *(ResourceTurnRow.resource, ResourceTurnRow.position),
        *(ResourceTurnRow.order_name, ResourceTurnRow.lot, ResourceTurnRow.step),
    ),
}
_BATCH = 10_000


class ScheduleRows(NamedTuple):
    """Each table's rows in their order, with the columns listed above."""

    operations: Sequence[Any]
    trips: Sequence[Any]
    turns: Sequence[Any]


def rows_of(schedule: Schedule) -> ScheduleRows:
    progress, sequences = schedule.progress or Progress(0), schedule.sequences
    facts = progress.operations
    on_machine = _positions(((p.machine, p.key) for p in facts), sequences.machines.items())
    in_lot = _positions(
        ((p.key[:2], p.key) for p in facts),
        (
            (lot, [OperationKey(*lot, step) for step in steps])
            for lot, steps in sequences.lots.items()
        ),
    )
    claims: dict[object, int] = {key: turn for turn, key in enumerate(sequences.claims, 1)}
    operations = [
        (
            *p,
            number < len(facts),
            on_machine[p[:3]],
            in_lot[p[:3]],
            p[:3] in sequences.shared,
            json.dumps(sequences.mannings[p.key]) if p[:3] in sequences.mannings else None,
            claims.get(p[:3]),
            sequences.launches.get(p[:2]),
            *sequences.passages.get(p.key, (None, None)),
            sequences.put_off.get(p.key),
            progress.pieces.get(p.key) if progress.pieces else None,
            progress.basis.get(p.key) if progress.basis else None,
            _crew_text(schedule, p) if schedule.crews else None,
        )
        for number, p in enumerate(schedule.operations)
    ]
    made: Counter[int] = Counter()
    trips = []
    for number, trip in enumerate(schedule.trips):
        made[trip.vehicle] += 1
        trips.append((*trip, number < len(progress.trips), made[trip.vehicle]))
    turns = [
        (resource, position, *key)
        for resource, keys in sequences.resources.items()
        for position, key in enumerate(keys, 1)
    ]
    return ScheduleRows(operations, trips, turns)


def write_rows(connection: Connection, plan: int, rows: ScheduleRows) -> None:
    for (table, columns), values in zip(_TABLES.items(), rows, strict=True):
        names = [column.key for column in columns]
        named = [dict(zip(names, row, strict=True), plan_id=plan) for row in values]
        for number, row in enumerate(named if table is not ResourceTurnRow else ()):
            row["number"] = number
        insert_all(connection, table, named)


def _crew_text(schedule: Schedule, p: Placement) -> str | None:
    crew = schedule.crews.get(p.key)
    return None if crew is None else json.dumps(crew if crew.shares else crew[:2])


def crews_of(rows: Iterable[Any]) -> dict[OperationKey, Crew]:
    """From rows that begin with an operation's key, and end with its crew."""
    return {
        OperationKey(*row[:3]): Crew(*map(tuple, json.loads(row[-1]))) for row in rows if row[-1]
    }


def with_particulars(past: Progress, rows: Sequence[Any]) -> Progress:
    """From rows that begin with an operation's key, and end with `PARTICULARS`."""
    # Before schema 0005, the basis was kept with the rest of the progress.
    basis = {**past.basis, **{OperationKey(*row[:3]): row[-2] for row in rows if row[-2]}}
    counts = {OperationKey(*row[:3]): pieces(row[-3]) for row in rows if row[-3] is not None}
    return replace(past, basis=basis, pieces=counts)


def insert_all(connection: Connection, table: type[Base], rows: Sequence[Json]) -> None:
    for first in range(0, len(rows), _BATCH):
        connection.execute(insert(table), rows[first : first + _BATCH])


def pieces(stored: float | None) -> Any:
    """A count as it went in: the database makes 60.0 of 60."""
    return int(stored) if stored is not None and stored == int(stored) else stored


def _positions(
    facts: Iterable[tuple[Key, OperationKey]], planned: Iterable[tuple[Key, Sequence[OperationKey]]]
) -> dict[tuple[str, int, str], int]:
    """Each operation's place in its line, from 1, with what has already run first."""
    lines: dict[Key, list[OperationKey]] = defaultdict(list)
    for line, key in facts:
        lines[line].append(key)
    for line, keys in planned:
        lines[line] += keys
    return {key: position for keys in lines.values() for position, key in enumerate(keys, 1)}


def read_rows(connection: Connection, plan: int) -> ScheduleRows:
    orders = OperationRow.number, TripRow.number, ResourceTurnRow.position
    return ScheduleRows._make(
        connection.execute(select(*columns).filter_by(plan_id=plan).order_by(order)).all()
        for columns, order in zip(_TABLES.values(), orders, strict=True)
    )


def schedule_of(stored: ScheduleRows, shop: Shop, progress: Json | None) -> Schedule:
    """The sequences come from the stored positions, never from the stored times."""
    rows, trip_rows, turns = stored
    operations = tuple(Placement(*row[:6]) for row in rows)
    planned = [(p, row) for p, row in zip(operations, rows, strict=True) if not row[6]]
    trips = [(Trip(*row[:8]), row) for row in trip_rows]
    sequences = Sequences(
        _lines((p.machine, row[7], p.key) for p, row in planned),
        _lines((p[:2], row[8], p.step) for p, row in planned),
        _lines((trip.vehicle, row[9], trip.key) for trip, row in trips if not row[8]),
        _lines((row[0], row[1], OperationKey(*row[2:])) for row in turns),
        crews_of(row for _, row in planned),
        frozenset(p.key for p, row in planned if row[9]),
        {p.key: snapshots.unpack_mannings(json.loads(row[10])) for p, row in planned if row[10]},
        _lines((0, row[11], p.key) for p, row in planned if row[11]).get(0, ()),
        {p[:2]: row[12] for p, row in planned if row[12] is not None},
        {p.key: Passage(row[13], row[14]) for p, row in planned if row[13] is not None},
        {p.key: row[15] for p, row in planned if row[15] is not None},
    )
    facts = tuple(p for p, row in zip(operations, rows, strict=True) if row[6])
    made = tuple(trip for trip, row in trips if row[8])
    crews = crews_of(row for row in rows if row[6])
    past = snapshots.unpack_progress(progress, facts, made, crews) if progress else None
    past = past and with_particulars(past, rows)
    return Schedule(shop, operations, sequences, tuple(trip for trip, _ in trips), past)


def _lines(entries: Iterable[tuple[Key, int, Any]]) -> dict[Key, tuple[Any, ...]]:
    lines: dict[Key, list[tuple[int, Any]]] = defaultdict(list)
    for line, position, item in entries:
        lines[line].append((position, item))
    return {line: tuple(item for _, item in sorted(items)) for line, items in lines.items()}
