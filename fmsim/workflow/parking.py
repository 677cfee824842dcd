"""How the lots of an outside schedule pass through the buffers, which its times need not state."""

from collections import defaultdict
from itertools import pairwise

from scheduler.hours import Timetable
from scheduler.model import OperationKey, Passage, Placement, Schedule, Trip


def passages_of(
    schedule: Schedule, trips: list[Trip], stated: dict[OperationKey, int] | None = None
) -> dict[OperationKey, Passage]:
    """Unless it is `stated` when, each lot leaves its machine as late as it can, to save room."""
    leaving = _latest_leaving(schedule, trips)
    for key, latest in leaving.items() if stated else ():
        before = schedule.step_before[key]
        leaving[key] = min(latest, max(before.end, (stated or {}).get(before.key, latest)))
    while True:
        passages, sooner = _parked(schedule, leaving)
        if not sooner:
            return passages
        leaving |= sooner


def _latest_leaving(schedule: Schedule, trips: list[Trip]) -> dict[OperationKey, int]:
    """By the operation that a lot comes for. One that is in the buffer left before the plan."""
    shop, past = schedule.shop, schedule.progress
    assert past is not None
    needed_again, picked_up = _needed_again(schedule), {trip.key: trip.start for trip in trips}
    leaving = {}
    for key, before in schedule.step_before.items():
        p, way, state = schedule.placement[key], schedule.way(before), past.lot_state(shop, key[:2])
        is_fact = before.key in past.started or before != schedule.placement.get(before.key)
        if not shop.needs_room(shop.operations[key], p.machine):
            continue
        if is_fact and state.in_buffer:
            leaving[key] = past.at - 1
        elif state.on_machine if is_fact else way and shop.keeps_lot(way):
            must_go = p.start - (shop.transport_time(before.machine, p.machine) or 0)
            leaves = min(picked_up.get(key, must_go), needed_again.get(before.key, must_go))
            leaving[key] = max(before.end, past.at, leaves)
    return leaving


def _parked(
    schedule: Schedule, leaving: dict[OperationKey, int]
) -> tuple[dict[OperationKey, Passage], dict[OperationKey, int]]:
    """With the lots that could leave sooner, to make way for one that finds no place."""
    shop, past = schedule.shop, schedule.progress
    assert past is not None
    coming: dict[str, list[tuple[int, Placement]]] = defaultdict(list)
    for key, leaves in leaving.items():
        coming[schedule.placement[key].machine].append((leaves, schedule.placement[key]))
    next_step = {schedule.step_before[key].key: key for key in leaving}
    passages, sooner = {}, {}
    for machine, lots in coming.items():
        on_it = (p for p in schedule.operations if p.machine == machine)
        ahead = {then.key: p for p, then in pairwise(on_it)}
        free = [past.at - 1] * min(shop.buffers[machine], len(lots))
        # Of too many from the past, the last to start have the places.
        for leaves, p in sorted(lots, key=lambda lot: (lot[0], -lot[1].start)):
            other = ahead.get(p.key)
            goes_for = next_step.get(other.key) if other else None
            emptied = leaving[goes_for] if goes_for else other.end if other else leaves
            # On a floor, a lot goes straight to an empty machine only if it has a way to go.
            is_direct = past.at <= leaves >= emptied and (leaves == p.start or bool(shop.transport))
            places = (n for n, at in enumerate(free) if at <= leaves and not is_direct)
            if (place := next(places, None)) is not None:
                free[place] = p.start
            elif other and goes_for and max(past.at, other.end) <= leaves < emptied:
                sooner[goes_for] = leaves
            if place is not None or leaves >= past.at:
                passages[p.key] = Passage(max(leaves, past.at), 0 if place is None else place + 1)
    return passages, sooner


def _needed_again(schedule: Schedule) -> dict[OperationKey, int]:
    """When each operation's machine has to begin changing over for its next."""
    shop, past, hours = schedule.shop, schedule.progress, Timetable(schedule.shop)
    assert past is not None
    last = {fact.machine: fact.key for fact in past.stretches}
    families = {name: past.state_of(shop, name).family for name in shop.machine}
    needed = {}
    for p in schedule.planned:
        if way := schedule.way(p):
            change = schedule.changeover_time(p, families[p.machine])
            if p.machine in last:
                begins = (
                    hours.of_changeover(way).latest_start(p.start, change) if change else p.start
                )
                needed[last[p.machine]] = begins
            last[p.machine], families[p.machine] = p.key, shop.operations[p.key].part.family(way)
    return needed
