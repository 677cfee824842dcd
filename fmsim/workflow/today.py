"""The instant and the state from which a question or a study starts."""

from dataclasses import replace
from datetime import datetime

from db.records import StoredPlan
from db.store import Store
from fmsim.reading.files.given import Given
from fmsim.reading.findings import Warn
from fmsim.reading.records.bookings import read_bookings
from fmsim.reading.tables.columns import with_columns
from fmsim.reading.values import typed
from fmsim.workflow.booking import present
from scheduler.model import InputError
from scheduler.model.naming import option


def plan_in_force(store: Store, which: str | None, shop: str | None, warn: Warn) -> StoredPlan:
    """The plan that is named, or else the released one, or else the latest."""
    stored = store.plan(which or "latest", shop)
    if which is None and (released := store.released(stored.header.shop)):
        return store.plan(released)
    if which is None:
        warn(f"no plan is released, so this is against draft {stored.header.number}")
    return stored


def release_before(store: Store, stored: StoredPlan) -> StoredPlan | None:
    """What the floor has worked to until this plan."""
    header = stored.header
    given = [h for h in store.headers(header.shop) if h.status in ("released", "superseded")]
    others = [h for h in given if h.number != header.number]
    last = max(others, key=lambda h: (h.status == "released", h.number), default=None)
    return store.plan(last.number) if last else None


def with_headings(stored: StoredPlan, columns: Given | None, warn: Warn) -> StoredPlan:
    """The plan, knowing what some more headings mean. That is not stored."""
    shop = with_columns(stored.schedule.shop, columns, warn)
    return replace(stored, schedule=replace(stored.schedule, shop=shop))


def instant_for(
    store: Store, stored: StoredPlan, at: str | datetime | None, progress: Given | None
) -> int:
    """`at`, or else the time of day or, in a shop that does not live by that, its last booking."""
    plan, header = stored.schedule, stored.header
    begins = plan.progress.at if plan.progress else header.clock.start
    if at is not None:
        if (instant := typed.instant(option("at"), at, plan.shop)) < begins:
            when = header.clock.when(begins)
            raise InputError(f"{option('at')}: plan {header.number} takes over only at {when}")
        return instant
    if (now := present(plan)) is not None:
        return max(begins, now)
    rows = read_bookings(progress, plan, None, False, lambda _: None) if progress else []
    times = [file.last for file in store.journal(header).files() if not file.withdrawn]
    return max([begins, *(t for t in (*times, *(row.latest for row in rows)) if t is not None)])
