"""Steps that no machine and crew could ever do, however long the plan were."""

from collections.abc import Iterator

from scheduler.hours import NEVER_AGAIN, Timetable
from scheduler.model import Alternative, Operation, Problem, Progress, Shop

_MOST_NAMED = 30


def unworkable(shop: Shop, progress: Progress | None = None) -> Iterator[Problem]:
    """The steps that no machine and crew have the working hours for."""
    may_clash = shop.rules & {"people", "unbroken"} or any(s.last_day for s in shop.shifts)
    if not (shop.shifts and may_clash):
        return
    past, hours = progress or Progress(shop.clock.start), Timetable(shop)
    known: dict[tuple[Alternative, int], bool] = {}
    blamed: set[tuple[str, str]] = set()

    def is_workable(operation: Operation, way: Alternative) -> bool:
        work = operation.work(way)
        if (way, work) not in known:
            start = hours.of_start(way, way.setup).next_open(past.at)
            if way.unbroken:
                start = hours.unbroken_start(way, start, way.setup, work)
            known[way, work] = hours.after(way, start, way.setup, work) < NEVER_AGAIN
        return known[way, work]

    for key, operation in past.work(shop).items():
        subject, ways = (operation.part.name, key.step), operation.step.alternatives
        if key in past.started or subject in blamed or len(blamed) >= _MOST_NAMED:
            continue
        if not any(is_workable(operation, way) for way in ways):
            blamed.add(subject)
            message, column = _why(hours, operation, past.at)
            yield Problem(message, "routings", (*subject, ways[0].machine), column)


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
