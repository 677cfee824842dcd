"""A progress file as bookings. This reads what each row says; the scheduler works out the rest."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from typing import Any

from fmsim.reading.files.given import TableSource
from fmsim.reading.findings import Findings, Warn, refuse_doubt
from fmsim.reading.records.orders import line_name
from fmsim.reading.tables.loading import read_table
from fmsim.reading.tables.sheets import Row
from fmsim.reading.tables.table import Table
from fmsim.reading.values import cells, dates
from fmsim.reading.values.needs import needs_in
from fmsim.reading.values.steps import step_named
from fmsim.reading.values.vocabulary import (
    BOOKED_STATUS,
    OPERATIONS,
    ORDER_STATUS,
    PROGRESS,
    status_of,
    words_in,
)
from scheduler.model import DAY, HOUR, Booking, OperationKey, Schedule, Shop
from scheduler.model.limits import MAX_QUANTITY
from scheduler.replanning.repeats import by_same_hands

# Beside a date, an end that is before its start is on the next day, up to this long after it.
_LONGEST_NIGHT = 16 * HOUR
_OF_ALL = re.compile(r"(?i)\s*(/|\bof\b|\bvon\b|\bsur\b|\bde\b)\s*[\d.,]+\D*$")


def read_bookings(
    path: TableSource, plan: Schedule, until: tuple[int, str] | None, strict: bool, warn: Warn
) -> list[Booking]:
    """`until` is the last instant that can have been booked, with the words that name it."""
    findings = Findings()
    table = read_table(path, PROGRESS, findings, plan.shop)
    bookings = BookingsTable(table, plan, until).bookings(strict)
    findings.settle(refuse_doubt if strict else warn)
    return bookings


class Names:
    """The shop's own spellings. A spreadsheet drops leading zeros, and a scanner capitals."""

    def __init__(self, *shops: Shop) -> None:
        self._parts = {
            order.name: shop.part[order.part]
            for shop in shops
            for order in (*shop.orders, *shop.held_order.values())
        }
        self._orders = _by_loose_name(self._parts)
        machines = (name for shop in shops for m in shop.machines for name in m.names[:-1])
        self._machines = _by_loose_name(machines)

    def spelt(self, booking: Booking) -> Booking:
        order, step = _known(self._orders, booking.order), booking.step
        step = step_named(self._parts[order], step) if order in self._parts else step
        machine = _known(self._machines, booking.machine)
        if (order, step, machine) == (booking.order, booking.step, booking.machine):
            return booking
        return replace(booking, order=order, step=step, machine=machine)


def _by_loose_name(names: Iterable[str]) -> dict[str, set[str]]:
    found: dict[str, set[str]] = {}
    for name in names:
        found.setdefault(name.casefold().lstrip("0"), set()).add(name)
    return found


def _known(names: dict[str, set[str]], name: str) -> str:
    alike = names.get(name.casefold().lstrip("0"), set()) if name else set()
    return next(iter(alike)) if len(alike) == 1 else name


def with_status(booking: Booking, meaning: str, written: str = "") -> Booking:
    """The booking with a status of the vocabulary, two of which depend on what else it says."""
    has_begun = booking.has_times or booking.made
    if meaning == "waiting" and not has_begun:
        return replace(booking, day=None, start_day=None, status="")
    if meaning == "paused" and not has_begun and status_of(written, ORDER_STATUS) == "held":
        # Unlike `partly done`, a word such as `on hold` does not say that anything was made.
        return replace(booking, status="paused", good=0)
    status: Any = {"waiting": "paused", "cancelled": "reversed" if has_begun else "skipped"}.get(
        meaning, meaning
    )
    if status == "skipped":
        return Booking(*booking.key, status=status, file=booking.file, row=booking.row)
    return replace(booking, status=status)


