"""Making room for pinned starts: each goes just far enough up the list to be kept."""

from bisect import bisect_left
from collections.abc import Callable

import numpy as np

from scheduler.search.insertion import with_parts
from scheduler.search.kernel.arrays.layout import FAR, Array, Candidate
from scheduler.search.kernel.space import Space


def with_pins_met(space: Space, start: Candidate) -> Candidate:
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
        lots, names = space.problem.tasks["lot"], list(space.shop.order)
        orders = space.problem.lots["order"][lots]
        parts = with_parts(space.shop, [names[orders[task]]]) - {names[orders[task]]}
        is_needed = (lots == lots[task]) | np.array([name in parts for name in names])[orders]
        ahead = start.order[space.problem.pinned : _place(start.order, task) + 1]
        self._chain = ahead[is_needed[ahead]]

    def made(self, wanted: int) -> Candidate:
        """Each task of the chain in turn takes the last place from which the rest are in time."""
        order, low = self._start.order, self._space.problem.pinned
        for first, task in enumerate(self._chain):
            chain, high = self._chain[first:], _place(order, self._task)

            def start_from(place: int, order: Array = order, chain: Array = chain) -> int:
                return self._start_in(_moved_up(order, chain, place))

            if (place := _last_in_time(low, high, wanted, start_from)) is None:
                return self._start
            order = _moved_up(order, chain[:1], place)
            low = _place(order, task) + 1
        return self._space.timed(order, self._start.choice) or self._start

    def _start_in(self, order: Array) -> int:
        if (trial := self._space.timed(order, self._start.choice)) is None:
            return FAR
        starts = self._space.timing(trial)["start"]
        return FAR if (starts[self._earlier] > self._limits).any() else int(starts[self._task])


def _place(order: Array, task: int) -> int:
    return int(np.flatnonzero(order == task)[0])


def _moved_up(order: Array, tasks: Array, place: int) -> Array:
    """Those of the tasks that stand behind a place of the list go there, in their order."""
    moved = place + np.flatnonzero(np.isin(order[place:], tasks))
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
