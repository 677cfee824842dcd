"""That an operation which may not pause does not."""

from collections.abc import Iterator

from scheduler.checker.case import Case, Violation


def violations(case: Case) -> Iterator[Violation]:
    for load in (load for loads in case.loads.values() for load in loads):
        ways = [(p, way) for p in load if (way := case.schedule.way(p))]
        work = max((case.work(p, way) for p, way in ways), default=0)
        for p, way in ways:
            if not way.unbroken or p.end <= p.start + work:
                continue
            # An operation of the wrong length has been named for that.
            if p.end != case.hours.after(way, p.start, case.setup(p, way), work):
                continue
            message = (
                f"{p.key} must run unbroken, but its {case.span(work)} from {case.when(p.start)}"
            )
            yield Violation("unbroken", f"{message} reach past the end of the working spell")
