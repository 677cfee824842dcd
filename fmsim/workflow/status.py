"""The floor against a stored plan. Nothing is stored."""

from db.records import StoredPlan
from db.store import Store
from fmsim.analysis.standing import Standing, standing
from fmsim.reading.files.given import Given
from fmsim.reading.findings import Warn
from fmsim.whatif.expectation import expectation
from fmsim.workflow.ledger import expected_of
from fmsim.workflow.replanning import News, situation
from fmsim.workflow.today import instant_for
from scheduler.replanning.past import Note
from scheduler.watching import Watcher


def status(
    store: Store,
    stored: StoredPlan,
    at: str | None,
    progress: Given | None,
    warn: Warn,
    watcher: Watcher,
) -> tuple[Standing, tuple[Note, ...]]:
    """Where the floor stands, and what had to be inferred from its bookings."""
    from scheduler.search.kept_lists import KeptLists

    archive = store.archive(stored.header.number)
    news = News(instant_for(store, stored, at, progress), progress=progress, only_looks=True)
    now = situation(stored, archive, news, warn, store)
    lists = KeptLists(now.shop, now.progress, now.draft.schedule, announce=watcher.compiling)
    onward = lists.schedule()
    promised = expected_of(stored.schedule, store.check(stored.header.number))
    gone = (archive | {entry.name: entry for entry in now.draft.archived}).values()
    short = [(e.order, e.short) for e in gone if e.order and e.short and not e.cancelled]
    floor = standing(
        now.draft.schedule, promised, onward, expectation(onward, None, watcher), short[::-1]
    )
    return floor, now.notes
