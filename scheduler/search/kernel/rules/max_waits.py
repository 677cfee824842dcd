"""Longest waits: a step is put off until the next can follow in time. `settling` times that."""

from scheduler.search.kernel.arrays.work_left import WorkLeft


def binds(left: WorkLeft) -> bool:
    is_running_out = any(state.deadline is not None for state in left.states)
    return is_running_out or any(way.alternative.max_wait is not None for way in left.ways)
