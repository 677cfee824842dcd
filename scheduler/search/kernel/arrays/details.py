"""The arrays for waits, batches, ovens, crews, assemblies and pins."""

import math
from collections import defaultdict
from collections.abc import Sequence
from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np

from scheduler.model import LotKey, LotState, Operation, Progress, Shop
from scheduler.search.kernel.arrays import layout
from scheduler.search.kernel.arrays.calendars import Calendars
from scheduler.search.kernel.arrays.layout import Array
from scheduler.search.kernel.arrays.posts import Posts
from scheduler.search.kernel.arrays.work_left import Way

HOURS = ("run", "setup", "change")


def detail_table(
    shop: Shop, progress: Progress, ways: Sequence[Way], calendars: Calendars, posts: Posts
) -> Array:
    """Each slice of spells is given as its calendar's number, in its `_from`."""
    spans: dict[tuple[int, str], list[int]] = {}
    for option, way in enumerate(ways):
        spans.setdefault((way.number, way.alternative.machine), [option, 0])[1] = option + 1
    rows = []
    for option, way in enumerate(ways):
        number, operation, a, joins, _ = way
        room, is_whole = shop.ovens.get(a.machine, 0), operation.key not in progress.rests
        batches = math.ceil(operation.pieces / a.transfer) if a.transfer and is_whole else 1
        # An open crew's hours are worked out as it is picked.
        crews = ((), (), ()) if a.able else (a.needs, a.needs + a.setup_needs, a.setup_needs)
        rows.append(
            (
                *(a.setup - way.saved, a.wait, a.time, a.pieces_per_cycle or 1, a.transfer or 0),
                operation.step.good_batch(a),
                *(operation.pieces, room, batches, option + (-1 if joins else bool(room))),
                *spans[number, a.machine],
                *(edge for crew in crews for edge in (calendars.number(a.machine, crew), 0)),
                *posts.of_way(way),
                *(
                    bool(a.handover),
                    joins,
                    a.unbroken,
                    bool(a.setup_needs),
                    is_whole and a.time > 0 and not room,
                ),
            )
        )
    return np.array(rows, layout.DETAIL)


class Assemblies(NamedTuple):
    joins: Array
    feeds: Array
    parts: Array
    fed: Array
    leave: Array


def assemblies(
    operations: Sequence[Operation],
    lots: Sequence[LotKey],
    states: Sequence[LotState],
) -> Assemblies:
    """Which lots each operation waits for, and which operations each lot feeds."""
    lots_of: dict[str, list[int]] = defaultdict(list)
    for number, (order, _) in enumerate(lots):
        lots_of[order].append(number)
    joins, feeds = np.zeros(len(operations), layout.JOIN), np.zeros(len(lots), layout.FEED)
    parts: list[int] = []
    slices: dict[str, tuple[int, ...]] = {}
    waiting: dict[str, list[int]] = defaultdict(list)
    for number, operation in enumerate(operations):
        if names := [name for name in dict.fromkeys(operation.parts) if name in lots_of]:
            if operation.order.name not in slices:
                first = len(parts)
                parts += (lot for name in names for lot in lots_of[name])
                slices[operation.order.name] = first, len(parts), 0, 0, 0
            joins[number] = slices[operation.order.name]
            for name in names:
                waiting[name].append(number)
    fed: list[int] = []
    for name, own in lots_of.items():
        feeds["fed_from"][own], feeds["fed_to"][own] = len(fed), len(fed) + len(waiting[name])
        fed += waiting[name]
    leave: list[int] = []
    for feed, state in zip(feeds, states, strict=True):
        if state.batches:
            feed["batch"], feed["leave_from"] = state.batches.size, len(leave)
            leave += state.batches.leave
            feed["leave_to"] = len(leave)
    return Assemblies(joins, feeds, *(np.array(items, np.int64) for items in (parts, fed, leave)))


def leads(shop: Shop, operations: Sequence[Operation]) -> dict[str, str]:
    """For each part, the order that is due first of itself and all that it has yet to go into."""
    users = {o.name: {o.made_for} for o in shop.orders if o.made_for and o.made_for in shop.order}
    for operation in operations if "assemblies" in shop.rules else ():
        for name in (name for name in operation.parts if name in shop.order):
            users.setdefault(name, set()).add(operation.order.name)

    def urgency(name: str) -> tuple[float, str]:
        due = shop.order[name].due
        return math.inf if due is None else due, name

    tops: dict[str, str] = {}
    for name in TopologicalSorter(users).static_order():
        tops[name] = min([name, *(tops[user] for user in users.get(name, ()))], key=urgency)
    return tops
