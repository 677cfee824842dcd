"""Annealing for makespan in a shop with vehicles and no other rule: a list of operations alone.

Each trip goes just ahead of its operation, on the vehicle that can start it first, so a change of
machine is judged with sensible trips. Vehicles tie everything together, and the whole list after a
change is timed again: that is quicker here than finding out what the change reaches.
"""

import math
from dataclasses import replace

import numpy as np

from scheduler.search.kernel.annealing.cooling import Cooling, cooled, fading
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
from scheduler.search.kernel.compiling.random_numbers import below, fraction, new_random_state
from scheduler.search.kernel.graph import is_exact

_STRIDE = 16
# The first and last temperature, in mean operations, and the weight of driving time.
_FIRST, _LAST, _DRIVING_WEIGHT = 0.2, 0.04, 0.2
# The share of moves that change a machine, and of those the share that take a neighbouring step's.
_REASSIGNED, _BESIDE = 0.35, 0.4

STATE = record(
    temperature="f8",
    driving_weight="f8",
    makespan="i8",
    driving="i8",
    best="i8",
    bound="i8",
    changed="i8",
)
# After the operations come the lots' sentinels.
STEP = record(
    end="i8",
    duration="i8",
    machine="i4",
    option="i4",
    before="i4",
    after="i4",
    position="i4",
    vehicle="i4",
)


@bundle
class Routing(Bundle):
    state: Array
    random: Array
    order: Array
    steps: Array
    # When each machine is free; when each vehicle is, and where; the makespan and driving so far.
    now: Array
    marks: Array
    trial_marks: Array
    old_ends: Array
    changed: Array  # operations and the options that they had
    best_order: Array
    best_choice: Array


_SUPPORTS = frozenset({"transport"})


def suits(problem: Problem) -> bool:
    """Whether vehicles and the makespan are all that there is to the problem."""
    is_bare = supports(_SUPPORTS, problem) and is_exact(replace(problem, has_vehicles=False))
    is_simple = problem.allows_same_machine and not problem.for_tardiness
    return problem.has_vehicles and is_bare and is_simple


