"""Making plans and storing them: a first plan, a replan, and the revisions of a what-if."""

from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from db.records import Draft, StoredPlan, StoredSimulation
from db.store import Store
from fmsim.reading.findings import Warn
from fmsim.whatif.expectation import expectation
from fmsim.workflow.replanning import News, Situation, archived, situation
from fmsim.workflow.solving import solve, warn_if_not_robust
from fmsim.workflow.verdict import check_run
from scheduler.model import Options, Progress, Schedule, Shop
from scheduler.replanning.steadiness import on_time, steadiness
from scheduler.watching import Watcher

if TYPE_CHECKING:
    from fmsim.whatif.scenario import Scenario
    from fmsim.whatif.studies import Simulation


def plan(
    store: Store,
    shop: Shop,
    progress: Progress | None,
    options: Options,
    watcher: Watcher | None = None,
) -> StoredPlan:
    """Make the first plan of a `prepared` shop, and store it."""
    store.check_writable(shop)
    solution = solve(shop, options, progress, watcher=watcher)
    return add(store, Draft(solution.schedule, solution.search), options.workers, watcher)


def warn_of_journal(store: Store, stored: StoredPlan, given: Shop, warn: Warn) -> None:
    """A first plan knows only the bookings that were `given` with its shop."""
    taken, entered = set(given.bookings), store.journal(stored.header).bookings(given.order)
    if booked := [entry.booking for entry in entered if entry.booking not in taken]:
        warn(
            f"the journal has bookings for these orders, such as {booked[0].order}; a first plan "
            "leaves them out, and a replan takes them"
        )


def replanned(
    store: Store,
    parent: StoredPlan,
    news: News,
    options: Options,
    warn: Warn,
    watcher: Watcher | None = None,
) -> Draft:
    """A new draft from a stored plan and the news since. It is not stored yet."""
    if parent.header.origin == "revision":
        warn(f"plan {parent.header.number} comes from a what-if, so its orders may not be real")
    now = situation(parent, store.archive(parent.header.number), news, warn, store)
    store.check_writable(now.shop)
    warn_if_not_robust(now.shop, options, warn, is_asked=bool(news.robust))
    return revised(store, parent, now, options, watcher)


def revised(
    store: Store, parent: StoredPlan, now: Situation, options: Options, watcher: Watcher | None
) -> Draft:
    """The search of a replan. It holds to what the released plan has promised."""
    old, released = now.draft.schedule, store.released(parent.header.shop)
    promised = on_time(store.plan(released).schedule, now.shop) if released and now.steady else ()
    prices = steadiness(old, now.shop, now.progress, now.steady, promised)
    solution = solve(now.shop, options, now.progress, now.lists, watcher, prices)
    return replace(now.draft, schedule=solution.schedule, search=solution.search)


def add(
    store: Store, draft: Draft, workers: int | None = None, watcher: Watcher | None = None
) -> StoredPlan:
    """Store a draft with what to expect of it."""
    expected = None
    # A stop must not cost the plan. What to expect can be worked out again when it is asked for.
    with suppress(KeyboardInterrupt):
        expected = expectation(draft.schedule, workers, watcher)

    def check(schedule: Schedule) -> tuple[int, dict[str, Any]]:
        makespan, result = check_run(schedule)
        return makespan, result | ({"expected": expected.packed()} if expected else {})

    return store.add(draft, check, rescue=True)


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
