"""The disjunctive graph, kept up to date as operations move.

`finish` is an operation's head plus its duration, and `rest` its duration plus its tail. Each lot
and each machine has a sentinel that stands before its first operation and after its last: its
`finish` is when it becomes free, and its `rest` what follows its last operation. An arc may carry
a *lag*: the transport on a lot's, and the changeover on a machine's.

Every operation takes some time, which the tests for cycles rely on.
"""

import numpy as np

from scheduler.search.kernel.arrays.layout import FAR, Array, Problem, record
from scheduler.search.kernel.arrays.work_left import supports
from scheduler.search.kernel.compiling.bundles import Bundle, bundle
from scheduler.search.kernel.compiling.jit import called, inlined
from scheduler.search.kernel.rules.changeovers import changeover_from

# The lags are those of the arcs that end at the node. A sentinel's are 0.
LAGS = record(lot="i8", machine="i8", place="i4", family="i4", kind="i4")


@bundle
class Graph(Bundle):
    profiles = (frozenset(), frozenset({"has_lags"}), frozenset({"has_lags", "has_joins"}))

    problem: Problem
    has_lags: bool
    has_joins: bool  # arcs from a part's last operation to its assembly
    # An operation that takes no time gets a length of 1, and a grain is too long to add up to.
    scale: int
    lags: Array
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


SUPPORTS = frozenset({"changeovers", "transport", "assemblies"})


def is_exact(problem: Problem) -> bool:
    """Whether heads and tails give the true times."""
    rules = (
        *(problem.has_vehicles, problem.pinned, problem.has_free_order, problem.has_margins),
        *(problem.is_priced, problem.spells["opens"].any(), problem.options["setup_again"].any()),
        (problem.head_starts["target"] >= 0).any(),
        (
            problem.tasks["earliest"] > problem.timing["end"][problem.size + problem.tasks["lot"]]
        ).any(),
    )
    return supports(SUPPORTS, problem) and not any(rules) and horizon(problem) < FAR


def horizon(problem: Problem) -> float:
    """No path in the graph is longer."""
    longest = np.maximum.reduceat(
        problem.options["duration"], problem.tasks["options_from"][: problem.operations]
    )
    lags = problem.changeovers.max() + problem.transport.max(
        where=problem.transport < FAR, initial=0
    )
    latest = float(problem.timing["end"].max()) + (longest + lags).sum(dtype=float)
    return float(latest * _scale(problem))


def _scale(problem: Problem) -> int:
    return 1 + int(np.count_nonzero(problem.options["duration"] == 0))


def new_graph(problem: Problem) -> Graph:
    """An empty disjunctive graph for one thread's own use."""
    count, lots, machines = len(problem.tasks), len(problem.lots), len(problem.machines)
    nodes, scale = count + lots + machines, _scale(problem)
    sizes = problem.lots["operations"].astype(np.int64)
    last = np.cumsum(sizes) - 1
    first, sentinels = last - sizes + 1, np.arange(count, count + lots)
    lot_before, lot_after = np.arange(nodes) - 1, np.arange(nodes) + 1
    lot_before[first], lot_before[sentinels] = sentinels, last
    lot_after[last], lot_after[sentinels] = sentinels, first
    machine = np.full(nodes, machines, np.int32)
    machine[sentinels] = np.where(problem.left_machine < 0, machines, problem.left_machine)
    room = np.bincount(problem.options["machine"], minlength=machines) + 2
    queue_from = np.cumsum(room) - room + 1
    lags = np.zeros(nodes, LAGS)
    for field in ("place", "family", "kind"):
        lags[field] = problem.timing[field][:nodes]
    return Graph(
        problem=problem,
        has_lags=bool(problem.has_changeovers or problem.transport.any()),
        has_joins=problem.has_parts,
        scale=scale,
        lags=lags,
        finish=problem.timing["end"][:nodes] * scale,
        rest=np.zeros(nodes, np.int64),
        duration=np.zeros(nodes, np.int64),
        lot_before=lot_before.astype(np.int32),
        lot_after=lot_after.astype(np.int32),
        machine_before=np.zeros(nodes, np.int32),
        machine_after=np.zeros(nodes, np.int32),
        order=np.zeros(count, np.int32),
        rank=np.zeros(count, np.int32),
        choice=np.zeros(count, np.int32),
        machine=machine,
        queue=np.zeros(room.sum(), np.int32),
        queue_from=queue_from,
        queue_to=queue_from.copy(),
        slot=np.zeros(nodes, np.int32),
        load=np.zeros(machines, np.int64),
        options_from=np.append(problem.tasks["options_from"], len(problem.options)).astype(
            np.int64
        ),
        option_machine=problem.options["machine"].copy(),
        option_duration=np.maximum(problem.options["duration"] * scale, 1),
        marked=np.zeros(nodes, np.bool_),
        held_back=np.zeros(count, np.int32),
    )


