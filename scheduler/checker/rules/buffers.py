"""That no more lots have left for a machine than there is room for, and none is in the way."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator

from scheduler.checker.case import Case, Violation
from scheduler.model import Placement


def violations(case: Case) -> Iterator[Violation]:
    shop, schedule = case.shop, case.schedule
    # Per machine: when each lot sets out for it, and the starts of those that already have.
    coming: dict[str, list[tuple[int, Placement]]] = defaultdict(list)
    there: dict[str, list[int]] = defaultdict(list)
    for before, state, p, _ in case.legs:
        if not (before and shop.needs_room(shop.operations[p.key], p.machine)):
            continue
        way = schedule.way(before) if before in case.lots[p.order, p.lot] else None
        if state.in_buffer:
            there[p.machine].append(p.start)
        elif state.on_machine or (way and shop.keeps_lot(way)):
            coming[p.machine].append((state.free, p))
            if p.start < state.free and p.start >= before.end:
                message = f"{p.key} starts at {case.when(p.start)}, before its lot leaves"
                yield Violation("buffer", f"{message} machine {before.machine}")
    for before, (free, *_), p in case.turns:
        if before and before.end <= p.start < free == schedule.leaves(before):
            yield Violation(
                "buffer",
                f"machine {p.machine} starts {p.key} at {case.when(p.start)}, but is blocked by "
                f"{before.key} until {case.when(free)}",
            )
    for machine, lots in coming.items():
        yield from _overfull(case, machine, lots, sorted(there[machine]))


def _overfull(
    case: Case, machine: str, lots: list[tuple[int, Placement]], there: list[int]
) -> Iterator[Violation]:
    """An empty machine has room for one lot itself.

    The past may have left more lots `there` than places. Nothing says which of them wait outside,
    so the places go to those that give them up first.
    """
    room, schedule = case.shop.buffers[machine], case.schedule
    there = there[:room]
    facts = [fact for fact in case.progress.stretches if fact.machine == machine]
    held = [*facts, *(load[0] for load in case.loads[machine])]
    starts = [p.start for p in held]
    entries, exits = sorted(leaves for leaves, _ in lots), sorted(p.start for _, p in lots)
    for instant in sorted({*entries, *starts[len(facts) :]}):
        waiting = bisect_right(entries, instant) - bisect_right(exits, instant)
        begun = bisect_right(starts, instant)
        is_empty = not begun or schedule.leaves(held[begun - 1]) <= instant
        if waiting > room + is_empty - (len(there) - bisect_right(there, instant)):
            _, p = max(lot for lot in lots if lot[0] <= instant < lot[1].start)
            yield Violation(
                "buffer",
                f"{p.key} has left for machine {machine} by {case.when(instant)}, but its buffer "
                f"of {room} is full, so the lot would block the machine before",
            )
            return
