"""The routes that only read. Where a command says the same, its JSON is theirs."""

from functools import lru_cache
from threading import Lock
from typing import Any

from fmsim.analysis import prospects
from fmsim.analysis.capacity import period_loads
from fmsim.analysis.missed_pins import missed_pins
from fmsim.analysis.summary import late_orders
from fmsim.board import forms
from fmsim.board.desk import ConflictError, Desk, Sheet
from fmsim.reports.chart_data import MOST_OPERATIONS, chart_json, chart_time
from fmsim.reports.gantt import gantt
from fmsim.reports.lists import lists_page
from fmsim.whatif.expectation import Expectation, expectation
from fmsim.workflow import validating
from fmsim.workflow.ledger import ledger
from fmsim.workflow.verdict import validate as validated
from fmsim.workflow.working_copy import WorkingCopy
from fmsim.writing.answers import load_json
from fmsim.writing.difference import difference
from fmsim.writing.floor_json import file_json
from fmsim.writing.json_forms import header_json, order_json, plan_json, verdict_json
from fmsim.writing.materials import materials_json
from fmsim.writing.story import order_story
from scheduler.model import Schedule

Json = dict[str, Any]
# A second request waits for the first one's result, and does not work it out again.
_DRAWING = Lock()


def plans(desk: Desk, _: forms.Nothing) -> Json:
    return {"plans": [header_json(header) for header in desk.store.headers()]}


def journal(desk: Desk, _: forms.Nothing) -> Json:
    header = desk.copy.base.stored.header
    return {"files": [file_json(file, header.clock) for file in desk.store.journal(header).files()]}


def plan(desk: Desk, which: forms.OnePlan) -> Json:
    copy = desk.sheet.copy
    shop = copy.base.stored.header.shop if copy and not which.plan.isdecimal() else None
    return plan_json(ledger(desk.store, desk.store.plan(which.plan, shop)))


def board(desk: Desk, _: forms.Nothing) -> Json:
    """All that the page draws at once."""
    with _DRAWING:
        return _sheet_json(desk.sheet) | {"checked": desk.checked and desk.checked.json}


def pulse(desk: Desk, _: forms.Nothing) -> Json:
    """What the page keeps asking: whether it is up to date, and how far any work has come."""
    sheet, work = desk.sheet, desk.work
    # It first asks once it has drawn the plan, which this would have held up.
    desk.rehearse()
    return {
        "revision": sheet.revision,
        "work": work and {k: getattr(work, k) for k in ("what", "can_stop", "spent", "detail")},
        "is_behind": bool(sheet.copy and not work and sheet.copy.is_behind_the_clock),
        "meanwhile": sheet.copy.meanwhile() if sheet.copy and not work else [],
    }


@lru_cache(maxsize=1)
def _sheet_json(sheet: Sheet) -> Json:
    if (copy := sheet.copy) is None:
        return {"revision": sheet.revision, "plan": None}
    schedule, shop, clock = copy.plan, copy.plan.shop, copy.plan.shop.clock
    ends, late = schedule.order_ends, [entry.order.name for entry in late_orders(schedule, None)]
    parts = (shop.part[name] for name in dict.fromkeys(order.part for order in shop.orders))
    cut = len(schedule.operations) - MOST_OPERATIONS
    return {
        "revision": sheet.revision,
        "plan": header_json(copy.base.stored.header),
        "at": clock.stamp(copy.point.at),
        "edits": [step.words for step in copy.steps],
        "undone": [step.words for step in copy.undone],
        "assume_plan": copy.base.news.assume_plan,
        "doubts": [*copy.doubts, *[f"The chart leaves out the last {cut:,} jobs."] * (cut > 0)],
        "missed_pins": [missed.text for missed in missed_pins(schedule)],
        "figures": _figures(schedule),
        "effect": sheet.before and _effect(sheet.what, sheet.before, schedule),
        "late": late,
        "orders": [
            order_json(order, ends[order.name], clock) | {"proposed": order.is_proposed}
            for order in shop.orders
        ],
        "held": [
            {"order": order.name, "part": order.part, "why": why, "by_status": bool(order.hold)}
            for order, why in shop.on_hold
        ],
        "parts": list(shop.part)[:MOST_OPERATIONS],
        "able": [[p.name, step.name, step.machines] for p in parts for step in p.steps],
        "on_shifts": [
            *(one.name for one in shop.machines if one.calendar),
            *(one.name for one in shop.resources if one.calendar),
        ],
        "chart": chart_json(gantt(schedule, None, marks_critical=False))
        | {"now": chart_time(clock, copy.point.at)},
    }


