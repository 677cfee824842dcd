"""Unbroken work: an operation waits for a working spell that is long enough for all of it."""

from typing import Any

from scheduler.search.kernel.arrays.layout import Array
from scheduler.search.kernel.arrays.work_left import WorkLeft
from scheduler.search.kernel.board.calendars import whole_spell
from scheduler.search.kernel.compiling.jit import inlined


def binds(left: WorkLeft) -> bool:
    return any(way.alternative.unbroken for way in left.ways)


@inlined
def unbroken_start(spells: Array, detail: Any, since: int, setup: int, work: int) -> int:
    """The first instant from `since` on at which neither its setup nor its run would pause."""
    while detail.is_unbroken:
        since = whole_spell(spells, detail.run_from, detail.run_to, since, work)
        later = since
        if setup:
            later = whole_spell(spells, detail.setup_from, detail.setup_to, since, setup)
        if later == since:
            break
        since = later
    return since
