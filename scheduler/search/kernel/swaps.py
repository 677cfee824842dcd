"""The disjunctive graph as the classic method sees it: critical arcs, and swapping one."""

import numpy as np

from scheduler.model import OperationKey
from scheduler.search.kernel.arrays.layout import Candidate
from scheduler.search.kernel.encoding.terms import done_at
from scheduler.search.kernel.space import Space

Swap = tuple[int, int]


class SwapGraph:
    def __init__(self, space: Space) -> None:
        self._space = space
        self._lot = space.problem.tasks["lot"].tolist()
        self._pinned = space.problem.pinned

    def pair(self, swap: Swap) -> tuple[OperationKey, OperationKey]:
        return self._space.keys[swap[0]], self._space.keys[swap[1]]

    def makespan(self, candidate: Candidate) -> int:
        return self._space.measures(candidate.cost)[0]

    def critical_swaps(self, candidate: Candidate) -> list[Swap]:
        """The pairs that follow each other on a machine and on some longest path."""
        timing = self._space.timing(candidate)[["start", "end", "cause", "server_before"]].tolist()
        order = candidate.order.tolist()
        movable = {task for task in order[self._pinned :] if task < len(self._space.keys)}
        lot_before, latest = {}, dict[int, int]()
        for task in order:
            lot_before[task], latest[self._lot[task]] = latest.get(self._lot[task]), task
        ends = done_at(self._space.problem, self._space.timing(candidate))
        critical = set(np.flatnonzero(ends == candidate.cost.makespan).tolist())
        swaps = []
        for task in (task for task in reversed(order) if task in critical):
            start, _, cause, on_machine = timing[task]
            arcs = (lot_before[task], on_machine)
            tight = {cause, *(arc for arc in arcs if arc is not None and timing[arc][1] == start)}
            critical |= tight
            if on_machine in tight and {task, on_machine} <= movable:
                swaps.append((on_machine, task))
        return swaps[::-1]

    def swapped(self, candidate: Candidate, swap: Swap) -> Candidate | None:
        """The schedule with the pair the other way round. None if that would break a rule."""
        first, second = swap
        if self._lot[first] == self._lot[second]:
            return None
        server_before = self._space.timing(candidate)["server_before"]
        order = candidate.order.tolist()
        start, stop = order.index(first), order.index(second) + 1
        if stop <= start:
            # Settling has put the pair the other way round, to make room.
            return None
        # All between the two that waits for the first must go behind the second with it.
        behind, lots = {first: None}, {self._lot[first]}
        for task in order[start + 1 : stop - 1]:
            if self._lot[task] in lots or server_before[task] in behind:
                behind[task] = None
                lots.add(self._lot[task])
        if self._lot[second] in lots:
            return None
        order[start:stop] = [*(task for task in order[start:stop] if task not in behind), *behind]
        return self._space.timed(np.array(order), candidate.choice)
