"""Each operation by itself: that it is there, on a machine and with a crew that fit, and when."""

from collections import Counter
from collections.abc import Iterator

from scheduler.checker.case import Case, Violation
from scheduler.hours import NEVER_AGAIN
from scheduler.model import Alternative, Placement


def completeness(case: Case) -> Iterator[Violation]:
    counts = Counter(placement.key for placement in case.schedule.operations)
    for key in case.shop.operations:
        if key not in counts:
            yield Violation("missing", f"{key} is not in the schedule")
    for key, placement in case.schedule.placement.items():
        if counts[key] > 1:
            yield Violation("duplicate", f"{key} is in the schedule {counts[key]} times")
        if key in case.progress.started:
            continue
        if key not in case.shop.operations:
            yield Violation("unknown", f"the shop has no {key}")
        else:
            yield from _unfit(case, placement)
    for fact in case.progress.operations:
        if case.schedule.placement.get(fact.key, fact) != fact:
            message = f"{fact.key} began on {fact.machine} at {case.when(fact.start)}"
            yield Violation("frozen", f"{message}, and cannot move")


def seam(case: Case) -> Iterator[Violation]:
    """What the floor reported may be in any order. What a replan planned or assumed may not."""
    past, when = case.progress, case.when
    # An assumption that only ends a booked operation leaves its start a report.
    booked = {row.key for row in past.reports}
    unrecorded = "reported" if past.basis else "assumed"
    for fact in (fact for fact in past.operations if fact.key in case.shop.operations):
        is_assumed = past.basis.get(fact.key, unrecorded) == "assumed" and fact.key not in booked
        for step in case.shop.operations[fact.key].part.predecessors[fact.step]:
            first = case.schedule.placement.get(fact.key._replace(step=step))
            if first and first.key not in past.started:
                message = f"{fact.key} counts as begun at {when(fact.start)}, but step {step}"
                yield Violation("precedence", f"{message} is planned for {when(first.start)}")
            elif (
                first
                and is_assumed
                and fact.start < first.end
                and not case.schedule.hands_on(first)
            ):
                message = f"{fact.key} is assumed to have begun at {when(fact.start)}, before"
                yield Violation("precedence", f"{message} step {step} ends at {when(first.end)}")


def _unfit(case: Case, p: Placement) -> Iterator[Violation]:
    shop, operation, way = case.shop, case.shop.operations[p.key], case.schedule.way(p)
    rows = [
        a
        for a in shop.part[operation.part.name].step[p.step].alternatives
        if a.machine == p.machine
    ]
    able, pin = ", ".join(operation.step.machines), shop.pin(p.key)
    if way is None and rows and shop.ovens.get(p.machine, operation.pieces) < operation.pieces:
        message = f"{p.key} has {operation.pieces:,} pieces, but {p.machine} holds"
        yield Violation("machine", f"{message} {shop.ovens[p.machine]:,}")
    elif way is None and rows and pin:
        yield Violation(
            "pinned_machine", f"{p.key} is on machine {p.machine}, but is pinned to {able}"
        )
    elif way is None:
        yield Violation("machine", f"{p.key} is on machine {p.machine}, but only {able} can do it")


def times(case: Case) -> Iterator[Violation]:
    for load in (load for loads in case.loads.values() for load in loads):
        ways = [(p, way) for p in load if (way := case.schedule.way(p))]
        work = max((case.work(p, way) for p, way in ways), default=0)
        for p in load:
            yield from _limits(case, p)
        # Work that is handed over is as long as its mannings make it.
        for p, way in (pair for pair in ways if not pair[1].handover):
            yield from _length(case, p, way, work)


def _limits(case: Case, p: Placement) -> Iterator[Violation]:
    when, past = case.when, case.progress
    for rule, earliest, what in (
        ("release", case.shop.release(case.shop.order[p.order]), "its release"),
        ("frozen", past.pinned.get(p.key, past.at), "the replan allows"),
    ):
        if p.start < earliest:
            yield Violation(
                rule, f"{p.key} starts at {when(p.start)}, before {what} at {when(earliest)}"
            )
            break


def _length(case: Case, p: Placement, way: Alternative, work: int) -> Iterator[Violation]:
    when, setup = case.when, case.setup(p, way)
    if (opens := case.hours.of_start(way, setup).next_open(p.start)) > p.start:
        people = way.needs + way.setup_needs if setup else way.needs
        away = (n for n in people if case.hours.joint(p.machine, (n,)).next_open(p.start) > p.start)
        is_closed = case.hours[p.machine].next_open(p.start) > p.start
        who = f"machine {p.machine}" if is_closed else next(away)
        until = f" until {when(opens)}" * (opens < NEVER_AGAIN)
        yield Violation(
            "calendar", f"{p.key} starts at {when(p.start)}, but {who} is not working{until}"
        )
    elif p.end != (end := case.hours.after(way, p.start, setup, work)):
        yield Violation(
            "calendar" if p.end == p.start + work else "duration",
            f"{p.key} takes {case.span(work)} of working time on machine {p.machine}, so "
            f"from {when(p.start)} it ends at {when(end)}, not {when(p.end)}",
        )
