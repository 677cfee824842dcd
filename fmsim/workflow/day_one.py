"""Taking up a shop whose floor is already at work."""

from fmsim.reading.findings import Warn, refuse_doubt
from fmsim.whatif.comparing import Today
from fmsim.workflow import booking_notes
from scheduler.model import Progress, Schedule, Sequences, Shop
from scheduler.replanning import outset


def taken_up(shop: Shop, warn: Warn, everything: bool = False) -> tuple[Shop, Progress | None]:
    """The shop and its state at the start, with a warning of what had to be inferred for that."""
    rows = shop.bookings
    shop, progress, notes = outset(shop)
    doubts = booking_notes.about(notes, rows)
    if warn is refuse_doubt:
        booking_notes.refuse_doubts(doubts)
    else:
        booking_notes.warn_of(doubts, warn, "fmsim check", everything)
    return shop, progress


def unplanned(shop: Shop, warn: Warn) -> Today:
    """Where a study of a shop's files starts: with its work under way, and no lists."""
    shop, past = taken_up(shop, warn)
    return Today(Schedule(shop, past.operations if past else (), Sequences({}, {}), (), past))
