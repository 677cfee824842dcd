"""Steering the annealing of a timeline: its temperature, its guidance and its mix of moves."""

import math

import numpy as np

from scheduler.search.kernel.annealing.cooling import Cooling, cooled, fading
from scheduler.search.kernel.annealing.edits import new_edit
from scheduler.search.kernel.annealing.metropolis import anneal, new_walk
from scheduler.search.kernel.annealing.moves import move_mix
from scheduler.search.kernel.annealing.retiming import time_all
from scheduler.search.kernel.annealing.timeline import new_timeline
from scheduler.search.kernel.arrays.layout import NEVER, Array, Candidate, Cost, Problem, Start
from scheduler.search.kernel.dispatching.rules import elapsed_per_working_time

# The first and last temperature of a run, in mean operations of delay, and the worth of saved work.
_FOR_TARDINESS = (1.4, 0.15, 2.0)
# The same where all work is done in ovens, and a move delays a whole load.
_FOR_LOADS = (2.5, 0.05, 0.5)
_JUST_IN_TIME, _LEEWAY = (5.0, 0.1, 0.5), 2.0
_FOR_MAKESPAN = (0.25, 0.02, 0.3)
# Slips smooth the cost, so a run can begin hotter: by one mean operation for so many moves per
# task. A replan begins cooler, since its old plan is a good start.
_HOTTEST, _MOVES_PER_DEGREE, _WARM_START, _WORK_PENALTY_WITH_SLIPS = 3.0, 550, 0.4, 1.3
# Towards an old plan, the temperature counts operations moved.
_FOR_RESTORING = (1.0, 0.1)
# Makespan only breaks ties: beside tardiness it counts this little.
_MAKESPAN_WEIGHT = 0.01
# A fallback machine counts as this share of a mean operation's delay, which outweighs makespan.
_FALLBACK_WEIGHT = 0.1
# A change within the steady time counts at least so many temperatures, or those lists would melt.
_STEADY_TEMPERATURES = 4.0
# All late orders are pulled forward a little. One in a hundred is pulled hard, for so many moves
# per task, since getting it across a weekend takes many moves of which only the last one pays.
_PULL, _HARD_PULL, _PULL_MOVES = 0.1, 2.5, 10
# Pulls are a short cut. A run of more moves per task than this does better with less of them.
_PULLED_RUN = 2000
# At first, tardiness is averaged over so many mean operations of working time.
_SMOOTHING = 3
# A larger shop gets more from one long run than from breeding.
_MOST_BRED, _MOST_BRED_JUST_IN_TIME = 300, 60
# A population soon agrees on the order of each lot's steps, unless it is so many times as large.
_ROUTES_BRED = 3


