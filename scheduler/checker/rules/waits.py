"""That no lot goes on before its wait is over."""

from collections.abc import Iterator

from scheduler.checker.case import Case, Violation


def violations(case: Case) -> Iterator[Violation]:
    for leg in case.legs:
        before, state, p, _ = leg
        # With batches, each has its own wait, and the rule of transfers sees to those.
        if before and leg.is_in_order and not state.batches and p.start < case.rested(before):
            message = f"{p.key} starts at {case.when(p.start)}, but its lot must wait after step"
            yield Violation(
                "wait", f"{message} {before.step} until {case.when(case.rested(before))}"
            )
