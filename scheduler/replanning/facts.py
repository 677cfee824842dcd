"""What has happened by an instant: the plan as written, or an exact report such as a run's."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import pairwise
from types import MappingProxyType
from typing import NamedTuple

from scheduler.hours import Timetable, WorkingHours
from scheduler.model import (
    UNITS,
    Crew,
    LotKey,
    Manning,
    OperationKey,
    Placement,
    Problem,
    Progress,
    Schedule,
    Shop,
    ShopError,
    Stint,
    Trip,
)
from scheduler.replanning.past import Past, by_start
from scheduler.replanning.relieving import handed_over_way

# An operation that is past its time and still running is given this share of its time again.
_OVERRUN = 0.1


class Reported(NamedTuple):
    """An operation that has started. `end` is None while it runs, unless its end is foreseen."""

    order: str
    lot: int
    step: str
    machine: str
    start: int
    end: int | None

    @property
    def key(self) -> OperationKey:
        return OperationKey(self.order, self.lot, self.step)


class Report(NamedTuple):
    """The truth about the floor. Without `trips`, planned trips count where they fit it."""

    operations: tuple[Reported, ...]
    trips: tuple[Trip, ...] | None = None
    not_started: frozenset[OperationKey] = frozenset()  # whatever an earlier replan assumed
    crews: Mapping[OperationKey, Crew] = MappingProxyType({})  # where not the plan's
    # As in `Past`.
    mannings: Mapping[OperationKey, tuple[Manning, ...]] = MappingProxyType({})
    work_left: Mapping[OperationKey, int] = MappingProxyType({})


def overrun(shop: Shop, work: int) -> int:
    """The work still to expect of an operation that should have ended, in whole units."""
    unit = UNITS[shop.clock.unit]
    return min(work, -(-round(work * _OVERRUN) // unit) * unit)


def as_written(plan: Schedule, shop: Shop, at: int) -> Past:
    """Running work keeps its start, and pauses for whatever `shop` has newly closed."""
    started = _earlier_facts(plan)
    facts = [
        p
        for p in map(partial(_as_begun, plan), plan.operations)
        if p.start < at or p.key in started
    ]
    mannings = {p.key: own for p in facts if (own := plan.mannings(p))}
    left = {p.key: _work_left(plan, shop, p, at) for p in facts if p.key in mannings and p.end > at}
    facts = [_going_on(plan, shop, p, at, left.get(p.key)) if p.end > at else p for p in facts]
    past, since = _carried_on(plan, shop, at, facts), plan.progress.at if plan.progress else at
    past = replace(past, mannings=mannings, work_left=left)
    assumed = (f.key for f in facts if f.key not in started or since < f.end <= at)
    return replace(past, basis={**past.basis, **dict.fromkeys(assumed, "assumed")})


def _as_begun(plan: Schedule, p: Placement) -> Placement:
    """The rest of work that stayed in its machine is no fresh start."""
    rest = plan.progress.rests.get(p.key) if plan.progress else None
    if not (rest and rest.is_running and plan.progress):
        return p
    return p._replace(start=max(s.start for s in plan.progress.stints if s.key == p.key))


def _work_left(plan: Schedule, shop: Shop, p: Placement, at: int) -> int:
    """By its mannings, with whatever of them the new downtime has cost."""
    hours, left = Timetable(shop), 0
    for start, end, crew in (m for m in plan.mannings(p) if m.start >= p.start):
        is_known = p.machine in shop.machine and plan.shop.downtime != shop.downtime
        done = max(0, min(at, end) - start)
        left += (
            end
            - start
            - (hours.joint(p.machine, crew.needs).worked(start, start + done) if is_known else done)
        )
    return left


def _going_on(plan: Schedule, shop: Shop, p: Placement, at: int, left: int | None) -> Placement:
    if left is None or p.machine not in shop.machine:
        return _under_new_hours(plan, shop, p, at)
    if handed_over_way(shop, p):
        return p
    # It is not planned any more, or has to keep its crew from now on.
    return p._replace(end=_hours(plan, shop, p.key, p.machine).finish(at, left))


def _carried_on(plan: Schedule, shop: Shop, at: int, facts: list[Placement]) -> Past:
    """The facts, with what the plan knew of stints, rests and scrap."""
    earlier = plan.progress or Progress(at)
    pieces = dict(earlier.pieces)
    whole = replace(earlier, rests={}).work(plan.shop) if earlier.scrap else {}
    for key in (fact.key for fact in facts if fact[:2] in earlier.scrap):
        if key not in earlier.started and key in plan.shop.operations:
            pieces[key] = whole[key].pieces
    past = Past(
        tuple(facts),
        scrap=earlier.scrap,
        basis=earlier.basis,
        reports=earlier.reports,
        journal=earlier.journal,
        pieces=pieces,
        counted_left=earlier.counted_left,
    )
    if not (earlier.stints or earlier.rests):
        return past
    known, stints = {fact.key: fact for fact in facts}, []
    for key, listed in stints_by_operation(earlier).items():
        listed = [
            Stint(*_under_new_hours(plan, shop, s.placement, at), s.is_rework) if s.end > at else s
            for s in listed
        ]
        if key in known:
            listed = stints_of(known[key], listed)
            known[key] = known[key]._replace(start=min(stint.start for stint in listed))
        stints += listed
    return replace(
        past,
        operations=by_start(known.values()),
        stints=tuple(sorted(stints, key=lambda stint: (stint.start, stint.end))),
        rests={key: rest for key, rest in earlier.rests.items() if key not in known},
    )


def stints_by_operation(progress: Progress) -> dict[OperationKey, list[Stint]]:
    stints: dict[OperationKey, list[Stint]] = {}
    for stint in progress.stints:
        stints.setdefault(stint.key, []).append(stint)
    return stints


def stints_of(fact: Placement, earlier: list[Stint]) -> list[Stint]:
    """An operation's stints, now that it has been taken up again or has another end."""
    own = [stint for stint in earlier if not stint.is_rework]
    if not own:
        return earlier
    last = max(own, key=lambda stint: stint.end)
    if fact.start > own[0].start and fact.start != last.start:
        return [*earlier, Stint(*fact)]
    return [Stint(*fact)._replace(start=s.start) if s is last else s for s in earlier]


