"""The annealing of a timeline, move by move. It is the way for every shop.

Moves are drawn from the critical paths of late orders and of the makespan, and taken by the
Metropolis rule.
"""

import math
from typing import Any

import numpy as np

from scheduler.search.kernel.annealing import moves
from scheduler.search.kernel.annealing.critical_paths import find_critical_paths
from scheduler.search.kernel.annealing.edits import Edit, apply, choose, finish, send
from scheduler.search.kernel.annealing.launching import carry_launches, loosen_launches, relaunch
from scheduler.search.kernel.annealing.objective import (
    add_up,
    reprice_all,
    reprice_trial,
    restore_prices,
    total,
)
from scheduler.search.kernel.annealing.retiming import discard, keep, retime
from scheduler.search.kernel.annealing.timeline import Timeline
from scheduler.search.kernel.arrays.layout import (
    Array,
    Cost,
    Problem,
    record,
    scalars,
)
from scheduler.search.kernel.compiling.bundles import Bundle, bundle
from scheduler.search.kernel.compiling.jit import compiled, inlined
from scheduler.search.kernel.compiling.random_numbers import (
    RandomState,
    below,
    fraction,
    new_random_state,
)

# The share of moves that begin on a critical path.
_CRITICAL_SHARE, _CRITICAL_SHARE_JUST_IN_TIME = 0.95, 0.3
# The share of moves after which crews are chosen greedily. The others can try any crew.
_CHOOSING_SHARE = 0.8
# The critical paths are found anew after one move is taken for so many tasks.
_TASKS_PER_STALE_MOVE = 35

# Per kind of move: the work that went into it, in tasks timed, and the change of cost it made.
TALLY = record(effort="f8", flux="f8")
WALK = record(
    temperature="f8",
    upheaval="f8",
    flux="f8",  # how much the latest move changed the cost
    smoothed_by="i8",
    best_tardiness="f8",
    best_makespan="i8",
    best_upheaval="f8",
    tardiness_bound="f8",
    makespan_bound="i8",
    stale="i8",  # moves taken since the critical paths were found
    is_new="?",
    restoring="?",
)


@bundle
class Walk(Bundle):
    state: Array
    random: RandomState
    kinds: Array  # moves, each listed in proportion to its share
    tallies: Array
    best_order: Array
    best_choice: Array


def new_walk(problem: Problem, bound: Cost, rng: np.random.Generator, restoring: bool) -> Walk:
    state = scalars(WALK)
    state["tardiness_bound"], state["makespan_bound"] = bound
    state["restoring"] = restoring
    best = (np.zeros(size, np.int32) for size in (problem.size, problem.choices))
    return Walk(
        state, new_random_state(rng), np.zeros(256, np.int32), np.zeros(moves.KINDS, TALLY), *best
    )


@compiled
def anneal(problem: Problem, line: Timeline, edit: Edit, walk: Walk, count: int) -> int:
    """Try up to `count` moves, and return how many were tried."""
    state, times = walk.state[0], line.state[0]
    if times.smoothing_back != state.smoothed_by:
        state.smoothed_by, state.is_new = times.smoothing_back, True
        reprice_all(problem, line)
    for made in range(count + 1):
        if state.is_new or state.stale * _TASKS_PER_STALE_MOVE > times.high - times.low:
            find_critical_paths(problem, line, state.is_new)
            if problem.has_launches:
                loosen_launches(problem, line)
            state.stale, state.is_new = 0, False
            _note_best(problem, line, walk)
        at_bound = state.best_tardiness <= state.tardiness_bound
        at_bound &= state.best_makespan <= state.makespan_bound and not state.restoring
        if made == count or times.low == times.high or at_bound:
            break
        tally = walk.tallies[_propose(problem, line, edit, walk)]
        tally.effort += 3.0
        if edit.counts[0].moved:
            kept = _try(problem, line, edit, walk)
            finish(problem, line, edit, kept)
            tally.effort += 6.0 + times.timed + (times.passed_to - times.passed_from) / 6
            if kept:
                tally.flux += state.flux
                state.stale += 1 + times.timed // 16
                _note_best(problem, line, walk)
    return made


