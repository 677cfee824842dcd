"""The floor against a stored plan. Nothing is stored."""

from collections.abc import Callable
from pathlib import Path

from db.records import StoredPlan
from db.store import Store
from fmsim.analysis.standing import Standing, standing
from fmsim.reading import typed
from fmsim.reading.bookings import read_bookings
from fmsim.reading.findings import Warn
from fmsim.whatif.expectation import expectation
from fmsim.workflow.booking import present
from fmsim.workflow.ledger import expected_of
from fmsim.workflow.replanning import News, situation
from scheduler.model import InputError
from scheduler.replanning.past import Note


def status(
    store: Store,
    stored: StoredPlan,
    at: str | None,
    progress: Path | None,
    warn: Warn,
    compiling: Callable[[], None],
) -> tuple[Standing, tuple[Note, ...]]:
    from scheduler.search.solve import append

    plan, header = stored.schedule, stored.header
    begins = plan.progress.at if plan.progress else header.clock.start
    instant = (
        _instant(store, stored, progress) if at is None else typed.instant("--at", at, plan.shop)
    )
    if at is not None and instant < begins:
        when = header.clock.when(begins)
        raise InputError(f"--at: plan {header.number} takes over only at {when}")
    news = News(max(instant, begins), progress=progress, only_looks=True)
    now = situation(stored, store.archive(header.number), news, warn, store)
    onward = append(now.shop, now.progress, now.draft.schedule, "edd", compiling)
    promised = expected_of(plan, store.check(header.number))
    return standing(now.draft.schedule, promised, onward, expectation(onward)), now.notes


def _instant(store: Store, stored: StoredPlan, progress: Path | None) -> int:
    """The time of day or, in a shop that does not live by that, the time of the last booking."""
    if (now := present(stored.schedule)) is not None:
        return now
    rows = read_bookings(progress, stored.schedule, None, False, lambda _: None) if progress else []
    times = [file.last for file in store.journal(stored.header).files() if not file.withdrawn]
    return max((t for t in (*times, *(row.latest for row in rows)) if t is not None), default=0)
