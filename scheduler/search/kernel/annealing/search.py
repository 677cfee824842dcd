"""Steering a walk on a timeline: how long its runs are, and how its temperature and guidance fade."""

import math

import numpy as np

from scheduler.search.kernel.annealing.edits import new_edit
from scheduler.search.kernel.annealing.metropolis import WALK, Walk, anneal
from scheduler.search.kernel.annealing.moves import move_mix
from scheduler.search.kernel.annealing.timeline import new_timeline, time_all
from scheduler.search.kernel.arrays.layout import (
    NEVER,
    Candidate,
    Cost,
    Pace,
    Problem,
    Start,
    scalars,
)
from scheduler.search.kernel.compiling.random_numbers import new_random_state
from scheduler.search.kernel.dispatching.rules import elapsed_per_working_time
from scheduler.search.kernel.timing.pallets import admit

# The first and last temperature of a run, in mean operations of delay, and the worth of saved work.
_FOR_TARDINESS = (0.7, 0.1, 2.0)
_FOR_MAKESPAN = (0.25, 0.02, 0.3)
# Slips smooth the cost, so no order needs hard urging, and a run can begin hotter: by one mean
# operation for so many moves per task. A replan begins cooler, since its old plan is a good start.
_HOTTEST, _MOVES_PER_DEGREE, _WARM_START, _WORK_PENALTY_WITH_SLIPS = 3.0, 550, 0.4, 1.3
# Towards an old plan, the temperature counts operations moved.
_FOR_HOME = (1.0, 0.1)
# Makespan only breaks ties: beside tardiness it counts this little.
_MAKESPAN_WEIGHT = 0.01
# A change within the steady time counts at least so many thresholds, or those lists would melt.
_STEADY_THRESHOLDS = 4.0
# In this last share of a run, the temperature falls to nothing.
_QUENCH = 0.05
_STEPS_PER_RUN = 50
# All late orders are urged a little. One at a time is urged hard, for so many moves per task,
# since getting it across a weekend takes many moves of which only the last one pays.
_URGE, _HARD_URGE, _URGE_MOVES = 0.1, 2.5, 60
# A larger shop gets more from one long run than from crossover.
_MOST_BRED = 300


