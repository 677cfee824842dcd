"""Everything that would keep a shop from being planned.

A problem's subject is the record's index in its table; in routings it is the part, the step and
perhaps the machine, and in settings the setting.
"""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Iterator
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise, permutations, product
from typing import TYPE_CHECKING

from scheduler.model import limits, rule_checks
from scheduler.model.clock import DAY
from scheduler.model.machines import ANY
from scheduler.model.problems import Problem, unknown
from scheduler.model.routings import Crew, Part
from scheduler.model.rule_checks import Flaw, Unknown

if TYPE_CHECKING:
    from scheduler.model.shop import Shop

# Looking for the nearest name is slow, and after this many the cause is plain anyway.
_HINTS = 30
_INSTEAD_OF_ZERO = {
    "quantity": "; leave the row out, or drop a planned order with --cancel",
    "lot_size": "; leave it blank for one lot",
}


def shop_problems(shop: Shop) -> Iterator[Problem]:
    hints: dict[tuple[str, str], str] = {}
    sound: set[Crew] = set()

    def missing(kind: str, name: str, known: Collection[str]) -> str:
        if (kind, name) not in hints:
            hints[kind, name] = unknown(kind, name, known if len(hints) < _HINTS else ())
        return hints[kind, name]

    found = [
        *_machines(shop, missing),
        *_tables(shop, missing),
        *(problem for part in shop.parts for problem in _part(shop, part, missing, sound)),
        *_orders(shop, missing),
        *rule_checks.circles(shop),
        *rule_checks.pin_problems(shop, missing),
    ]
    found += _size(shop, counts_crews=not found)
    yield from found
    if len(shop.machines) <= limits.MAX_MACHINES:
        yield from _transport_gaps(shop)


def _problems(flaws: Iterable[Flaw], table: str, *subject: str | int) -> Iterator[Problem]:
    return (Problem(message, table, subject, column) for message, column in flaws)


def _repeats(table: str, column: str, keys: Iterable[Hashable], what: str) -> Iterator[Problem]:
    seen = set()
    for index, key in enumerate(keys):
        if key in seen:
            message = f"duplicate {what.format(key)}; it is listed above, so keep one of the rows"
            yield Problem(message, table, (index,), column)
        seen.add(key)


def _machines(shop: Shop, missing: Unknown) -> Iterator[Problem]:
    yield from _repeats("machines", "machine", (m.name for m in shop.machines), "machine '{}'")
    calendars = {shift.calendar for shift in shop.shifts}
    for index, machine in enumerate(shop.machines):
        yield from _problems(rule_checks.machine_flaws(machine), "machines", index)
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


def _tables(shop: Shop, missing: Unknown) -> Iterator[Problem]:
    targets = {name for machine in shop.machines for name in machine.names} | {ANY}
    for index, shift in enumerate(shop.shifts):
        if not shift.days or not (0 <= shift.start < DAY and 0 <= shift.end <= DAY):
            yield Problem("a shift needs days, and times within a day", "shifts", (index,))
        yield from _problems(rule_checks.shift_flaws(shift), "shifts", index)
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
    for index, change in enumerate(shop.changeovers):
        if change.machine not in targets:
            message = missing("machine", change.machine, targets)
            yield Problem(message, "changeovers", (index,), "machine")
        elif change.machine in shop.machine and shop.machine[change.machine].capacity != 1:
            message = f"{change.machine} does several operations at once, so it has no changeovers"
            yield Problem(message, "changeovers", (index,), "machine")
    for index, move in enumerate(shop.transport):
        for column, place in (("from", move.origin), ("to", move.destination)):
            if place not in targets and place != shop.station:
                message = missing("machine or station", place, targets | {shop.station})
                yield Problem(message, "transport", (index,), column)
    times = [row.time for row in shop.changeovers], [row.time for row in shop.transport]
    for table, column_times in zip(("changeovers", "transport"), times, strict=True):
        negative = (index for index, time in enumerate(column_times) if time < 0)
        yield from (Problem("a time cannot be negative", table, (i,), "time") for i in negative)
    changes = ((row.machine, row.before, row.after) for row in shop.changeovers)
    yield from _repeats("changeovers", "to", changes, "changeover from {0[1]} to {0[2]}")
    moves = ((row.origin, row.destination) for row in shop.transport)
    yield from _repeats("transport", "to", moves, "transport from {0[0]} to {0[1]}")
    yield from _repeats("resources", "resource", (r.name for r in shop.resources), "resource '{}'")
    for index, resource in enumerate(shop.resources):
        if resource.count < 1:
            yield Problem("the count must be at least 1", "resources", (index,), "count")
        flaws = rule_checks.resource_flaws(shop, resource, missing)
        yield from _problems(flaws, "resources", index)
    pins = ((pin.order, pin.step, pin.lot) for pin in shop.pins)
    yield from _repeats("pins", "step", pins, "pin of order {0[0]} step {0[1]}")
    if not 0 <= shop.vehicles <= limits.MAX_VEHICLES:
        message = f"vehicles must be from 0 to {limits.MAX_VEHICLES}"
        yield Problem(message, "settings", ("vehicles",), "value")
    if shop.vehicles and not shop.transport:
        message = "vehicles need a transport table that gives their driving times"
        yield Problem(message, "settings", ("vehicles",), "value")


