"""Where questions and studies start: a stored plan's lists, timed from the floor as it stands."""

from collections.abc import Callable, Collection
from copy import copy
from dataclasses import replace
from functools import cached_property

from db.records import StoredPlan
from db.store import Store
from fmsim.reading.findings import Warn
from fmsim.workflow.replanning import News, Situation, situation
from scheduler.model import Placement, Schedule, Shop
from scheduler.replanning.steadiness import has_news
from scheduler.search.insertion import harmless_ends
from scheduler.search.kept_lists import KeptLists
from scheduler.watching import Watcher

Change = Callable[[Shop], Shop]


class _Changes:
    """One change after others. The result is kept, or a long row of edits would get ever slower."""

    def __init__(self, earlier: Change | None, last: Change) -> None:
        self._earlier, self._last = earlier, last
        self._known: tuple[Shop, Shop] | None = None

    def __call__(self, shop: Shop) -> Shop:
        known = self._known
        if known is None or known[0] != shop:
            known = self._known = shop, self._last(self._earlier(shop) if self._earlier else shop)
        return known[1]


class Standpoint:
    """The `news` says when the question is asked, and what the floor has reported."""

    def __init__(
        self, store: Store, stored: StoredPlan, news: News, warn: Warn, watcher: Watcher
    ) -> None:
        self.store, self.stored, self.watcher, self.news = store, stored, watcher, news
        self._archive = store.archive(stored.header.number)
        self.now = situation(stored, self._archive, news, warn, store)
        self.taken: Collection[str] = {*self._archive, *stored.schedule.shop.order}
        self.at = self.now.progress.at

    def told(self, change: Change) -> News:
        """The news, with one more change to the shop."""
        return replace(self.news, change=_Changes(self.news.change, change))

    def given(self, news: News, warn: Warn = lambda _: None) -> Situation:
        """As a replan would find things, if it had other news."""
        now = situation(self.stored, self._archive, news, warn, self.store)
        return replace(now, edited=self.now.edited)

    def after(self, change: Change) -> Situation:
        return self.given(self.told(change))

    def edited(self, news: News, now: Situation, plan: Schedule) -> "Standpoint":
        """The standpoint of a planner who has come from this one to another plan."""
        other = copy(self)
        other.news, other.now, other.plan = news, replace(now, edited=plan), plan
        other.is_unchanged, other.limits = False, harmless_ends(plan.shop, plan.order_ends)
        return other

    def lists(self, now: Situation, moved: Placement | None = None) -> KeptLists:
        return KeptLists(now.shop, now.progress, now.lists, "edd", self.watcher.compiling, moved)

    @cached_property
    def is_unchanged(self) -> bool:
        """Whether all has gone as planned, and the shop is the same."""
        return not has_news(self.now.draft.schedule, self.now.shop, self.now.progress)

    @cached_property
    def plan(self) -> Schedule:
        """How things will go if nothing is changed."""
        plan = self.stored.schedule
        is_at_start = self.at == (plan.progress.at if plan.progress else plan.shop.clock.start)
        return plan if is_at_start and self.is_unchanged else self.lists(self.now).schedule()

    @cached_property
    def limits(self) -> dict[str, int]:
        return harmless_ends(self.plan.shop, self.plan.order_ends)

    def delayed_in(self, other: Schedule) -> dict[str, int]:
        """The orders that another plan makes late or later, each with how late it then is."""
        ends, orders = other.order_ends, self.plan.shop.order
        late = {
            n: orders[n].lateness(ends[n]) for n, t in self.limits.items() if ends.get(n, t) > t
        }
        return dict(sorted(late.items(), key=lambda item: -orders[item[0]].weight * item[1]))
