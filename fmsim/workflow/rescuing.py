"""What would it take for a late order to be on time?

Amounts are found quickly, by insertion into the lists as they stand. What is said of a remedy comes
from a replan, as short as it may be but otherwise like any other.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import combinations

from db.records import Draft
from fmsim.workflow import planning
from fmsim.workflow.asking import Standpoint
from fmsim.workflow.remedies import Change, Finder, Kind, Remedies, Row, priority
from fmsim.workflow.replanning import Situation
from scheduler.hours import FOREVER
from scheduler.model import InputError, Options, Order, Shop
from scheduler.model.limits import MAX_WEIGHT
from scheduler.model.problems import as_spelt, unknown

# An order that is put first outweighs the heaviest other so many times, and failing that, more.
_OUTWEIGHS = (50, 1000)
_MOVES_PER_OPERATION, _FEWEST_MOVES, _MOST_MOVES = 120, 5000, 200_000


@dataclass(frozen=True)
class Remedy:
    """`made_late` names the orders that would be on time without it, and `made_later` the
    late ones that would be less so.
    """

    order: str
    changes: tuple[Change, ...]
    end: int
    on_time: bool
    made_late: tuple[str, ...]
    made_later: tuple[str, ...]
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
    name = as_spelt(name, {*shop.order, *shop.held_order, *point.taken})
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


def _adds_to(remedy: Remedy, first: Remedy) -> bool:
    """What costs money must do better than priority, for the order or for the others."""
    if not first.on_time:
        return remedy.end < first.end
    own, its = ((len(r.made_late), len(r.made_later)) for r in (remedy, first))
    return remedy.on_time and own < its


class _Rescue:
    def __init__(self, point: Standpoint, order: Order) -> None:
        self._point, self._order, self._due = point, order, order.due or 0
        self._ends: dict[str, int] = {}
        self._kinds = Remedies(point.plan, order, point.at).kinds
        heaviest = max(max(other.weight for other in point.plan.shop.orders), 1)
        self._firsts = [priority(order, min(MAX_WEIGHT, n * heaviest)) for n in _OUTWEIGHS]

    def remedies(self) -> list[Remedy]:
        first = self._put_first([]) if len(self._point.plan.shop.orders) > 1 else None
        if first and first.on_time and self._ends_in_time([], spares=True):
            return [first]
        found = [first, *(self._kept([change]) for change in self._of_each_kind(spares=True))]
        if not any(remedy and remedy.on_time for remedy in found):
            found += (self._put_first([change]) for change in self._of_each_kind(spares=False))
        if not any(remedy and remedy.on_time for remedy in found) and (pair := self._pair()):
            found.append(self._put_first(pair))
        was = self._point.plan.order_ends[self._order.name]
        best: dict[str, Remedy] = {}
        for remedy in (remedy for remedy in found if remedy and remedy.end < was):
            known = best.get(remedy.kind)
            best[remedy.kind] = known if known and known.end <= remedy.end else remedy
        return [r for r in best.values() if r is first or not first or _adds_to(r, first)]

    def _of_each_kind(self, spares: bool) -> list[Change]:
        return list(filter(None, (self._least(kind, [], spares) for kind in self._kinds)))

    def _least(self, kind: Finder, beside: list[Change], spares: bool) -> Change | None:
        """The least that gets the order there or, failing that, as near as this kind can."""

        def meeting(target: int) -> Change | None:
            return kind(lambda change: self._end([*beside, change], spares) <= target)

        found = meeting(self._due)
        if found is None or (nearest := self._end([*beside, found], spares)) <= self._due:
            return found
        return meeting(nearest) if nearest < self._end(beside, spares) else None

    def _pair(self) -> list[Change]:
        """The first two kinds that do it at their most, each then cut down beside the other."""
        most = [(kind, change) for kind in self._kinds if (change := kind(lambda _: False))]
        for (one, first), (other, second) in combinations(most, 2):
            if self._ends_in_time([first, second], spares=False):
                first = self._least(one, [second], False) or first
                return [first, self._least(other, [first], False) or second]
        return []

    def _after(self, changes: Sequence[Change]) -> Situation:
        steps: list[Callable[[Shop], Shop]] = [change.made for change in changes]
        self._point.watcher.heed()
        return self._point.after(lambda shop: reduce(lambda s, made: made(s), steps, shop))

    def _ends_in_time(self, changes: Sequence[Change], spares: bool) -> bool:
        return self._end(changes, spares) <= self._due

    def _end(self, changes: Sequence[Change], spares: bool) -> int:
        """How far insertion gets the order: if it `spares` the others, with none of them later."""
        point, asked = self._point, repr((spares, [change.rows for change in changes]))
        if asked not in self._ends:
            self._ends[asked] = FOREVER
            # The shop's rules may not allow the change, such as a lot that no longer fills a cycle.
            with suppress(InputError):
                lists = point.lists(self._after(changes))
                self._ends[asked] = lists.soonest(self._order.name, point.limits if spares else {})
        return self._ends[asked]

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
        delayed = point.delayed_in(draft.schedule)
        made_late = tuple(name for name in delayed if name not in was_late)
        made_later = tuple(name for name in delayed if name in was_late)
        return Remedy(
            name, tuple(changes), end, not self._order.lateness(end), made_late, made_later, draft
        )
