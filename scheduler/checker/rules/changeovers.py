"""That a machine has had the working time to change over before each job."""

from collections.abc import Iterator

from scheduler.checker.case import Case, Turn, Violation
from scheduler.model import Alternative


def violations(case: Case) -> Iterator[Violation]:
    for turn in case.turns:
        before, (_, family, *_), p = turn
        way, (since, work) = case.schedule.way(p), needed(case, turn)
        if not (work and way) or (before and p.start < before.end):
            continue
        change = f" from {family} to {case.family(p)}" * (family not in (None, case.family(p)))
        if (tools := case.schedule.tool_changes.get(p.key)) and tools.put_in:
            change += f", which puts in {', '.join(tools.put_in)},"
        free = turn.state.free
        if way.able and way.setup_needs:
            since, work = free, left_to_setters(case, turn, way)
        if work and (ready := case.hours.of_changeover(way).finish(since, work)) > p.start:
            yield Violation(
                "changeover",
                f"machine {p.machine} starts {p.key} at {case.when(p.start)}, but its changeover "
                f"of {case.span(work)}{change} ends at {case.when(ready)}",
            )


def left_to_setters(case: Case, turn: Turn, way: Alternative) -> int:
    """What is left of a changeover when the machine comes free. The old plan may have begun it."""
    since, work = needed(case, turn)
    return max(0, work - case.hours.of_head_start(way).worked(since, turn.state.free))


def needed(case: Case, turn: Turn) -> tuple[int, int]:
    """From when the machine could change over for an operation, and the working time it takes."""
    (free, family, head_start, _), coming = turn.state, case.family(turn.placement)
    work = case.schedule.changeover_time(turn.placement, family)
    return head_start.since if head_start and head_start.target == coming else free, work
