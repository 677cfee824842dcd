"""What a replan hears from the floor: the journal, a progress file, and what earlier ones said."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from db.journal import Entered, JournalNews
from db.records import Archived, StoredPlan
from db.store import Store
from fmsim.analysis.wording import listed
from fmsim.reading.findings import Warn
from fmsim.reading.records.bookings import Names
from scheduler.model import DAY, Booking, JournalMark, OperationKey, Progress, Schedule, Shop
from scheduler.replanning import Past, booked_past, with_orders_back
from scheduler.replanning.repeats import by_same_hands


class FloorNews:
    """`given` holds the rows of a progress file, and is None without one."""

    def __init__(
        self, store: Store | None, parent: StoredPlan, at: int, given: list[Booking] | None
    ) -> None:
        self._store, self._parent, self.at, self._given = store, parent, at, given or []
        past = parent.schedule.progress
        self._seen = past.journal if past else JournalMark()
        self._journal = store and store.journal(parent.header)
        self._booked = JournalNews(self._seen, False, [])
        if self._journal:
            self._booked = self._journal.news(self._seen, past.at if past else None)
        self.is_reported = given is not None or self._booked.is_in_use
        self.fresh = [row for row in self._booked.bookings if not _is_after(row, at)]
        times = (t for row in (*self.fresh, *self._given) for t in booked_times(row, at))
        # Up to when the floor is known, by its bookings or by the plan's own past.
        self.last_booked = max([past.at if past else parent.header.clock.start, *times])
        self._rows: dict[frozenset[str], list[Entered]] = {}

    def with_returning_orders(
        self, archive: dict[str, Archived], warn: Warn, to_remake: Collection[str] = ()
    ) -> tuple[Schedule, list[Archived]]:
        """The parent, with the archived orders that there is news of, and how to record those."""
        plan, number = self._parent.schedule, self._parent.header.number
        named = {row.order for row in (*self.fresh, *self._given)}.union(to_remake)
        gone = {name for name in named & archive.keys() if archive[name].end is not None}
        pasts = self._store.pasts(number, gone) if self._store else []
        self.fresh += _not_known(self._given, [*pasts, *filter(None, [plan.progress])])
        back = []
        for name in sorted(gone & {row.order for row in self.fresh}.union(to_remake)):
            entry, order = archive[name], archive[name].order
            left = f"order {name} left the plan with its last work ending at "
            left += plan.shop.clock.when(entry.end or 0)
            if order and order.part in plan.shop.part and pasts:
                back.append(Archived(name, order if entry.cancelled else None, entry.cancelled))
            else:
                warn(f"{left}, and its routing is gone, so it cannot be taken up again")
        names = {entry.name for entry in back}
        if booked := listed(sorted(names.difference(to_remake)), 10):
            warn(f"{booked} left the plan as finished, and new bookings bring that work back")
        orders = [archive[e.name].order for e in back if not e.cancelled]
        pasts = [past.of_orders(names.__contains__) for past in pasts]
        return with_orders_back(plan, list(filter(None, orders)), pasts), back

    def past(
        self,
        plan: Schedule,
        shop: Shop,
        gone: Collection[str],
        stated: Sequence[Booking] = (),
        is_assumed: bool = False,
        at: int | None = None,
    ) -> Past:
        """What the bookings say, with rows that the replan has `stated` itself.

        `gone` names the orders that stay archived. If the plan `is_assumed` to have run on since
        the bookings, then only the stated rows are news to it.
        """
        rows = self.rows(plan, shop, gone, stated)
        news = {row.key for row in (*stated, *(() if is_assumed else self.fresh))}
        past = booked_past(plan, shop, self.at if at is None else at, rows, news)
        orders, in_journal = self._orders(plan, shop), self._entered(plan, shop)
        booked = {id(row) for _, row in in_journal}
        own = (row for row in rows if row.order in orders and id(row) not in booked)
        reports = tuple(dict.fromkeys(row for row in own if not row.says_not_started))
        return replace(past, reports=reports, journal=self._booked.mark)

    def rows(
        self, plan: Schedule, shop: Shop, gone: Collection[str], stated: Sequence[Booking] = ()
    ) -> list[Booking]:
        """All that counts, the oldest first, in the shop's own spelling."""
        names, entered = Names(plan.shop, shop), self._entered(plan, shop)
        self.fresh = [names.spelt(row) for row in self.fresh]
        older = [row for file, row in entered if file <= self._seen.file]
        newer = [row for file, row in entered if file > self._seen.file]
        given = [names.spelt(row) for row in self._given]
        reports = plan.progress.reports if plan.progress else ()
        kept = _still_standing(reports, newer, given, shop.machine)
        rows = [*older, *kept, *newer, *given, *stated]
        # A row that is given again is no double scan, if it comes in another file.
        first: dict[Booking, Booking] = {}
        rows = [row for row in rows if first.setdefault(row, row).file == row.file]
        return [row for row in rows if row.order not in gone]

    def _orders(self, plan: Schedule, shop: Shop) -> frozenset[str]:
        booked = (row.order for row in self._booked.bookings)
        return frozenset({*plan.shop.order, *plan.shop.held_order, *shop.order, *booked})

    def _entered(self, plan: Schedule, shop: Shop) -> list[Entered]:
        if (orders := self._orders(plan, shop)) not in self._rows:
            names, found = Names(plan.shop, shop), self._journal and self._journal.bookings(orders)
            self._rows[orders] = [Entered(file, names.spelt(row)) for file, row in found or ()]
        return self._rows[orders]

    def warn_of_drafts(self, plan: Schedule, reports: Sequence[Booking], warn: Warn) -> None:
        """A progress file stays with its draft, and is lost to the shop if that is not released."""
        if self._store is None:
            return
        own = list(reports)
        drafts = self._store.reports_in_drafts(self._parent.header)
        if drafts and self._journal:
            own += (entry.booking for entry in self._journal.bookings(plan.shop.order))
        known = {_identity(row) for row in own}
        for number, rows in drafts.items():
            booked = (row for row in rows if row.order in plan.shop.order and row.as_of is None)
            lacking = [row for row in booked if _identity(row) not in known]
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


def booked_times(row: Booking, until: int) -> Iterator[int]:
    """The instants up to `until` that a row tells of. A date alone covers its whole day."""
    yield from (time for time in (row.start, row.end) if time is not None and time <= until)
    if row.day is not None and row.day <= until:
        yield min(until, row.day + DAY)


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
    kept: Collection[Booking],
    booked: list[Booking],
    given: list[Booking],
    machines: Collection[str],
) -> list[Booking]:
    """The rows of earlier progress files that no later row replaces or takes back."""
    later: dict[object, list[Booking]] = defaultdict(list)
    for row in (row for row in (*booked, *given) if row.status != "reversed" and row.made >= 0):
        later[_identity(row)].append(row)
    reported = {row.key for row in given if not row.says_not_started}
    denied = {row.key for row in given if row.says_not_started} - reported
    since = {row.key[:2]: row.start or 0 for row in reversed(list(kept)) if row.key in denied}
    return [
        row
        for row in kept
        if not any(by_same_hands(row, other, machines) for other in later[_identity(row)])
        and row.key not in denied
        and (row.key in reported or (row.start or 0) <= since.get(row.key[:2], row.start or 0))
    ]
