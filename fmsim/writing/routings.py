"""A routings table with the times and variations that bookings suggest."""

from collections.abc import Iterator
from typing import Any

from fmsim.analysis.learning import Estimate, Estimates
from scheduler.model import Alternative, Clock, Shop
from scheduler.model.limits import MAX_VARIATION


def suggested(
    alternative: Alternative, estimate: Estimate | None, clock: Clock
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


def routing_rows(shop: Shop, estimates: Estimates) -> Iterator[list[Any]]:
    """A row for each machine, since machines of one group may differ."""
    clock = shop.clock
    yield [
        *("part", "step", "machine", f"time ({clock.unit})" if clock.unit != "min" else "time"),
        *("setup", "family", "needs", "after", "variation", "note"),
    ]
    for part in shop.parts:
        for step in part.steps:
            after = "" if step.after is None else ";".join(step.after) or "-"
            for a in step.alternatives:
                estimate = estimates.of_step(part.name, step.name, a.machine)
                time, variation = suggested(a, estimate, clock)
                note = "not observed"
                if estimate:
                    note = f"was {clock.number(a.time)}; observations: {estimate.observations}"
                setup, needs = clock.number(a.setup), ";".join(a.needs)
                yield [
                    part.name,
                    step.name,
                    a.machine,
                    time,
                    setup,
                    a.family,
                    needs,
                    after,
                    variation,
                    note,
                ]
