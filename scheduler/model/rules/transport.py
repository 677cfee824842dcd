"""Transport: the time that a lot takes between machines, and the vehicles that carry it."""

from collections.abc import Iterable, Iterator
from itertools import pairwise, permutations, product

from scheduler.model import limits
from scheduler.model.machines import ANY, Transport
from scheduler.model.problems import Problem, Unknown, repeats
from scheduler.model.routings import Part
from scheduler.model.rules.rule import (
    OwnTable,
    Rule,
    counted,
)
from scheduler.model.shop_data import ShopData

_GAPS_NAMED = 30


def _problems(shop: ShopData, unknown: Unknown) -> Iterator[Problem]:
    places = {name for machine in shop.machines for name in machine.names} | {ANY, shop.station}
    for index, move in enumerate(shop.transport):
        for column, place in (("from", move.origin), ("to", move.destination)):
            if place not in places:
                message = unknown("machine or station", place, places)
                yield Problem(message, "transport", (index,), column)
        if move.time < 0:
            yield Problem("a time cannot be negative", "transport", (index,), "time")
    moves = ((row.origin, row.destination) for row in shop.transport)
    yield from repeats("transport", "to", moves, "transport from {0[0]} to {0[1]}")
    if not 0 <= shop.vehicles <= limits.MAX_VEHICLES:
        message = f"vehicles must be from 0 to {limits.MAX_VEHICLES}"
        yield Problem(message, "settings", ("vehicles",), "value")
    if shop.vehicles and not shop.transport:
        message = "vehicles need a transport table that gives their driving times"
        yield Problem(message, "settings", ("vehicles",), "value")
    if len(shop.machines) <= limits.MAX_MACHINES:
        yield from _gaps(shop)


def _gaps(shop: ShopData) -> Iterator[Problem]:
    if not shop.transport or any(row.origin == row.destination == ANY for row in shop.transport):
        return
    ordered = {order.part for order in shop.orders}
    legs = {leg for part in shop.parts if part.name in ordered for leg in _legs(shop, part)}
    if shop.vehicles and legs:
        drops = frozenset({shop.station}).union(*(drops for _, drops in legs))
        legs.add((drops, frozenset().union(*(pick_ups for pick_ups, _ in legs))))
    places = {*shop.machine, shop.station}
    gaps = {
        min(pair, pair[::-1])
        for origins, destinations in legs
        for pair in product(origins & places, destinations & places)
        if shop.transport_time(*pair) is None
    }
    for origin, destination in sorted(gaps)[:_GAPS_NAMED]:
        message = f"no row gives the time between {origin} and {destination}; add one, or *,*"
        yield Problem(message, "transport")


def _legs(shop: ShopData, part: Part) -> Iterator[tuple[frozenset[str], frozenset[str]]]:
    """The sets of places between which a lot of the part may have to move."""
    places = {step.name: frozenset(a.machine for a in step.alternatives) for step in part.steps}
    pairs: Iterable[tuple[str, str]] = pairwise(places)
    first = list(places)[:1]
    if part.has_free_order and len(places) <= limits.MAX_FREE_ORDER_STEPS:
        before = {name: set(steps) & places.keys() for name, steps in part.predecessors.items()}
        for middle, name in product(places, places):
            if middle in before[name]:
                before[name] |= before[middle]
        first = [name for name in places if not before[name]]
        pairs = (
            (one, other)
            for one, other in permutations(places, 2)
            if other not in before[one] and not any(one in before[x] for x in before[other])
        )
    yield from ((places[one], places[other]) for one, other in pairs)
    if shop.entry is not None:
        yield from ((frozenset({shop.entry}), places[name]) for name in first)


RULE = Rule(
    "transport",
    is_used=lambda shop: bool(shop.transport or shop.vehicles),
    summary=lambda shop: (
        counted(len(shop.transport), "row")
        + f", {counted(shop.vehicles, 'vehicle')}" * bool(shop.vehicles)
    ),
    problems=_problems,
    tables=(OwnTable("transport", Transport),),
    settings=("vehicles", "station"),
)
