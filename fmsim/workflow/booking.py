"""Putting a file of bookings into a shop's journal."""

from pathlib import Path
from typing import NamedTuple

from db.records import BookedFile, StoredPlan
from db.store import Store
from fmsim.reading import dates, typed
from fmsim.reading.bookings import read_bookings
from fmsim.reading.findings import Warn
from fmsim.reading.text_files import legible
from fmsim.workflow import booking_notes
from fmsim.workflow.floor_news import FloorNews, booked_times
from fmsim.workflow.replanning import with_cancelled_work
from scheduler.hours import FOREVER
from scheduler.model import DAY, MINUTE, Schedule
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
    store: Store, latest: StoredPlan, path: Path, at: str | None, strict: bool, warn: Warn
) -> Booked:
    plan, journal = latest.schedule, store.journal(latest.header)
    rows = read_bookings(path, plan, limit := _limit(plan, at), strict, warn)
    known = {entry.booking for entry in journal.bookings({row.order for row in rows})}
    new = [row for row in rows if row not in known]
    if not new:
        return Booked(None, len(rows), [])
    times = [file.last for file in journal.files() if not file.withdrawn]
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
    return Booked(journal.add(legible(path.name), rows), len(rows), notes)


def _limit(plan: Schedule, at: str | None) -> tuple[int, str] | None:
    if at is not None:
        return typed.instant("--at", at, plan.shop), "--at"
    if (now := present(plan)) is not None:
        return now + _CLOCK_SKEW, "the present time,"
    if plan.shop.clock.dated:
        return plan.end + _LONGEST_REHEARSAL, "a year past the plan's end,"
    return None
