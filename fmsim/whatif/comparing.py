"""Several scenarios side by side, on the same random numbers."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from fmsim.reading.findings import Warn
from fmsim.whatif.experiment import Experiment, Outcome, outcomes
from fmsim.whatif.intervals import Interval, mean_interval
from fmsim.whatif.planner import plan_for
from fmsim.whatif.sampling import NOTHING_UNCERTAIN, Conditions
from fmsim.whatif.scenario import Scenario, as_it_is, load_scenarios
from fmsim.whatif.scenario_file import ScenarioSource
from fmsim.whatif.studies import Effort, warm_up
from fmsim.whatif.tally import MEASURES, Json, Tally
from fmsim.whatif.workers import Map, workers
from scheduler.model import Options, Schedule, Sequences, Shop
from scheduler.model.solution import cores
from scheduler.replanning import what_is_left
from scheduler.replanning.steadiness import steadiness

DEFAULT_PLANS = 5
_ITERATIONS_PER_OPERATION = 1500
_LEAST_ITERATIONS, _MOST_ITERATIONS = 100_000, 3_000_000


class Today(NamedTuple):
    """Where a study starts: the floor's state, with the lists that it has, if it has any.

    If those lists are `up_to_date`, a scenario that changes nothing beforehand runs them as they
    are. Every other scenario is planned from them.
    """

    plan: Schedule
    up_to_date: bool = False


class _Task(NamedTuple):
    """What to plan. A robust plan is made for its `conditions`."""

    shop: Shop
    conditions: Conditions | None


def side_by_side(
    today: Today,
    robust: bool | None,
    baseline: ScenarioSource | None,
    sources: Sequence[ScenarioSource],
    warn: Warn,
) -> list[Scenario]:
    """The scenarios to compare, with the baseline first. `robust` overrides the shop's setting."""
    shop, past = today.plan.shop, today.plan.progress
    shop = shop if robust in (None, bool(shop.robust)) else replace(shop, robust=robust)
    chosen = load_scenarios(baseline, shop, past) if baseline else [as_it_is(shop)]
    chosen += [scenario for source in sources for scenario in load_scenarios(source, shop, past)]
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
    today: Today | None = None,
) -> Json:
    """The first scenario is the baseline. Without `today`, the floor is empty.

    Each shop is planned `plans` times with different seeds, and the runs are dealt out among those
    plans. The spread between plans is the search's own noise, and the intervals include it.
    """
    today = today or Today(Schedule(scenarios[0].shop, (), Sequences({}, {})))
    runs = effort.runs_for(scenarios, least=plans)
    plans = min(plans, runs)
    if iterations is None:
        usual = _ITERATIONS_PER_OPERATION * len(scenarios[0].shop.operations)
        iterations = min(_MOST_ITERATIONS, max(_LEAST_ITERATIONS, usual))
    options = [
        Options(iterations=iterations, seed=(effort.seed + n) % 2**63, workers=1)
        for n in range(plans)
    ]
    standing = _task(as_it_is(today.plan.shop)) if today.up_to_date else None
    tasks = [None if task == standing else task for task in map(_task, scenarios)]
    # A scenario may gain only because it is searched again. A control shows how much that gives.
    has_control = tasks[0] is None and any(tasks)
    if has_control:
        scenarios, tasks = [*scenarios, scenarios[0]], [*tasks, standing]
    warm_up([s for s, task in zip(scenarios, tasks, strict=True) if task], effort.watcher)
    tallies = [Tally(scenario, effort.seed, plans, today.plan.lost) for scenario in scenarios]
    with workers(effort.workers or cores(), effort.cluster) as spread:
        _run_all(
            tallies, _plan_all(tasks, today.plan, options, spread, effort), runs, spread, effort
        )
    controls = [tallies.pop()] if has_control else []
    entries = [
        tally.result() | {"difference": _difference(tally, tallies[0], *controls * bool(task))}
        for tally, task in zip(tallies, tasks, strict=False)
    ]
    entries[0]["difference"] = None
    clock, past = today.plan.shop.clock, today.plan.progress
    return {
        "scenarios": entries,
        "plans": plans,
        "iterations": iterations,
        "at": clock.stamp(past.at if past else clock.start),
        "search_alone": _difference(controls[0], tallies[0]) if controls else None,
    }


def _task(scenario: Scenario) -> _Task:
    """Dispatching has no use for a robust plan."""
    is_robust = scenario.shop.robust and scenario.policy.kind != "dispatch"
    return _Task(scenario.shop, scenario.conditions if is_robust else None)


def _plan_all(
    tasks: Sequence[_Task | None],
    start: Schedule,
    options: list[Options],
    spread: Map[Any],
    effort: Effort,
) -> list[list[Schedule]]:
    """Scenarios with the same task share their plans, and those with none run the `start`."""
    distinct = [task for index, task in enumerate(tasks) if task and task not in tasks[:index]]
    calls = [(task, start, option) for task in distinct for option in options]
    schedules = []
    for schedule in spread(_plan, calls):
        schedules.append(schedule)
        effort.watcher.counted("Planning", len(schedules), len(calls))
    count = len(options)
    return [schedules[distinct.index(t) * count :][:count] if t else [start] for t in tasks]


def _plan(task: _Task, start: Schedule, options: Options) -> Schedule:
    shop, conditions = task
    old = start if start.sequences.machines else None
    progress = prices = None
    if old or start.progress:
        progress = what_is_left(start, start.progress.at if start.progress else 0, shop)
        prices = steadiness(old, shop, progress, shop.steady or 0) if old else None
    return plan_for(conditions, shop, options, progress, old, prices).schedule


def _run_all(
    tallies: list[Tally], planned: list[list[Schedule]], runs: int, spread: Map[Any], effort: Effort
) -> None:
    experiments = [
        [Experiment(plan, tally.scenario, effort.seed) for plan in schedules]
        for tally, schedules in zip(tallies, planned, strict=True)
    ]
    size = max(1, min(10 * tallies[0].plans, runs // 8))
    batches = [
        (index, range(first, min(runs, first + size)))
        for index in range(len(tallies))
        for first in range(0, runs, size)
    ]
    calls = ((experiments[index], numbers) for index, numbers in batches)
    for (index, _), batch in zip(batches, spread(_dealt_out, calls), strict=True):
        for outcome in batch:
            tallies[index].add(outcome)
        effort.watcher.counted("Simulating", sum(t.runs for t in tallies), runs * len(tallies))


def _dealt_out(experiments: list[Experiment], numbers: range) -> list[Outcome]:
    return [outcomes(experiments[n % len(experiments)], range(n, n + 1))[0] for n in numbers]


def _difference(tally: Tally, baseline: Tally, *controls: Tally) -> Json:
    """Paired by run. The interval also covers the difference from each of the `controls`.

    With one run there is no interval, so nothing can be told from noise.
    """
    differences = {}
    for measure in MEASURES:
        own, *others = (_paired(tally, other, measure) for other in (baseline, *controls))
        low, high = min(i.low for i in (own, *others)), max(i.high for i in (own, *others))
        interval = Interval(own.mean, low, high)
        values = {name: tally.number(measure, value) for name, value in interval._asdict().items()}
        differences[measure] = values | {"within_noise": low <= 0 <= high or tally.runs == 1}
    return differences


def _paired(tally: Tally, other: Tally, measure: str) -> Interval:
    pairs = zip(tally.samples[measure], other.samples[measure], strict=True)
    return mean_interval([ours - theirs for ours, theirs in pairs], tally.plans)
