"""Running work that is handed over. Its present crew is a fact, and its reliefs are planned anew.

So it becomes a stint, until that crew's spell ends, and a rest that stays in its machine.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

from scheduler.hours import Timetable
from scheduler.model import (
    Alternative,
    Crew,
    Hold,
    Manning,
    OperationKey,
    Placement,
    Rest,
    Schedule,
    Shop,
    Stint,
)
from scheduler.replanning.past import Past


def handed_over_way(shop: Shop, p: Placement, crew: Crew | None = None) -> Alternative | None:
    """How an operation is done, if that is with hand-over."""
    operation = shop.operations.get(p.key) if "handover" in shop.rules else None
    way = operation and operation.step.on(p.machine, crew)
    return way if way and way.handover else None


def with_reliefs_open(plan: Schedule, shop: Shop, at: int, past: Past) -> Past:
    """The past, with each such operation cut where its present crew leaves it."""
    if "handover" not in shop.rules and not past.mannings:
        return past
    hours, mannings = Timetable(shop), dict(past.mannings)
    facts, stints, rests = [], list(past.stints), dict(past.rests)
    for fact in past.operations:
        crew = past.crews.get(fact.key) or plan.crews.get(fact.key)
        is_open = fact.end > at and not _is_a_dead_end(shop, past, fact)
        way = handed_over_way(shop, fact, crew) if is_open else None
        own = [s for s in stints if s.key == fact.key and s.end > at] if way else []
        if way is None or any(s.is_rework or s.machine != fact.machine for s in own) or own[1:]:
            facts.append(fact)
            continue
        operation, lost = shop.operations[fact.key], past.scrap.get(fact[:2], 0)
        if operation.part.has_yield:
            pieces = past.pieces.get(fact.key, operation.pieces)
        else:
            pieces = operation.pieces - lost
        left = past.work_left.get(fact.key) or hours.of_run(way).worked(at, fact.end)
        setup = min(way.setup, max(0, left - way.run(past.pieces.get(fact.key, pieces))))
        before, crew = _until_now(plan, past, fact, at)
        present = _present(hours, way, crew, at, setup, left)
        mannings[fact.key], end = (*before, *present), present[-1].end if present else at
        cut = (own[0] if own else Stint(*fact))._replace(end=end)
        stints = [s for s in stints if s not in own]
        if (left := left - (end - at)) > 0:
            stints.append(cut)
            pieces = min(pieces, past.counted_left.get(fact.key) or pieces)
            rests[fact.key] = _rest(way, pieces, max(0, setup - (end - at)), left)
        else:
            stints += [cut] * bool(own)
            facts.append(fact._replace(end=end))
    known = {fact.key for fact in facts} | rests.keys()
    return replace(
        past,
        operations=tuple(facts),
        stints=tuple(sorted(stints, key=lambda stint: (stint.start, stint.end))),
        rests=rests,
        mannings={key: own for key, own in mannings.items() if key in known and own},
    )


def _is_a_dead_end(shop: Shop, past: Past, fact: Placement) -> bool:
    """Whether its lot could only go on at the same machine, and may not. No plan could have that,
    so such work stays a fact to its end.
    """
    if shop.allow_same_machine or fact.key not in shop.operations:
        return False
    done = {other.step for other in past.operations if other[:2] == fact[:2]}
    return shop.operations[fact.key].part.route(False, done, fact.machine) is None


def _until_now(
    plan: Schedule, past: Past, fact: Placement, at: int
) -> tuple[list[Manning], Crew | None]:
    """The mannings up to an instant, and the crew that has the work then."""
    if fact.key in past.mannings:
        own = past.mannings[fact.key]
        before = [m._replace(end=min(m.end, at)) for m in own if m.start < at]
        return before, next((m.crew for m in own if m.start <= at < m.end), None)
    # Bookings tell who has it or, if they name nobody, the plan does.
    was = plan.placement.get(fact.key)
    planned = (m.crew for m in (plan.mannings(was) if was else ()) if m.start <= at < m.end)
    return [], past.crews.get(fact.key) or next(planned, None)


def _present(
    hours: Timetable, way: Alternative, crew: Crew | None, at: int, setup: int, left: int
) -> list[Manning]:
    """What a crew does from now until one of it leaves: with its setters, and then without."""
    if crew is None or not set(crew.names) <= hours.shop.resource.keys():
        return []
    if len(crew.needs) < len(way.needs) or (setup and len(crew.setup_needs) < len(way.setup_needs)):
        return []
    end = hours.joint(way.machine, crew.needs).closes(at, at + left)
    leave = hours.joint(way.machine, crew.setup_needs).closes(at, at + setup)
    end = min(end, leave) if leave < at + setup else end
    set_up = min(end, at + setup) if crew.setup_needs else at
    both = Manning(at, set_up, crew), Manning(set_up, end, crew._replace(setup_needs=()))
    return [manning for manning in both if manning.end > manning.start]


def _rest(way: Alternative, pieces: float, setup: int, left: int) -> Rest:
    """So much work, to the tick, as whole pieces and a share of their time."""
    run = left - setup
    if way.time and not way.pieces_per_cycle:
        pieces = min(pieces, math.ceil(run / way.time))
    share = run / whole if (whole := way.cycles(pieces) * way.time) else 1.0
    return Rest(pieces, share, way.machine, way.setup - setup, True)


def holds_of(
    shop: Shop, mannings: Mapping[OperationKey, tuple[Manning, ...]], at: int
) -> Iterator[Hold]:
    """The people that work which is handed over has at an instant."""
    for key, own in mannings.items():
        going = [manning for manning in own if manning.end > at]
        for name, units, _, runs in shop.demands(going[0].crew) if going else ():
            yield from units_held(name, key, going[-1 if runs else 0].end, units)


def units_held(name: str, key: OperationKey, until: int, units: float) -> Iterator[Hold]:
    """A hold for each unit, or share of one."""
    for number in range(math.ceil(units)):
        yield Hold(name, key.order, key.lot, until, min(1, round(units - number, 3)))
