"""How far apart two candidates are, and what lies between them."""

import numpy as np

from scheduler.search.kernel.arrays.holdings import for_choices
from scheduler.search.kernel.arrays.layout import Array, Candidate, Problem

_MUTATIONS = 0.3


def _in_lot_order(problem: Problem, order: Array, model: Array) -> Array:
    """`order`, with each lot's places in it filled by that lot's tasks as `model` lists them."""
    lot = problem.tasks["lot"]
    mended = np.empty_like(order)
    mended[np.argsort(lot[order], kind="stable")] = model[np.argsort(lot[model], kind="stable")]
    return mended


def _ranks(order: Array) -> Array:
    ranks = np.empty(len(order))
    ranks[order] = np.arange(len(order))
    return ranks


def _mutant(problem: Problem, ranks: Array, rng: np.random.Generator) -> Array:
    """One lot far sooner or later, or two in each other's place: whose lateness is borne."""
    one, other = (problem.tasks["lot"] == lot for lot in rng.integers(len(problem.lots), size=2))
    keys = ranks.copy()
    if rng.random() < 0.5:
        keys[one] += rng.normal(0, 0.3) * len(ranks)
    else:
        for own, model in ((one, np.sort(ranks[other])), (other, np.sort(ranks[one]))):
            places = np.argsort(np.argsort(ranks[own])) / max(1, own.sum() - 1)
            keys[own] = np.quantile(model, places)
    return np.lexsort((ranks, keys)).astype(np.int32)


def child(
    problem: Problem, one: Candidate, other: Candidate, rng: np.random.Generator
) -> tuple[Array, Array]:
    """An order and choices from two parents, in one of three ways that do better together."""
    lot = problem.tasks["lot"]
    share, way = rng.uniform(0.3, 0.7), rng.random()
    ranks, other_ranks = _ranks(one.order), _ranks(other.order)
    if problem.for_tardiness and rng.random() < _MUTATIONS:
        return _mutant(problem, ranks, rng), one.choice
    by_lot = from_one = (rng.random(len(problem.lots)) < share)[lot]
    if way < 0.2:
        # Each lot whole from either parent.
        keys = np.where(by_lot, ranks, other_ranks)
    elif way < 0.55:
        # One parent's beginning, and the rest as the other has it.
        from_one = ranks < rng.uniform(0.15, 0.85) * len(ranks)
        keys = np.where(from_one, ranks, len(ranks) + other_ranks)
    else:
        # Somewhere between the two, which keeps every precedence that they share.
        from_one = by_lot if rng.random() < 0.5 else rng.random(len(ranks)) < share
        keys = share * ranks + (1 - share) * other_ranks
    order = np.argsort(keys, kind="stable").astype(np.int32)
    if problem.has_free_order:
        model = np.argsort(np.where(by_lot, ranks, other_ranks), kind="stable")
        order = _in_lot_order(problem, order, model)
    # Mixing within a lot could put two steps in a row on one machine.
    chosen = for_choices(problem, from_one if problem.allows_same_machine else by_lot)
    return order, np.where(chosen, one.choice, other.choice)


def footprint(problem: Problem, candidate: Candidate) -> Array:
    """Each operation's machine, and its place in that machine's sequence."""
    count = problem.operations
    machine = problem.options["machine"][candidate.choice[:count]].astype(np.int32)
    order = candidate.order[candidate.order < count]
    by_machine = order[np.argsort(machine[order], kind="stable")]
    sorted_machines = machine[by_machine]
    place = np.empty(count, np.int32)
    place[by_machine] = np.arange(count) - np.searchsorted(sorted_machines, sorted_machines)
    return np.stack([machine, place])


def distances(footprints: Array, one: Array) -> Array:
    """How far each of several footprints is from one, in places moved."""
    moved = np.abs(footprints[:, 1] - one[1])
    return np.asarray(np.where(footprints[:, 0] == one[0], moved, 3).sum(axis=1))
