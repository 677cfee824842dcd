"""That no assembly starts before its parts are done."""

from collections.abc import Iterator

from scheduler.checker.case import Case, Violation


def violations(case: Case) -> Iterator[Violation]:
    for p in case.planned:
        for part in case.shop.operations[p.key].parts:
            if p.start < (end := case.schedule.order_ends.get(part, p.start)):
                message = f"{p.key} starts at {case.when(p.start)}, before its part, order {part},"
                yield Violation("assembly", f"{message} is done at {case.when(end)}")
