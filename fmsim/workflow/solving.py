"""Where planning starts: from a shop to a solution, plain or robust. This needs no store."""

from dataclasses import replace

from fmsim.reading.findings import Warn
from fmsim.whatif.sampling import NOTHING_UNCERTAIN, Conditions
from fmsim.workflow.day_one import taken_up
from scheduler.model import Objective, Options, Progress, Schedule, Shop, Solution, Steadiness
from scheduler.replanning import outset
from scheduler.watching import Watcher


def prepared(
    shop: Shop,
    options: Options,
    warn: Warn,
    objective: Objective | None = None,
    robust: bool | None = None,
    everything: bool = False,
) -> tuple[Shop, Progress | None]:
    """The shop as the planner wants it planned, and its state at the start."""
    if objective or robust is not None:
        wanted = shop.robust if robust is None else robust
        shop = replace(shop, objective=objective or shop.objective, robust=wanted)
    warn_if_not_robust(shop, options, warn, is_asked=bool(robust))
    return taken_up(shop, warn, everything)


def solve(
    shop: Shop,
    options: Options,
    progress: Progress | None = None,
    old: Schedule | None = None,
    watcher: Watcher | None = None,
    steadiness: Steadiness | None = None,
) -> Solution:
    """As the scheduler's `solve`, but robust if the shop asks for it and anything is uncertain."""
    from fmsim.whatif import robust
    from scheduler.search import solve as plain

    if progress is None:
        shop, progress, _ = outset(shop)
    conditions, watcher = Conditions(shop.floor_policy), watcher or Watcher()
    if robust.applies(shop, options, progress, conditions):
        return robust.contest(shop, options, progress, old, watcher, steadiness, conditions)
    return plain.solve(shop, options, progress, old, watcher, steadiness)


def warn_if_not_robust(shop: Shop, options: Options, warn: Warn, is_asked: bool) -> None:
    """Say why a plan that is meant to be robust will be a plain one. `is_asked` if by an option."""
    if shop.robust and shop.orders and not Conditions(shop.floor_policy).sources(shop):
        warn(NOTHING_UNCERTAIN)
    elif is_asked and options.method != "tabu":
        warn(f"only the method tabu makes robust plans, so that of {options.method} is a plain one")
