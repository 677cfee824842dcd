"""What the public functions share in taking arguments and passing on doubts."""

import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Literal

from scheduler.model import InputError

if TYPE_CHECKING:
    from fmsim.reading.files.given import Given

StrPath = str | os.PathLike[str]
# A list of dicts, a dict of columns, a pandas or Polars frame, or a file's path.
Table = Any
Objective = Literal["makespan", "tardiness", "just-in-time"]
_LEAST = {
    "orders": "order",
    "progress": "order step start end",
    "pins": "order step",
    "pin": "order step",
    "stock": "item",
    "receipts": "item quantity date",
    "columns": "table heading column",
}


def optional_table(name: str, given: Table) -> "Given | None":
    """An empty list has no headings, and says that there is nothing of its kind."""
    from fmsim.reading.files.given import loaded, table_source

    if given is None:
        return None
    is_empty = isinstance(given, list | tuple) and not given
    return loaded(table_source(name, {h: [] for h in _LEAST[name].split()} if is_empty else given))


def expect(given: object, kind: type, maker: str) -> None:
    if not isinstance(given, kind):
        raise TypeError(f"expected a {kind.__name__} from fmsim.{maker}, not {given!r}")


def check_objective(objective: object) -> None:
    if objective not in (None, "makespan", "tardiness", "just-in-time"):
        raise InputError(
            f"unknown objective {objective!r}: use makespan, tardiness or just-in-time"
        )


@contextmanager
def doubts(strict: bool = False) -> Iterator[Callable[[str], None]]:
    """Yields a function that hears of doubts, which become warnings at the user's own line."""
    from fmsim.reading.findings import refuse_doubt

    heard: list[str] = []
    yield refuse_doubt if strict else heard.append
    for doubt in heard:
        warnings.warn(doubt, stacklevel=4)
