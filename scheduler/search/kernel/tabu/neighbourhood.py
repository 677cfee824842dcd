"""The moves along one critical path, each estimated from heads and tails without being made."""

from typing import Any

from scheduler.search.kernel.arrays.layout import NEVER, Array, record
from scheduler.search.kernel.compiling.bundles import Bundle, bundle
from scheduler.search.kernel.compiling.jit import inlined
from scheduler.search.kernel.compiling.random_numbers import RandomState, below
from scheduler.search.kernel.graph import (
    Graph,
    arrival,
    change,
    change_between,
    fed_by,
    head,
    last_part,
    longest_fed,
    lot_arrival,
    machine_free,
    onward,
    part_at,
    parts_of,
    tail,
    way,
)
from scheduler.search.kernel.rules.changeovers import changeover_from

# The tabu table is a hash, so its size does not grow with the shop. A clash only bars a move.
TABU_SIZE = 4096
# An estimate costs one step per operation passed, which would be quadratic in a long block.
_LONGEST_JUMP, _LONGEST_JUMP_INSIDE = 40, 4
# A reversed pair, or the machine just left, is tabu for the least tenure and up to so many more.
_LEAST_TENURE, _PAIR_TENURE, _MACHINE_TENURE = 2, 10, 15
LONGEST_TENURE = 1 + _LEAST_TENURE + max(_PAIR_TENURE, _MACHINE_TENURE)

WALK = record(
    clock="i8",
    makespan="i8",
    best="i8",
    bound="i8",
    stall="i8",  # moves since the best
    patience="i8",
    work_penalty="f8",
    per_load="f8",
    useless="i8",  # a change of machine must be able to score under this
    same_machine="?",
    # The move chosen so far, its score, and how many allowed ones tie with it or were tabu.
    operation="i8",
    option="i8",
    slot="i8",
    score="i8",
    ties="i8",
    barred="i8",
)


@bundle
class Tabu(Bundle):
    """One worker's state. `walk[0]` holds the counters, the settings and the move chosen so far."""

    walk: Array
    random: RandomState
    pair_until: Array
    option_until: Array
    path: Array
    heads: Array
    best_order: Array
    best_choice: Array


@inlined
def _pair(before: int, after: int) -> Any:
    """The tabu entry that forbids `before` to get ahead of `after` again."""
    return (int(before) * 2531 + int(after)) & (TABU_SIZE - 1)


@inlined
def critical_path(graph: Graph, tabu: Tabu) -> int:
    """Find the makespan and a random longest path, last operation first. Returns its length."""
    count, first_machine = len(graph.order), len(graph.finish) - len(graph.queue_from)
    longest, operation, ties = -1, 0, 0
    for sentinel in range(count, len(graph.finish)):
        before = graph.lot_before if sentinel < first_machine else graph.machine_before
        last = before[sentinel]
        length = graph.finish[last] + graph.rest[sentinel]
        if length >= longest and last < count:
            ties = ties + 1 if length == longest else 1
            if ties == 1 or below(tabu.random, ties) == 0:
                longest, operation = length, last
    tabu.walk[0].makespan = longest
    length = 0
    while operation < count:
        tabu.path[length] = operation
        length += 1
        on_lot, on_machine = graph.lot_before[operation], graph.machine_before[operation]
        if graph.has_joins:
            part = last_part(graph, operation, lot_arrival(graph, operation))[1]
            on_lot = part if part >= 0 else on_lot
        lead = arrival(graph, operation) - machine_free(graph, operation)
        if lead == 0:
            lead = below(tabu.random, 2)
        operation = on_lot if lead > 0 else on_machine
    return length


@inlined
def _offer(
    tabu: Tabu, operation: int, option: int, slot: int, estimate: int, extra: int, barred: bool
) -> None:
    """Keep the best move that is allowed or, while there is none, a random one that is tabu."""
    walk = tabu.walk[0]
    score = estimate + extra
    if barred and estimate >= walk.best:
        walk.barred += 1
        chosen = walk.ties == 0 and below(tabu.random, walk.barred) == 0
    elif score > walk.score:
        chosen = False
    else:
        walk.ties = walk.ties + 1 if score == walk.score else 1
        walk.score = score
        chosen = walk.ties == 1 or below(tabu.random, walk.ties) == 0
    if chosen:
        walk.operation, walk.option, walk.slot = operation, option, slot


@inlined
def _may_lead_to(graph: Graph, one: int, other: int) -> bool:
    """False if there is surely no path from one operation to the other."""
    return bool(
        one == other
        or (
            max(one, other) < len(graph.order)
            and tail(graph, one) >= graph.rest[other]
            and graph.finish[one] <= head(graph, other)
        )
    )


