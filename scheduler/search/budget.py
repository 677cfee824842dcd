"""How much searching is left: seconds, moves, or both."""

import time

from scheduler.model.solution import Stop


class Budget:
    """With an iteration limit the search paces itself by that alone, so that it repeats."""

    def __init__(self, seconds: float, iterations: int | None, began: float) -> None:
        self.seconds, self.iterations, self._began = seconds, iterations, began
        self._granted = 0

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._began

    def spent(self, moves: int) -> float:
        """The share that is used up."""
        if self.iterations is not None:
            return min(1.0, moves / max(1, self.iterations))
        return min(1.0, self.elapsed / self.seconds) if self.seconds else 1.0

    def moves(self, per_second: float) -> tuple[float, float]:
        """The moves in the whole budget, and those still to come."""
        if self.iterations is not None:
            return self.iterations, self.iterations - self._granted
        return self.seconds * per_second, max(1.0, (self.seconds - self.elapsed) * per_second)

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
        return "time" if self.elapsed >= self.seconds else None
