"""What the past leaves in the magazines and the buffers. No booking tells, so the plan has to."""

from dataclasses import replace
from functools import cached_property

from scheduler.model import (
    Alternative,
    LotKey,
    LotState,
    OperationKey,
    Placement,
    Progress,
    Schedule,
    Shop,
    Trip,
)
from scheduler.model.magazines import first_filling, tool_changes


class Cell:
    """The floor ran `plan`, and has done the `facts` and `trips`. Some lots are `unfinished`."""

    def __init__(
        self,
        plan: Schedule,
        shop: Shop,
        facts: Progress,
        trips: list[Trip],
        unfinished: set[LotKey],
    ) -> None:
        self._unfinished = unfinished
        self._plan, self._shop, self._facts, self._trips = plan, shop, facts, trips
        self._earlier = plan.progress or Progress(plan.shop.clock.start)

    def tools_in(self, machine: str) -> tuple[str, ...] | None:
        """The tools went in and out as the work that was done, and then the plan's list, needed."""
        shop, plan = self._shop, self._plan
        if machine not in shop.magazines or not shop.changes_tools:
            return None
        stated = shop.machine[machine].tools
        was = plan.shop.machine.get(machine)
        if was is None or was.tools != stated or (stated is not None and not plan.operations):
            return stated
        holds, known = self._earlier.state_of(plan.shop, machine).tools, set(self._earlier.started)
        done = [f.key for f in self._facts.stretches if f.machine == machine and f.key not in known]
        waiting = [
            k for k in plan.sequences.machines.get(machine, ()) if k not in self._facts.started
        ]
        jobs = [self._tools(key, machine) for key in (*done, *waiting)]
        if done:
            return tool_changes(shop.magazines[machine], holds, jobs)[len(done) - 1].holds
        # It was filled for the plan, once that had begun.
        is_filled = holds is None and any(jobs) and self._facts.at > self._earlier.at
        return first_filling(shop.magazines[machine], jobs) if is_filled else holds

    def _tools(self, key: OperationKey, machine: str) -> tuple[str, ...]:
        operation = self._plan.shop.operations.get(key) or self._shop.operations.get(key)
        way = operation and operation.step.on(machine)
        return way.tools if way else ()

    def left_at(self, fact: Placement) -> int | None:
        """When a lot freed its machine, or None if it is still on it and may have to stay."""
        shop, at = self._shop, self._facts.at
        if not (shop.buffers or self._plan.shop.buffers):
            return fact.end
        operation = shop.operations.get(fact.key) if shop.buffers else None
        way = operation and operation.step.on(fact.machine, self._plan.crews.get(fact.key))
        is_last = fact.key in self._facts.latest and fact[:2] in self._unfinished
        if not (way and shop.keeps_lot(way) and is_last and fact.key in self._facts.started):
            return self._left_as_planned(fact)
        was = self._earlier.lots.get(fact[:2]) if fact.key in self._earlier.started else None
        if fact.end >= at and not (was and not was.on_machine):
            return None if self._last_on[fact.machine] == fact else fact.end
        coming = self._coming(fact)
        passage = self._plan.sequences.passages.get(coming) if coming else None
        if passage is None or (was and not was.on_machine):
            return fact.end
        is_gone = self._last_on[fact.machine] != fact or any(t.key == coming for t in self._trips)
        return max(fact.end, min(at, passage.leaves)) if is_gone or passage.leaves < at else None

    def _left_as_planned(self, fact: Placement) -> int:
        """Of a lot that has gone on to further work."""
        leaves = self._plan.blocked_until.get(fact.key, fact.end)
        return max(fact.end, leaves if leaves < self._facts.at else fact.end)

    @cached_property
    def _last_on(self) -> dict[str, Placement]:
        return {fact.machine: fact for fact in self._facts.stretches}

    def with_whereabouts(
        self, state: LotState, last: Placement, way: Alternative | None
    ) -> LotState:
        """A lot's state after its `last` step, with where it stands and how long it may wait."""
        if way and way.max_wait is not None:
            state = state._replace(deadline=last.end + way.max_wait)
        if way and self._shop.buffers and self._shop.keeps_lot(way):
            is_on = self.left_at(last) is None
            state = state._replace(on_machine=is_on, in_buffer=not is_on and self._has_place(last))
        return state

    def _has_place(self, last: Placement) -> bool:
        """A lot that went straight to its empty machine takes no place in the buffer."""
        was = self._earlier.lots.get(last[:2]) if last.key in self._earlier.started else None
        if was and not was.on_machine:
            return was.in_buffer
        passage = self._plan.sequences.passages.get(self._coming(last) or last.key)
        return passage is None or passage.place > 0

    def _coming(self, fact: Placement) -> OperationKey | None:
        steps = (OperationKey(*fact[:2], s) for s in self._plan.sequences.lots.get(fact[:2], ()))
        return next((key for key in steps if key not in self._facts.started), None)


def without_palletless_lots(shop: Shop, progress: Progress) -> Progress:
    """A lot that has yet to get its pallet could hold up its holder, so it waits outside."""
    holding = {(hold.order, hold.lot) for hold in progress.holds if hold.until is None}
    outside = {
        lot: state._replace(on_machine=False, in_buffer=False)
        for lot, state in progress.lots.items()
        if (state.on_machine or state.in_buffer)
        and lot not in holding
        and shop.lot_resources[shop.order[lot[0]].part]
    }
    return replace(progress, lots={**progress.lots, **outside}) if outside else progress
