"""Bills of material, stock, and what is on its way.

Amounts of stock are whole millionths, so that every layer adds them up alike.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from graphlib import TopologicalSorter
from typing import NamedTuple

from scheduler.model.orders import OperationKey
from scheduler.model.routings import Part

# An order that keeps a routing which has been replaced has this after its part's name.
OLD_ROUTING = " (old routing)"
MILLIONTHS = 10**6


def as_amount(quantity: float) -> int:
    return round(quantity * MILLIONTHS)


def as_quantity(amount: int) -> float:
    """An int where it is whole."""
    return amount / MILLIONTHS if amount % MILLIONTHS else amount // MILLIONTHS


def item_of(part: str) -> str:
    """The name under which a part stands in the bill and in stock."""
    return part.partition(OLD_ROUTING)[0]


@dataclass(frozen=True, slots=True)
class BomLine:
    """Each piece of the part takes this much of the item at `step`, or with None at the first."""

    part: str
    item: str
    quantity: float = 1
    step: str | None = None
    unit: str = ""


@dataclass(frozen=True, slots=True)
class Stock:
    """`lead_time` is elapsed time, and `variation` that of the item's deliveries."""

    item: str
    on_hand: float = 0
    lead_time: int | None = None
    unit: str = ""
    variation: float | None = None


@dataclass(frozen=True, slots=True)
class Receipt:
    """A delivery, for one `order` alone or for all.

    Of a purchase that fmsim has proposed, `is_placed` says that its day for ordering has passed.
    """

    item: str
    quantity: float
    date: int
    order: str | None = None
    unit: str = ""
    variation: float | None = None
    is_placed: bool = False


class Lack(NamedTuple):
    """What keeps an order on hold: so much of an item that can be neither made nor bought."""

    order: str
    item: str
    quantity: float


class StockMove(NamedTuple):
    """What work that has begun put into stock or, with a negative `amount`, took from it.

    `own` is what it took from the receipts for the order `owner`.
    """

    key: OperationKey
    item: str
    at: int
    amount: int
    own: int = 0
    owner: str = ""


class Bill:
    """The bill of material, for the items whose stock is kept. It must have no cycle."""

    def __init__(
        self, lines: Iterable[BomLine], stocked: Collection[str], parts: Mapping[str, Part]
    ) -> None:
        self._stocked, self._parts = stocked, parts
        self.lines: dict[str, list[BomLine]] = defaultdict(list)
        for line in lines:
            self.lines[line.part].append(line)
        self._takes: dict[str, dict[str, dict[str, float]]] = {}
        self._passed_on: dict[str, dict[str, float]] = {}

    @cached_property
    def items(self) -> frozenset[str]:
        """All that goes into anything."""
        return frozenset(line.item for lines in self.lines.values() for line in lines)

    def is_kept(self, item: str) -> bool:
        """Whether an item can run out."""
        return item in self._stocked or item in self._parts

    @cached_property
    def always_there(self) -> list[str]:
        return sorted(i for i in self.items if not (self.is_kept(i) or i in self.lines))

    @cached_property
    def tops_first(self) -> list[str]:
        """Each part ahead of all that goes into it. Raises CycleError."""
        graph = {part: [line.item for line in lines] for part, lines in self.lines.items()}
        return list(TopologicalSorter(graph).static_order())[::-1]

    @cached_property
    def depth(self) -> Counter[str]:
        """The deepest level at which each item stands: its low-level code."""
        depth: Counter[str] = Counter()
        for part in self.tops_first:
            for line in self.lines.get(part, ()):
                depth[line.item] = max(depth[line.item], depth[part] + 1)
        return depth

    def takes(self, part: Part, step: str, pieces: float) -> list[tuple[str, int]]:
        """The amount of each item that so many pieces take as they start a step."""
        if part.name not in self._takes:
            steps = self._parts[part.name].step
            by_step = self._takes[part.name] = defaultdict(dict)
            for line in self.lines.get(item_of(part.name), ()):
                self._add(by_step[line.step if line.step in steps else ""], line)
        own = self._takes[part.name]
        each = own.get(step, {})
        if "" in own and step == part.steps[0].name:
            each = each | {item: each.get(item, 0) + more for item, more in own[""].items()}
        amounts = ((item, as_amount(quantity * pieces)) for item, quantity in each.items())
        return [(item, amount) for item, amount in amounts if amount]

    def _add(self, total: dict[str, float], line: BomLine) -> None:
        """A phantom, which has a bill but neither stock nor routing, stands for its own items."""
        if self.is_kept(line.item):
            total[line.item] = total.get(line.item, 0) + line.quantity
            return
        if line.item not in self._passed_on:
            self._passed_on[line.item] = {}
            for inner in self.lines.get(line.item, ()):
                self._add(self._passed_on[line.item], inner)
        for item, quantity in self._passed_on[line.item].items():
            total[item] = total.get(item, 0) + quantity * line.quantity
