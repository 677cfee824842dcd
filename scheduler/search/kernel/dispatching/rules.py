"""The dispatching rules, as keys for the dispatcher, and the routes that they may send lots on."""

from dataclasses import replace

import numpy as np

from scheduler.model import InputError, Operation, Step
from scheduler.search.kernel.arrays.encoding import Encoding
from scheduler.search.kernel.arrays.layout import FAR, NEVER, Array, Problem
from scheduler.search.kernel.bounds import Paths
from scheduler.search.kernel.dispatching.dispatcher import (
    BY_ARRIVAL,
    BY_KEY,
    BY_TARDINESS_COST,
    Route,
    Rule,
)

# Apparent tardiness cost: how many mean operations of slack, and what share of a mean changeover,
# cut an operation's urgency by a factor e.
_SLACK_SCALE = 2.0
_CHANGEOVER_SCALE = 1.0
# A lot usually waits about as long as it is worked on.
_LEAD_TIME_FACTOR = 2.0
_MOST_LEANING = 15.0


def named_rule(name: str, problem: Problem, paths: Paths) -> Rule:
    operation = problem.options["operation"]
    duration = problem.options["duration"].astype(np.float64)
    work_left = (paths.least + paths.tail)[operation].astype(np.float64)
    due = problem.orders["due"][problem.lots["order"][problem.tasks["lot"][operation]]]
    # Orders without a due time come last, in a range where a float still tells them apart.
    due = np.where(due == NEVER, float(2**44), due)
    if name == "atc":
        pace = elapsed_per_working_time(problem)
        changeovers = problem.changeovers[problem.changeovers > 0]
        return Rule(
            BY_TARDINESS_COST,
            due - _LEAD_TIME_FACTOR * pace * work_left,
            float(_SLACK_SCALE * pace * max(1.0, duration.mean())),
            _CHANGEOVER_SCALE * float(changeovers.mean()) if len(changeovers) else 1.0,
        )
    if name == "mwr":
        return work_left_rule(problem, paths, 0.0)
    keys = {"spt": duration, "lpt": -duration, "fifo": duration, "edd": due}
    return Rule(BY_ARRIVAL if name == "fifo" else BY_KEY, keys[name], 1.0, 1.0)


def work_left_rule(problem: Problem, paths: Paths, own: float) -> Rule:
    """Most work remaining after this step, plus `own` times the step's own."""
    return Rule(
        BY_KEY, -(paths.tail + float(own) * paths.least)[problem.options["operation"]], 1.0, 1.0
    )


def random_rule(problem: Problem, paths: Paths, rng: np.random.Generator) -> Rule:
    """A random rank for each lot and step, for starts unlike each other; some lean to `mwr`."""
    key = rng.random(len(problem.lots))[problem.tasks["lot"]] + rng.random(len(problem.tasks))
    key = key[: len(paths.tail)] - _MOST_LEANING * rng.random() ** 2 * paths.tail / (
        1 + paths.tail.max()
    )
    return Rule(BY_KEY, key[problem.options["operation"]], 1.0, 1.0)


def elapsed_per_working_time(problem: Problem) -> float:
    paces = []
    for first, stop in problem.machines[["spells_from", "spells_to"]].tolist():
        spells = problem.spells[first:stop]
        shifts = spells[spells["closes"] < FAR]
        worked = (shifts["closes"] - shifts["opens"]).sum()
        has_shifts = spells[-1]["opens"] == FAR and worked
        paces.append(shifts["closes"][-1] / worked if has_shifts else 1.0)
    return float(np.median(paces))


def open_routes(encoding: Encoding, problem: Problem, kept: Array, choice: Array) -> Route:
    """Where two steps may not share a machine, rule out every choice that ends in a dead end."""
    count = len(encoding.operations)
    route = Route(
        np.ones(len(problem.options), np.bool_),
        np.full(count, -1, np.int64),
        problem.left_machine.copy(),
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
            usable[span] = False
            usable[option], last, step = True, machines[option], following.get(step, -1)
    return replace(route, usable=usable)


def _mark_route(
    encoding: Encoding, problem: Problem, route: Route, steps: list[tuple[Step, Operation]]
) -> None:
    needed, follower = None, -1
    for step, operation in reversed(steps):
        number = encoding.number[operation.key]
        if follower >= 0:
            route.follows[follower] = number
        first = int(problem.tasks["options_from"][number])
        usable = [alternative.machine != needed for alternative in step.alternatives]
        route.usable[first : first + len(usable)] = usable
        # Only a step with a single usable machine bars that machine to the step before it.
        needed = step.alternatives[usable.index(True)].machine if sum(usable) == 1 else None
        follower = number
