"""The walk on a timeline: the way for every shop that heads and tails cannot time exactly.

Moves are drawn from the critical paths of late orders and of the makespan. One is taken if it costs
less than a random threshold, which falls as the run goes on.
"""

import math
from typing import NamedTuple

import numpy as np

from scheduler.search.kernel import timeline_moves as moves
from scheduler.search.kernel.chance import Dice, below, fraction, new_dice
from scheduler.search.kernel.edits import Edit, apply, choose, finish, new_edit, send
from scheduler.search.kernel.jit import compiled, i64, inlined
from scheduler.search.kernel.layout import (
    NEVER,
    Array,
    Candidate,
    Cost,
    Pace,
    Problem,
    Start,
    record,
)
from scheduler.search.kernel.pallets import admit
from scheduler.search.kernel.timeline import (
    Timeline,
    discard,
    keep,
    new_timeline,
    objective,
    retime,
    survey,
    time_all,
)

K = dict(
    pop=8,
    eff=1000,
    gens=4,
    hot=2.0,
    cold=0.2,
    mhot=0.3,
    mcold=0.02,
    kid=0.5,
    crit=0.8,
    ww=1.5,
    mww=0.3,
    epochs=1,
    stale=100,
    mix=[4, 4, 4, 2, 2, 2, 1, 1, 2, 2, 1, 1],
)
# Makespan only breaks ties: beside tardiness it counts this little.
_MAKESPAN_WEIGHT = 0.01
# In this last share of a run, the threshold falls to nothing.
_QUENCH = 0.05
_STEPS_PER_RUN = 50

WALK = record(
    threshold="f8",
    critical_share="f8",
    upheaval="f8",
    best_tardiness="f8",
    best_makespan="i8",
    best_upheaval="f8",
    tardiness_bound="f8",
    makespan_bound="i8",
    stale="i8",  # moves taken since the last survey
    stale_limit="i8",
)


class Home(NamedTuple):
    """Where the old plan had each operation; `start` is -1 for new ones. Empty in a first plan."""

    choice: Array
    start: Array


class Walk(NamedTuple):
    state: Array
    dice: Dice
    kinds: Array  # moves, each listed in proportion to its share
    home: Home
    best_order: Array
    best_choice: Array


class TimelineWalker:
    """With a `home`, it walks towards the old plan and never lets the objective get worse."""

    convergence = 300

    def __init__(
        self, problem: Problem, bound: Cost, rng: np.random.Generator, home: Home | None = None
    ) -> None:
        self._problem, self._bound = problem, bound
        self._line, self._edit = new_timeline(problem), new_edit(problem)
        tasks = len(problem.tasks)
        self._walk = Walk(
            state=np.zeros(2, WALK),
            dice=new_dice(rng),
            kinds=_move_mix(problem),
            home=home or Home(np.zeros(0, np.uint32), np.zeros(0, np.int64)),
            best_order=np.zeros(tasks, np.uint32),
            best_choice=np.zeros(tasks, np.uint32),
        )
        state = self._walk.state[0]
        state["tardiness_bound"], state["makespan_bound"] = bound
        state["critical_share"] = K["crit"]
        state["stale_limit"] = 1 + tasks // K["stale"]
        self._line.state["lookahead"] = len(problem.servers) + 2
        self._duration = max(1.0, float(problem.options["duration"].mean()))
        weights = problem.orders["weight"][problem.orders["due"] < NEVER]
        self._weight = float(weights.mean()) if weights.any() else 1.0
        self._line.state["makespan_weight"] = self._weight * _MAKESPAN_WEIGHT
        self._made, self._thrift, self._runs = 0, 0.0, 0
        self.finished = False

    def population(self, budget: float) -> int:
        """How many results to breed from, when all workers have `budget` moves between them."""
        return (
            K["pop"] if budget > K["gens"] * K["pop"] * K["eff"] * len(self._problem.tasks) else 1
        )

    def start(self, start: Start) -> None:
        problem, line, state = self._problem, self._line, self._walk.state[0]
        line.order[:], line.choice[:] = start.order, start.choice
        if problem.shape[0]["pallets"]:
            admit(problem, self._edit.pallets, line.order)
        time_all(problem, line)
        free = line.order[problem.shape[0]["pinned"] :]
        free[:] = free[np.argsort(line.timing["start"][free], kind="stable")]
        time_all(problem, line)
        state["best_tardiness"], state["stale"] = math.inf, state["stale_limit"]
        self._made, self._thrift, self.finished = 0, start.thrift, False
        self._runs += 1
        _walk(problem, line, self._edit, self._walk, 0)

    def walk(self, count: int, pace: Pace) -> int:
        """Try up to `count` moves. Without a population, the whole search is one run."""
        is_bred = self.population(pace.budget) > 1
        length = (
            min(K["eff"] * len(self._problem.tasks), self._made + pace.left)
            if is_bred
            else pace.budget / K["epochs"]
        )
        made = 0
        while made < count and not self.finished:
            since_report = (1 - pace.spent) * made / max(1.0, pace.left)
            self._cool(self._made / length if is_bred else pace.spent + since_report, is_bred)
            step = min(count - made, 1 + int(length / _STEPS_PER_RUN))
            tried = _walk(self._problem, self._line, self._edit, self._walk, step)
            made, self._made = made + tried, self._made + tried
            self.finished = tried < step or self._made >= length
        return made

    def _cool(self, progress: float, is_bred: bool) -> None:
        """Set the threshold, and the value of saved work, for a run that has come this far."""
        scale, hot, cold, thrift = self._weight, K["hot"], K["cold"], K["ww"]
        if len(self._walk.home.start):
            scale, hot, cold, thrift = 1 / self._duration, 1.0, 0.1, 0.0
        elif self.cost.tardiness <= self._bound.tardiness:
            scale, hot, cold = scale * _MAKESPAN_WEIGHT, K["mhot"], K["mcold"]
            thrift = K["mww"] / len(self._problem.machines)
        if is_bred and self._runs > K["pop"]:
            hot *= K["kid"]
        quench = min(1.0, max(0.0, 1 - progress) / _QUENCH)
        self._walk.state["threshold"] = (
            scale * self._duration * hot * (cold / hot) ** progress * quench
        )
        self._line.state["work_weight"] = (
            scale * thrift * self._thrift * min(1.0, max(0.0, 2 - 2 * progress))
        )

    @property
    def cost(self) -> Cost:
        state = self._walk.state[0]
        return Cost(float(state["best_tardiness"]), int(state["best_makespan"]))

    def best(self) -> Candidate:
        return Candidate(self._walk.best_order.copy(), self._walk.best_choice.copy(), self.cost)