class Annealing(Cooling):
    """A `restoring` one moves towards the old plan, and never lets the objective get worse."""

    def __init__(
        self, problem: Problem, bound: Cost, rng: np.random.Generator, restoring: bool = False
    ) -> None:
        super().__init__(1.2 * problem.size**2 + 1000)
        self._problem, self._bound, self._rng, self._is_restoring = problem, bound, rng, restoring
        self._line = line = new_timeline(problem)
        self._edit, self._walk = new_edit(problem, line), new_walk(problem, bound, rng, restoring)
        weights = problem.orders["weight"][problem.orders["due"] < NEVER]
        self._weight = float(weights.mean()) if weights.any() else 1.0
        self._makespan_weight = problem.makespan_price or self._weight * _MAKESPAN_WEIGHT
        if problem.has_launches:
            # Nor may it weigh against holding.
            self._makespan_weight *= (
                min(1.0, float(problem.holdings["rate"].mean()) / self._weight) / 10
            )
            self._makespan_weight = self._makespan_weight or self._weight * _MAKESPAN_WEIGHT
        line.state["makespan_weight"] = self._makespan_weight
        self._mean_work = max(1.0, float(problem.options["duration"].mean()))
        self._mean_delay = self._mean_work * elapsed_per_working_time(problem)
        line.state["leeway"] = _LEEWAY * self._mean_work
        self._pulled_until, self._pulled = 0, np.zeros(0, np.int64)
        self._shares = move_mix(problem)
        baked = float((problem.details["room"] > 0).mean()) if problem.has_ovens else 0.0
        self._for_tardiness = (1 - baked) * np.array(_FOR_TARDINESS) + baked * np.array(_FOR_LOADS)

    def population(self, budget: float) -> int:
        most = _MOST_BRED_JUST_IN_TIME if self._problem.has_launches else _MOST_BRED
        is_small = self._problem.size <= most and not self._is_restoring
        size = super().population(budget) if is_small else 1
        return size * _ROUTES_BRED if size > 1 and self._problem.has_free_order else size

    def _load(self, start: Start) -> None:
        problem, line = self._problem, self._line
        line.order[:], line.board.choice[:] = start.order, start.choice
        time_all(problem, line, False)
        free = line.order[problem.pinned :]
        if not problem.has_diaries:
            free[:] = free[np.argsort(line.board.timing["start"][free], kind="stable")]
        self._walk.state["best_tardiness"], self._pulled_until = math.inf, 0
        self.go_on_from(line.order, line.board.choice, problem.pinned, problem.size)

    def go_on_from(self, order: Array, choice: Array, low: int, high: int) -> bool:
        """Take up another solution in mid-run, to change it only between two positions."""
        line = self._line
        line.order[:], line.board.choice[:] = order, choice
        line.state["low"], line.state["high"] = low, high
        if feasible := time_all(self._problem, line, False):
            self._walk.state["is_new"] = True
            self.try_moves(0)
        return feasible

    def keep_step(self, leader: "Annealing", made: int, progress: float, length: float) -> None:
        """Steer as one of several that share a run, and pull the orders that the first pulls."""
        self._made = made
        self._steer(progress, length)
        self._line.pulls[:] = leader._line.pulls

    @property
    def is_critical(self) -> Array:
        return np.asarray(self._line.stakes["pressure"] > 0)

    @property
    def current(self) -> tuple[Array, Array]:
        return self._line.order, self._line.board.choice

    def try_moves(self, count: int) -> int:
        return anneal(self._problem, self._line, self._edit, self._walk, count)

    def _steer(self, progress: float, length: float) -> None:
        problem, line, state = self._problem, self._line, self._line.state[0]
        scale, (first, last, work_penalty) = self._weight, self._for_tardiness.tolist()
        is_for_makespan = self.cost.tardiness <= self._bound.tardiness or not problem.for_tardiness
        line.pulls[:], smoothing = 0, 0.0
        if self._is_restoring:
            scale, (first, last), work_penalty = 1 / self._mean_delay, _FOR_RESTORING, 0.0
        elif is_for_makespan:
            scale, (first, last, work_penalty) = self._makespan_weight, _FOR_MAKESPAN
            work_penalty /= len(problem.machines)
        elif problem.has_launches:
            scale, (first, last, work_penalty) = self._scale_just_in_time(), _JUST_IN_TIME
        elif problem.slips.size:
            warmth = _WARM_START if len(problem.homes) else 1.0
            first = warmth * min(_HOTTEST, length / problem.size / _MOVES_PER_DEGREE)
            first, work_penalty = max(first, 2 * last), _WORK_PENALTY_WITH_SLIPS
            line.pulls[:] = _PULL / 2 * fading(progress, 0.75)
        else:
            self._pull(progress, min(1.0, _PULLED_RUN * problem.size / max(1.0, length)) ** 2)
            smoothing = _SMOOTHING * self._mean_work * fading(progress, 0.0, 0.9)
        state["smoothing_back"], state["smoothing_on"] = 0.7 * smoothing, 0.3 * smoothing
        state["gives_way"] = not (is_for_makespan or self._is_restoring)
        state["is_makespan_binding"] = is_for_makespan or self._is_restoring
        first = max(first * self._start.warmth, last)
        temperature = scale * self._mean_delay * cooled(first, last, progress)
        self._walk.state["temperature"] = temperature
        state["fallback_weight"] = self._mean_delay * (
            self._weight * _FALLBACK_WEIGHT if problem.for_tardiness else _FOR_MAKESPAN[1]
        )
        if price := problem.change_price:
            state["change_weight"] = max(price, _STEADY_TEMPERATURES * temperature)
        state["work_weight"] = (
            scale * work_penalty * self._start.work_penalty * fading(progress, 0.5)
        )
        self._adapt_mix()

    def _scale_just_in_time(self) -> float:
        """What a delay costs the mean lot: its holding and, as far as orders are late, their
        weight.
        """
        problem, prices = self._problem, self._line.prices
        late = float((prices["end"] > problem.orders["due"]).mean())
        return float(problem.holdings["rate"].mean()) + self._weight * max(late**2, 1e-4)

    def _adapt_mix(self) -> None:
        """Favour the kinds of move that have lately changed the cost most for their effort."""
        shares, tallies = self._shares, self._walk.tallies[: len(self._shares)]
        if tallies["flux"].any():
            yields = np.sqrt(tallies["flux"] / (tallies["effort"] + 1e-9))
            shares = shares * (yields / yields.max() + 0.03)
            tallies["flux"] *= 0.9
            tallies["effort"] *= 0.9
        kinds = self._walk.kinds
        kinds[:] = np.searchsorted(
            np.cumsum(shares), (np.arange(len(kinds)) + 0.5) / len(kinds) * shares.sum()
        )

    def _pull(self, progress: float, strength: float) -> None:
        problem, line = self._problem, self._line
        if self._made >= self._pulled_until:
            self._pulled_until = self._made + _PULL_MOVES * problem.size
            # A draw without replacement, with odds as the cube of the cost.
            keys = line.prices["cost"] ** 3 / self._rng.exponential(size=len(line.prices))
            self._pulled = np.argsort(-keys)[: 1 + int(len(keys) / 100)]
        line.pulls[:] = strength * _PULL * fading(progress, 0.75)
        line.pulls[self._pulled] += strength * _HARD_PULL * (progress < 0.6)

    @property
    def cost(self) -> Cost:
        state = self._walk.state[0]
        return Cost(float(state["best_tardiness"]), int(state["best_makespan"]))

    def best(self) -> Candidate:
        return Candidate(self._walk.best_order.copy(), self._walk.best_choice.copy(), self.cost)
