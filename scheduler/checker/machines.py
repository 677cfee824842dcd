"""What each machine holds at once, and its changeovers."""

import heapq
from collections.abc import Iterator

from scheduler.checker.case import Case, Violation
from scheduler.model import Alternative, Placement


def violations(case: Case) -> Iterator[Violation]:
    last_fact = {fact.machine: fact for fact in case.progress.stretches}
    for name, loads in case.loads.items():
        capacity = case.shop.machine[name].capacity
        if capacity == 1:
            yield from _in_turn(case, name, [load[0] for load in loads], last_fact.get(name))
            yield from _next_work(case, name, loads)
        elif capacity:
            yield from _side_by_side(case, name, capacity, [load[0] for load in loads])
        for load in (load for load in loads if len(load) > 1):
            yield from _load(case, name, load)


def _in_turn(
    case: Case, machine: str, placements: list[Placement], before: Placement | None
) -> Iterator[Violation]:
    free, family, head_start = case.progress.state_of(case.shop, machine)
    for p in placements:
        way, coming, when = case.schedule.way(p), case.family(p), case.when
        work = case.shop.changeover_time(machine, family, coming) if coming else 0
        since = head_start.since if head_start and head_start.target == coming else free
        if before and p.start < before.end:
            together = "; lots that share a load start and end together" * (
                machine in case.shop.ovens
            )
            yield Violation(
                "overlap",
                f"machine {machine} starts {p.key} at {when(p.start)}, but is busy with "
                f"{before.key} until {when(before.end)}{together}",
            )
        elif work and way and (ready := _changed_over(case, p, way, since, free, work)) > p.start:
            yield Violation(
                "changeover",
                f"machine {machine} starts {p.key} at {when(p.start)}, but its changeover "
                f"of {case.span(work)} from {family} to {coming} ends at {when(ready)}",
            )
        if before is None or p.end >= before.end:
            before, free, family, head_start = p, p.end, coming, None


def _next_work(case: Case, machine: str, loads: list[list[Placement]]) -> Iterator[Violation]:
    """Only other work that is pinned as next may come before work that is."""
    other = None
    for load in loads if case.shop.pins else ():
        pinned = [p for p in load if (pin := case.shop.pin(p.key)) and pin.is_next]
        if pinned and other and other.start < pinned[0].start:
            message = f"{pinned[0].key} is pinned as the next work of machine {machine}"
            yield Violation("pin", f"{message}, but {other.key} comes before it")
        other = other or (None if pinned else load[0])


def _changed_over(
    case: Case, p: Placement, way: Alternative, since: int, free: int, work: int
) -> int:
    hours = case.hours.of_changeover(way)
    if way.setup_needs and (left := work - hours.worked(since, free)) > 0:
        case.setters_from[p.key] = max(free, hours.latest_start(p.start, left))
    return hours.finish(since, work)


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


def _load(case: Case, oven: str, load: list[Placement]) -> Iterator[Violation]:
    what = f"the load of {oven} at {case.when(load[0].start)}"
    pieces = round(sum(case.schedule.work[p.key].pieces for p in load), 6)
    if pieces > case.shop.ovens[oven]:
        yield Violation(
            "load", f"{what} has {pieces:,} pieces, but it holds {case.shop.ovens[oven]:,}"
        )
    if len(families := {family for p in load if (family := case.family(p))}) > 1:
        yield Violation("load", f"{what} mixes the families {' and '.join(sorted(families))}")
    if len({case.shop.demands(case.schedule.crew(p)) for p in load}) > 1:
        yield Violation("load", f"{what} has lots that need different resources")
