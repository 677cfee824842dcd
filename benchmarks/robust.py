"""Robust plans beside plain ones and live dispatching, on runs that played no part in planning."""

import argparse
import time
from dataclasses import replace
from itertools import chain
from statistics import fmean

from peers import header, read, row, setting
from synthetic import synthetic

from fmsim.examples import example_folder
from fmsim.whatif.expectation import expectation
from fmsim.whatif.experiment import Experiment, Outcome, outcomes
from fmsim.whatif.scenario import Policy, Scenario
from fmsim.whatif.workers import workers
from fmsim.workflow import solving
from fmsim.workflow.verdict import validate
from scheduler.model import HOUR, MINUTE, FloorPolicy, Options, Schedule, Shop
from scheduler.model.solution import cores

DAILY = Policy("replan", every=24 * HOUR)


def varied(shop: Shop, variation: float) -> Shop:
    def step(step):
        alternatives = tuple(replace(a, variation=variation) for a in step.alternatives)
        return replace(step, alternatives=alternatives)

    parts = tuple(replace(part, steps=tuple(map(step, part.steps))) for part in shop.parts)
    return replace(shop, name=f"{shop.name}, variation {variation}", parts=parts)


def shops() -> dict[str, Shop]:
    example = replace(read(example_folder("machine-shop")), name="machine-shop")
    return {
        "machine-shop": example,
        "varied": varied(example, 0.2),
        "small": synthetic("small, a burst of orders", 4, 2, 40, 2.0, shifts=False),
        "large": synthetic("large, on shifts", 8, 3, 220, 1.1),
        "vehicles": synthetic("two vehicles, on shifts", 5, 2, 70, 2.2, vehicles=2),
        "alike": synthetic("large, machines all alike", 8, 3, 220, 0.9, unlike=0),
        "makespan": synthetic("objective makespan", 5, 2, 40, 1.0, shifts=False, due=False),
    }


def plans(shop: Shop, is_robust: bool, floor: FloorPolicy, seconds: float, seeds: int):
    shop = replace(shop, robust=is_robust, floor=floor)
    found = [
        solving.solve(shop, Options(time_limit=seconds, seed=n)).schedule for n in range(seeds)
    ]
    if not all(validate(plan).valid for plan in found):
        raise SystemExit(f"{shop.name}: a plan is not valid")
    return found


def runs_of(schedules: list[Schedule], policy: Policy, runs: int) -> list[list[Outcome]]:
    """The runs are dealt out among the plans. Run n meets the same luck under every policy."""
    step = len(schedules) * cores()
    calls = [
        (Experiment(plan, Scenario("", plan.shop, policy), 1), range(first, runs, step))
        for index, plan in enumerate(schedules)
        for first in range(index, step, len(schedules))
    ]
    with workers(cores()) as spread:
        batches = list(spread(outcomes, calls))
    return [list(chain(*batches[n : n + cores()])) for n in range(0, step, cores())]


def mean(shop: Shop, results: list[list[Outcome]]) -> float:
    return fmean(getattr(run, shop.goal) for runs in results for run in runs) / MINUTE


def promises_met(schedules: list[Schedule], results: list[list[Outcome]]) -> float:
    return fmean(
        end <= prospect.promise
        for plan, runs in zip(schedules, results, strict=True)
        for prospects in [expectation(plan).orders.values()]
        for run in runs
        for end, prospect in zip(run.order_ends, prospects, strict=True)
    )


def study(shop: Shop, seconds: float, seeds: int, runs: int, daily: int) -> None:
    plain = plans(shop, False, "keep", seconds, seeds)
    live = runs_of(plain[:1], Policy("dispatch"), runs)
    follows, keeps = (plans(shop, True, floor, seconds, seeds) for floor in ("follow", "keep"))
    followed = runs_of(follows, Policy("follow"), runs)
    baseline, kept = mean(shop, live), mean(shop, runs_of(plain, Policy("keep"), runs))

    def against(value: float, other: float) -> str:
        return f"{value:,.0f} ({value / other:.0%})"

    replanned = ""
    if daily:
        same_runs = [run for runs in runs_of(plain[:1], Policy("dispatch"), daily) for run in runs]
        replanned = against(mean(shop, runs_of(follows, DAILY, daily)), mean(shop, [same_runs]))
    row(
        shop.name,
        f"{len(shop.operations):,}",
        f"{baseline:,.0f}",
        against(mean(shop, runs_of(plain, Policy("follow"), runs)), baseline),
        against(mean(shop, followed), baseline),
        replanned,
        f"{kept:,.0f}",
        against(mean(shop, runs_of(keeps, Policy("keep"), runs)), kept),
        f"{promises_met(follows, followed):.1%}",
    )


def cost_of_expectation(shop: Shop) -> None:
    for is_robust in (False, True):
        plan = solving.solve(replace(shop, robust=is_robust), Options(time_limit=3)).schedule
        began = time.perf_counter()
        runs, kind = expectation(plan).runs, "robust" if is_robust else "plain"
        print(f"What to expect of a {kind} plan: {runs} runs, {time.perf_counter() - began:.1f} s")


if __name__ == "__main__":
    every = shops()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=every, default=list(every))
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--runs", type=int, default=210)
    parser.add_argument("--daily", type=int, default=42, help="runs with a replan every 24 h")
    given = parser.parse_args()
    print(setting(), "\n")
    cost_of_expectation(every["machine-shop"])
    print()
    header(
        *("shop", "operations", "dispatch", "plain, follow", "robust, follow"),
        *("and daily replans", "plain, keep", "robust, keep", "promises met"),
    )
    for name in given.only:
        study(every[name], given.seconds, given.seeds, given.runs, given.daily)
