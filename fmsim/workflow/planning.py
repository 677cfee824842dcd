"""Making plans and storing them: a first plan, a replan, and the revisions of a what-if."""

from dataclasses import replace
from typing import TYPE_CHECKING

from db.records import Draft, StoredPlan, StoredSimulation
from db.store import Store
from fmsim.reading.findings import Warn
from fmsim.workflow.replanning import News, archived, situation
from fmsim.workflow.verdict import check_run
from scheduler.model import Options, Shop

if TYPE_CHECKING:
    from fmsim.whatif.scenario import Scenario
    from fmsim.whatif.studies import Simulation
    from scheduler.search.solve import Watcher


def plan(
    store: Store, shop: Shop, options: Options, watcher: "Watcher | None" = None
) -> StoredPlan:
    from scheduler.search.solve import solve

    store.check_writable()
    solution = solve(shop, options, watcher=watcher)
    return store.add(Draft(solution.schedule, solution.search), check_run)


def replan(
    store: Store,
    parent: StoredPlan,
    news: News,
    options: Options,
    warn: Warn,
    watcher: "Watcher | None" = None,
) -> StoredPlan:
    from scheduler.search.solve import solve

    if parent.header.origin == "revision":
        warn(f"plan {parent.header.number} comes from a what-if, so its orders may not be real")
    now = situation(parent, store.archive(parent.header.number), news, warn)
    store.check_writable()
    solution = solve(now.shop, options, now.progress, now.draft.schedule, watcher)
    return store.add(
        replace(now.draft, schedule=solution.schedule, search=solution.search), check_run
    )


def record_simulation(
    store: Store, stored: StoredPlan, scenario: "Scenario", simulation: "Simulation"
) -> list[int]:
    """Store the results, and the first run's revisions. Returns the revisions' numbers."""
    drafts, before = [], stored.schedule
    for schedule, search, finished in simulation.revisions:
        drafts.append(Draft(schedule, search, "revision", None, tuple(archived(before, finished))))
        before = schedule
    result = simulation.result
    entry = StoredSimulation(scenario.text, result["seed"], result["runs"], result)
    return store.add_simulation(stored.header.number, entry, drafts, check_run)