@inlined
def _offer_later(graph: Graph, tabu: Tabu, origin: int, slot: int) -> None:
    """Move the operation at `origin` to just behind the one at `slot`, unless that may cycle."""
    queue, finish, rest = graph.queue, graph.finish, graph.rest
    operation, passed = queue[origin], queue[slot]
    if _may_lead_to(graph, graph.lot_after[operation], passed):
        return
    if graph.has_joins:
        first, stop = fed_by(graph, operation)
        for index in range(first, stop):
            if _may_lead_to(graph, graph.problem.fed[index], passed):
                return
    clock, barred, last = tabu.walk[0].clock, False, queue[origin - 1]
    end, estimate = finish[last], 0
    for index in range(origin + 1, slot + 1):
        other = queue[index]
        barred |= tabu.pair_until[_pair(other, operation)] > clock
        end = max(end + change_between(graph, last, other), arrival(graph, other))
        end, last = end + graph.duration[other], other
        estimate = max(estimate, end + onward(graph, other))
    end = max(end + change_between(graph, last, operation), arrival(graph, operation))
    behind = change_between(graph, operation, queue[slot + 1]) + rest[queue[slot + 1]]
    estimate = max(
        estimate, end + graph.duration[operation] + max(onward(graph, operation), behind)
    )
    _offer(tabu, operation, graph.choice[operation], slot, estimate, 0, barred)


@inlined
def _offer_earlier(graph: Graph, tabu: Tabu, origin: int, slot: int) -> None:
    """The mirror image of `_offer_later`."""
    queue, finish, rest = graph.queue, graph.finish, graph.rest
    operation, passed = queue[origin], queue[slot]
    if _may_lead_to(graph, passed, graph.lot_before[operation]):
        return
    if graph.has_joins:
        first, stop = parts_of(graph, operation)
        for index in range(first, stop):
            if _may_lead_to(graph, passed, part_at(graph, index)):
                return
    clock, barred, last = tabu.walk[0].clock, False, queue[origin + 1]
    left, estimate = rest[last], 0
    for index in range(origin - 1, slot - 1, -1):
        other = queue[index]
        barred |= tabu.pair_until[_pair(operation, other)] > clock
        left = max(left + change_between(graph, other, last), onward(graph, other))
        left, last = left + graph.duration[other], other
        estimate = max(estimate, left + arrival(graph, other))
    left = max(left + change_between(graph, operation, last), onward(graph, operation))
    ahead = finish[queue[slot - 1]] + change_between(graph, queue[slot - 1], operation)
    estimate = max(
        estimate, left + graph.duration[operation] + max(arrival(graph, operation), ahead)
    )
    _offer(tabu, operation, graph.choice[operation], slot, estimate, 0, barred)


@inlined
def _offer_inside(graph: Graph, tabu: Tabu, first: int, last: int) -> None:
    """With changeovers, any new order within a block may shorten it."""
    for origin in range(first, last):
        for slot in range(origin + 1, min(last, origin + _LONGEST_JUMP_INSIDE) + 1):
            _offer_later(graph, tabu, origin, slot)
            if slot > origin + 1:
                _offer_earlier(graph, tabu, slot, origin)


@inlined
def _offer_block(graph: Graph, tabu: Tabu, first: int, last: int) -> None:
    """Only a move that changes which operation begins or ends a block can shorten the path."""
    machine = graph.machine[graph.queue[first]]
    sentinel = graph.queue[graph.queue_to[machine]]
    front = head(graph, graph.queue[first]) > graph.finish[sentinel]
    back = tail(graph, graph.queue[last]) > graph.rest[sentinel]
    if graph.has_lags and graph.problem.has_changeovers:
        _offer_inside(graph, tabu, first, last)
    if front:
        for slot in range(first + 1, min(last, first + _LONGEST_JUMP) + 1):
            _offer_earlier(graph, tabu, slot, first)
            if slot > first + 1:
                _offer_later(graph, tabu, first, slot)
    if back:
        for slot in range(max(first + front, last - _LONGEST_JUMP), last):
            _offer_later(graph, tabu, slot, last)
            if slot < last - 1:
                _offer_earlier(graph, tabu, last, slot)


