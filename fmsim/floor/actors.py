"""What machines and vehicles have in common: a queue of jobs, and sleeping until called."""

from collections import deque
from collections.abc import Generator, Iterable
from typing import Any

import simpy

from fmsim.floor.jobs import Job
from scheduler.model import HeadStart

Life = Generator[simpy.Event, Any, None]


class Actor:
    def __init__(self, env: simpy.Environment) -> None:
        self.env = env
        self.queue: deque[Job] = deque()
        self.head_start: HeadStart | None = None
        # While it holds a lot, a new plan cannot call it back.
        self.committed = True
        self._bell: simpy.Event | None = None
        self._process: simpy.Process | None = None

    def begin(self, life: Life) -> None:
        self._process = self.env.process(life)

    def sleep(self) -> simpy.Event:
        self._bell = simpy.Event(self.env)
        return self._bell

    def wake(self) -> None:
        if self._bell is not None:
            self._bell.succeed()
            self._bell = None

    def assign(self, jobs: Iterable[Job], head_start: HeadStart | None) -> None:
        """Take up a new plan, and drop whatever was being prepared for the old one."""
        self.queue, self.head_start = deque(jobs), head_start
        if self._process is not None and not self.committed:
            self._bell = None
            self._process.interrupt()

    def began_towards(self, target: str | None) -> int:
        """When it set out for `target`: now, unless the plan before had already sent it."""
        head_start, self.head_start = self.head_start, None
        return head_start.since if head_start and head_start.target == target else int(self.env.now)
