"""Putting a file of bookings into a shop's journal."""

from typing import NamedTuple

from db.records import BookedFile, StoredPlan
from db.store import Store
from fmsim.reading.files.given import Given
from fmsim.reading.files.text_files import legible
from fmsim.reading.findings import Warn
from fmsim.reading.records.bookings import read_bookings
from fmsim.reading.values import dates, typed
from fmsim.workflow import booking_notes
from fmsim.workflow.floor_news import FloorNews, booked_times
from fmsim.workflow.replanning import with_cancelled_work
from scheduler.hours import FOREVER
from scheduler.model import DAY, MINUTE, Schedule
from scheduler.model.naming import option
from scheduler.replanning.past import Note

# The floor's clocks may be this far ahead of the computer's.
_CLOCK_SKEW = 10 * MINUTE
_LONGEST_REHEARSAL = 366 * DAY


class Booked(NamedTuple):
    """`file` is None if the journal already held every row."""

    file: BookedFile | None
    rows: int
    notes: list[Note]


def present(plan: Schedule) -> int | None:
    """The time of day, in a shop that lives by it: one with dates, whose plan has begun."""
    clock = plan.shop.clock
    return now if clock.dated and clock.start <= (now := dates.now(clock)) else None


def book(
    store: Store, latest: StoredPlan, file: Given, at: str | None, strict: bool, warn: Warn
) -> Booked:
    """Add the rows that are new to the journal, all of them or none."""
    plan, journal = latest.schedule, store.journal(latest.header)
    rows = read_bookings(file, plan, limit := _limit(plan, at), strict, warn)
    known = {entry.booking for entry in journal.bookings({row.order for row in rows})}
    new = [row for row in rows if row not in known]
    if not new:
        return Booked(None, len(rows), [])
    times = [entry.last for entry in journal.files() if not entry.withdrawn]
    times += (t for row in new for t in booked_times(row, limit[0] if limit else FOREVER))
    begins = plan.progress.at if plan.progress else plan.shop.clock.start
    news = FloorNews(store, latest, max([begins, *(t for t in times if t is not None)]), new)
    archive = store.archive(latest.header.number)
    plan, back = news.with_returning_orders(archive, lambda _: None)
    archive |= {entry.name: entry for entry in back}
    gone = {name for name, entry in archive.items() if entry.end is not None}
    plan = with_cancelled_work(plan, new, archive)
    notes = booking_notes.about(news.past(plan, plan.shop, gone).notes, new)
    if strict:
        booking_notes.refuse_doubts(notes)
    return Booked(journal.add(legible(file.name), rows), len(rows), notes)


def _limit(plan: Schedule, at: str | None) -> tuple[int, str] | None:
    if at is not None:
        return typed.instant(option("at"), at, plan.shop), option("at")
    if (now := present(plan)) is not None:
        return now + _CLOCK_SKEW, "the present time,"
    if plan.shop.clock.dated:
        return plan.end + _LONGEST_REHEARSAL, "a year past the plan's end,"
    return None
