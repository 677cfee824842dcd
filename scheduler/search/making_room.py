"""Making room without a search. Every operation keeps its machine, and as a rule its turn.

Pinned work goes just far enough up the list to be kept. What that puts off would leave machines
waiting all down its routing, so it lets the work behind it pass.
"""

from bisect import bisect_left
from collections.abc import Callable

import numpy as np

from scheduler.search.insertion import with_parts
from scheduler.search.kernel.arrays.layout import FAR, Array, Candidate
from scheduler.search.kernel.space import Space

_ROUNDS = 14


def with_room_made(space: Space, start: Candidate, planned: Array) -> Candidate:
    """`planned` has the instant at which each task was to start, or -1.

    Each round lists the tasks by that or, if later, by when their lots were free in the round
    before. The best round counts.
    """
    problem, origin = space.problem, space.ticks(0)
    best = current = _with_pins_met(space, start)
    times = space.timing(current)[: problem.size]
    wanted = np.where(planned < 0, times["start"], (planned - origin) // (space.ticks(1) - origin))
    lots, seen = problem.tasks["lot"].astype(np.int64), {current.order.tobytes()}
    for _ in range(_ROUNDS):
        free = current.order[problem.pinned :]
        by_lot = free[np.argsort(lots[free], kind="stable")]
        ends = space.timing(current)["start" if problem.has_batches else "end"][by_lot]
        keys = wanted.copy()
        follows = np.flatnonzero(np.diff(lots[by_lot]) == 0) + 1
        keys[by_lot[follows]] = np.maximum(keys[by_lot[follows]], ends[follows - 1])
        # No step may pass the one before it. Ranks keep the sums below in range.
        ranks = np.unique(keys[by_lot], return_inverse=True)[1] + lots[by_lot] * len(keys)
        keys[by_lot] = np.maximum.accumulate(ranks) % len(keys)
        order = np.append(
            current.order[: problem.pinned], free[np.argsort(keys[free], kind="stable")]
        )
        trial = (mended := space.mended(order, current.choice)) and space.timed(*mended)
        if not trial or order.tobytes() in seen:
            break
        seen.add(order.tobytes())
        current = _with_pins_met(space, trial)
        best = min(best, current, key=lambda candidate: candidate.cost)
    return best


def _with_pins_met(space: Space, start: Candidate) -> Candidate:
    """The earliest pin goes first. One that cannot be kept comes as near as it can."""
    pins = space.problem.pins
    exact, current = np.sort(pins[pins["turn"] == 0], order="start"), start
    for number, pin in enumerate(exact):
        starts = space.timing(current)["start"]
        if starts[pin["task"]] > pin["start"]:
            earlier = exact["task"][:number]
            room = _Room(space, current, int(pin["task"]), earlier, starts[earlier])
            current = room.made(int(pin["start"]))
    return current


class _Room:
    """For one task, with the work that it waits for. No `earlier` task may miss its `limits`."""

    def __init__(
        self, space: Space, start: Candidate, task: int, earlier: Array, limits: Array
    ) -> None:
        self._space, self._start, self._task = space, start, task
        self._earlier, self._limits = earlier, limits

    def _chain(self) -> Array:
        """The work of its lot and its parts that stands ahead of it, and then the task itself."""
        problem, shop, order = self._space.problem, self._space.shop, self._start.order
        lots, names = problem.tasks["lot"], list(shop.order)
        orders = problem.lots["order"][lots]
        parts = with_parts(shop, [own := names[orders[self._task]]]) - {own}
        is_needed = (lots == lots[self._task]) | np.array([n in parts for n in names])[orders]
        ahead = order[problem.pinned : _place(order, self._task) + 1]
        return np.asarray(ahead[is_needed[ahead]])

    def made(self, wanted: int) -> Candidate:
        """Its earlier steps move up too, if it is not enough that the task does."""
        order, chain, pinned = self._start.order, self._chain(), self._space.problem.pinned
        if len(chain) > 1:
            alone = self._moved(chain[-1:], _place(order, chain[-2]) + 1, wanted)
            order = alone if self._start_in(alone) <= wanted else order
        if order is self._start.order:
            order = self._moved(chain, pinned, wanted)
        return self._space.timed(order, self._start.choice) or self._start

    def _moved(self, chain: Array, low: int, wanted: int) -> Array:
        """Each task of the chain in turn takes the last place from which the rest are in time."""
        order = self._start.order
        for first, task in enumerate(chain):

            def start_from(place: int, order: Array = order, rest: Array = chain[first:]) -> int:
                return self._start_in(_moved_up(order, rest, place))

            if (place := _last_in_time(low, _place(order, self._task), wanted, start_from)) is None:
                return self._start.order
            order = _moved_up(order, chain[first : first + 1], place)
            low = _place(order, task) + 1
        return order

    def _start_in(self, order: Array) -> int:
        if (trial := self._space.timed(order, self._start.choice)) is None:
            return FAR
        starts = self._space.timing(trial)["start"]
        return FAR if (starts[self._earlier] > self._limits).any() else int(starts[self._task])


def _place(order: Array, task: int) -> int:
    return int(np.flatnonzero(order == task)[0])


def _moved_up(order: Array, tasks: Array, place: int) -> Array:
    """Those of the tasks that stand behind a place of the list go there, in their order."""
    moved = place + np.flatnonzero((order[place:, None] == tasks).any(axis=1))
    return np.insert(np.delete(order, moved), place, order[moved])


def _last_in_time(low: int, high: int, wanted: int, start_from: Callable[[int], int]) -> int | None:
    """By galloping search, as a place far up the list may break a rule. None if all do."""
    starts: dict[int, int] = {}
    for power in range((high - low).bit_length() + 1):
        place = max(low, high + 1 - 2**power)
        starts[place] = start_from(place)
        if starts[place] <= wanted:
            break
    if (best := max(wanted, min(starts.values()))) == FAR:
        return None
    works = max(place for place, start in starts.items() if start <= best)
    between = range(works + 1, min((p for p in starts if p > works), default=works))
    return works + bisect_left(between, True, key=lambda place: start_from(place) > best)