def _is_set(cell: Any) -> bool:
    """A flag, or the word that its heading is."""
    meaning = status_of(cells.text(cell), BOOKED_STATUS)
    return meaning in ("cancelled", "reversed") or cells.yes_or_no(cell)


class BookingsTable:
    """Reads a table of progress against a plan. The arguments are those of `read_bookings`."""

    def __init__(self, table: Table, plan: Schedule, until: tuple[int, str] | None) -> None:
        self._plan, self._shop, self._clock, self._until = plan, plan.shop, plan.shop.clock, until
        self._table = table
        table.today = plan.progress.at if plan.progress else None
        self._names = Names(plan.shop)
        self._counted: Counter[OperationKey] = Counter()
        self._is_export = {"part", "pieces", "lot"} <= table.columns.keys()
        if self._is_export:
            # An export repeats the orders' own columns, which say nothing of an operation.
            own = {heading for order in plan.shop.orders for heading, _ in order.extra}
            table.ignore(heading for heading in own if not OPERATIONS.column(heading))

    def bookings(self, strict: bool) -> list[Booking]:
        table = self._table
        if not table.columns.keys() - {"order", "step", "lot", "machine", "part", "resources"}:
            message = "says nothing of progress; it needs start, end, good, scrap or status"
            table.report(None, None, message)
        rows = [(row, booking) for row in table.rows if (booking := self._booking(row))]
        if not any(booking.latest is not None or booking.start_day for _, booking in rows):
            for heading in table.unread_times()[:1] if rows else ():
                message = (
                    "no time in this file is understood; say in the table columns whether this is "
                    f"the start or the end, in a row like progress,{heading},start"
                )
                table.report(None, heading, message)
        split = (e for e in rows if e[1].key._replace(lot=2) in self._shop.operations)
        if "lot" not in table.columns and (unclear := next(split, None)):
            message = (
                f"order {unclear[1].order} has several lots; with no column lot, this is lot 1"
            )
            table.warn(unclear[0], None, message)
        if strict:
            self._check_one_row_each(rows)
        # A clock-in may be listed below its clock-out, and does not take that back.
        closed: dict[object, list[Booking]] = defaultdict(list)
        for _, booking in rows:
            if booking.end is not None and booking.start is not None and booking.made >= 0:
                closed[booking.key, booking.start] += [booking] * (booking.status != "reversed")
        return [b for _, b in rows if not self._is_outdated(b, closed[b.key, b.start])]

    def _is_outdated(self, booking: Booking, closed: list[Booking]) -> bool:
        """A count that was booked on the way is kept, since the closing one may add to it."""
        return booking.end is None and any(
            by_same_hands(booking, other, self._shop.machine)
            and not (booking.made and booking.row < other.row)
            for other in closed
        )

    def _check_one_row_each(self, rows: list[tuple[Row, Booking]]) -> None:
        first: dict[OperationKey, Row] = {}
        for row, booking in rows:
            if (earlier := first.setdefault(booking.key, row)) is not row:
                message = f"row {earlier.number} already reports {booking.key}"
                self._table.report(row, "step", f"{message}; --strict takes one row for each")

    def _booking(self, row: Row) -> Booking | None:
        table = self._table
        order = table.name(row, "order")
        if (line := line_name(order, table.name(row, "line"))) in self._shop.order:
            order = line
        key = order, table.whole(row, "lot", 1), table.name(row, "step")
        machine = table.name(row, "machine") if table.is_filled(row, "machine") else ""
        named = self._names.spelt(Booking(*key, machine, file=table.origin.file, row=row.number))
        timed = self._timed(row, named)
        was = self._plan.placement.get(named.key)
        if was and was[3:] == (timed.machine, timed.start, timed.end):
            if self._until and was.end > self._until[0]:
                # It only repeats the plan's future, as an export does.
                return replace(timed, end=None) if was.start < self._until[0] else None
            past = self._plan.progress
            if self._is_export and past and past.basis.get(was.key, "assumed") != "assumed":
                return None
        good, scrap = self._good(row, named.key), self._count(row, "scrap")
        if "good" not in table.columns:
            good = self._unlabelled_count(row, named.key)
        is_named = table.is_filled(row, "resources")
        who = table.read(row, "resources", self._who, "") if is_named else ""
        booking = self._with_status(row, replace(timed, good=good, scrap=scrap, who=who))
        if table.if_fitting(row, "reversed", _is_set, False):
            booking = with_status(booking, "cancelled")
        self._check(row, booking)
        return booking

    def _who(self, cell: Any) -> str:
        written, known = cells.text(cell), self._shop.resource
        if not known:
            # The name only tells one person's booking from another's. An export names none.
            return "" if self._is_export else written
        return ";".join(dict.fromkeys(needs_in(written, known)))

    def _check(self, row: Row, booking: Booking) -> None:
        when, start, end = self._clock.when, booking.start, booking.end
        first = booking.start_day if start is None else start
        last = end if booking.day is None else booking.day + DAY
        if first is not None and last is not None and first > last - (end is None):
            ends = f"at {when(last)}" if booking.day is None else f"on {when(booking.day)[:10]}"
            message = f"{booking.key} ends {ends}, before it starts at {when(first)}"
            self._table.report(row, "end", message)
        elif self._until and booking.latest is not None and booking.latest > self._until[0]:
            limit, name = self._until
            column = "start" if (start or 0) > limit else "date" if end is None else "end"
            message = f"is after {name} {when(limit)}; leave blank what is still to come"
            self._table.report(row, column, message)

    def _timed(self, row: Row, booking: Booking) -> Booking:
        (start, first_day), (end, last_day) = (self._moment(row, c) for c in ("start", "end"))
        is_undated_end = not self._table.is_filled(row, "end_date")
        is_clock_time = end is not None and not dates.is_date(self._table.cell(row, "end"))
        if is_clock_time and is_undated_end and last_day is None and first_day is not None:
            end, last_day = self._on(row, "end", first_day), first_day
        if start is not None and end is not None and end < start and last_day == first_day:
            morrow = self._on(row, "end", last_day, 1) if last_day is not None else None
            if morrow is not None and is_undated_end and morrow - start <= _LONGEST_NIGHT:
                self._doubt_night(row, start, end, last_day or 0)
                end = morrow
        start, end = self._by_duration(row, start, end)
        has_end = self._table.is_filled(row, "end") or not is_undated_end
        has_start = self._table.is_filled(row, "start") or self._table.is_filled(row, "start_date")
        booking = replace(booking, start_day=first_day if has_start and start is None else None)
        if start is not None or end is not None:
            day = last_day if has_end and end is None else None
            return replace(booking, start=start, end=end, day=day)
        if has_start and not has_end:
            return replace(booking, day=first_day, status="running")
        return replace(booking, day=last_day)

    def _doubt_night(self, row: Row, start: int, end: int, day: int) -> None:
        cell = self._table.cell(row, "end")
        if cells.may_be_afternoon(start - day, end - day, cell):
            self._table.warn(row, "end", cells.AT_NIGHT.format(cells.text(cell)))

    def _by_duration(
        self, row: Row, start: int | None, end: int | None
    ) -> tuple[int | None, int | None]:
        """A duration gives the side that the table has no column for."""
        table = self._table
        lacks = [
            side for side in ("start", "end") if not table.columns.keys() & {side, f"{side}_date"}
        ]
        length = table.duration(row, "duration", self._clock, 0) if lacks else 0
        if length and start is not None and end is None:
            return start, start + length
        if length and start is None and end is not None:
            return end - length, end
        if length:
            table.warn(row, "duration", "is not used, since the row has no time of day")
        return start, end

    def _moment(self, row: Row, column: str) -> tuple[int | None, int | None]:
        """The instant, if there is one, and the day that a date beside it or in its place gives."""
        table, clock = self._table, self._clock
        beside = next((c for c in (f"{column}_date", "date") if table.is_filled(row, c)), None)
        if not table.is_filled(row, column):
            if beside == "date" and clock.dated:
                return None, self._day(row, "date")
            column, beside = f"{column}_date", None
        cell = table.cell(row, column)
        # A spreadsheet gives midnight as a bare date, so there the whole column has to tell.
        if table.has_only_days(column) if isinstance(cell, date) else dates.lacks_time(cell):
            return None, table.instant(row, column, clock)
        if not clock.dated or dates.is_date(cell) or not table.is_filled(row, column):
            return table.instant(row, column, clock), None
        if beside is None and column == "end" and table.is_filled(row, "start_date"):
            return 0, None  # Its day is that of the start.
        if beside is None:
            return table.instant(row, column, clock), None
        day = self._day(row, beside)
        return (None if day is None else self._on(row, column, day)), day

    def _day(self, row: Row, column: str) -> int | None:
        clock, cell = self._clock, self._table.cell(row, column)
        if not dates.is_date(cell):
            self._table.warn(row, column, f"'{cells.text(cell)}' is not a date, and is not used")
            return None
        instant = self._table.instant(row, column, clock)
        if instant is None:
            return None
        return clock.instant(datetime.combine(clock.moment(instant).date(), time()))

    def _on(self, row: Row, column: str, day: int, later: int = 0) -> int | None:
        ticks = self._table.read(row, column, cells.time_of_day, None)
        midnight = self._clock.moment(day).replace(tzinfo=None)
        if ticks is None:
            return None
        return self._clock.instant(midnight + timedelta(later, milliseconds=ticks))

    def _good(self, row: Row, key: OperationKey) -> float | None:
        share, operation = self._table.share_done(row, "good"), self._shop.operations.get(key)
        if share is None or operation is None:
            return self._count(row, "good")
        # Each such row tells how far the step has come in all, but counts add up.
        before = self._counted[key]
        self._counted[key] = max(before, math.floor(share * operation.pieces + 1e-6))
        return self._counted[key] - before

    def _count(self, row: Row, column: str) -> float | None:
        if not self._table.is_filled(row, column):
            return None
        cell: Any = self._table.cell(row, column)
        # Some programs take a booking back by booking the opposite. SAP writes that as `40-`.
        written = cells.text(cell)
        sign = -1 if written[0] in "-−" or written[-1] == "-" else 1
        cell = _OF_ALL.sub("", written).strip("-−") if sign < 0 or isinstance(cell, str) else cell
        with suppress(ValueError):
            count = cells.quantity(cell, self._table.marks, self._table.whole_marks)
            if 0 <= count <= MAX_QUANTITY:
                return sign * count
        self._table.warn(row, column, f"'{written}' is no count of pieces, and is not used")
        return None

    def _unlabelled_count(self, row: Row, key: OperationKey) -> float | None:
        """A plain quantity may be what was made or what was ordered. Only the first can be less."""
        count, operation = self._count(row, "pieces"), self._plan.work.get(key)
        if count is None or (self._is_export and operation is None):
            return None
        if operation and (count == operation.pieces or count >= operation.order.pieces(key.lot)):
            return None
        self._table.warn(row, "pieces", "is read as the good pieces; head it 'good' to say so")
        return count

    def _with_status(self, row: Row, booking: Booking) -> Booking:
        table = self._table
        written = table.name(row, "status")
        # One word may keep work in the plan, but only a whole phrase takes it out.
        goes_on = any(
            BOOKED_STATUS.get(word) in ("paused", "running") for word in words_in(written)
        )
        fate = "and is taken as not finished" if goes_on else "and is not used"
        status = table.status(row, BOOKED_STATUS, f"{fate}; write finished or paused")
        if status is None and goes_on and booking.end is not None:
            status = "paused"
        return with_status(booking, status, written) if status else booking
