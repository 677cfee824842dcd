"""Which methods search a problem, one after the other, and with what share of the budget."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from scheduler.search.kernel import graph
from scheduler.search.kernel.annealing import with_due_dates, with_vehicles
from scheduler.search.kernel.annealing.search import Annealing
from scheduler.search.kernel.annealing.shared_run import SharedRun, cores_to_share
from scheduler.search.kernel.arrays.layout import NEVER, Cost, Problem
from scheduler.search.kernel.arrays.work_left import as_bits, supports
from scheduler.search.kernel.graph import is_exact
from scheduler.search.kernel.local_search import LocalSearch
from scheduler.search.kernel.settling import reinsertion
from scheduler.search.kernel.settling.annealing import SettledAnnealing
from scheduler.search.kernel.tabu.search import TabuSearch
from scheduler.search.kernel.timing.booking import SETTLED

Method = Literal["tabu search", "simulated annealing"]

# The timeline alone solves a shop of so few operations, which saves compiling anything else.
SMALL = 50
_RELAXED_SHARE = 0.25
# Tabu search gives a good start where these are all the rules that it has to leave out.
_RELAXABLE = graph.SUPPORTS | {"resources", "people", "unbroken"}


class Stage(NamedTuple):
    """`problem` may be a relaxation. A stage is over at its `bound`.

    If the stage before has used up its share, this one begins from its results, with this `warmth`.
    """

    method: Method
    problem: Problem
    bound: Cost
    search: Callable[[Problem, Cost, np.random.Generator], LocalSearch]
    share: float = 1.0
    warmth: float = 1.0
    cores: int = 1  # that each of its searches takes


def stages(problem: Problem, bound: Cost, cores: int) -> list[Stage]:
    """The quickest methods that support the problem, in the order in which they run."""
    last = on_timeline(problem, bound, cores)
    if len(problem.passages):
        return _for_a_cell(problem, last, cores)
    if is_exact(problem) and not problem.for_tardiness:
        return [Stage("tabu search", problem, bound, TabuSearch)]
    if problem.operations <= SMALL:
        return [last]
    if with_due_dates.suits(problem):
        first = Stage(
            last.method, problem, bound._replace(makespan=NEVER), with_due_dates.DueDateAnnealing
        )
        return [first._replace(share=0.97), last._replace(share=0.03, warmth=0.2)]
    if with_vehicles.suits(problem):
        first = Stage(last.method, problem, bound, with_vehicles.VehicleAnnealing, 0.92)
        return [first, last._replace(share=1 - first.share, warmth=0.15)]
    is_relaxable = supports(_RELAXABLE, problem) and not problem.has_diaries
    if problem.has_resources and not problem.for_tardiness and is_relaxable:
        relaxed = _without_resources(problem)
        if is_exact(relaxed):
            first = Stage("tabu search", relaxed, bound, TabuSearch, 0.2)
            return [first, last._replace(share=1 - first.share, warmth=0.4)]
    return [last]


def _for_a_cell(problem: Problem, last: Stage, cores: int) -> list[Stage]:
    """Settling every list is slow, so a larger shop is first searched as if lots could wait."""
    if problem.operations <= SMALL // 2 and not problem.has_launches:
        return [last]
    if reinsertion.suits(problem):
        return [last._replace(search=reinsertion.Reinsertion)]
    rules = problem.rules & ~as_bits(SETTLED)
    relaxed = replace(problem, passages=problem.passages[:0], rules=rules)
    first = stages(relaxed, last.bound, cores)[0]._replace(share=_RELAXED_SHARE)
    return [first, last._replace(share=1 - first.share, warmth=0.5)]


def on_timeline(problem: Problem, bound: Cost, cores: int) -> Stage:
    """The general method, which supports every rule."""
    if len(problem.passages):
        return Stage("simulated annealing", problem, bound, SettledAnnealing)
    sharing = max(n for n in range(1, min(cores, cores_to_share(problem)) + 1) if cores % n == 0)
    if sharing == 1:
        return Stage("simulated annealing", problem, bound, Annealing)
    return Stage(
        "simulated annealing", problem, bound, partial(SharedRun, cores=sharing), cores=sharing
    )


def _without_resources(problem: Problem) -> Problem:
    options = problem.options.copy()
    options["needs_to"] = options["needs_from"]
    if problem.has_crews:
        options["duration"] = options["duration"][problem.details["crews_from"]]
    return replace(
        problem,
        options=options,
        has_resources=False,
        rules=problem.rules & as_bits(graph.SUPPORTS),
        has_rules=False,
        has_crews=False,
        has_units=problem.has_vehicles,
    )
