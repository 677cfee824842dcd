"""Working hours: work pauses while its machine is closed."""

from scheduler.search.kernel.arrays.layout import Array
from scheduler.search.kernel.compiling.jit import inlined


@inlined
def next_open(spells: Array, spell: int, instant: int) -> tuple[int, int]:
    """The first working instant at or after `instant`, and its spell."""
    while spells[spell].closes <= instant:
        spell += 1
    return max(instant, spells[spell].opens), spell


@inlined
def work_from(spells: Array, spell: int, start: int, work: int) -> tuple[int, int]:
    """When work that begins at the working instant `start` ends, and in which spell."""
    end = start + work
    while end > spells[spell].closes:
        end += spells[spell + 1].opens - spells[spell].closes
        spell += 1
    return end, spell


@inlined
def work_until(spells: Array, first: int, spell: int, end: int, work: int) -> int:
    """When work must begin to be done at `end`, in `spell`. No earlier than spell `first`."""
    start = end - work
    while start <= spells[spell].opens and spell > first:
        start -= spells[spell].opens - spells[spell - 1].closes
        spell -= 1
    return start