class VehicleAnnealing(Cooling):
    def __init__(self, problem: Problem, bound: Cost, rng: np.random.Generator) -> None:
        count, lots = problem.operations, len(problem.lots)
        super().__init__(8 * count**2)
        self._problem, self._mean_work = (
            problem,
            max(1.0, float(problem.options["duration"].mean())),
        )
        steps, sentinels = np.zeros(count + lots, STEP), problem.timing[problem.size :]
        steps["end"][count:], steps["machine"][count:] = (
            sentinels["end"][:lots],
            sentinels["place"][:lots],
        )
        last = np.cumsum(problem.lots["operations"]) - 1
        steps["before"], steps["after"] = np.arange(len(steps)) - 1, np.arange(len(steps)) + 1
        steps["before"][last - problem.lots["operations"] + 1] = steps["after"][last] = (
            count + np.arange(lots)
        )
        units = problem.units[: problem.vehicles]
        now = np.concatenate(
            [sentinels["end"][lots:-1], units["free"], units["place"], [problem.facts_end, 0]]
        )
        marks = np.tile(now, (count // _STRIDE + 1, 1))
        self._routing = Routing(
            state=scalars(STATE),
            random=new_random_state(rng),
            order=np.zeros(count, np.int32),
            steps=steps,
            now=now,
            marks=marks,
            trial_marks=marks.copy(),
            old_ends=np.zeros(count, np.int64),
            changed=np.zeros((count, 2), np.int32),
            best_order=np.zeros(count, np.int32),
            best_choice=np.zeros(2 * count, np.int32),
        )
        self._routing.state["bound"] = bound.makespan

    def _load(self, start: Start) -> None:
        problem, routing = self._problem, self._routing
        count, trips = problem.operations, start.order[start.order >= problem.operations]
        routing.order[:] = trips - count
        steps, options = routing.steps[:count], start.choice[:count]
        steps["option"], steps["position"][routing.order] = options, np.arange(count)
        steps["machine"], steps["duration"] = (
            problem.options["machine"][options],
            problem.options["duration"][options],
        )
        routing.state["best"] = NEVER
        _anneal(problem, routing, 0)

    def _steer(self, progress: float, length: float) -> None:
        state, first = (
            self._routing.state[0],
            _FIRST * self._start.warmth**1.5,
        )
        state["temperature"] = self._mean_work * cooled(first, _LAST, progress)
        weight = _DRIVING_WEIGHT * self._start.work_penalty**0.3
        state["driving_weight"] = weight * fading(progress, 0.8)

    def try_moves(self, count: int) -> int:
        return _anneal(self._problem, self._routing, count)

    @property
    def cost(self) -> Cost:
        return Cost(0.0, int(self._routing.state[0]["best"]))

    def best(self) -> Candidate:
        order = self._routing.best_order
        tasks = np.stack([order + self._problem.operations, order], axis=1).ravel()
        return Candidate(tasks, self._routing.best_choice.copy(), self.cost)


@called
def _time_from(problem: Problem, routing: Routing, mark: int, limit: float) -> int:
    """Returns the position that it reached before the makespan and the driving passed `limit`."""
    now, steps, machines, vehicles = (
        routing.now,
        routing.steps,
        len(problem.machines),
        problem.vehicles,
    )
    for index in range(len(now)):
        now[index] = routing.marks[mark][index]
    makespan, driving = now[len(now) - 2], now[len(now) - 1]
    position = mark * _STRIDE
    while (
        position < problem.operations
        and makespan + routing.state[0].driving_weight * driving <= limit
    ):
        stop = min(problem.operations, position + _STRIDE)
        for index in range(position, stop):
            step = steps[routing.order[index]]
            ready, origin = steps[step.before].end, steps[step.before].machine
            if origin != step.machine and origin != problem.nowhere:
                best, soonest, least, empty = 0, NEVER, NEVER, 0
                for vehicle in range(machines, machines + vehicles):
                    way = problem.transport[now[vehicle + vehicles]][origin]
                    start, lost = max(ready, now[vehicle] + way), way - now[vehicle]
                    is_better = (start < soonest) | ((start == soonest) & (lost < least))
                    best, empty = vehicle if is_better else best, way if is_better else empty
                    soonest, least = min(start, soonest), lost if is_better else least
                loaded = problem.transport[origin][step.machine]
                ready, driving = soonest + loaded, driving + empty + loaded
                now[best], now[best + vehicles], step.vehicle = ready, step.machine, best - machines
            routing.old_ends[index] = step.end
            step.end = now[step.machine] = max(ready, now[step.machine]) + step.duration
            makespan = max(makespan, step.end)
        position, now[len(now) - 2], now[len(now) - 1] = stop, makespan, driving
        for index in range(len(now) if position % _STRIDE == 0 else 0):
            routing.trial_marks[position // _STRIDE][index] = now[index]
    return position


@inlined
def _shift(routing: Routing, origin: int, position: int) -> None:
    order, step = routing.order, 1 if position > origin else -1
    operation = order[origin]
    while origin != position:
        order[origin] = order[origin + step]
        routing.steps[order[origin]].position = origin
        origin += step
    order[position], routing.steps[operation].position = operation, position


@inlined
def _assign(problem: Problem, routing: Routing, operation: int, option: int) -> None:
    step, chosen = routing.steps[operation], problem.options[option]
    step.option, step.machine, step.duration = option, chosen.machine, chosen.duration


@inlined
def _reassign(problem: Problem, routing: Routing, operation: int) -> int:
    """Give an operation another machine, at times with the steps beside it, which saves trips.

    Returns the first position that changes.
    """
    state, steps, random = routing.state[0], routing.steps, routing.random
    task, first = problem.tasks[operation], problem.operations
    machine = problem.options[
        task.options_from + below(random, task.options_to - task.options_from)
    ].machine
    if fraction(random) < _BESIDE:
        machine = steps[
            steps[operation].before if below(random, 2) else steps[operation].after
        ].machine
    goes_on, is_forward = fraction(random) < 0.5, below(random, 2)
    if machine == steps[operation].machine:
        return first
    while operation < problem.operations:
        option, stop = problem.tasks[operation].options_from, problem.tasks[operation].options_to
        while option < stop and problem.options[option].machine != machine:
            option += 1
        if option == stop:
            break
        routing.changed[state.changed][0], routing.changed[state.changed][1] = (
            operation,
            steps[operation].option,
        )
        state.changed += 1
        _assign(problem, routing, operation, option)
        first = min(first, steps[operation].position)
        if not goes_on or fraction(random) < 0.2:
            break
        operation = steps[operation].after if is_forward else steps[operation].before
    return first


@compiled
def _anneal(problem: Problem, routing: Routing, moves: int) -> int:
    state, steps, random, count = (
        routing.state[0],
        routing.steps,
        routing.random,
        problem.operations,
    )
    for made in range(moves + 1):
        operation, first, limit, state.changed = below(random, count), 0, np.inf, 0
        step = steps[operation]
        origin = position = step.position
        if made:
            first, is_reassigned = count, fraction(random) < _REASSIGNED
            if is_reassigned:
                first = _reassign(problem, routing, operation)
            if not is_reassigned or (first < count and fraction(random) < 0.6):
                low = steps[step.before].position + 1 if step.before < count else 0
                high = steps[step.after].position if step.after < count else count
                position = low + below(random, high - low)
                _shift(routing, origin, position)
                first = min(first, min(origin, position) if position != origin else count)
            if first == count:
                continue
            limit = (
                state.makespan
                + state.driving_weight * state.driving
                - state.temperature * math.log(fraction(random))
            )
        reached = _time_from(problem, routing, first // _STRIDE, limit)
        makespan, driving = routing.now[len(routing.now) - 2], routing.now[len(routing.now) - 1]
        if makespan + state.driving_weight * driving > limit:
            for index in range(first // _STRIDE * _STRIDE, reached):
                steps[routing.order[index]].end = routing.old_ends[index]
            for index in range(state.changed):
                _assign(problem, routing, routing.changed[index][0], routing.changed[index][1])
            _shift(routing, position, origin)
            continue
        state.makespan, state.driving = makespan, driving
        for mark in range(first // _STRIDE + 1, len(routing.marks)):
            for index in range(len(routing.now)):
                routing.marks[mark][index] = routing.trial_marks[mark][index]
        if makespan < state.best:
            _note_best(problem, routing)
        if state.best <= state.bound:
            return made
    return moves


@called
def _note_best(problem: Problem, routing: Routing) -> None:
    # Discarded trials have left their vehicles behind.
    _time_from(problem, routing, 0, np.inf)
    routing.state[0].best = routing.state[0].makespan
    for index in range(problem.operations):
        step = routing.steps[index]
        routing.best_order[index], routing.best_choice[index] = routing.order[index], step.option
        routing.best_choice[problem.operations + index] = step.vehicle
