"""Lower bounds on makespan from the work that machines and resources cannot avoid."""

from collections import defaultdict

import numpy as np

from scheduler.search.kernel.arrays.layout import FAR, UNLIMITED, Array, Problem
from scheduler.search.kernel.bounds.paths import Paths

# Each set of machines costs a pass over the operations.
_PASSES = 3_000_000


def machine_bound(problem: Problem, paths: Paths) -> int:
    """The operations that only a certain set of machines can do must all fit on that set."""
    machines = problem.options["machine"].tolist()
    confined: dict[int, list[int]] = defaultdict(list)
    bounds = problem.tasks[["options_from", "options_to"]][: len(paths.least)].tolist()
    for operation, (first, stop) in enumerate(bounds):
        confined[sum(1 << machine for machine in {*machines[first:stop]})].append(operation)
    taken = _machine_time(problem, paths)
    loads = {group: taken[operations].sum() for group, operations in confined.items()}
    groups = sorted(confined, key=lambda group: -loads[group] / group.bit_count())
    affordable = min(300, _PASSES // (len(paths.least) + 20 * len(groups)))
    best = 0
    for group in dict.fromkeys([*_linked_sets(groups), *groups][: affordable + 8]):
        inside = np.concatenate([ops for other, ops in confined.items() if not other & ~group])
        members = [machine for machine in range(group.bit_length()) if group >> machine & 1]
        head, least, tail = paths.head[inside], taken[inside], paths.tail[inside]
        best = max(best, _load_bound(head, least, tail, len(members)))
        if len(problem.spells) > 1:
            end = _calendar_bound(problem, members, int(head.min()), int(least.sum()))
            best = max(best, end + int(tail.min()))
    return best


def _machine_time(problem: Problem, paths: Paths) -> Array:
    """The least that each operation takes of a machine, where that serves several at once."""
    if not (problem.has_pools or problem.has_ovens):
        return paths.least
    details, pools = problem.details, problem.machines["pool"][problem.options["machine"]]
    units = np.append(problem.resources["units_to"] - problem.resources["units_from"], 1)
    share = np.where(pools == UNLIMITED, 0, 1 / units[np.maximum(pools, -1)])
    np.divide(details["pieces"], details["room"], out=share, where=details["room"] > 0)
    # A little short, so that no rounding can make the bound too high.
    times = np.where(
        share == 1, problem.options["duration"], problem.options["duration"] * share * (1 - 1e-9)
    )
    firsts = problem.tasks["options_from"][: problem.operations].astype(np.int64)
    return np.asarray(np.minimum.reduceat(times, firsts).astype(np.int64))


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
    edges = np.minimum(np.concatenate([opens, np.maximum(spells["closes"], since)]), FAR)
    by_time = np.argsort(edges, kind="stable")
    edges, working = edges[by_time], np.cumsum(np.where(by_time < len(spells), 1, -1))
    worked = np.append(0.0, np.cumsum(np.diff(edges) * working[:-1].astype(float)))
    if (last := int(np.searchsorted(worked, work)) - 1) < 0:
        return since
    if last == len(edges) - 1:
        return FAR
    return int(edges[last]) - (int(worked[last]) - work) // int(working[last])


def resource_bound(problem: Problem, paths: Paths) -> int:
    """A resource's units are servers too, for all operations that cannot avoid holding one."""
    tasks, best = problem.tasks[: len(paths.least)], 0
    for resource, (first, stop) in enumerate(
        problem.resources[["units_from", "units_to"]].tolist()
    ):
        uses = np.append(0, np.cumsum((problem.needs == resource) & problem.demands["runs"]))
        options, lots = problem.options, problem.lots
        by_option = uses[options["needs_to"]] > uses[options["needs_from"]]
        if problem.has_ovens:
            by_option &= problem.details["room"] == 0
        holds = np.logical_and.reduceat(by_option, tasks["options_from"].astype(np.int64))
        if not problem.has_batches:
            holds |= (uses[lots["needs_to"]] > uses[lots["needs_from"]])[tasks["lot"]]
        if holds.any():
            head, least, tail = paths.head[holds], paths.least[holds], paths.tail[holds]
            best = max(best, _load_bound(head, least, tail, stop - first))
    return best
