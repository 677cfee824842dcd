"""How much searching is left: seconds, moves, or both."""

import time

from scheduler.model.solution import Stop
from scheduler.search.kernel.arrays.layout import Pace


class Budget:
    """With an iteration limit the search paces itself by that alone, so that it repeats.

    It may be for one `stage` of a longer search, from one share of that to another.
    """

    def __init__(
        self,
        seconds: float,
        iterations: int | None,
        began: float,
        stage: tuple[float, float] = (0.0, 1.0),
    ) -> None:
        self.seconds, self.iterations, self._began = seconds, iterations, began
        self._since, self._share = stage[0], stage[1] - stage[0]
        self._granted = 0

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._began

    @property
    def is_out_of_time(self) -> bool:
        return self.elapsed >= self.seconds

    def spent(self, moves: int) -> float:
        """The share that is used up."""
        if self.iterations is not None:
            return min(1.0, moves / max(1, self.iterations))
        return min(1.0, self.elapsed / self.seconds) if self.seconds else 1.0

    def pace(self, per_second: float, workers: int, moves: int) -> Pace:
        """The outlook for one of the `workers`, each making `per_second` moves."""
        spent = self._since + self._share * self.spent(moves)
        if self.iterations is not None:
            left = (self.iterations - self._granted) / workers
            return Pace(self.iterations / self._share, left, spent)
        left = max(1.0, (self.seconds - self.elapsed) * per_second)
        return Pace(self.seconds * per_second * workers / self._share, left, spent)

    def grant(self, moves: int) -> int:
        if self.iterations is not None:
            moves = min(moves, self.iterations - self._granted)
        self._granted += moves
        return moves

    def refund(self, moves: int) -> None:
        self._granted -= moves

    def exhausted(self, moves: int) -> Stop | None:
        if self.iterations is not None and moves >= self.iterations:
            return "iterations"
        return "time" if self.is_out_of_time else None
