"""What the search loop asks of tabu search and of annealing alike."""

from typing import Protocol

from scheduler.search.kernel.arrays.layout import Candidate, Cost, Pace, Start


class LocalSearch(Protocol):
    """One worker's runs, each from a start until it is `finished`."""

    # Moves without gain, per task cubed, after which a search has converged.
    convergence: float

    def population(self, budget: float) -> int:
        """How many results to breed from, when all workers have `budget` moves between them."""

    def start(self, start: Start) -> None: ...

    def walk(self, count: int, pace: Pace) -> int:
        """Try up to `count` moves, and return how many were tried."""

    @property
    def finished(self) -> bool: ...

    @property
    def cost(self) -> Cost:
        """Of the best candidate of this run."""

    def best(self) -> Candidate: ...