def _part(shop: Shop, part: Part, missing: Unknown, sound: set[Crew]) -> Iterator[Problem]:
    """`sound` gathers the needs that have passed, since a catalogue repeats them."""
    found = list(_steps(shop, part, missing, sound))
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


def _steps(shop: Shop, part: Part, missing: Unknown, sound: set[Crew]) -> Iterator[Problem]:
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
            if shop.is_detailed:
                flaws = rule_checks.alternative_flaws(shop, alternative)
                yield from _problems(flaws, "routings", *where)
            if (alternative.needs or alternative.setup_needs) and alternative.crew not in sound:
                lacks = list(rule_checks.need_flaws(shop, alternative, missing))
                yield from _problems(lacks, "routings", *where)
                sound.update([] if lacks else [alternative.crew])
        if shop.is_detailed:
            yield from _problems(rule_checks.step_flaws(shop, step), "routings", *subject)


def _orders(shop: Shop, missing: Unknown) -> Iterator[Problem]:
    yield from _repeats("orders", "order", (order.name for order in shop.orders), "order '{}'")
    for index, order in enumerate(shop.orders):
        if order.part not in shop.part:
            yield Problem(missing("part", order.part, shop.part), "orders", (index,), "part")
        elif shop.is_detailed and order.quantity > 0:
            yield from _problems(rule_checks.order_flaws(shop, order, missing), "orders", index)
        for column, count in (("quantity", order.quantity), ("lot_size", order.lot_size)):
            if count is not None and not 0 < count <= limits.MAX_QUANTITY:
                message = f"{column} must be above 0, and at most {limits.MAX_QUANTITY:,}"
                message += _INSTEAD_OF_ZERO[column] * (count == 0)
                yield Problem(message, "orders", (index,), column)
        if not 0 <= order.weight <= limits.MAX_WEIGHT:
            message = f"weight must be from 0 to {limits.MAX_WEIGHT:,}"
            yield Problem(message, "orders", (index,), "weight")


def _size(shop: Shop, counts_crews: bool) -> Iterator[Problem]:
    if len(shop.machines) > limits.MAX_MACHINES:
        yield Problem(f"the limit is {limits.MAX_MACHINES:,} machines", "machines")
    families = {name for row in shop.changeovers for name in (row.before, row.after)}
    if len(families) > limits.MAX_CHANGEOVER_FAMILIES:
        yield Problem(f"the limit is {limits.MAX_CHANGEOVER_FAMILIES:,} families", "changeovers")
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
        ways = sum(len(shop.crews(a)) for a in choices) if counts_crews else len(choices)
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


def _transport_gaps(shop: Shop) -> Iterator[Problem]:
    if not shop.transport or any(row.origin == row.destination == ANY for row in shop.transport):
        return
    ordered = {order.part for order in shop.orders}
    legs = {leg for part in shop.parts if part.name in ordered for leg in _legs(shop, part)}
    if shop.vehicles and legs:
        drops = frozenset({shop.station}).union(*(drops for _, drops in legs))
        legs.add((drops, frozenset().union(*(pick_ups for pick_ups, _ in legs))))
    places = {*shop.machine, shop.station}
    gaps = {
        min(pair, pair[::-1])
        for origins, destinations in legs
        for pair in product(origins & places, destinations & places)
        if shop.transport_time(*pair) is None
    }
    for origin, destination in sorted(gaps)[:_HINTS]:
        message = f"no row gives the time between {origin} and {destination}; add one, or *,*"
        yield Problem(message, "transport")


def _legs(shop: Shop, part: Part) -> Iterator[tuple[frozenset[str], frozenset[str]]]:
    """The sets of places between which a lot of the part may have to move."""
    places = {step.name: frozenset(a.machine for a in step.alternatives) for step in part.steps}
    pairs: Iterable[tuple[str, str]] = pairwise(places)
    first = list(places)[:1]
    if part.has_free_order and len(places) <= limits.MAX_FREE_ORDER_STEPS:
        before = {name: set(steps) & places.keys() for name, steps in part.predecessors.items()}
        for middle, name in product(places, places):
            if middle in before[name]:
                before[name] |= before[middle]
        first = [name for name in places if not before[name]]
        pairs = (
            (one, other)
            for one, other in permutations(places, 2)
            if other not in before[one] and not any(one in before[x] for x in before[other])
        )
    yield from ((places[one], places[other]) for one, other in pairs)
    if shop.entry is not None:
        yield from ((frozenset({shop.entry}), places[name]) for name in first)
