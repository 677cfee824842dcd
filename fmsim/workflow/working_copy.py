"""A stored plan with a planner's edits, which stay out of the store until they are saved."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from db.records import BookedFile, Draft, StoredPlan
from db.store import Store
from fmsim.analysis.missed_pins import missed_pins
from fmsim.reading.findings import Warn
from fmsim.workflow import planning
from fmsim.workflow.asking import Standpoint
from fmsim.workflow.booking import present
from fmsim.workflow.edits import Edit, move
from fmsim.workflow.ledger import Ledger, ledger, with_draft
from fmsim.workflow.replanning import News
from fmsim.workflow.today import instant_for
from scheduler.model import (
    MINUTE,
    InputError,
    OperationKey,
    Options,
    Placement,
    Schedule,
    SearchSummary,
    Shop,
)
from scheduler.watching import Watcher

MOST_EDITS = 200
_LONG_AGO = 15 * MINUTE


class Step(NamedTuple):
    """An edit, and where it led. A search alone has no `edit`."""

    words: str
    edit: Edit | None
    point: Standpoint
    search: SearchSummary | None = None


class Seen(NamedTuple):
    """What others may change in the store: the released plan, and the journal."""

    released: int | None
    files: tuple[BookedFile, ...]


def _seen(store: Store, stored: StoredPlan) -> Seen:
    return Seen(store.released(stored.header.shop), tuple(store.journal(stored.header).files()))


def opened(
    store: Store, stored: StoredPlan, watcher: Watcher, assume_plan: bool = False
) -> "WorkingCopy":
    """The plan as the floor now stands, with no edits."""
    seen, doubts = _seen(store, stored), list[str]()
    news = News(instant_for(store, stored, None, None), assume_plan=assume_plan)
    return WorkingCopy(Standpoint(store, stored, news, doubts.append, watcher), seen, tuple(doubts))


@dataclass(frozen=True, eq=False)
class WorkingCopy:
    """It never changes, so one thread may read it while another works out the next."""

    base: Standpoint
    seen: Seen
    doubts: tuple[str, ...]
    steps: tuple[Step, ...] = ()
    undone: tuple[Step, ...] = ()
    # Edits that are in a draft, but may yet have to be made again on another's release.
    saved_edits: tuple[Edit, ...] = ()

    @property
    def point(self) -> Standpoint:
        return self.steps[-1].point if self.steps else self.base

    @property
    def plan(self) -> Schedule:
        return self.point.plan

    @property
    def draft(self) -> Draft:
        search = self.steps[-1].search if self.steps else None
        return replace(self.point.now.draft, schedule=self.plan, search=search)

    @cached_property
    def ledger(self) -> Ledger:
        """Under the number of the stored plan."""
        stored = ledger(self.base.store, self.base.stored)
        return stored if self.plan is stored.schedule else with_draft(stored, self.draft)

    def undo(self) -> "WorkingCopy":
        return replace(self, steps=self.steps[:-1], undone=self.steps[-1:] + self.undone)

    def redo(self) -> "WorkingCopy":
        return replace(self, steps=self.steps + self.undone[:1], undone=self.undone[1:])

    def _then(self, step: Step) -> "WorkingCopy":
        if len(self.steps) >= MOST_EDITS:
            raise InputError(f"at most {MOST_EDITS} edits can be unsaved; save these as a draft")
        return replace(self, steps=(*self.steps, step), undone=())

    def edited(self, edit: Edit, warn: Warn) -> "WorkingCopy":
        """All else keeps its machine, and makes room. There is no search."""
        point = self.point
        news = _with_file(point.told(edit.change), edit)
        now = replace(point.given(news, warn if edit.file else lambda _: None), edited=self.plan)
        lists = point.lists(now, edit.pinned and _wanted(self.plan, now.shop, edit.pinned))
        lists.make_room()
        plan = lists.hurrying_late(edit.hurried, self.plan.order_ends)
        known = {miss.key for miss in missed_pins(self.plan)} - {edit.pinned}
        missed = {miss.key: miss for miss in missed_pins(plan) if miss.key not in known}
        if edit.pinned and missed:
            own, other = missed.get(edit.pinned), next(iter(missed.values()))
            raise InputError(own.why if own else f"it would break another pin: {other.text}")
        return self._then(Step(edit.words, edit, point.edited(news, now, plan)))

    def rehearse(self) -> None:
        """Pin a job where it is, so that the first drag need not wait for code to be compiled."""
        for p in self.plan.operations[-1:]:
            with suppress(InputError):
                start = self.plan.shop.clock.stamp(p.start)
                self.edited(move(self.plan, p.key, p.machine, start), lambda _: None)

    def answered(self, edit: Edit, draft: Draft) -> "WorkingCopy":
        """With a quote or a remedy, which comes with its plan."""
        news = self.point.told(edit.change)
        point = self.point.edited(news, self.point.given(news), draft.schedule)
        return self._then(Step(edit.words, edit, point, draft.search))

    def improved(self, options: Options) -> "WorkingCopy":
        """A replan from the lists as they are. Only a floor that has lists needs them steady."""
        point, now = self.point, self.point.now
        asked = now if self.seen.released else replace(now, steady=0)
        draft = planning.revised(point.store, point.stored, asked, options, point.watcher)
        if len(missed := missed_pins(draft.schedule)) > len(missed_pins(self.plan)):
            raise InputError(f"the search found no plan that keeps the pins: {missed[0].text}")
        after = point.edited(point.news, now, draft.schedule)
        return self._then(Step("Improve", None, after, draft.search))

    def saved(self) -> "WorkingCopy":
        """With its edits stored as a draft, which it then starts from."""
        point = self.point
        if not self.steps:
            return self
        point.store.check_writable(self.plan.shop)
        stored = planning.add(point.store, self.draft)
        news = News(point.at, assume_plan=point.news.assume_plan)
        base = Standpoint(point.store, stored, news, lambda _: None, point.watcher)
        made = tuple(step.edit for step in self.steps if step.edit)
        return WorkingCopy(base, self.seen, self.doubts, saved_edits=self.saved_edits + made)

    @property
    def is_behind_the_clock(self) -> bool:
        """Whether it has no edits, and the time of day has moved on since it was opened."""
        now = present(self.base.stored.schedule)
        return not (self.steps or self.undone) and (now or 0) > self.base.at + _LONG_AGO

    def meanwhile(self) -> list[str]:
        """What others have done in the store since this was opened."""
        now, said = _seen(self.base.store, self.base.stored), []
        if now.released not in (self.seen.released, self.base.stored.header.number):
            said.append(f"Plan {now.released} has been released.")
        for file in (file for file in now.files if file not in self.seen.files):
            said.append(f"{file.name} has been {'withdrawn' if file.withdrawn else 'booked'}.")
        return said

    def carried_over(self, warn: Warn, assume_plan: bool | None = None) -> "WorkingCopy":
        """The same edits, made again on what is now released and booked."""
        store, stored = self.base.store, self.base.stored
        released = store.released(stored.header.shop)
        is_replaced = released not in (self.seen.released, stored.header.number)
        latest = store.plan(released if released and is_replaced else stored.header.number)
        assumes = self.base.news.assume_plan if assume_plan is None else assume_plan
        copy = opened(store, latest, self.base.watcher, assumes)
        if any(step.search for step in self.steps):
            warn("the edits are carried over, but not what a search had found; improve again")
        copy = copy if is_replaced else replace(copy, saved_edits=self.saved_edits)
        for edit in (*self.saved_edits * is_replaced, *(s.edit for s in self.steps if s.edit)):
            try:
                copy = copy.edited(edit, warn)
            except InputError as error:
                warn(f"“{edit.words}” is left out: {error}")
        return copy


def _with_file(news: News, edit: Edit) -> News:
    match edit.file:
        case ("orders", file):
            return replace(news, orders=(*news.orders, file))
        case ("stock", file):
            return replace(news, stock=file)
        case ("receipts", file):
            return replace(news, receipts=file)
    return news


def _wanted(plan: Schedule, shop: Shop, key: OperationKey) -> Placement:
    """Roughly where its new pin puts an operation."""
    was, pin, past = plan.placement.get(key), shop.pin(key), plan.progress
    if was is None or pin is None or key not in shop.operations:
        raise InputError(f"{key} is no longer in the plan")
    if past and key in past.started:
        raise InputError(f"{key} has begun already")
    start = was.start if pin.start is None else pin.start
    return Placement(*key, pin.machine or was.machine, start, start + was.end - was.start)
