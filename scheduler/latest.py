"""The latest start of each operation that keeps its order on time.

It counts back from the due time along the lot's own steps, on their planned machines, with working
hours, waits and transport, and on from an assembly to its parts. So it holds if each later step is
taken as soon as the lot comes.
"""

from collections import defaultdict
from graphlib import TopologicalSorter

from scheduler.hours import Timetable
from scheduler.model import OperationKey, Placement, Schedule


def latest_starts(schedule: Schedule) -> dict[OperationKey, int]:
    """For the work that has not started, of the orders that have a due time or go into one."""
    shop, started = schedule.shop, schedule.progress.started if schedule.progress else ()
    limits = {order.name: order.due for order in shop.orders if order.due is not None}
    lots: dict[str, dict[int, list[Placement]]] = defaultdict(lambda: defaultdict(list))
    for placement in (p for p in schedule.operations if limits and p.key not in started):
        lots[placement.order][placement.lot].append(placement)
    parts_first = TopologicalSorter({name: shop.order[name].after for name in lots}).static_order()
    hours, latest = Timetable(shop), {}
    for name in reversed(list(parts_first)):
        for placements in lots[name].values() if name in limits else ():
            limit, following = limits[name], None
            for p in reversed(placements):
                operation, way = schedule.work[p.key], schedule.way(p)
                if way is None:
                    break
                limit -= way.wait + (
                    (following and shop.transport_time(p.machine, following.machine)) or 0
                )
                work = operation.work(way)
                if following and following.start < p.end:
                    # It hands on in batches, and needs as much of a lead as it has in the plan.
                    work = hours.of_run(way).worked(p.start, following.start - way.wait)
                limit = latest[p.key] = hours.of_run(way).latest_start(limit, work)
                for part in operation.parts:
                    limits[part] = min(limit, limits.get(part, limit))
                following = p
    return latest
