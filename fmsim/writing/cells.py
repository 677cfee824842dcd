"""The values in a table's cells that each format writes in its own way."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

Rows = Iterator[list[Any]]


@dataclass(frozen=True, slots=True)
class Instant:
    """Marks a value that each format writes as a time in its own way."""

    tick: int


@dataclass(frozen=True, slots=True)
class Day:
    """Marks a date without a time, in ISO 8601."""

    date: str


@dataclass(frozen=True, slots=True)
class Chance:
    """Marks a share that is shown in per cent."""

    share: float


def instant(tick: int | None) -> Instant | None:
    return None if tick is None else Instant(tick)
