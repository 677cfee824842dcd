"""Writing margins, an old plan and the prices of departing from it into a problem's arrays."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scheduler.model import Margins, Placement, Steadiness
from scheduler.search.kernel.arrays.layout import HOME, Array, Problem
from scheduler.search.kernel.encoding.encoding import Encoding


def with_margins(encoding: Encoding, problem: Problem, margins: Margins) -> Problem:
    """The problem with a robust search's padding, buffers and slips."""

    def grains(ticks: Sequence[float] | Sequence[Sequence[float]]) -> Array:
        return np.array(np.rint(np.array(ticks, float) / encoding.grain), np.int64)

    operations, orders = encoding.operations, encoding.shop.orders
    tasks, options = problem.tasks.copy(), problem.options.copy()
    options["duration"] += grains(
        [margins.padding(way.operation, way.alternative) for way in encoding.ways]
    )
    tasks["buffer"][: len(operations)] = grains([margins.buffer(op) for op in operations])
    tasks["guard"][: len(operations)] = grains([margins.guard(op) for op in operations])
    has_margins = bool(tasks["buffer"].any() or tasks["guard"].any())
    problem = replace(problem, tasks=tasks, options=options, has_margins=has_margins)
    if not (margins.slips and problem.for_tardiness):
        return problem
    slips = grains([margins.slips[order.name] for order in orders])
    return replace(problem, slips=slips, is_priced=True)


def with_homes(
    encoding: Encoding,
    problem: Problem,
    old: Sequence[Placement],
    choice: Array,
    timing: Array | None,
) -> Problem:
    """`choice` is the old plan's. In a problem with margins, `timing` gives its times there."""
    homes = np.zeros(len(encoding.operations), HOME)
    homes["machine"] = -1
    sentinels = len(problem.tasks) + len(problem.lots)
    last: dict[int, int] = {}
    for placement in old:
        number, machine = encoding.number[placement.key], encoding.places[placement.machine]
        start = (placement.start - encoding.origin) // encoding.grain
        start = max(0, start) if timing is None else timing["start"][number]
        before, last[machine] = last.get(machine, sentinels + machine), number
        homes[number] = (start, choice[number], machine, before, False)
    return replace(problem, homes=homes)


def done_at(problem: Problem, timing: Array) -> Array:
    """Each task's end, and the wait after it."""
    ends = timing["end"][: problem.size].copy()
    if problem.has_waits:
        ends[: problem.operations] += problem.details["wait"][
            timing["choice"][: problem.operations]
        ]
    return ends


def with_steadiness(
    encoding: Encoding,
    problem: Problem,
    old: Sequence[Placement],
    timing: Array | None,
    steadiness: Steadiness,
) -> Problem:
    """The problem must have its homes. `timing` is as for those."""
    shop, origin, grain = encoding.shop, encoding.origin, encoding.grain
    homes, machines, orders = problem.homes.copy(), problem.machines.copy(), problem.orders.copy()
    until = [steadiness.until.get(name, origin) for name in shop.machine]
    machines["steady_until"] = -((origin - np.array(until)) // grain)
    soon = [p for p in old if p.start < until[encoding.places[p.machine]]]
    steady = [encoding.number[placement.key] for placement in soon]
    homes["is_steady"][steady] = True
    ends = np.zeros(len(orders), np.int64)
    if timing is not None:
        # Margins put everything later, and so the limits too.
        planned = np.array([(placement.start - origin) // grain for placement in soon], np.int64)
        machines["steady_until"] += (timing["start"][steady] - planned).max(initial=0)
        order_of = problem.lots["order"][problem.tasks["lot"]]
        np.maximum.at(ends, order_of, done_at(problem, timing))
    for number, order in enumerate(shop.orders):
        if order.name in steadiness.late_prices and order.due is not None:
            orders["promise"][number] = max(ends[number], (order.due - origin) // grain)
            orders["promise_price"][number] = steadiness.late_prices[order.name] / grain
    return replace(
        problem,
        homes=homes,
        machines=machines,
        orders=orders,
        is_priced=True,
        change_price=steadiness.change_price / grain,
        makespan_price=float(not problem.for_tardiness),
    )
