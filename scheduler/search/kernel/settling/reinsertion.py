"""Annealing for the blocking job shop, whose moves take lots out and put them back.

Nearly any smaller change deadlocks (Gröflin and Klinkert 2009).
"""

import math

import numpy as np

from scheduler.search.kernel.annealing.cooling import Cooling, cooled
from scheduler.search.kernel.annealing.timeline import new_timeline
from scheduler.search.kernel.arrays.layout import (
    Array,
    Candidate,
    Cost,
    Problem,
    Start,
    scalars,
)
from scheduler.search.kernel.arrays.work_left import supports
from scheduler.search.kernel.compiling.jit import compiled, inlined
from scheduler.search.kernel.compiling.random_numbers import (
    below,
    fraction,
    new_random_state,
)
from scheduler.search.kernel.settling.blocking_graph import (
    CHOICE,
    NODE,
    STATE,
    STEP,
    BlockingGraph,
    take_out,
)
from scheduler.search.kernel.settling.cell import new_cell, own_copy
from scheduler.search.kernel.settling.putting_back import put_back
from scheduler.search.kernel.settling.settle import settle

# Its work grows with the square of the operations. Path lengths are 32-bit floats, which are quick.
_MOST_OPERATIONS, _LONGEST = 500, 2**23
# The first and last temperature, and the noise on each place, in mean operations.
_FIRST, _LAST, _NOISE = 0.6, 0.15, 0.1
_MOST_LOTS = 4
# A move counts as one iteration for so many operations.
_OPERATIONS_PER_ITERATION = 5


def suits(problem: Problem) -> bool:
    """Whether no machine has room for some lots but not all, and there is no other rule."""
    options, where = problem.options, problem.whereabouts
    if not supports({"buffers"}, problem) or problem.operations > _MOST_OPERATIONS:
        return False
    is_plain = problem.allows_same_machine and not (
        problem.for_tardiness or problem.is_priced or problem.pinned or problem.has_free_order
    )
    is_plain &= len(problem.spells) == len(set(problem.machines["spells_from"].tolist()))
    is_plain &= not (problem.has_margins or options["setup_again"].any() or len(problem.homes))
    room = problem.passages["needs_room"]
    is_alike = (room == room[problem.tasks["options_from"][options["operation"]]]).all()
    is_empty = (where["machine"] < 0).all() and not problem.timing["end"][
        -len(problem.machines) - 1 :
    ].any()
    latest = int(options["duration"].sum()) + int(problem.timing["end"].max())
    return bool(
        is_plain
        and is_alike
        and is_empty
        and not (problem.stations["buffer_to"].any() or problem.spells["opens"].any())
        and options["duration"].all()
        and latest + problem.tasks["earliest"].max() < _LONGEST
    )


