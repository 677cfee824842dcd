"""The journal, the floor's standing and what was learnt, as JSON. Add keys, and change none."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from db.records import BookedFile
from fmsim.analysis.learning import LearntTime, LearntTimes
from fmsim.writing.json_forms import Json, placement_json
from fmsim.writing.routings import suggested
from scheduler.model import Clock, Shop
from scheduler.replanning.past import Note

if TYPE_CHECKING:
    from fmsim.analysis.standing import Standing


def _stamp(clock: Clock, tick: int | None) -> float | str | None:
    return None if tick is None else clock.stamp(tick)


def file_json(file: BookedFile, clock: Clock) -> Json:
    """A file of the journal."""
    return {
        "number": file.number,
        "file": file.name,
        "booked": file.booked.isoformat(timespec="seconds"),
        "rows": file.rows,
        "new": file.new,
        "first": _stamp(clock, file.first),
        "last": _stamp(clock, file.last),
        "withdrawn": file.withdrawn and file.withdrawn.isoformat(timespec="seconds"),
    }


def notes_json(notes: Iterable[Note]) -> list[Json]:
    """What had to be inferred from bookings."""
    return [
        {"kind": kind, **key._asdict(), "message": text}
        | {"file": row and row.file, "row": row and row.row}
        for kind, key, text, row in notes
    ]


def standing_json(floor: "Standing", clock: Clock) -> Json:
    """The result of `status`."""
    return {
        "at": clock.stamp(floor.at),
        "finished": floor.finished,
        "to_be_finished": floor.to_be_finished,
        "running": [
            placement_json(now, clock)
            | {"planned_end": planned and clock.stamp(planned.end)}
            | {"pieces_left": pieces}
            for now, planned, pieces in floor.running
        ],
        "behind": [
            placement_json(planned, clock)
            | {"state": state, "behind_by": clock.number(by), "pieces_left": pieces}
            for planned, state, by, pieces in floor.behind
        ],
        "short": [
            {"order": order.name, "quantity": order.quantity, "short": pieces}
            for order, pieces in floor.short
        ],
        "overdue": [
            placement_json(operation, clock) | {"lacks": lacks, "since": clock.stamp(since)}
            for operation, lacks, since in floor.overdue
        ],
        "at_risk": [
            {"order": order.name, "due": _stamp(clock, order.due), "end": clock.stamp(end)}
            | {"planned_end": _stamp(clock, planned), "on_time": chance, "new": is_new}
            for order, planned, end, chance, is_new in floor.at_risk
        ],
    }


def _estimate_json(estimate: LearntTime, clock: Clock) -> Json:
    return estimate._asdict() | {
        "planned": clock.number(estimate.planned),
        "actual": clock.number(estimate.actual),
        "factor": round(estimate.factor, 4),
        "variation": estimate.variation and round(estimate.variation, 4),
    }


def learnt_json(shop: Shop, estimates: LearntTimes, unclear: int) -> Json:
    """The result of `learn`."""
    clock, whole = shop.clock, estimates.of_shop()
    assert whole is not None
    return _estimate_json(whole, clock) | {
        "unclear": unclear,
        "machines": [
            {"machine": name} | _estimate_json(estimate, clock)
            for name in shop.machine
            if (estimate := estimates.of_machine(name))
        ],
        "steps": [
            {"part": part.name, "step": step.name, "machine": a.machine}
            | _estimate_json(estimate, clock)
            | {"planned_time": clock.number(a.time), "time": suggested(a, estimate, clock)[0]}
            for part in shop.parts
            for step in part.steps
            for a in step.alternatives
            if (estimate := estimates.of_step(part.name, step.name, a.machine))
        ],
    }
