"""That work which is handed over is manned throughout, and changes hands only as a spell ends."""

from collections.abc import Iterator
from itertools import pairwise

from scheduler.checker.case import Case, Violation
from scheduler.checker.rules.changeovers import left_to_setters
from scheduler.model import Alternative, Manning, Placement
from scheduler.model.routings import fills


def violations(case: Case) -> Iterator[Violation]:
    turns, rests = {turn.placement.key: turn for turn in case.turns}, case.progress.rests
    for p in case.planned:
        way, turn = case.schedule.way(p), turns.get(p.key)
        if way and way.handover:
            change = left_to_setters(case, turn, way) if turn and way.setup_needs else 0
            free = turn.state.free if turn else p.start
            if flaw := next(_flaws(case, p, way, free, change), None):
                yield Violation("handover", f"{p.key} {flaw}")
        rest = rests.get(p.key)
        if rest and rest.is_running and not _goes_on(case, p, rest.set_up_on):
            message = f"{p.key} is in machine {rest.set_up_on}, and has to go on there first"
            yield Violation("frozen", message)


def _goes_on(case: Case, p: Placement, machine: str | None) -> bool:
    if p.machine != machine or not case.shop.machine[p.machine].is_single:
        return p.machine == machine
    ahead = (load[0].key for load in case.loads[p.machine] if load[0].start < p.start)
    return all(case.schedule.work[key].is_running for key in ahead)


def _split(case: Case, p: Placement) -> tuple[list[Manning], list[Manning]]:
    """Those of the changeover, and those of the operation."""
    own = case.schedule.sequences.mannings.get(p.key, ())
    return [m for m in own if m.start < p.start], [m for m in own if m.start >= p.start]


def _setups(case: Case, p: Placement, way: Alternative) -> Iterator[tuple[Manning, int]]:
    """Each manning, with the time for which it needs its setters."""
    changes, runs = _split(case, p)
    yield from ((manning, manning.end - manning.start) for manning in changes)
    left = case.setup(p, way)
    for manning in runs:
        yield manning, min(left, manning.end - manning.start)
        left = max(0, left - (manning.end - manning.start))


def _flaws(case: Case, p: Placement, way: Alternative, free: int, change: int) -> Iterator[str]:
    when, (changes, runs) = case.when, _split(case, p)
    if not runs:
        yield "has nobody to do it; say who has it when, in the column handovers"
    elif (runs[0].start, runs[-1].end) != (p.start, p.end):
        there = f"from {when(runs[0].start)} to {when(runs[-1].end)}"
        yield f"runs from {when(p.start)} to {when(p.end)}, but is manned {there}"
    for first, then in pairwise([*changes, *runs]):
        if then.start < first.end:
            yield f"has two crews at {when(then.start)}"
    if (manned := sum(m.end - m.start for m in runs)) != (work := case.work(p, way)):
        yield f"takes {case.span(work)} of working time, but is manned for {case.span(manned)}"
    if sum(m.end - m.start for m in changes) < change or (changes and changes[0].start < free):
        yield f"starts at {when(p.start)}, before its setters have changed {p.machine} over"
    for manning, setup in _setups(case, p, way):
        is_last = manning in (*changes[-1:], *runs[-1:])
        yield from _flaws_of(case, way, manning, setup, manning in runs, is_last)


def _flaws_of(
    case: Case, way: Alternative, manning: Manning, setup: int, is_run: bool, is_last: bool
) -> Iterator[str]:
    assert way.able is not None
    (start, end, crew), when = manning, case.when
    if not fills(crew.needs, way.able.needs * is_run) or (
        setup and not fills(crew.setup_needs, way.able.setup_needs)
    ):
        yield f"is left to {', '.join(crew.names) or 'nobody'} at {when(start)}, who cannot do it"
    stays = [(name, end) for name in crew.needs]
    stays += ((name, start + setup) for name in crew.setup_needs if setup)
    for name, until in [("", end), *stays]:
        hours = case.hours.joint(way.machine, (name,))
        if hours.next_open(start) > start or hours.closes(start, until) < until:
            who = name or f"machine {way.machine}"
            yield f"is worked on from {when(start)} to {when(until)}, but {who} is not at work then"
    last_there = tuple(name for name, until in stays if until == end)
    if not is_last and case.hours.joint(way.machine, last_there).next_open(end) == end:
        yield f"is left at {when(end)}, though nobody's working spell ends then"


def holdings(case: Case, p: Placement, way: Alternative) -> Iterator[tuple[str, int, int, float]]:
    """Each resource that an operation holds, from when until when, and how much of it."""
    for manning, setup in _setups(case, p, way):
        for name, units, _, runs in case.shop.demands(manning.crew):
            if runs or setup:
                yield name, manning.start, manning.end if runs else manning.start + setup, units
