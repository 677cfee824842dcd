"""Tabu search on the disjunctive graph: the fast way, for makespan in a plain shop."""

import math

import numpy as np

from scheduler.search.kernel.arrays.layout import (
    FAR,
    NEVER,
    Candidate,
    Cost,
    Pace,
    Problem,
    Start,
    scalars,
)
from scheduler.search.kernel.compiling.jit import compiled, inlined
from scheduler.search.kernel.compiling.random_numbers import below, new_random_state
from scheduler.search.kernel.tabu.graph import Graph, link, move
from scheduler.search.kernel.tabu.neighbourhood import (
    TABU_SIZE,
    WALK,
    Tabu,
    choose_move,
    critical_path,
    pair,
)

# A reversed pair, or the machine just left, is tabu for the least tenure and up to so many more.
_LEAST_TENURE, _PAIR_TENURE, _MACHINE_TENURE = 2, 10, 15
_WORK_PENALTY = 1.5
# A larger shop gets more from one long walk than from crossover.
_MOST_BRED = 3000


def is_plain(problem: Problem) -> bool:
    """Whether heads and tails give exact times and the exact objective."""
    shape = problem.shape[0]
    features = ["tardiness", "changeovers", "vehicles", "units", "free_order", "pinned"]
    features += ["has_margins", "is_priced"]
    always_open = not problem.spells["opens"].any()
    # The lengths given to operations that take no time must not overflow 64 bits.
    durations = problem.options["duration"]
    latest = float(problem.timing["end"].max()) + durations.sum(dtype=float)
    fits = latest * (1 + np.count_nonzero(durations == 0)) < FAR
    return (
        bool(fits)
        and always_open
        and not problem.transport.any()
        and not problem.options["setup_again"].any()
        and not any(shape[f] for f in features)
    )


class TabuSearch:
    # Moves without gain, per operation cubed, after which a search has converged.
    convergence = 20

    def __init__(self, problem: Problem, bound: Cost, rng: np.random.Generator) -> None:
        self._problem = problem
        count = len(problem.tasks)
        # An operation that takes no time gets a length too small to add up to one grain.
        self._scale = 1 + int(np.count_nonzero(problem.options["duration"] == 0))
        self._graph = _new_graph(problem, self._scale)
        self._tabu = Tabu(
            walk=scalars(WALK),
            random=new_random_state(rng),
            pair_until=np.zeros(TABU_SIZE, np.int64),
            option_until=np.zeros(len(problem.options), np.int64),
            path=np.zeros(count, np.uint32),
            heads=np.zeros(count, np.int64),
            best_order=np.zeros(count, np.uint32),
            best_choice=np.zeros(count, np.uint32),
        )
        walk = self._tabu.walk[0]
        walk["bound"] = (bound.makespan + 1) * self._scale - 1
        walk["same_machine"] = problem.shape[0]["same_machine"]

    def population(self, budget: float) -> int:
        """How many results to breed from, when all workers have `budget` moves between them."""
        count = len(self._problem.tasks)
        size = round(math.sqrt(budget / count) / 7)
        return min(size, 40) if size >= 4 and count <= _MOST_BRED else 1

    def start(self, start: Start) -> None:
        self._graph.order[:], self._graph.choice[:] = start.order, start.choice
        walk = self._tabu.walk[0]
        # All that was tabu in the last run expires.
        walk["clock"] += 1 + _LEAST_TENURE + max(_PAIR_TENURE, _MACHINE_TENURE)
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
        return Cost(0.0, max(makespan, int(self._problem.shape[0]["facts_end"])))

    def best(self) -> Candidate:
        tabu = self._tabu
        order = np.argsort(tabu.heads, kind="stable").astype(np.uint32)
        return Candidate(order, tabu.best_choice.copy(), self.cost)


def _new_graph(problem: Problem, scale: int) -> Graph:
    count, lots, machines = len(problem.tasks), len(problem.lots), len(problem.machines)
    nodes = count + lots + machines
    sizes = problem.lots["operations"].astype(np.int64)
    last = np.cumsum(sizes) - 1
    first, sentinels = last - sizes + 1, np.arange(count, count + lots)
    lot_before, lot_after = np.arange(nodes) - 1, np.arange(nodes) + 1
    lot_before[first], lot_before[sentinels] = sentinels, last
    lot_after[last], lot_after[sentinels] = sentinels, first
    machine = np.full(nodes, machines, np.uint32)
    machine[sentinels] = np.where(problem.left_machine < 0, machines, problem.left_machine)
    room = np.bincount(problem.options["machine"], minlength=machines) + 2
    queue_from = np.cumsum(room) - room + 1
    return Graph(
        finish=problem.timing["end"] * scale,
        rest=np.zeros(nodes, np.int64),
        duration=np.zeros(nodes, np.int64),
        lot_before=lot_before.astype(np.uint32),
        lot_after=lot_after.astype(np.uint32),
        machine_before=np.zeros(nodes, np.uint32),
        machine_after=np.zeros(nodes, np.uint32),
        order=np.zeros(count, np.uint32),
        rank=np.zeros(count, np.uint32),
        choice=np.zeros(count, np.uint32),
        machine=machine,
        queue=np.zeros(room.sum(), np.uint32),
        queue_from=queue_from,
        queue_to=queue_from.copy(),
        slot=np.zeros(nodes, np.uint32),
        load=np.zeros(machines, np.int64),
        options_from=np.append(problem.tasks["options_from"], len(problem.options)).astype(
            np.int64
        ),
        option_machine=problem.options["machine"].copy(),
        option_duration=np.maximum(problem.options["duration"] * scale, 1),
        marked=np.zeros(nodes, np.bool_),
        held_back=np.zeros(count, np.uint32),
    )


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
            _forbid_return(graph, tabu)
            move(graph, walk.operation, walk.option, walk.slot)
        made += 1
        walk.clock += 1
        walk.stall += 1


@inlined
def _forbid_return(graph: Graph, tabu: Tabu) -> None:
    walk = tabu.walk[0]
    operation, origin = walk.operation, int(graph.slot[walk.operation])
    if walk.option != graph.choice[operation]:
        tenure = _LEAST_TENURE + below(tabu.random, _MACHINE_TENURE)
        tabu.option_until[graph.choice[operation]] = walk.clock + 1 + tenure
        return
    until = walk.clock + 1 + _LEAST_TENURE + below(tabu.random, _PAIR_TENURE)
    for slot in range(origin + 1, walk.slot + 1):
        tabu.pair_until[pair(operation, graph.queue[slot])] = until
    for slot in range(walk.slot, origin):
        tabu.pair_until[pair(graph.queue[slot], operation)] = until
