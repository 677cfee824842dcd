"""Many runs of one plan, and several scenarios side by side on the same random numbers."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from fmsim.floor.results import Event
from fmsim.reading.findings import Warn
from fmsim.whatif.experiment import Detail, Experiment, Outcome, outcomes
from fmsim.whatif.intervals import mean_interval
from fmsim.whatif.planner import Revision, revise
from fmsim.whatif.sampling import NOTHING_UNCERTAIN, Conditions
from fmsim.whatif.scenario import Scenario, as_it_is, load_scenarios
from fmsim.whatif.scenario_file import ScenarioSource
from fmsim.whatif.tally import MEASURES, Json, Tally
from fmsim.whatif.workers import Map, workers
from scheduler.model import InputError, Options, Schedule, Shop
from scheduler.model.solution import cores
from scheduler.replanning import what_is_left

DEFAULT_RUNS = 100
DEFAULT_PLANS = 5
MAX_RUNS = 100_000
_MAX_ORDER_RESULTS = 50_000_000
_ITERATIONS_PER_OPERATION = 1500
_LEAST_ITERATIONS, _MOST_ITERATIONS = 100_000, 3_000_000
# Starting processes takes about a second, and a batch should be worth sending.
_WORTH_PROCESSES, _BATCH_SECONDS = 3.0, 0.5


@dataclass(frozen=True)
class Effort:
    """`workers` and `cluster` change how long a study takes, and never its result."""

    runs: int | None = None
    seed: int = 0
    workers: int | None = None
    cluster: str | None = None
    on_progress: Callable[[str, int, int], None] = lambda *_: None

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
    compiling: Callable[[], None] = lambda: None,
) -> Simulation:
    """Run a plan under a scenario. `on_events` is handed each run's log in turn."""
    runs, revisions = effort.runs_for([scenario]), []
    is_changed = scenario.shop != plan.shop
    if is_changed or scenario.surprises or scenario.streams or scenario.policy.kind == "replan":
        _warm_up([scenario], compiling)
    if is_changed:
        # What is known beforehand is met at the plan's very beginning.
        progress = what_is_left(plan, plan.progress.at if plan.progress else 0, scenario.shop)
        search = scenario.policy.kind not in ("keep", "follow") or not scenario.policy.is_stated
        revisions = [revise(scenario.shop, progress, plan, scenario, effort.seed, search)]
        plan = revisions[0].schedule
    experiment = Experiment(plan, scenario, effort.seed, log=on_events is not None)
    tally = Tally(scenario, effort.seed)

    def count(outcome: Outcome) -> None:
        tally.add(outcome)
        if on_events:
            on_events(tally.runs, outcome.events)
        effort.on_progress("Simulating", tally.runs, runs)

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


def side_by_side(
    shop: Shop, baseline: ScenarioSource | None, sources: Sequence[ScenarioSource], warn: Warn
) -> list[Scenario]:
    """The scenarios to compare, with the baseline first."""
    chosen = load_scenarios(baseline, shop) if baseline else [as_it_is(shop)]
    chosen += [scenario for source in sources for scenario in load_scenarios(source, shop)]
    for doubt in dict.fromkeys(doubt for scenario in chosen for doubt in scenario.doubts):
        warn(doubt)
    meant_robust = [scenario for scenario in chosen if scenario.shop.robust]
    if meant_robust and not any(s.conditions.sources(s.shop) for s in meant_robust):
        warn(NOTHING_UNCERTAIN)
    return chosen


def compare(
    scenarios: Sequence[Scenario],
    effort: Effort,
    iterations: int | None = None,
    plans: int = DEFAULT_PLANS,
    compiling: Callable[[], None] = lambda: None,
) -> Json:
    """The first scenario is the baseline.

    Each shop is planned `plans` times with different seeds, and the runs are dealt out among those
    plans. The spread between plans is the search's own noise, and the intervals include it.
    """
    runs = effort.runs_for(scenarios, least=plans)
    plans = min(plans, runs)
    usual = _ITERATIONS_PER_OPERATION * len(scenarios[0].shop.operations)
    if iterations is None:
        iterations = min(_MOST_ITERATIONS, max(_LEAST_ITERATIONS, usual))
    options = [
        Options(iterations=iterations, seed=(effort.seed + n) % 2**63, workers=1)
        for n in range(plans)
    ]
    _warm_up(scenarios, compiling)
    tallies = [Tally(scenario, effort.seed, plans) for scenario in scenarios]
    with workers(effort.workers or cores(), effort.cluster) as spread:
        planned = _plan_all(scenarios, options, spread, effort)
        experiments = [
            [Experiment(plan, scenario, effort.seed) for plan in schedules]
            for scenario, schedules in zip(scenarios, planned, strict=True)
        ]
        size = max(1, min(10 * plans, runs // 8))
        batches = [
            (index, range(first, min(runs, first + size)))
            for index in range(len(scenarios))
            for first in range(0, runs, size)
        ]
        calls = ((experiments[index], numbers) for index, numbers in batches)
        for (index, _), batch in zip(batches, spread(_dealt_out, calls), strict=True):
            for outcome in batch:
                tallies[index].add(outcome)
            effort.on_progress("Simulating", sum(t.runs for t in tallies), runs * len(tallies))
    entries = [tally.result() | {"difference": _difference(tally, tallies[0])} for tally in tallies]
    entries[0]["difference"] = None
    return {"scenarios": entries, "plans": plans, "iterations": iterations}


def _warm_up(scenarios: Sequence[Scenario], compiling: Callable[[], None]) -> None:
    """Compile here, once, and not in every worker."""
    from scheduler.search.solve import warm_up

    for scenario in scenarios:
        warm_up(scenario.shop, compiling)


def _plan_all(
    scenarios: Sequence[Scenario], options: list[Options], spread: Map[Any], effort: Effort
) -> list[list[Schedule]]:
    """Scenarios that change nothing before planning share their plans."""
    # A robust plan is made for its scenario's uncertainty. Dispatching has no use for one.
    tasks = [
        (s.shop, s.conditions if s.shop.robust and s.policy.kind != "dispatch" else None)
        for s in scenarios
    ]
    distinct = [task for index, task in enumerate(tasks) if task not in tasks[:index]]
    calls = [(*task, option) for task in distinct for option in options]
    schedules = []
    for schedule in spread(_plan, calls):
        schedules.append(schedule)
        effort.on_progress("Planning", len(schedules), len(calls))
    firsts = (distinct.index(task) * len(options) for task in tasks)
    return [schedules[first : first + len(options)] for first in firsts]


def _plan(shop: Shop, conditions: Conditions | None, options: Options) -> Schedule:
    from fmsim.whatif import robust
    from scheduler.search.solve import solve

    if conditions:
        return robust.solve(shop, options, conditions=conditions).schedule
    return solve(shop, options).schedule


def _dealt_out(experiments: list[Experiment], numbers: range) -> list[Outcome]:
    return [outcomes(experiments[n % len(experiments)], range(n, n + 1))[0] for n in numbers]


def _difference(tally: Tally, baseline: Tally) -> Json:
    """Paired by run. With one run there is no interval, so nothing can be told from noise."""
    differences = {}
    for measure in MEASURES:
        pairs = zip(tally.samples[measure], baseline.samples[measure], strict=True)
        interval = mean_interval([ours - theirs for ours, theirs in pairs], tally.plans)
        within_noise = interval.low <= 0 <= interval.high or tally.runs == 1
        values = {name: tally.number(measure, value) for name, value in interval._asdict().items()}
        differences[measure] = values | {"within_noise": within_noise}
    return differences
