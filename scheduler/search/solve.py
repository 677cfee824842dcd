"""From a shop to a solution: the dispatching rules first, then the search that was asked for."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from operator import attrgetter

import numpy as np

from scheduler.model import (
    RULES,
    Improvement,
    Options,
    Placement,
    Progress,
    Schedule,
    SearchSummary,
    Shop,
    ShopError,
    Solution,
    Steadiness,
)
from scheduler.model.shelves import shelves_of
from scheduler.model.solution import Robustness, Stop, cores
from scheduler.replanning.first_plan import outset
from scheduler.replanning.keeping import is_hit, keepable
from scheduler.search.budget import Budget
from scheduler.search.classic import cycles
from scheduler.search.insertion import promoted, with_parts
from scheduler.search.kept_lists import as_before, as_it_stands, is_done, leading_work
from scheduler.search.kernel.arrays.layout import Candidate, Cost, Pace, Start
from scheduler.search.kernel.compiling.jit import compiling
from scheduler.search.kernel.space import Space
from scheduler.search.kernel.stages import Stage, on_timeline, stages
from scheduler.search.kernel.swaps import SwapGraph
from scheduler.search.ranking import ranking_stage
from scheduler.search.workers import Workers, run_all
from scheduler.watching import Status, Watcher
from scheduler.workable import unworkable

# The share of a replan's budget that goes to undoing needless changes to the old plan.
_RESTORING_SHARE = 0.15
_RESTORING_MOVES_PER_TASK = 2000
_RESTORING_SLICE = 500_000
_OPEN_FALLBACKS_SHARE = 0.6
_MOST_PROMOTED = 5
_COST = attrgetter("cost")


def solve(
    shop: Shop,
    options: Options,
    progress: Progress | None = None,
    old: Schedule | None = None,
    watcher: Watcher | None = None,
    steadiness: Steadiness | None = None,
) -> Solution:
    """Plan the shop or, given `progress` and the `old` plan, what is left of it."""
    options, watcher = replace(options, workers=options.workers or cores()), watcher or Watcher()
    if progress is None:
        shop, progress, _ = outset(shop)
    if is_done(shop, progress):
        schedule = as_it_stands(shop, progress)
        makespan, tardiness = schedule.makespan, schedule.tardiness
        late = tuple(n for n, end in schedule.order_ends.items() if shop.order[n].lateness(end))
        rule = (RULES[0], makespan, tardiness)
        summary = SearchSummary(options, makespan, tardiness, late, *rule, 0, 0.0, "done", ())
        return Solution(schedule, summary)
    return Search(shop, options, progress, old, watcher, steadiness).solution()


def warm_up(shop: Shop, announce: Callable[[], None]) -> None:
    """Compile what plans and replans of a shop need, so that no other process has to."""
    if shop.orders:
        search = Search(shop, Options(iterations=0, workers=1), None, None, Watcher(announce), None)
        search.compile_restoring()


def _undisturbed(shop: Shop, old: Schedule, until: int) -> Iterator[Placement]:
    """The old plan's work before an instant, but for what new downtime has hit."""
    news = set(shop.downtime) - set(old.shop.downtime)
    for p in old.operations:
        if p.start < until and not is_hit(shop, old, p, news):
            yield p


def _even_alone(late: list[str], plan: Schedule) -> tuple[str, ...]:
    """Less those that wait for a receipt of their own, where alone they might take other stock."""
    shop = plan.shop
    if not (late and shop.bom):
        return tuple(late)
    shelves = shelves_of(shop, plan.progress)
    doubtful = {
        key.order
        for key, draws in shelves.draws.items()
        for draw in draws
        if draw.awaits and shelves.level[draw.item] > 0
    }
    return tuple(n for n in late if not doubtful or doubtful.isdisjoint(with_parts(shop, [n])))


