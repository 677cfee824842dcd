"""A schedule as rows: its operations, its trips, and the turns at each resource."""

import json
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, TypeVar

from sqlalchemy import Connection, insert, select

from db import snapshots
from db.records import Json
from db.tables import Base, OperationRow, ResourceTurnRow, TripRow
from scheduler.model import Crew, OperationKey, Placement, Progress, Schedule, Sequences, Shop, Trip

Key = TypeVar("Key", bound=Hashable)

PLACEMENT = (
    *(OperationRow.order_name, OperationRow.lot, OperationRow.step, OperationRow.machine),
    *(OperationRow.start_tick, OperationRow.end_tick),
)
TRIP = (
    *(TripRow.vehicle, TripRow.order_name, TripRow.lot, TripRow.step),
    *(TripRow.origin, TripRow.destination, TripRow.start_tick, TripRow.end_tick),
)
_TURN = (ResourceTurnRow.order_name, ResourceTurnRow.lot, ResourceTurnRow.step)
_BATCH = 10_000


def write_schedule(connection: Connection, plan: int, schedule: Schedule) -> None:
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
    names = [column.key for column in PLACEMENT]
    operations = [
        dict(
            zip(names, p, strict=True),
            plan_id=plan,
            number=number,
            position=on_machine[p[:3]],
            step_position=in_lot[p[:3]],
            started=number < len(facts),
            crew=_crew_text(schedule, p) if schedule.crews else None,
            shares_load=p[:3] in sequences.shared,
        )
        for number, p in enumerate(schedule.operations)
    ]
    made: Counter[int] = Counter()
    trips = []
    for number, trip in enumerate(schedule.trips):
        made[trip.vehicle] += 1
        row: Json = dict(zip((column.key for column in TRIP), trip, strict=True))
        row |= {"position": made[trip.vehicle], "started": number < len(progress.trips)}
        trips.append(row | {"plan_id": plan, "number": number})
    turns = [
        dict(zip(names, key, strict=False), plan_id=plan, resource=resource, position=position)
        for resource, keys in sequences.resources.items()
        for position, key in enumerate(keys, 1)
    ]
    for table, rows in ((OperationRow, operations), (TripRow, trips), (ResourceTurnRow, turns)):
        insert_all(connection, table, rows)


def _crew_text(schedule: Schedule, p: Placement) -> str | None:
    crew = schedule.crews.get(p.key)
    return None if crew is None else json.dumps(crew)


def crews_of(rows: Iterable[Any]) -> dict[OperationKey, Crew]:
    """From rows that begin with an operation's key."""
    return {
        OperationKey(*row[:3]): Crew(*map(tuple, json.loads(row.crew))) for row in rows if row.crew
    }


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


def read_schedule(connection: Connection, plan: int, shop: Shop, progress: Json | None) -> Schedule:
    """The sequences come from the stored positions, never from the stored times."""

    def fetch(order: Any, *columns: Any) -> Sequence[Any]:
        return connection.execute(select(*columns).filter_by(plan_id=plan).order_by(order)).all()

    marks = (OperationRow.started, OperationRow.position, OperationRow.step_position)
    rows = fetch(
        OperationRow.number, *PLACEMENT, *marks, OperationRow.crew, OperationRow.shares_load
    )
    operations = tuple(Placement(*row[:6]) for row in rows)
    planned = [(p, row) for p, row in zip(operations, rows, strict=True) if not row[6]]
    trip_rows = fetch(TripRow.number, *TRIP, TripRow.started, TripRow.position)
    trips = [(Trip(*row[:8]), row) for row in trip_rows]
    turns = fetch(
        ResourceTurnRow.position, ResourceTurnRow.resource, ResourceTurnRow.position, *_TURN
    )
    sequences = Sequences(
        _lines((p.machine, row[7], p.key) for p, row in planned),
        _lines((p[:2], row[8], p.step) for p, row in planned),
        _lines((trip.vehicle, row[9], trip.key) for trip, row in trips if not row[8]),
        _lines((row[0], row[1], OperationKey(*row[2:])) for row in turns),
        crews_of(row for _, row in planned),
        frozenset(p.key for p, row in planned if row.shares_load),
    )
    facts = tuple(p for p, row in zip(operations, rows, strict=True) if row[6])
    made = tuple(trip for trip, row in trips if row[8])
    crews = crews_of(row for row in rows if row[6])
    past = snapshots.unpack_progress(progress, facts, made, crews) if progress else None
    return Schedule(shop, operations, sequences, tuple(trip for trip, _ in trips), past)


def _lines(entries: Iterable[tuple[Key, int, Any]]) -> dict[Key, tuple[Any, ...]]:
    lines: dict[Key, list[tuple[int, Any]]] = defaultdict(list)
    for line, position, item in entries:
        lines[line].append((position, item))
    return {line: tuple(item for _, item in sorted(items)) for line, items in lines.items()}
