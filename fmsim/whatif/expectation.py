"""What to expect of a plan on the real floor, from runs that played no part in choosing it."""

from dataclasses import dataclass
from statistics import fmean
from typing import Any, NamedTuple

from fmsim.whatif.intervals import Interval, mean_interval
from fmsim.whatif.sampling import Conditions, processes_for, run_seconds, sampler
from scheduler.model import MINUTE, FloorPolicy, Order, Schedule
from scheduler.watching import Watcher

# What the runs may take of one core, as guessed from the shop's size.
_SECONDS = 2.8
_FEWEST_RUNS, _MOST_RUNS = 9, 399
# An order is at risk below this chance of being on time.
SAFE = 0.9


class Prospect(NamedTuple):
    """An order's chance of being on time, the end that 9 runs in 10 meet, and its mean lateness."""

    on_time: float
    promise: int
    lateness: float


@dataclass(frozen=True)
class Expectation:
    """Times are in ticks. Each interval is the 95% interval of its mean."""

    runs: int
    floor: FloorPolicy
    sources: list[str]
    tardiness: Interval
    makespan: Interval
    late_orders: Interval
    promise: int  # of the plan's end
    orders: dict[str, Prospect]

    def prospect(self, order: Order, end: int, short: float = 0) -> Prospect:
        """An order that has left the plan was done at `end`, for certain."""
        certain = Prospect(float(not order.is_late(end, short)), end, order.lateness(end))
        return self.orders.get(order.name) or certain

    def packed(self) -> dict[str, Any]:
        """This is a stored format."""
        return dict(vars(self))

    @classmethod
    def unpacked(cls, stored: dict[str, Any]) -> "Expectation":
        measures = {key: Interval(*stored[key]) for key in ("tardiness", "makespan", "late_orders")}
        orders = {name: Prospect(*prospect) for name, prospect in stored["orders"].items()}
        fields: dict[str, Any] = stored | measures | {"orders": orders}
        return cls(**fields)


def _run_count(seconds_each: float, seconds: float) -> int:
    """One short of a multiple of ten: a fresh run then beats 9 in 10 of them 9 times in 10."""
    affordable = int(seconds / seconds_each)
    return min(_MOST_RUNS, max(_FEWEST_RUNS, (affordable + 1) // 10 * 10 - 1))


def expectation(
    plan: Schedule,
    workers: int | None = None,
    watcher: Watcher | None = None,
    seconds: float = _SECONDS,
) -> Expectation | None:
    """None if nothing is uncertain."""
    shop, conditions = plan.shop, Conditions(plan.shop.floor_policy)
    if not (sources := conditions.sources(shop)):
        return None
    seconds_each = run_seconds(len(plan.operations), shop, conditions.floor)
    runs = _run_count(seconds_each, seconds)
    processes = processes_for(runs * seconds_each, workers)
    with sampler(conditions, 0, processes, watcher or Watcher()) as runner:
        samples = runner([plan], "expected", range(runs))[0]

    def promised(ends: list[int]) -> int:
        """Nobody promises a date to the second."""
        end = sorted(ends)[(runs + 1) * 9 // 10 - 1]
        return -(-end // MINUTE) * MINUTE if shop.clock.dated else end

    orders, tardiness, late_orders = {}, [0.0] * runs, [0] * runs
    for index, order in enumerate(shop.orders):
        ends = [run.order_ends[index] for run in samples]
        late = list(map(order.lateness, ends))
        misses = [order.is_late(end, plan.short.get(order.name, 0)) for end in ends]
        orders[order.name] = Prospect(misses.count(False) / runs, promised(ends), fmean(late))
        for run, ticks in enumerate(late):
            tardiness[run] += order.weight * ticks
            late_orders[run] += misses[run]
    makespans = [run.end - shop.clock.start for run in samples]
    means = (mean_interval(values) for values in (tardiness, makespans, late_orders))
    first, second, third = (mean._replace(low=max(0.0, mean.low)) for mean in means)
    promise = promised([run.end for run in samples])
    return Expectation(runs, conditions.floor, sources, first, second, third, promise, orders)
