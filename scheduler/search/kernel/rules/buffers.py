"""Buffers: a lot may have to stay on its machine. `settling` times that."""

from scheduler.search.kernel.arrays.work_left import WorkLeft


def binds(left: WorkLeft) -> bool:
    return any(left.shop.needs_room(way.operation, way.alternative.machine) for way in left.ways)
