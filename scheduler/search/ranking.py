"""Annealing a ranking of the orders, which the dispatcher turns into a schedule.

In a shop with more work than people, what counts most is which orders wait. On the timeline that
takes hundreds of moves in a row to change; here it takes one.
"""

import math

import numpy as np

from scheduler.search.kernel.annealing.cooling import Cooling, cooled
from scheduler.search.kernel.arrays.layout import Array, Candidate, Cost, Start
from scheduler.search.kernel.space import Space
from scheduler.search.kernel.stages import SMALL, Stage

_SHARE = 0.2
# The first and last temperature, as shares of the mean order's cost.
_FIRST, _LAST = 0.5, 0.05
# An order moves past about this share of the others.
_STRIDE = 0.15
# One ranking counts as the moves on a timeline that take as long: so many, and so many per task.
_MOVES, _MOVES_PER_TASK = 60, 0.06


def ranking_stage(space: Space) -> Stage | None:
    """The stage that opens a first plan for tardiness in a shop with people."""
    problem = space.problem
    if (
        not (problem.has_crews and problem.for_tardiness)
        or len(problem.homes)
        or problem.has_launches
    ):
        return None
    if problem.operations <= SMALL or len(problem.orders) < 2:
        return None
    return Stage(
        "simulated annealing",
        problem,
        space.bounds.cost,
        lambda _, __, rng: RankAnnealing(space.fork(), rng),
        _SHARE,
    )


class RankAnnealing(Cooling):
    def __init__(self, space: Space, rng: np.random.Generator) -> None:
        super().__init__(math.inf)
        self._space, self._rng = space, rng
        # A part has the rank of the assembly that it goes into.
        self._leads = np.unique(space.problem.lots["lead"])
        # Parts that are to meet need a head start for the way ahead of them, which `atc` gives. So
        # with assemblies, a change of rank only moves that rule's due time.
        self._dispatch = space.dispatcher("atc" if space.problem.has_parts else None)
        self._price, self._credit = _MOVES + int(_MOVES_PER_TASK * space.problem.size), 0

    def _load(self, start: Start) -> None:
        best = self._space.timed(start.order, start.choice)
        assert best is not None
        self._gap = best.cost.makespan / len(self._leads)
        self._ranks = _ranked(np.array(self._space.order_ends(best))[self._leads])
        self._origin = self._ranks * self._space.problem.has_parts
        self._current = self._dispatched(self._ranks)
        self._best = min(best, self._current, key=lambda candidate: candidate.cost)

    def _steer(self, progress: float, length: float) -> None:
        per_order = self._best.cost.tardiness / len(self._ranks)
        self._temperature = per_order * cooled(_FIRST, _LAST, progress)

    def try_moves(self, count: int) -> int:
        rng, orders = self._rng, len(self._ranks)
        tries, self._credit = divmod(self._credit + count, self._price)
        for _ in range(tries):
            ranks = self._ranks.copy()
            ranks[rng.integers(orders)] += rng.normal() * max(2.0, _STRIDE * orders)
            tried = self._dispatched(ranks)
            rise = tried.cost.tardiness - self._current.cost.tardiness
            if rise <= self._temperature * rng.exponential():
                self._ranks, self._current = _ranked(ranks), tried
                self._best = min(self._best, tried, key=lambda candidate: candidate.cost)
        return count

    def _dispatched(self, ranks: Array) -> Candidate:
        shifts = np.zeros(len(self._space.problem.orders))
        shifts[self._leads] = (ranks - self._origin) * self._gap
        return self._dispatch(shifts)

    @property
    def cost(self) -> Cost:
        return self._best.cost

    def best(self) -> Candidate:
        return self._best


def _ranked(keys: Array) -> Array:
    return np.argsort(np.argsort(keys, kind="stable")).astype(float)
