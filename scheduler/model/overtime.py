"""Hours that one machine or one person works beyond its calendar."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date

from scheduler.model.machines import Shift
from scheduler.model.shop import Shop


def with_own_hours(shop: Shop) -> Shop:
    """A shift whose calendar is a machine's or a person's name adds to the hours of that one."""
    used = {one.calendar for one in shop.machines} | {one.calendar for one in shop.resources}
    spare = {shift.calendar for shift in shop.shifts} - used
    usual = {m.name: m.calendar for m in shop.machines if m.name in spare and m.calendar}
    machines = tuple(replace(m, calendar=m.name) if m.name in usual else m for m in shop.machines)
    people = {r.name: r.calendar for r in shop.resources if r.name in spare - usual.keys()}
    usual |= {name: calendar for name, calendar in people.items() if calendar}
    if not usual:
        return shop
    resources = (replace(r, calendar=r.name) if people.get(r.name) else r for r in shop.resources)
    copies = (
        replace(shift, calendar=name)
        for name, calendar in usual.items()
        for shift in shop.shifts
        if shift.calendar == calendar
    )
    shifts = (*shop.shifts, *copies)
    return replace(shop, machines=machines, resources=tuple(resources), shifts=shifts)


def with_overtime(shop: Shop, who: Iterable[str], day: date, start: int, end: int) -> Shop:
    """Machines or people work on a day from `start` to `end`, each counted from midnight."""
    dates = day.toordinal(), day.toordinal()
    shifts = (Shift(name, (day.weekday(),), start, end, *dates) for name in who)
    return with_own_hours(replace(shop, shifts=(*shop.shifts, *shifts)))
