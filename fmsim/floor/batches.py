"""A lot that goes from one step to the next in batches."""

from collections.abc import Callable

import simpy


class Flow:
    """`leave` says when each batch that is made so far is free to go, and `foresee` the others."""

    def __init__(self, place: str, size: float, count: int, foresee: Callable[[int], int]) -> None:
        self.place, self.size, self.count, self._foresee = place, size, count, foresee
        self.leave: list[int] = []
        # By machine, who wants to hear once of the next batch.
        self.listeners: dict[str, Callable[[], None]] = {}
        self._news: simpy.Event | None = None

    def expected(self, batch: int) -> int:
        return self.leave[batch] if batch < len(self.leave) else self._foresee(batch)

    def add(self, instant: int) -> None:
        self.leave.append(instant)
        while self.listeners:
            self.listeners.popitem()[1]()
        if self._news:
            self._news.succeed()
            self._news = None

    def news(self, env: simpy.Environment) -> simpy.Event:
        self._news = self._news or simpy.Event(env)
        return self._news
