"""An old plan's sequences, carried over to the shop and the floor as they are now."""

from collections.abc import Callable, Collection, Mapping

import numpy as np

from scheduler.model import Placement, Progress, Schedule, Sequences, Shop
from scheduler.replanning.doing_next import next_work
from scheduler.replanning.keeping import keepable, with_one_moved
from scheduler.search.insertion import harmless_ends, pulled_forward
from scheduler.search.kernel.arrays.layout import Candidate
from scheduler.search.kernel.compiling.jit import compiling
from scheduler.search.kernel.space import Space
from scheduler.search.making_room import with_room_made


class KeptLists:
    """The old sequences as they are, with all other work dispatched behind them by the `rule`.

    One operation may be `moved` to another machine or time.
    """

    def __init__(
        self,
        shop: Shop,
        progress: Progress,
        old: Schedule,
        rule: str = "edd",
        announce: Callable[[], None] = lambda: None,
        moved: Placement | None = None,
    ) -> None:
        self._shop, self._progress, self._old, self._moved = shop, progress, old, moved
        self._kept: tuple[Space, Candidate] | None = None
        if not is_done(shop, progress):
            with compiling(announce, lambda _: None):
                kept = as_before(shop, progress, leading_work(shop, progress, old), old, moved)
                space = Space(shop, progress, kept, old, rule)
                self._kept = space, space.by_rule(rule)

    def make_room(self) -> None:
        """Keep the pinned starts, and let no machine wait for long for a lot that is put off."""
        if self._kept is None:
            return
        keys, old = self._kept[0].keys, self._old
        starts = {p.key: p.start for p in (*old.operations, *filter(None, [self._moved]))}
        planned = [starts.get(key, -1) for key in keys]
        if self._shop.vehicles:
            trips = {trip.key: trip.start for trip in old.trips}
            planned += [
                min(start, trips.get(key, start)) for key, start in zip(keys, planned, strict=True)
            ]
        self._kept = self._kept[0], with_room_made(*self._kept, np.array(planned))

    def schedule(self) -> Schedule:
        if self._kept is None:
            return as_it_stands(self._shop, self._progress)
        return self._kept[0].schedule(self._kept[1])

    def hurrying(self, orders: Collection[str], limits: Mapping[str, int]) -> Schedule:
        """With these orders moved up as far as the `limits` on the others' ends allow."""
        if self._kept is None or not orders:
            return self.schedule()
        return self._kept[0].schedule(pulled_forward(*self._kept, orders, limits))

    def hurrying_late(self, orders: Collection[str], was: Mapping[str, int]) -> Schedule:
        """Those of the orders that are late move up. No other gets later than it is, or `was`."""
        if self._kept is None:
            return self.schedule()
        ends = dict(zip(self._shop.order, self._kept[0].order_ends(self._kept[1]), strict=True))
        late = [n for n in orders if n in ends and self._shop.order[n].lateness(ends[n])]
        latest = {name: max(end, was.get(name, end)) for name, end in ends.items()}
        return self.hurrying(late, harmless_ends(self._shop, latest))

    def soonest(self, order: str, limits: Mapping[str, int]) -> int:
        """When one order would end in that schedule."""
        if self._kept is None:
            return self.schedule().order_ends[order]
        ends = self._kept[0].order_ends(pulled_forward(*self._kept, [order], limits))
        return ends[list(self._shop.order).index(order)]


def is_done(shop: Shop, progress: Progress | None) -> bool:
    """Whether no operation is left to plan."""
    return progress.started.issuperset(shop.operations) if progress else not shop.orders


def as_it_stands(shop: Shop, progress: Progress | None) -> Schedule:
    """The plan of a shop in which all work has begun."""
    facts = progress or Progress(shop.clock.start)
    return Schedule(shop, facts.operations, Sequences({}, {}), facts.trips, progress)


def leading_work(shop: Shop, progress: Progress, old: Schedule | None) -> list[Placement]:
    """The work that leads every candidate, and behind it the rest of what is to be next."""
    hurried = {p.key: p for p in next_work(shop, progress, old)}
    fixed = [hurried.get(key) or (old.placement if old else {})[key] for key in progress.pinned]
    return keepable(shop, progress, [*fixed, *hurried.values()]) if hurried else fixed


def as_before(
    shop: Shop,
    progress: Progress,
    leading: list[Placement],
    old: Schedule,
    moved: Placement | None = None,
) -> list[Placement]:
    """All that can be kept of the old plan, behind the work that leads."""
    claimed = [old.placement[key] for key in old.sequences.claims]
    listed = [p for p in claimed or old.operations if p.key not in progress.started]
    listed = with_one_moved(shop, listed, moved) if moved else listed
    if not claimed:
        return keepable(shop, progress, [*leading, *listed])
    # With open crews, the order of the list says who has the pick of the people. Work that waits
    # for its relief keeps its place in that, as long as it stays the first on its machine.
    firsts = {p.machine: p.key for p in reversed(listed)}
    is_usual = all(
        p.key in progress.pinned or (p.key in progress.rests and firsts.get(p.machine) == p.key)
        for p in leading
    )
    ahead = [p for p in leading if p.key in progress.pinned or not is_usual]
    return keepable(shop, progress, [*ahead, *listed])
