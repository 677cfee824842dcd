"""Values that are far out of line, and so most likely a slip of a digit or of a unit."""

from collections.abc import Iterator
from statistics import median

from scheduler.model import DAY, Problem, Shop

_YEAR = 365 * DAY
# An order may be long overdue, but hardly by most of a year.
_LONGEST_PAST, _LONGEST_AHEAD = 300 * DAY, 2 * _YEAR
_OUT_OF_LINE = 200
_LEAST_YIELD, _EFFICIENCIES = 0.3, (0.1, 4)


def implausible(shop: Shop) -> Iterator[Problem]:
    yield from _far_dates(shop) if shop.clock.dated else ()
    yield from _long_steps(shop)
    for index, machine in enumerate(shop.machines):
        if not _EFFICIENCIES[0] <= machine.efficiency <= _EFFICIENCIES[1]:
            message = f"is read as {machine.efficiency:.0%}, and all run times are divided by it"
            yield Problem(message, "machines", (index,), "efficiency")
    for part in shop.parts if "yields" in shop.rules else ():
        for step in (step for step in part.steps if step.good < _LEAST_YIELD):
            message = f"only {step.good:.0%} of the pieces are good; give the good, not the scrap"
            yield Problem(message, "routings", (part.name, step.name), "yield")


def _far_dates(shop: Shop) -> Iterator[Problem]:
    dated = (
        ("orders", "due", [order.due for order in shop.orders], _LONGEST_PAST),
        ("orders", "release", [order.release for order in shop.orders], 100 * _YEAR),
        ("receipts", "date", [receipt.date for receipt in shop.receipts], 100 * _YEAR),
        ("pins", "start", [pin.start for pin in shop.pins], 100 * _YEAR),
        ("pins", "not_before", [pin.not_before for pin in shop.pins], 100 * _YEAR),
    )
    for table, column, instants, past in dated:
        for index, instant in enumerate(instants):
            if instant is not None and not -past <= instant - shop.clock.start <= _LONGEST_AHEAD:
                years = (instant - shop.clock.start) / _YEAR
                side = "after" if years > 0 else "before"
                message = f"is {abs(years):.1f} years {side} the plan's start; check the year"
                yield Problem(message, table, (index,), column)
    for index, down in enumerate(shop.downtime):
        if min(down.end - down.start, down.end - shop.clock.start) > _LONGEST_PAST:
            message = f"lasts {(down.end - down.start) // DAY:,} days; check the year"
            yield Problem(message, "downtime", (index,), "end")


def _long_steps(shop: Shop) -> Iterator[Problem]:
    """A time for a cycle, a load or a supplier is long by nature."""
    ordered = {order.part for order in shop.orders}
    steps = [
        (way.time, part.name, step.name, way.machine)
        for part in shop.parts
        if part.name in ordered
        for step in part.steps
        for way in step.alternatives
        if way.time and not way.pieces_per_cycle
        if way.machine not in shop.ovens and shop.machine[way.machine].capacity
    ]
    steps.sort()
    # Against the middle of the rest, and of its own part's other steps if it has any.
    usual = median(time for time, *_ in steps[:-1]) if len(steps) > 1 else 0
    for time, part, step, machine in (s for s in steps if s[0] > _OUT_OF_LINE * usual > 0):
        others = (a.time for s in shop.part[part].steps if s.name != step for a in s.alternatives)
        if time > _OUT_OF_LINE * max(others, default=0):
            message = (
                f"{shop.clock.span(time)} a piece is {time / usual:,.0f} times the shop's usual "
                "step; check its unit, and for a time that is for a whole lot write lot under per"
            )
            yield Problem(message, "routings", (part, step, machine), "time")
