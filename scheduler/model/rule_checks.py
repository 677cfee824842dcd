"""What would keep ovens, suppliers, assemblies, pins and people from being planned."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from graphlib import CycleError, TopologicalSorter
from typing import TYPE_CHECKING

from scheduler.model import limits
from scheduler.model.machines import Machine, Resource, Shift
from scheduler.model.orders import Order
from scheduler.model.problems import Problem
from scheduler.model.routings import Alternative, Step
from scheduler.model.ways import alternatives_of, staffings, written

if TYPE_CHECKING:
    from scheduler.model.shop import Shop

Unknown = Callable[[str, str, Collection[str]], str]
# A message, and the column that it is about.
Flaw = tuple[str, str]


def machine_flaws(machine: Machine) -> Iterator[Flaw]:
    if machine.capacity is not None and not 1 <= machine.capacity <= limits.MAX_CAPACITY:
        yield f"capacity must be from 1 to {limits.MAX_CAPACITY:,}, or unlimited", "capacity"
    if machine.load is not None and not 0 < machine.load <= limits.MAX_QUANTITY:
        yield "a load must be more than 0 pieces; leave it blank if this is no oven", "load"
    elif machine.load is not None and machine.capacity != 1:
        yield "an oven bakes one load at a time; for two, list two ovens in a group", "capacity"
    if not 0.01 <= machine.efficiency <= 10:
        yield "efficiency must be from 1% to 1000%; write 75% or 0.75", "efficiency"


def shift_flaws(shift: Shift) -> Iterator[Flaw]:
    if not 1 <= shift.every_weeks <= limits.MAX_EVERY_WEEKS:
        yield f"every_weeks must be from 1 to {limits.MAX_EVERY_WEEKS}", "every_weeks"
    elif shift.every_weeks > 1 and shift.first_day is None:
        yield "every_weeks needs a first_day, from which the weeks count", "first_day"
    if shift.first_day and shift.last_day and shift.last_day < shift.first_day:
        yield "the last day is before the first", "last_day"


def resource_flaws(shop: Shop, resource: Resource, missing: Unknown) -> Iterator[Flaw]:
    calendars = {shift.calendar for shift in shop.shifts}
    if resource.calendar is not None and resource.calendar not in calendars:
        yield missing("calendar", resource.calendar, calendars), "calendar"
    if resource.held == "lot" and (resource.skills or resource.name in shop.part_time):
        yield "a resource that is held for a lot can have no calendar, skills or absences", "held"


def alternative_flaws(shop: Shop, row: Alternative) -> Iterator[Flaw]:
    if row.wait < 0:
        yield "a time cannot be negative", "wait"
    for column, count in (("transfer", row.transfer), ("pieces_per_cycle", row.pieces_per_cycle)):
        if count is not None and not 1 <= count <= limits.MAX_QUANTITY:
            yield f"{column} must be 1 piece or more, or blank", column
    if row.transfer and shop.vehicles:
        yield "vehicles carry whole lots, so transfer cannot be used; use lot_size", "transfer"
    if row.setup_needs and row.machine in shop.ovens:
        yield "an oven's lots share no setter; name the person in needs", "setup_needs"


def need_flaws(shop: Shop, row: Alternative, missing: Unknown) -> Iterator[Flaw]:
    for column, needs in (("needs", row.needs), ("setup_needs", row.setup_needs)):
        names = [(need, name) for need in needs for name in alternatives_of(shop, need)]
        if strangers := [name for _, name in names if name not in shop.able]:
            kind = "resource or skill" if len(shop.able) > len(shop.resources) else "resource"
            yield from ((missing(kind, name, shop.able), column) for name in strangers)
            return
        for need, name in names:
            is_plain = need == name and needs.count(need) == 1 and column == "needs"
            if name in shop.resource and shop.resource[name].held == "lot" and not is_plain:
                yield f"a lot holds one '{name}' throughout, so name it once, alone", column
                return
        if not staffings(shop, needs):
            yield f"the shop has too few for '{written(needs)}' at once", column


def step_flaws(shop: Shop, step: Step) -> Iterator[Flaw]:
    if sum(len(shop.crews(row)) for row in step.alternatives) > limits.MAX_WAYS:
        message = f"the limit is {limits.MAX_WAYS:,} choices of machine and people for a step"
        yield f"{message}; list people who are alike as one resource with a count", "needs"


def order_flaws(shop: Shop, order: Order, missing: Unknown) -> Iterator[Flaw]:
    part, pieces = shop.part[order.part], order.pieces(1)
    if order.joins_at is not None and order.joins_at not in part.step:
        yield missing("step", order.joins_at, part.step), "joins_at"
    for step in part.steps:
        rooms = [shop.ovens.get(machine, pieces) for machine in step.machines]
        if rooms and max(rooms) < pieces:
            message = f"a lot of {pieces:,} does not fit the oven for step {step.name}, which holds"
            yield f"{message} {max(rooms):,}; give the order a lot_size of that or less", "quantity"
        if any(a.transfer and pieces > a.transfer * limits.MAX_BATCHES for a in step.alternatives):
            message = f"step {step.name} would hand a lot on in more than {limits.MAX_BATCHES:,}"
            yield f"{message} batches, the limit; give it a larger transfer", "quantity"


def circles(shop: Shop) -> Iterator[Problem]:
    try:
        TopologicalSorter({o.name: o.after for o in shop.orders if o.after}).prepare()
    except CycleError as error:
        circle = error.args[1]
        index = next(n for n, order in enumerate(shop.orders) if order.name == circle[0])
        message = f"these orders wait for each other in a circle: {' → '.join(circle)}"
        yield Problem(message, "orders", (index,), "after")


def pin_problems(shop: Shop, missing: Unknown) -> Iterator[Problem]:
    """A pin whose order has left the shop is done with."""
    for index, pin in enumerate(shop.pins):
        order = shop.order.get(pin.order)
        if order is None or order.part not in shop.part or order.quantity <= 0:
            continue
        steps, flaw = shop.part[order.part].step, None
        if pin.step not in steps:
            flaw = missing("step", pin.step, steps), "step"
        elif pin.lot is not None and not 1 <= pin.lot <= order.lot_count:
            flaw = f"order {order.name} has no lot {pin.lot}", "lot"
        elif None not in (pin.start, pin.not_before) and (pin.start or 0) < (pin.not_before or 0):
            flaw = "the start is before not_before", "start"
        elif pin.is_next and pin.start is not None:
            flaw = "give either a start or next, not both", "next"
        elif pin.machine is not None:
            pieces = order.pieces(pin.lot or 1)
            able = [m for m in steps[pin.step].machines if shop.ovens.get(m, pieces) >= pieces]
            if not any(pin.machine in shop.machine[m].names for m in able if m in shop.machine):
                flaw = f"only {', '.join(able)} can do step {pin.step} of {order.name}", "machine"
        if flaw:
            yield Problem(flaw[0], "pins", (index,), flaw[1])
