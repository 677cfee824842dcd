"""What-if studies: one plan on the simulated floor, and scenarios side by side."""

import os
from collections.abc import Iterable, Mapping
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fmsim.api.arguments import StrPath, Table, doubts, expect, optional_table
from fmsim.api.results import Comparison, Difference, Estimate, Plan, Shop, Simulation
from scheduler.model import InputError

if TYPE_CHECKING:
    from fmsim.whatif.scenario_file import ScenarioSource

# A what-if file's path, or its keys.
Scenario = StrPath | Mapping[str, Any]
_MOST_PLANS = 100


def simulate(
    plan: Plan,
    *,
    scenario: Scenario | None = None,
    runs: int | None = None,
    seed: int = 0,
    workers: int | None = None,
) -> Simulation:
    """Run the plan's sequences on the simulated floor, under a scenario if one is given.

    `runs` defaults to 100 where anything is random, and else to 1.
    """
    from fmsim.whatif import studies
    from fmsim.whatif.scenario import one_scenario

    expect(plan, Plan, "solve")
    source = None if scenario is None else _source("scenario", scenario)
    chosen, effort = one_scenario(source, plan._schedule), studies.Effort(runs, seed, workers)
    return _simulation(studies.simulate(plan._schedule, chosen, effort).result)


def compare(
    shop: Shop | Plan,
    scenarios: Scenario | Iterable[Scenario],
    *,
    baseline: Scenario | None = None,
    at: float | datetime | str | None = None,
    progress: Table = None,
    assume_plan: bool = False,
    runs: int | None = None,
    seed: int = 0,
    iterations: int | None = None,
    plans: int = 5,
    robust: bool | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    strict: bool = False,
) -> list[Comparison]:
    """Plan and simulate the shop under each scenario, as `fmsim compare` does.

    The first result is the baseline's: by default, the shop as it is. Given a plan, all start from
    where its floor stands `at` some time: by `progress`, or else with the plan run as written.
    """
    from fmsim.reading.shops.reader import with_progress
    from fmsim.reading.values import cells
    from fmsim.whatif import comparing, studies
    from fmsim.workflow.day_one import unplanned

    if not isinstance(shop, Plan):
        expect(shop, Shop, "read_shop")
        if at is not None or assume_plan:
            raise InputError("at and assume_plan are for a plan; a shop has its own start")
    if not 1 <= plans <= _MOST_PLANS:
        raise InputError(f"plans must be from 1 to {_MOST_PLANS}")
    listed = [scenarios] if isinstance(scenarios, str | os.PathLike | Mapping) else scenarios
    sources = [_source(f"scenario {number}", given) for number, given in enumerate(listed, 1)]
    booked = optional_table("progress", progress)
    base = None if baseline is None else _source("baseline", baseline)
    with doubts(strict) as warn:
        if isinstance(shop, Plan):
            when = at if at is None or isinstance(at, datetime) else cells.text(at)
            begun = shop._history.today(when, booked, assume_plan, warn)
        else:
            begun = unplanned(
                with_progress(shop._shop, booked, warn) if booked else shop._shop, warn
            )
        chosen = comparing.side_by_side(begun, robust, base, sources, warn)
    result = comparing.compare(
        chosen, studies.Effort(runs, seed, workers, cluster), iterations, plans, today=begun
    )
    return [
        Comparison(
            entry["name"],
            _simulation(entry),
            {name: Difference(**change) for name, change in (entry["difference"] or {}).items()},
        )
        for entry in result["scenarios"]
    ]


def _source(name: str, given: Any) -> "ScenarioSource":
    from fmsim.whatif.scenario_file import GivenScenario

    return GivenScenario(name, dict(given)) if isinstance(given, Mapping) else Path(given)


def _simulation(result: dict[str, Any]) -> Simulation:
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
