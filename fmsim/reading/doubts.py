"""What is valid in a shop, but most likely a slip that has lost a constraint."""

import re
from collections.abc import Iterator
from itertools import islice

from fmsim.reading.dates import SERIALS
from fmsim.reading.vocabulary import plain
from scheduler.model import ANY, Problem, Shop
from scheduler.model.problems import unknown

_MOST_OF_A_KIND = 30


def doubts(shop: Shop) -> Iterator[Problem]:
    for kind in (_unused_changeovers, _unused_equipment, _near_twins, _lost_dates):
        yield from islice(kind(shop), _MOST_OF_A_KIND)


def _unused_changeovers(shop: Shop) -> Iterator[Problem]:
    families = {p.family(a) for p in shop.parts for s in p.steps for a in s.alternatives}
    known = families | {ANY}
    for index, row in enumerate(shop.changeovers):
        for column, family in (("from", row.before), ("to", row.after)):
            if family not in known:
                known.add(family)
                message = f"this row never applies: {unknown('family', family, families)}"
                yield Problem(message, "changeovers", (index,), column)


def _unused_equipment(shop: Shop) -> Iterator[Problem]:
    calendars = {machine.calendar for machine in shop.machines}
    for index, shift in enumerate(shop.shifts):
        if shift.calendar not in calendars:
            calendars.add(shift.calendar)
            message = f"no machine has the calendar '{shift.calendar}', so it has no effect"
            yield Problem(message, "shifts", (index,), "calendar")
    needed = {n for p in shop.parts for s in p.steps for a in s.alternatives for n in a.needs}
    for index, resource in enumerate(shop.resources):
        if resource.name not in needed:
            message = f"no step needs '{resource.name}', so it has no effect"
            yield Problem(message, "resources", (index,), "resource")


def _near_twins(shop: Shop) -> Iterator[Problem]:
    """Names that differ only in case or spacing, and that no other table would show up."""
    first: dict[tuple[str, str], str] = {}
    seen: set[tuple[str, str]] = set()
    for part in shop.parts:
        for step in part.steps:
            for a in step.alternatives:
                names = {"part": part.name, "machine": a.machine, "family": a.family}
                for column, name in sorted(names.items() - seen):
                    seen.add((column, name))
                    twin = first.setdefault((column, plain(name)), name)
                    if twin != name and re.findall(r"\d+", twin) == re.findall(r"\d+", name):
                        message = f"'{name}' and '{twin}' count as two different names"
                        yield Problem(
                            message, "routings", (part.name, step.name, a.machine), column
                        )


def _lost_dates(shop: Shop) -> Iterator[Problem]:
    dues = [int(shop.clock.number(order.due)) for order in shop.orders if order.due is not None]
    if dues and not shop.clock.dated and all(due in SERIALS for due in dues):
        message = "these look like a spreadsheet's numbers for dates; if so, format them as dates"
        yield Problem(message, "orders", (), "due")
