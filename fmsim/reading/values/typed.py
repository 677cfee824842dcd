"""Times that stand alone, as on the command line or in a scenario. `label` names the place."""

from typing import Any

from fmsim.reading.values import cells, dates
from scheduler.model import InputError, Shop


def instant(label: str, value: Any, shop: Shop, end_of_day: bool = False) -> int:
    """A time in ticks. A date alone is the day's start, unless `end_of_day`."""
    try:
        if shop.clock.dated and cells.text(value).casefold() == "now":
            return dates.now(shop.clock)
        order = shop.notation.day_first
        order = dates.day_first([value]) if order is None else order
        order = shop.notation.day_first_seen if order is None else order
        return dates.instant(value, shop.clock, end_of_day=end_of_day, day_first=order)
    except ValueError as error:
        raise InputError(f"{label}: {error}") from None


def duration(label: str, value: Any, shop: Shop) -> int:
    """A duration in ticks. A bare number is in the shop's unit."""
    try:
        return cells.duration(value, shop.clock.unit)
    except ValueError as error:
        raise InputError(f"{label}: {error}") from None
