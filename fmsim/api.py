"""The public functions and their results, in the shop's own units and dates."""

import os
import warnings
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Literal

from scheduler import model
from scheduler.model import InputError as InputError

StrPath = str | os.PathLike[str]
Instant = float | datetime


@dataclass(frozen=True)
class Shop:
    """A shop that has been read and checked. Get one from `read_shop`."""

    name: str
    machines: tuple[str, ...]
    orders: tuple[str, ...]
    _shop: model.Shop = field(repr=False)


@dataclass(frozen=True, slots=True)
class Operation:
    """One step of one lot on its machine."""

    order: str
    lot: int
    step: str
    machine: str
    start: Instant
    end: Instant


@dataclass(frozen=True)
class Plan:
    """What `solve` found. No plan of the shop has a makespan under `lower_bound`."""

    makespan: float
    tardiness: float
    lower_bound: float
    operations: tuple[Operation, ...] = field(repr=False)
    order_ends: dict[str, Instant] = field(repr=False)
    _schedule: model.Schedule = field(repr=False)


@dataclass(frozen=True)
class Estimate:
    """A mean over runs with its 95% interval, the median, and the 90th percentile."""

    mean: float
    low: float
    high: float
    p50: float
    p90: float


@dataclass(frozen=True)
class Simulation:
    """What `simulate` found. `on_time` is the share of runs in which each order was on time."""

    runs: int
    makespan: Estimate
    tardiness: Estimate
    flow_time: Estimate
    on_time: dict[str, float] = field(repr=False)
    utilisation: dict[str, float] = field(repr=False)


def read_shop(
    path: StrPath,
    *,
    start: datetime | str | None = None,
    format: Literal["fjsp", "jsp"] | None = None,
    instance: str | None = None,
    strict: bool = False,
) -> Shop:
    """Read a folder of tables, a workbook, a flat table or a benchmark file.

    Raises InputError with every problem found. Doubts that need not stop a plan are warnings,
    unless it is `strict`.
    """
    from fmsim.reading import shops
    from fmsim.reading.findings import refuse_doubt

    doubts: list[str] = []
    shop = shops.read_shop(
        Path(path),
        refuse_doubt if strict else doubts.append,
        start=start,
        format=format,
        instance=instance,
    )
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    return Shop(shop.name, tuple(shop.machine), tuple(shop.order), shop)


def solve(
    shop: Shop,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    method: str = "tabu",
    objective: Literal["makespan", "tardiness"] | None = None,
    robust: bool | None = None,
) -> Plan:
    """Search for a plan, for 10 seconds unless a limit is given.

    The same `seed`, `workers` and `iterations` give the same plan. A `robust` plan is made for the
    shop's failures and variation; left out, the shop's setting decides.
    """
    from fmsim.whatif import robust as search
    from fmsim.whatif.sampling import warn_if_not_robust

    _expect(shop, Shop, "read_shop")
    if objective not in (None, "makespan", "tardiness"):
        raise InputError(f"unknown objective {objective!r}: use makespan or tardiness")
    problem = replace(shop._shop, objective=objective) if objective else shop._shop
    problem = problem if robust is None else replace(problem, robust=robust)
    options = model.Options(method, time_limit, iterations, seed, workers)
    warn_if_not_robust(problem, options, partial(warnings.warn, stacklevel=3), bool(robust))
    solution = search.solve(problem, options)
    schedule, clock = solution.schedule, problem.clock
    instant = clock.moment if clock.dated else clock.number
    return Plan(
        clock.number(schedule.makespan),
        clock.number(schedule.tardiness),
        clock.number(solution.search.lower_bound),
        tuple(Operation(*p[:4], instant(p.start), instant(p.end)) for p in schedule.operations),
        {order: instant(end) for order, end in schedule.order_ends.items()},
        schedule,
    )


def validate(plan: Plan) -> list[str]:
    """Check every rule, and simulate with nothing left to chance. An empty list means valid."""
    from fmsim.workflow import verdict

    _expect(plan, Plan, "solve")
    return [f"{rule}: {message}" for rule, message in verdict.validate(plan._schedule).violations]


def simulate(
    plan: Plan,
    *,
    scenario: StrPath | None = None,
    runs: int | None = None,
    seed: int = 0,
    workers: int | None = None,
) -> Simulation:
    """Run the plan's sequences on the simulated floor, under a scenario file if one is given.

    `runs` defaults to 100 where anything is random, and else to 1.
    """
    from fmsim.whatif import studies
    from fmsim.whatif.scenario import one_scenario

    _expect(plan, Plan, "solve")
    chosen = one_scenario(None if scenario is None else Path(scenario), plan._schedule)
    result = studies.simulate(plan._schedule, chosen, studies.Effort(runs, seed, workers)).result
    estimates = (
        Estimate(*(result[measure][key] for key in ("mean", "low", "high", "p50", "p90")))
        for measure in ("makespan", "tardiness", "flow_time")
    )
    return Simulation(
        result["runs"],
        next(estimates),
        next(estimates),
        next(estimates),
        {order["order"]: order["on_time"] for order in result["orders"]},
        {machine["machine"]: machine["utilisation"] for machine in result["machines"]},
    )


def _expect(given: object, kind: type, maker: str) -> None:
    if not isinstance(given, kind):
        raise TypeError(f"expected a {kind.__name__} from fmsim.{maker}, not {given!r}")
