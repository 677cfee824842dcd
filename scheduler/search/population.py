"""The best results of past runs, kept unlike each other, from which new runs start."""

import math

import numpy as np

from scheduler.search.kernel import crossover
from scheduler.search.kernel.arrays.layout import Array, Candidate, Start
from scheduler.search.kernel.space import Space

# At first, a result is too near a member within this share of the founders' mean distance.
_NEAR = 0.3
_CHILDS_WARMTH = 0.5
_PENALTY_MUTATION = 0.4
_WORK_PENALTIES = (1 / 64, 8.0)


class Population:
    def __init__(self, space: Space) -> None:
        self._space = space
        self.members: list[Candidate] = []
        self._footprints: list[Array] = []
        self._work_penalties: list[float] = []
        self._spread = 0.0

    def add(self, candidate: Candidate, work_penalty: float, size: int, spent: float) -> None:
        """Take in a run's result.

        One that is too near a member can only replace that member. "Too near" shrinks to nothing
        as the share of the budget `spent` grows, so the search first explores and then converges.
        """
        footprint = crossover.footprint(self._space.problem, candidate)
        if self.members:
            distances = crossover.distances(np.array(self._footprints), footprint)
            if len(self.members) < size and not self._spread:
                near = distances == 0
            else:
                self._spread = self._spread or self._mean_distance()
                near = distances <= _NEAR * self._spread * (1 - spent)
            rivals = np.flatnonzero(near).tolist()
            if any(self.members[rival].cost < candidate.cost for rival in rivals):
                return
            for rival in reversed(rivals):
                self._drop(rival)
        self.members.append(candidate)
        self._footprints.append(footprint)
        self._work_penalties.append(work_penalty)
        while len(self.members) > size:
            self._drop(max(range(len(self.members)), key=lambda index: self.members[index].cost))

    def can_breed(self, size: int) -> bool:
        return len(self.members) >= (2 if self._spread else size)

    def founder(self, rng: np.random.Generator) -> Start:
        work_penalty = math.exp(
            rng.uniform(math.log(_WORK_PENALTIES[0]), math.log(_WORK_PENALTIES[1]))
        )
        return Start(*self._space.at_random(rng), work_penalty)

    def child(self, rng: np.random.Generator) -> Start:
        """Thrift is inherited too, so each shop breeds the amount that suits it."""
        one, other = rng.permutation(len(self.members))[[0, -1]]
        parent = self.members[one]
        crossed = crossover.child(self._space.problem, parent, self.members[other], rng)
        order, choice = self._space.mended(*crossed) or (parent.order, parent.choice)
        work_penalty = self._work_penalties[one] * rng.lognormal(0, _PENALTY_MUTATION)
        return Start(
            order,
            choice,
            min(max(work_penalty, _WORK_PENALTIES[0]), _WORK_PENALTIES[1]),
            # Reordering a lot's steps passes through worse plans than other moves do.
            warmth=1.0 if self._space.problem.has_free_order else _CHILDS_WARMTH,
        )

    def _drop(self, index: int) -> None:
        del self.members[index], self._footprints[index], self._work_penalties[index]

    def _mean_distance(self) -> float:
        footprints = np.array(self._footprints)
        total = sum(crossover.distances(footprints, one).sum() for one in footprints)
        return max(1.0, total / max(1, len(footprints) * (len(footprints) - 1)))