def planned_crew(plan: Schedule, key: OperationKey, machine: str) -> Crew:
    """Who the plan has for an operation, if it has it on this machine."""
    was = plan.placement.get(key)
    return plan.crew(was) if was and was.machine == machine else Crew()


def _hours(plan: Schedule, shop: Shop, key: OperationKey, machine: str) -> WorkingHours:
    crew = planned_crew(plan, key, machine)
    way = handed_over_way(shop, Placement(*key, machine, 0, 0), crew)
    return Timetable(shop).of_run(way) if way else Timetable(shop).joint(machine, crew.needs)


def _under_new_hours(plan: Schedule, shop: Shop, running: Placement, at: int) -> Placement:
    if running.machine not in shop.machine or running.machine not in plan.shop.machine:
        return running
    before, now = (_hours(plan, one, running.key, running.machine) for one in (plan.shop, shop))
    lost = max(0, before.worked(running.start, at) - now.worked(running.start, at))
    left = before.worked(at, running.end) + lost
    return running._replace(end=now.finish(at, left)) if left else running


def as_reported(plan: Schedule, shop: Shop, at: int, report: Report) -> Past:
    """The report, and those facts of an earlier replan that it does not correct."""
    problems = list(_unknown(plan, shop, report))
    if problems:
        raise ShopError(problems)
    facts = {row.key: _with_end(plan, shop, at, row) for row in report.operations}
    reported = list(facts.values())
    earlier = plan.progress or Progress(at)
    retracted: set[LotKey] = set()
    for fact in (fact for fact in earlier.operations if fact.key not in facts):
        if fact.key in report.not_started or fact[:2] in retracted:
            retracted.add(fact[:2])
        elif fact.end <= earlier.at:
            facts[fact.key] = fact
        else:
            later = [p.start for p in reported if _share(plan, fact, p) and p.start > fact.start]
            if report.trips is not None:
                # A floor that knows its trips knows its ends, and may have taken over an overlap.
                later = [start for start in later if start >= earlier.at]
            facts[fact.key] = still_running(plan, shop, at, fact, min(later, default=None))
    ordered = sorted(facts.values(), key=lambda fact: (fact.start, fact.end))
    keys = {row.key for row in report.operations}
    if report.trips is None and (problems := list(_contradictions(plan, shop, ordered, keys))):
        raise ShopError(problems)
    past = _carried_on(plan, shop, at, ordered)
    standing = (facts.keys() | past.rests.keys()) - {
        k for k in keys if past.basis.get(k) == "assumed"
    }
    basis = {key: basis for key, basis in past.basis.items() if key in standing}
    mannings = {**earlier.mannings, **report.mannings}
    return replace(
        past, basis=basis, crews=report.crews, mannings=mannings, work_left=report.work_left
    )


