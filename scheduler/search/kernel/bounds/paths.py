"""The least time before and after each operation, from its lot's path through an empty shop."""

from graphlib import TopologicalSorter

import numpy as np

from scheduler.search.kernel.arrays.layout import FAR, NEVER, Array, Problem
from scheduler.search.kernel.arrays.work_left import supports
from scheduler.search.kernel.board.calendars import work_in
from scheduler.search.kernel.compiling.bundles import Bundle, bundle
from scheduler.search.kernel.compiling.jit import compiled, inlined

# Under these rules alone, the lots of an order queue for a step one behind the other.
_QUEUES_ADD_UP = frozenset({"changeovers", "transport", "assemblies", "resources", "pallets"})


@bundle
class Paths(Bundle):
    """Per operation: its least duration, and the least time before and after it."""

    least: Array
    head: Array
    tail: Array
    idle: Array  # the part of the tail that is waits
    lot_end: Array  # per lot, the earliest it can be done


def lot_paths(problem: Problem) -> Paths:
    """The least time that each operation's lot needs before it and after it."""
    count = problem.operations
    tasks, sizes = problem.tasks[:count], problem.lots["operations"].astype(np.int64)
    firsts, stops = tasks["options_from"].astype(np.int64), np.cumsum(sizes)
    least = np.minimum.reduceat(problem.options["duration"], firsts)

    def after(values: Array) -> Array:
        total = np.cumsum(values)
        return np.asarray(total[stops - 1][tasks["lot"]] - total)

    tail, idle, overlaps = after(least), np.zeros(count, np.int64), np.zeros(count, np.bool_)
    if problem.has_waits or problem.has_batches:
        waits = np.minimum.reduceat(problem.details["wait"], firsts)
        overlaps = np.logical_or.reduceat(problem.details["batches"] > 1, firsts)
        # A step that is fed in batches may be through almost with the step before it.
        idle = after(waits) + waits
        tail = after(least * ~np.roll(overlaps, 1)) + idle
        overlaps[(stops - sizes)[problem.feeds["batch"] > 0]] = True
    paths = Paths(
        least.copy(), np.zeros(count, np.int64), tail, idle, np.zeros(len(sizes), np.int64)
    )
    in_line = np.ones(len(sizes), np.bool_)
    if problem.has_free_order:
        for lot, (first, stop) in enumerate(zip(stops - sizes, stops, strict=True)):
            adds_up = not overlaps[first:stop].any()
            in_line[lot] = _free_order_path(problem, paths, lot, int(first), int(stop), adds_up)
    scratch = np.zeros((2, len(problem.options)), np.int64)
    lots = _parts_first(problem)
    lines = np.array([(lot, stops[lot] - sizes[lot]) for lot in lots if in_line[lot]], np.int64)
    _follow_paths(problem, paths, lines.reshape(-1, 2), _order_work(problem, least, stops), scratch)
    for lot in reversed(lots) if problem.has_parts else ():
        fed = problem.fed[problem.feeds["fed_from"][lot] : problem.feeds["fed_to"][lot]]
        if len(fed):
            longest, own = (
                fed[(least[fed] + tail[fed]).argmax()],
                slice(stops[lot] - sizes[lot], stops[lot]),
            )
            tail[own] += least[longest] + tail[longest]
            idle[own] += idle[longest]
    return paths


def _parts_first(problem: Problem) -> list[int]:
    """The lots, with each assembly behind its parts."""
    if not problem.has_parts:
        return list(range(len(problem.lots)))
    parts: dict[int, list[int]] = {lot: [] for lot in range(len(problem.lots))}
    for lot, (first, stop, *_) in zip(
        problem.tasks["lot"].tolist(), problem.joins.tolist(), strict=False
    ):
        parts[lot] += problem.parts[first:stop].tolist()
    return list(TopologicalSorter(parts).static_order())


def _free_order_path(
    problem: Problem, paths: Paths, lot: int, first: int, stop: int, adds_up: bool
) -> bool:
    """Ancestors add up, if a lot is in one place at a time. True if its steps form a plain line."""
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
    paths.head[first:stop] = (free + follows @ least) * adds_up
    paths.tail[first:stop], paths.idle[first:stop] = least @ follows * adds_up, 0
    paths.lot_end[lot] = free + least.sum() * adds_up
    return False


def _order_work(problem: Problem, least: Array, stops: Array) -> Array:
    """On an order's last and smallest lot, the work of all its lots at each step; else zero."""
    work, sizes = np.zeros_like(least), problem.lots["operations"]
    if problem.has_free_order or not supports(_QUEUES_ADD_UP, problem):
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
    first, stop = problem.machines[machine].spells_from, problem.machines[machine].spells_to
    if problem.has_crews:
        first, stop = problem.details[option].run_from, problem.details[option].run_to
    return work_in(problem.spells, first, stop, ready, work)


@compiled
def _follow_paths(problem: Problem, paths: Paths, lines: Array, work: Array, ends: Array) -> None:
    """Run lots through an empty shop. `lines` gives each with its first operation.

    Per option, `ends[0]` is the lot's earliest end there, and `ends[1]` the earliest that the
    last lot of its order can end there.
    """
    for line in range(len(lines)):
        lot, operation = lines[line][0], lines[line][1]
        origin, stop = problem.size + lot, operation + int(problem.lots[lot].operations)
        crowded = 0
        for step in range(operation, stop):
            task = problem.tasks[step]
            count = int(task.options_to) - int(task.options_from)
            head = queue_end = lot_end = NEVER
            earliest = task.earliest
            if problem.has_parts:
                for index in range(problem.joins[step].parts_from, problem.joins[step].parts_to):
                    earliest = max(earliest, paths.lot_end[problem.parts[index]])
            for option in range(int(task.options_from), int(task.options_to)):
                machine = problem.options[option].machine
                if step == operation:
                    ready = problem.head_starts[lot].since
                    ready += problem.transport[problem.timing[origin].place][machine]
                    ready = last_ready = max(ready, problem.timing[origin].end)
                    if problem.has_batches and problem.feeds[lot].batch:
                        ready = last_ready = 0
                else:
                    ready = last_ready = NEVER
                    before = problem.tasks[step - 1]
                    for other in range(before.options_from, before.options_to):
                        transport = problem.transport[problem.options[other].machine][machine]
                        ready = min(ready, ends[0][other] + transport)
                        last_ready = min(last_ready, max(crowded, ends[1][other]) + transport)
                ready, last_ready = max(ready, earliest), max(last_ready, earliest)
                duration = problem.options[option].duration
                start, ends[0][option] = _run(problem, option, ready, duration)
                ends[1][option] = _run(problem, option, last_ready, duration)[1]
                # Some machine gets at least an even share of the order's work.
                share_end = _run(problem, option, ready, -(-work[step] // count))[1]
                head, queue_end = min(head, start), min(queue_end, share_end)
                wait, is_handed_on = 0, False
                if problem.has_waits:
                    wait = problem.details[option].wait
                if problem.has_batches:
                    is_handed_on = problem.details[option].batches > 1
                lot_end = min(lot_end, ends[1][option] + wait)
                for row in range(2):
                    ends[row][option] = (start if is_handed_on else ends[row][option]) + wait
            crowded = queue_end
            paths.head[step] = head
            paths.lot_end[lot] = max(paths.lot_end[lot], lot_end, crowded)
