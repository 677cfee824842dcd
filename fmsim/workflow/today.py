"""The instant and the state from which a question or a study starts."""

from collections.abc import Callable
from datetime import datetime

from db.records import StoredPlan
from db.store import Store
from fmsim.reading import typed
from fmsim.reading.bookings import read_bookings
from fmsim.reading.findings import Warn
from fmsim.reading.given import TableSource
from fmsim.whatif.comparing import Today
from fmsim.workflow.booking import present
from fmsim.workflow.replanning import News, situation
from scheduler.model import InputError
from scheduler.replanning.steadiness import has_news


def instant_for(
    store: Store, stored: StoredPlan, at: str | datetime | None, progress: TableSource | None
) -> int:
    """`at`, or else the time of day or, in a shop that does not live by that, its last booking."""
    plan, header = stored.schedule, stored.header
    begins = plan.progress.at if plan.progress else header.clock.start
    if at is not None:
        if (instant := typed.instant("--at", at, plan.shop)) < begins:
            when = header.clock.when(begins)
            raise InputError(f"--at: plan {header.number} takes over only at {when}")
        return instant
    if (now := present(plan)) is not None:
        return max(begins, now)
    rows = read_bookings(progress, plan, None, False, lambda _: None) if progress else []
    times = [file.last for file in store.journal(header).files() if not file.withdrawn]
    return max([begins, *(t for t in (*times, *(row.latest for row in rows)) if t is not None)])


def today(
    store: Store,
    stored: StoredPlan,
    news: News,
    warn: Warn,
    compiling: Callable[[], None] = lambda: None,
) -> Today:
    """A stored plan's lists, timed from where the floor stands at the time of the news."""
    from scheduler.search.solve import append

    plan = stored.schedule
    now = situation(stored, store.archive(stored.header.number), news, warn, store)
    is_unchanged = not has_news(now.draft.schedule, now.shop, now.progress)
    if is_unchanged and now.progress.at == (
        plan.progress.at if plan.progress else plan.shop.clock.start
    ):
        return Today(plan, up_to_date=True)
    return Today(append(now.shop, now.progress, now.draft.schedule, "edd", compiling), is_unchanged)
