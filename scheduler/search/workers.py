"""The search loop: workers make runs side by side, and breed new starts from their results."""

import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager

import numpy as np

from scheduler.model.solution import Stop
from scheduler.search.budget import Budget
from scheduler.search.kernel.arrays.layout import Candidate, Pace, Start
from scheduler.search.kernel.local_search import LocalSearch
from scheduler.search.kernel.space import Space
from scheduler.search.kernel.stages import Stage
from scheduler.search.population import Population

# Compiled code sees neither the clock nor Ctrl-C, so it works in slices. Reports take turns, so
# slices grow with the time spent and with the size of the solution that a report copies.
_SLICE_SECONDS, _LONGEST_SLICE, _LARGE = 0.01, 0.05, 25_000
# A slice of a repeatable search cannot depend on the clock: it is this many moves × tasks.
_SLICE_WORK = 1_000_000
_WATCH_SECONDS = 0.1


class Workers:
    """`on_gain` hears of each better candidate, from a worker's thread."""

    def __init__(
        self,
        space: Space,
        stage: Stage,
        starts: Sequence[Candidate],
        budget: Budget,
        cores: int,
        on_gain: Callable[[Candidate, int], None],
    ) -> None:
        """The first runs begin from the `starts`, of which the first is the best."""
        self._stage, self._budget, self._on_gain = stage, budget, on_gain
        self._workers, self._starts = cores // stage.cores, starts
        self._population = Population(space)
        self.best = start = starts[0]
        self.moves = self._moves_at_gain = self._runs = 0
        self.stopped: Stop | None = "bound" if start.cost <= stage.bound else None
        self.stopped = self.stopped or budget.exhausted(0)
        self._turn, self._turns = 0, threading.Condition()

    def _consider(self, candidate: Candidate) -> None:
        if candidate.cost < self.best.cost:
            self.best, self._moves_at_gain = candidate, self.moves
            self._on_gain(candidate, self.moves)

    def _stop(self, reason: Stop) -> None:
        with self._turns:
            self.stopped = self.stopped or reason
            self._turns.notify_all()

    @contextmanager
    def _my_turn(self, number: int) -> Iterator[None]:
        """Under an iteration limit workers report in a fixed round, so that runs repeat."""
        with self._turns:
            if self._budget.iterations is not None:
                self._turns.wait_for(lambda: self._turn == number or self.stopped)
            yield
            self._turn = (number + 1) % self._workers
            self._turns.notify_all()

    def _work(self, number: int, rng: np.random.Generator) -> Candidate:
        try:
            return self._walk(number, rng)
        finally:
            self._stop("interrupted")

    def _walk(self, number: int, rng: np.random.Generator) -> Candidate:
        stage, budget = self._stage, self._budget
        local_search = stage.search(stage.problem, stage.bound, rng)
        count = max(1, _SLICE_WORK // len(self.best.order)) * stage.cores
        # Against the clock, a first short slice tells how quick this shop's moves are.
        count = count if budget.iterations is not None else -(-count // 8)
        made, granted, rate = 0, 0, 0.0
        start: Start | None = None
        while True:
            with self._my_turn(number):
                self.moves += made
                budget.refund(granted - made)
                pace = budget.pace(rate or count / _SLICE_SECONDS, self._workers, self.moves)
                if start and granted and not self.stopped:
                    self._hear(local_search, start, pace)
                if self.stopped:
                    return local_search.best() if start else self.best
                granted = budget.grant(min(count, math.ceil(pace.left)))
                is_fresh = granted > 0 and (start is None or local_search.finished)
                chosen = (
                    self._next_start(local_search.population(pace.budget), rng)
                    if is_fresh
                    else start
                )
            if is_fresh:
                start = chosen or self._population.founder(rng)
                local_search.start(start)
            began = time.perf_counter()
            # A walk that is over at once must still use up the budget.
            made = max(1, local_search.walk(granted, pace)) if granted else 0
            if budget.iterations is None:
                now = made / max(1e-6, time.perf_counter() - began)
                rate += (now - rate) * (0.2 * made / count if rate else 1.0)
                seconds = _SLICE_SECONDS * (1 + len(self.best.order) // _LARGE)
                longest = _LONGEST_SLICE * min(2, stage.cores)
                seconds = min(longest, max(seconds, budget.elapsed / 20))
                count = max(1, int(min(rate * seconds, pace.left)))

    def _hear(self, local_search: LocalSearch, start: Start, pace: Pace) -> None:
        """Take a worker's report, and decide whether the search is over."""
        if local_search.cost < self.best.cost:
            self._consider(local_search.best())
        if local_search.finished and (size := local_search.population(pace.budget)) > 1:
            self._population.add(local_search.best(), start.work_penalty, size, pace.spent)
        patience = local_search.convergence * (len(self.best.order) + 5) ** 3
        if self.best.cost <= self._stage.bound:
            self._stop("bound")
        elif reason := self._budget.exhausted(self.moves):
            self._stop(reason)
        elif self.moves - self._moves_at_gain > patience:
            self._stop("converged")

    def _next_start(self, size: int, rng: np.random.Generator) -> Start | None:
        """Where the next run begins, or None for anywhere."""
        self._runs += 1
        warmth, population = self._stage.warmth, self._population
        if self._runs == 1 or size == 1:
            work_penalty = rng.lognormal(0, 1) if self._runs > self._workers else 1.0
            return Start(self.best.order, self.best.choice, work_penalty, warmth)
        if population.can_breed(size):
            child = population.child(rng)
            return child._replace(warmth=min(warmth, child.warmth))
        if warmth < 1:
            given = self._starts[(self._runs - 1) % len(self._starts)]
            return Start(given.order, given.choice, 1.0, warmth)
        return None

    @property
    def results(self) -> list[Candidate]:
        return [self.best, *self._population.members]


def run_all(pools: Sequence[Workers], seeds: Sequence[int], watch: Callable[[], None]) -> None:
    """Search until each pool has a reason to stop. Ctrl-C is one, and keeps the best so far."""
    work: dict[Future[Candidate], Workers] = {}
    with ThreadPoolExecutor(sum(pool._workers for pool in pools)) as threads:
        try:
            for pool, seed in zip(pools, seeds, strict=True):
                if pool.stopped:
                    continue
                for number, rng in enumerate(np.random.default_rng(seed).spawn(pool._workers)):
                    work[threads.submit(pool._work, number, rng)] = pool
            while not all(pool.stopped for pool in pools):
                if wait(work, _WATCH_SECONDS, FIRST_EXCEPTION).not_done:
                    watch()
        except KeyboardInterrupt:
            pass
        finally:
            for pool in pools:
                pool._stop("interrupted")
    # The last slices end in any order, so they are heard here, in a fixed one.
    for future, pool in work.items():
        pool._consider(future.result())
