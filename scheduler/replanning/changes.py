"""How one schedule differs from another."""

from collections.abc import Iterable
from typing import NamedTuple

from scheduler.model import Placement


class Changes(NamedTuple):
    """`moved` pairs the old and new placement of each operation with another machine or start."""

    moved: list[tuple[Placement, Placement]]
    added: list[Placement]
    removed: list[Placement]
    unchanged: int

    @property
    def reassigned(self) -> int:
        return sum(old.machine != new.machine for old, new in self.moved)

    @property
    def mean_shift(self) -> float:
        """How far the start of a moved operation went, on average."""
        return sum(abs(new.start - old.start) for old, new in self.moved) / max(1, len(self.moved))


def changes(old: Iterable[Placement], new: Iterable[Placement]) -> Changes:
    """Which of the operations that both plans have are moved, and how far."""
    before = {placement.key: placement for placement in old}
    moved, added, unchanged = [], [], 0
    for placement in new:
        was = before.pop(placement.key, None)
        if was is None:
            added.append(placement)
        elif (was.machine, was.start) != (placement.machine, placement.start):
            moved.append((was, placement))
        else:
            unchanged += 1
    return Changes(moved, added, list(before.values()), unchanged)
