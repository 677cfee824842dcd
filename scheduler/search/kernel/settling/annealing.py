"""Annealing a list that is settled anew after every move. It is slow, but knows every rule."""

import math

import numpy as np

from scheduler.search.kernel.annealing.cooling import Cooling, cooled
from scheduler.search.kernel.annealing.retiming import timed_afresh
from scheduler.search.kernel.annealing.timeline import Timeline, new_timeline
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
from scheduler.search.kernel.compiling.bundles import Bundle, bundle
from scheduler.search.kernel.compiling.jit import called, compiled, inlined
from scheduler.search.kernel.compiling.random_numbers import (
    RandomState,
    below,
    fraction,
    new_random_state,
)
from scheduler.search.kernel.dispatching.rules import elapsed_per_working_time
from scheduler.search.kernel.settling.cell import Cell, new_cell, own_copy
from scheduler.search.kernel.settling.settle import settled

# The first and last temperature, in mean operations of delay, in a shop of so many tasks. A larger
# one gets fewer moves for each task, and has to be cooler.
_FIRST, _LAST, _USUAL_SIZE = 0.5, 0.03, 60
# Beside tardiness, makespan counts this little. Beside makespan, so does the orders' mean end.
_MAKESPAN_WEIGHT, _ENDS_WEIGHT = 0.01, 0.3
# A move counts as one iteration for so many tasks that it times.
_TASKS_PER_ITERATION = 25

WALK = record(
    temperature="f8",
    makespan_weight="f8",
    ends_weight="f8",
    energy="f8",
    best_total="f8",
    best_makespan="i8",
    total_bound="f8",
    makespan_bound="i8",
)


@bundle
class Walk(Bundle):
    state: Array
    random: RandomState
    order: Array
    choice: Array
    tried_order: Array
    tried_choice: Array
    best_order: Array
    best_choice: Array
    moved: Array


