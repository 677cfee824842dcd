"""The work that a problem is about, as the rules look at it before any array is made."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from scheduler.model import Alternative, LotState, Operation, Progress, Shop
from scheduler.model.rules import SHOP_RULES
from scheduler.search.kernel.arrays.layout import Problem

_BIT = {rule.name: 1 << number for number, rule in enumerate(SHOP_RULES)}


class Way(NamedTuple):
    """What an option stands for. One that `joins` goes into the oven's load before it.

    An open way that `insists` begins with the crew that it names, and not with whoever is free.
    """

    number: int
    operation: Operation
    alternative: Alternative
    joins: bool = False
    insists: bool = False

    @property
    def saved(self) -> int:
        """The setup that it saves if it is the very next work on its machine."""
        is_set_up = self.alternative.machine == self.operation.set_up_on
        return min(self.operation.saved, self.alternative.setup) if is_set_up else 0

    @property
    def setup_again(self) -> int:
        """What is added if other work comes first."""
        return 0 if self.operation.is_running else self.saved


class WorkLeft(NamedTuple):
    """`states` has where each unfinished lot stands."""

    shop: Shop
    progress: Progress
    operations: Sequence[Operation]
    ways: Sequence[Way]
    states: Sequence[LotState]


def as_bits(rules: Iterable[str]) -> int:
    """A set of rules as `Problem.rules` holds it."""
    return sum(_BIT[name] for name in set(rules))


def supports(rules: Iterable[str], problem: Problem) -> bool:
    """Whether a method that knows these rules may search a problem.

    A method names what it supports, so a new rule is left to the general one until it is taught.
    """
    return not problem.rules & ~as_bits(rules)
