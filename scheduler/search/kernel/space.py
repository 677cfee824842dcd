"""The kernel's front door: the space of all schedules for the work that is left."""

from bisect import bisect_right
from collections.abc import Callable, Collection, Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np

from scheduler.model import (
    DAY,
    InputError,
    LotKey,
    Margins,
    OperationKey,
    Placement,
    Progress,
    Schedule,
    Sequences,
    Shop,
    Steadiness,
)
from scheduler.model.limits import MAX_DURATION
from scheduler.search.kernel.annealing.retiming import time_all
from scheduler.search.kernel.annealing.search import Annealing
from scheduler.search.kernel.annealing.timeline import new_timeline
from scheduler.search.kernel.arrays.holdings import for_choices, with_launches
from scheduler.search.kernel.arrays.layout import FAR, Array, Candidate, Cost, Problem
from scheduler.search.kernel.bounds import Bounds, bounds
from scheduler.search.kernel.bounds.paths import lot_paths
from scheduler.search.kernel.decoding import decode, with_passages
from scheduler.search.kernel.dispatching.dispatcher import Route, Rule, dispatch
from scheduler.search.kernel.dispatching.rules import (
    named_rule,
    narrowed,
    open_routes,
    random_rule,
    shifted_rule,
    work_left_rule,
)
from scheduler.search.kernel.encoding.encoding import Encoding
from scheduler.search.kernel.encoding.terms import (
    done_at,
    with_homes,
    with_margins,
    with_steadiness,
)
from scheduler.search.kernel.lead_times import aims_of, by_lead_time_iteration
from scheduler.search.kernel.polishing import (
    with_later_launches,
    with_pins_kept,
    with_steady_crews,
    without_needless_fallbacks,
)
from scheduler.search.kernel.rules.pallets import admit, new_pallets, with_pallets_back
from scheduler.search.kernel.settling.cell import Cell, new_cell, own_copy
from scheduler.search.kernel.settling.settle import settle

_FIRST_HORIZON = 128 * DAY
_MOST_MENDINGS = 2000

Kept = tuple[Array, Array, Route]