class Search:
    """Its clock starts when it is made, and there must be work left to plan."""

    _resolution = 1

    def __init__(
        self,
        shop: Shop,
        options: Options,
        progress: Progress | None,
        old: Schedule | None,
        watcher: Watcher,
        steadiness: Steadiness | None,
    ) -> None:
        self._options, self._watcher, self._steadiness = options, watcher, steadiness
        self._began = time.perf_counter()
        self._methods: list[str] = []
        self._budget = Budget(options.seconds, options.iterations, self._began)
        self._old: list[Placement] = []
        was = old.shop.order if old else {}
        self._promoted = [o for o in shop.orders if o.weight > was.get(o.name, o).weight]
        pinned = leading_work(shop, progress, old) if progress else []
        if progress and old:
            self._old = as_before(shop, progress, pinned, old)
        self._rule = {"tabu": "fifo", "classic": "spt"}.get(options.method, options.method)
        if problems := list(unworkable(shop, progress)):
            raise ShopError(problems)
        with compiling(watcher.compiling, self._stop_the_clock):
            self._space = Space(shop, progress, pinned, old, self._rule, self._resolution)
            if options.method == "tabu":
                self._compile(self._stages(self._space), restoring=bool(self._old))
        self._history: list[Improvement] = []
        self._cycles: list[int] = []
        self._moves = 0
        self._by_rule = by_rule = self._dispatch()
        self._best_rule = min(by_rule, key=lambda name: by_rule[name].cost)
        is_kept = self._old and options.method == "tabu"
        self._unchanged = self._space.by_rule(self._best_rule, self._old) if is_kept else None
        self._afresh = by_rule[self._best_rule]
        # The start that owes nothing to an old plan.
        self._unbound = self._afresh
        if self._space.problem.has_launches and options.method == "tabu":
            self._afresh = self._unbound = self._space.launched(self._best_rule, self._afresh)
        if is_kept and steadiness and progress and old:
            soon = [*pinned, *_undisturbed(shop, old, max(steadiness.until.values()))]
            self._afresh = self._space.by_rule(self._best_rule, keepable(shop, progress, soon))

    def _stages(self, space: Space) -> list[Stage]:
        chosen = stages(space.problem, space.bounds.cost, self._options.workers or 1)
        if not (first := ranking_stage(space)):
            return chosen
        return [first, *(stage._replace(share=stage.share * (1 - first.share)) for stage in chosen)]

    def _compile(self, chosen: list[Stage], restoring: bool) -> None:
        space = self._space
        start = space.by_rule(self._rule)
        space.mended(start.order, start.choice)
        for stage in chosen + [on_timeline(space.problem, space.bounds.cost, 1)] * restoring:
            space.relaxed(stage.problem).costed(start)
            search = stage.search(stage.problem, stage.bound, np.random.default_rng(0))
            search.start(Start(start.order, start.choice))

    def compile_restoring(self) -> None:
        self._compile([], restoring=True)

    def _stop_the_clock(self, seconds: float) -> None:
        """Compiling and loading code is no part of a search's time."""
        self._began += seconds
        self._budget = Budget(self._options.seconds, self._options.iterations, self._began)

    def solution(self) -> Solution:
        method, by_rule = self._options.method, self._by_rule
        stopped: Stop = "done"
        if method == "tabu":
            best, stopped = self._tabu(self._afresh)
        elif method == "classic":
            best, stopped = self._classic(by_rule["spt"])
        else:
            best = by_rule[method]
            self._record(best, 0)
        return self._solution(best, stopped)

    def _solution(
        self, best: Candidate, stopped: Stop, robustness: Robustness | None = None
    ) -> Solution:
        space, rule, seconds = self._space, self._best_rule, self._budget.elapsed
        if robustness and self._promoted:
            # With its margins such an order may seem late anyway, and so be given up for nothing.
            priced = self._around(space)
            best = min(self._with_promoted(priced, priced.costed(best)), key=_COST)
        schedule, bounds = space.schedule(best), space.plain.bounds
        late = [space.shop.orders[n].name for n in np.flatnonzero(bounds.late_anyway)]
        late_anyway = _even_alone(late, schedule)
        summary = SearchSummary(
            self._options,
            *space.measures(bounds.cost),
            late_anyway,
            rule,
            *space.measures(self._own_cost(self._by_rule[rule])),
            self._moves,
            seconds,
            stopped,
            tuple(self._history),
            tuple(self._cycles),
            robustness,
            tuple(self._methods),
            is_steady=self._steadiness is not None and self._unchanged is not None,
            rule_holding=space.holding(self._by_rule[rule]),
        )
        return Solution(schedule, summary)

    def _dispatch(self) -> dict[str, Candidate]:
        """Each rule's schedule, the likeliest first, since a large shop may run out of time."""
        space, method = self._space, self._options.method
        names = ["mwr", "fifo", "spt", "lpt"]
        if space.shop.minds_due_times:
            names = ["atc", "edd", *names]
        needed = [] if method == "tabu" else [self._rule]
        by_rule: dict[str, Candidate] = {}
        for name in dict.fromkeys(needed + names):
            by_rule[name] = space.by_rule(name)
            if by_rule[name].cost <= space.bounds.cost or self._budget.is_out_of_time:
                break
        return by_rule

    def _around(self, space: Space) -> Space:
        """In a replan, the space that knows the old plan and the prices of departing from it."""
        unchanged = self._unchanged
        return space.around(self._old, unchanged, self._steadiness) if unchanged else space

    def _near_old(self, space: Space) -> list[Candidate]:
        """Where a replan starts, and then what it may fall back on, at their costs in `space`.

        It starts from the old sequences with the new lots in them, since from a rule's own schedule
        it would not find its way back to what was promised. A new order that would be late goes
        into the steady lists: no single move gains by putting it there, but each can take it out.
        """
        if self._unchanged is None:
            return [space.costed(self._afresh)]
        new = {key[:2] for key in space.keys} - {placement[:2] for placement in self._old}
        near = (self._unchanged, self._space.merged(self._unchanged, self._afresh, new))
        start, *slower = self._with_promoted(
            space, min(map(space.costed, filter(None, near)), key=_COST)
        )
        ends = zip(space.shop.orders, space.order_ends(start), strict=True)
        late = {order.name for order, end in ends if order.lateness(end)}
        urgent = {lot for lot in new if lot[0] in late and space.shop.minds_due_times}
        hurried = self._space.merged(start, self._unbound, urgent)
        first = map(space.costed, filter(None, [hurried]))
        return [*first, start, *slower, space.costed(self._afresh)]

    def _with_promoted(self, space: Space, start: Candidate) -> list[Candidate]:
        is_few = space.shop.minds_due_times and len(self._promoted) <= _MOST_PROMOTED
        return promoted(space, start, self._promoted) if is_few else [start]

    def _own_cost(self, candidate: Candidate) -> Cost:
        """By tardiness and makespan alone."""
        plain = self._space.plain
        is_plain = plain is self._space and not self._steadiness and self._resolution == 1
        return candidate.cost if is_plain else plain.costed(candidate).cost

    def _record(self, best: Candidate, moves: int) -> None:
        measures = *self._space.measures(self._own_cost(best)), self._space.holding(best)
        self._history.append(Improvement(self._budget.elapsed, moves, *measures))

    def _watch(self, moves: int) -> None:
        self._watcher.status(Status(self._budget.spent(moves), self._history[-1]))
        self._watcher.heed()

    def _tabu(self, start: Candidate) -> tuple[Candidate, Stop]:
        space, share = self._space, 1.0
        is_free = space.shop.goal == "makespan" and not self._steadiness
        for variant in space.by_work_left() if is_free else ():
            if start.cost <= space.bounds.cost or self._budget.is_out_of_time:
                break
            start = min(start, variant(), key=_COST)
        space, unchanged, fallbacks = self._around(space), None, [start]
        if self._unchanged:
            unchanged, share = space.costed(self._unchanged), 1 - _RESTORING_SHARE
            if self._steadiness:
                start, *fallbacks = self._near_old(space)
            else:
                near, *slower = self._with_promoted(space, unchanged)
                start, *fallbacks = sorted([near, space.costed(start)], key=_COST) + slower
        self._record(start, 0)
        best, stopped = self._sparing_fallbacks(space, start, share)
        best = min([best, *fallbacks], key=_COST)
        # Restoring times a list bit by bit, which a list that has to be settled does not allow.
        is_restored = unchanged and not len(space.problem.passages) and stopped != "interrupted"
        if unchanged and is_restored and best.order is not unchanged.order:
            best = self._restore(space, best)
        return space.polished(best), stopped

    def _sparing_fallbacks(
        self, space: Space, start: Candidate, share: float
    ) -> tuple[Candidate, Stop]:
        """Just in time, the search would take fallback machines to save holding, which they are
        not for. So those are given up part-way, and the rest of the search does without them.
        """
        if not (space.problem.has_launches and len(space.problem.fallbacks)):
            return self._in_stages(space, start, share)
        first = share * _OPEN_FALLBACKS_SHARE
        best, stopped = self._in_stages(space, start, first)
        if stopped == "interrupted":
            return best, stopped
        best = space.sparing_fallbacks(best)
        barred = space.with_no_more_fallbacks(best)
        best, stopped = self._in_stages(barred, barred.costed(best), share - first, first)
        return space.costed(best), stopped

    def _in_stages(
        self, space: Space, best: Candidate, share: float, until: float = 0.0
    ) -> tuple[Candidate, Stop]:
        """Spend this share of the budget, of which `until` is gone. What one stage leaves goes to
        the next.
        """
        results = [best]
        for stage in self._stages(space):
            until += stage.share * share
            results, stopped = self._stage(
                space, stage if results else stage._replace(warmth=1.0), results or [best], until
            )
            if stopped == "interrupted" or (results[0].cost <= space.bounds.cost):
                return min(best, results[0], key=_COST), stopped
            is_spent = stopped in ("time", "iterations") or stage.problem is not space.problem
            is_useful = is_spent and results[0].cost <= best.cost
            best, results = min(best, results[0], key=_COST), results * is_useful
        return best, stopped

    def _stage(
        self, space: Space, stage: Stage, starts: list[Candidate], until: float
    ) -> tuple[list[Candidate], Stop]:
        """Search until this share of the budget is spent. The best result comes first."""
        options, before, own = self._options, self._moves, space.relaxed(stage.problem)
        seconds = max(0.0, options.seconds * until - self._budget.elapsed)
        iterations = options.iterations and max(0, round(options.iterations * until) - before)
        budget = Budget(seconds, iterations, time.perf_counter())

        def on_gain(gain: Candidate, moves: int) -> None:
            if own is space:
                self._record(gain, before + moves)

        pool = Workers(
            own,
            stage,
            starts if own is space else [own.costed(starts[0])],
            budget,
            options.workers or 1,
            on_gain,
        )
        run_all([pool], [options.seed], lambda: self._watch(before + pool.moves))
        self._moves += pool.moves
        if stage.method not in self._methods and pool.moves:
            self._methods.append(stage.method)
        results = sorted(
            pool.results if own is space else map(space.staffed, pool.results), key=_COST
        )
        if own is not space and results[0].cost < starts[0].cost:
            self._record(results[0], self._moves)
        return results, pool.stopped or "done"

    def _restore(self, space: Space, best: Candidate) -> Candidate:
        local_search = space.restoring_search(np.random.default_rng(self._options.seed))
        local_search.start(Start(best.order, best.choice))
        most = _RESTORING_MOVES_PER_TASK * len(best.order)
        if self._options.iterations is not None:
            most = min(most, self._options.iterations - self._moves)
        began, seconds, made = self._budget.elapsed, self._budget.seconds, 0
        with suppress(KeyboardInterrupt):
            while made < most and not self._budget.is_out_of_time:
                spent = made / most
                if self._options.iterations is None:
                    spent = max(spent, (self._budget.elapsed - began) / (seconds - began))
                count = min(most - made, max(1, _RESTORING_SLICE // len(best.order)))
                made += max(1, local_search.walk(count, Pace(most, most - made, spent)))
                self._watch(self._moves + made)
        self._moves += made
        if local_search.cost < best.cost:
            self._record(local_search.best(), self._moves)
        return local_search.best()

    def _classic(self, best: Candidate) -> tuple[Candidate, Stop]:
        self._record(best, 0)
        if stopped := self._budget.exhausted(0):
            return best, stopped
        try:
            for cycle, leader in cycles(SwapGraph(self._space), best):
                self._moves = cycle.number
                self._cycles.append(cycle.makespan)
                if leader is not best:
                    best = leader
                    self._record(best, cycle.number)
                self._watcher.cycle(cycle)
                self._watch(cycle.number)
                if stopped := self._budget.exhausted(cycle.number):
                    return best, stopped
        except KeyboardInterrupt:
            return best, "interrupted"
        return best, "converged"
