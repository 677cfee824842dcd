"""The shop's equipment, when it works, and what it takes to change over or move a lot."""

from dataclasses import dataclass
from typing import Literal

ANY = "*"


@dataclass(frozen=True, slots=True)
class Machine:
    """`mtbf` is processing time between failures, and `mttr` elapsed time to repair."""

    name: str
    group: str | None = None
    calendar: str | None = None
    mtbf: int | None = None
    mttr: int | None = None

    @property
    def names(self) -> tuple[str, ...]:
        """What a table may call this machine, the most specific first."""
        return (self.name, self.group, ANY) if self.group else (self.name, ANY)


@dataclass(frozen=True, slots=True)
class Shift:
    """Days count from Monday = 0, and times from midnight on the wall clock.

    An end at or before the start is on the next day.
    """

    calendar: str
    days: tuple[int, ...]
    start: int
    end: int


@dataclass(frozen=True, slots=True)
class Downtime:
    """`machine` is a machine, a group or ANY."""

    machine: str
    start: int
    end: int
    reason: str = ""


@dataclass(frozen=True, slots=True)
class Changeover:
    """`machine` is a machine, a group or ANY; `before` and `after` are families or ANY."""

    machine: str
    before: str
    after: str
    time: int


@dataclass(frozen=True, slots=True)
class Transport:
    """Each end is a machine, a group, the station or ANY."""

    origin: str
    destination: str
    time: int


@dataclass(frozen=True, slots=True)
class Resource:
    """Identical units, such as operators or pallets, each held for a step or for a whole lot."""

    name: str
    count: int
    held: Literal["step", "lot"] = "step"
