"""What is valid in a shop, but most likely a slip that has lost a constraint."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import product

from fmsim.reading.shops.cell_doubts import of_the_cell
from fmsim.reading.shops.implausible import implausible
from fmsim.reading.shops.material_doubts import of_materials
from fmsim.reading.values.dates import SERIALS, YYMMDD
from fmsim.reading.values.vocabulary import WEEKDAYS, plain
from scheduler.model import ANY, DAY, WHOLE_LOT, Crew, Problem, Shift, Shop
from scheduler.model.problems import unknown

# Looking for a near name is slow, and only the first few are shown.
_MOST_HINTS = 30


def doubts(shop: Shop) -> Iterator[tuple[Problem, bool]]:
    """Each with whether it is minor, as it tells only of a row that has no effect."""
    for kind in (implausible, of_the_cell, _odd_shifts, _near_twins, _lost_dates, of_materials):
        yield from ((problem, False) for problem in kind(shop))
    idle = (_unused_changeovers, _unused_equipment, _idle_moves, _past_downtime, _idle_weights)
    for kind in (*idle, _idle_details):
        yield from ((problem, True) for problem in kind(shop))


def _unused_changeovers(shop: Shop) -> Iterator[Problem]:
    parts = shop.parts if shop.changeovers else ()
    families = {p.family(a) for p in parts for s in p.steps for a in s.alternatives}
    known = families | {ANY} | {machine.family for machine in shop.machines}
    for index, row in enumerate(shop.changeovers):
        for column, family in (("from", row.before), ("to", row.after)):
            if family not in known:
                known.add(family)
                near = families if len(known) - len(families) <= _MOST_HINTS else ()
                message = f"this row never applies: {unknown('family', family, near)}"
                yield Problem(message, "changeovers", (index,), column)


def _unused_equipment(shop: Shop) -> Iterator[Problem]:
    calendars = {m.calendar for m in shop.machines} | {r.calendar for r in shop.resources}
    calendars.update(m.name for m in shop.machines if m.calendar)
    calendars.update(r.name for r in shop.resources if r.calendar)
    for index, shift in enumerate(shop.shifts):
        if shift.calendar not in calendars:
            calendars.add(shift.calendar)
            message = (
                f"no machine has the calendar '{shift.calendar}', nor anyone, so it has no effect"
            )
            yield Problem(message, "shifts", (index,), "calendar")
    needs = (
        {n for p in shop.parts for s in p.steps for a in s.alternatives for n in a.crew.names}
        if shop.resources
        else set()
    )
    needed = {name for need in needs for one in shop.staff.choices(need) for name in shop.able[one]}
    for index, resource in enumerate(shop.resources):
        if resource.name not in needed:
            message = f"no step needs '{resource.name}', so it has no effect"
            yield Problem(message, "resources", (index,), "resource")


def _idle_details(shop: Shop) -> Iterator[Problem]:
    families = (
        {p.family(a) for p in shop.parts for s in p.steps for a in s.alternatives}
        if any(m.family for m in shop.machines)
        else set()
    )
    families.update(row.before for row in shop.changeovers)
    for index, machine in enumerate(shop.machines):
        if machine.family and not shop.changeovers:
            message = "says what a machine is set up for, so without changeovers it has no effect"
            yield Problem(message, "machines", (index,), "family")
            break
        if machine.family and machine.family not in families:
            message = f"it is set up for an {unknown('family', machine.family, families)}"
            yield Problem(message, "machines", (index,), "family")
    for index, pin in enumerate(shop.pins):
        if pin.start is not None and pin.start < shop.clock.start:
            message = "is before the plan's start, so no plan can meet it"
            yield Problem(message, "pins", (index,), "start")
    for part in shop.parts if "transfers" in shop.rules else ():
        for step, a in ((s, a) for s in part.steps for a in s.alternatives if a.transfer):
            if a.machine in shop.ovens or a.pieces_per_cycle == WHOLE_LOT:
                message = "has no effect, since all pieces of this step are done at once"
                yield Problem(message, "routings", (part.name, step.name, a.machine), "transfer")


def _idle_moves(shop: Shop) -> Iterator[Problem]:
    for index, move in enumerate(shop.transport):
        if move.origin == move.destination and move.origin in shop.machine and move.time:
            message = "this row never applies: a lot that stays at its machine needs no transport"
            yield Problem(message, "transport", (index,), "to")
    if all(row.machine == ANY for row in shop.changeovers):
        return
    made = {(a.machine, p.family(a)) for p in shop.parts for s in p.steps for a in s.alternatives}
    families = {family for _, family in made}
    made |= {(machine.name, machine.family) for machine in shop.machines if machine.family}
    made = {(name, family) for machine, family in made for name in shop.machine[machine].names}
    for index, row in enumerate(shop.changeovers):
        for column, family in (("from", row.before), ("to", row.after)):
            if family in families and (row.machine, family) not in made:
                made.add((row.machine, family))
                message = f"this row never applies: no step of {family} runs on {row.machine}"
                yield Problem(message, "changeovers", (index,), column)


def _past_downtime(shop: Shop) -> Iterator[Problem]:
    """A list of the year's holidays is bound to have some past ones, and then some to come."""
    past = [n for n, down in enumerate(shop.downtime) if down.end <= shop.clock.start]
    if past and (len(past) == len(shop.downtime) or shop.downtime[past[-1]].machine != ANY):
        more = f", as do {len(past) - 1:,} more" * (len(past) > 1)
        message = f"this row has no effect: it ends before the plan's start{more}"
        yield Problem(message, "downtime", (past[-1],), "end")