class Reinsertion(Cooling):
    convergence: float = 10

    def __init__(self, problem: Problem, bound: Cost, rng: np.random.Generator) -> None:
        super().__init__(math.inf)
        self._problem, count = own_copy(problem), problem.operations
        self._weight = max(1, count // _OPERATIONS_PER_ITERATION)
        self._line, self._cell = new_timeline(self._problem), new_cell(self._problem)
        self._mean_work = float(problem.options["duration"].mean())
        state, nodes, machines = scalars(STATE), np.zeros(count, NODE), len(problem.machines)
        state["bound"], state["noise"] = bound.makespan, _NOISE * self._mean_work
        longest = int(problem.lots["operations"].max()) + 1
        self._graph = BlockingGraph(
            state=state,
            random=new_random_state(rng),
            steps=_steps(problem),
            nodes=nodes,
            kept_nodes=nodes.copy(),
            best_nodes=nodes.copy(),
            firsts=np.zeros(machines, np.int64),
            kept_firsts=np.zeros(machines, np.int64),
            by_start=np.zeros(count, np.int64),
            order=np.zeros(2 * count, np.int64),
            is_ordered=np.zeros(count, np.bool_),
            paths=np.zeros((count, -(-count // 8) * 8), np.float32),
            choices=np.zeros(longest, CHOICE),
            best_choices=np.zeros(longest, CHOICE),
            lots=np.zeros(_MOST_LOTS, np.int64),
        )

    def _load(self, start: Start) -> None:
        problem, line, graph = self._problem, self._line, self._graph
        line.order[:], line.board.choice[:] = start.order, start.choice
        settle(problem, line, self._cell)
        nodes, timing = graph.nodes, line.board.timing[: problem.operations]
        nodes["head"], nodes["option"], nodes["is_in"] = timing["start"], start.choice, True
        nodes["work"], nodes["after"], graph.firsts[:] = timing["end"] - timing["start"], -1, -1
        nodes["before"] = np.where(
            timing["server_before"] < problem.size, timing["server_before"], -1
        )
        is_first = nodes["before"] < 0
        nodes["after"][nodes["before"][~is_first]] = np.flatnonzero(~is_first)
        graph.firsts[timing["place"][is_first]] = np.flatnonzero(is_first)
        graph.by_start[:], graph.best_nodes[:] = np.argsort(nodes["head"], kind="stable"), nodes
        graph.state["makespan"] = graph.state["best"] = timing["end"].max()
        self.try_moves(0)

    def _steer(self, progress: float, length: float) -> None:
        self._graph.state["temperature"] = self._mean_work * cooled(_FIRST, _LAST, progress)

    def try_moves(self, count: int) -> int:
        wanted = -(-count // self._weight)
        made = _anneal(self._problem, self._graph, wanted)
        return count if made == wanted else made * self._weight

    @property
    def cost(self) -> Cost:
        return Cost(0.0, max(self._problem.facts_end, int(self._graph.state["best"][0])))

    def best(self) -> Candidate:
        nodes = self._graph.best_nodes
        order = np.argsort(nodes["head"], kind="stable").astype(np.int32)
        return Candidate(order, nodes["option"].copy(), self.cost)


def _steps(problem: Problem) -> Array:
    tasks, steps = problem.tasks, np.zeros(problem.operations, STEP)
    sizes = problem.lots["operations"]
    steps["last"] = np.repeat(np.cumsum(sizes) - 1, sizes)
    steps["first"] = steps["last"] - np.repeat(sizes - 1, sizes)
    released = problem.timing["end"][problem.size + tasks["lot"]]
    steps["release"] = np.maximum(tasks["earliest"], released)
    least = np.minimum.reduceat(problem.options["duration"], tasks["options_from"])
    total = np.cumsum(least)
    steps["least_left"] = total[steps["last"]] - total
    steps["blocks"][:-1] = problem.passages["needs_room"][tasks["options_from"]][1:]
    steps["blocks"] &= steps["last"] > np.arange(len(least))
    return steps


@compiled
def _anneal(problem: Problem, graph: BlockingGraph, count: int) -> int:
    state, random = graph.state[0], graph.random
    for made in range(count):
        if state.best <= state.bound:
            return made
        _copy(problem, graph.nodes, graph.kept_nodes, graph.firsts, graph.kept_firsts)
        limit = state.makespan - int(state.temperature * math.log(fraction(random)))
        taken = 0
        for _ in range(2 + below(random, _MOST_LOTS - 1)):
            first = graph.steps[below(random, problem.operations)].first
            if graph.nodes[first].is_in:
                take_out(problem, graph, first)
                graph.lots[taken], taken = first, taken + 1
        while taken and put_back(problem, graph, graph.lots[taken - 1], limit):
            taken -= 1
        if taken:
            _copy(problem, graph.kept_nodes, graph.nodes, graph.kept_firsts, graph.firsts)
            continue
        state.makespan = state.longest
        if state.makespan < state.best:
            state.best = state.makespan
            _copy(problem, graph.nodes, graph.best_nodes, graph.firsts, graph.firsts)
    return count


@inlined
def _copy(problem: Problem, nodes: Array, into: Array, firsts: Array, into_firsts: Array) -> None:
    for node in range(problem.operations):
        into[node] = nodes[node]
    for machine in range(len(problem.machines)):
        into_firsts[machine] = firsts[machine]
