"""What would it take for a late order to be on time?

Amounts are found quickly, by insertion into the lists as they stand. What is said of a remedy comes
from a replan, as short as it may be but otherwise like any other.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import combinations

from db.records import Draft
from fmsim.workflow import planning
from fmsim.workflow.asking import Standpoint
from fmsim.workflow.remedies import Change, Kind, Remedies, Row, priority
from fmsim.workflow.replanning import Situation
from scheduler.model import InputError, Options, Order, Shop
from scheduler.model.limits import MAX_WEIGHT
from scheduler.model.problems import unknown

# An order that is put first outweighs the heaviest other so many times, and failing that, more.
_OUTWEIGHS = (50, 1000)
_MOVES_PER_OPERATION, _FEWEST_MOVES, _MOST_MOVES = 120, 5000, 200_000


@dataclass(frozen=True)
class Remedy:
    """`made_late` names the orders that would be on time without it."""

    order: str
    changes: tuple[Change, ...]
    end: int
    on_time: bool
    made_late: tuple[str, ...]
    draft: Draft = field(repr=False)

    @property
    def kind(self) -> Kind:
        return self.changes[0].kind

    @property
    def description(self) -> str:
        return "; and ".join(change.words for change in self.changes)

    @property
    def rows(self) -> list[Row]:
        return [row for change in self.changes for row in change.rows]


def late_orders(point: Standpoint) -> list[Order]:
    """The heaviest first, and of those the latest."""
    ends = point.plan.order_ends
    late = (order for order in point.plan.shop.orders if order.lateness(ends[order.name]))
    return sorted(late, key=lambda order: (-order.weight, -order.lateness(ends[order.name])))


def order_named(point: Standpoint, name: str) -> Order:
    shop = point.plan.shop
    for order, why in shop.on_hold:
        if order.name == name:
            raise InputError(f"order {name} is not planned, as {why}")
    if name in point.taken and name not in shop.order:
        raise InputError(f"order {name} has left the plan: it is finished or cancelled")
    if name not in shop.order:
        raise InputError(f"plan {point.stored.header.number}: {unknown('order', name, shop.order)}")
    return shop.order[name]


def rescue(point: Standpoint, order: Order) -> list[Remedy]:
    """Those that work come first. There are none for an order that is on time or past saving."""
    if not order.lateness(point.plan.order_ends[order.name]) or (order.due or 0) <= point.at:
        return []
    found = _Rescue(point, order).remedies()
    return sorted(found, key=lambda r: (not r.on_time, r.end * (not r.on_time), len(r.made_late)))


class _Rescue:
    def __init__(self, point: Standpoint, order: Order) -> None:
        self._point, self._order = point, order
        self._kinds = Remedies(point.plan, order, point.at).kinds
        heaviest = max(max(other.weight for other in point.plan.shop.orders), 1)
        self._firsts = [priority(order, min(MAX_WEIGHT, n * heaviest)) for n in _OUTWEIGHS]

    def remedies(self) -> list[Remedy]:
        found = [self._put_first([])] if len(self._point.plan.shop.orders) > 1 else []
        if found and found[0] and found[0].on_time and self._ends_in_time([], spares=True):
            return [found[0]]
        singles = self._of_each_kind(spares=True)
        found += (self._kept([change]) for change in singles)
        if not any(remedy and remedy.on_time for remedy in found):
            found += (self._put_first([change]) for change in self._of_each_kind(spares=False))
        if not any(remedy and remedy.on_time for remedy in found):
            pairs = (pair for pair in combinations(singles, 2) if self._ends_in_time(pair, False))
            found += [self._put_first(pair)] if (pair := next(pairs, ())) else []
        was = self._point.plan.order_ends[self._order.name]
        best: dict[str, Remedy] = {}
        for remedy in (remedy for remedy in found if remedy and remedy.end < was):
            known = best.get(remedy.kind)
            best[remedy.kind] = known if known and known.end <= remedy.end else remedy
        # What costs money and still harms as many as priority does is not worth a planner's time.
        first = best.get("priority")
        most = len(first.made_late) if first and first.on_time else math.inf
        return [
            r for r in best.values() if r is first or len(r.made_late) < most or not r.made_late
        ]

    def _of_each_kind(self, spares: bool) -> list[Change]:
        changes = (
            kind(lambda change: self._ends_in_time([change], spares)) for kind in self._kinds
        )
        return list(filter(None, changes))

    def _after(self, changes: Sequence[Change]) -> Situation:
        steps: list[Callable[[Shop], Shop]] = [change.made for change in changes]
        self._point.watcher.heed()
        return self._point.after(lambda shop: reduce(lambda s, made: made(s), steps, shop))

    def _ends_in_time(self, changes: Sequence[Change], spares: bool) -> bool:
        """Whether insertion gets there: if it `spares` the others, with none of them later."""
        point, name = self._point, self._order.name
        # The shop's rules may not allow the change, such as a lot that no longer fills a cycle.
        with suppress(InputError):
            lists = point.lists(self._after(changes))
            end = lists.soonest(name, point.limits if spares else {})
            return not self._order.lateness(end)
        return False

    def _kept(self, changes: Sequence[Change]) -> Remedy | None:
        """Where other orders are late too, a replan may well give them what was meant for this."""
        if len(late_orders(self._point)) == 1:
            remedy = self._replanned(changes)
            if remedy is None or (remedy.on_time and not remedy.made_late):
                return remedy
        return self._put_first(changes)

    def _put_first(self, changes: Sequence[Change]) -> Remedy | None:
        if len(self._point.plan.shop.orders) == 1:
            return self._replanned(changes)
        remedy = self._replanned([*changes, self._firsts[0]])
        if remedy and not remedy.on_time and self._ends_in_time(changes, spares=False):
            return self._replanned([*changes, self._firsts[1]])
        return remedy

    def _replanned(self, changes: Sequence[Change]) -> Remedy | None:
        point, name = self._point, self._order.name
        moves = _MOVES_PER_OPERATION * len(point.plan.operations)
        options = Options(iterations=min(_MOST_MOVES, max(_FEWEST_MOVES, moves)), workers=1)
        try:
            now = self._after(changes)
            if not now.shop.minds_due_times:
                now = replace(now, shop=replace(now.shop, objective="tardiness"))
            draft = planning.revised(point.store, point.stored, now, options, point.watcher)
        except InputError:
            return None
        end, was_late = draft.schedule.order_ends[name], set(point.plan.late)
        made_late = tuple(n for n in point.delayed_in(draft.schedule) if n not in was_late)
        return Remedy(name, tuple(changes), end, not self._order.lateness(end), made_late, draft)
