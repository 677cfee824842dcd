"""A shop: the one problem object that the search, the store and the simulation are all handed."""

from dataclasses import dataclass
from functools import cached_property

from scheduler.model.checks import shop_problems
from scheduler.model.problems import ShopError
from scheduler.model.rules import SHOP_RULES
from scheduler.model.shop_data import ShopData


@dataclass(frozen=True, repr=False)
class Shop(ShopData):
    """Frozen, and valid once built. Change one with `dataclasses.replace`."""

    def __post_init__(self) -> None:
        if problems := shop_problems(self, [r for r in SHOP_RULES if r.name in self.rules]):
            raise ShopError(problems)

    def __repr__(self) -> str:
        return f"<Shop {self.name!r}: {len(self.orders)} orders, {len(self.machines)} machines>"

    @cached_property
    def times_vary(self) -> bool:
        """Whether any step's time varies."""
        steps = (step for part in self.parts for step in part.steps)
        return any(way.variation for step in steps for way in step.alternatives)

    @cached_property
    def rules(self) -> frozenset[str]:
        """The names of the rules that its tables use."""
        return frozenset(rule.name for rule in SHOP_RULES if rule.is_used(self))
