"""The disjunctive graph of a plain shop, kept up to date as operations move.

`finish` is an operation's head plus its duration, and `rest` its duration plus its tail. Each lot
and each machine has a sentinel that stands before its first operation and after its last: its
`finish` is when it becomes free, and its `rest` what follows its last operation.

Every duration is positive, which the tests for cycles rely on.
"""

from scheduler.search.kernel.arrays.layout import Array
from scheduler.search.kernel.compiling.bundles import Bundle, bundle
from scheduler.search.kernel.compiling.jit import called, inlined


@bundle
class Graph(Bundle):
    finish: Array
    rest: Array
    duration: Array
    lot_before: Array
    lot_after: Array
    machine_before: Array
    machine_after: Array
    order: Array  # topological
    rank: Array  # an operation's index in `order`
    choice: Array
    machine: Array
    # Machine m's sequence is `queue[queue_from[m]:queue_to[m]]`, with its sentinel on either side.
    queue: Array
    queue_from: Array
    queue_to: Array
    slot: Array  # an operation's index in `queue`
    load: Array  # per machine
    options_from: Array
    option_machine: Array
    option_duration: Array
    marked: Array
    held_back: Array


@inlined
def head(graph: Graph, operation: int) -> int:
    return int(graph.finish[operation] - graph.duration[operation])


@inlined
def tail(graph: Graph, operation: int) -> int:
    return int(graph.rest[operation] - graph.duration[operation])


@inlined
def retime(graph: Graph, first: int, last: int) -> None:
    """Heads from rank `first` on, and tails from rank `last` back."""
    finish, rest, duration = graph.finish, graph.rest, graph.duration
    for rank in range(max(first, 0), len(graph.order)):
        op = graph.order[rank]
        finish[op] = duration[op] + max(
            finish[graph.lot_before[op]], finish[graph.machine_before[op]]
        )
    while last >= 0:
        op = graph.order[last]
        rest[op] = duration[op] + max(rest[graph.lot_after[op]], rest[graph.machine_after[op]])
        last -= 1


@called
def link(graph: Graph) -> None:
    """Build the machines' sequences, and all times, from `order` and `choice`."""
    first_sentinel = len(graph.finish) - len(graph.queue_from)
    for machine in range(len(graph.queue_from)):
        sentinel, first = first_sentinel + machine, graph.queue_from[machine]
        graph.queue_to[machine], graph.load[machine] = first, 0
        graph.queue[first - 1] = graph.queue[first] = sentinel
        graph.machine_before[sentinel] = graph.machine_after[sentinel] = sentinel
    for rank in range(len(graph.order)):
        operation = int(graph.order[rank])
        graph.rank[operation] = rank
        option = int(graph.choice[operation])
        _insert(graph, operation, option, graph.queue_to[graph.option_machine[option]])
    retime(graph, 0, len(graph.order) - 1)


@inlined
def _insert(graph: Graph, operation: int, option: int, slot: int) -> None:
    machine, queue = graph.option_machine[option], graph.queue
    graph.choice[operation], graph.machine[operation] = option, machine
    graph.duration[operation] = graph.option_duration[option]
    graph.load[machine] += graph.duration[operation]
    for index in range(graph.queue_to[machine], slot - 1, -1):
        queue[index + 1] = queue[index]
        graph.slot[queue[index]] = index + 1
    graph.queue_to[machine] += 1
    queue[slot], graph.slot[operation] = operation, slot
    _join(graph, queue[slot - 1], operation)
    _join(graph, operation, queue[slot + 1])


@inlined
def _join(graph: Graph, before: int, after: int) -> None:
    graph.machine_after[before], graph.machine_before[after] = after, before


@inlined
def _close_up(graph: Graph, first: int, stop: int, step: int) -> None:
    for index in range(first, stop, step):
        graph.queue[index] = graph.queue[index + step]
        graph.slot[graph.queue[index]] = index


@inlined
def move(graph: Graph, operation: int, option: int, slot: int) -> None:
    """Put an operation at `slot` of the option's machine, and bring all times up to date."""
    machine, old_slot = graph.machine[operation], int(graph.slot[operation])
    _join(graph, graph.machine_before[operation], graph.machine_after[operation])
    if option == graph.choice[operation]:
        _close_up(graph, old_slot, slot, 1 if slot > old_slot else -1)
        graph.queue[slot], graph.slot[operation] = operation, slot
        _join(graph, graph.queue[slot - 1], operation)
        _join(graph, operation, graph.queue[slot + 1])
    else:
        _close_up(graph, old_slot, graph.queue_to[machine], 1)
        graph.queue_to[machine] -= 1
        graph.load[machine] -= graph.duration[operation]
        _insert(graph, operation, option, slot)
    before, after = graph.machine_before[operation], graph.machine_after[operation]
    count = len(graph.order)
    first = last = int(graph.rank[operation])
    if before < count and graph.rank[before] > last:
        last = int(graph.rank[before])
        _reorder(graph, first, last, 1, graph.lot_before, graph.machine_before)
    elif after < count and graph.rank[after] < first:
        first = int(graph.rank[after])
        _reorder(graph, last, first, -1, graph.lot_after, graph.machine_after)
    retime(graph, first, last)


@inlined
def _reorder(graph: Graph, start: int, end: int, step: int, lot: Array, machine: Array) -> None:
    """Carry the operation at rank `start` past rank `end`, with all between that hang on it."""
    order, marked, held_back = graph.order, graph.marked, graph.held_back
    held_back[0], marked[order[start]] = order[start], True
    count, free = 1, start
    for rank in range(start + step, end + step, step):
        operation = order[rank]
        if marked[lot[operation]] | marked[machine[operation]]:
            held_back[count], marked[operation] = operation, True
            count += 1
        else:
            order[free], graph.rank[operation] = operation, free
            free += step
    for index in range(count):
        operation = held_back[index]
        order[free], graph.rank[operation], marked[operation] = operation, free, False
        free += step
