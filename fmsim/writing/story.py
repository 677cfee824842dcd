"""Where one order's time goes, as JSON."""

from collections import Counter
from typing import Any

from fmsim.analysis.causes import Causes
from fmsim.workflow.ledger import Ledger
from scheduler.model import InputError
from scheduler.model.problems import unknown
from scheduler.stock import Supply


def order_story(plan: Ledger, name: str, now: int | None = None) -> dict[str, Any]:
    """Where the time went for the order's last lot, which is the one that makes it late."""
    if name not in plan.order:
        raise InputError(f"plan {plan.header.number}: {unknown('order', name, plan.order)}")
    causes = Causes(plan.schedule)
    story, part = _story(plan, causes, name, now)
    parts = []
    while part:
        own, earlier = _story(plan, causes, part, now)
        parts.append(
            {"order": part, "end": plan.header.clock.stamp(plan.schedule.order_ends[part])} | own
        )
        part = earlier
    return story | ({"parts": parts} if plan.order[name].after else {})


def _story(
    plan: Ledger, causes: Causes, name: str, now: int | None
) -> tuple[dict[str, Any], str | None]:
    """With the part that it waited for, if any."""
    clock = plan.header.clock
    lots = [line for (order, _), line in causes.of_lot.items() if order == name]
    waits = [causes.wait(p, now) for p in max(lots, key=lambda line: line[-1].end, default=[])]
    times: Counter[str] = sum((Counter(wait.times) for wait in waits), Counter())
    behind = [
        {"order": order, "machine": wait.placement.machine, "time": clock.number(ticks)}
        for wait in waits
        for order, ticks in wait.behind.items()
    ]
    held_up = (wait.placement for wait in waits if "waiting for its parts" in wait.times)
    supplied = (causes.supplies.get(wait.placement.key) for wait in waits)
    awaited = [s for s in supplied if s and f"waiting for {s.item}" in times]
    return {
        **({"waits_for": _supply(plan, max(awaited, key=lambda s: s.at))} if awaited else {}),
        "lot": waits[0].placement.lot if waits else None,
        "time": {what: clock.number(ticks) for what, ticks in times.most_common()},
        "behind": sorted(behind, key=lambda entry: entry["time"], reverse=True),
    }, next(map(causes.last_part, held_up), None)


def _supply(plan: Ledger, supply: Supply) -> dict[str, Any]:
    is_bought = supply.receipt in plan.schedule.shop.purchases
    source = "to be bought" if is_bought else "a receipt" if supply.receipt else "made here"
    return {"item": supply.item, "at": plan.header.clock.stamp(supply.at), "from": source}
