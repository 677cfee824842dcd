"""Where the floor stands at a replan: by its bookings, by the plan as written, or by both."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from fmsim.workflow.floor_news import FloorNews
from scheduler.model import Booking, Progress, Schedule, Shop
from scheduler.replanning import Past, what_is_left
from scheduler.replanning.facts import as_written
from scheduler.replanning.holding import stops
from scheduler.replanning.netting import topped_up
from scheduler.replanning.past import Note


class FloorState:
    """`gone` names the orders that stay archived. Call `work_out` before anything else."""

    def __init__(self, floor: FloorNews, old: Schedule, gone: Collection[str]) -> None:
        self._floor, self._at, self._gone = floor, floor.at, gone
        # The plan that the floor is taken to have run, wherever it has booked nothing.
        self._ran = old
        # None if all of that is as written.
        self._past: Past | None = None
        self.notes: Sequence[Note] = ()
        self.facts = Progress(floor.at)

    def work_out(
        self, shop: Shop, is_booked: bool, assumes_plan: bool, reached: Sequence[Booking]
    ) -> Shop:
        """Find the facts, and return the shop without the steps that were skipped.

        `reached` has the steps that a file of orders gives as done.
        """
        floor = self._floor
        if is_booked:
            self._past = floor.past(self._ran, shop, self._gone, reached)
            self.notes = self._past.notes
        is_assumed = not is_booked or (assumes_plan and floor.last_booked < self._at)
        base = self._ran
        if is_assumed and is_booked:
            self._ran = self._onward(shop)
        if is_assumed and (is_booked or reached or any(order.hold for order in shop.orders)):
            base = replace(self._ran, progress=what_is_left(self._ran, self._at, shop))
        if is_assumed and (is_booked or reached):
            self._past = floor.past(base, shop, self._gone, reached, is_assumed)
        self._take_facts(shop)
        if paused := list(stops(shop, self.facts, floor.rows(self._ran, shop, self._gone))):
            self._past = floor.past(base, shop, self._gone, [*reached, *paused], is_assumed)
            self._take_facts(shop)
        if self._past is None or self._past.skipped == shop.skipped:
            return shop
        return replace(shop, skipped=self._past.skipped)

    def progress(self, shop: Shop, freeze: int) -> Progress:
        """The state from which what is left of the shop is planned."""
        return what_is_left(self._ran, self._at, shop, self._past, freeze)

    def _take_facts(self, shop: Shop) -> None:
        past = self._past or as_written(self._ran, shop, self._at)
        self.facts = Progress(self._at, past.operations, stints=past.stints, scrap=past.scrap)

    def _onward(self, shop: Shop) -> Schedule:
        """The old plan's lists, timed from where the floor stood at its last booking."""
        from scheduler.search.kept_lists import KeptLists

        old, since = self._ran, self._floor.last_booked
        names = {name for machine in old.shop.machines for name in machine.names}
        down = (d for d in shop.downtime if d.machine in names or d.resource in old.shop.resource)
        then = replace(old.shop, downtime=tuple(down))
        past = self._floor.past(old, then, self._gone, at=since)
        then = replace(then, skipped=past.skipped)
        progress = what_is_left(old, since, then, past)
        return KeptLists(topped_up(then, progress), progress, old).schedule()
