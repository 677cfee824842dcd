"""Judging a stored plan, or a schedule from elsewhere."""

from db.records import Draft, StoredPlan
from db.store import Store
from fmsim.reading.files.given import Given
from fmsim.reading.findings import Warn
from fmsim.workflow import planning
from fmsim.workflow.day_one import taken_up
from fmsim.workflow.outside import judge_file
from fmsim.workflow.verdict import Verdict, validate
from scheduler.model import Shop


def of_plan(stored: StoredPlan) -> Verdict:
    """Only a schedule that was made elsewhere may leave machines idle for no reason."""
    return validate(stored.schedule, may_idle=stored.header.origin == "import")


def of_edited_plan(store: Store, stored: StoredPlan, schedule: Given, warn: Warn) -> Verdict:
    """A schedule for the work that a stored plan has. Rows of archived orders are passed over."""
    old = stored.schedule
    archived = frozenset(store.archive(stored.header.number)) - {p.order for p in old.operations}
    return judge_file(schedule, old.shop, warn, old.progress, archived)


def of_schedule(shop: Shop, schedule: Given, warn: Warn) -> Verdict:
    """A schedule for a shop's files, with the work that those say is under way."""
    shop, past = taken_up(shop, warn)
    return judge_file(schedule, shop, warn, past)


def save(store: Store, verdict: Verdict, parent: int | None) -> int:
    """Store a valid schedule as a draft, and return its number."""
    return planning.add(store, Draft(verdict.schedule, None, "import", parent)).header.number
