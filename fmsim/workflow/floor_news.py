"""What a replan hears from the floor: the journal, a progress file, and what earlier ones said."""

from collections.abc import Collection
from dataclasses import replace

from db.journal import JournalNews
from db.records import Archived, StoredPlan
from db.store import Store
from fmsim.reading.bookings import Names
from fmsim.reading.findings import Warn
from scheduler.model import Booking, JournalMark, OperationKey, Progress, Schedule, Shop
from scheduler.replanning import Past, booked_past, with_orders_back


class FloorNews:
    """`given` holds the rows of a progress file, and is None without one."""

    def __init__(
        self, store: Store | None, parent: StoredPlan, at: int, given: list[Booking] | None
    ) -> None:
        self._store, self._parent, self._at, self._given = store, parent, at, given or []
        past = parent.schedule.progress
        self._seen = past.journal if past else JournalMark()
        self._journal = store and store.journal(parent.header)
        self._booked = JournalNews(self._seen, False, [])
        if self._journal:
            self._booked = self._journal.news(self._seen, past.at if past else None)
        self.is_reported = given is not None or self._booked.is_in_use
        self.fresh = [row for row in self._booked.bookings if not _is_after(row, at)]

    def with_returning_orders(
        self, archive: dict[str, Archived], warn: Warn
    ) -> tuple[Schedule, list[Archived]]:
        """The parent, with the archived orders that there is news of, and how to record those."""
        plan, number = self._parent.schedule, self._parent.header.number
        named = {row.order for row in (*self.fresh, *self._given)}
        gone = {name for name in named & archive.keys() if archive[name].end is not None}
        pasts = self._store.pasts(number, gone) if self._store else []
        self.fresh += _not_known(self._given, [*pasts, *filter(None, [plan.progress])])
        back = []
        for name in sorted(gone & {row.order for row in self.fresh}):
            entry, order = archive[name], archive[name].order
            left = f"order {name} left the plan with its last work ending at "
            left += plan.shop.clock.when(entry.end or 0)
            if order and order.part in plan.shop.part and pasts:
                back.append(Archived(name, order if entry.cancelled else None, entry.cancelled))
            else:
                warn(f"{left}, and its routing is gone, so its new bookings are not used")
        names = {entry.name for entry in back}
        if names:
            listed = ", ".join(sorted(names)[:10]) + ", …" * (len(names) > 10)
            warn(f"{listed} left the plan as finished, and new bookings bring that work back")
        orders = [archive[e.name].order for e in back if not e.cancelled]
        pasts = [past.of_orders(names.__contains__) for past in pasts]
        return with_orders_back(plan, list(filter(None, orders)), pasts), back

    def past(self, plan: Schedule, shop: Shop, gone: Collection[str]) -> Past:
        """`gone` names the orders that stay archived."""
        names = Names(plan.shop, shop)
        self.fresh = [names.spelt(row) for row in self.fresh]
        orders = {*plan.shop.order, *shop.order, *(row.order for row in self._booked.bookings)}
        entered = self._journal.bookings(orders) if self._journal else []
        older = [row for file, row in entered if file <= self._seen.file]
        newer = [names.spelt(row) for file, row in entered if file > self._seen.file]
        given = [names.spelt(row) for row in self._given]
        kept = _still_standing(plan.progress.reports if plan.progress else (), newer, given)
        rows = [*map(names.spelt, older), *kept, *newer, *given]
        # A row that is given again is no double scan, if it comes in another file.
        first: dict[Booking, Booking] = {}
        rows = [row for row in rows if first.setdefault(row, row).file == row.file]
        rows = [row for row in rows if row.order not in gone]
        past = booked_past(plan, shop, self._at, rows, {row.key for row in self.fresh})
        own = (row for row in (*kept, *given) if row.order in orders and row.order not in gone)
        reports = tuple(dict.fromkeys(row for row in own if not row.says_not_started))
        return replace(past, reports=reports, journal=self._booked.mark)

    def warn_of_drafts(self, plan: Schedule, past: Past | None, warn: Warn) -> None:
        """A progress file stays with its draft, and is lost to the shop if that is not released."""
        if self._store is None:
            return
        own = list(past.reports if past else plan.progress.reports if plan.progress else ())
        drafts = self._store.reports_in_drafts(self._parent.header)
        if drafts and self._journal:
            own += (entry.booking for entry in self._journal.bookings(plan.shop.order))
        known = {_identity(row) for row in own}
        for number, rows in drafts.items():
            lacking = [r for r in rows if r.order in plan.shop.order and _identity(r) not in known]
            known.update(map(_identity, lacking))
            if lacking:
                warn(
                    f"draft {number} holds progress that this replan lacks ({len(lacking):,} of "
                    f"its rows, such as {lacking[0].key}); replan from plan {number}, or put its "
                    "file in the journal with fmsim book"
                )


def _is_after(row: Booking, at: int) -> bool:
    first = next((t for t in (row.start, row.latest) if t is not None), at)
    return first > at


def _identity(row: Booking) -> tuple[OperationKey, int] | Booking:
    """What a later row must share with a row to replace it."""
    return row if row.start is None else (row.key, row.start)


def _not_known(rows: list[Booking], pasts: list[Progress]) -> list[Booking]:
    known = {row for past in pasts for row in past.reports}
    known.update(
        Booking(*fact) for past in pasts for fact in past.operations if fact.end <= past.at
    )
    started = {key for past in pasts for key in past.started} | {row.key for row in known}
    return [r for r in rows if r not in known and (r.key in started or not r.says_not_started)]


def _still_standing(
    kept: Collection[Booking], booked: list[Booking], given: list[Booking]
) -> list[Booking]:
    """The rows of earlier progress files that no later row replaces or takes back."""
    replaced = set(map(_identity, (*booked, *given)))
    reported = {row.key for row in given if not row.says_not_started}
    denied = {row.key for row in given if row.says_not_started} - reported
    since = {row.key[:2]: row.start or 0 for row in reversed(list(kept)) if row.key in denied}
    return [
        row
        for row in kept
        if _identity(row) not in replaced
        and row.key not in denied
        and (row.key in reported or (row.start or 0) <= since.get(row.key[:2], row.start or 0))
    ]


def warn_of_assumptions(
    old: Schedule, shop: Shop, progress: Progress, news: FloorNews, warn: Warn
) -> None:
    at, when = progress.at, shop.clock.when
    if news.is_reported:
        listed = {row.key for row in news.fresh}
        overdue = [
            fact.key
            for fact in progress.operations
            if fact.key not in listed and old.placement.get(fact.key, fact).end < at < fact.end
        ]
        if overdue:
            more = f" and {len(overdue) - 1:,} more" * (len(overdue) > 1)
            warn(f"no end is reported for {overdue[0]}{more}, so that counts as still running")
        since = old.progress.at if old.progress else shop.clock.start
        if not listed and (due := sum(since <= p.start < at for p in old.operations)):
            warn(f"nothing new is booked since {when(since)}, so {due:,} planned starts are missed")
        return
    known = {down.start for down in old.shop.downtime if down not in shop.downtime}
    for down in sorted(set(shop.downtime) - set(old.shop.downtime), key=lambda down: down.start):
        machines = (
            shop.machines_named(down.machine) if down.machine and down.start not in known else ()
        )
        facts = (f for f in progress.operations if f.machine in machines and f.end <= at)
        if clash := next((f for f in facts if f.start < down.end and down.start < f.end), None):
            warn(
                f"{clash.key} counts as done although {clash.machine} was down then; give "
                "--progress, or replan from when it went down"
            )
