"""From a routing as it is written to the ways of doing each step: a machine and a named crew."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations_with_replacement, islice, product
from typing import TYPE_CHECKING, NamedTuple

from scheduler.model.limits import MAX_WAYS
from scheduler.model.routings import WHOLE_LOT, Alternative, Crew, Part, Step

if TYPE_CHECKING:
    from scheduler.model.shop import Shop

EITHER = "|"


class Demand(NamedTuple):
    """What an operation holds of one resource. One who sets up and runs it is one person."""

    resource: str
    units: int
    sets_up: bool
    runs: bool


def alternatives_of(shop: Shop, need: str) -> list[str]:
    return [need] if need in shop.able else need.split(EITHER)


def staffings(shop: Shop, needs: tuple[str, ...]) -> list[tuple[str, ...]]:
    """Every set of units that meets the needs, up to one more than the limit."""
    if all(shop.able.get(need) == (need,) for need in needs) and len(set(needs)) == len(needs):
        return [needs]
    choices = []
    for need, units in Counter(needs).items():
        able = {name for one in alternatives_of(shop, need) for name in shop.able.get(one, ())}
        listed = [name for name in shop.resource if name in able]
        teams = islice(combinations_with_replacement(listed, units), 50 * MAX_WAYS)
        choices.append([team for team in teams if _is_in_stock(shop, team)])
    crews = (tuple(sorted(sum(teams, ()))) for teams in islice(product(*choices), 50 * MAX_WAYS))
    return list(dict.fromkeys(crew for crew in crews if _is_in_stock(shop, crew)))[: MAX_WAYS + 1]


def _is_in_stock(shop: Shop, names: tuple[str, ...]) -> bool:
    return all(units <= shop.resource[name].count for name, units in Counter(names).items())


def demands(shop: Shop, crew: Crew) -> tuple[Demand, ...]:
    """All that a crew holds for the step alone."""
    runs, sets_up = Counter(crew.needs), Counter(crew.setup_needs)
    return tuple(
        Demand(name, max(runs[name], sets_up[name]), name in sets_up, name in runs)
        for name in crew.names
        if name in shop.resource and shop.resource[name].held == "step"
    )


def as_made(shop: Shop, part: Part) -> Part:
    """The part with one alternative for each way, in its machine's own time.

    A machine's ways stand together, the quickest first.
    """
    steps = tuple(replace(step, alternatives=tuple(_ways(shop, step))) for step in part.steps)
    return part if steps == part.steps else Part(part.name, steps)


def _ways(shop: Shop, step: Step) -> Iterator[Alternative]:
    for name in step.machines:
        machine = shop.machine[name]
        rows = [(row, shop.crews(row)) for row in step.alternatives if row.machine == name]
        ways: dict[Crew, Alternative] = {}
        # Where several rows fit a crew, the one that fits the fewest holds.
        for row, crews in sorted(rows, key=lambda entry: len(entry[1])):
            own = replace(row, time=round(row.time / machine.efficiency))
            if machine.load is not None:
                own = replace(own, pieces_per_cycle=WHOLE_LOT, transfer=None)
            for crew in crews:
                same = Crew(tuple(sorted(crew.needs)), tuple(sorted(crew.setup_needs)))
                ways.setdefault(same, replace(own, needs=crew.needs, setup_needs=crew.setup_needs))
        yield from sorted(ways.values(), key=lambda way: (way.time, way.setup))


def written(needs: tuple[str, ...]) -> str:
    """Needs as a table has them."""
    counted = Counter(needs).items()
    return ";".join(name if units == 1 else f"{units} x {name}" for name, units in counted)
