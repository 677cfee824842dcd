"""The dispatching rules, as keys for the dispatcher, and the routes that they may send lots on."""

from dataclasses import replace

import numpy as np

from scheduler.model import InputError, Operation, Step
from scheduler.search.kernel.arrays.layout import FAR, NEVER, Array, Problem
from scheduler.search.kernel.bounds.paths import Paths
from scheduler.search.kernel.dispatching.dispatcher import (
    BY_ARRIVAL,
    BY_KEY,
    BY_TARDINESS_COST,
    Route,
    Rule,
)
from scheduler.search.kernel.dispatching.priorities import rank, scales
from scheduler.search.kernel.encoding.encoding import Encoding

_MOST_LEANING = 15.0


def named_rule(name: str, problem: Problem, paths: Paths) -> Rule:
    """A dispatching rule such as `edd`, ready for the dispatcher."""
    operation = problem.options["operation"]
    duration = problem.options["duration"].astype(np.float64)
    # A part is as urgent as the assembly that it goes into.
    orders = problem.orders[problem.lots["lead"]]
    due = np.where(orders["due"] == NEVER, NEVER, orders["due"] - orders["margin"])
    due = due[problem.tasks["lot"][operation]]
    # Orders without a due time come last, in a range where a float still tells them apart.
    due = np.where(due == NEVER, float(2**44), due)
    changeovers = problem.changeovers[problem.changeovers > 0].tolist() if name == "atc" else []
    scale = scales(_paces(problem) if name == "atc" else [1], float(duration.mean()), changeovers)
    after, least, waits = (
        a[operation].astype(float) for a in (paths.tail, paths.least, paths.idle)
    )
    key = rank(name, scale.pace, duration, after, least, waits, due)
    if name == "atc":
        return Rule(BY_TARDINESS_COST, key, scale.slack, scale.changeover, orders["weight"].copy())
    return _by(key, BY_ARRIVAL if name == "fifo" else BY_KEY)


def _by(key: Array, kind: int = BY_KEY) -> Rule:
    return Rule(kind, key, 1.0, 1.0, np.zeros(0))


def shifted_rule(problem: Problem, rule: Rule | None, shifts: Array) -> Rule:
    """An order's shift makes it less urgent. A part has that of the assembly that it goes into."""
    own = shifts[problem.lots["lead"]][problem.tasks["lot"]][problem.options["operation"]]
    return replace(rule, key=rule.key + own) if rule else _by(own)


def work_left_rule(problem: Problem, paths: Paths, own: float) -> Rule:
    """Most work remaining after this step, plus `own` times the step's own."""
    return _by(-(paths.tail + float(own) * paths.least)[problem.options["operation"]])


def random_rule(problem: Problem, paths: Paths, rng: np.random.Generator) -> Rule:
    """A random rank for each lot and step, for starts unlike each other; some lean to `mwr`."""
    key = rng.random(len(problem.lots))[problem.tasks["lot"]] + rng.random(len(problem.tasks))
    key = key[: len(paths.tail)] - _MOST_LEANING * rng.random() ** 2 * paths.tail / (
        1 + paths.tail.max()
    )
    return _by(key[problem.options["operation"]])


def elapsed_per_working_time(problem: Problem) -> float:
    """For the median machine."""
    return float(np.median(_paces(problem)))


def _paces(problem: Problem) -> list[float]:
    paces = []
    for first, stop in problem.machines[["spells_from", "spells_to"]].tolist():
        spells = problem.spells[first:stop]
        shifts = spells[spells["closes"] < FAR]
        worked = (shifts["closes"] - shifts["opens"]).sum()
        has_shifts = spells[-1]["opens"] == FAR and worked
        paces.append(shifts["closes"][-1] / worked if has_shifts else 1.0)
    return paces


def open_routes(encoding: Encoding, problem: Problem, kept: Array, choice: Array) -> Route:
    """Where two steps may not share a machine, rule out every choice that ends in a dead end."""
    count = len(encoding.operations)
    route = Route(
        np.ones(len(problem.options), np.bool_),
        np.full(count, -1, np.int64),
        problem.left_machine.copy(),
        _awaited(problem),
    )
    if encoding.shop.allow_same_machine:
        return route
    left = {
        key: state.machine for key, state in zip(encoding.lots, encoding.lot_states, strict=True)
    }
    planned = set()
    for task in kept[kept < count].tolist():
        key = encoding.operations[task].key
        planned.add(key)
        route.left[problem.tasks["lot"][task]] = problem.options["machine"][choice[task]]
        left[key[:2]] = encoding.shop.machines[problem.options["machine"][choice[task]]].name
    for lot, operations in encoding.lots.items():
        free = {op.key.step: op for op in operations if op.key not in planned}
        part = operations[0].part
        steps = part.route(False, part.step.keys() - free.keys(), left[lot])
        if steps is None:
            there = f" from machine {left[lot]}" if left[lot] else ""
            raise InputError(
                f"order {lot[0]} lot {lot[1]} cannot go on{there} without two "
                "steps in a row on one machine; add a machine to its routing, or set "
                "allow_same_machine to yes"
            )
        _mark_route(encoding, problem, route, [(step, free[step.name]) for step in steps])
    return route


def _awaited(problem: Problem) -> Array:
    """An assembly that began before its parts were made could keep them from a pallet, or would
    have to wait too long for them.
    """
    awaits = np.full(len(problem.lots), -1, np.int64)
    if problem.has_parts:
        lots, joins, lot_of = problem.lots, problem.joins, problem.tasks["lot"]
        joining = np.flatnonzero(joins["parts_to"] > joins["parts_from"])
        awaits[lot_of[joining]] = joining
        limited = problem.options["operation"][np.flatnonzero(problem.passages["max_wait"] < FAR)]
        has_to = lots["needs_to"] > lots["needs_from"]
        has_to[np.setdiff1d(lot_of[limited], lot_of[problem.pins["task"]])] = True
        awaits[~has_to | lots["holding"]] = -1
    return awaits


def narrowed(problem: Problem, route: Route, rng: np.random.Generator) -> Route:
    """The same routes, with some steps held to one random machine where that leaves a way through.

    Where two steps may not share a machine, no single move can make them trade machines, so the
    starts must differ in that.
    """
    usable, machines = route.usable.copy(), problem.options["machine"]
    spans = [slice(*span) for span in problem.tasks[["options_from", "options_to"]].tolist()]
    following = {before: step for step, before in enumerate(route.follows.tolist()) if before >= 0}
    for step in sorted(following.keys() - following.values()):
        last = route.left[problem.tasks["lot"][step]] if rng.random() < 0.5 else None
        while last is not None and step >= 0:
            span = spans[step]
            option = span.start + rng.choice(
                np.flatnonzero(usable[span] & (machines[span] != last))
            )
            usable[span] = machines[span] == machines[option]
            last, step = machines[option], following.get(step, -1)
    return replace(route, usable=usable)


def _mark_route(
    encoding: Encoding, problem: Problem, route: Route, steps: list[tuple[Step, Operation]]
) -> None:
    needed, follower = None, -1
    for step, operation in reversed(steps):
        number = encoding.number[operation.key]
        if follower >= 0:
            route.follows[follower] = number
        span = slice(*problem.tasks[["options_from", "options_to"]][number].tolist())
        route.usable[span] = [way.alternative.machine != needed for way in encoding.ways[span]]
        usable = [machine for machine in step.machines if machine != needed]
        # Only a step with a single usable machine bars that machine to the step before it.
        needed = usable[0] if len(usable) == 1 else None
        follower = number
