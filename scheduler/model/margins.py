"""What a search may weigh beside the objective: margins against chance, and prices on change."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from scheduler.model.orders import Operation
from scheduler.model.routings import Alternative


@dataclass(frozen=True)
class Margins:
    """They steer the choice of sequences. The plan is then timed without them.

    `padding` is added to an operation's working time. `buffer` is how long its lot should have
    been there before it starts. `slips` gives for each order the same number of equally likely
    shifts of its end, in working time; its tardiness counts as the mean over them.
    """

    padding: Callable[[Operation, Alternative], float]
    buffer: Callable[[Operation], float]
    guard: Callable[[Operation], float]
    slips: Mapping[str, Sequence[float]] = field(default_factory=dict)


@dataclass(frozen=True)
class Steadiness:
    """What a replan pays, in ticks of its objective, for upsetting the floor and the customers.

    Until the instant `until[machine]`, each change of machine or turn costs `change_price`.
    `late_prices` holds the orders that were on time, each with the cost of making it late.
    """

    until: Mapping[str, int]
    change_price: float
    late_prices: Mapping[str, float]
