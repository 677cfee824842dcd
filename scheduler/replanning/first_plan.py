"""Where a first plan begins. It is a replan, at the start, of a plan that has nothing in it."""

from dataclasses import replace
from typing import NamedTuple

from scheduler.model import Progress, Schedule, Sequences, Shop
from scheduler.replanning.booked import booked_past
from scheduler.replanning.holding import resumed, stops
from scheduler.replanning.netting import made_ready
from scheduler.replanning.past import Note
from scheduler.replanning.state import what_is_left


class Outset(NamedTuple):
    """`progress` is None if nothing has begun and no pin leads the plan."""

    shop: Shop
    progress: Progress | None
    notes: tuple[Note, ...] = ()


def outset(shop: Shop) -> Outset:
    """Take up the shop's bookings, net its materials, and set aside the orders that are held."""
    rows, start = shop.bookings, shop.clock.start
    if not rows and not any(pin.is_next for pin in shop.pins):
        return Outset(made_ready(shop), None)
    shop = replace(resumed(shop), bookings=())
    nothing = Schedule(shop, (), Sequences({}, {}))
    past = booked_past(nothing, shop, start, rows)
    notes = past.notes
    if paused := tuple(stops(shop, Progress(start, past.operations, stints=past.stints), rows)):
        past = booked_past(nothing, shop, start, rows := (*rows, *paused))
    known = tuple(row for row in rows if row.order in shop.order and not row.says_not_started)
    past = replace(past, reports=known)

    def state(planned: Shop) -> Progress:
        return what_is_left(nothing, start, planned, past)

    facts = Progress(start, past.operations, stints=past.stints)
    shop = made_ready(replace(shop, skipped=past.skipped), facts, state)
    return Outset(shop, state(shop), notes)
