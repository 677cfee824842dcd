"""That no lot starts before its launch."""

from collections.abc import Iterator

from scheduler.checker.case import Case, Violation


def violations(case: Case) -> Iterator[Violation]:
    for lot, launch in case.schedule.sequences.launches.items():
        for p in case.lots.get(lot, [])[:1]:
            if p.start < launch:
                message = f"{p.key} starts at {case.when(p.start)}, before its launch at"
                yield Violation("release", f"{message} {case.when(launch)}")
