"""How a caller follows long work, and stops it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from threading import Event
from typing import Any, NamedTuple

from scheduler.model import Improvement


class Stopped(KeyboardInterrupt):
    """The stop token is set. That does what Ctrl-C does: a search keeps its best so far."""


class Status(NamedTuple):
    """How far a search has come: the share of its budget that is spent, and its best so far."""

    spent: float
    best: Improvement


@dataclass(frozen=True)
class Watcher:
    """Work never prints. It calls these, on the thread that began it. Any thread may set `stop`.

    `cycle` hears of each cycle of the classic method, and `count` of a study's stage, the steps
    done and their number.
    """

    compiling: Callable[[], None] = lambda: None
    status: Callable[[Status], None] = lambda _: None
    cycle: Callable[[Any], None] = lambda _: None
    count: Callable[[str, int, int], None] = lambda *_: None
    stop: Event = field(default_factory=Event)

    def heed(self) -> None:
        """Raise `Stopped` if the token is set."""
        if self.stop.is_set():
            raise Stopped

    def counted(self, stage: str, done: int, total: int) -> None:
        """Report a study's progress, and stop there if that is wanted."""
        self.count(stage, done, total)
        self.heed()
