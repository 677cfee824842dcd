"""Magazines, buffers and longest waits that do less than their columns seem to say."""

from collections.abc import Iterator
from itertools import pairwise

from scheduler.model import OperationKey, Problem, Shop


def of_the_cell(shop: Shop) -> Iterator[Problem]:
    for index, machine in enumerate(shop.machines):
        for column, value in (("magazine", machine.magazine), ("buffer", machine.buffer)):
            if value is not None and not machine.is_single:
                message = f"is not used, as {machine.name} holds several lots at once"
                yield Problem(message, "machines", (index,), column)
        if machine.magazine is None and (machine.tool_change or machine.tools):
            message = "is not used, as the machine has no magazine"
            yield Problem(
                message, "machines", (index,), "tools" if machine.tools else "tool_change"
            )
    if shop.magazines and not shop.changes_tools:
        yield Problem("has no effect, as no step there names its tools", "machines", (), "magazine")
    if not shop.magazines and any(set(row.tools) - set(row.needs) for row in shop.routing_rows):
        yield Problem("has no effect, as no machine has a magazine", "routings", (), "tools")
    for part in shop.parts if "max_waits" in shop.rules else ():
        last = part.steps[-1]
        if not part.has_free_order and any(way.max_wait is not None for way in last.alternatives):
            message = "has no effect, as it limits the wait after a step, and this is the last"
            yield Problem(message, "routings", (part.name, last.name), "max_wait")
    yield from _outside_the_buffers(shop) if shop.buffers else ()


def _outside_the_buffers(shop: Shop) -> Iterator[Problem]:
    lots = {order.part: order for order in shop.orders}
    for order in lots.values():
        steps = shop.routing(order, 1).steps
        for step, then in pairwise(steps):
            operation = shop.operations[OperationKey(order.name, 1, then.name)]
            bounded = [machine for machine in then.machines if machine in shop.buffers]
            if bounded and not shop.needs_room(operation, bounded[0]):
                why = "it takes parts or material"
            elif bounded and not all(map(shop.keeps_lot, step.alternatives)):
                why = "the step before has a wait or a transfer, or holds several lots"
            else:
                continue
            message = f"a lot waits for this step outside the machine's buffer, as {why}"
            yield Problem(message, "routings", (order.part, then.name), "step")
