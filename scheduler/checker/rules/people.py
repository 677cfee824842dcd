"""That each operation's people meet its needs. Their hours are checked with its length."""

from collections.abc import Iterator

from scheduler.checker.case import Case, Violation
from scheduler.checker.rules.changeovers import left_to_setters
from scheduler.model import OperationKey
from scheduler.model.staff import written


def violations(case: Case) -> Iterator[Violation]:
    for p in case.planned:
        way, given = case.schedule.way(p), case.schedule.crews.get(p.key)
        if way and given is not None and way.crew != given:
            step = case.shop.part[case.shop.order[p.order].part].step[p.step]
            rows = (row for row in step.alternatives if row.machine == p.machine)
            needs = " or ".join(
                written(row.needs + row.setup_needs, row.shares) or "nobody" for row in rows
            )
            message = f"{p.key} is done by {', '.join(given.names) or 'nobody'}"
            yield Violation("crew", f"{message}, but on {p.machine} it needs {needs}")


def setters_from(case: Case) -> dict[OperationKey, int]:
    """When the setters of each operation must come at the latest, to change its machine over."""
    latest = {}
    for turn in case.turns if case.shop.changeovers else ():
        before, state, p = turn
        way = case.schedule.way(p)
        if way and way.setup_needs and not (before and p.start < before.end):
            hours = case.hours.of_changeover(way)
            if left := left_to_setters(case, turn, way):
                latest[p.key] = max(state.free, hours.latest_start(p.start, left))
    return latest