class SettledAnnealing(Cooling):
    convergence: float = 30

    def __init__(self, problem: Problem, bound: Cost, rng: np.random.Generator) -> None:
        self._weight = max(1, problem.size // _TASKS_PER_ITERATION)
        super().__init__(self._weight * (4.0 * problem.size**2 + 1000))
        self._problem = problem = own_copy(problem)
        self._line, self._cell = new_timeline(problem), new_cell(problem)
        state = scalars(WALK)
        state["total_bound"], state["makespan_bound"] = bound
        order, choice = np.zeros(problem.size, np.int32), np.zeros(problem.choices, np.int32)
        self._walk = Walk(
            state=state,
            random=new_random_state(rng),
            order=order,
            choice=choice,
            tried_order=order.copy(),
            tried_choice=choice.copy(),
            best_order=order.copy(),
            best_choice=choice.copy(),
            moved=order.copy(),
        )
        weights = problem.orders["weight"][problem.orders["due"] < NEVER]
        self._scale = float(weights.mean()) if weights.any() else 1.0
        delay = max(1.0, float(problem.options["duration"].mean()))
        delay *= elapsed_per_working_time(problem)
        self._delay = delay * math.sqrt(_USUAL_SIZE / problem.size)

    def _load(self, start: Start) -> None:
        walk = self._walk
        walk.order[:], walk.choice[:] = start.order, start.choice
        walk.best_order[:], walk.best_choice[:] = start.order, start.choice
        walk.state["best_total"], walk.state["best_makespan"] = math.inf, NEVER
        self.try_moves(0)

    def _steer(self, progress: float, length: float) -> None:
        problem, state = self._problem, self._walk.state
        is_for_makespan = (
            self.cost.tardiness <= state["total_bound"][0] or not problem.for_tardiness
        )
        weight = problem.makespan_price or self._scale * _MAKESPAN_WEIGHT
        state["makespan_weight"] = weight
        state["ends_weight"] = weight * _ENDS_WEIGHT / len(problem.orders)
        scale = weight / 2 if is_for_makespan else self._scale
        first = max(_LAST, _FIRST * self._start.warmth)
        state["temperature"] = scale * self._delay * cooled(first, _LAST, progress)

    def try_moves(self, count: int) -> int:
        wanted = -(-count // self._weight)
        made = _anneal(self._problem, self._line, self._cell, self._walk, wanted)
        return count if made == wanted else made * self._weight

    @property
    def cost(self) -> Cost:
        state = self._walk.state[0]
        return Cost(float(state["best_total"]), int(state["best_makespan"]))

    def best(self) -> Candidate:
        return Candidate(self._walk.best_order.copy(), self._walk.best_choice.copy(), self.cost)


@compiled
def _anneal(problem: Problem, line: Timeline, cell: Cell, walk: Walk, count: int) -> int:
    """The first round only weighs the present list anew, as the weights may have changed."""
    state = walk.state[0]
    for made in range(count + 1):
        for index in range(problem.size):
            walk.tried_order[index] = walk.order[index]
        for index in range(problem.choices):
            walk.tried_choice[index] = walk.choice[index]
        if made:
            _move(problem, walk)
        energy = _energy(problem, line, cell, walk)
        if not made or energy <= state.energy - state.temperature * math.log(fraction(walk.random)):
            state.energy = energy
            if energy < np.inf:
                _keep(problem, line, cell, walk)
        is_best = (
            state.best_total <= state.total_bound and state.best_makespan <= state.makespan_bound
        )
        if is_best or problem.pinned == problem.size:
            break
    return made


@called
def _energy(problem: Problem, line: Timeline, cell: Cell, walk: Walk) -> float:
    for index in range(problem.size):
        line.order[index] = walk.tried_order[index]
    for index in range(problem.choices):
        line.board.choice[index] = walk.tried_choice[index]
    for task in range(problem.operations if cell.has_limits else 0):
        problem.tasks[task].earliest = cell.delays[task].earliest
    if problem.has_units or problem.has_parts or not problem.allows_same_machine:
        # Under these rules, not every list is valid.
        if not timed_afresh(problem, line, False):
            return np.inf
        for index in range(problem.choices):
            walk.tried_choice[index] = line.board.choice[index]
    if not settled(problem, line, cell):
        return np.inf
    ends, state = 0.0, walk.state[0]
    for order in range(len(problem.orders)):
        ends += line.prices[order].end
    found = cell.state[0]
    return float(found.total + state.makespan_weight * found.makespan + state.ends_weight * ends)


@inlined
def _keep(problem: Problem, line: Timeline, cell: Cell, walk: Walk) -> None:
    state, found = walk.state[0], cell.state[0]
    is_best = (found.total, found.makespan) < (state.best_total, state.best_makespan)
    if is_best:
        state.best_total, state.best_makespan = found.total, found.makespan
    for index in range(problem.size):
        walk.best_order[index] = walk.tried_order[index] if is_best else walk.best_order[index]
        # Moves go on from the list as it was settled, where they mean what they seem to.
        walk.order[index] = walk.tried_order[index] if problem.pinned else line.order[index]
    for index in range(problem.choices):
        walk.choice[index] = walk.tried_choice[index]
        walk.best_choice[index] = walk.choice[index] if is_best else walk.best_choice[index]


@inlined
def _move(problem: Problem, walk: Walk) -> None:
    random, free = walk.random, problem.size - problem.pinned
    position = problem.pinned + below(random, free)
    task, kind = walk.tried_order[position], fraction(random)
    own = problem.tasks[task]
    if task >= problem.operations and problem.vehicles > 1 and kind < 0.3:
        walk.tried_choice[task] = below(random, problem.vehicles)
        return
    if task < problem.operations and own.options_to > own.options_from + 1 and kind < 0.4:
        walk.tried_choice[task] = own.options_from + below(
            random, own.options_to - own.options_from
        )
        if kind < 0.2:
            return
    # Most moves are short, but any distance can come up.
    reach = min(free, 4 * len(problem.machines)) if below(random, 4) else free
    distance = (1 + below(random, 1 + below(random, reach))) * (1 if below(random, 2) else -1)
    if problem.has_free_order and not below(random, 4):
        _swap_steps(problem, walk, position)
    else:
        _shift(problem, walk, position, distance, not below(random, 3))


@called
def _shift(problem: Problem, walk: Walk, position: int, distance: int, is_whole: bool) -> None:
    """Move a task along the list, with the tasks of its lot that it meets or, if whole, all."""
    order, lot = walk.tried_order, problem.tasks[walk.tried_order[position]].lot
    step = 1 if distance > 0 else -1
    low, high = problem.pinned, problem.size - 1
    if is_whole:
        # The foremost goes first, so that each of the others has room to go as far.
        for index in range(high, low - 1, -1) if step > 0 else range(low, high + 1, 1):
            if problem.tasks[order[index]].lot == lot:
                at, stop = index, max(low, min(high, index + distance))
                while at != stop and problem.tasks[order[at + step]].lot != lot:
                    order[at], order[at + step] = order[at + step], order[at]
                    at += step
        return
    target, count, at = max(low, min(high, position + distance)), 0, position
    for index in range(position, target + step, step):
        if problem.tasks[order[index]].lot == lot:
            walk.moved[count], count = order[index], count + 1
        else:
            order[at], at = order[index], at + step
    for index in range(count):
        order[at + step * index] = walk.moved[index]


@called
def _swap_steps(problem: Problem, walk: Walk, position: int) -> None:
    """Let the lot do this step and its next the other way round, if the routing allows."""
    order, count = walk.tried_order, problem.operations
    one, other = order[position] % count, -1
    for index in range(position, problem.size):
        task = order[index] % count
        if other < 0 and task != one and problem.tasks[task].lot == problem.tasks[one].lot:
            other = task
    if other < 0:
        return
    for index in range(problem.tasks[other].waits_from, problem.tasks[other].waits_to):
        if problem.waits[index] == one:
            return
    for index in range(problem.pinned):
        if order[index] % count == one:
            return
    for index in range(problem.pinned, problem.size):
        task = order[index] % count
        order[index] += (other - one) * (task == one) + (one - other) * (task == other)