def still_running(
    plan: Schedule, shop: Shop, at: int, fact: Placement, later: int | None
) -> Placement:
    """Work whose end was only expected runs on, unless `later` work has begun after it."""
    if fact.end >= at:
        fact = _under_new_hours(plan, shop, fact, at)
    elif later is None:
        fact = _with_end(plan, shop, at, Reported(*fact[:5], None))
    return fact if later is None else fact._replace(end=min(fact.end, later))


def _share(plan: Schedule, first: Placement, later: Placement) -> bool:
    """Whether the first must have been over before the later began."""
    machine = plan.shop.machine.get(first.machine)
    is_in_turn = first.machine == later.machine and (machine is None or machine.is_single)
    return is_in_turn or (first[:2] == later[:2] and not plan.hands_on(first))


def _unknown(plan: Schedule, shop: Shop, report: Report) -> Iterator[Problem]:
    for row in report.operations:
        was = plan.placement.get(row.key)
        if row.key not in shop.operations and row.key not in plan.shop.operations and not was:
            yield Problem(f"the plan has no {row.key}", "progress", row.key, "step")
        elif row.machine not in shop.machine and (was is None or was.machine != row.machine):
            yield Problem(f"there is no machine {row.machine}", "progress", row.key, "machine")


def _with_end(plan: Schedule, shop: Shop, at: int, row: Reported) -> Placement:
    if row.end is not None:
        return Placement(*row[:5], row.end)
    operation = shop.operations.get(row.key) or plan.shop.operations.get(row.key)
    if operation is None or row.machine not in shop.machine:
        # Its order or machine has left the shop, so the plan's expectation is all there is.
        return Placement(*row[:5], max(at, plan.placement[row.key].end))
    chosen = operation.step.on(row.machine, planned_crew(plan, row.key, row.machine))
    work = min(map(operation.work, [chosen] if chosen else operation.step.alternatives))
    hours = _hours(plan, shop, row.key, row.machine)
    left = work - hours.worked(row.start, at)
    left = left if left > 0 else overrun(shop, work)
    return Placement(*row[:5], hours.finish(at, left) if left else at)


def _contradictions(
    plan: Schedule, shop: Shop, facts: list[Placement], reported: set[OperationKey]
) -> Iterator[Problem]:
    when = shop.clock.when
    known = {fact.key: fact for fact in facts}
    lines: dict[str | LotKey, list[Placement]] = defaultdict(list)
    for fact in facts:
        lines[fact.machine].append(fact)
        lines[fact.order, fact.lot].append(fact)
        # Judged by the routing it was made under: a step added since then need not be done.
        operation = plan.shop.operations.get(fact.key) or shop.operations.get(fact.key)
        if operation is None or fact.key not in reported or fact.key in _earlier_facts(plan):
            continue
        for step in operation.part.predecessors[fact.step]:
            before = known.get(fact.key._replace(step=step))
            if before is None or before.start > fact.start:
                state = f"began only at {when(before.start)}" if before else "has not begun"
                message = f"{fact.key} began at {when(fact.start)}, but step {step} {state}"
                yield Problem(message, "progress", fact.key, "start")
    for line, placements in lines.items():
        for one, other in pairwise(placements):
            if (
                other.start < one.end
                and reported & {one.key, other.key}
                and _share(plan, one, other)
            ):
                where = f"on machine {line}" if isinstance(line, str) else "of the same lot"
                message = (
                    f"{other.key} began at {when(other.start)}, before {one.key} {where} had ended"
                )
                subject = other.key if other.key in reported else one.key
                yield Problem(message, "progress", subject, "start")


def _earlier_facts(plan: Schedule) -> frozenset[OperationKey]:
    return plan.progress.started if plan.progress else frozenset()


def trips_that_fit(plan: Schedule, facts: list[Placement], at: int) -> list[Trip]:
    """The planned trips begun before `at` that the lots' reported whereabouts allow."""
    lots: dict[LotKey, list[Placement]] = defaultdict(list)
    for fact in facts:
        lots[fact.order, fact.lot].append(fact)
    kept: list[Trip] = []
    arrived: dict[LotKey, Trip] = {}
    for trip in (trip for trip in plan.trips if trip.start < at):
        lot = (trip.order, trip.lot)
        before = [
            fact
            for fact in lots[lot]
            if plan.done_at(fact) <= trip.start
            and (fact.key != trip.key or fact.start < trip.start)
        ]
        after = [fact for fact in lots[lot] if fact not in before]
        place = before[-1].machine if before else plan.shop.entry
        if lot in arrived and (not before or arrived[lot].start >= before[-1].end):
            place = arrived[lot].destination
        fits = not after or (after[0].start >= trip.end and after[0].machine == trip.destination)
        if place == trip.origin and fits:
            kept.append(trip)
            arrived[lot] = trip
    return kept
