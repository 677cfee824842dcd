"""What a new plan changes in each machine's list for the hours just ahead."""

from bisect import bisect_left
from collections import defaultdict
from typing import Literal, NamedTuple

from scheduler.model import HOUR, Crew, OperationKey, Placement, Schedule
from scheduler.replanning.steadiness import steady_time, steady_until


class ListChange(NamedTuple):
    """`listed` is the operation as it stands, or stood, on the list that changes.

    With `forward` or `back`, it keeps its machine and turn but comes into the shift or leaves it.
    `people` has the old and the new crew, where they differ.
    """

    listed: Placement
    change: Literal["new", "dropped", "from", "to", "earlier", "later", "forward", "back", "person"]
    other_machine: str | None = None
    people: tuple[Crew, Crew] | None = None


class NextShift(NamedTuple):
    """`operations` counts those that the old plan had in it, and `changed` those that changed."""

    since: int
    duration: int
    operations: int
    changed: int
    changes: list[ListChange]


def next_shift(old: Schedule, new: Schedule, duration: int | None = None) -> NextShift:
    """From where the later plan takes over: a `duration`, the shop's steady time, or 8 hours."""
    since = max(plan.progress.at if plan.progress else plan.shop.clock.start for plan in (old, new))
    duration = duration or steady_time(new.shop) or 8 * HOUR
    until = steady_until(new.shop, since, duration) | steady_until(old.shop, since, duration)
    begun = {key for plan in (old, new) if plan.progress for key in plan.progress.started}
    gone = {p.key for p in old.operations if p.start < since and p.key not in new.placement}
    before, after = (
        {p.key: p for p in plan.operations if p.key not in begun and p.key not in gone}
        for plan in (old, new)
    )
    listed = {key for key, p in before.items() if p.start < until[p.machine]}
    changes = []
    stayed: dict[str, list[OperationKey]] = defaultdict(list)
    for key, now in after.items():
        was, is_soon = before.get(key), now.start < until[now.machine]
        if was and was.machine == now.machine:
            stayed[now.machine] += [key] * (is_soon or key in listed)
        elif is_soon:
            changes.append(ListChange(now, "from", was.machine) if was else ListChange(now, "new"))
    for key in listed:
        if key not in after:
            changes.append(ListChange(before[key], "dropped"))
        elif after[key].machine != before[key].machine:
            changes.append(ListChange(before[key], "to", after[key].machine))
    turn = {key: number for number, key in enumerate(before)}
    for keys in stayed.values():
        old_place = {key: place for place, key in enumerate(sorted(keys, key=turn.__getitem__))}
        kept = _in_order(keys, old_place)
        changes += (
            ListChange(after[key], "earlier" if place < old_place[key] else "later")
            for place, key in enumerate(keys)
            if key not in kept
        )
        for key in (key for key in keys if key in kept):
            if (is_soon := after[key].start < until[after[key].machine]) != (key in listed):
                changes.append(ListChange(after[key], "forward" if is_soon else "back"))
            elif _crews(old, new, key):
                changes.append(ListChange(after[key], "person"))
    changes = [change._replace(people=_crews(old, new, change.listed.key)) for change in changes]
    machines = {name: number for number, name in enumerate(until)}
    changes.sort(key=lambda c: (machines[c.listed.machine], c.listed.start, c.listed.key))
    changed = listed & {change.listed.key for change in changes}
    return NextShift(since, duration, len(listed), len(changed), changes)


def _crews(old: Schedule, new: Schedule, key: OperationKey) -> tuple[Crew, Crew] | None:
    if key not in old.placement or key not in new.placement:
        return None
    was, now = (plan.crew(plan.placement[key]) for plan in (old, new))
    return None if sorted(was.names) == sorted(now.names) else (was, now)


def _in_order(keys: list[OperationKey], place: dict[OperationKey, int]) -> set[OperationKey]:
    """The most keys that are still in their old order: a longest increasing subsequence."""
    ends: list[OperationKey] = []
    previous: dict[OperationKey, OperationKey | None] = {}
    for key in keys:
        length = bisect_left(ends, place[key], key=place.__getitem__)
        previous[key] = ends[length - 1] if length else None
        ends[length : length + 1] = [key]
    kept, last = set(), ends[-1] if ends else None
    while last is not None:
        kept.add(last)
        last = previous[last]
    return kept