def _figures(plan: Schedule) -> Json:
    clock = plan.shop.clock
    return {
        "late_orders": len(plan.late),
        "tardiness": clock.number(plan.tardiness),
        "end": clock.stamp(plan.end),
    }


def _effect(what: str, before: Schedule, after: Schedule) -> Json:
    was, now = set(before.late), set(after.late)
    return {
        "what": what,
        "before": _figures(before),
        "became_late": [name for name in after.late if name not in was],
        "later": [n for n in after.late if n in was and _is_later(n, before, after)],
        "became_on_time": [n for n in before.late if n not in now and n in after.shop.order],
    }


def _is_later(name: str, before: Schedule, after: Schedule) -> bool:
    then, now = (p.shop.order[name].lateness(p.order_ends[name]) for p in (before, after))
    return now > then


def order(desk: Desk, asked: forms.OneOrder) -> Json:
    plan = desk.copy.ledger
    story, shop = order_story(plan, asked.order, desk.copy.point.at), plan.schedule.shop
    return {
        "order": asked.order,
        "story": story,
        "release": shop.clock.stamp(shop.release(plan.order[asked.order])),
        "late_anyway": bool(plan.search and asked.order in plan.search.late_anyway),
    }


@lru_cache(maxsize=8)
def _expected(copy: WorkingCopy) -> Expectation | None:
    return expectation(copy.plan) if copy.steps else copy.ledger.expected


def risk(desk: Desk, _: forms.Nothing) -> Json:
    """It takes simulation, so the page asks for it after it has drawn the plan."""
    revision, copy = desk.sheet.revision, desk.copy
    if (expected := _expected(copy)) is None:
        return {"revision": revision, "runs": 0, "orders": [], "at_risk": []}
    stamp = copy.plan.shop.clock.stamp
    return {
        "revision": revision,
        "runs": expected.runs,
        "late_orders": expected.late_orders.mean,
        "orders": [
            {"order": name, "on_time": prospect.on_time, "promise": stamp(prospect.promise)}
            for name, prospect in expected.orders.items()
        ],
        "at_risk": [order.name for order, _ in prospects.at_risk(copy.plan, expected)],
    }


def load(desk: Desk, asked: forms.Load) -> Json:
    copy = desk.copy
    loads = load_json(period_loads(copy.plan, asked.by), copy.plan.shop.clock)
    return {"plan": copy.base.stored.header.number, "load": loads}


def materials(desk: Desk, _: forms.Nothing) -> Json:
    copy = desk.copy
    return materials_json(copy.base.stored.header.number, copy.plan)


def diff(desk: Desk, _: forms.Nothing) -> Json:
    """From the released plan or, with none, from the stored one, to what saving would leave."""
    copy, store = desk.copy, desk.store
    stored = copy.base.stored
    released = store.released(stored.header.shop)
    old = ledger(store, store.plan(released) if released else stored)
    new = copy.ledger if copy.steps else ledger(store, stored)
    return difference(old, new) | {"released": released}


def validate(desk: Desk, _: forms.Nothing) -> Json:
    copy = desk.copy
    if copy.steps:
        return verdict_json(validated(copy.plan), None, copy.ledger.header.tardiness)
    header = copy.base.stored.header
    return verdict_json(validating.of_plan(copy.base.stored), header.number, header.tardiness)


def lists(desk: Desk, _: forms.Nothing) -> str:
    """A list bears its plan's number, so it must be that plan's."""
    if (copy := desk.copy).steps:
        raise ConflictError("save the edits first, so that the lists have a plan's number")
    return lists_page(copy.base)[0]
