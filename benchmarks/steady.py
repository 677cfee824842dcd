"""How much of the next shift a replan of machine-shop changes, and what holding it steady costs."""

import argparse
from dataclasses import replace
from datetime import datetime
from statistics import fmean

from peers import header, read, row, setting

from fmsim.analysis.next_shift import next_shift
from fmsim.examples import example_folder
from fmsim.whatif.expectation import expectation
from fmsim.workflow import solving
from scheduler.model import DAY, HOUR, MINUTE, Options, Order, Schedule
from scheduler.replanning import what_is_left
from scheduler.replanning.steadiness import on_time, steadiness


def replanned(plan: Schedule, rush: bool, steady: int, options: Options) -> tuple[float, ...]:
    shop, at = plan.shop, plan.shop.clock.instant(datetime(2027, 3, 1, 12))
    if rush:
        shop = replace(shop, orders=(*shop.orders, Order("RUSH", "P-07", 2, at, at + DAY, 10)))
    progress = what_is_left(plan, at, shop)
    prices = steadiness(plan, shop, progress, steady)
    new = solving.solve(shop, options, progress, plan, None, prices).schedule
    soon = next_shift(plan, new)
    tardiness = expectation(new).tardiness.mean if shop.robust else new.tardiness
    return (
        soon.operations,
        soon.changed,
        len(on_time(plan, shop) - on_time(new, shop)),
        tardiness / MINUTE,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seeds", type=int, default=3)
    given = parser.parse_args()
    print(setting(), "\n")
    header("plan", "news", "steady", "in the next 8 h", "changed", "made late", "tardiness")
    every = [Options(time_limit=given.seconds, seed=seed) for seed in range(given.seeds)]
    for is_robust in (False, True):
        example = replace(read(example_folder("machine-shop")), robust=is_robust)
        plans = [solving.solve(example, options).schedule for options in every]
        for rush, hours in ((False, 8), (True, 8), (True, 0)):
            results = [
                replanned(p, rush, hours * HOUR, o) for p, o in zip(plans, every, strict=True)
            ]
            *counts, tardiness = map(fmean, zip(*results, strict=True))
            kind, news = "robust" if is_robust else "plain", "a rush order" if rush else "none"
            row(kind, news, f"{hours} h", *(f"{n:.1f}" for n in counts), f"{tardiness:,.0f}")
