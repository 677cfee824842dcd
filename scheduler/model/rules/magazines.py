"""Magazines: a machine holds so many tools, and putting one in is part of its changeover."""

from collections.abc import Iterator

from scheduler.model import limits
from scheduler.model.problems import Problem, Unknown
from scheduler.model.rules.rule import Column, Rule, some
from scheduler.model.shop_data import ShopData


def _problems(shop: ShopData, unknown: Unknown) -> Iterator[Problem]:
    for index, machine in enumerate(shop.machines):
        if machine.magazine is not None and not 1 <= machine.magazine <= limits.MAX_MAGAZINE:
            message = f"a magazine has from 1 to {limits.MAX_MAGAZINE:,} places"
            yield Problem(message, "machines", (index,), "magazine")
        elif machine.magazine and len(machine.tools or ()) > machine.magazine:
            message = f"names {len(machine.tools or ())} tools for {machine.magazine} places"
            yield Problem(message, "machines", (index,), "tools")
        if machine.tool_change < 0:
            yield Problem("a time cannot be negative", "machines", (index,), "tool_change")
    ordered = [order for order in shop.orders if order.part in shop.part and order.quantity > 0]
    for part in (shop.part[name] for name in dict.fromkeys(order.part for order in ordered)):
        for step in part.steps:
            if step.alternatives and not any(map(shop.has_room_for_tools, step.alternatives)):
                way = max(step.alternatives, key=lambda way: shop.magazines[way.machine])
                message = (
                    f"step {step.name} needs {len(way.tools)} tools, but the magazine of "
                    f"{way.machine} holds {shop.magazines[way.machine]}; split the step"
                )
                yield Problem(message, "routings", (part.name, step.name, way.machine), "tools")
    tools = {tool for row in shop.routing_rows for tool in row.tools}
    steps = sum(
        len(shop.part[o.part].steps) * o.lot_count for o in ordered if (o.lot_size or 1) > 0
    )
    if len(tools) * steps > limits.MAX_TOOL_USES:
        message = f"different tools times operations pass the limit of {limits.MAX_TOOL_USES:,}"
        yield Problem(message, "routings", (), "tools")


RULE = Rule(
    "magazines",
    is_used=lambda shop: shop.changes_tools,
    summary=lambda shop: some(f"{name} for {n:,} tools" for name, n in shop.magazines.items()),
    problems=_problems,
    columns=(
        Column("routings", "tools", "name"),
        Column("machines", "magazine", "count"),
        Column("machines", "tool_change", "duration"),
        Column("machines", "tools", "name"),
    ),
)
