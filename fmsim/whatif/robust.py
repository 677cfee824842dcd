"""Robust planning: the search proposes plans under margins, and the simulated floor judges them.

In each round, every core searches with margins of its own. All results then meet the same runs. The
best leads the next round, whose margins are corrected by what its runs showed, and varied around
its own. The last of the budget goes to more runs for the best few.
"""

import math
import time
from dataclasses import dataclass, field, replace
from itertools import cycle
from statistics import fmean

from fmsim.whatif.margins import Caution, Exposure
from fmsim.whatif.sampling import Conditions, Sample, Sampler, processes_for, run_seconds, sampler
from scheduler.model import Options, Progress, Schedule, Shop, Solution, Steadiness
from scheduler.model.solution import Robustness, cores
from scheduler.search.kept_lists import is_done
from scheduler.search.rounds import Proposal, Rounds
from scheduler.watching import Watcher

# Shares of the budget: for runs in the rounds, for the final runs, and for a replan's way home.
_JUDGING, _RACING, _RESTORING = 0.1, 0.08, 0.08
# A large shop has time for one search only. It pauses to be judged when it has come this far.
_PAUSE = 0.5
# A further round is worth having for each so many moves × operations², on one core.
_MOVES_PER_ROUND, _MOST_ROUNDS, _WIDEST_ROUND = 30, 6, 8
_MOST_RUNS = 300
# Weighs moves against seconds. Only the split of a budget rests on it.
_MOVES_PER_SECOND = 250_000
# Factors on the leader's `hedge` and `widen`, tried in turn.
_VARIANTS = ((1.0, 1.4), (2.0, 1.0), (0.5, 1.0), (8.0, 1.0), (1.0, 0.6), (0.0, 1.0), (4.0, 1.0))
_LEAST_HEDGE = 0.15


def applies(
    shop: Shop, options: Options, progress: Progress | None, conditions: Conditions
) -> bool:
    """Whether the shop asks for a robust plan, and there is something to guard against."""
    is_asked = shop.robust and options.method == "tabu" and not is_done(shop, progress)
    return bool(is_asked and conditions.sources(shop))


def contest(
    shop: Shop,
    options: Options,
    progress: Progress | None,
    old: Schedule | None,
    watcher: Watcher,
    steadiness: Steadiness | None,
    conditions: Conditions,
) -> Solution:
    """The plan that does best under the `conditions`. The rest is as the scheduler's `solve`."""
    options = replace(options, workers=options.workers or cores())
    size = len(shop.operations.keys() - (progress.started if progress else ()))
    effort = _Effort(options, size, run_seconds(size, shop, conditions.floor))
    processes = processes_for((_JUDGING + _RACING) * effort.core_seconds, options.workers)
    with sampler(conditions, options.seed, processes, watcher) as runner:
        rounds = Rounds(shop, options, progress, old, watcher, steadiness)
        return _Contest(rounds, runner, effort, is_replan=old is not None).solution()


@dataclass
class _Effort:
    """How a budget is spent. Under an iteration limit, nothing here depends on the clock."""

    options: Options
    operations: int
    run_seconds: float

    @property
    def core_seconds(self) -> float:
        if self.options.iterations is not None:
            return self.options.iterations / _MOVES_PER_SECOND
        return self.options.seconds * (self.options.workers or 1)

    @property
    def width(self) -> int:
        return min(_WIDEST_ROUND, self.options.workers or 1)

    def runs(self, share: float) -> int:
        return int(share * self.core_seconds / self.run_seconds)

    def stages(self) -> list[tuple[float, float]]:
        """For each round, from where to where it takes a search."""
        moves = self.core_seconds * _MOVES_PER_SECOND / self.width
        count = min(_MOST_ROUNDS, int(moves / (_MOVES_PER_ROUND * self.operations**2)))
        if count > 1:
            return [(0.0, 1.0)] * count
        can_judge = self.runs(_JUDGING) >= 3 * self.width
        return [(0.0, _PAUSE), (_PAUSE, 1.0)] if can_judge else [(0.0, 1.0)]


@dataclass
class _Contender:
    proposal: Proposal
    caution: Caution
    runs: list[Sample] = field(default_factory=list)

    def score(self, count: int) -> tuple[float, float]:
        """The objective over its first runs with the price of its changes, and then makespan."""
        shop, runs = self.proposal.schedule.shop, self.runs[:count]
        objective = end = fmean(run.end for run in runs)
        if shop.minds_due_times:
            ends = (zip(shop.orders, run.order_ends, strict=True) for run in runs)
            objective = fmean(sum(shop.cost_of(o, end) for o, end in run) for run in ends)
        if shop.goal == "just-in-time":
            objective += self.proposal.schedule.holding_cost
        return objective + self.proposal.price, end


