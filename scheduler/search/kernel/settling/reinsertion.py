"""Annealing for the blocking job shop, whose moves take lots out and put them back.

Nearly any smaller change deadlocks (Gröflin and Klinkert 2009). A lot goes back where the longest
path through it is shortest, by branch and bound over its steps' places. The longest paths between
all other operations tell at once which places would close a cycle.

The graph's nodes are the starts of operations. An operation that *blocks* lets the next on its
machine start when its own lot starts its next step, so a cycle of length 0 is lots trading places.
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
    record,
    scalars,
)
from scheduler.search.kernel.arrays.work_left import supports
from scheduler.search.kernel.compiling.bundles import Bundle, bundle
from scheduler.search.kernel.compiling.jit import called, compiled, inlined
from scheduler.search.kernel.compiling.random_numbers import (
    RandomState,
    below,
    fraction,
    new_random_state,
)
from scheduler.search.kernel.settling.cell import new_cell, own_copy
from scheduler.search.kernel.settling.settle import settle

# Its work grows with the square of the operations. Path lengths are 32-bit floats, which are quick.
_MOST_OPERATIONS, _LONGEST = 500, 2**23
# The first and last temperature, and the noise on each place, in mean operations.
_FIRST, _LAST, _NOISE = 0.6, 0.15, 0.1
_MOST_NODES, _MOST_LOTS = 3000, 4
# A move counts as one iteration for so many operations.
_OPERATIONS_PER_ITERATION = 5

# `before` and `after` are its neighbours on its machine, or -1. `first` and `last` are of its lot.
NODE = record(head="i8", tail="i8", work="i8", option="i4", before="i4", after="i4", is_in="?")
STEP = record(release="i8", least_left="i8", first="i4", last="i4", blocks="?")
# One step of the lot that is put back: it goes between two operations, and the lot goes `out` then.
CHOICE = record(start="i8", out="i8", bound="i8", noise="f8", option="i8", before="i8", after="i8")
STATE = record(
    temperature="f8", noise="f8", makespan="i8", best="i8", bound="i8", listed="i8", longest="i8"
)


@bundle
class Graph(Bundle):
    state: Array
    random: RandomState
    steps: Array
    nodes: Array
    kept_nodes: Array
    best_nodes: Array
    firsts: Array  # per machine, its first operation or -1
    kept_firsts: Array
    by_start: Array
    order: Array  # topological, with the nodes of a cycle twice
    is_ordered: Array
    paths: Array  # from each node to each
    choices: Array
    best_choices: Array
    lots: Array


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
        self._graph = Graph(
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
def _anneal(problem: Problem, graph: Graph, count: int) -> int:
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
                _take_out(problem, graph, first)
                graph.lots[taken], taken = first, taken + 1
        while taken and _put_back(problem, graph, graph.lots[taken - 1], limit):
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


@inlined
def _link(problem: Problem, graph: Graph, machine: int, before: int, after: int) -> None:
    if before >= 0:
        graph.nodes[before].after = after
    else:
        graph.firsts[machine] = after
    if after >= 0:
        graph.nodes[after].before = before


@inlined
def _take_out(problem: Problem, graph: Graph, first: int) -> None:
    for operation in range(first, graph.steps[first].last + 1):
        node = graph.nodes[operation]
        _link(problem, graph, problem.options[node.option].machine, node.before, node.after)
        node.is_in = False


@inlined
def _let_in(graph: Graph, node: int) -> int:
    """The operation that gets its machine as this one starts, or -1."""
    if node > graph.steps[node].first and graph.steps[node - 1].blocks:
        return int(graph.nodes[node - 1].after)
    return -1


@inlined
def _freed_by(graph: Graph, operation: int) -> tuple[int, int]:
    """The node after whose start an operation frees its machine, and how long after."""
    if graph.steps[operation].blocks:
        return operation + 1, 0
    return operation, int(graph.nodes[operation].work)


@called
def _put_in_order(problem: Problem, graph: Graph) -> None:
    """By their old starts. Nodes that start together go in the order in which they let each in."""
    nodes, by_start, listed = graph.nodes, graph.by_start, 0
    for index in range(problem.operations):
        node, at = by_start[index], index
        graph.is_ordered[node] = not nodes[node].is_in
        while at and nodes[by_start[at - 1]].head > nodes[node].head:
            by_start[at], at = by_start[at - 1], at - 1
        by_start[at] = node
    for index in range(problem.operations):
        node = first = by_start[index]
        if graph.is_ordered[node]:
            continue
        is_cycle = False
        while not is_cycle and nodes[first].before >= 0 and graph.steps[nodes[first].before].blocks:
            if graph.is_ordered[nodes[first].before + 1]:
                break
            first = nodes[first].before + 1
            is_cycle = first == node
        begins = listed
        while first >= 0 and not graph.is_ordered[first] and nodes[first].head == nodes[node].head:
            graph.order[listed], graph.is_ordered[first], listed = first, True, listed + 1
            first = _let_in(graph, first)
        for again in range(begins, listed - 1 if is_cycle else begins):
            graph.order[listed], listed = graph.order[again], listed + 1
    graph.state[0].listed = listed


@called
def _measure(problem: Problem, graph: Graph) -> int:
    """Work out heads and tails, and return the makespan."""
    nodes, steps, listed, longest = graph.nodes, graph.steps, graph.state[0].listed, 0
    for index in range(listed):
        nodes[graph.order[index]].head = nodes[graph.order[index]].tail = 0
    for index in range(listed):
        operation = graph.order[index]
        node, head = nodes[operation], steps[operation].release
        if operation > steps[operation].first:
            head = max(head, nodes[operation - 1].head + nodes[operation - 1].work)
        if node.before >= 0:
            source, lag = _freed_by(graph, node.before)
            head = max(head, nodes[source].head + lag)
        node.head, longest = head, max(longest, head + node.work)
    for index in range(listed - 1, -1, -1):
        operation = graph.order[index]
        node, tail = nodes[operation], 0
        if operation < steps[operation].last:
            tail = nodes[operation + 1].tail
        if node.after >= 0 and not steps[operation].blocks:
            tail = max(tail, nodes[node.after].tail)
        let_in = _let_in(graph, operation)
        node.tail = max(tail + node.work, nodes[let_in].tail if let_in >= 0 else 0)
    return int(longest)


@inlined
def _extend(row: Array, other: Array, lag: int) -> None:
    length = np.float32(lag)
    for node in range(len(row)):
        own, through = row[node], other[node] + length
        row[node] = through if through > own else own


@called
def _find_paths(problem: Problem, graph: Graph) -> None:
    nodes, paths, listed = graph.nodes, graph.paths, graph.state[0].listed
    for index in range(listed):
        row = paths[graph.order[index]]
        for node in range(len(row)):
            row[node] = -np.inf
        row[graph.order[index]] = 0
    for index in range(listed - 1, -1, -1):
        operation = graph.order[index]
        node, row, let_in = nodes[operation], paths[operation], _let_in(graph, operation)
        if operation < graph.steps[operation].last:
            _extend(row, paths[operation + 1], node.work)
        if node.after >= 0 and not graph.steps[operation].blocks:
            _extend(row, paths[node.after], node.work)
        if let_in >= 0 and let_in != operation:
            _extend(row, paths[let_in], 0)


@called
def _put_back(problem: Problem, graph: Graph, first: int, limit: int) -> bool:
    """False if no way was found that keeps the makespan within the limit."""
    _put_in_order(problem, graph)
    longest = _measure(problem, graph)
    _find_paths(problem, graph)
    count, nodes = graph.steps[first].last + 1 - first, graph.nodes
    if not _search(problem, graph, first, count, limit):
        return False
    for step in range(count):
        chosen = graph.best_choices[step]
        for other in range(problem.operations if chosen.after >= 0 else 0):
            path = graph.paths[chosen.after][other]
            if path >= 0:
                nodes[other].head = max(nodes[other].head, chosen.out + int(path))
    for step in range(count):
        chosen, node = graph.best_choices[step], nodes[first + step]
        machine = problem.options[chosen.option].machine
        node.option, node.work = chosen.option, problem.options[chosen.option].duration
        node.head, node.is_in = chosen.start, True
        # An earlier step of the lot may have gone into the same gap.
        before = chosen.before
        after = nodes[before].after if before >= 0 else graph.firsts[machine]
        while after != chosen.after:
            before, after = after, nodes[after].after
        _link(problem, graph, machine, before, first + step)
        _link(problem, graph, machine, first + step, chosen.after)
    graph.state[0].longest = max(longest, graph.best_choices[count - 1].bound)
    return True


@inlined
def _open_option(problem: Problem, graph: Graph, step: int, option: int) -> None:
    """Have a step try the places on an option's machine next, from the front."""
    chosen = graph.choices[step]
    chosen.option, chosen.before = option, -1
    chosen.after = graph.firsts[problem.options[option].machine]