class Annealing:
    """A `restoring` one walks towards the old plan and never lets the objective get worse."""

    # Moves without gain, per task cubed, after which a search has converged.
    convergence = 300

    def __init__(
        self, problem: Problem, bound: Cost, rng: np.random.Generator, restoring: bool = False
    ) -> None:
        self._problem, self._bound, self._rng, self._is_restoring = problem, bound, rng, restoring
        self._line = new_timeline(problem)
        self._edit = new_edit(problem, self._line)
        tasks = len(problem.tasks)
        self._walk = Walk(
            state=scalars(WALK),
            random=new_random_state(rng),
            kinds=move_mix(problem),
            best_order=np.zeros(tasks, np.uint32),
            best_choice=np.zeros(tasks, np.uint32),
        )
        state = self._walk.state[0]
        state["tardiness_bound"], state["makespan_bound"] = bound
        state["stale_limit"], state["restoring"] = 1 + tasks // 100, restoring
        weights = problem.orders["weight"][problem.orders["due"] < NEVER]
        self._weight = float(weights.mean()) if weights.any() else 1.0
        self._makespan_weight = (
            problem.shape[0]["makespan_price"] or self._weight * _MAKESPAN_WEIGHT
        )
        self._line.state["makespan_weight"] = self._makespan_weight
        self._line.state["lookahead"] = len(problem.servers) + 2
        mean_work = max(1.0, float(problem.options["duration"].mean()))
        self._mean_delay = mean_work * elapsed_per_working_time(problem)
        self._run_length = 1.2 * tasks**2 + 1000
        self._start = Start(self._line.order, self._line.choice)
        self._made = self._urged_until = self._urged = 0
        self.finished = False

    def population(self, budget: float) -> int:
        """How many results to breed from, when all workers have `budget` moves between them."""
        runs = budget / self._run_length
        is_bred = runs >= 16 and len(self._problem.tasks) <= _MOST_BRED and not self._is_restoring
        return min(30, round(0.8 * math.sqrt(runs))) if is_bred else 1

    def start(self, start: Start) -> None:
        problem, line, state = self._problem, self._line, self._walk.state[0]
        line.order[:], line.choice[:] = start.order, start.choice
        if problem.shape[0]["pallets"]:
            admit(problem, self._edit.pallets)
        time_all(problem, line)
        free = line.order[problem.shape[0]["pinned"] :]
        free[:] = free[np.argsort(line.timing["start"][free], kind="stable")]
        time_all(problem, line)
        state["best_tardiness"], state["stale"] = math.inf, state["stale_limit"]
        self._start, self._made, self._urged_until, self.finished = start, 0, 0, False
        anneal(problem, line, self._edit, self._walk, 0)

    def walk(self, count: int, pace: Pace) -> int:
        """Try up to `count` moves. Without a population, the whole search is one run."""
        is_bred = self.population(pace.budget) > 1
        length = min(self._run_length, self._made + pace.left) if is_bred else pace.budget
        made = 0
        while made < count and not self.finished:
            overall = pace.spent + (1 - pace.spent) * made / max(1.0, pace.left)
            self._steer(self._made / max(1.0, length) if is_bred else overall, length)
            step = min(count - made, 1 + int(length / _STEPS_PER_RUN))
            tried = anneal(self._problem, self._line, self._edit, self._walk, step)
            made, self._made = made + tried, self._made + tried
            self.finished = tried < step or (is_bred and self._made >= length)
        return made

    def _steer(self, progress: float, length: float) -> None:
        """Set the temperature and the guidance for a run of `length` moves that has come this far."""
        shape = self._problem.shape[0]
        scale, (first, last, work_penalty) = self._weight, _FOR_TARDINESS
        if self._is_restoring:
            scale, (first, last), work_penalty = 1 / self._mean_delay, _FOR_HOME, 0.0
        elif self.cost.tardiness <= self._bound.tardiness or not shape["tardiness"]:
            scale, (first, last, work_penalty) = self._makespan_weight, _FOR_MAKESPAN
            work_penalty /= len(self._problem.machines)
            self._line.urge[:] = 0
        elif self._problem.slips.size:
            warmth = _WARM_START if len(self._problem.homes) else 1.0
            first = warmth * min(_HOTTEST, length / len(self._problem.tasks) / _MOVES_PER_DEGREE)
            first, work_penalty = max(first, 2 * last), _WORK_PENALTY_WITH_SLIPS
            self._line.urge[:] = _URGE / 2 * _fading(progress, 0.75)
        else:
            self._urge(progress)
        if self._start.is_child:
            first /= 2
        level = first * (last / first) ** progress * _fading(progress, 1 - _QUENCH)
        self._walk.state["temperature"] = temperature = scale * self._mean_delay * level
        if price := shape["change_price"]:
            self._line.state["change_weight"] = max(price, _STEADY_THRESHOLDS * temperature)
        work_penalty *= self._start.work_penalty * _fading(progress, 0.5)
        self._line.state["work_weight"] = scale * work_penalty

    def _urge(self, progress: float) -> None:
        problem, line = self._problem, self._line
        if self._made >= self._urged_until:
            self._urged_until = self._made + _URGE_MOVES * len(problem.tasks)
            ends = np.zeros(len(problem.orders), np.int64)
            last_tasks = line.lot_before[len(problem.tasks) :][: len(problem.lots)]
            np.maximum.at(ends, problem.lots["order"], line.timing["end"][last_tasks])
            odds = (np.maximum(0, ends - problem.orders["due"]) * problem.orders["weight"]) ** 3
            self._urged = int(self._rng.choice(len(odds), p=odds / odds.sum())) if odds.any() else 0
        line.urge[:] = _URGE * _fading(progress, 0.75)
        line.urge[self._urged] += _HARD_URGE * (progress < 0.6)

    @property
    def cost(self) -> Cost:
        state = self._walk.state[0]
        return Cost(float(state["best_tardiness"]), int(state["best_makespan"]))

    def best(self) -> Candidate:
        return Candidate(self._walk.best_order.copy(), self._walk.best_choice.copy(), self.cost)


def _fading(progress: float, since: float) -> float:
    """1 until `since`, and then down to 0 at the end of the run."""
    return min(1.0, max(0.0, (1 - progress) / (1 - since)))
