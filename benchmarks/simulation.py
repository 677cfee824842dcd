"""The floor's speed beside a bare SimPy loop, and the policies on a stream of arrivals."""

import argparse
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import simpy
from peers import header, read, row, setting
from short_jobs import generate

from fmsim.examples import example_folder
from fmsim.floor.floor import execute
from fmsim.whatif.comparing import compare
from fmsim.whatif.experiment import Experiment
from fmsim.whatif.scenario import Policy, as_it_is, load_scenarios
from fmsim.whatif.studies import Effort
from scheduler.model import RULES, Options, Schedule
from scheduler.search.solve import solve


def bare(plan: Schedule) -> Callable[[], None]:
    """Machines that only wait for the lot's last step and time out, on ready-made lists."""
    number = {p.key: index for index, p in enumerate(plan.operations)}
    lines = [
        [
            (number[key], number.get(key._replace(step=str(int(key.step) - 1))), p.end - p.start)
            for key in keys
            for p in [plan.placement[key]]
        ]
        for keys in plan.sequences.machines.values()
    ]

    def run() -> None:
        env = simpy.Environment()
        done = [env.event() for _ in number]

        def machine(line: list[tuple[int, int | None, int]]) -> Iterator[Any]:
            for operation, before, duration in line:
                if before is not None:
                    yield done[before]
                yield env.timeout(duration)
                done[operation].succeed()

        for line in lines:
            env.process(machine(line))
        env.run()
        assert env.now == plan.makespan

    return run


def speed() -> None:
    plan = solve(generate(20, 10_000, 10, seed=1), Options("mwr")).schedule
    runners: dict[str, Callable[[], object]] = {
        "bare SimPy loop": bare(plan),
        "the floor, each run of a study": partial(Experiment(plan, as_it_is(plan.shop), 0).run, 0),
        "the floor, with reading the sequences": partial(execute, plan.shop, plan.sequences),
    }
    best = dict.fromkeys(runners, 0.0)
    for _ in range(15):
        for name, run in runners.items():
            began = time.perf_counter()
            run()
            best[name] = max(best[name], len(plan.operations) / (time.perf_counter() - began))
    header("a plain job shop of 10,000 operations", "operations a second", "of the bare loop")
    for name, rate in best.items():
        row(name, f"{rate:,.0f}", f"{rate / best['bare SimPy loop']:.0%}")


def policies(runs: int) -> None:
    folder = example_folder("machine-shop")
    replan = load_scenarios(
        folder / "what-if" / "arrivals.toml", replace(read(folder), robust=False)
    )[0]
    rivals = [Policy("keep"), *(Policy("dispatch", rule) for rule in RULES)]
    others = [replace(replan, name=f"{p.kind} {p.rule or ''}".strip(), policy=p) for p in rivals]
    entries = compare([replace(replan, name="replan"), *others], Effort(runs))["scenarios"]
    ours = entries[0]["tardiness"]["mean"]
    print()
    header("policy", "weighted tardiness", "more than replan (95% interval)", "replan saves")
    row("replan", f"{ours:,.0f}", "", "")
    for entry in entries[1:]:
        theirs, more = entry["tardiness"]["mean"], entry["difference"]["tardiness"]
        interval = f"{more['mean']:,.0f} ({more['low']:,.0f} to {more['high']:,.0f})"
        saves = "{:.0%} ({:.0%} to {:.0%})".format(
            *(more[k] / theirs for k in ("mean", "low", "high"))
        )
        row(entry["name"], f"{theirs:,.0f}", interval, saves)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--runs", type=int, default=20, help="of each policy; 0 for the speed alone"
    )
    count = parser.parse_args().runs
    print(setting(), "\n")
    speed()
    if count:
        policies(count)
