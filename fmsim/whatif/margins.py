"""Margins for a robust search: sized by the shop's own uncertainty, and corrected by simulation."""

import math
from collections.abc import Mapping, Sequence
from itertools import chain
from statistics import NormalDist, fmean, pvariance
from types import MappingProxyType
from typing import NamedTuple

from fmsim.floor.chance import deliveries_vary
from fmsim.whatif.sampling import Conditions, Sample
from scheduler.hours import WorkingHours
from scheduler.model import Alternative, Margins, Operation, OperationKey, Schedule
from scheduler.stock import supplies

# An order's slip is stood in for by so many quantiles.
_QUANTILES = [NormalDist().inv_cdf((index + 0.5) / 7) for index in range(7)]
# What one unit of `hedge` stands for, in standard deviations: of the operation's own time for its
# padding and its buffer, and of the delay that has built up by then for its guard.
_PADDING, _BUFFER, _GUARD = 0.2, 0.4, 2.2
# A slip counts as no more than so many standard deviations, and the last guess as so many slips.
_LARGEST_SLIP, _WEIGHT_OF_GUESS = 4.0, 20
# Beside an order's own slips, those of all orders count as so many.
_WEIGHT_OF_OTHERS = 10


class Caution(NamedTuple):
    """How large the margins are. They are in standard deviations, so no shop's units matter.

    `hedge` keeps one machine's delay from spreading to others. An order's end is taken to slip by
    `shift` on average, with a standard deviation of `spread` × `widen`. Runs show the first two;
    `widen` allows for the search exploiting whatever they underrate. Just in time, where a margin
    has a cost, each order has its `own` shift and spread.
    """

    hedge: float
    widen: float = 1.5
    shift: float = 0.0
    spread: float = 1.0
    own: Mapping[str, tuple[float, float]] = MappingProxyType({})


def _blend(slips: list[float], shift: float, spread: float, weight: int) -> tuple[float, float]:
    """The mean and the deviation of the slips, drawn towards a guess that has a `weight`."""
    weights = len(slips), weight
    variance = fmean((pvariance(slips), spread**2), weights)
    return fmean((fmean(slips), shift), weights), math.sqrt(variance)


def _of_deliveries(plan: Schedule) -> dict[OperationKey, float]:
    """For work that is planned soon after a delivery that varies, the variance of its start."""
    now, variances = plan.progress.at if plan.progress else plan.shop.clock.start, {}
    for key, supply in supplies(plan).items() if deliveries_vary(plan.shop) else ():
        if supply.receipt:
            deviation = plan.shop.variation_of(supply.receipt) * (supply.at - now)
            variances[key] = max(0.0, deviation - (plan.placement[key].start - supply.at) / 2) ** 2
    return variances


class Exposure:
    """How far failures and variation may delay the work of one plan."""

    def __init__(self, plan: Schedule, conditions: Conditions) -> None:
        self._plan, self._shop, self._conditions = plan, plan.shop, conditions
        shop, started = plan.shop, plan.progress.started if plan.progress else ()
        planned = [p for p in plan.operations if p.key not in started]
        machines = len({p.machine for p in planned})
        # An operation inherits delay along its lot, and as much as the mean machine has built up.
        self._own, self._inherited = {}, {}
        of_order, built_up = dict.fromkeys(shop.order, 0.0), 0.0
        self._last_machine: dict[str, str] = {}
        lot_variance: dict[tuple[str, int], float] = {}
        of_supply = _of_deliveries(plan)
        for p in sorted(planned, key=lambda p: p.end):
            operation = plan.work[p.key]
            chosen = plan.way(p)
            assert chosen is not None
            variance = self._delay(operation, chosen)[1]
            built_up += variance / machines
            inherited = max(lot_variance.get(p[:2], 0.0), of_supply.get(p.key, 0.0))
            along = lot_variance[p[:2]] = inherited + variance
            self._own[p.key] = math.sqrt(variance)
            self._inherited[p.key] = of_order[p.order] = math.sqrt(built_up + along)
            self._last_machine[p.order] = p.machine
        self._of_order = of_order

    def _delay(self, operation: Operation, chosen: Alternative) -> tuple[float, float]:
        """The mean and the variance of what chance adds to an operation."""
        machine = self._shop.machine[chosen.machine]
        variance = (self._conditions.variation_of(chosen) * operation.run(chosen)) ** 2
        if not (self._conditions.failures and machine.mtbf and machine.mttr):
            return 0.0, variance
        mean = operation.work(chosen) / machine.mtbf * machine.mttr
        return mean, variance + 2 * mean * machine.mttr

    def margins(self, caution: Caution) -> Margins:
        hedge, widen, *common, own = caution
        closes = bool(self._shop.shifts or self._shop.downtime)

        def padding(operation: Operation, chosen: Alternative) -> float:
            mean, variance = self._delay(operation, chosen)
            return mean + hedge * _PADDING * math.sqrt(variance)

        return Margins(
            padding,
            lambda operation: hedge * _BUFFER * self._own[operation.key],
            lambda operation: hedge * _GUARD * self._inherited[operation.key] * closes,
            {
                name: [deviation * (shift + widen * spread * z) for z in _QUANTILES]
                for name, deviation in self._of_order.items()
                for shift, spread in [own.get(name, common)]
            },
        )

    def corrected(self, caution: Caution, foreseen: list[int], runs: Sequence[Sample]) -> Caution:
        """The caution whose slips are those by which the runs missed the ends `foreseen`."""
        hours = {name: WorkingHours(self._shop, name) for name in set(self._last_machine.values())}
        slips: dict[str, list[float]] = {}
        for index, order in enumerate(self._shop.orders):
            if order.due is not None and (deviation := self._of_order[order.name]):
                worked, planned = hours[self._last_machine[order.name]].worked, foreseen[index]
                for end in (run.order_ends[index] for run in runs):
                    slip = (worked(planned, end) - worked(end, planned)) / deviation
                    slip = min(_LARGEST_SLIP, max(-_LARGEST_SLIP, slip))
                    slips.setdefault(order.name, []).append(slip)
        if not slips:
            return caution
        every = list(chain(*slips.values()))
        shift, spread = _blend(every, caution.shift, caution.spread, _WEIGHT_OF_GUESS)
        own = {
            name: _blend(its, shift, spread, _WEIGHT_OF_OTHERS)
            for name, its in slips.items()
            if self._shop.goal == "just-in-time"
        }
        return caution._replace(shift=shift, spread=spread, own=own)