@inlined
def _next_place(problem: Problem, graph: Graph, operation: int, step: int, is_over: bool) -> bool:
    """If the machine `is_over`, no later place on it will do. False if there is no other."""
    chosen = graph.choices[step]
    if chosen.after >= 0 and not is_over:
        chosen.before, chosen.after = chosen.after, graph.nodes[chosen.after].after
        return True
    if chosen.option + 1 == problem.tasks[operation].options_to:
        return False
    _open_option(problem, graph, step, chosen.option + 1)
    return True


@called
def _search(problem: Problem, graph: Graph, first: int, count: int, limit: int) -> bool:
    """Depth first, for the places that give the shortest longest path through the lot."""
    choices, best, is_found, step = graph.choices, np.inf, False, 0
    _open_option(problem, graph, 0, problem.tasks[first].options_from)
    for _ in range(_MOST_NODES):
        chosen = choices[step]
        chosen.noise = choices[step - 1].noise if step else 0.0
        verdict = _judge(problem, graph, first, step, int(min(limit, best - chosen.noise)))
        if verdict > 0:
            chosen.noise += graph.state[0].noise * fraction(graph.random)
            if step + 1 < count:
                step += 1
                _open_option(problem, graph, step, problem.tasks[first + step].options_from)
                continue
            if chosen.bound + chosen.noise < best:
                best, is_found = chosen.bound + chosen.noise, True
                for index in range(count):
                    graph.best_choices[index] = choices[index]
        is_over = verdict < 0
        while not _next_place(problem, graph, first + step, step, is_over):
            step, is_over = step - 1, False
            if step < 0:
                return is_found
    return is_found


