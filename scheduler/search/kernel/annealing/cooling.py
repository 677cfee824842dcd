"""The course of an annealing run, which every kind of annealing shares."""

import math
from abc import ABC, abstractmethod

from scheduler.search.kernel.arrays.layout import Pace, Start

# The temperature is set anew this often in a run.
_STEPS_PER_RUN = 24
# In this last share of a run, the temperature falls to nothing.
_QUENCH = 0.05
_LEAST_RUNS_TO_BREED, _LARGEST_POPULATION = 16, 30


class Cooling(ABC):
    """Without a population, the whole search is one run."""

    convergence: float = 300

    def __init__(self, run_length: float) -> None:
        self._run_length, self._made, self.finished = run_length, 0, False

    def population(self, budget: float) -> int:
        runs = budget / self._run_length
        size = min(_LARGEST_POPULATION, round(0.7 * math.sqrt(runs)))
        return size if runs >= _LEAST_RUNS_TO_BREED else 1

    def start(self, start: Start) -> None:
        self._start, self._made, self.finished = start, 0, False
        self._load(start)

    def walk(self, count: int, pace: Pace) -> int:
        is_bred = self.population(pace.budget) > 1
        length = min(self._run_length, self._made + pace.left) if is_bred else pace.budget
        made = 0
        while made < count and not self.finished:
            overall = pace.spent + (1 - pace.spent) * made / max(1.0, pace.left)
            self._steer(self._made / max(1.0, length) if is_bred else overall, length)
            step = min(count - made, 1 + int(length / _STEPS_PER_RUN))
            tried = self.try_moves(step)
            made, self._made = made + tried, self._made + tried
            self.finished = tried < step or (is_bred and self._made >= length)
        return made

    @abstractmethod
    def _load(self, start: Start) -> None: ...

    @abstractmethod
    def _steer(self, progress: float, length: float) -> None:
        """Set temperature and guidance for a run of `length` moves that has come this far."""

    @abstractmethod
    def try_moves(self, count: int) -> int:
        """Try `count` moves, or fewer if there is nothing more to gain."""


def cooled(first: float, last: float, progress: float) -> float:
    """A geometric cooling schedule."""
    return float(first * (last / first) ** progress * fading(progress, 1 - _QUENCH))


def fading(progress: float, since: float, until: float = 1.0) -> float:
    """1 up to `since`, and then down to 0 at `until`."""
    return min(1.0, max(0.0, (until - progress) / (until - since)))
