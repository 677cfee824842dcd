"""Annealing on the disjunctive graph, for tardiness in a job shop with no other rule.

Each operation has a tail to every order's end, so nearly all moves are turned down on an estimate,
without being made. The estimate is that of Mati, Dauzère-Pérès and Lahlou (EJOR 2011).
"""

import math
from typing import Any

import numpy as np

from scheduler.search.kernel.annealing.cooling import Cooling, cooled
from scheduler.search.kernel.arrays.layout import (
    NEVER,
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
from scheduler.search.kernel.compiling.lanes import (
    WIDTH,
    larger,
    load,
    plus,
    store,
    weighted_difference,
    where_less,
)
from scheduler.search.kernel.compiling.random_numbers import below, few, fraction, new_random_state
from scheduler.search.kernel.graph import (
    Graph,
    head,
    horizon,
    is_exact,
    link,
    new_graph,
    relink,
    retime,
)

_NO_PATH = -(2**30)
_MOST_ORDERS = 4 * WIDTH
# The first and last temperature, in mean operations of delay.
_FIRST, _LAST = 3.2, 0.5
# The shares of moves that begin off the critical paths, and that pass more than one operation.
_ANYWHERE, _JUMPS = 0.1, 0.3

STATE = record(
    temperature="f8",
    tardiness="f8",
    makespan="i8",
    best_tardiness="f8",
    best_makespan="i8",
    bound="f8",
    held="i8",
    listing="i8",
)


@bundle
class Tails(Bundle):
    """`due`, `weight`, `end` and the rows of `tails` are padded to whole lanes."""

    state: Array
    random: Array
    tails: Array  # per node and order, the longest path from the node's start to the order's end
    due: Array
    weight: Array
    end: Array
    last: Array  # per order, the operation that ends it, or -1
    held: Array  # the operations that wait for their machine, on a late order's critical path
    seen: Array  # per operation, the latest listing of those that passed it
    best_heads: Array


_SUPPORTS = frozenset[str]()


def suits(problem: Problem) -> bool:
    """With a choice of machines, the timeline's moves matter more than this speed."""
    is_job_shop = len(problem.options) == problem.operations and problem.options["duration"].all()
    is_small = len(problem.orders) <= _MOST_ORDERS and problem.facts_end < -_NO_PATH // 2
    fits = is_exact(problem) and horizon(problem) < -_NO_PATH // 2
    return bool(
        problem.for_tardiness and is_job_shop and is_small and fits and supports(_SUPPORTS, problem)
    )


class DueDateAnnealing(Cooling):
    def __init__(self, problem: Problem, bound: Cost, rng: np.random.Generator) -> None:
        super().__init__(1.5 * problem.size**2)
        self._graph, orders = new_graph(problem), problem.orders
        width = -(-len(orders) // WIDTH) * WIDTH
        padding = (0, width - len(orders))
        tails = np.full((len(self._graph.finish), width), _NO_PATH, np.int32)
        tails[len(self._graph.order) + np.arange(len(problem.lots)), problem.lots["order"]] = 0
        self._tails = Tails(
            state=scalars(STATE),
            random=new_random_state(rng),
            tails=tails,
            due=np.pad(orders["due"].clip(0, -_NO_PATH), padding).astype(np.int32),
            weight=np.pad(orders["weight"], padding).astype(np.float32),
            end=np.zeros(width, np.int32),
            last=np.zeros(len(orders), np.int32),
            held=np.zeros(problem.size + 1, np.int32),
            seen=np.zeros(problem.size, np.int64),
            best_heads=np.zeros(problem.size, np.int64),
        )
        self._tails.state["bound"] = bound.tardiness
        weight = orders["weight"][orders["due"] < NEVER].sum() / max(
            1, (orders["due"] < NEVER).sum()
        )
        self._mean_delay = float(problem.options["duration"].mean() * weight)

    def _load(self, start: Start) -> None:
        self._graph.order[:], self._graph.choice[:] = start.order, start.choice
        self._tails.state["best_tardiness"] = math.inf
        _anneal(self._graph, self._tails, 0, True)

    def _steer(self, progress: float, length: float) -> None:
        level = cooled(_FIRST * self._start.warmth, _LAST, progress)
        self._tails.state["temperature"] = self._mean_delay * level

    def try_moves(self, count: int) -> int:
        return _anneal(self._graph, self._tails, count, False)

    @property
    def cost(self) -> Cost:
        state = self._tails.state[0]
        return Cost(float(state["best_tardiness"]), int(state["best_makespan"]))

    def best(self) -> Candidate:
        order = np.argsort(self._tails.best_heads, kind="stable").astype(np.int32)
        return Candidate(order, self._graph.choice.copy(), self.cost)


@inlined
def _renew_tails(graph: Graph, dues: Tails, last: int) -> None:
    for first in range(0, len(dues.due), WIDTH):
        for rank in range(last, -1, -1):
            op = graph.order[rank]
            on_lot = load(dues.tails[graph.lot_after[op]], first)
            on_machine = load(dues.tails[graph.machine_after[op]], first)
            store(dues.tails[op], first, plus(larger(on_lot, on_machine), graph.duration[op]))


@called
def _measure(graph: Graph, dues: Tails, first: int) -> None:
    """The objective, with the heads from rank `first` on worked out again."""
    retime(graph, first, -1)
    tardiness, makespan = 0.0, graph.problem.facts_end
    for number in range(len(graph.problem.orders)):
        order = graph.problem.orders[number]
        end, last = order.facts_end, -1
        for lot in range(order.lots_from, order.lots_to):
            operation = graph.lot_before[len(graph.order) + lot]
            if graph.finish[operation] >= end:
                end, last = graph.finish[operation], operation
        dues.end[number], dues.last[number] = end, last
        tardiness += order.weight * max(0, end - order.due)
        makespan = max(makespan, end)
    dues.state[0].tardiness, dues.state[0].makespan = tardiness, makespan


@inlined
def _rise(dues: Tails, first: int, old: Any, new: Any) -> float:
    """An order whose longest path ran through the move is taken to end with its new one there."""
    end, due = load(dues.end, first), load(dues.due, first)
    estimate = where_less(old, end, larger(end, new), new)
    return float(weighted_difference(larger(estimate, due), larger(end, due), dues.weight, first))


@inlined
def _estimate_shift(graph: Graph, dues: Tails, origin: int, slot: int) -> float:
    queue, low, high = graph.queue, min(origin, slot), max(origin, slot)
    operation, rise = queue[origin], 0.0
    for first in range(0, len(dues.due), WIDTH):
        beyond, end = load(dues.tails[queue[high + 1]], first), graph.finish[queue[low - 1]]
        old = new = plus(beyond, graph.finish[queue[high]])
        for index in range(low, high + 1):
            other = operation if index == slot else queue[index + (1 if origin == low else -1)]
            end = max(end, graph.finish[graph.lot_before[other]]) + graph.duration[other]
            onward = load(dues.tails[graph.lot_after[other]], first)
            old = larger(old, plus(onward, graph.finish[other]))
            new = plus(onward, end) if index == low else larger(new, plus(onward, end))
        rise += _rise(dues, first, old, larger(new, plus(beyond, end)))
    return rise


@called
def _settle(graph: Graph, dues: Tails, last: int) -> None:
    """After a move is kept: the tails from rank `last` back, the critical paths, and the best."""
    state, count = dues.state[0], len(graph.order)
    _renew_tails(graph, dues, last)
    state.listing, state.held = state.listing + 1, 0
    for order in range(len(dues.last)):
        operation = dues.last[order] if dues.end[order] > dues.due[order] else -1
        while 0 <= operation < count and dues.seen[operation] != state.listing:
            dues.seen[operation], dues.held[state.held] = state.listing, operation
            on_lot, on_machine = graph.lot_before[operation], graph.machine_before[operation]
            is_held = graph.finish[on_lot] <= graph.finish[on_machine]
            state.held += is_held & (on_machine < count) & (on_lot != on_machine)
            operation = on_machine if is_held else on_lot
    if (state.tardiness, state.makespan) < (state.best_tardiness, state.best_makespan):
        state.best_tardiness, state.best_makespan = state.tardiness, state.makespan
        for operation in range(count):
            dues.best_heads[operation] = head(graph, operation)


@inlined
def _may_cycle(graph: Graph, origin: int, slot: int) -> bool:
    operation, passed = graph.queue[origin], graph.queue[slot]
    other = graph.lot_before[operation] if slot < origin else graph.lot_after[operation]
    early, late = (passed, other) if slot < origin else (other, passed)
    return bool(
        other < len(graph.order) and (early == late or graph.finish[early] <= head(graph, late))
    )


@compiled
def _anneal(graph: Graph, dues: Tails, moves: int, fresh: bool) -> int:
    state, random, count = dues.state[0], dues.random, len(graph.order)
    if fresh:
        link(graph)
        _measure(graph, dues, 0)
        _settle(graph, dues, count - 1)
    for made in range(moves):
        if not state.held or state.best_tardiness <= state.bound:
            return made
        operation = dues.held[below(random, state.held)]
        if fraction(random) < _ANYWHERE:
            operation = below(random, count)
        if graph.machine_before[operation] >= count:
            continue
        origin, machine = graph.slot[operation], graph.machine[operation]
        slot = origin - 1
        if fraction(random) < _JUMPS and below(random, 2):
            slot = max(graph.queue_from[machine], slot - few(random, 0.5))
        elif fraction(random) < _JUMPS / 2:
            origin, slot = slot, min(graph.queue_to[machine] - 1, origin + few(random, 0.5))
        allowance = -state.temperature * math.log(fraction(random))
        if _estimate_shift(graph, dues, origin, slot) > allowance or _may_cycle(
            graph, origin, slot
        ):
            continue
        operation, was = graph.queue[origin], state.tardiness
        first, last = relink(graph, operation, graph.choice[operation], slot)
        _measure(graph, dues, first)
        if state.tardiness - was <= allowance:
            _settle(graph, dues, last)
        else:
            again = relink(graph, operation, graph.choice[operation], origin)[0]
            _measure(graph, dues, min(first, again))
    return moves