@inlined
def _judge(problem: Problem, graph: Graph, first: int, step: int, limit: int) -> int:
    """1 if a step may go to its place, 0 if not, and -1 if it may go to no later one either."""
    nodes, choices, paths, own = graph.nodes, graph.choices, graph.paths, graph.steps[first + step]
    chosen, start, bound = choices[step], own.release, 0
    work = problem.options[chosen.option].duration
    is_carried = step > 0 and graph.steps[first + step - 1].blocks
    if step:
        last = choices[step - 1]
        start, bound = max(start, last.start + problem.options[last.option].duration), last.bound
    tail = nodes[chosen.after].tail if chosen.after >= 0 else 0
    if start + work + tail > limit:
        return 0
    if chosen.before >= 0:
        source, lag = _freed_by(graph, chosen.before)
        start = max(start, nodes[source].head + lag)
        for earlier in range(step):
            after = choices[earlier].after
            path = paths[after][source] if after >= 0 else -np.inf
            if path >= 0:
                if earlier < step - 1 or not is_carried:
                    start = max(start, choices[earlier].out + int(path) + lag)
                elif path + lag > 0:
                    return -1
    if is_carried:
        last = choices[step - 1]
        last.out = start
        bound = max(bound, start + (nodes[last.after].tail if last.after >= 0 else 0))
    bound = max(bound, start + work + own.least_left)
    if bound > limit:
        return -1
    chosen.start, chosen.out, chosen.bound = start, start + work, max(bound, start + work + tail)
    if chosen.bound > limit:
        return 0
    for earlier in range(step + 1 if chosen.after >= 0 else 0):
        before = choices[earlier].before
        if before >= 0 and paths[chosen.after][_freed_by(graph, before)[0]] >= 0:
            return 0
    return 1
