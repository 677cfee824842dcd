"""Greedy insertion: some orders move forward, step by step, and all other sequences stay."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np

from scheduler.hours import FOREVER
from scheduler.model import Order, Shop
from scheduler.search.kernel.arrays.layout import Array, Candidate
from scheduler.search.kernel.space import Space

# For one operation: so many ways, and on each so many places in a row before they thin out.
_MOST_WAYS, _IN_A_ROW = 12, 40


def with_parts(shop: Shop, orders: Collection[str]) -> set[str]:
    """The orders, and all that are made to go into them."""
    found, size = set(orders), 0
    while size < len(found):
        size = len(found)
        for order in shop.orders:
            found.update(order.after if order.name in found else ())
            found.update([order.name] if order.made_for in found else ())
    return found.intersection(shop.order)


def harmless_ends(shop: Shop, ends: Mapping[str, int]) -> dict[str, int]:
    """For each order, the end beyond which it would become late, or later than its `ends`."""
    return {o.name: max(o.due, ends[o.name]) for o in shop.orders if o.due is not None}


def pulled_forward(
    space: Space, start: Candidate, orders: Collection[str], limits: Mapping[str, int]
) -> Candidate:
    """The orders end as early as insertion finds, no other ends after its limit,
    and no pinned work is put off.
    """
    problem, family = space.problem, with_parts(space.shop, orders)
    names = [order.name for order in space.shop.orders]
    is_own = np.array([name in family for name in names])
    latest = np.array([FOREVER if n in family else limits.get(n, FOREVER) for n in names])
    owned = is_own[problem.lots["order"][problem.tasks["lot"]]]
    free = start.order[problem.pinned :]
    operations = free[owned[free] & (free < problem.operations)].tolist()
    results = [start]
    # A lot that has begun holds its pallet to the end, so it may only gain by moving whole.
    for moves_whole in (False, True) if problem.has_pallets else (False,):
        current = start
        for operation in operations:
            current = _Insertion(space, current, operation, moves_whole).best(latest)
        results.append(current)
    asked = [number for number, name in enumerate(names) if name in orders]
    return min(results, key=lambda one: sum(np.array(space.order_ends(one))[asked].tolist()))


def promoted(space: Space, start: Candidate, orders: Collection[Order]) -> list[Candidate]:
    """Where to search from when these orders' weights were raised, and what to fall back on.

    Moving a late one up would take many moves. If they cost more than all others together, they
    go first whatever that does to the rest: the search mends the rest sooner than it moves them.
    """
    shop = space.shop

    def cost_of(some: Collection[Order], candidate: Candidate) -> float:
        ends = dict(zip(shop.order, space.order_ends(candidate), strict=True))
        return sum(order.weight * order.lateness(ends[order.name]) for order in some)

    if not (late := [order.name for order in orders if cost_of([order], start)]):
        return [start]
    harmless = harmless_ends(shop, dict(zip(shop.order, space.order_ends(start), strict=True)))
    found = [start, *(pulled_forward(space, start, late, limits) for limits in (harmless, {}))]
    found.sort(key=lambda candidate: candidate.cost)
    if 2 * cost_of(orders, found[0]) > cost_of(shop.orders, found[0]):
        return [min(found, key=lambda candidate: cost_of(orders, candidate)), found[0]]
    return found[:1]


class _Insertion:
    """The places to which one operation can move up, with its trip."""

    def __init__(self, space: Space, start: Candidate, operation: int, moves_whole: bool) -> None:
        self._space, self._start, self._operation = space, start, operation
        problem, order = space.problem, start.order
        self._times = times = space.timing(start)[order]
        at = self._at = int(np.flatnonzero(order == operation)[0])
        of_lot = np.flatnonzero(problem.tasks["lot"][order] == problem.tasks["lot"][operation])
        before = of_lot[of_lot < at].tolist()
        moved = of_lot[of_lot >= at].tolist() if moves_whole else [at]
        if before and order[before[-1]] >= problem.operations and before[-1] >= problem.pinned:
            moved.insert(0, before.pop())
        self._moved, self._low = moved, max(problem.pinned, before[-1] + 1 if before else 0)
        edge = "start" if problem.has_batches else "end"
        self._ready = int(times[edge][before[-1]]) if before else 0
        self._pinned_starts = space.timing(start)["start"][problem.pins["task"]]
        self._reached = np.maximum.accumulate(times["start"])

    def best(self, latest: Array) -> Candidate:
        space, operation, best = self._space, self._operation, self._start
        # Of two places that are as good, the earlier lets what is made of it move up too.
        least = int(self._times["end"][self._at]), best.cost, self._moved[0]
        for option in self._ways():
            choice, passed = self._start.choice.copy(), self._ready
            choice[operation] = option
            for place, next_ends in self._places(option):
                # Behind work that is over by the time it can start, it starts no later.
                if next_ends <= passed or not (trial := space.timed(self._listed(place), choice)):
                    continue
                times = space.timing(trial)
                key = int(times["end"][operation]), trial.cost, place
                if key[0] > least[0]:
                    break
                passed = max(passed, int(times["start"][operation]))
                if (times["start"][space.problem.pins["task"]] > self._pinned_starts).any():
                    continue
                if key < least and (np.array(space.order_ends(trial)) <= latest).all():
                    best, least = trial, key
        return best

    def _ways(self) -> list[int]:
        task = self._space.problem.tasks[self._operation]
        ways = range(task["options_from"], task["options_to"])
        own = int(self._start.choice[self._operation])
        return list(dict.fromkeys([own, *ways[:: -(-len(ways) // _MOST_WAYS)]]))

    def _places(self, option: int) -> Iterator[tuple[int, int]]:
        """Each gap on the machine as a position in the list, and when the work behind it ends.

        With stock it has a second, as the first may be ahead of those who make or need the items.
        """
        problem, times, stop = self._space.problem, self._times, self._moved[0]
        is_there = times["place"] == problem.options["machine"][option]
        there = np.flatnonzero(is_there & (self._start.order < problem.operations))
        there = there[(self._low <= there) & (there < stop)].tolist()
        # The list stays in the order of time, as that says who gets people, vehicles and items.
        in_time = int(np.searchsorted(self._reached, self._ready))
        gap, has_stock = 0, problem.has_stock
        while gap < len(there):
            first = there[gap - 1] + 1 if gap else self._low
            for place in sorted(
                {min(there[gap], max(first, in_time)), *there[gap : gap + has_stock]}
            ):
                yield place, int(times["end"][there[gap]])
            gap += 1 + max(0, gap - _IN_A_ROW) // 8
        yield min(stop, max(there[-1] + 1 if there else self._low, in_time)), FOREVER

    def _listed(self, place: int) -> Array:
        order = self._start.order
        return np.insert(np.delete(order, self._moved), place, order[self._moved])
