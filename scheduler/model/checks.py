"""Everything that would keep a shop from being planned. Each rule adds its own problems."""

from collections.abc import Collection, Iterable, Iterator
from graphlib import CycleError, TopologicalSorter

from scheduler.model import limits
from scheduler.model.clock import DAY
from scheduler.model.machines import ANY, Shift
from scheduler.model.problems import Problem, Unknown, repeats, unknown
from scheduler.model.routings import Part
from scheduler.model.rules.rule import Rule
from scheduler.model.shop_data import ShopData

# Looking for the nearest name is slow, and after this many the cause is plain anyway.
_HINTS = 30
_INSTEAD_OF_ZERO = {
    "quantity": "; leave the row out, or cancel a planned order in a replan",
    "lot_size": "; leave it blank for one lot",
}


def shop_problems(shop: ShopData, rules: Iterable[Rule]) -> list[Problem]:
    """With those of the `rules` that the shop uses."""
    hints: dict[tuple[str, str], str] = {}

    def missing(kind: str, name: str, known: Collection[str]) -> str:
        if (kind, name) not in hints:
            hints[kind, name] = unknown(kind, name, known if len(hints) < _HINTS else ())
        return hints[kind, name]

    found = [
        *_machines(shop, missing),
        *_hours(shop, missing),
        *(problem for part in shop.parts for problem in _part(shop, part, missing)),
        *_orders(shop, missing),
        *(problem for rule in rules for problem in rule.problems(shop, missing)),
    ]
    return [*found, *_size(shop, counts_crews=not found)]


def _machines(shop: ShopData, missing: Unknown) -> Iterator[Problem]:
    yield from repeats("machines", "machine", (m.name for m in shop.machines), "machine '{}'")
    calendars = {shift.calendar for shift in shop.shifts}
    for index, machine in enumerate(shop.machines):
        if not 0.01 <= machine.efficiency <= 10:
            message = "efficiency must be from 1% to 1000%; write 75% or 0.75"
            yield Problem(message, "machines", (index,), "efficiency")
        group = machine.group
        if ANY in (machine.name, group):
            yield Problem("'*' means all machines, so it is no name", "machines", (index,))
        if group in shop.machine and group != machine.name:
            message = f"group '{group}' has the name of a machine; rename one of them"
            yield Problem(message, "machines", (index,), "group")
        if machine.calendar is not None and machine.calendar not in calendars:
            message = missing("calendar", machine.calendar, calendars)
            message += f" It has no shifts, so {machine.name} would never work"
            yield Problem(message.replace("' It", "'. It"), "machines", (index,), "calendar")
        if (machine.mtbf is None) != (machine.mttr is None) or machine.mtbf == 0:
            message = "failures need an mtbf above 0 and an mttr; give both or neither"
            yield Problem(message, "machines", (index,), "mttr" if machine.mtbf else "mtbf")


def _hours(shop: ShopData, missing: Unknown) -> Iterator[Problem]:
    targets = {name for machine in shop.machines for name in machine.names} | {ANY}
    for index, shift in enumerate(shop.shifts):
        if not shift.days or not (0 <= shift.start < DAY and 0 <= shift.end <= DAY):
            yield Problem("a shift needs days, and times within a day", "shifts", (index,))
        yield from (
            Problem(flaw, "shifts", (index,), column) for flaw, column in _shift_flaws(shift)
        )
    if shop.shifts and not shop.clock.dated:
        yield Problem("shifts need a dated shop", "settings", ("start",))
    for index, down in enumerate(shop.downtime):
        if down.resource:
            if down.resource not in shop.resource:
                message = missing("resource", down.resource, shop.resource)
                yield Problem(message, "downtime", (index,), "resource")
        elif down.machine not in targets:
            yield Problem(
                missing("machine", down.machine, targets), "downtime", (index,), "machine"
            )
        if down.end <= down.start:
            yield Problem("the end must be after the start", "downtime", (index,), "end")


def _shift_flaws(shift: Shift) -> Iterator[tuple[str, str]]:
    if not 1 <= shift.every_weeks <= limits.MAX_EVERY_WEEKS:
        yield f"every_weeks must be from 1 to {limits.MAX_EVERY_WEEKS}", "every_weeks"
    elif shift.every_weeks > 1 and shift.first_day is None:
        yield "every_weeks needs a first_day, from which the weeks count", "first_day"
    if shift.first_day and shift.last_day and shift.last_day < shift.first_day:
        yield "the last day is before the first", "last_day"


