"""The scheduler's types as JSON, under their field names.

This is a stored format. A field that is added needs a default, and one that is renamed or changed
needs a migration; the fixtures in the tests hold that.
"""

import hashlib
import json
import zlib
from collections.abc import Iterable
from dataclasses import fields, replace
from functools import cache
from operator import attrgetter
from typing import Any

from db.records import Json
from scheduler.model import (
    Alternative,
    Batches,
    Booking,
    Clock,
    ColumnRule,
    Crew,
    Downtime,
    HeadStart,
    Held,
    Hold,
    Improvement,
    JournalMark,
    Lack,
    LotState,
    Machine,
    MachineState,
    Manning,
    Notation,
    OperationKey,
    Options,
    Order,
    Part,
    Placement,
    Progress,
    Receipt,
    Rest,
    SearchSummary,
    Shift,
    Shop,
    Step,
    Stint,
    StockMove,
    Trip,
    VehicleState,
)
from scheduler.model.rules import SHOP_RULES
from scheduler.model.solution import Robustness

# Orders and downtime change daily, and the rest seldom, so the two are stored apart.
_OWN_TABLES = [table for rule in SHOP_RULES for table in rule.tables]
_DEMAND: dict[str, type] = {"orders": Order, "downtime": Downtime}
_DEMAND |= {table.name: table.record for table in _OWN_TABLES if table.changes_daily}
_PLANT: dict[str, type] = {"machines": Machine, "shifts": Shift}
_PLANT |= {table.name: table.record for table in _OWN_TABLES if not table.changes_daily}
_SETTINGS = ["objective", "allow_same_machine", "robust", "floor", "steady"]
_SETTINGS += (setting for rule in SHOP_RULES for setting in rule.settings)
# A row of the routings is stored as a list. Most leave all fields after the sixth blank.
_RARE_FIELDS = attrgetter(*(f.name for f in fields(Alternative)[6:] if not f.kw_only))
_BLANK = _RARE_FIELDS(Alternative("", 0))
_HISTORY_POINTS = 200
_LARGE = 2**20


@cache
def _field_names(kind: type) -> tuple[str, ...]:
    return tuple(field.name for field in fields(kind))


def record(value: Any) -> Json:
    return {name: getattr(value, name) for name in _field_names(value.__class__)}


def restored(kind: type, stored: Json) -> Any:
    lists = {name: _tuples(value) for name, value in stored.items() if type(value) is list}
    return kind(**stored | lists)


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value


def pack_shop(shop: Shop) -> list[tuple[str, bytes]]:
    """The digest and body of the plant, and of the demand."""
    plant: Json = {name: getattr(shop, name) for name in _SETTINGS}
    demand: Json = {}
    for body, tables in ((plant, _PLANT), (demand, _DEMAND)):
        body |= {name: [record(row) for row in getattr(shop, name)] for name in tables}
    demand["on_hold"] = [(record(order), why) for order, why in shop.on_hold]
    demand["skipped"] = sorted(shop.skipped)
    demand["purchases"] = list(map(record, shop.purchases))
    demand["lacking"], demand["counted_at"] = shop.lacking, shop.counted_at
    plant["notation"] = record(shop.notation)
    plant["parts"] = {
        part.name: [
            (
                step.name,
                step.after,
                list(map(_alternative, step.alternatives)),
                *[step.description] * bool(step.description),
            )
            for step in part.steps
        ]
        for part in shop.parts
    }
    texts = (
        json.dumps(body, separators=(",", ":"), check_circular=False).encode()
        for body in (plant, demand)
    )
    return [
        (hashlib.sha256(text).hexdigest(), zlib.compress(text, 1 if len(text) > _LARGE else 6))
        for text in texts
    ]


def _alternative(a: Alternative) -> tuple[Any, ...]:
    """Its fields in their order. Those that most rows leave blank are left off together."""
    rare = _RARE_FIELDS(a)
    return a.machine, a.time, a.setup, a.family, a.needs, a.variation, *rare * (rare != _BLANK)


def unpack_shop(
    name: str, clock: Clock, plant: bytes, demand: bytes, whole_catalogue: bool
) -> Shop:
    """Without the `whole_catalogue`, it has only the parts that are ordered or in the bill."""
    body = json.loads(zlib.decompress(plant)) | json.loads(zlib.decompress(demand))
    tables: Json = {
        table: tuple(restored(kind, row) for row in body.get(table, ()))
        for table, kind in (_PLANT | _DEMAND).items()
    }
    held = tuple(Held(restored(Order, order), why) for order, why in body.get("on_hold", ()))
    ordered = {order.part for order in (*tables["orders"], *(order for order, _ in held))}
    ordered |= {line.item for line in tables["bom"]}
    parts = tuple(
        Part(part, tuple(_step(*step) for step in steps))
        for part, steps in body["parts"].items()
        if whole_catalogue or part in ordered
    )
    return Shop(
        name=name,
        parts=parts,
        clock=clock,
        notation=_notation(**body["notation"]),
        on_hold=held,
        skipped=frozenset(OperationKey(*key) for key in body.get("skipped", ())),
        purchases=tuple(restored(Receipt, row) for row in body.get("purchases", ())),
        lacking=tuple(Lack(*row) for row in body.get("lacking", ())),
        counted_at=body.get("counted_at"),
        **tables,
        **{setting: body[setting] for setting in _SETTINGS if setting in body},
    )


