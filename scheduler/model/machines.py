"""The shop's equipment, when it works, and what it takes to change over or move a lot."""

from dataclasses import dataclass
from typing import Literal

ANY = "*"


@dataclass(frozen=True, slots=True)
class Machine:
    """`mtbf` is processing time between failures, and `mttr` elapsed time to repair.

    A `capacity` of None is unlimited. With a `load` it is an oven, for that many pieces. `family`
    is what it is set up for at the start, and `tools` what its `magazine` then holds, or None if it
    is filled as suits the plan. With no `buffer`, any number of lots can wait in front of it.
    """

    name: str
    group: str | None = None
    calendar: str | None = None
    mtbf: int | None = None
    mttr: int | None = None
    capacity: int | None = 1
    load: float | None = None
    efficiency: float = 1.0
    family: str | None = None
    magazine: int | None = None
    tool_change: int = 0
    tools: tuple[str, ...] | None = None
    buffer: int | None = None

    @property
    def is_single(self) -> bool:
        """Whether it holds one lot at a time."""
        return self.capacity == 1 and self.load is None

    @property
    def names(self) -> tuple[str, ...]:
        """What a table may call this machine, the most specific first."""
        return (self.name, self.group, ANY) if self.group else (self.name, ANY)


@dataclass(frozen=True, slots=True)
class Shift:
    """Days count from Monday = 0, and times from midnight on the wall clock.

    An end at or before the start is on the next day. `first_day` and `last_day` are ordinals of
    dates on which it begins, and every n-th week counts from the first.
    """

    calendar: str
    days: tuple[int, ...]
    start: int
    end: int
    first_day: int | None = None
    last_day: int | None = None
    every_weeks: int = 1


@dataclass(frozen=True, slots=True)
class Downtime:
    """`machine` is a machine, a group or ANY. The absence of a `resource` names no machine."""

    machine: str
    start: int
    end: int
    reason: str = ""
    resource: str = ""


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
    calendar: str | None = None
    skills: tuple[str, ...] = ()
