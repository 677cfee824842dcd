"""A search in rounds, for a caller who judges the results and sets the next round's margins."""

import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scheduler.model import Margins, Schedule, Solution
from scheduler.model.solution import Robustness, Stop
from scheduler.search.budget import Budget
from scheduler.search.kernel.arrays.layout import Candidate
from scheduler.search.kernel.space import Space
from scheduler.search.kernel.stages import Stage, on_timeline
from scheduler.search.ranking import ranking_stage
from scheduler.search.solve import Search
from scheduler.search.workers import Workers, run_all


class Proposal(NamedTuple):
    """A schedule in the routings' own times. `price` is what its steadiness costs, in ticks."""

    candidate: Candidate
    schedule: Schedule
    price: float


class Rounds(Search):
    # Margins are seldom whole multiples of the shop's times.
    _resolution = 20
    stopped: Stop = "converged"
    _fallbacks: Sequence[Candidate] = ()

    def _stages(self, space: Space) -> list[Stage]:
        return [on_timeline(space.problem, space.bounds.cost, 1)]

    def opening(self) -> Proposal:
        """The old plan with the new work in it, or else the best that dispatching gives."""
        start, *self._fallbacks = self._near_old(self._around(self._space))
        self._record(start, 0)
        if not self._unchanged and (stage := ranking_stage(self._space)):
            (start, *_), self.stopped = self._stage(self._space, stage, [start], stage.share)
        self._methods = ["simulated annealing"]
        return self._proposal(start)

    @property
    def moves(self) -> int:
        return self._moves

    @property
    def seconds_left(self) -> float:
        return max(0.0, self._budget.seconds - self._budget.elapsed)

    @property
    def is_over(self) -> bool:
        return self.stopped == "interrupted" or self._budget.is_out_of_time

    def improve(
        self,
        start: Proposal,
        margins: Sequence[Margins],
        stage: tuple[float, float],
        seconds: float,
        moves: int | None,
    ) -> list[Proposal]:
        """One search from `start` for each of the margins, side by side, sharing the `moves`.

        `stage` says which part of a whole search's course, from 0 to 1, this round is.
        """
        began, count = time.perf_counter(), len(margins)
        workers = max(1, (self._options.workers or 1) // count)
        pools, fallbacks = [], []
        for space in map(self._space_with, margins):
            fallbacks.append(list(map(space.costed, self._fallbacks)))
            budget = Budget(seconds, None if moves is None else moves // count, began, stage)
            method = on_timeline(space.problem, space.bounds.cost, workers)
            starts = [self._start_in(space, start)]
            pools.append(Workers(space, method, starts, budget, workers, lambda *_: None))
        seeds = np.random.default_rng([self._options.seed, self._moves]).integers(2**63, size=count)
        run_all(pools, seeds.tolist(), lambda: self._watch(self._moves + _made(pools)))
        self._moves += _made(pools)
        reasons = {pool.stopped for pool in pools}
        ranked: tuple[Stop, ...] = ("interrupted", "time", "iterations")
        self.stopped = next((reason for reason in ranked if reason in reasons), "converged")
        results = ([pool.best, *more] for pool, more in zip(pools, fallbacks, strict=True))
        return [
            self._proposal(min(found, key=lambda candidate: candidate.cost)) for found in results
        ]

    def _start_in(self, space: Space, start: Proposal) -> Candidate:
        """New margins move every launch at once, which annealing has no time for in a big shop."""
        starts, rule = [space.costed(start.candidate)], self._best_rule
        if space.problem.has_launches:
            starts.append(space.launched(rule, space.by_rule(rule)))
        return min(starts, key=lambda candidate: candidate.cost)

    def order_ends(self, proposal: Proposal, margins: Margins) -> list[int]:
        """When each order would be done if all went as the margins have it."""
        return self._space.with_margins(margins).order_ends(proposal.candidate)

    def has_led(self, proposal: Proposal) -> None:
        self._record(proposal.candidate, self._moves)

    def conclude(self, proposal: Proposal, margins: Margins, robustness: Robustness) -> Solution:
        best = proposal.candidate
        if (
            self._unchanged
            and best.order is not self._unchanged.order
            and self.stopped != "interrupted"
        ):
            best = self._restore(self._space_with(margins), best)
        space = self._space_with(margins)
        best = space.polished(space.costed(best))
        return self._solution(best, self.stopped, robustness)

    def _space_with(self, margins: Margins) -> Space:
        return self._around(self._space.with_margins(margins))

    def _proposal(self, candidate: Candidate) -> Proposal:
        price = self._around(self._space).price(candidate) if self._steadiness else 0.0
        return Proposal(candidate, self._space.schedule(candidate), price)


def _made(pools: list[Workers]) -> int:
    return sum(pool.moves for pool in pools)