def _part(shop: ShopData, part: Part, missing: Unknown) -> Iterator[Problem]:
    found = list(_steps(shop, part, missing))
    if not part.steps or len(part.step) < len(part.steps):
        found.append(Problem(f"part {part.name} needs steps, each named once", "routings"))
    if part.has_free_order and len(part.steps) > limits.MAX_FREE_ORDER_STEPS:
        message = f"a part that uses 'after' may have {limits.MAX_FREE_ORDER_STEPS} steps at most"
        found.append(Problem(message, "routings", (part.name, part.steps[0].name), "after"))
    yield from found
    if found:
        return
    try:
        if part.has_free_order:
            TopologicalSorter(part.predecessors).prepare()
    except CycleError as error:
        cycle = error.args[1]
        blamed = next(name for name in cycle if part.step[name].after)
        message = f"the steps of {part.name} wait for each other in a cycle: {' → '.join(cycle)}"
        yield Problem(message, "routings", (part.name, blamed), "after")
        return
    if not shop.allow_same_machine and part.route(False) is None:
        message = (
            f"{part.name} cannot be made without two steps in a row on one machine; add a "
            "machine, or set allow_same_machine to yes"
        )
        yield Problem(message, "routings", (part.name, part.steps[0].name), "machine")


def _steps(shop: ShopData, part: Part, missing: Unknown) -> Iterator[Problem]:
    for step in part.steps:
        subject = (part.name, step.name)
        if not step.alternatives:
            message = f"no machine can do step {step.name} of {part.name}"
            yield Problem(message, "routings", subject, "machine")
        for name in step.after or ():
            if name not in part.step:
                yield Problem(missing("step", name, part.step), "routings", subject, "after")
        for alternative in step.alternatives:
            where = (*subject, alternative.machine)
            if alternative.machine not in shop.machine:
                known = {name for machine in shop.machines for name in machine.names[:-1]}
                message = missing("machine", alternative.machine, known)
                yield Problem(message, "routings", where, "machine")
            if alternative.time < 0 or alternative.setup < 0:
                yield Problem("a time cannot be negative", "routings", where, "time")
            if not 0 <= (alternative.variation or 0) <= limits.MAX_VARIATION:
                message = f"variation must be from 0 to {limits.MAX_VARIATION:g}; 15% is 0.15"
                yield Problem(message, "routings", where, "variation")
            cycle = alternative.pieces_per_cycle
            if cycle is not None and not 1 <= cycle <= limits.MAX_QUANTITY:
                message = "pieces_per_cycle must be 1 piece or more, or blank"
                yield Problem(message, "routings", where, "pieces_per_cycle")


def _orders(shop: ShopData, missing: Unknown) -> Iterator[Problem]:
    yield from repeats("orders", "order", (order.name for order in shop.orders), "order '{}'")
    for index, order in enumerate(shop.orders):
        if order.part not in shop.part:
            yield Problem(missing("part", order.part, shop.part), "orders", (index,), "part")
        for column, count in (("quantity", order.quantity), ("lot_size", order.lot_size)):
            if count is not None and not 0 < count <= limits.MAX_QUANTITY:
                message = f"{column} must be above 0, and at most {limits.MAX_QUANTITY:,}"
                message += _INSTEAD_OF_ZERO[column] * (count == 0)
                yield Problem(message, "orders", (index,), column)
        if not 0 <= order.weight <= limits.MAX_WEIGHT:
            message = f"weight must be from 0 to {limits.MAX_WEIGHT:,}"
            yield Problem(message, "orders", (index,), "weight")


def _size(shop: ShopData, counts_crews: bool) -> Iterator[Problem]:
    if len(shop.machines) > limits.MAX_MACHINES:
        yield Problem(f"the limit is {limits.MAX_MACHINES:,} machines", "machines")
    between = sum(
        max((r.time for r in rows), default=0) for rows in (shop.changeovers, shop.transport)
    )
    sizes = {}
    ordered = {order.part for order in shop.orders}
    for part in (part for part in shop.parts if part.name in ordered):
        choices = [a for step in part.steps for a in step.alternatives]
        longest = (
            max((a.time for a in choices if not a.pieces_per_cycle), default=0),
            max((a.setup + a.wait for a in choices), default=0),
        )
        ways = (
            sum(shop.staff.most_crews(a) for a in choices)
            if counts_crews and shop.resources and not shop.has_open_crews
            else len(choices)
        )
        cycles = [a for a in choices if a.pieces_per_cycle]
        sizes[part.name] = (len(part.steps), ways, *longest, cycles)
    operations = alternatives = work = 0
    for index, order in enumerate(shop.orders):
        if order.part not in sizes or order.quantity <= 0 or (order.lot_size or 0) < 0:
            continue
        steps, choice_count, time, setup, cycles = sizes[order.part]
        operations += order.lot_count * steps
        alternatives += order.lot_count * choice_count
        work += steps * (round(order.quantity * time) + order.lot_count * (setup + 2 * between))
        work += order.lot_count * sum(a.run(order.pieces(1)) for a in cycles)
        for total, limit, what in (
            (operations, limits.MAX_OPERATIONS, "operations after lot splitting"),
            (alternatives, limits.MAX_ALTERNATIVES, "pairs of an operation and a machine"),
            (work // DAY, limits.MAX_TOTAL_WORK // DAY, "days of work"),
        ):
            if total > limit:
                message = f"this order takes the shop past the limit of {limit:,} {what}"
                yield Problem(message, "orders", (index,), "quantity")
                return