@inlined
def way(graph: Graph, origin: int, destination: int) -> int:
    """A pair of places that no lot ever moves between must not overflow either."""
    if graph.has_lags:
        return min(graph.problem.transport[origin][destination], FAR // graph.scale) * graph.scale
    return 0


@inlined
def change(graph: Graph, before: int, option: int) -> int:
    """The changeover from a node to an option."""
    if graph.has_lags:
        last = graph.lags[before]
        return changeover_from(graph.problem, last.family, last.kind, option) * graph.scale
    return 0


@inlined
def change_between(graph: Graph, before: int, after: int) -> int:
    """The changeover between two operations that follow each other on a machine."""
    if graph.has_lags and after < len(graph.order):
        return change(graph, before, graph.choice[after])
    return 0


@inlined
def part_at(graph: Graph, index: int) -> int:
    """The last operation of one of the lots that an assembly waits for."""
    return int(graph.lot_before[len(graph.order) + graph.problem.parts[index]])


@inlined
def parts_of(graph: Graph, operation: int) -> tuple[int, int]:
    """The indices, for `part_at`, of the operations that it joins."""
    join = graph.problem.joins[operation]
    return join.parts_from, join.parts_to


@inlined
def fed_by(graph: Graph, operation: int) -> tuple[int, int]:
    """The slice of the problem's `fed` that waits for it."""
    lot = graph.lot_after[operation] - len(graph.order)
    if lot < 0:
        return 0, 0
    return graph.problem.feeds[lot].fed_from, graph.problem.feeds[lot].fed_to


@inlined
def last_part(graph: Graph, operation: int, ready: int) -> tuple[int, int]:
    """When its parts are done, from `ready` on, and the one that ends then, or -1."""
    last = -1
    first, stop = parts_of(graph, operation)
    for index in range(first, stop):
        part = part_at(graph, index)
        last, ready = part if graph.finish[part] > ready else last, max(ready, graph.finish[part])
    return ready, last


@inlined
def longest_fed(graph: Graph, operation: int, rest: int) -> int:
    """The longest path on from an operation, through the assemblies that wait for it."""
    first, stop = fed_by(graph, operation)
    for index in range(first, stop):
        rest = max(rest, graph.rest[graph.problem.fed[index]])
    return rest


@inlined
def lot_arrival(graph: Graph, operation: int) -> int:
    """When an operation's lot and its parts can be at its machine."""
    ready = graph.finish[graph.lot_before[operation]]
    return int(ready + graph.lags[operation].lot if graph.has_lags else ready)


@inlined
def arrival(graph: Graph, operation: int) -> int:
    """When its lot is at its machine, and its parts are done."""
    if graph.has_joins:
        return last_part(graph, operation, lot_arrival(graph, operation))[0]
    return lot_arrival(graph, operation)


@inlined
def machine_free(graph: Graph, operation: int) -> int:
    """When an operation's machine is ready for it."""
    free = graph.finish[graph.machine_before[operation]]
    return int(free + graph.lags[operation].machine if graph.has_lags else free)


@inlined
def onward(graph: Graph, operation: int) -> int:
    """The longest path from its end that goes on with its lot."""
    follower = graph.lot_after[operation]
    if graph.has_joins and follower >= len(graph.order):
        return longest_fed(graph, operation, 0)
    return int(
        graph.rest[follower] + graph.lags[follower].lot if graph.has_lags else graph.rest[follower]
    )


@inlined
def head(graph: Graph, operation: int) -> int:
    """An operation's earliest start."""
    return int(graph.finish[operation] - graph.duration[operation])


@inlined
def tail(graph: Graph, operation: int) -> int:
    """The longest path from an operation to the end of the plan."""
    return int(graph.rest[operation] - graph.duration[operation])


@inlined
def retime(graph: Graph, first: int, last: int) -> None:
    """Heads from rank `first` on, and tails from rank `last` back."""
    finish, rest, duration = graph.finish, graph.rest, graph.duration
    for rank in range(max(first, 0), len(graph.order)):
        op = graph.order[rank]
        finish[op] = duration[op] + max(arrival(graph, op), machine_free(graph, op))
    while last >= 0:
        op = graph.order[last]
        after = graph.machine_after[op]
        behind = rest[after] + graph.lags[after].machine if graph.has_lags else rest[after]
        rest[op] = duration[op] + max(onward(graph, op), behind)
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
    if graph.has_lags:
        own, follower = graph.lags[operation], graph.lot_after[operation]
        own.family, own.kind = (
            graph.problem.options[option].family,
            graph.problem.options[option].kind,
        )
        own.place, own.lot = (
            machine,
            way(graph, graph.lags[graph.lot_before[operation]].place, machine),
        )
        if follower < len(graph.order):
            graph.lags[follower].lot = way(graph, machine, graph.lags[follower].place)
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
    if graph.has_lags:
        graph.lags[after].machine = change_between(graph, before, after)


@inlined
def _close_up(graph: Graph, first: int, stop: int, step: int) -> None:
    for index in range(first, stop, step):
        graph.queue[index] = graph.queue[index + step]
        graph.slot[graph.queue[index]] = index


@inlined
def move(graph: Graph, operation: int, option: int, slot: int) -> None:
    """Put an operation into a slot of the sequence of an option's machine."""
    first, last = relink(graph, operation, option, slot)
    retime(graph, first, last)


@inlined
def relink(graph: Graph, operation: int, option: int, slot: int) -> tuple[int, int]:
    """Put an operation at `slot` of the option's machine, and repair the topological order.

    Returns the first rank whose head may change, and the last whose tail may.
    """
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
    return first, last


@inlined
def _hangs_on_kin(graph: Graph, operation: int, step: int) -> bool:
    first, stop = parts_of(graph, operation) if step > 0 else fed_by(graph, operation)
    is_marked = False
    for index in range(first, stop):
        is_marked |= graph.marked[part_at(graph, index) if step > 0 else graph.problem.fed[index]]
    return is_marked


@inlined
def _reorder(graph: Graph, start: int, end: int, step: int, lot: Array, machine: Array) -> None:
    """Carry the operation at rank `start` past rank `end`, with all between that hang on it."""
    order, marked, held_back = graph.order, graph.marked, graph.held_back
    held_back[0], marked[order[start]] = order[start], True
    count, free = 1, start
    for rank in range(start + step, end + step, step):
        operation = order[rank]
        hangs = marked[lot[operation]] | marked[machine[operation]]
        if graph.has_joins:
            hangs |= _hangs_on_kin(graph, operation, step)
        if hangs:
            held_back[count], marked[operation] = operation, True
            count += 1
        else:
            order[free], graph.rank[operation] = operation, free
            free += step
    for index in range(count):
        operation = held_back[index]
        order[free], graph.rank[operation], marked[operation] = operation, free, False
        free += step
