"""The latest start of each operation that keeps its order on time.

It counts back from the due time along the lot's own steps, on their planned machines, with working
hours and transport. So it holds if each later step is taken as soon as the lot comes.
"""

from collections import defaultdict

from scheduler.hours import WorkingHours
from scheduler.model import LotKey, OperationKey, Placement, Schedule


def latest_starts(schedule: Schedule) -> dict[OperationKey, int]:
    """For the work that has not started, of the orders that have a due time."""
    shop, started = schedule.shop, schedule.progress.started if schedule.progress else ()
    lots: dict[LotKey, list[Placement]] = defaultdict(list)
    if any(order.due is not None for order in shop.orders):
        for placement in (p for p in schedule.operations if p.key not in started):
            lots[placement.order, placement.lot].append(placement)
    hours = {name: WorkingHours(shop, name) for name in shop.machine} if lots else {}
    latest = {}
    for (order, _), placements in lots.items():
        limit, following = shop.order[order].due, None
        for p in reversed(placements):
            operation = schedule.work[p.key]
            chosen = operation.step.on(p.machine)
            if limit is None or chosen is None:
                break
            limit -= (following and shop.transport_time(p.machine, following)) or 0
            limit = latest[p.key] = hours[p.machine].latest_start(limit, operation.work(chosen))
            following = p.machine
    return latest
