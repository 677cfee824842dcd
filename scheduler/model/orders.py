"""Orders, the lots they are cut into, and the operations of those lots."""

from dataclasses import dataclass, field
from datetime import time, timedelta
from typing import NamedTuple

from scheduler.model.clock import Clock
from scheduler.model.routings import Alternative, Part, Step

LotKey = tuple[str, int]


class OperationKey(NamedTuple):
    order: str
    lot: int
    step: str

    def __str__(self) -> str:
        return f"order {self.order} lot {self.lot} step {self.step}"


@dataclass(frozen=True, slots=True)
class Order:
    """`extra` holds the planner's own columns, as (heading, text), for exports.

    `after` names the orders that it is assembled from. One that is not in the shop is done with.
    `hold` is the status that stops it, in the planner's words. `remakes` has the pieces of each
    lot that was added to replace scrap; those lots are numbered after the order's own. `holding`
    and `margin` are None where the shop's settings hold. One that `is_proposed` is fmsim's own,
    for an item that is short.
    """

    name: str
    part: str
    quantity: float = 1
    release: int | None = None
    due: int | None = None
    weight: float = 1.0
    lot_size: int | None = None
    extra: tuple[tuple[str, str], ...] = ()
    # Whether the due time was typed with a time of day. It is due at the same instant either way.
    due_has_time: bool = field(default=False, compare=False)
    # Pieces that were done before it came into a plan. `quantity` is without them.
    done: float = field(default=0, compare=False)
    after: tuple[str, ...] = ()
    joins_at: str | None = None
    hold: str = ""
    remakes: tuple[float, ...] = ()
    # When it was last set aside and, once it is back, when it was taken up again.
    was_held: tuple[int, ...] = field(default=(), compare=False)
    holding: float | None = None
    margin: int | None = None
    is_proposed: bool = False
    # The first order that needs its pieces from stock, as netting has found.
    made_for: str | None = field(default=None, compare=False)
    # Its pieces leave the shop, even if other parts are made of them.
    for_sale: bool = False

    @property
    def owner(self) -> str:
        """The order whose receipts it may take."""
        return (self.is_proposed and self.made_for) or self.name

    @property
    def own_lots(self) -> int:
        """How many lots its quantity is cut into."""
        return int(-(-self.quantity // (self.lot_size or self.quantity)))

    @property
    def lot_count(self) -> int:
        return self.own_lots + len(self.remakes)

    @property
    def lots(self) -> tuple[float, ...]:
        """The pieces in lots 1, 2, …, the remainder last."""
        return tuple(map(self.pieces, range(1, self.lot_count + 1)))

    def pieces(self, lot: int) -> float:
        """The size of one lot, without listing them all."""
        if self.remakes and lot > self.own_lots:
            return self.remakes[lot - self.own_lots - 1]
        size = self.lot_size or self.quantity
        return min(size, round(self.quantity - size * (lot - 1), 6))

    def due_day(self, clock: Clock) -> str | None:
        """The date as it was typed, if the order is due at the end of a day."""
        if self.due is None or self.due_has_time or not clock.dated:
            return None
        moment = clock.moment(self.due)
        return str(moment.date() - timedelta(days=1)) if moment.time() == time() else None

    def due_text(self, clock: Clock) -> str:
        return "" if self.due is None else self.due_day(clock) or clock.when(self.due)

    def lateness(self, end: int) -> int:
        return 0 if self.due is None else max(0, end - self.due)

    def is_lost(self, short: float) -> bool:
        """Whether scrap has left it with no piece to deliver."""
        return short >= self.quantity

    def is_late(self, end: int, short: float = 0) -> bool:
        """An order that is all scrap misses its due time, whenever its last work ended."""
        return self.due is not None and (end > self.due or self.is_lost(short))


class Held(NamedTuple):
    """An order that is kept, with all that it has done, but is not planned."""

    order: Order
    why: str


@dataclass(frozen=True, slots=True)
class Pin:
    """A planner's own decision about a step: for one lot, or with None for all of them.

    With `is_next`, it is the next work that its machine begins.
    """

    order: str
    step: str
    lot: int | None = None
    machine: str | None = None
    start: int | None = None
    not_before: int | None = None
    is_next: bool = False

    @property
    def earliest(self) -> int | None:
        return self.not_before if self.start is None else self.start


class Operation(NamedTuple):
    """One step of one lot, or what is left of it: `share` of the run time of `pieces`.

    If it is the very next work on the machine `set_up_on`, that much of its setup is `saved`. One
    that `is_running` has only lost its people, and goes on there.
    """

    key: OperationKey
    order: Order
    part: Part
    step: Step
    pieces: float
    share: float = 1
    set_up_on: str | None = None
    saved: int = 0
    is_running: bool = False

    @property
    def parts(self) -> tuple[str, ...]:
        """The orders that must be done before it starts."""
        order, step = self.order, self.step.name
        if not order.after:
            return ()
        joins = order.joins_at == step if order.joins_at else not self.part.predecessors[step]
        return order.after if joins else ()

    def run(self, alternative: Alternative) -> int:
        cycles = alternative.cycles(self.pieces) if alternative.pieces_per_cycle else self.pieces
        return round(cycles * alternative.time * self.share)

    def work(self, alternative: Alternative, is_next: bool = False) -> int:
        is_set_up = (is_next or self.is_running) and alternative.machine == self.set_up_on
        return max(0, alternative.setup - self.saved * is_set_up) + self.run(alternative)
