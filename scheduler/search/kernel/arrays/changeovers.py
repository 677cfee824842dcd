"""Changeover rows as one small matrix per machine.

Families that no row names share kind 0, so the matrices grow with the rows and not with the parts.
"""

from collections import defaultdict
from collections.abc import Collection

import numpy as np

from scheduler.model import ANY, Changeover, Machine, Shop
from scheduler.search.kernel.arrays.layout import Array


class ChangeoverMatrices:
    """`times[starts[m] + before * (len(kinds[m]) + 1) + after]` is a changeover on machine m."""

    def __init__(self, shop: Shop, families: Collection[str]) -> None:
        rows: dict[str, list[Changeover]] = defaultdict(list)
        for row in shop.changeovers:
            if all(family == ANY or family in families for family in (row.before, row.after)):
                rows[row.machine].append(row)
        self.starts: list[int] = []
        self.kinds: list[dict[str, int]] = []
        matrices: list[Array] = []
        shared: dict[tuple[str, ...], tuple[int, dict[str, int]]] = {}
        for machine in shop.machines:
            key = _scopes(machine, rows)
            if key not in shared:
                kinds, matrix = _matrix([rows[scope] for scope in key])
                shared[key] = (sum(map(len, matrices)), kinds)
                matrices.append(matrix.ravel())
            self.starts.append(shared[key][0])
            self.kinds.append(shared[key][1])
        self.times = np.concatenate(matrices)


def _scopes(machine: Machine, rows: Collection[str]) -> tuple[str, ...]:
    return tuple(name for name in reversed(machine.names) if name in rows)


def _matrix(scopes: list[list[Changeover]]) -> tuple[dict[str, int], Array]:
    """Paint the rows from the least specific to the most."""
    named = {name for rows in scopes for row in rows for name in (row.before, row.after)} - {ANY}
    kinds = {name: kind for kind, name in enumerate(sorted(named), 1)}
    size = len(kinds) + 1
    matrix = np.zeros((size, size), np.int64)
    # Entry (0, 0) is a change between two unnamed families; the kernel sees when they are the same.
    differs = ~np.eye(size, dtype=bool)
    differs[0, 0] = True
    for rows in scopes:
        leaving, entering = np.full((2, size), -1)
        for row in rows:
            if row.before == row.after == ANY:
                matrix[differs] = row.time
            elif row.after == ANY:
                leaving[kinds[row.before]] = row.time
            elif row.before == ANY:
                entering[kinds[row.after]] = row.time
        half_named = np.maximum.outer(leaving, entering)
        np.copyto(matrix, half_named, where=differs & (half_named >= 0))
        for row in rows:
            if ANY not in (row.before, row.after):
                matrix[kinds[row.before], kinds[row.after]] = row.time
    return kinds, matrix