def _idle_weights(shop: Shop) -> Iterator[Problem]:
    weighted = [n for n, order in enumerate(shop.orders) if order.weight != shop.orders[0].weight]
    if weighted and all(order.due is None for order in shop.orders):
        message = "a weight or a priority prices lateness, so without due dates it has no effect"
        yield Problem(message, "orders", (weighted[0],), "weight")


def _odd_shifts(shop: Shop) -> Iterator[Problem]:
    def span(shift: Shift) -> range:
        return range(shift.start, shift.end + DAY * (shift.end <= shift.start))

    calendars: dict[str, list[Shift]] = defaultdict(list)
    for shift in shop.shifts:
        calendars[shift.calendar].append(shift)
    for index, shift in enumerate(shop.shifts):
        others = [other for other in calendars[shift.calendar][:200] if other is not shift]
        days, own = ", ".join(WEEKDAYS["en"][day][:3].title() for day in shift.days), span(shift)
        if shift.start == shift.end == 0 and any(len(span(other)) < DAY for other in others):
            message = (
                f"00:00 to 00:00 works all 24 hours of {days}; for a day off leave the row out, "
                "and for a whole day write 24:00"
            )
            yield Problem(message, "shifts", (index,), "end")
        always = (o for o in others if o.first_day is None and o.last_day is None)
        around = (o for o in always if span(o).start <= own.start and own.stop <= span(o).stop)
        if set(shift.days) <= {day for other in around if other != shift for day in other.days}:
            message = (
                f"this shift on {days} lies inside another, so it has no effect; shifts add up, "
                "so for a shorter day take that day out of the other row"
            )
            yield Problem(message, "shifts", (index,), "days")


def _near_twins(shop: Shop) -> Iterator[Problem]:
    """Names that differ only in case or spacing, and that no other table would show up."""
    first: dict[tuple[str, str], str] = {}
    seen: set[tuple[str, str]] = set()

    def twins(names: set[tuple[str, str]], table: str, *row: str | int) -> Iterator[Problem]:
        for column, name in sorted(names - seen):
            seen.add((column, name))
            twin = first.setdefault((column, plain(name)), name)
            if twin != name and re.findall(r"\d+", twin) == re.findall(r"\d+", name):
                message = f"'{name}' and '{twin}' count as two different names"
                yield Problem(message, table, row, column)

    for part in shop.parts:
        for step in part.steps:
            for a in step.alternatives:
                names = {("part", part.name), ("machine", a.machine), ("family", a.family)}
                names.update(("tools", tool) for tool in a.tools)
                if not names <= seen:
                    yield from twins(names, "routings", part.name, step.name, a.machine)
    for index, machine in enumerate(shop.machines):
        yield from twins({("tools", tool) for tool in machine.tools or ()}, "machines", index)


def _lost_dates(shop: Shop) -> Iterator[Problem]:
    dues = [int(shop.clock.number(order.due)) for order in shop.orders if order.due is not None]
    if dues and not shop.clock.dated and all(due in SERIALS for due in dues):
        message = "these look like a spreadsheet's numbers for dates; if so, format them as dates"
        yield Problem(message, "orders", (), "due")
    elif dues and not shop.clock.dated and all(YYMMDD.fullmatch(str(due)) for due in dues):
        message = (
            f"{dues[0]} is read as a number; for dates, give the unit yymmdd in the table columns"
        )
        yield Problem(message, "orders", (), "due")


def advice(shop: Shop) -> Iterator[str]:
    """A step that outlasts a shift waits for its own people, though the next shift could go on."""
    if shop.handover is not None or shop.hands_over or not shop.part_time or not shop.shifts:
        return
    spans = {(s.calendar, s.start, s.end) for s in shop.shifts}
    follow = {
        (a, b)
        for a, _, end in spans
        for b, start, stop in spans
        if a != b and (end - start) % DAY < ((stop - start) % DAY or DAY)
    }
    needs = dict.fromkeys(
        n for row in shop.routing_rows if row.handover is None for n in row.crew.names
    )
    for need in needs:
        able = [shop.resource[name] for name in shop.staff.able_for(Crew((need,))).needs[0]]
        for first, then in product(able, able):
            if (first.calendar, then.calendar) in follow:
                yield (
                    f"{then.name} comes as {first.name} goes home, and both can do '{need}', yet a "
                    "job waits for whoever began it; add the setting handover with yes if they "
                    "relieve each other, or with no if they do not"
                )
                return
