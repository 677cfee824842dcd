"""One annealing run that several cores share, each changing its own stretch of the list.

The stretches are joined and cut anew many times a second, so each core builds on all that the
others have found.
"""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np

from scheduler.search.kernel.annealing.cooling import Cooling
from scheduler.search.kernel.annealing.search import Annealing
from scheduler.search.kernel.arrays.layout import Candidate, Cost, Problem, Start
from scheduler.search.kernel.arrays.work_left import supports

# Shorter stretches, or more moves between joins, undo each other's work.
_SHORTEST_STRETCH, _MOVES_PER_TASK = 1000, 2


# Under any other rule, such as pallets, stretches that are each valid may not be so together.
_SUPPORTS = frozenset(
    {
        "changeovers",
        "transport",
        "capacity",
        "ovens",
        "waits",
        "transfers",
        "unbroken",
        "assemblies",
        "pins",
        "resources",
        "people",
    }
)


def cores_to_share(problem: Problem) -> int:
    """Into how many stretches the list can be cut, for as many cores to anneal side by side."""
    if (
        not supports(_SUPPORTS, problem)
        or problem.has_diaries
        or not problem.allows_same_machine
        or (problem.has_parts and problem.has_free_order)
    ):
        return 1
    return max(1, (problem.size - problem.pinned) // _SHORTEST_STRETCH)


class SharedRun(Cooling):
    def __init__(self, problem: Problem, bound: Cost, rng: np.random.Generator, cores: int) -> None:
        super().__init__(np.inf)
        self._problem, self._rng = problem, rng
        self._runs = [Annealing(problem, bound, own) for own in rng.spawn(cores)]
        self._is_critical = np.zeros(problem.size, np.bool_)
        self._threads = ThreadPoolExecutor(cores - 1)

    def _load(self, start: Start) -> None:
        for run in self._runs:
            run.start(start)
        self._order, self._choice = (array.copy() for array in self._runs[0].current)

    def _steer(self, progress: float, length: float) -> None:
        for run in self._runs:
            run.keep_step(self._runs[0], self._made, progress, length)

    def try_moves(self, count: int) -> int:
        made, cores = 0, len(self._runs)
        while made < count:
            step = min(count - made, _MOVES_PER_TASK * self._problem.size)
            cuts = self._cuts()
            each = [(step + number) // cores for number in range(cores)]
            jobs = list(zip(self._runs, pairwise(cuts), each, strict=True))
            others = [self._threads.submit(self._turn, *job) for job in jobs[1:]]
            tried = self._turn(*jobs[0]) + sum(other.result() for other in others)
            self._join(cuts)
            made += tried
            if tried < step:
                break
        return made

    def _cuts(self) -> list[int]:
        """Stretches with about as many critical tasks each."""
        problem, cores = self._problem, len(self._runs)
        shares = (np.arange(1, cores) + self._rng.uniform(-1, 1, cores - 1) * 0.45) / cores
        stakes = np.cumsum(self._is_critical[problem.pinned :] + 0.01)
        inner = problem.pinned + np.searchsorted(stakes, shares * stakes[-1])
        return [problem.pinned, *inner.tolist(), problem.size]

    def _turn(self, run: Annealing, stretch: tuple[int, int], count: int) -> int:
        run.go_on_from(self._order, self._choice, *stretch)
        return run.try_moves(count) if stretch[0] < stretch[1] else count

    def _join(self, cuts: list[int]) -> None:
        for run, (low, high) in zip(self._runs, pairwise(cuts), strict=True):
            order, choice = run.current
            self._order[low:high] = tasks = order[low:high]
            self._choice[tasks], self._is_critical[low:high] = choice[tasks], run.is_critical[tasks]

    @property
    def cost(self) -> Cost:
        return min(run.cost for run in self._runs)

    def best(self) -> Candidate:
        return min(self._runs, key=lambda run: run.cost).best()
