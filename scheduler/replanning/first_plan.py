"""Where a first plan begins. It is a replan, at the start, of a plan that has nothing in it."""

from dataclasses import replace
from typing import NamedTuple

from scheduler.model import Progress, Schedule, Sequences, Shop
from scheduler.replanning.booked import booked_past
from scheduler.replanning.holding import resumed, set_aside, stops
from scheduler.replanning.past import Note
from scheduler.replanning.state import what_is_left


class Outset(NamedTuple):
    """`progress` is None if nothing has begun and no pin leads the plan."""

    shop: Shop
    progress: Progress | None
    notes: tuple[Note, ...] = ()


def outset(shop: Shop) -> Outset:
    """Take up the shop's bookings, and set aside its orders that are on hold."""
    rows, start = shop.bookings, shop.clock.start
    if not rows and not any(pin.is_next for pin in shop.pins):
        return Outset(set_aside(shop), None)
    shop = replace(resumed(shop), bookings=())
    nothing = Schedule(shop, (), Sequences({}, {}))
    past = booked_past(nothing, shop, start, rows)
    notes = past.notes
    if paused := tuple(stops(shop, Progress(start, past.operations, stints=past.stints), rows)):
        past = booked_past(nothing, shop, start, rows := (*rows, *paused))
    known = tuple(row for row in rows if row.order in shop.order and not row.says_not_started)
    past = replace(past, reports=known)
    shop = set_aside(replace(shop, skipped=past.skipped), Progress(start, past.operations))
    return Outset(shop, what_is_left(nothing, start, shop, past), notes)
