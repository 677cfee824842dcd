"""The names of steps, which count as numbers where they hold one."""

import re
from decimal import Decimal
from functools import lru_cache

from scheduler.model import Part

Place = tuple[str | Decimal, ...]


@lru_cache(maxsize=4096)
def numeric_order(name: str) -> Place:
    """A sort key that puts 20 before 100, and OP20 before OP100."""
    if re.fullmatch(r"\d+[.,]\d+", name):
        return ("", Decimal(name.replace(",", ".")), "")
    parts = re.split(r"(\d+)", name.casefold())
    return tuple(Decimal(part) if index % 2 else part for index, part in enumerate(parts))


def step_named(part: Part, written: str) -> str:
    """A spreadsheet turns step 0010 into 10, or into 10.0."""
    if written in part.step:
        return written
    place = numeric_order(written.removesuffix(".0"))
    return next((step for step in part.step if numeric_order(step) == place), written)
