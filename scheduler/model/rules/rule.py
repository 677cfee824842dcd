"""What a rule of the shop declares about itself."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from scheduler.model.problems import Problem, Unknown
from scheduler.model.routings import Alternative
from scheduler.model.shop_data import ShopData

Kind = Literal["name", "word", "count", "share", "duration", "instant", "clock"]


class Column(NamedTuple):
    """A column that a rule adds to a table. The table's record has a field of the same name.

    Where that is a keyword, the field is called as `alias` says.
    """

    table: str
    name: str
    kind: Kind
    alias: str = ""


class OwnTable(NamedTuple):
    """A table that only one rule has: the field of the shop, and the class of its records.

    One that `changes_daily` is stored with the orders, and not with the routings.
    """

    name: str
    record: type
    changes_daily: bool = False


def _none(shop: ShopData, unknown: Unknown) -> Iterable[Problem]:
    return ()


@dataclass(frozen=True)
class Rule:
    """`name` is also that of its module in the reader, the checker, the floor and the kernel.

    Only a shop that `is_used` says yes of is asked for its `problems`, or for the `summary` that
    `check` prints. `settings` names fields of the shop. One that only sizes lots or weighs plans
    cannot be broken, so it is not `enforced`, and has no module in the checker or the floor.
    """

    name: str
    is_used: Callable[[ShopData], bool]
    summary: Callable[[ShopData], str]
    problems: Callable[[ShopData, Unknown], Iterable[Problem]] = _none
    columns: tuple[Column, ...] = ()
    tables: tuple[OwnTable, ...] = ()
    settings: tuple[str, ...] = ()
    enforced: bool = True


def blamed_rows(
    shop: ShopData, column: str, flaw: Callable[[Alternative], str | None]
) -> Iterator[Problem]:
    """A problem for each row of the routings that `flaw` has something to say of."""
    flawed = {id(row): said for row in shop.routing_rows if (said := flaw(row))}
    for part in shop.parts if flawed else ():
        for step, row in ((s, a) for s in part.steps for a in s.alternatives):
            if id(row) in flawed:
                subject = (part.name, step.name, row.machine)
                yield Problem(flawed[id(row)], "routings", subject, column)


def steps_with(shop: ShopData, has: Callable[[Alternative], object]) -> str:
    """For a summary: how many steps have a row like that."""
    count = sum(any(map(has, step.alternatives)) for part in shop.parts for step in part.steps)
    return counted(count, "step")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def some(names: Iterable[str]) -> str:
    """For a summary: the first few names."""
    listed = list(names)
    return ", ".join(listed[:5]) + f" and {len(listed) - 5:,} more" * (len(listed) > 5)
