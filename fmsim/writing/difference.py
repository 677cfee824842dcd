"""What changed between two plans, for operations and for orders."""

from typing import Any

from fmsim.analysis.next_shift import next_shift
from fmsim.workflow.ledger import Ledger
from fmsim.writing.json_forms import placement_json
from scheduler.model import Crew, InputError
from scheduler.replanning import changes


def difference(old: Ledger, new: Ledger) -> dict[str, Any]:
    """What changes from one plan to another, as JSON."""
    clock = new.header.clock
    if old.header.clock.dated != clock.dated:
        raise InputError("one plan has dates and the other has none, so they cannot be compared")
    changed = changes(old.operations, new.operations)
    was, now = ({order.name: (order, end) for order, end in side.orders} for side in (old, new))
    late_then, late_now = (
        {n for n, (order, end) in side.items() if plan.is_late(order, end)}
        for plan, side in ((old, was), (new, now))
    )
    soon = next_shift(old.schedule, new.schedule)
    pasts = (side.schedule.progress for side in (old, new))
    started = {key for past in pasts if past for key in past.started}
    both = [name for name in now if name in was]
    held_then, held_now = (side.schedule.shop.held_order for side in (old, new))
    planned = {p.key: p for p in old.operations if new.schedule.shop.resources}
    crews = ((p, old.crew(planned[p.key]), new.crew(p)) for p in new.operations if p.key in planned)
    restaffed = {
        p.key: placement_json(p, clock) | _people(then, now)
        for p, then, now in crews
        if sorted(then.names) != sorted(now.names) and p.key not in started
    }
    return {
        "old": old.header.number,
        "new": new.header.number,
        "makespan": {
            "old": clock.number(old.header.makespan),
            "new": clock.number(new.header.makespan),
        },
        "tardiness": {
            "old": clock.number(old.header.tardiness),
            "new": clock.number(new.header.tardiness),
        },
        "next_shift": {
            "start": clock.stamp(soon.since),
            "working_time": clock.number(soon.duration),
            "operations": soon.operations,
            "changed": soon.changed,
            "changes": [
                placement_json(change.listed, clock)
                | {"change": change.change, "other_machine": change.other_machine}
                | (_people(*change.people) if change.people else {})
                for change in soon.changes
            ],
        },
        "became_late": [name for name in both if name in late_now - late_then],
        "became_on_time": [name for name in both if name in late_then - late_now],
        "added_orders": [name for name in now if name not in was and name not in held_then],
        "held_orders": [name for name in held_now if name not in held_then],
        "resumed_orders": [name for name in held_then if name in now],
        "changed_orders": [name for name in both if was[name][0] != now[name][0]],
        "removed_orders": [n for n in (*was, *held_then) if n not in now and n not in held_now],
        "unchanged": changed.unchanged - len(restaffed.keys() - {p.key for _, p in changed.moved}),
        "restaffed": list(restaffed.values()),
        "moved": [
            placement_json(after, clock)
            | {
                "old_machine": before.machine,
                "old_start": clock.stamp(before.start),
                "shift": clock.number(after.start - before.start),
                "started": after.key in started or max(before.start, after.start) < soon.since,
            }
            for before, after in changed.moved
        ],
        "added": [placement_json(placement, clock) for placement in changed.added],
        "removed": [placement_json(placement, clock) for placement in changed.removed],
    }


def _people(old: Crew, new: Crew) -> dict[str, list[str]]:
    return {"old_resources": list(old.names), "resources": list(new.names)}
