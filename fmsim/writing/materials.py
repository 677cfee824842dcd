"""A plan's materials as tables and as JSON: what to buy, what to make, and stock over time."""

from typing import Any

from fmsim.writing.cells import Instant, Rows, instant
from scheduler.model import Clock, Order, Schedule
from scheduler.model.materials import as_quantity
from scheduler.stock import Shortage, shortages, stock_over_time

Json = dict[str, Any]


def proposed(schedule: Schedule) -> list[tuple[Order, int, int]]:
    """The orders for missing parts, each with its start and its end, the soonest first."""
    starts, ends = schedule.order_starts, schedule.order_ends
    own = (o for o in schedule.shop.orders if o.is_proposed and o.name in ends)
    return sorted(((o, starts[o.name], ends[o.name]) for o in own), key=lambda entry: entry[1])


def shortage_rows(schedule: Schedule) -> Rows:
    yield ["item", "quantity", "unit", "order_by", "needed", "orders", "note"]
    for s in shortages(schedule):
        note = "no lead_time, so these orders are held" * (s.order_by is None)
        times = instant(s.order_by), instant(s.needed)
        yield [s.item, s.quantity, s.unit, *times, ";".join(s.orders), note]


def proposed_rows(schedule: Schedule) -> Rows:
    yield ["order", "part", "quantity", "start", "end", "for"]
    for order, start, end in proposed(schedule):
        yield [order.name, order.part, order.quantity, Instant(start), Instant(end), order.made_for]


def stock_rows(schedule: Schedule) -> Rows:
    yield ["item", "time", "change", "stock", "cause", "order"]
    for item, changes in sorted(stock_over_time(schedule).items()):
        for c in changes:
            yield [
                item,
                Instant(c.at),
                as_quantity(c.amount),
                as_quantity(c.level),
                c.cause,
                c.order,
            ]


def shortage_json(shortage: Shortage, clock: Clock) -> Json:
    times = {"needed": shortage.needed, "order_by": shortage.order_by}
    return shortage._asdict() | {k: None if t is None else clock.stamp(t) for k, t in times.items()}


def shortages_json(schedule: Schedule) -> list[Json]:
    return [shortage_json(shortage, schedule.shop.clock) for shortage in shortages(schedule)]


def materials_json(number: int, schedule: Schedule) -> Json:
    """As `materials` gives it."""

    def records(rows: Rows) -> list[Json]:
        headings, stamp = next(rows), schedule.shop.clock.stamp
        plain = ([stamp(c.tick) if isinstance(c, Instant) else c for c in row] for row in rows)
        return [dict(zip(headings, row, strict=True)) for row in plain]

    return {
        "plan": number,
        "shortages": shortages_json(schedule),
        "proposed": records(proposed_rows(schedule)),
        "stock": records(stock_rows(schedule)),
    }
