"""What the public functions share in taking arguments and passing on doubts."""

import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Literal

from scheduler.model import InputError

StrPath = str | os.PathLike[str]
# A list of dicts, a dict of columns, a pandas or Polars frame, or a file's path.
Table = Any
Objective = Literal["makespan", "tardiness"]


def expect(given: object, kind: type, maker: str) -> None:
    if not isinstance(given, kind):
        raise TypeError(f"expected a {kind.__name__} from fmsim.{maker}, not {given!r}")


def check_objective(objective: object) -> None:
    if objective not in (None, "makespan", "tardiness"):
        raise InputError(f"unknown objective {objective!r}: use makespan or tardiness")


@contextmanager
def doubts(strict: bool = False) -> Iterator[Callable[[str], None]]:
    """Yields a function that hears of doubts, which become warnings at the user's own line."""
    from fmsim.reading.findings import refuse_doubt

    heard: list[str] = []
    yield refuse_doubt if strict else heard.append
    for doubt in heard:
        warnings.warn(doubt, stacklevel=4)
