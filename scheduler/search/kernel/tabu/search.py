"""Tabu search on the disjunctive graph: for makespan, where heads and tails are exact."""

import math

import numpy as np

from scheduler.search.kernel.arrays.layout import (
    NEVER,
    Candidate,
    Cost,
    Pace,
    Problem,
    Start,
    scalars,
)
from scheduler.search.kernel.compiling.jit import compiled
from scheduler.search.kernel.compiling.random_numbers import new_random_state
from scheduler.search.kernel.graph import Graph, link, move, new_graph
from scheduler.search.kernel.tabu.neighbourhood import (
    LONGEST_TENURE,
    TABU_SIZE,
    WALK,
    Tabu,
    choose_move,
    critical_path,
    forbid_return,
)

_WORK_PENALTY = 1.5
# A larger shop gets more from one long walk than from crossover.
_MOST_BRED = 3000


class TabuSearch:
    # Moves without gain, per operation cubed, after which a search has converged.
    convergence: float = 20

    def __init__(self, problem: Problem, bound: Cost, rng: np.random.Generator) -> None:
        self._problem = problem
        count = len(problem.tasks)
        self._graph = new_graph(problem)
        self._scale = self._graph.scale
        self._tabu = Tabu(
            walk=scalars(WALK),
            random=new_random_state(rng),
            pair_until=np.zeros(TABU_SIZE, np.int64),
            option_until=np.zeros(len(problem.options), np.int64),
            path=np.zeros(count, np.int32),
            heads=np.zeros(count, np.int64),
            best_order=np.zeros(count, np.int32),
            best_choice=np.zeros(count, np.int32),
        )
        walk = self._tabu.walk[0]
        walk["bound"] = (bound.makespan + 1) * self._scale - 1
        walk["same_machine"] = problem.allows_same_machine

    def population(self, budget: float) -> int:
        """How many results to breed from, when all workers have `budget` moves between them."""
        count = len(self._problem.tasks)
        size = round(math.sqrt(budget / count) / 7)
        return min(size, 40) if size >= 4 and count <= _MOST_BRED else 1

    def start(self, start: Start) -> None:
        self._graph.order[:], self._graph.choice[:] = start.order, start.choice
        walk = self._tabu.walk[0]
        # All that was tabu in the last run expires.
        walk["clock"] += LONGEST_TENURE
        walk["work_penalty"] = _WORK_PENALTY * start.work_penalty
        walk["patience"], walk["stall"], walk["best"] = 1, 0, NEVER
        _walk(self._graph, self._tabu, 0, True)

    def walk(self, moves: int, pace: Pace) -> int:
        """Make up to `moves` moves. A run ends when its patience with no gain runs out."""
        lone = 10 if self.population(pace.budget) == 1 else 1
        self._tabu.walk[0]["patience"] = lone * min(20_000, max(200, 1.3 * math.sqrt(pace.budget)))
        return _walk(self._graph, self._tabu, moves, False)

    @property
    def finished(self) -> bool:
        walk = self._tabu.walk[0]
        return bool(walk["stall"] >= walk["patience"])

    @property
    def cost(self) -> Cost:
        makespan = int(self._tabu.walk[0]["best"]) // self._scale
        return Cost(0.0, max(makespan, int(self._problem.facts_end)))

    def best(self) -> Candidate:
        tabu = self._tabu
        order = np.argsort(tabu.heads, kind="stable").astype(np.int32)
        return Candidate(order, tabu.best_choice.copy(), self.cost)


@compiled
def _walk(graph: Graph, tabu: Tabu, moves: int, fresh: bool) -> int:
    """Make up to `moves` moves, and return how many were made."""
    walk = tabu.walk[0]
    if fresh:
        link(graph)
    made = 0
    while True:
        length = critical_path(graph, tabu)
        if walk.makespan < walk.best:
            walk.best, walk.stall = walk.makespan, 0
            for operation in range(len(graph.order)):
                tabu.heads[operation] = graph.finish[operation] - graph.duration[operation]
                tabu.best_choice[operation] = graph.choice[operation]
        if walk.best <= walk.bound:
            walk.stall = walk.patience
        if made == moves or walk.stall >= walk.patience:
            return made
        if choose_move(graph, tabu, length):
            forbid_return(graph, tabu)
            move(graph, walk.operation, walk.option, walk.slot)
        made += 1
        walk.clock += 1
        walk.stall += 1
