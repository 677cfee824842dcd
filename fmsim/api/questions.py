"""Asking a plan for a date, and for what would save a late order."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from fmsim.api.arguments import Table, doubts, expect, optional_table
from fmsim.api.plans import Time, instant_of, plan_of
from fmsim.api.results import Instant, Plan
from scheduler.model import InputError


@dataclass(frozen=True)
class Quote:
    """`end` makes no other order late or later, and `rush_end` makes those in `delayed` so late.

    `promise` is met in 9 runs of 10, and is None if nothing is uncertain. A line that cannot be
    planned has no times, and `held_by` says why.
    """

    order: str
    end: Instant | None
    promise: Instant | None
    rush_end: Instant | None
    delayed: dict[str, float]
    held_by: str
    _plan: Callable[[], Plan] = field(repr=False, compare=False)

    @property
    def plan(self) -> Plan:
        """The plan with the whole enquiry in it."""
        return self._plan()


@dataclass(frozen=True)
class Remedy:
    """`changes` has the rows that state it, each with the name of its table."""

    order: str
    kind: str
    description: str
    end: Instant
    on_time: bool
    made_late: list[str]
    changes: list[tuple[str, dict[str, Any]]] = field(repr=False)
    _plan: Callable[[], Plan] = field(repr=False, compare=False)

    @property
    def plan(self) -> Plan:
        """The plan that was made to try it."""
        return self._plan()


def _typed(at: Time | None) -> str | datetime | None:
    from fmsim.reading.values import cells

    return at if at is None or isinstance(at, datetime) else cells.text(at)


def _later(plan: Plan, draft: Any) -> Callable[[], Plan]:
    return lambda: plan_of(*plan._history.with_draft(draft))


def quote(
    plan: Plan,
    *,
    part: str | None = None,
    quantity: float | None = None,
    orders: Table = None,
    at: Time | None = None,
    progress: Table = None,
    assume_plan: bool = False,
) -> list[Quote]:
    """When a `quantity` of a `part` could be delivered, or each of some `orders` together."""
    expect(plan, Plan, "solve")
    if [part is None, quantity is None] != [orders is not None] * 2:
        raise InputError("give part and quantity, or else orders")
    line, table = (str(part), quantity), optional_table("orders", orders)
    with doubts() as warn:
        state = _typed(at), optional_table("progress", progress), assume_plan, warn
        quotes, draft = plan._history.quoted(table or line, *state)
    clock = draft.schedule.shop.clock

    def given(tick: int | None) -> Instant | None:
        return None if tick is None else instant_of(clock, tick)

    return [
        Quote(
            q.order.name,
            given(q.end),
            given(q.promise),
            given(q.rush_end),
            {name: clock.number(late) for name, late in q.delayed},
            q.held_by,
            _later(plan, draft),
        )
        for q in quotes
    ]


def rescue(
    plan: Plan,
    order: str | None = None,
    *,
    at: Time | None = None,
    progress: Table = None,
    assume_plan: bool = False,
) -> list[Remedy]:
    """What it would take for an order to be on time or, without one, for each late order."""
    expect(plan, Plan, "solve")
    with doubts() as warn:
        state = _typed(at), optional_table("progress", progress), assume_plan, warn
        found = plan._history.rescued(None if order is None else str(order), *state)
    clock = plan._schedule.shop.clock
    return [
        Remedy(
            r.order,
            r.kind,
            r.description,
            instant_of(clock, r.end),
            r.on_time,
            list(r.made_late),
            r.rows,
            _later(plan, r.draft),
        )
        for r in found
    ]