@inlined
def _propose(problem: Problem, line: Timeline, edit: Edit, walk: Walk) -> int:
    times, random, restoring = line.state[0], walk.random, walk.state[0].restoring
    task = line.order[times.low + below(random, times.high - times.low)]
    kind = walk.kinds[below(random, len(walk.kinds))]
    if problem.has_crews:
        times.chooses_crews = not restoring and fraction(random) < _CHOOSING_SHARE
    if restoring and task < problem.operations and below(random, 2):
        _send_home(problem, line, edit, task)
        return int(kind)
    share = _CRITICAL_SHARE_JUST_IN_TIME if problem.has_launches else _CRITICAL_SHARE
    if times.critical and not restoring and fraction(random) < share:
        # Only a task that waits for its machine gains by passing.
        for _ in range(4 if kind <= moves.GIVE_WAY else 1):
            task = line.critical[below(random, times.critical)]
            if line.board.timing[task].cause != line.lot_before[task]:
                break
    if problem.has_launches and kind == moves.RELAUNCH:
        relaunch(problem, line, edit, random, problem.tasks[task].lot)
        return int(kind)
    moves.propose(problem, line, edit, random, kind, task)
    if problem.has_launches:
        carry_launches(problem, line, edit, random)
    return int(kind)


@inlined
def _try(problem: Problem, line: Timeline, edit: Edit, walk: Walk) -> bool:
    state, times, counts = walk.state[0], line.state[0], edit.counts[0]
    restoring = state.restoring
    allowance = -state.temperature * math.log(fraction(walk.random))
    apply(problem, line, edit)
    # A move that undoes a change saves up to three prices, which the timing cannot foresee.
    margin = problem.change_price * min(3, times.changes) if restoring else allowance
    # Just in time, a delay may be a gain, so no trial is given up early.
    margin = np.inf if problem.has_launches else margin
    kept = retime(problem, line, counts.first, counts.stop, margin, True)
    if not kept:
        discard(problem, line)
        return False
    tardiness, makespan, changes = reprice_trial(problem, line)
    if restoring:
        tardiness = add_up(problem, line)[0]
        upheaval = _added_upheaval(problem, line)
        was = total(problem, times.tardiness, times.makespan, times.changes)
        kept = (total(problem, tardiness, makespan, changes), makespan) <= (was, times.makespan)
        kept &= upheaval <= allowance or changes < times.changes
        state.upheaval += upheaval * kept
    else:
        rise = times.smoothed + times.makespan_weight * (makespan - times.makespan)
        rise += times.guidance + times.change_weight * (changes - times.changes)
        kept = rise <= allowance
        state.flux = abs(rise)
    if kept:
        keep(problem, line)
        times.tardiness, times.makespan, times.changes = tardiness, makespan, changes
    else:
        discard(problem, line)
        restore_prices(line)
    return bool(kept)


@inlined
def _note_best(problem: Problem, line: Timeline, walk: Walk) -> None:
    state, times = walk.state[0], line.state[0]
    cost = total(problem, times.tardiness, times.makespan, times.changes)
    now = (cost, times.makespan, state.upheaval)
    best = (state.best_tardiness, state.best_makespan, state.best_upheaval)
    if now < best:
        times.tardiness = add_up(problem, line)[0]
        now = (total(problem, times.tardiness, times.makespan, times.changes), now[1], now[2])
    if now < best:
        state.best_tardiness, state.best_makespan, state.best_upheaval = now
        for index in range(len(line.order)):
            walk.best_order[index] = line.order[index]
        for index in range(problem.choices):
            walk.best_choice[index] = line.board.choice[index]


@inlined
def _send_home(problem: Problem, line: Timeline, edit: Edit, operation: int) -> None:
    home = problem.homes[operation]
    if home.machine >= 0:
        send(problem, line, edit, operation, moves.gap_at(problem, line, home.start))
        choose(problem, line, edit, operation, int(home.option))


@inlined
def _upheaval(problem: Problem, operation: int, times: Any) -> float:
    """Another machine counts as much as a very different start; a small slip counts little."""
    home = problem.homes[operation]
    slip = abs(times.start - home.start) / (problem.options[home.option].duration + 1)
    upheaval = 4.0 * (times.place != home.machine) + (slip > 0) + math.sqrt(slip)
    if problem.has_crews and not problem.has_diaries:
        upheaval += 2.0 * (
            problem.options[times.choice].needs_from != problem.options[home.option].needs_from
        )
    return float(upheaval)


@inlined
def _added_upheaval(problem: Problem, line: Timeline) -> float:
    added = 0.0
    for index in range(line.state[0].timed):
        task = int(line.timed[index])
        if task < problem.operations and problem.homes[task].machine >= 0:
            old, new = line.undo[index], line.board.timing[task]
            added += _upheaval(problem, task, new)
            added -= _upheaval(problem, task, old)
    return added
