"""A schedule that was made or edited elsewhere: reading it, and judging it."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

from fmsim.floor.deadlock import DeadlockError
from fmsim.floor.floor import execute
from fmsim.reading.files.given import Given
from fmsim.reading.findings import Warn
from fmsim.reading.records.operations import Carriage, OperationsFile, ScheduleRow
from fmsim.workflow.fleet import as_late_as_can_be, find_trips, in_driving_order
from fmsim.workflow.parking import Parking
from fmsim.workflow.sequencing import in_turn, sequences_of, trips_needed
from fmsim.workflow.staffing import crews_for
from fmsim.workflow.verdict import UNRUNNABLE, Verdict, validate
from scheduler.checker import Violation, violations
from scheduler.model import (
    Crew,
    Manning,
    OperationKey,
    Placement,
    Progress,
    Schedule,
    Sequences,
    Shop,
    Trip,
)

Mannings = dict[OperationKey, tuple[Manning, ...]]


def judge_file(
    given: Given,
    shop: Shop,
    warn: Warn,
    progress: Progress | None = None,
    ignored: frozenset[str] = frozenset(),
) -> Verdict:
    """`progress` is the past that the schedule builds on, and `ignored` its archived orders."""
    file = OperationsFile(given, shop, warn)
    entries = [entry for entry in file.entries if entry.key.order not in ignored]
    is_timed = any(entry.start is not None for entry in entries)
    if not is_timed and entries and "position" not in file.table.columns:
        file.table.report(None, None, "needs the columns start and end, or else position")
    elif not is_timed:
        _check_positions(file, entries)
    for entry in entries if is_timed else ():
        for column, instant in (("start", entry.start), ("end", entry.end)):
            if instant is None and not file.table.is_filled(entry.row, column):
                file.table.report(
                    entry.row, column, "is blank; give every operation's times, or none"
                )
    placements = [Placement(*e.key, e.machine, e.start or 0, e.end or 0) for e in entries]
    named = {entry.key: entry.who for entry in entries if entry.who is not None}
    crews, chosen = crews_for(shop, progress or Progress(shop.clock.start), placements, named)
    if chosen:
        more = f" and {len(chosen) - 1:,} more" * (len(chosen) > 1)
        message = (
            f"names nobody for {chosen[0]}{more}, so the first who fit are taken, and another "
            "choice might do better; add a column resources"
        )
        file.table.warn(None, None, message)
    file.settle()
    return (_judge_times if is_timed else _judge_positions)(shop, progress, entries, crews)


def _check_positions(file: OperationsFile, entries: list[ScheduleRow]) -> None:
    taken: dict[tuple[str, float | None], ScheduleRow] = {}
    for entry in entries:
        other = taken.setdefault((entry.machine, entry.position), entry)
        if entry.position is None:
            file.table.report(entry.row, "position", "is blank; without times, every row needs one")
        elif other is not entry:
            message = f"row {other.row.number} has the same position on machine {entry.machine}"
            file.table.report(entry.row, "position", message)


def _judge_times(
    shop: Shop,
    progress: Progress | None,
    entries: list[ScheduleRow],
    crews: dict[OperationKey, Crew],
) -> Verdict:
    placements = [Placement(*e.key, e.machine, e.start or 0, e.end or 0) for e in entries]
    draft = Schedule(
        shop,
        tuple(placements),
        Sequences({}, {}, crews=crews),
        progress.trips if progress else (),
        progress,
    )
    found = violations(draft)
    if any(violation.rule in UNRUNNABLE for violation in found):
        # Trips cannot be worked out, so their absence is no further fault.
        return Verdict(draft, tuple(v for v in found if v.rule != "vehicle"), None)
    past = progress or Progress(shop.clock.start)
    planned = sorted(
        (p for p in placements if p.key not in past.started),
        key=lambda p: (p.start, p.end, p.machine * (p.machine in shop.ovens)),
    )
    facts = tuple(draft.placement.get(fact.key, fact) for fact in past.operations)
    timed = replace(draft, operations=(*facts, *planned))
    parking = Parking(replace(timed, progress=past), past) if shop.buffers else None
    carriages: dict[OperationKey, Carriage] = {e.key: e.carriage for e in entries if e.carriage}
    needed = trips_needed(shop, past, planned, crews)
    if carriages:
        given = (t._replace(**carriages[t.key]._asdict()) for t in needed if t.key in carriages)
        trips = in_driving_order(shop, past, list(given))
    elif parking:
        trips = as_late_as_can_be(shop, _trips_to_buffers(shop, past, needed, parking), needed)
    else:
        trips = find_trips(shop, past, needed)
    mannings = {e.key: e.mannings for e in entries if e.mannings and e.key not in past.started}

    def judged(leaving: dict[OperationKey, int]) -> Verdict:
        def listed(mannings: Mannings) -> Sequences:
            sequences = sequences_of(shop, past, planned, trips, crews, mannings=mannings)
            return parking.added_to(sequences, trips, leaving) if parking else sequences

        manned = _manned(timed, past, mannings, listed) if "handover" in shop.rules else mannings
        schedule = replace(timed, sequences=listed(manned), trips=(*past.trips, *trips))
        if found := violations(schedule):
            return Verdict(schedule, (*found, *_deadlock(schedule, found)), None)
        return validate(schedule, may_idle=True)

    verdict = judged({})
    # An edit leaves the file's own times of leaving out of date, so they are only a second try.
    stated = {e.key: e.leaves for e in entries if e.leaves is not None}
    if parking and stated and not verdict.valid and (other := judged(stated)).valid:
        return other
    return _with_doubt(verdict) if needed and not carriages else verdict


def _trips_to_buffers(
    shop: Shop, past: Progress, needed: list[Trip], parking: Parking
) -> list[Trip]:
    """If none are found that wait for room, a full buffer is the fault to name, not a vehicle."""
    trips = find_trips(shop, past, parking.with_room(needed))
    return trips if len(trips) == len(needed) else find_trips(shop, past, needed)


def _with_doubt(verdict: Verdict) -> Verdict:
    """For a file without trips, where a full buffer may be the fault of those that were found."""
    advice = "; other trips might do, so give them as vehicle, trip_start and trip_end"
    found = (
        v._replace(message=v.message + advice * (v.rule == "buffer")) for v in verdict.violations
    )
    return replace(verdict, violations=tuple(found))


def _manned(
    timed: Schedule, past: Progress, given: Mannings, listed: Callable[[Mannings], Sequences]
) -> Mannings:
    """Work whose reliefs are not given is manned as a floor would, by whoever is free."""
    shop, planned = timed.shop, timed.planned
    ways = {p.key: timed.way(p) for p in planned}
    given = {
        key: tuple(
            m._replace(crew=m.crew._replace(shares=way.shares * bool(m.crew.needs))) for m in own
        )
        for key, own in given.items()
        if (way := ways.get(key)) and way.handover
    }
    if all(key in given for key, way in ways.items() if way and way.handover):
        return given
    try:
        run = execute(shop, listed(given), replace(past, pinned={p.key: p.start for p in planned}))
    except DeadlockError:
        return given
    return run.mannings | given


def _deadlock(schedule: Schedule, found: list[Violation]) -> list[Violation]:
    """Whether the sequences are at fault as well as the times."""
    if any(violation.rule == "vehicle" for violation in found):
        return []
    return [
        violation for violation in validate(schedule).violations if violation.rule == "deadlock"
    ]


def _judge_positions(
    shop: Shop,
    progress: Progress | None,
    entries: list[ScheduleRow],
    crews: dict[OperationKey, Crew],
) -> Verdict:
    """The simulation gives the times, and the rule checker then judges those."""
    past = progress or Progress(shop.clock.start)
    listed = [
        Placement(*e.key, e.machine, 0, 0) for e in sorted(entries, key=lambda e: e.position or 0)
    ]
    listed = [placement for placement in listed if placement.key not in past.started]
    draft = Schedule(
        shop, (*past.operations, *listed), Sequences({}, {}, crews=crews), past.trips, progress
    )
    if unrunnable := tuple(v for v in violations(draft) if v.rule in UNRUNNABLE):
        return Verdict(draft, unrunnable, None)
    queues: dict[str, list[Placement]] = defaultdict(list)
    for placement in listed:
        queues[placement.machine].append(placement)
    ordered = in_turn(shop, past, queues)
    needed = trips_needed(shop, past, ordered, crews)
    trips = [trip._replace(vehicle=n % shop.vehicles + 1) for n, trip in enumerate(needed)]
    sequences = replace(
        sequences_of(shop, past, ordered, trips, crews, is_timed=False),
        machines={machine: tuple(p.key for p in queue) for machine, queue in queues.items()},
    )
    try:
        run = execute(shop, sequences, progress)
    except DeadlockError as error:
        return Verdict(draft, (Violation("deadlock", str(error)),), None)
    timed = sorted((p for p in run.operations if p.key not in past.started), key=lambda p: p.start)
    if run.mannings:
        crews = {**crews, **run.crews}
        manned = sequences_of(shop, past, timed, run.trips, crews, mannings=run.mannings)
        sequences = replace(manned, machines=sequences.machines)
    sequences = replace(sequences, passages=run.passages)
    schedule = Schedule(
        shop, (*past.operations, *timed), sequences, (*past.trips, *run.trips), progress
    )
    return Verdict(schedule, tuple(violations(schedule)), run)
