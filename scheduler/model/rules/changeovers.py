"""Changeovers: working time between two jobs on a machine, by their families."""

from collections import defaultdict
from collections.abc import Iterator

from scheduler.model import limits
from scheduler.model.machines import ANY, Changeover
from scheduler.model.problems import Problem, Unknown, repeats
from scheduler.model.rules.rule import (
    Column,
    OwnTable,
    Rule,
    counted,
)
from scheduler.model.shop_data import ShopData


def _problems(shop: ShopData, unknown: Unknown) -> Iterator[Problem]:
    targets = {name for machine in shop.machines for name in machine.names} | {ANY}
    for index, change in enumerate(shop.changeovers):
        if change.machine not in targets:
            message = unknown("machine", change.machine, targets)
            yield Problem(message, "changeovers", (index,), "machine")
        elif change.machine in shop.machine and shop.machine[change.machine].capacity != 1:
            message = f"{change.machine} does several operations at once, so it has no changeovers"
            yield Problem(message, "changeovers", (index,), "machine")
        if change.time < 0:
            yield Problem("a time cannot be negative", "changeovers", (index,), "time")
    changes = ((row.machine, row.before, row.after) for row in shop.changeovers)
    yield from repeats("changeovers", "to", changes, "changeover from {0[1]} to {0[2]}")
    families = {name for row in shop.changeovers for name in (row.before, row.after)}
    if len(families) > limits.MAX_CHANGEOVER_FAMILIES:
        yield Problem(f"the limit is {limits.MAX_CHANGEOVER_FAMILIES:,} families", "changeovers")
    elif len(shop.machines) * len(families) ** 2 > limits.MAX_CHANGEOVER_PAIRS:
        yield from _too_many_pairs(shop)


def _too_many_pairs(shop: ShopData) -> Iterator[Problem]:
    """Machines to which the same rows apply share one matrix."""
    named: dict[str, set[str]] = defaultdict(set)
    for row in shop.changeovers:
        named[row.machine].update((row.before, row.after))
    scopes = {tuple(name for name in machine.names if name in named) for machine in shop.machines}
    pairs = sum(len(set().union(*(named[name] for name in own))) ** 2 for own in scopes)
    if pairs > limits.MAX_CHANGEOVER_PAIRS:
        message = f"the limit is {limits.MAX_CHANGEOVER_PAIRS:,} pairs of families on all machines"
        yield Problem(message, "changeovers")


RULE = Rule(
    "changeovers",
    is_used=lambda shop: bool(shop.changeovers) or shop.changes_tools,
    summary=lambda shop: counted(len(shop.changeovers), "row") * bool(shop.changeovers),
    problems=_problems,
    columns=(Column("machines", "family", "name"),),
    tables=(OwnTable("changeovers", Changeover),),
)
