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


@inlined
def spell_at(spells: Array, first: int, stop: int, instant: int) -> int:
    """The first spell of a calendar that closes after `instant`."""
    slot = int(max(0.0, min(float(instant) * spells[first].per_grain, stop - first - 1.0)))
    spell = first + spells[first + slot].ahead
    while spells[spell].closes <= instant:
        spell += 1
    return int(spell)


@inlined
def worked_by(spells: Array, first: int, stop: int, instant: int) -> int:
    """The working time that a calendar has had by an instant."""
    spell = spells[spell_at(spells, first, stop, instant)]
    return int(max(instant, spell.opens) - spell.closed_before)


@inlined
def when_worked(spells: Array, first: int, stop: int, work: int) -> int:
    """The first working instant by which a calendar has had this much working time."""
    size = stop - first
    while size > 1:
        half = size >> 1
        spell = spells[first + half - 1]
        first += half if spell.closes - spell.closed_before <= work else 0
        size -= half
    return int(max(spells[first].opens, work + spells[first].closed_before))


@inlined
def work_in(spells: Array, first: int, stop: int, since: int, work: int) -> tuple[int, int]:
    """The start and the end of work that may begin at `since`."""
    spell = spell_at(spells, first, stop, since)
    start = max(since, spells[spell].opens)
    return start, work_from(spells, spell, start, work)[0]


@inlined
def whole_spell(spells: Array, first: int, stop: int, since: int, work: int) -> int:
    """The first instant from `since` on at which work can be done with no pause."""
    start, spell = next_open(spells, spell_at(spells, first, stop, since), since)
    while start + work > spells[spell].closes:
        spell += 1
        start = spells[spell].opens
    return start
