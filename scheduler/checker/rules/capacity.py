"""That no machine has more operations at once than it has places."""

import heapq
from collections.abc import Iterator

from scheduler.checker.case import Case, Violation
from scheduler.model import (
    Placement,
)


def violations(case: Case) -> Iterator[Violation]:
    for name, loads in case.loads.items():
        if (capacity := case.shop.machine[name].capacity) and capacity > 1:
            yield from _side_by_side(case, name, capacity, [load[0] for load in loads])


def _side_by_side(
    case: Case, machine: str, capacity: int, placements: list[Placement]
) -> Iterator[Violation]:
    ends = sorted(fact.end for fact in case.progress.stretches if fact.machine == machine)
    for p in placements:
        while ends and ends[0] <= p.start:
            heapq.heappop(ends)
        if len(ends) >= capacity:
            message = f"machine {machine} starts {p.key} at {case.when(p.start)}, but is already"
            yield Violation("capacity", f"{message} doing the {capacity} that it can at once")
        heapq.heappush(ends, p.end)