class Space:
    """Builds, times and decodes candidates. There must be work left to plan.

    `pinned` lists the placements of the `old` plan that lead every candidate.
    """

    def __init__(
        self,
        shop: Shop,
        progress: Progress | None = None,
        pinned: Sequence[Placement] = (),
        old: Schedule | None = None,
        rule: str = "fifo",
        resolution: int = 1,
    ) -> None:
        self.shop, self._progress, self._has_margins = shop, progress, False
        self._encoding = encoding = Encoding(
            shop, progress or Progress(shop.clock.start), resolution, old
        )
        self._trips = {trip.key: (rank, trip) for rank, trip in enumerate(old.trips if old else ())}
        self._decided = old.sequences if old else Sequences({}, {})
        latest = encoding.latest_release
        # Shifts are listed far enough for twice the length of the schedule that `rule` gives.
        span = _FIRST_HORIZON
        while True:
            self._take_up(encoding.problem(latest + span))
            self._paths = lot_paths(self.problem)
            self._pinned = self._kept(pinned)
            end = self.ticks(self.by_rule(rule).cost.makespan)
            is_listed = not shop.shifts or end < latest + span / 2
            if end - latest > MAX_DURATION and (is_listed or span > 2 * MAX_DURATION):
                raise InputError(
                    "the work does not fit into the working hours of machines and people within "
                    f"{MAX_DURATION // (365 * DAY)} years; check shifts, downtime and times"
                )
            if is_listed:
                break
            span *= 4
            # Horizons that the longest operation would outlast are not worth listing.
            while span / 2 <= min(MAX_DURATION, self.ticks(self._longest_operation()) - latest):
                span *= 4

    def _longest_operation(self) -> int:
        firsts = self.problem.tasks["options_from"][: self.problem.operations]
        return int(np.minimum.reduceat(self.problem.options["duration"], firsts).max())

    def _take_up(self, problem: Problem) -> None:
        self.problem, self._line = problem, new_timeline(problem)
        # With buffers or longest waits, each list is settled once it is timed.
        self._settling = (own_copy(problem), new_cell(problem)) if len(problem.passages) else None

    def with_margins(self, margins: Margins) -> "Space":
        """The same candidates, timed and costed with margins."""
        other = self._with(with_margins(self._encoding, self.problem, margins))
        other._has_margins = True
        return other

    def around(
        self, old: Sequence[Placement], unchanged: Candidate, steadiness: Steadiness | None
    ) -> "Space":
        """The same candidates, costed against the `old` placements, which `unchanged` keeps."""
        timing = self.timing(unchanged) if self._has_margins else None
        problem = with_homes(self._encoding, self.problem, old, unchanged.choice, timing)
        if steadiness:
            problem = with_steadiness(self._encoding, problem, old, timing, steadiness)
        return self._with(problem)

    def _with(self, problem: Problem) -> "Space":
        other = copy(self)
        other._take_up(problem)
        if problem.options is not self.problem.options:
            other._paths = lot_paths(problem)
        for cached in ("bounds", "plain"):
            other.__dict__.pop(cached, None)
        return other

    @cached_property
    def bounds(self) -> Bounds:
        found = bounds(self.problem, self._paths)
        # An end that may slip back costs less than it would where it is.
        tardiness = 0.0 if self.problem.slips.size else found.cost.tardiness
        tardiness += self.problem.makespan_price * found.cost.makespan
        return found._replace(cost=Cost(float(tardiness), found.cost.makespan))

    @cached_property
    def keys(self) -> list[OperationKey]:
        """The operation that each number stands for."""
        return list(self._encoding.number)

    def ticks(self, grains: int) -> int:
        """The instant that a kernel time stands for."""
        return self._encoding.ticks(min(grains, FAR))

    def measures(self, cost: Cost) -> tuple[int, float]:
        """A cost as makespan and tardiness, in ticks."""
        makespan = self.ticks(cost.makespan) - self.shop.clock.start
        return makespan, cost.tardiness * self._encoding.grain

    def by_rule(self, name: str, kept: Sequence[Placement] | None = None) -> Candidate:
        """Dispatch all the work, behind the placements `kept` or else behind the pinned ones."""
        rule = named_rule(name, self.problem, self._paths)
        return self._dispatch(rule, self._pinned if kept is None else self._kept(kept))

    def launched(self, name: str, start: Candidate) -> Candidate:
        """The rule's schedule with launches that suit it, if that beats `start`, which has none."""
        problem, (order, choice, route) = self.problem, self._pinned
        rule = named_rule(name, problem, self._paths)
        firsts = np.cumsum(problem.lots["operations"]) - problem.lots["operations"]

        def dispatched(launches: Array) -> Candidate:
            launches = np.where(
                np.isin(np.arange(len(firsts)), problem.tasks["lot"][order]), 0, launches
            )
            return self._dispatch(rule, (order, with_launches(problem, choice, launches), route))

        def times(candidate: Candidate) -> tuple[Array, Array]:
            ends = self._order_ends(candidate)
            starts = self._line.board.timing["start"][: problem.operations]
            return np.minimum.reduceat(starts, firsts), ends

        places, last = self.timing(start)["place"], self._line.prices["task"]
        aims = aims_of(problem, np.where(last < 0, -1, places[last]))
        return by_lead_time_iteration(problem, start, aims, dispatched, times)

    def dispatcher(self, name: str | None) -> Callable[[Array], Candidate]:
        """Dispatches all the work by a rule with a shift for each order, or by the shifts alone."""
        rule = named_rule(name, self.problem, self._paths) if name else None
        return lambda shifts: self._dispatch(shifted_rule(self.problem, rule, shifts), self._pinned)

    def fork(self) -> "Space":
        """The same space, for another thread to time its candidates in."""
        return self._with(self.problem)

    def by_work_left(self) -> Iterator[Callable[[], Candidate]]:
        """Variants of the rule `mwr`. In a very large shop, they can beat a short search."""
        for own in (-1.0, -3.0, -10.0, 1.0):
            yield partial(
                self._dispatch, work_left_rule(self.problem, self._paths, own), self._pinned
            )

    def at_random(self, rng: np.random.Generator) -> tuple[Array, Array]:
        order, choice, route = self._pinned
        if not self.shop.allow_same_machine and rng.random() < 0.5:
            route = narrowed(self.problem, route, rng)
        return dispatch(
            self.problem, random_rule(self.problem, self._paths, rng), route, order, choice
        )

    def relaxed(self, problem: Problem) -> "Space":
        """The same candidates, under fewer rules."""
        return self if problem is self.problem else self._with(problem)

    def restoring_search(self, rng: np.random.Generator) -> Annealing:
        """In a space `around` an old plan, a local_search that comes closer to that at no cost."""
        return Annealing(self.problem, self.bounds.cost, rng, restoring=True)

    def mended(self, order: Array, choice: Array) -> tuple[Array, Array] | None:
        """A list with lots held back for their pallets and parts. None if that is not enough."""
        problem = self.problem
        if problem.has_pallets or problem.has_parts:
            admit(problem, new_pallets(problem, order := order.astype(np.int32)))
        is_doubtful = (problem.has_pallets and problem.has_parts) or len(problem.makers)
        return None if is_doubtful and not self.timed(order, choice) else (order, choice)

    def staffed(self, candidate: Candidate) -> Candidate:
        """A candidate from a space without resources, with the crews that suit it best."""
        timed = self.timed(candidate.order, candidate.choice, chooses_crews=True)
        assert timed is not None, "a unit always comes free"
        return self._keeping_pins(timed)

    def _keeping_pins(self, candidate: Candidate) -> Candidate:
        def timed(order: Array, choice: Array) -> Candidate | None:
            found = self.mended(order, choice)
            return found and self.timed(*found)

        return with_pins_kept(self.problem, candidate, lambda c: self.timing(c)["start"], timed)

    def polished(self, candidate: Candidate) -> Candidate:
        """One that is as good, with fewer missed pins, changes of person and fallback machines,
        and, without margins, no lot launched sooner than it need be.
        """
        candidate = self.sparing_fallbacks(self._keeping_pins(candidate))
        # To launch a lot at its padded start would turn its margin into a real delay.
        if self.problem.has_launches and not self._has_margins:
            starts = self._setting_out(candidate)
            candidate = with_later_launches(self.problem, candidate, starts, self.timed)
        return with_steady_crews(self.problem, candidate, self.timed)

    def sparing_fallbacks(self, candidate: Candidate) -> Candidate:
        """One that is as good by the objective alone, with fewer fallback machines."""
        if not len(self.problem.fallbacks):
            return candidate
        strict = self._with(replace(self.problem, holding_price=0.0, fallback_price=0.0))
        kept = without_needless_fallbacks(self.problem, strict.costed(candidate), strict.timed)
        return self.costed(kept)

    def _setting_out(self, candidate: Candidate) -> Array:
        """When each lot leaves for its first operation, if it comes just in time for that."""
        problem, timing = self.problem, self.timing(candidate)
        operations = candidate.order[candidate.order < problem.operations]
        firsts = timing[
            operations[np.unique(problem.tasks["lot"][operations], return_index=True)[1]]
        ]
        places = problem.timing["place"][problem.size :][: len(problem.lots)]
        return np.asarray(firsts["start"] - problem.transport[places, firsts["place"]])

    def with_no_more_fallbacks(self, candidate: Candidate) -> "Space":
        """The same candidates, but any fallback machine that this one does without is barred."""
        problem, barred = self.problem, self.problem.fallbacks.copy()
        barred[candidate.choice[: problem.operations]] = False
        price = problem.pin_price * problem.pin_penalty
        return self._with(replace(problem, fallbacks=barred, fallback_price=price))

    @cached_property
    def plain(self) -> "Space":
        """The same candidates, costed by tardiness and makespan alone."""
        problem, orders = self.problem, self.problem.orders.copy()
        if not (problem.is_priced or problem.has_pins):
            return self
        orders["margin"] = 0
        prices = dict.fromkeys(("pin", "holding", "fallback", "makespan"), 0.0)
        free: dict[str, Any] = {f"{name}_price": price for name, price in prices.items()}
        return self._with(replace(problem, orders=orders, **free))

    def holding(self, candidate: Candidate) -> float:
        """Its cost of holding in ticks, where that is a part of the objective."""
        if not self.problem.has_launches:
            return 0.0
        held = self._with(replace(self.plain.problem, holding_price=1.0)).costed(candidate)
        return (
            held.cost.tardiness - self.plain.costed(candidate).cost.tardiness
        ) * self._encoding.grain

    def timed(self, order: Array, choice: Array, chooses_crews: bool = False) -> Candidate | None:
        """The candidate with its cost, or None if it breaks a rule."""
        line = self._line
        line.order[:], line.board.choice[:] = order, choice
        if not time_all(self.problem, line, chooses_crews):
            return None
        order, choice, found = line.order.copy(), line.board.choice.copy(), line.state[0]
        if self._settling:
            problem, cell = self._settling
            if not settle(problem, line, cell):
                return None
            found = cell.state[0]
        return Candidate(order, choice, Cost(float(found["total"]), int(found["makespan"])))

    def merged(
        self, kept: Candidate, other: Candidate, taken: Collection[LotKey]
    ) -> Candidate | None:
        """`kept`, with the lots `taken` where `other` has them."""
        lots, pinned = self.problem.tasks["lot"], self.problem.pinned
        is_new = np.array([lot in taken for lot in self._encoding.lots])[lots]
        if not is_new.any():
            return None
        starts, ranks = np.zeros((2, len(lots)), np.int64)
        for candidate, tasks in ((kept, ~is_new), (other, is_new)):
            starts[tasks] = self.timing(candidate)["start"][: len(lots)][tasks]
            ranks[tasks] = np.argsort(candidate.order)[tasks]
        starts[kept.order[:pinned]] = -1
        return self.timed(
            np.lexsort((ranks, starts)),
            np.where(for_choices(self.problem, is_new), other.choice, kept.choice),
        )

    def costed(self, candidate: Candidate) -> Candidate:
        """A candidate from a space with other margins or prices, at its cost in this one."""
        timed = self.timed(candidate.order, candidate.choice)
        assert timed is not None, "margins and prices change no rule"
        return candidate._replace(cost=timed.cost)

    def price(self, candidate: Candidate) -> float:
        """What a candidate pays, in ticks, for its changes and for the promises that it breaks."""
        orders, ends = self.problem.orders, self._order_ends(candidate)
        price = self._line.state[0]["changes"] * self.problem.change_price
        price += orders["promise_price"][ends > orders["promise"]].sum()
        return float(price * self._encoding.grain)

    def order_ends(self, candidate: Candidate) -> list[int]:
        return list(map(self.ticks, self._order_ends(candidate).tolist()))

    def _order_ends(self, candidate: Candidate) -> Array:
        problem, ends = self.problem, self.problem.orders["facts_end"].copy()
        order_of = problem.lots["order"][problem.tasks["lot"]]
        np.maximum.at(ends, order_of, done_at(problem, self.timing(candidate)))
        return ends

    def timing(self, candidate: Candidate) -> Array:
        """The candidate's timing records. They hold until anything else is timed."""
        self.timed(candidate.order, candidate.choice)
        return self._line.board.timing

    def schedule(self, candidate: Candidate) -> Schedule:
        """Sort and time the list until it is stable, as then no operation could start sooner."""
        order, choice, board = candidate.order, candidate.choice, self._line.board
        if self._settling:
            return self._settled_schedule(candidate, *self._settling)
        while True:
            timing = self.timing(candidate._replace(order=order, choice=choice))
            by_start = order[np.argsort(timing["start"][order], kind="stable")]
            if self.problem.is_in_turn:
                if (by_start := with_pallets_back(self.problem, board, order)) is order:
                    return decode(self._encoding, self.problem, board, order, self._progress)
            elif not (self.problem.has_resources or self.problem.has_stock) or np.array_equal(
                order, by_start
            ):
                return decode(self._encoding, self.problem, board, by_start, self._progress)
            order, choice = by_start, board.choice.copy()

    def _settled_schedule(self, candidate: Candidate, problem: Problem, cell: Cell) -> Schedule:
        """To sort its list would give another plan, so it is only mended for the pallets' sake."""
        board = self._line.board
        for _ in range(_MOST_MENDINGS):
            self.timing(candidate)
            order = board.order.copy()
            if (mended := with_pallets_back(problem, board, order)) is order:
                break
            candidate = self.timed(mended, candidate.choice) or candidate
        self.timing(candidate)
        schedule = decode(self._encoding, problem, board, board.order.copy(), self._progress)
        return with_passages(schedule, self._encoding, problem, cell)

    def _dispatch(self, rule: Rule, kept: Kept) -> Candidate:
        order, choice, route = kept
        candidate = self.timed(*dispatch(self.problem, rule, route, order, choice))
        assert candidate is not None, "the dispatcher keeps every rule"
        return candidate

    def _kept(self, placements: Sequence[Placement]) -> Kept:
        """The front of a list that repeats the placements, with their trips in between."""
        choice = np.zeros(self.problem.choices, np.int32)
        if self.problem.has_launches:
            encoding, old = self._encoding, self._decided.launches
            kept = {placement[:2] for placement in placements}
            launches = [old.get(lot, 0) * (lot in kept) - encoding.origin for lot in encoding.lots]
            choice = with_launches(self.problem, choice, np.array(launches) // encoding.grain)
        tasks = [self._encoding.number[placement.key] for placement in placements]
        machines = (placement.machine for placement in placements)
        crews = (self._decided.crews.get(placement.key) for placement in placements)
        choice[tasks] = list(map(self._encoding.option, tasks, machines, crews))
        for task, (before, p) in zip(tasks[1:], pairwise(placements), strict=False):
            if (
                p.key in self._decided.shared
                and p.machine in self.shop.ovens
                and before[3:] == p[3:]
            ):
                choice[task] = self.problem.details["twin"][choice[task]]
        if self.shop.vehicles:
            tasks = self._with_trips(tasks, placements, choice)
        order = np.array(tasks, np.int32)
        return order, choice, open_routes(self._encoding, self.problem, order, choice)

    def _with_trips(
        self, tasks: list[int], placements: Sequence[Placement], choice: Array
    ) -> list[int]:
        """Put each trip where its old start puts it, between its lot's operations."""
        count, pinned = len(self._encoding.operations), len(self._encoding.progress.pinned)
        starts, after = [placement.start for placement in placements], dict[LotKey, int]()
        ranked, stop, trips = [], 0, []
        for index, (task, placement) in enumerate(zip(tasks, placements, strict=True)):
            rank, trip = self._trips.get(placement.key, (0, None))
            first = max(after.get(placement[:2], 0), pinned * (index >= pinned))
            # The trips to a load all come before its first operation.
            stop = max(first, stop) if self._encoding.ways[choice[task]].joins else index
            gap = bisect_right(starts, trip.start, first, stop) if trip else stop
            choice[count + task] = (trip.vehicle - 1) % self.shop.vehicles if trip else 0
            ranked.append((index, 1, 0, task))
            trips.append((rank, trip and trip.vehicle, first, gap, count + task))
            after[placement[:2]] = index + 1
        # Trips that take no time start together, and must still keep their vehicle's order.
        limits: dict[int | None, int] = {}
        for rank, vehicle, first, gap, task in sorted(trips, key=lambda trip: -trip[0]):
            limits[vehicle] = max(first, min(gap, limits.get(vehicle, gap))) if vehicle else gap
            ranked.append((limits[vehicle], 0, rank, task))
        return [task for *_, task in sorted(ranked)]
