"""Where the floor stands against a plan: what runs, what is behind, and what that puts at risk."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from fmsim.analysis.under_way import pieces_left
from fmsim.whatif.expectation import SAFE, Expectation
from scheduler.hours import Timetable
from scheduler.model import LotKey, Order, Placement, Progress, Schedule


class Running(NamedTuple):
    """`now` ends when it is expected to. `planned` is None for rework."""

    now: Placement
    planned: Placement | None
    pieces_left: float | None


class Behind(NamedTuple):
    """A lot's next step. `by` is working time; `pieces` are those left, if some are done."""

    planned: Placement
    state: Literal["not started", "paused", "running"]
    by: int
    pieces: float | None


class Overdue(NamedTuple):
    """A booking that should have come by `since`: the end of running work, or any at all."""

    operation: Placement
    lacks: Literal["end", "start"]
    since: int


class Risk(NamedTuple):
    """`is_new` if the plan had it on time. `on_time` is None in a shop with no uncertainty."""

    order: Order
    planned: int | None
    end: int
    on_time: float | None
    is_new: bool


@dataclass(frozen=True)
class Standing:
    at: int
    finished: int
    to_be_finished: int
    running: list[Running]
    behind: list[Behind]
    short: list[tuple[Order, float]]
    overdue: list[Overdue]
    at_risk: list[Risk]


def standing(
    plan: Schedule,
    promised: Expectation | None,
    onward: Schedule,
    expected: Expectation | None,
    left_short: Iterable[tuple[Order, float]] = (),
) -> Standing:
    """`onward` is the plan's own sequences, timed from where the floor stands.

    `left_short` has the orders that were short when they left the plan, each with its pieces.
    """
    past, shop = onward.progress, onward.shop
    assert past is not None
    hours = Timetable(shop)
    rework = {stint[:5] for stint in past.stints if stint.is_rework}
    running = [
        Running(p, None, None)
        if p[:5] in rework
        else Running(
            _with_its_rest(onward, p), plan.placement.get(p.key), pieces_left(onward, hours, p)
        )
        for p in sorted(past.stretches, key=lambda p: p.machine)
        if p.end > past.at
    ]
    behind = sorted(_behind(plan, onward, past, hours), key=lambda entry: -entry.by)
    overdue = [
        Overdue(entry.planned, "start", entry.planned.end)
        for entry in behind
        if entry.state == "not started" and entry.planned.end <= past.at
    ]
    overdue += _overrunning(onward, past, hours)
    risks = _risks(plan, promised, onward, expected)
    orders = shop.order | shop.held_order
    short = [(orders[name], pieces) for name, pieces in onward.short.items()]
    short += (entry for entry in left_short if entry[0].name not in orders)
    return Standing(
        past.at,
        sum(fact.end <= past.at for fact in past.operations),
        sum(p.end <= past.at for p in plan.operations),
        running,
        behind,
        [entry for entry in short if entry[0].name not in past.accepted],
        sorted(overdue, key=lambda entry: entry.since),
        sorted(risks, key=lambda r: (not r.is_new, -r.order.weight * r.order.lateness(r.end))),
    )


def _with_its_rest(onward: Schedule, p: Placement) -> Placement:
    """Work that will be handed over runs on after its present crew has gone home."""
    operation, rest = onward.work.get(p.key), onward.placement.get(p.key)
    return p._replace(end=rest.end) if operation and rest and operation.is_running else p


def _behind(plan: Schedule, onward: Schedule, past: Progress, hours: Timetable) -> Iterator[Behind]:
    seen: set[LotKey] = set()
    for p in plan.operations:
        now = onward.placement.get(p.key)
        has_started = p.key in past.started
        if now is None or (has_started and now.end <= past.at) or p[:2] in seen:
            continue
        seen.add(p[:2])
        way, operation = plan.way(p), onward.work.get(p.key)
        if way is None or operation is None or p.machine not in hours.shop.machine:
            continue
        # While its people are away, the plan has it standing still too.
        worked = hours.of_run(way).worked
        entry = Behind(p, "not started", worked(p.start, past.at), None)
        if has_started:
            entry = Behind(p, "running", worked(p.end, now.end), pieces_left(onward, hours, now))
        elif operation.is_running:
            entry = Behind(p, "running", worked(p.end, now.end), None)
        elif rest := past.rests.get(p.key):
            # The plan's own end tells how much it still has to do by now.
            to_do = worked(max(p.start, past.at), p.end) - worked(p.end, past.at)
            by = operation.work(way, is_next=True) - to_do if p.start < past.at else 0
            entry = Behind(p, "paused", by, rest.pieces if rest.share == 1 else None)
        # A piece that is half made is not counted yet.
        is_counted = p.key in past.counted_left or (entry.state == "paused" and entry.pieces)
        one_piece = way.time * bool(is_counted and not way.pieces_per_cycle)
        if entry.by >= max(1, one_piece):
            yield entry


def _overrunning(onward: Schedule, past: Progress, hours: Timetable) -> Iterator[Overdue]:
    before: Counter[tuple[str, int, str]] = Counter()
    for stint in past.stints:
        if stint.end <= past.at and not stint.is_rework and stint.machine in hours.shop.machine:
            before[stint.key] += hours[stint.machine].worked(stint.start, stint.end)
    for p in past.stretches:
        operation, chosen = onward.shop.operations.get(p.key), onward.way(p)
        if p.end > past.at and operation and chosen:
            left = max(0, operation.work(chosen) - before[p.key])
            if p.key in past.counted_left and before[p.key]:
                left = chosen.run(past.counted_left[p.key])
            if (due := hours.after(chosen, p.start, chosen.setup, left)) < past.at:
                yield Overdue(p, "end", due)


def _risks(
    plan: Schedule, promised: Expectation | None, onward: Schedule, expected: Expectation | None
) -> Iterator[Risk]:
    at = onward.progress.at if onward.progress else 0
    for name, end in onward.order_ends.items():
        order, planned = onward.shop.order[name], plan.order_ends.get(name)
        chance = expected.prospect(order, end).on_time if expected else None
        if order.due is None or end <= at:
            continue
        if order.lateness(end) if chance is None else chance < SAFE:
            was_safe = planned is None or not order.lateness(planned)
            if promised and planned is not None:
                was_safe = promised.prospect(order, planned).on_time >= SAFE
            yield Risk(order, planned, end, chance, was_safe)
