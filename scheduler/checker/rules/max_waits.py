"""That no lot waits longer than its last step allows, unless that step has already begun."""

from collections.abc import Iterator

from scheduler.checker.case import Case, Violation


def violations(case: Case) -> Iterator[Violation]:
    for before, _, p, _ in case.legs:
        is_planned = before and before in case.lots[p.order, p.lot]
        way = case.schedule.way(before) if before and is_planned else None
        if before and way and way.max_wait is not None and p.start > before.end + way.max_wait:
            yield Violation(
                "max_wait",
                f"{p.key} starts {case.span(p.start - before.end)} after step {before.step} ends, "
                f"but may wait only {case.span(way.max_wait)}",
            )
