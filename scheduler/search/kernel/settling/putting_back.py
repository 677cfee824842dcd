"""Putting a lot back into the graph of a blocking job shop.

It goes where the longest path through it is shortest, by branch and bound over its steps' places.
The longest paths between all other operations tell at once which places would close a cycle.
"""

import numpy as np

from scheduler.search.kernel.arrays.layout import (
    Problem,
)
from scheduler.search.kernel.compiling.jit import called, inlined
from scheduler.search.kernel.compiling.random_numbers import (
    fraction,
)
from scheduler.search.kernel.settling.blocking_graph import (
    BlockingGraph,
    find_paths,
    freed_by,
    link,
    measure,
    put_in_order,
)

# The branch and bound gives up after trying so many places.
_MOST_NODES = 3000


@called
def put_back(problem: Problem, graph: BlockingGraph, first: int, limit: int) -> bool:
    """False if no way was found that keeps the makespan within the limit."""
    put_in_order(problem, graph)
    longest = measure(problem, graph)
    find_paths(problem, graph)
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
        link(problem, graph, machine, before, first + step)
        link(problem, graph, machine, first + step, chosen.after)
    graph.state[0].longest = max(longest, graph.best_choices[count - 1].bound)
    return True


@inlined
def _open_option(problem: Problem, graph: BlockingGraph, step: int, option: int) -> None:
    """Have a step try the places on an option's machine next, from the front."""
    chosen = graph.choices[step]
    chosen.option, chosen.before = option, -1
    chosen.after = graph.firsts[problem.options[option].machine]


@inlined
def _next_place(
    problem: Problem, graph: BlockingGraph, operation: int, step: int, is_over: bool
) -> bool:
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
def _search(problem: Problem, graph: BlockingGraph, first: int, count: int, limit: int) -> bool:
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
def _judge(problem: Problem, graph: BlockingGraph, first: int, step: int, limit: int) -> int:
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
        source, lag = freed_by(graph, chosen.before)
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
        if before >= 0 and paths[chosen.after][freed_by(graph, before)[0]] >= 0:
            return 0
    return 1
