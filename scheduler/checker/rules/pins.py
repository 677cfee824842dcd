"""That pinned work starts when, and in the turn that, its pin says."""

from collections.abc import Iterator

from scheduler.checker.case import Case, Violation
from scheduler.model import Placement


def violations(case: Case) -> Iterator[Violation]:
    when = case.when
    for p, pin in ((p, pin) for p in case.planned if (pin := case.shop.pin(p.key))):
        if pin.not_before is not None and p.start < pin.not_before:
            message = f"{p.key} starts at {when(p.start)}, before its pin allows"
            yield Violation("pin", f"{message} at {when(pin.not_before)}")
        if pin.start is not None and pin.start != p.start:
            message = f"{p.key} is pinned to start at {when(pin.start)}, but starts at"
            yield Violation("pin", f"{message} {when(p.start)}")
    for name, loads in case.loads.items():
        if case.shop.machine[name].capacity == 1:
            yield from _next_work(case, name, loads)


def _next_work(case: Case, machine: str, loads: list[list[Placement]]) -> Iterator[Violation]:
    """Only other work that is pinned as next may come before work that is."""
    other = None
    for load in loads:
        pinned = [p for p in load if (pin := case.shop.pin(p.key)) and pin.is_next]
        if pinned and other and other.start < pinned[0].start:
            message = f"{pinned[0].key} is pinned as the next work of machine {machine}"
            yield Violation("pin", f"{message}, but {other.key} comes before it")
        other = other or (None if pinned else load[0])
