"""True lower bounds on makespan and tardiness, from lots' paths and from machines' loads."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from scheduler.search.kernel.arrays.layout import FAR, NEVER, Array, Cost, Problem
from scheduler.search.kernel.compiling.bundles import Bundle, bundle
from scheduler.search.kernel.compiling.jit import compiled, inlined
from scheduler.search.kernel.timing.calendars import next_open, work_from

# Each set of machines costs a pass over the operations.
_PASSES = 3_000_000


@bundle
class Paths(Bundle):
    """Per operation: its least duration, and the least time before and after it within its lot."""

    least: Array
    head: Array
    tail: Array
    lot_end: Array  # per lot, the earliest it can be done


class Bounds(NamedTuple):
    cost: Cost
    late_anyway: Array  # per order


def bounds(problem: Problem, paths: Paths) -> Bounds:
    orders = problem.orders
    ends = orders["facts_end"].copy()
    np.maximum.at(ends, problem.lots["order"], paths.lot_end)
    late = np.maximum(0, ends - orders["due"])
    # Summed in the search's own order, so that meeting the bound is an exact equality.
    tardiness = float(np.cumsum(late * orders["weight"])[-1])
    makespan = max(
        problem.facts_end,
        int(ends.max()),
        _machine_bound(problem, paths),
        _resource_bound(problem, paths),
    )
    return Bounds(Cost(tardiness, makespan), late > 0)


def lot_paths(problem: Problem) -> Paths:
    count = problem.operations
    tasks, sizes = problem.tasks[:count], problem.lots["operations"].astype(np.int64)
    least = np.minimum.reduceat(problem.options["duration"], tasks["options_from"].astype(np.int64))
    stops, total = np.cumsum(sizes), np.cumsum(least)
    tail = total[stops - 1][tasks["lot"]] - total
    paths = Paths(least.copy(), np.zeros(count, np.int64), tail, np.zeros(len(sizes), np.int64))
    in_line = np.ones(len(sizes), np.bool_)
    if problem.has_free_order:
        for lot, (first, stop) in enumerate(zip(stops - sizes, stops, strict=True)):
            in_line[lot] = _free_order_path(problem, paths, lot, int(first), int(stop))
    scratch = np.zeros((2, len(problem.options)), np.int64)
    _follow_paths(problem, paths, in_line, _order_work(problem, least, stops), scratch)
    return paths


def _free_order_path(problem: Problem, paths: Paths, lot: int, first: int, stop: int) -> bool:
    """A lot is in one place at a time, so ancestors add up. True if its steps form a plain line."""
    waits = [
        problem.waits[task["waits_from"] : task["waits_to"]].astype(np.int64) - first
        for task in problem.tasks[first:stop]
    ]
    if all(step - 1 in before for step, before in enumerate(waits) if step):
        return True
    follows = np.zeros((stop - first, stop - first), bool)
    for step, before in enumerate(waits):
        follows[step, before] = True
    for step in range(stop - first):
        follows[follows[:, step]] |= follows[step]
    least, free = paths.least[first:stop], problem.timing["end"][len(problem.tasks) + lot]
    paths.head[first:stop] = free + follows @ least
    paths.tail[first:stop] = least @ follows
    paths.lot_end[lot] = free + least.sum()
    return False


def _order_work(problem: Problem, least: Array, stops: Array) -> Array:
    """On an order's last and smallest lot, the work of all its lots at each step; else zero."""
    work, sizes = np.zeros_like(least), problem.lots["operations"]
    if problem.has_free_order:
        return work
    pairs = problem.orders[["lots_from", "lots_to"]].tolist()
    for first, stop in (pair for pair in pairs if pair[1] > pair[0] + 1):
        states = problem.timing[["end", "place"]][len(problem.tasks) :][first:stop]
        moving = problem.head_starts["target"][first:stop] >= 0
        if np.ptp(sizes[first:stop]) == 0 and (states == states[0]).all() and not moving.any():
            size, end = int(sizes[first]), stops[stop - 1]
            work[end - size : end] = least[stops[first] - size : end].reshape(-1, size).sum(axis=0)
    return work


@inlined
def _run(problem: Problem, option: int, ready: int, work: int) -> tuple[int, int]:
    """The start and end of work on the option's machine, with no other lot in the way."""
    machine = problem.options[option].machine
    ready = min(FAR, max(ready, problem.timing[problem.size + len(problem.lots) + machine].end))
    spell, stop = int(problem.machines[machine].spells_from), problem.machines[machine].spells_to
    size = int(stop) - spell
    while size > 1:
        spell += size >> 1 if problem.spells[spell + (size >> 1) - 1].closes <= ready else 0
        size -= size >> 1
    start, spell = next_open(problem.spells, spell, ready)
    return start, work_from(problem.spells, spell, start, work)[0]