def _move_mix(problem: Problem) -> Array:
    shape = problem.shape[0]
    flexible = len(problem.options) > shape["operations"]
    useful = np.ones(len(moves.MOVES), bool)
    useful[moves.REASSIGN] = flexible or shape["vehicles"] > 1
    useful[moves.EXCHANGE] = flexible
    useful[moves.JOIN_FAMILY] = shape["changeovers"]
    useful[moves.REORDER_STEPS] = shape["free_order"]
    useful[moves.NUDGE] = shape["vehicles"] or shape["units"]
    return np.repeat(np.arange(len(useful)), useful * np.array(K["mix"]))


@compiled
def _walk(problem: Problem, line: Timeline, edit: Edit, walk: Walk, count: int) -> int:
    """Try up to `count` moves, and return how many were tried."""
    shape, state, times = problem.shape[0], walk.state[0], line.state[0]
    homeward = len(walk.home.start) > 0
    for made in range(count + 1):
        if state.stale >= state.stale_limit:
            survey(problem, line)
            state.stale = 0
            _note_best(problem, line, walk)
        at_bound = state.best_tardiness <= state.tardiness_bound
        at_bound &= state.best_makespan <= state.makespan_bound
        if made == count or shape.pinned == shape.tasks or (at_bound and not homeward):
            break
        task = i64(line.order[shape.pinned + below(walk.dice, shape.tasks - shape.pinned)])
        kind = walk.kinds[below(walk.dice, len(walk.kinds))]
        if homeward and task < shape.operations and below(walk.dice, 2):
            _send_home(problem, line, edit, walk.home, task)
        else:
            if times.critical and not homeward and fraction(walk.dice) < state.critical_share:
                task = i64(line.critical[below(walk.dice, times.critical)])
            moves.propose(problem, line, edit, walk.dice, kind, task)
        if edit.counts[0].moved:
            kept = _try(problem, line, edit, walk)
            finish(problem, line, edit, kept)
            if kept:
                state.stale += 1
                _note_best(problem, line, walk)
    return count if shape.pinned == shape.tasks else made


@inlined
def _try(problem: Problem, line: Timeline, edit: Edit, walk: Walk) -> bool:
    state, times, counts = walk.state[0], line.state[0], edit.counts[0]
    homeward = len(walk.home.start) > 0
    allowance = -state.threshold * math.log(fraction(walk.dice))
    apply(problem, line, edit)
    margin = 0.0 if homeward else allowance
    kept = retime(problem, line, counts.first, counts.stop, margin)
    tardiness, makespan = times.tardiness, times.makespan
    if kept and (times.ends_moved or counts.step >= 0):
        tardiness, makespan = objective(problem, line)
    if kept and homeward:
        upheaval = _added_upheaval(problem, line, edit, walk.home)
        kept = (tardiness, makespan) <= (times.tardiness, times.makespan) and upheaval <= allowance
        state.upheaval += upheaval * kept
    elif kept:
        rise = tardiness - times.tardiness + times.makespan_weight * (makespan - times.makespan)
        rise += times.work_weight * times.added_work
        kept = rise <= allowance
    if kept:
        keep(line)
        times.tardiness, times.makespan = tardiness, makespan
    else:
        discard(line)
    return kept


@inlined
def _note_best(problem: Problem, line: Timeline, walk: Walk) -> None:
    state, times = walk.state[0], line.state[0]
    now = (times.tardiness, times.makespan, state.upheaval)
    if now < (state.best_tardiness, state.best_makespan, state.best_upheaval):
        state.best_tardiness, state.best_makespan, state.best_upheaval = now
        for index in range(len(line.order)):
            walk.best_order[index], walk.best_choice[index] = line.order[index], line.choice[index]


@inlined
def _send_home(problem: Problem, line: Timeline, edit: Edit, home: Home, operation: int) -> None:
    if home.start[operation] >= 0:
        send(problem, line, edit, operation, moves.gap_at(problem, line, home.start[operation]))
        choose(problem, line, edit, operation, i64(home.choice[operation]))


@inlined
def _upheaval(problem: Problem, home: Home, operation: int, machine: int, start: int) -> float:
    """Another machine counts as much as a very different start; a small slip counts little."""
    old = problem.options[home.choice[operation]]
    slip = abs(start - home.start[operation]) / (old.duration + 1)
    return float(4.0 * (machine != old.machine) + (slip > 0) + math.sqrt(slip))


@inlined
def _added_upheaval(problem: Problem, line: Timeline, edit: Edit, home: Home) -> float:
    added = 0.0
    for index in range(line.state[0].timed):
        task = i64(line.timed[index])
        if task < problem.shape[0].operations and home.start[task] >= 0:
            old, new = line.undo[index], line.timing[task]
            added += _upheaval(problem, home, task, new.place, new.start)
            added -= _upheaval(problem, home, task, old.place, old.start)
    return added
