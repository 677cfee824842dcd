"""That each job's tools fit its machine's magazine. The changeovers see to their time."""

from collections.abc import Iterator

from scheduler.checker.case import Case, Violation


def violations(case: Case) -> Iterator[Violation]:
    for key, change in case.schedule.tool_changes.items():
        machine = case.schedule.placement[key].machine
        if len(change.holds) > case.shop.magazines[machine]:
            message = f"{key} needs more tools than the {case.shop.magazines[machine]} places"
            yield Violation("magazine", f"{message} of machine {machine}")
