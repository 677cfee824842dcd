"""Many runs of one plan under one scenario."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from fmsim.floor.results import Event
from fmsim.whatif.experiment import Detail, Experiment, Outcome, outcomes
from fmsim.whatif.planner import Revision, revise
from fmsim.whatif.scenario import Scenario
from fmsim.whatif.tally import Json, Tally
from fmsim.whatif.workers import workers
from scheduler.model import InputError, Options, Schedule
from scheduler.model.solution import cores
from scheduler.replanning import what_is_left
from scheduler.watching import Watcher

DEFAULT_RUNS = 100
MAX_RUNS = 100_000
_MAX_ORDER_RESULTS = 50_000_000
# Starting processes takes about a second, and a batch should be worth sending.
_WORTH_PROCESSES, _BATCH_SECONDS = 3.0, 0.5


@dataclass(frozen=True)
class Effort:
    """`workers` and `cluster` change how long a study takes, and never its result."""

    runs: int | None = None
    seed: int = 0
    workers: int | None = None
    cluster: str | None = None
    watcher: Watcher = field(default_factory=Watcher)

    def __post_init__(self) -> None:
        Options(seed=self.seed, workers=self.workers)
        if self.runs is not None and not 1 <= self.runs <= MAX_RUNS:
            raise InputError(f"runs must be from 1 to {MAX_RUNS:,}")

    def runs_for(self, scenarios: Sequence[Scenario], least: int = 1) -> int:
        runs = self.runs or (DEFAULT_RUNS if any(s.is_random for s in scenarios) else least)
        if runs * sum(len(scenario.orders) for scenario in scenarios) > _MAX_ORDER_RESULTS:
            raise InputError(f"runs × orders is past the limit of {_MAX_ORDER_RESULTS:,}")
        return runs


class Simulation(NamedTuple):
    """`revisions` are those of the first run, which `first` holds in full."""

    result: Json
    first: Detail
    revisions: list[Revision]


def simulate(
    plan: Schedule,
    scenario: Scenario,
    effort: Effort,
    on_events: Callable[[int, list[Event]], None] | None = None,
) -> Simulation:
    """Run a plan under a scenario. `on_events` is handed each run's log in turn."""
    runs, revisions = effort.runs_for([scenario]), []
    is_changed = scenario.shop != plan.shop
    if is_changed or scenario.surprises or scenario.streams or scenario.policy.kind == "replan":
        warm_up([scenario], effort.watcher)
    if is_changed:
        # What is known beforehand is met at the plan's very beginning.
        progress = what_is_left(plan, plan.progress.at if plan.progress else 0, scenario.shop)
        search = scenario.policy.kind not in ("keep", "follow") or not scenario.policy.is_stated
        revisions = [revise(scenario.shop, progress, plan, scenario, effort.seed, search)]
        plan = revisions[0].schedule
    experiment = Experiment(plan, scenario, effort.seed, log=on_events is not None)
    tally = Tally(scenario, effort.seed, lost=plan.lost)

    def count(outcome: Outcome) -> None:
        tally.add(outcome)
        if on_events:
            on_events(tally.runs, outcome.events)
        effort.watcher.counted("Simulating", tally.runs, runs)

    began = time.perf_counter()
    first = experiment.run(0, keep_revisions=True)
    count(experiment.outcome(first))
    seconds = time.perf_counter() - began
    processes = effort.workers or (cores() if seconds * (runs - 1) > _WORTH_PROCESSES else 1)
    size = max(1, min(round(_BATCH_SECONDS / seconds), runs // (4 * processes)))
    with workers(processes, effort.cluster) as spread:
        batches = ((experiment, range(n, min(runs, n + size))) for n in range(1, runs, size))
        for batch in spread(outcomes, batches):
            for outcome in batch:
                count(outcome)
    return Simulation(tally.result(), first, revisions + first.revisions)


def warm_up(scenarios: Sequence[Scenario], watcher: Watcher) -> None:
    """Compile here, once, and not in every worker."""
    from scheduler.search import solve

    for scenario in scenarios:
        solve.warm_up(scenario.shop, watcher.compiling)
