"""The walk on a timeline: the way for every shop that heads and tails cannot time exactly.

Moves are drawn from the critical paths of late orders and of the makespan. One is taken if it costs
less than a random temperature, which falls as the run goes on.
"""

import math

from scheduler.search.kernel.annealing import moves
from scheduler.search.kernel.annealing.critical_paths import find_critical_paths
from scheduler.search.kernel.annealing.edits import Edit, apply, choose, finish, send
from scheduler.search.kernel.annealing.timeline import (
    Timeline,
    added_changes,
    discard,
    keep,
    objective,
    retime,
    total,
)
from scheduler.search.kernel.arrays.layout import (
    Array,
    Problem,
    record,
)
from scheduler.search.kernel.compiling.bundles import Bundle, bundle
from scheduler.search.kernel.compiling.jit import compiled, inlined
from scheduler.search.kernel.compiling.random_numbers import RandomState, below, fraction

# The share of moves that begin on a critical path.
_CRITICAL_SHARE = 0.85

WALK = record(
    temperature="f8",
    upheaval="f8",
    best_tardiness="f8",
    best_makespan="i8",
    best_upheaval="f8",
    tardiness_bound="f8",
    makespan_bound="i8",
    stale="i8",  # moves taken since the last find_critical_paths
    stale_limit="i8",
    restoring="?",
)


@bundle
class Walk(Bundle):
    state: Array
    random: RandomState
    kinds: Array  # moves, each listed in proportion to its share
    best_order: Array
    best_choice: Array


@compiled
def anneal(problem: Problem, line: Timeline, edit: Edit, walk: Walk, count: int) -> int:
    """Try up to `count` moves, and return how many were tried."""
    shape, state, times = problem.shape[0], walk.state[0], line.state[0]
    restoring, made = state.restoring, 0
    while True:
        if state.stale >= state.stale_limit:
            find_critical_paths(problem, line)
            state.stale = 0
            _note_best(problem, line, walk)
        at_bound = state.best_tardiness <= state.tardiness_bound
        at_bound &= state.best_makespan <= state.makespan_bound
        if made == count or shape.pinned == shape.tasks or (at_bound and not restoring):
            return made
        made += 1
        task = int(line.order[shape.pinned + below(walk.random, shape.tasks - shape.pinned)])
        kind = walk.kinds[below(walk.random, len(walk.kinds))]
        if restoring and task < shape.operations and below(walk.random, 2):
            _send_home(problem, line, edit, task)
        else:
            if times.critical and not restoring and fraction(walk.random) < _CRITICAL_SHARE:
                task = int(line.critical[below(walk.random, times.critical)])
            moves.propose(problem, line, edit, walk.random, kind, task)
        if edit.counts[0].moved:
            kept = _try(problem, line, edit, walk)
            finish(problem, line, edit, kept)
            if kept:
                state.stale += 1
                _note_best(problem, line, walk)


@inlined
def _try(problem: Problem, line: Timeline, edit: Edit, walk: Walk) -> bool:
    state, times, counts = walk.state[0], line.state[0], edit.counts[0]
    restoring = state.restoring
    allowance = -state.temperature * math.log(fraction(walk.random))
    apply(problem, line, edit)
    # A move that undoes a change saves up to three prices, which the timing cannot foresee.
    margin = problem.shape[0].change_price * min(3, times.changes) if restoring else allowance
    kept = retime(problem, line, counts.first, counts.stop, margin)
    tardiness, makespan = times.tardiness, times.makespan
    if kept and (times.ends_moved or counts.step >= 0):
        tardiness, makespan = objective(problem, line)
    changes = times.changes + (added_changes(problem, line) if kept else 0)
    if kept and restoring:
        upheaval = _added_upheaval(problem, line)
        was = total(problem, times.tardiness, times.makespan, times.changes)
        kept = (total(problem, tardiness, makespan, changes), makespan) <= (was, times.makespan)
        kept &= upheaval <= allowance or changes < times.changes
        state.upheaval += upheaval * kept
    elif kept:
        rise = tardiness - times.tardiness + times.makespan_weight * (makespan - times.makespan)
        rise += times.guidance + times.change_weight * (changes - times.changes)
        kept = rise <= allowance
    if kept:
        keep(line)
        times.tardiness, times.makespan, times.changes = tardiness, makespan, changes
    else:
        discard(line)
    return kept


@inlined
def _note_best(problem: Problem, line: Timeline, walk: Walk) -> None:
    state, times = walk.state[0], line.state[0]
    cost = total(problem, times.tardiness, times.makespan, times.changes)
    now = (cost, times.makespan, state.upheaval)
    if now < (state.best_tardiness, state.best_makespan, state.best_upheaval):
        state.best_tardiness, state.best_makespan, state.best_upheaval = now
        for index in range(len(line.order)):
            walk.best_order[index], walk.best_choice[index] = line.order[index], line.choice[index]


@inlined
def _send_home(problem: Problem, line: Timeline, edit: Edit, operation: int) -> None:
    home = problem.homes[operation]
    if home.machine >= 0:
        send(problem, line, edit, operation, moves.gap_at(problem, line, home.start))
        choose(problem, line, edit, operation, int(home.option))


@inlined
def _upheaval(problem: Problem, operation: int, machine: int, start: int) -> float:
    """Another machine counts as much as a very different start; a small slip counts little."""
    home = problem.homes[operation]
    slip = abs(start - home.start) / (problem.options[home.option].duration + 1)
    return float(4.0 * (machine != home.machine) + (slip > 0) + math.sqrt(slip))


@inlined
def _added_upheaval(problem: Problem, line: Timeline) -> float:
    added = 0.0
    for index in range(line.state[0].timed):
        task = int(line.timed[index])
        if task < problem.shape[0].operations and problem.homes[task].machine >= 0:
            old, new = line.undo[index], line.timing[task]
            added += _upheaval(problem, task, new.place, new.start)
            added -= _upheaval(problem, task, old.place, old.start)
    return added
