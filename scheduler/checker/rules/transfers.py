"""That a step which is fed in batches finds each one there when it needs it."""

import math
from collections.abc import Iterator

from scheduler.checker.case import Case, Violation
from scheduler.model import Batches, LotState, Placement


def violations(case: Case) -> Iterator[Violation]:
    for _, state, p, follows_routing in case.legs:
        if state.batches and follows_routing:
            yield from _fed(case, p, state, state.batches)


def _fed(case: Case, p: Placement, state: LotState, batches: Batches) -> Iterator[Violation]:
    if (way := case.schedule.way(p)) is None:
        return
    hours, road = case.hours.of_feeding(way), case.shop.transport_time(state.place, p.machine) or 0
    is_whole = not way.time or p.machine in case.shop.ovens or p.key in case.progress.rests
    # Whatever has been scrapped, the last piece waits for the last batch.
    last = math.ceil(case.schedule.work[p.key].pieces) - 1
    for number, leaves in enumerate(batches.leave):
        ahead = (
            min(math.floor(round(number * batches.size, 6)), last)
            // (way.pieces_per_cycle or 1)
            * way.time
        )
        if number and not is_whole:
            is_late = hours.worked(p.start, leaves + road) > case.setup(p, way) + ahead
        else:
            is_late = p.start < leaves + road
        if is_late:
            message = f"{p.key} starts at {case.when(p.start)}, too soon for batch {number + 1}"
            yield Violation("transfer", f"{message}, which comes at {case.when(leaves + road)}")
            return