@compiled
def _follow_paths(problem: Problem, paths: Paths, in_line: Array, work: Array, ends: Array) -> None:
    """Run each lot through an empty shop.

    Per option, `ends[0]` is the lot's earliest end there, and `ends[1]` the earliest that the
    last lot of its order can end there.
    """
    operation = 0
    for lot in range(len(problem.lots)):
        origin, stop = problem.size + lot, operation + int(problem.lots[lot].operations)
        crowded = 0
        for step in range(operation, stop if in_line[lot] else operation):
            task = problem.tasks[step]
            count = int(task.options_to) - int(task.options_from)
            head = queue_end = lot_end = NEVER
            for option in range(int(task.options_from), int(task.options_to)):
                machine = problem.options[option].machine
                if step == operation:
                    ready = problem.head_starts[lot].since
                    ready += problem.transport[problem.timing[origin].place][machine]
                    ready = last_ready = max(ready, problem.timing[origin].end)
                else:
                    ready = last_ready = NEVER
                    before = problem.tasks[step - 1]
                    for other in range(before.options_from, before.options_to):
                        transport = problem.transport[problem.options[other].machine][machine]
                        ready = min(ready, ends[0][other] + transport)
                        last_ready = min(last_ready, max(crowded, ends[1][other]) + transport)
                duration = problem.options[option].duration
                start, ends[0][option] = _run(problem, option, ready, duration)
                ends[1][option] = _run(problem, option, last_ready, duration)[1]
                # Some machine gets at least an even share of the order's work.
                share_end = _run(problem, option, ready, -(-work[step] // count))[1]
                head, queue_end = min(head, start), min(queue_end, share_end)
                lot_end = min(lot_end, ends[1][option])
            crowded = queue_end
            paths.head[step], paths.lot_end[lot] = head, max(lot_end, crowded)
        operation = stop


def _machine_bound(problem: Problem, paths: Paths) -> int:
    """The operations that only a certain set of machines can do must all fit on that set."""
    machines = problem.options["machine"].tolist()
    confined: dict[int, list[int]] = defaultdict(list)
    bounds = problem.tasks[["options_from", "options_to"]][: len(paths.least)].tolist()
    for operation, (first, stop) in enumerate(bounds):
        confined[sum(1 << machine for machine in machines[first:stop])].append(operation)
    loads = {group: paths.least[operations].sum() for group, operations in confined.items()}
    groups = sorted(confined, key=lambda group: -loads[group] / group.bit_count())
    affordable = min(300, _PASSES // (len(paths.least) + 20 * len(groups)))
    best = 0
    for group in dict.fromkeys([*_linked_sets(groups), *groups][: affordable + 8]):
        inside = np.concatenate([ops for other, ops in confined.items() if not other & ~group])
        members = [machine for machine in range(group.bit_length()) if group >> machine & 1]
        head, least, tail = paths.head[inside], paths.least[inside], paths.tail[inside]
        best = max(best, _load_bound(head, least, tail, len(members)))
        if len(problem.spells) > 1:
            end = _calendar_bound(problem, members, int(head.min()), int(least.sum()))
            best = max(best, end + int(tail.min()))
    return best


def _linked_sets(groups: list[int]) -> list[int]:
    """Sets of machines that share work, directly or through others."""
    linked: list[int] = []
    for group in groups:
        if group.bit_count() > 1:
            joined = group | sum(other for other in linked if other & group)
            linked = [other for other in linked if not other & group] + [joined]
    return linked


def _load_bound(head: Array, least: Array, tail: Array, servers: int) -> int:
    """Each server in use waits for one head, works, and leaves one tail."""
    used = np.arange(1, min(servers, len(least)) + 1)
    idle = np.cumsum(np.sort(head)[: len(used)] + np.sort(tail)[: len(used)], dtype=object)
    best = int(min(-(-(idle + int(least.sum())) // used)))
    for near, far in ((head, tail), (tail, head)):
        latest = np.argsort(-near, kind="stable")
        work = -(-np.cumsum(least[latest]) // servers)
        best = max(best, int((near[latest] + work + np.minimum.accumulate(far[latest])).max()))
    return best


def _calendar_bound(problem: Problem, machines: list[int], since: int, work: int) -> int:
    """When the machines' working hours from `since` first add up to `work`."""
    spans = problem.machines[["spells_from", "spells_to"]][machines].tolist()
    spells = np.concatenate([problem.spells[first:stop] for first, stop in spans])
    opens = np.maximum(spells["opens"], since)
    early, late = since, FAR
    while early < late:
        middle = (early + late) // 2
        worked = np.maximum(0, np.minimum(spells["closes"], middle) - opens).sum(dtype=float)
        early, late = (early, middle) if worked >= work else (middle + 1, late)
    return early


def _resource_bound(problem: Problem, paths: Paths) -> int:
    """A resource's units are servers too, for all operations that cannot avoid holding one."""
    tasks, best = problem.tasks[: len(paths.least)], 0
    for resource, (first, stop) in enumerate(problem.resources.tolist()):
        uses = np.append(0, np.cumsum(problem.needs == resource))
        options, lots = problem.options, problem.lots
        by_option = uses[options["needs_to"]] > uses[options["needs_from"]]
        holds = np.logical_and.reduceat(by_option, tasks["options_from"].astype(np.int64))
        holds |= (uses[lots["needs_to"]] > uses[lots["needs_from"]])[tasks["lot"]]
        if holds.any():
            head, least, tail = paths.head[holds], paths.least[holds], paths.tail[holds]
            best = max(best, _load_bound(head, least, tail, stop - first))
    return best
