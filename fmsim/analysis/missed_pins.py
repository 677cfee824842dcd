"""The pins that a plan does not keep, each with what stands in its way."""

from collections.abc import Iterator
from typing import NamedTuple

from fmsim.analysis.causes import Causes
from scheduler.hours import Timetable
from scheduler.model import OperationKey, Placement, Schedule


class MissedPin(NamedTuple):
    """`is_hopeless` if no search could keep it."""

    key: OperationKey
    what: str
    why: str
    is_hopeless: bool

    @property
    def text(self) -> str:
        return f"{self.key} is pinned {self.what} {self.why}"


def missed_pins(schedule: Schedule) -> list[MissedPin]:
    """In the order of the plan."""
    shop, started = schedule.shop, schedule.progress.started if schedule.progress else ()
    planned = [p for p in schedule.operations if shop.pins and p.key not in started]
    missed, first_others, when = [], dict[str, Placement](), shop.clock.when
    causes = None
    for p in planned:
        pin, other = shop.pin(p.key), first_others.get(p.machine)
        if pin and pin.is_next and other and other.start < p.start:
            if shop.machine[p.machine].capacity == 1:
                missed.append(_not_next(schedule, p, other))
        elif pin and pin.start is not None and pin.start != p.start:
            causes = causes or Causes(schedule)
            why, is_hopeless = next(_obstacles(schedule, causes, p, pin.start))
            what = f"to {when(pin.start)}, but starts at {when(p.start)}:"
            missed.append(MissedPin(p.key, what, why, is_hopeless))
        if not (pin and pin.is_next):
            first_others.setdefault(p.machine, p)
    return missed


def _not_next(schedule: Schedule, p: Placement, other: Placement) -> MissedPin:
    operation, past = schedule.shop.operations[p.key], schedule.progress
    if other[:2] == p[:2]:
        why = f"its own step {other.step} has to run there first"
    elif past and other.key in past.pinned:
        why = f"{other.key} has to run there first, for work that is pinned"
    elif pallets := schedule.shop.lot_resources[operation.part.name]:
        why = f"no {' or '.join(pallets)} is free for its lot until other lots are done"
    else:
        why = "its lot cannot get there before other work does"
    is_hopeless = len(operation.step.machines) == 1 or bool(past and p.key in past.pinned)
    return MissedPin(p.key, f"as the next work of {p.machine}, but", why, is_hopeless)


def _obstacles(
    schedule: Schedule, causes: Causes, p: Placement, pinned: int
) -> Iterator[tuple[str, bool]]:
    """Why an operation does not start at an instant, the surest reason first."""
    shop, past, hours = schedule.shop, schedule.progress, Timetable(schedule.shop)
    when, way, crew = shop.clock.when, schedule.way(p), schedule.crew(p).names
    started = past.started if past else frozenset()
    if pinned < (begins := past.at if past else shop.clock.start):
        yield f"the plan begins only at {when(begins)}", True
    if pinned < (release := shop.release(shop.order[p.order])):
        yield f"the order is released only at {when(release)}", True
    has_one_way = len(shop.operations[p.key].step.alternatives) == 1
    if (opens := hours[p.machine].next_open(pinned)) > pinned:
        yield f"{p.machine} is closed or down until {when(opens)}", has_one_way
    for name in crew:
        if (comes := hours.joint(p.machine, (name,)).next_open(pinned)) > pinned:
            yield f"{name} is not at work until {when(comes)}", has_one_way
    if (arrives := causes.arrival(p)) > pinned and (before := causes.step_before(p)):
        done = schedule.done_at(before)
        what = (
            f"is done only at {when(done)}"
            if done > pinned
            else f"leaves it on its way until {when(arrives)}"
        )
        yield f"its step {before.step} {what}", before.key in started and done > pinned
    if (part := causes.last_part(p)) and (end := schedule.order_ends[part]) > pinned:
        yield f"its part {part} is done only at {when(end)}", False
    ahead = [q for q in schedule.operations if q != p and q.start < p.start and q.end > pinned]
    for other in (q for q in reversed(ahead) if q.machine == p.machine):
        is_fixed = other.key in started or bool(shop.pin(other.key))
        how = "running" if other.key in started else "pinned to do" if is_fixed else "busy with"
        yield f"{p.machine} is {how} {other.key} until {when(other.end)}", is_fixed and has_one_way
    if change := causes.changeover(p):
        yield f"the changeover of {p.machine} takes until {when(change[1])}", False
    for other in reversed(ahead):
        if shared := [name for name in schedule.resources(other) if name in schedule.resources(p)]:
            yield f"{shared[0]} is busy with {other.key} until {when(other.end)}", False
    if way and way.unbroken:
        yield "it must run unbroken, and the working spell is too short for that", has_one_way
    yield f"its lot gets to {p.machine} only at {when(max(arrives, p.start))}", False
