"""The graph of a blocking job shop, and the longest paths in it.

Its nodes are the starts of operations. An operation that *blocks* lets the next on its machine
start when its own lot starts its next step, so a cycle of length 0 is lots trading places.
"""

import numpy as np

from scheduler.search.kernel.arrays.layout import (
    Array,
    Problem,
    record,
)
from scheduler.search.kernel.compiling.bundles import Bundle, bundle
from scheduler.search.kernel.compiling.jit import called, inlined
from scheduler.search.kernel.compiling.random_numbers import (
    RandomState,
)

# `before` and `after` are its neighbours on its machine, or -1. `first` and `last` are of its lot.
NODE = record(head="i8", tail="i8", work="i8", option="i4", before="i4", after="i4", is_in="?")
STEP = record(release="i8", least_left="i8", first="i4", last="i4", blocks="?")
# One step of the lot that is put back: it goes between two operations, and the lot goes `out` then.
CHOICE = record(start="i8", out="i8", bound="i8", noise="f8", option="i8", before="i8", after="i8")
STATE = record(
    temperature="f8", noise="f8", makespan="i8", best="i8", bound="i8", listed="i8", longest="i8"
)


@bundle
class BlockingGraph(Bundle):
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


@inlined
def link(problem: Problem, graph: BlockingGraph, machine: int, before: int, after: int) -> None:
    """Make two operations neighbours on a machine. -1 stands for either end of its list."""
    if before >= 0:
        graph.nodes[before].after = after
    else:
        graph.firsts[machine] = after
    if after >= 0:
        graph.nodes[after].before = before


@inlined
def take_out(problem: Problem, graph: BlockingGraph, first: int) -> None:
    """Take the lot that begins with this operation off its machines."""
    for operation in range(first, graph.steps[first].last + 1):
        node = graph.nodes[operation]
        link(problem, graph, problem.options[node.option].machine, node.before, node.after)
        node.is_in = False


@inlined
def _let_in(graph: BlockingGraph, node: int) -> int:
    """The operation that gets its machine as this one starts, or -1."""
    if node > graph.steps[node].first and graph.steps[node - 1].blocks:
        return int(graph.nodes[node - 1].after)
    return -1


@inlined
def freed_by(graph: BlockingGraph, operation: int) -> tuple[int, int]:
    """The node after whose start an operation frees its machine, and how long after."""
    if graph.steps[operation].blocks:
        return operation + 1, 0
    return operation, int(graph.nodes[operation].work)


@called
def put_in_order(problem: Problem, graph: BlockingGraph) -> None:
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
def measure(problem: Problem, graph: BlockingGraph) -> int:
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
            source, lag = freed_by(graph, node.before)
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
def find_paths(problem: Problem, graph: BlockingGraph) -> None:
    """Work out the longest path from each node to each."""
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
