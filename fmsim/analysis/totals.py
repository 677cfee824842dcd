"""A shop's totals, by which a planner can tell that it was read as meant."""

from typing import NamedTuple

from scheduler.model import Order, Progress, Shop


class Totals(NamedTuple):
    """`work` is the setups and run times of the operations left, each on its quickest machine."""

    pieces: float
    work: int
    first_due: Order | None
    last_due: Order | None
    not_due: int
    idle_machines: list[str]


def totals(shop: Shop, past: Progress | None = None) -> Totals:
    """The shop's work in figures, by which a planner can tell that it was read rightly."""
    due = sorted((o for o in shop.orders if o.due is not None), key=lambda order: order.due or 0)
    parts = (shop.part[name] for name in {order.part for order in shop.orders})
    used = {a.machine for part in parts for step in part.steps for a in step.alternatives}
    past = past or Progress(shop.clock.start)
    left = (operation for key, operation in past.work(shop).items() if key not in past.started)
    return Totals(
        round(sum(order.quantity for order in shop.orders), 6),
        sum(min(map(op.work, op.step.alternatives)) for op in left),
        due[0] if due else None,
        due[-1] if due else None,
        sum(order.due is None and not order.is_proposed for order in shop.orders),
        [name for name in shop.machine if name not in used],
    )
