"""A cell that names resources or skills: `a; b`, `a|b`, `2 x a`."""

import re
from collections.abc import Collection

from scheduler.model.staff import EITHER

_MOST_UNITS = 1000
_UNITS = re.compile(
    r"(\d{1,9})\s*(?:[×*]|[xX]\s)\s*(.+)|(.+?)(?:\s[xX]|\s*[×*])\s*(\d{1,9})|(\d{1,9})[xX](.+)"
)


def names_in(written: str, known: Collection[str] = ()) -> list[str]:
    """The names in a list. A `known` name is one name, even with a comma in it."""
    if written in known:
        return [written]
    return [name for name in map(str.strip, re.split(r"[,;+&\n]", written)) if name.strip("-")]


def needs_in(written: str, known: Collection[str]) -> tuple[str, ...]:
    """One entry for each unit."""
    needs: list[str] = []
    for need in names_in(written, known):
        units = 1
        if need not in known and (counted := _UNITS.fullmatch(need)):
            units, need = (
                int(counted[1] or counted[4] or counted[5]),
                counted[2] or counted[3] or counted[6],
            )
        if not 1 <= units <= _MOST_UNITS:
            raise ValueError(f"a step can need from 1 to {_MOST_UNITS:,} of '{need}'")
        choices = [need] if need in known else re.split(r"\s*\|\s*|\s+or\s+", need.strip("() "))
        words = need.split()
        if len(choices) == 1 and need not in known and any(word in known for word in words):
            needs += words * units
        else:
            needs += [EITHER.join(filter(None, choices))] * units
    return tuple(needs)
