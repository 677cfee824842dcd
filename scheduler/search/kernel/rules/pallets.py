"""Mending a list so that parts come first, and no more lots are under way than have pallets."""

import numpy as np

from scheduler.search.kernel.arrays.layout import NEVER, Array, Problem
from scheduler.search.kernel.arrays.work_left import WorkLeft
from scheduler.search.kernel.board.board import Board
from scheduler.search.kernel.compiling.bundles import Bundle, bundle
from scheduler.search.kernel.compiling.jit import compiled, inlined
from scheduler.search.kernel.rules.resources import take_unit, units_free

_NEW, _FETCHED, _ADMITTED = range(3)


@bundle
class Pallets(Bundle):
    order: Array
    free: Array  # per resource
    left: Array  # per lot, its operations not yet listed
    stage: Array
    waiting: Array
    is_held: Array  # per lot, whether one of its tasks is waiting


def new_pallets(problem: Problem, order: Array) -> Pallets:
    """Room for `admit` to work on the list `order`."""
    return Pallets(
        order=order,
        free=np.zeros(len(problem.resources), np.int64),
        left=np.zeros(len(problem.lots), np.int64),
        stage=np.zeros(len(problem.lots), np.int8),
        waiting=np.zeros(len(problem.tasks), np.int32),
        is_held=np.zeros(len(problem.lots), np.bool_),
    )


@compiled
def admit(problem: Problem, pallets: Pallets) -> None:
    """Hold back each lot that would find every pallet taken, until a lot ahead of it is done."""
    order = pallets.order
    for resource in range(len(problem.resources)):
        pallets.free[resource], record = 0, problem.resources[resource]
        for unit in range(record.units_from, record.units_to):
            pallets.free[resource] += problem.units[unit].free < NEVER
    for lot in range(len(problem.lots)):
        pallets.left[lot], pallets.is_held[lot] = problem.lots[lot].operations, False
        pallets.stage[lot] = _ADMITTED if problem.lots[lot].holding else _NEW
    listed = waiting = 0
    for position in range(len(order)):
        pallets.waiting[waiting] = order[position]
        waiting += 1
        retry = waiting - 1
        while retry < waiting:
            freed, count = False, retry
            for index in range(waiting if retry == 0 else 0):
                pallets.is_held[problem.tasks[pallets.waiting[index]].lot] = False
            for index in range(retry, waiting):
                task = pallets.waiting[index]
                # Once a pallet is back, all wait their turn again, to keep each lot in order.
                if not freed and _may_list(problem, pallets, int(task)):
                    order[listed] = task
                    listed += 1
                    freed = _hand_back(problem, pallets, int(task))
                else:
                    pallets.waiting[count], pallets.is_held[problem.tasks[task].lot] = task, True
                    count += 1
            waiting = count
            retry = 0 if freed else waiting
    # Assemblies may hold the pallets that their parts need. The timing then refuses the list.
    for index in range(waiting):
        order[listed + index] = pallets.waiting[index]


@inlined
def _may_list(problem: Problem, pallets: Pallets, task: int) -> bool:
    """Whether the task's lot has its pallets, or can take them now."""
    number = problem.tasks[task].lot
    lot, stage = problem.lots[number], pallets.stage[number]
    if problem.has_parts:
        if pallets.is_held[number]:
            return False
        join = problem.joins[task % problem.operations]
        for index in range(join.parts_from, join.parts_to if task < problem.operations else 0):
            if pallets.left[problem.parts[index]]:
                return False
    if stage == _ADMITTED:
        return True
    if task >= problem.operations:
        # The trip to the first step needs no pallet.
        pallets.stage[number] = _FETCHED
        return bool(stage == _NEW)
    for index in range(lot.needs_from, lot.needs_to):
        if not pallets.free[problem.needs[index]]:
            return False
    for index in range(lot.needs_from, lot.needs_to):
        pallets.free[problem.needs[index]] -= 1
    pallets.stage[number] = _ADMITTED
    return True


@inlined
def _hand_back(problem: Problem, pallets: Pallets, task: int) -> bool:
    """Count a task as listed. True if it ends a lot that others may be waiting for."""
    number = problem.tasks[task].lot
    lot = problem.lots[number]
    pallets.left[number] -= task < problem.operations
    if pallets.left[number]:
        return False
    for index in range(lot.needs_from, lot.needs_to):
        pallets.free[problem.needs[index]] += 1
    return bool(lot.needs_to > lot.needs_from or problem.has_parts)


def with_pallets_back(problem: Problem, board: Board, order: Array) -> Array:
    """The list, or one step towards a list in which no pallet is back unseen by a lot that starts.

    A floor hands out a pallet as soon as it is back, wherever the list has its lot's last step. The
    same goes for a lot that goes into stock.
    """
    if not (problem.has_pallets or len(problem.makers)):
        return order
    lots = problem.lots[problem.tasks["lot"][order]]
    counts = lots["needs_to"] > lots["needs_from"]
    if len(problem.makers):
        counts |= problem.gifts["item"][problem.tasks["lot"][order]] >= 0
    places = np.flatnonzero(counts & (order < problem.operations))
    own, starts, ends = (
        problem.tasks["lot"][order[places]],
        *(board.timing[side][order] for side in ("start", "end")),
    )
    firsts = places[np.unique(own, return_index=True)[1]]
    lasts = places[::-1][np.unique(own[::-1], return_index=True)[1]]
    if len(problem.makers):
        firsts = np.union1d(firsts, np.flatnonzero(np.isin(order, problem.takers)))
    back = np.full(len(order) + 1, NEVER)
    back[lasts] = ends[lasts]
    soonest = np.minimum.accumulate(back[::-1])[::-1]
    firsts = firsts[(firsts >= problem.pinned) & (soonest[firsts + 1] < starts[firsts])]
    if not len(firsts):
        return order
    first = firsts.min()
    is_later = (np.arange(len(order)) >= first) & (ends >= starts[first])
    return order[np.argsort(is_later, kind="stable")]


def binds(left: WorkLeft) -> bool:
    return any(left.shop.lot_resources[operation.part.name] for operation in left.operations)


@inlined
def pallets_free(
    problem: Problem, board: Board, lot: int, ready: int, cause: int
) -> tuple[int, int]:
    """For a lot's first operation. NEVER if every pallet is on an unfinished lot."""
    record = problem.lots[lot]
    stop = record.needs_from if record.holding else record.needs_to
    return units_free(problem, board, record.needs_from, stop, ready, cause)


@inlined
def pass_pallets(problem: Problem, board: Board, task: int, is_first: bool, is_last: bool) -> None:
    """A lot takes its pallets with its first operation, and gives them back after its last."""
    lot, times = problem.lots[problem.tasks[task].lot], board.timing[task]
    for need in range(lot.needs_from, lot.needs_to):
        resource = problem.needs[need]
        if is_first and not lot.holding:
            take_unit(problem, board, resource, times.start, NEVER, problem.nothing)
        if is_last:
            index, first = (
                problem.resources[resource].units_to - 1,
                problem.resources[resource].units_from,
            )
            while index > first and board.units[index - 1].free > times.end:
                board.units[index] = board.units[index - 1]
                index -= 1
            board.units[index].free, board.units[index].task = times.end, task
