"""Load, quotes and remedies, as rows and as JSON."""

from typing import TYPE_CHECKING, Any

from fmsim.analysis.capacity import PeriodLoad
from fmsim.writing.cells import Instant, Rows
from fmsim.writing.materials import shortage_json
from scheduler.model import HOUR, Clock

if TYPE_CHECKING:
    from fmsim.workflow.quoting import Quote
    from fmsim.workflow.rescuing import Remedy

Json = dict[str, Any]


def load_rows(loads: list[PeriodLoad], clock: Clock, in_hours: bool = False) -> Rows:
    in_hours &= clock.dated
    times = (f"{name}{' (h)' * in_hours}" for name in ("available", "planned", "needed"))
    yield ["name", "start", *times, "overloaded"]
    for load in loads:
        numbers = (round(t / HOUR, 1) if in_hours else clock.number(t) for t in load[2:])
        mark = ("yes" if load.is_overloaded else None) if in_hours else load.is_overloaded
        yield [load.name, Instant(load.start), *numbers, mark]


def load_json(loads: list[PeriodLoad], clock: Clock) -> list[Json]:
    headings, *rows = load_rows(loads, clock)
    records = (dict(zip(headings, row, strict=True)) for row in rows)
    return [record | {"start": clock.stamp(record["start"].tick)} for record in records]


def quote_json(quote: "Quote", clock: Clock) -> Json:
    order = quote.order
    times = {
        "due": order.due,
        "end": quote.end,
        "promise": quote.promise,
        "rush_end": quote.rush_end,
    }
    return {
        "order": order.name,
        "part": order.part,
        "quantity": order.quantity,
        **{key: None if tick is None else clock.stamp(tick) for key, tick in times.items()},
        "delayed": [{"order": name, "late_by": clock.number(t)} for name, t in quote.delayed],
        "held_by": quote.held_by,
        "to_buy": [shortage_json(shortage, clock) for shortage in quote.to_buy],
        "harmed": list(quote.harmed),
    }


def remedy_json(remedy: "Remedy", clock: Clock) -> Json:
    return {
        "order": remedy.order,
        "kind": remedy.kind,
        "description": remedy.description,
        "end": clock.stamp(remedy.end),
        "on_time": remedy.on_time,
        "made_late": list(remedy.made_late),
        "made_later": list(remedy.made_later),
        "changes": [{"table": table, "row": row} for table, row in remedy.rows],
    }