@inlined
def _best_slot(
    graph: Graph, option: int, ready: int, follows: int, come: int, go: int
) -> tuple[int, int]:
    """Where on a machine an operation lengthens the path least, and that path without it.

    What ends after `ready` is none of its ancestors, and what has more than `follows` still to go
    is none of its descendants, so no slot tried here closes a cycle. `come` and `go` are the
    transport times.
    """
    machine = graph.option_machine[option]
    queue, slot, stop = graph.queue, graph.queue_from[machine], graph.queue_to[machine]
    size = stop - slot
    while size > 1:
        half = size >> 1
        slot += half if graph.finish[queue[slot + half - 1]] <= ready else 0
        size -= half
    slot += size > 0 and graph.finish[queue[slot]] <= ready
    best, shortest = slot, NEVER
    while True:
        after = graph.rest[queue[slot]]
        ahead, behind = (
            graph.finish[queue[slot - 1]] + change(graph, queue[slot - 1], option),
            after,
        )
        if graph.has_lags and slot < stop:
            chosen, following = graph.problem.options[option], graph.choice[queue[slot]]
            behind += (
                changeover_from(graph.problem, chosen.family, chosen.kind, following) * graph.scale
            )
        length = max(ready + come, ahead) + max(follows + go, behind)
        if length < shortest:
            best, shortest = slot, length
        if after <= follows or slot == stop:
            return best, shortest
        slot += 1


@inlined
def _price(tabu: Tabu, load: int, work: int) -> float:
    """What it costs to add work to a machine: next to nothing until the machine is nearly full."""
    full = (load + 0.5 * work) * tabu.walk[0].per_load
    return float(tabu.walk[0].work_penalty * work * (full * full) * (full * full))


@inlined
def _offer_machines(graph: Graph, tabu: Tabu, operation: int) -> None:
    walk = tabu.walk[0]
    leader, follower = graph.lot_before[operation], graph.lot_after[operation]
    ready, follows = graph.finish[leader], graph.rest[follower]
    if graph.has_joins:
        ready, follows = (
            last_part(graph, operation, ready)[0],
            longest_fed(graph, operation, follows),
        )
    own = graph.duration[operation]
    tried = -1
    relief = _price(tabu, graph.load[graph.machine[operation]] - own, own)
    for option in range(graph.options_from[operation], graph.options_from[operation + 1]):
        duration, machine = graph.option_duration[option], graph.option_machine[option]
        # Where crews are left out, a machine's first option stands for all of them.
        if machine == tried or machine == graph.machine[operation]:
            continue
        tried = machine
        # Whole grains, so that a slight difference in load leaves a tie to chance.
        extra = int(_price(tabu, graph.load[machine], duration) - relief)
        come = go = 0
        if graph.has_lags:
            come = way(graph, graph.lags[leader].place, machine)
            if follower < len(graph.order):
                go = way(graph, machine, graph.lags[follower].place)
        at_best = ready + come + duration + go + follows + extra
        if at_best > walk.score or at_best >= walk.useless:
            continue
        if not walk.same_machine and _is_beside(graph, leader, follower, machine):
            continue
        slot, length = _best_slot(graph, option, ready, follows, come, go)
        barred = tabu.option_until[option] > walk.clock
        _offer(tabu, operation, option, slot, length + duration, extra, barred)


@inlined
def _is_beside(graph: Graph, leader: int, follower: int, machine: int) -> bool:
    """A lot's sentinel carries the machine that the lot has left."""
    beside = follower < len(graph.order) and graph.machine[follower] == machine
    return bool(beside or graph.machine[leader] == machine)


@inlined
def choose_move(graph: Graph, tabu: Tabu, length: int) -> bool:
    """Leave the move to make in `walk`. Returns False if the path offers none."""
    walk = tabu.walk[0]
    walk.score, walk.ties, walk.barred = NEVER, 0, 0
    # Some change of machine nearly always leaves the path as long as it is. If those were always
    # on offer, the walk would never climb off a plateau.
    walk.useless = walk.makespan if below(tabu.random, 5) else NEVER
    walk.per_load = 1.0 / walk.best
    last = 0
    for index in range(length):
        operation = tabu.path[index]
        if index + 1 == length or tabu.path[index + 1] != graph.machine_before[operation]:
            if index > last:
                slot = int(graph.slot[operation])
                _offer_block(graph, tabu, slot, slot + index - last)
            last = index + 1
    if len(graph.option_machine) > len(graph.order):
        for index in range(length):
            operation = tabu.path[index]
            if graph.options_from[operation + 1] > graph.options_from[operation] + 1:
                _offer_machines(graph, tabu, int(operation))
    return bool(walk.ties or walk.barred)


@inlined
def forbid_return(graph: Graph, tabu: Tabu) -> None:
    walk = tabu.walk[0]
    operation, origin = walk.operation, int(graph.slot[walk.operation])
    if walk.option != graph.choice[operation]:
        tenure = _LEAST_TENURE + below(tabu.random, _MACHINE_TENURE)
        tabu.option_until[graph.choice[operation]] = walk.clock + 1 + tenure
        return
    until = walk.clock + 1 + _LEAST_TENURE + below(tabu.random, _PAIR_TENURE)
    for slot in range(origin + 1, walk.slot + 1):
        tabu.pair_until[_pair(operation, graph.queue[slot])] = until
    for slot in range(walk.slot, origin):
        tabu.pair_until[_pair(graph.queue[slot], operation)] = until
