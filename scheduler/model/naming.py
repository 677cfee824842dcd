"""How a message names an option: as a program passes it, unless a front end spells it otherwise."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_SPELLING: ContextVar[Callable[[str], str]] = ContextVar("spelling", default=str)


def option(name: str) -> str:
    """`assume_plan` for a program, and `--assume-plan` on the command line."""
    return _SPELLING.get()(name)


@contextmanager
def options_spelt(spelling: Callable[[str], str]) -> Iterator[None]:
    """This holds for the calling thread alone."""
    before = _SPELLING.set(spelling)
    try:
        yield
    finally:
        _SPELLING.reset(before)
