"""Adding up runs as they come in, and the result as JSON. No run's event log is kept."""

from collections import Counter
from collections.abc import Collection
from typing import Any

import numpy as np

from fmsim.floor.results import MachineTimes
from fmsim.whatif.experiment import Outcome
from fmsim.whatif.intervals import mean_interval, share_interval
from fmsim.whatif.planner import Reschedule
from fmsim.whatif.scenario import Scenario
from scheduler.model import OperationKey

Json = dict[str, Any]
MEASURES = ("makespan", "tardiness", "flow_time", "late_orders", "waiting")
_BINS = 30
_RESCHEDULES_LISTED = 200


class Tally:
    """Run i followed plan `i % plans`. `lost` names the orders that are all scrap."""

    def __init__(
        self, scenario: Scenario, seed: int, plans: int = 1, lost: Collection[str] = ()
    ) -> None:
        self.scenario, self._seed, self.plans, self._lost = scenario, seed, plans, lost
        self.samples: dict[str, list[float]] = {measure: [] for measure in MEASURES}
        self._ends: list[Any] = []
        shop = scenario.shop
        self._machines = np.zeros((len(shop.machines), len(MachineTimes._fields)))
        self._vehicles = np.zeros((shop.vehicles, 2))
        self._resources = np.zeros(len(shop.resources))
        self._elapsed = 0
        self._moves: Counter[str] = Counter()
        self._shift = 0.0
        self._overlong: Counter[OperationKey] = Counter()
        self._first_reschedules: list[Reschedule] = []

    @property
    def runs(self) -> int:
        return len(self._ends)

    def add(self, outcome: Outcome) -> None:
        if not self.runs:
            self._first_reschedules = outcome.reschedules[:_RESCHEDULES_LISTED]
        for measure, samples in self.samples.items():
            samples.append(getattr(outcome, measure))
        self._ends.append(np.array(outcome.order_ends, np.int64))
        self._machines += outcome.machines
        self._vehicles += np.reshape(outcome.vehicles, (-1, 2))
        self._resources += outcome.resource_use
        self._overlong.update(outcome.overlong_waits)
        self._elapsed += sum(outcome.machines[0])
        for change in outcome.reschedules:
            self._moves.update(count=1, moved=change.moved, reassigned=change.reassigned)
            self._shift += change.mean_shift * change.moved

    def number(self, measure: str, value: float) -> float:
        return (
            round(value, 6) if measure == "late_orders" else self.scenario.shop.clock.number(value)
        )

    def result(self) -> Json:
        shop, clock, runs = self.scenario.shop, self.scenario.shop.clock, self.runs
        counts, edges = np.histogram(self.samples["makespan"], _BINS)
        elapsed = max(1, self._elapsed)
        return {
            "name": self.scenario.name,
            "runs": runs,
            "seed": self._seed,
            "policy": self.scenario.policy.kind,
            **{measure: self._spread(measure) for measure in MEASURES},
            "orders": self._orders(),
            "machines": [
                {"machine": name}
                | {
                    k: clock.number(t / runs)
                    for k, t in zip(MachineTimes._fields, times, strict=True)
                }
                | {"utilisation": round(sum(times[:2]) / (sum(times) - times[4] or 1), 4)}
                | {"unlimited": shop.machine[name].capacity is None}
                for name, times in zip(shop.machine, self._machines.tolist(), strict=True)
            ],
            "vehicles": [
                {
                    "vehicle": number,
                    "loaded": clock.number(loaded / runs),
                    "empty": clock.number(empty / runs),
                }
                | {"utilisation": round((loaded + empty) / elapsed, 4)}
                for number, (loaded, empty) in enumerate(self._vehicles.tolist(), 1)
            ],
            "resources": [
                {
                    "resource": resource.name,
                    "count": resource.count,
                    "utilisation": round(use / runs, 4),
                }
                for resource, use in zip(shop.resources, self._resources.tolist(), strict=True)
            ],
            "reschedules": self._reschedules(),
            "overlong_waits": [
                key._asdict() | {"share": round(count / runs, 6)}
                for key, count in self._overlong.most_common()
            ],
            "histogram": {
                "edges": list(map(clock.number, edges.tolist())),
                "counts": counts.tolist(),
            },
        }

    def _spread(self, measure: str) -> Json:
        samples = self.samples[measure]
        values = mean_interval(samples, self.plans)._asdict()
        values["low"] = max(0.0, values["low"])
        for name, share in (("p10", 0.1), ("p50", 0.5), ("p90", 0.9)):
            values[name] = float(np.quantile(samples, share, method="inverted_cdf"))
        return {name: self.number(measure, value) for name, value in values.items()}

    def _orders(self) -> list[Json]:
        clock, ends = self.scenario.shop.clock, np.array(self._ends)
        p50, p90 = (
            np.quantile(ends, (0.5, 0.9), axis=0, method="inverted_cdf").tolist()
            if ends.size
            else ([], [])
        )
        orders = []
        for index, order in enumerate(self.scenario.orders):
            hits = self.runs if order.due is None else int((ends[:, index] <= order.due).sum())
            is_lost = order.due is not None and order.name in self._lost
            chance = share_interval(0 if is_lost else hits, self.runs)
            if order.due is None or is_lost or not (self.scenario.is_random or self.plans > 1):
                chance = chance._replace(low=chance.mean, high=chance.mean)
            orders.append(
                {
                    "order": order.name,
                    "due": None if order.due is None else clock.stamp(order.due),
                    "due_day": order.due_day(clock),
                    "on_time": round(chance.mean, 6),
                    "on_time_low": round(chance.low, 6),
                    "on_time_high": round(chance.high, 6),
                    "p50": clock.stamp(int(p50[index])),
                    "p90": clock.stamp(int(p90[index])),
                }
            )
        return orders

    def _reschedules(self) -> Json:
        clock, moves = self.scenario.shop.clock, self._moves
        return {
            "per_run": round(moves["count"] / self.runs, 3),
            "moved": round(moves["moved"] / max(1, moves["count"]), 3),
            "reassigned": round(moves["reassigned"] / max(1, moves["count"]), 3),
            "mean_shift": clock.number(self._shift / max(1, moves["moved"])),
            "first_run": [
                change._asdict()
                | {"at": clock.stamp(change.at), "mean_shift": clock.number(change.mean_shift)}
                for change in self._first_reschedules
            ],
        }
