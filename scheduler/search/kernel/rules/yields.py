"""Yield: it has set each operation's pieces, and asks nothing more of the search."""

from scheduler.search.kernel.arrays.work_left import WorkLeft


def binds(left: WorkLeft) -> bool:
    return False