class _Contest:
    def __init__(self, rounds: Rounds, runner: Sampler, effort: _Effort, is_replan: bool) -> None:
        self._rounds, self._runner, self._effort = rounds, runner, effort
        self._stages, self._is_replan = effort.stages(), is_replan
        judged = len(self._stages) * effort.width + is_replan
        self._round_runs = min(_MOST_RUNS, effort.runs(_JUDGING) // judged)
        # A floor that follows its lists does its own hedging.
        caution = Caution(hedge=1.0 if runner.conditions.floor == "keep" else 0.0)
        self._leader = _Contender(rounds.opening(), caution)
        self._opening_moves = rounds.moves
        self._judged: list[_Contender] = []
        self._variants = cycle(_VARIANTS)

    def solution(self) -> Solution:
        try:
            if self._is_replan:
                self._judge([self._leader])
            for number in range(len(self._stages)):
                if not self._rounds.is_over:
                    self._round(number)
            self._race()
        except KeyboardInterrupt:
            self._rounds.stopped = "interrupted"
        leader, runs = self._leader, sum(len(contender.runs) for contender in self._judged)
        margins = self._exposure().margins(leader.caution)
        return self._rounds.conclude(leader.proposal, margins, Robustness(len(self._judged), runs))

    def _exposure(self) -> Exposure:
        return Exposure(self._leader.proposal.schedule, self._runner.conditions)

    def _round(self, number: int) -> None:
        rounds, leader, exposure = self._rounds, self._leader, self._exposure()
        caution = leader.caution
        if leader.runs:
            # Hedging is a price on risk and no forecast, so the runs must not cancel it.
            foreseen = rounds.order_ends(leader.proposal, exposure.margins(Caution(hedge=0.0)))
            caution = exposure.corrected(caution, foreseen, leader.runs)
        cautions = self._cautions(caution, number)
        margins = [exposure.margins(caution) for caution in cautions]
        proposals = rounds.improve(
            leader.proposal, margins, self._stages[number], *self._allowance(number)
        )
        contenders = list(map(_Contender, proposals, cautions))
        # Until the runs have judged, the search's own cost has to do: Ctrl-C may come first.
        if alike := [c for c in contenders if c.caution == caution]:
            self._leader = min(alike, key=lambda contender: contender.proposal.candidate.cost)
        self._judge(contenders)
        rounds.has_led(self._leader.proposal)

    def _cautions(self, caution: Caution, number: int) -> list[Caution]:
        """The leader's margins, and variants of them that the runs may prefer."""
        width, has_slips = (
            self._effort.width,
            self._leader.proposal.schedule.shop.minds_due_times,
        )
        if not self._round_runs:
            return [caution] * width
        cautions = [caution] * (width > 1 or not number or self._stages[number][0] > 0)
        while len(cautions) < width:
            hedge, widen = next(self._variants)
            hedged = hedge * max(caution.hedge, _LEAST_HEDGE * (hedge > 1))
            if hedged != caution.hedge or (widen != 1 and has_slips):
                cautions.append(caution._replace(hedge=hedged, widen=widen * caution.widen))
        return cautions

    def _allowance(self, number: int) -> tuple[float, int | None]:
        """The seconds and the moves of a round's search."""
        options, lengths = self._effort.options, [end - start for start, end in self._stages]
        left, share = lengths[number:], lengths[number]
        restoring = _RESTORING * self._is_replan
        if options.iterations is not None:
            moves = options.iterations * (1 - restoring) - self._opening_moves
            return self._rounds.seconds_left, int(moves * share / sum(lengths))
        simulating = (_JUDGING * len(left) / len(lengths) + _RACING) * bool(self._round_runs)
        seconds = self._rounds.seconds_left - options.seconds * (simulating + restoring)
        return max(0.0, seconds) * share / sum(left), None

    def _judge(self, contenders: list[_Contender]) -> None:
        count = self._affordable(self._round_runs, len(contenders))
        if count:
            self._round_runs = count
            self._run(contenders, count)
            self._judged += contenders
            self._leader = min(self._judged, key=lambda contender: contender.score(count))

    def _race(self) -> None:
        """Halve the field with more runs each time, so that no plan wins on a few lucky ones."""
        count, effort = self._round_runs, self._effort
        field = self._judged
        sizes = [size for size in (4, 2) if len(field) >= 2 * size] or [2] * (len(field) > 1)
        for size in sizes:
            field = sorted(field, key=lambda contender: contender.score(count))[:size]
            wanted = min(_MOST_RUNS, effort.runs(_RACING / len(sizes)) // size)
            if not (more := self._affordable(wanted, size)):
                return
            self._run(field, more)
            count = len(field[0].runs)
            self._leader = min(field, key=lambda contender: contender.score(count))

    def _affordable(self, runs: int, plans: int) -> int:
        """As many of the runs for each of the plans as fit into the time that is left."""
        options = self._effort.options
        if self._rounds.is_over:
            return 0
        if options.iterations is not None:
            return runs
        seconds = self._rounds.seconds_left - options.seconds * _RESTORING * self._is_replan
        processes = self._runner.processes
        return max(0, min(runs, int(seconds / self._effort.run_seconds / plans) * processes))

    def _run(self, contenders: list[_Contender], count: int) -> None:
        """Give the contenders more runs, from the first that one of them lacks."""
        began, first = time.perf_counter(), min(len(contender.runs) for contender in contenders)
        plans = [contender.proposal.schedule for contender in contenders]
        results = self._runner(plans, "choosing", range(first, first + count))
        for contender, runs in zip(contenders, results, strict=True):
            contender.runs[first:] = runs
        if self._effort.options.iterations is None:
            turns = len(plans) * math.ceil(count / self._runner.processes)
            self._effort.run_seconds = (time.perf_counter() - began) / turns
