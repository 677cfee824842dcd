"""That no more units of a resource are held at once than there are. A load holds its crew once."""

from collections import defaultdict
from collections.abc import Iterator

from scheduler.checker.case import Case, Use, Violation
from scheduler.checker.rules.handover import holdings
from scheduler.checker.rules.people import setters_from


def violations(case: Case) -> Iterator[Violation]:
    uses: dict[str, list[Use]] = defaultdict(list)
    early = setters_from(case)
    for p, *_ in (load for loads in case.loads.values() for load in loads):
        if (way := case.schedule.way(p)) is None:
            continue
        if way.handover:
            for name, start, end, units in holdings(case, p, way):
                uses[name].append((start, end, str(p.key), units))
            continue
        for name, units, sets_up, runs in case.shop.demands(way.crew):
            setup, start, end = (
                case.setup(p, way),
                early.get(p.key, p.start) if sets_up else p.start,
                p.end,
            )
            if not runs:
                end = case.hours.after(way, p.start, setup, setup) if setup else p.start
            if runs or start < end:
                uses[name].append((start, end, str(p.key), units))
    for name, own in uses.items():
        yield from case.overuse(name, own)
