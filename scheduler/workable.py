"""Steps that no machine and crew could ever do, however long the plan were."""

from collections.abc import Iterator
from functools import cache, partial
from itertools import islice

from scheduler.hours import NEVER_AGAIN, Timetable
from scheduler.model import DAY, Alternative, Crew, Operation, Problem, Progress, Shop

_MOST_NAMED, _SPELLS_TRIED = 30, 200


def unworkable(shop: Shop, progress: Progress | None = None) -> Iterator[Problem]:
    """The steps that no machine and crew have the working hours for."""
    may_clash = shop.rules & {"people", "unbroken"} or any(s.last_day for s in shop.shifts)
    if not (shop.shifts and may_clash):
        return
    past, hours = progress or Progress(shop.clock.start), Timetable(shop)
    blamed: set[tuple[str, str]] = set()
    is_workable = cache(partial(can_be_done, hours, past.at))
    for key, operation in past.work(shop).items():
        subject, ways = (operation.part.name, key.step), operation.step.alternatives
        if key in past.started or subject in blamed or len(blamed) >= _MOST_NAMED:
            continue
        if not any(is_workable(way, operation.work(way)) for way in ways):
            blamed.add(subject)
            message, column = _why(hours, operation, past.at)
            yield Problem(message, "routings", (*subject, ways[0].machine), column)


def can_be_done(hours: Timetable, since: int, way: Alternative, work: int) -> bool:
    """Whether a way has the working hours for so much work. An open one may take any crew."""

    def ends(own: Alternative) -> bool:
        start = hours.of_start(own, own.setup).next_open(since)
        if own.unbroken:
            start = hours.unbroken_start(own, start, own.setup, work)
        return hours.after(own, start, own.setup, work) < NEVER_AGAIN

    if way.able and not way.handover:
        return any(ends(way.by(crew)) for crew in _crews(hours, way, since))
    return ends(way)


def _crews(hours: Timetable, way: Alternative, since: int) -> Iterator[Crew]:
    """For an open way, its own crew and then one from each start of somebody's working spell."""
    assert way.able is not None
    yield way.crew
    shop, names = hours.shop, {name for side in way.able for names in side for name in names}
    own = {name: hours.joint(way.machine, (name,)) for name in names}
    spells = (islice(each.spells(since), _SPELLS_TRIED) for each in own.values())
    for start in sorted({start for listed in spells for start, _ in listed}):
        room = {n: shop.resource[n].count for n in names if own[n].next_open(start) == start}
        # The longer someone stays, the likelier that unbroken work fits.
        stay = {name: -own[name].closes(start, start + 7 * DAY) for name in room}
        if crew := shop.staff.crew_from(way.able, way.shares, room, stay.get):
            yield crew


def _why(hours: Timetable, operation: Operation, since: int) -> tuple[str, str]:
    ways = operation.step.alternatives
    opens = [way for way in ways if hours.of_start(way, way.setup).next_open(since) < NEVER_AGAIN]
    way = (opens or ways)[0]
    who = " and ".join([way.machine, *(n for n in way.crew.names if n in hours.shop.part_time)])
    if not opens and who != way.machine:
        message = f"{operation.key} can never be done: {who} never work at the same time"
        return message, "needs" if way.needs else "setup_needs"
    takes = f"{operation.key} takes {hours.shop.clock.span(operation.work(way))}"
    if opens and way.unbroken:
        advice = "give the order a smaller lot_size, or add a longer shift"
        return f"{takes} unbroken, but no working spell of {who} is that long; {advice}", "unbroken"
    return f"{takes}, but the shifts of {who} end before that; add shifts", "machine"
