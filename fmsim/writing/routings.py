"""A routings table with the times and variations that bookings suggest."""

from collections.abc import Iterator
from typing import Any

from fmsim.analysis.learning import LearntTime, LearntTimes
from scheduler.model import WHOLE_LOT, Alternative, Clock, Shop
from scheduler.model.limits import MAX_VARIATION
from scheduler.model.staff import written


def suggested(
    alternative: Alternative, estimate: LearntTime | None, clock: Clock
) -> tuple[float, float | None]:
    """The time, to four digits, and the variation, to two places."""
    if estimate is None:
        return clock.number(alternative.time), alternative.variation
    ticks = max(round(alternative.time * estimate.factor), alternative.time > 0)
    time = float(f"{clock.number(ticks):.4g}")
    variation = alternative.variation if estimate.variation is None else estimate.variation
    return (
        int(time) if time.is_integer() else time,
        None if variation is None else round(min(variation, MAX_VARIATION), 2),
    )


def _details(a: Alternative, clock: Clock) -> dict[str, Any]:
    """The columns that only some shops have."""
    is_per_lot = a.pieces_per_cycle == WHOLE_LOT
    return {
        "per": "lot" * is_per_lot,
        "pieces_per_cycle": None if is_per_lot else a.pieces_per_cycle,
        "wait": clock.number(a.wait),
        "transfer": a.transfer,
        "unbroken": "yes" * a.unbroken,
        "setup_needs": written(a.setup_needs),
        "yield": a.good,
        "fallback": "yes" * a.fallback,
        "handover": {True: "yes", False: "no", None: ""}[a.handover],
    }


def routing_rows(shop: Shop, estimates: LearntTimes) -> Iterator[list[Any]]:
    """A row for each machine, since machines of one group may differ."""
    clock = shop.clock
    rows = [
        (p.name, s, a, _details(a, clock))
        for p in shop.parts
        for s in p.steps
        for a in s.alternatives
    ]
    used = list(dict.fromkeys(c for *_, details in rows for c, value in details.items() if value))
    yield [
        *("part", "step", "machine", f"time ({clock.unit})" if clock.unit != "min" else "time"),
        *("setup", "family", "needs", "after", "variation", *used, "note"),
    ]
    for part, step, a, details in rows:
        after = "" if step.after is None else ";".join(step.after) or "-"
        estimate = estimates.of_step(part, step.name, a.machine)
        time, variation = suggested(a, estimate, clock)
        note = "not observed"
        if estimate:
            note = f"was {clock.number(a.time)}; observations: {estimate.observations}"
        yield [
            *(part, step.name, a.machine, time, clock.number(a.setup), a.family),
            written(a.needs, a.shares),
            *(after, variation, *(details[column] or None for column in used), note),
        ]
