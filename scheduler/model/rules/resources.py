"""Resources: tools, operators and the like, of which an operation holds a unit while it runs."""

from collections.abc import Iterator
from functools import cache, partial

from scheduler.model.machines import Resource
from scheduler.model.problems import Problem, Unknown, repeats
from scheduler.model.routings import Alternative, Crew
from scheduler.model.rules.rule import (
    Column,
    OwnTable,
    Rule,
    blamed_rows,
    some,
)
from scheduler.model.shop_data import ShopData
from scheduler.model.staff import written


def _problems(shop: ShopData, unknown: Unknown) -> Iterator[Problem]:
    yield from repeats("resources", "resource", (r.name for r in shop.resources), "resource '{}'")
    for index, resource in enumerate(shop.resources):
        if resource.count < 1:
            yield Problem("the count must be at least 1", "resources", (index,), "count")
    flaw = cache(partial(_flaw, shop, unknown))
    yield from blamed_rows(shop, "needs", lambda row: flaw(row.needs, False))
    yield from blamed_rows(shop, "needs", partial(_shared_pallet, shop))
    yield from blamed_rows(shop, "setup_needs", lambda row: flaw(row.setup_needs, True))


def _flaw(shop: ShopData, unknown: Unknown, needs: tuple[str, ...], is_setup: bool) -> str | None:
    names = [(need, name) for need in needs for name in shop.staff.choices(need)]
    if stranger := next((name for _, name in names if name not in shop.able), None):
        kind = "resource or skill" if len(shop.able) > len(shop.resources) else "resource"
        return unknown(kind, stranger, shop.able)
    for need, name in names:
        is_alone = need == name and needs.count(need) == 1 and not is_setup
        if name in shop.resource and shop.resource[name].held == "lot" and not is_alone:
            return f"a lot holds one '{name}' throughout, so name it once, alone"
    if shop.staff.crew_from(shop.staff.able_for(Crew(needs))) is None:
        return f"the shop has too few for '{written(needs)}' at once"
    return None


def _shared_pallet(shop: ShopData, row: Alternative) -> str | None:
    shared = (need for need, share in zip(row.needs, row.shares, strict=False) if share < 1)
    pallets = (n for n in shared if n in shop.resource and shop.resource[n].held == "lot")
    return next((f"a lot holds a whole '{name}', and no share of one" for name in pallets), None)


RULE = Rule(
    "resources",
    is_used=lambda shop: (
        bool(shop.resources) or any(r.needs or r.setup_needs for r in shop.routing_rows)
    ),
    summary=lambda shop: some(
        r.name + f" × {r.count}" * (r.count > 1) for r in shop.resources if r.held == "step"
    ),
    problems=_problems,
    columns=(Column("routings", "needs", "name"),),
    tables=(OwnTable("resources", Resource),),
)