def _notation(columns: Iterable[list[Any]] = (), **others: Any) -> Notation:
    return Notation(columns=tuple(ColumnRule(*rule) for rule in columns), **others)


def unpack_downtime(demand: bytes) -> list[Downtime]:
    return [restored(Downtime, row) for row in json.loads(zlib.decompress(demand))["downtime"]]


def _step(name: str, after: list[str] | None, rows: list[list[Any]], description: str = "") -> Step:
    alternatives = (
        Alternative(m, t, s, f, tuple(needs), v, *_tuples(rare))
        for m, t, s, f, needs, v, *rare in rows
    )
    return Step(name, tuple(alternatives), _tuples(after), description)


def pack_search(search: SearchSummary) -> Json:
    step = -(-len(search.history) // _HISTORY_POINTS) or 1
    history = (*search.history[:-1:step], *search.history[-1:])
    return record(search) | {"options": record(search.options), "history": history}


def unpack_search(stored: Json) -> SearchSummary:
    summary: SearchSummary = restored(SearchSummary, stored)
    history = tuple(Improvement(*point) for point in stored["history"])
    robustness = summary.robustness and Robustness(*summary.robustness)
    options = Options(**stored["options"])
    return replace(summary, options=options, history=history, robustness=robustness)


def pack_progress(progress: Progress) -> Json:
    """All but the facts and their particulars, which are rows of the plan."""
    return {
        "at": progress.at,
        "machines": list(progress.machines.items()),
        "lots": list(progress.lots.items()),
        "vehicles": list(progress.vehicles.items()),
        "holds": progress.holds,
        "pinned": list(progress.pinned.items()),
        "stints": progress.stints,
        "rests": list(progress.rests.items()),
        "scrap": list(progress.scrap.items()),
        "counted_left": list(progress.counted_left.items()),
        "accepted": sorted(progress.accepted),
        "reports": [list(record(row).values()) for row in progress.reports],
        "journal": progress.journal,
        "mannings": list(progress.mannings.items()),
        "moves": progress.moves,
    }


def unpack_progress(
    stored: Json,
    operations: tuple[Placement, ...],
    trips: tuple[Trip, ...],
    crews: dict[OperationKey, Crew],
) -> Progress:
    def states(name: str, kind: Any) -> dict[Any, Any]:
        nested: dict[str, Any] = {"head_start": HeadStart, "batches": Batches}
        return {
            _tuples(key): kind._make(
                nested[field](*value) if value and field in nested else value
                for field, value in zip(kind._fields, kind(*_tuples(state)), strict=True)
            )
            for key, state in stored[name]
        }

    return Progress(
        stored["at"],
        operations,
        trips,
        states("machines", MachineState),
        states("lots", LotState),
        states("vehicles", VehicleState),
        tuple(Hold(*hold) for hold in stored["holds"]),
        {OperationKey(*key): instant for key, instant in stored["pinned"]},
        tuple(Stint(*stint) for stint in stored.get("stints", ())),
        {OperationKey(*key): Rest(*rest) for key, rest in stored.get("rests", ())},
        {_tuples(lot): pieces for lot, pieces in stored.get("scrap", ())},
        {OperationKey(*key): basis for key, basis in stored.get("basis", ())},
        unpack_reports(stored),
        JournalMark(*stored.get("journal", ())),
        crews,
        counted_left={OperationKey(*key): left for key, left in stored.get("counted_left", ())},
        accepted=frozenset(stored.get("accepted", ())),
        mannings={OperationKey(*k): unpack_mannings(own) for k, own in stored.get("mannings", ())},
        moves=tuple(StockMove(OperationKey(*k), *rest) for k, *rest in stored.get("moves", ())),
    )


def unpack_mannings(stored: Iterable[Any]) -> tuple[Manning, ...]:
    return tuple(Manning(start, end, Crew(*_tuples(crew))) for start, end, crew in stored)


def unpack_reports(progress: Json) -> tuple[Booking, ...]:
    return tuple(Booking(*row) for row in progress.get("reports", ()))
