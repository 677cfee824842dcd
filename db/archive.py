"""The orders that have left a plan. Their work stays with the last plan that had them."""

from collections import defaultdict
from collections.abc import Collection
from typing import Any

from sqlalchemy import CTE, Connection, select

from db import snapshots
from db.records import Archived
from db.schedules import PARTICULARS, PLACEMENT, TRIP, crews_of, pieces, with_particulars
from db.tables import ArchivedOrderRow, OperationRow, PlanRow, SnapshotRow, TripRow
from scheduler.model import Downtime, Order, Placement, Progress, Trip


def ancestry(plan: int) -> CTE:
    """A plan and all that it descends from."""
    line = select(PlanRow.id, PlanRow.parent_id).where(PlanRow.id == plan).cte(recursive=True)
    return line.union_all(
        select(PlanRow.id, PlanRow.parent_id).join(line, PlanRow.id == line.c.parent_id)
    )


def read_archive(connection: Connection, plan: int) -> dict[str, Archived]:
    return {name: e for name, e in read_entries(connection, plan).items() if not e.is_back}


def read_entries(connection: Connection, plan: int) -> dict[str, Archived]:
    """The last word on each order that has ever left."""
    row, line = ArchivedOrderRow, ancestry(plan)
    query = select(row.order_name, row.record, row.cancelled, row.end_tick, row.short)
    archive: dict[str, Archived] = {}
    for name, record, cancelled, end, short in connection.execute(
        query.where(row.plan_id.in_(select(line.c.id))).order_by(row.plan_id)
    ):
        order = snapshots.restored(Order, record) if record else None
        # A cancelled order's started work is archived later than the order itself.
        earlier = archive[name].order if name in archive else None
        archive[name] = Archived(name, order or earlier, cancelled, end, pieces(short))
    return archive


def _holders(connection: Connection, plan: int) -> dict[str, int]:
    """The plan that has each archived order's work."""
    row, line = ArchivedOrderRow, ancestry(plan)
    query = select(row.order_name, line.c.parent_id, row.end_tick).join(
        line, row.plan_id == line.c.id
    )
    last = {found[0]: found for found in connection.execute(query.order_by(row.plan_id))}
    return {name: holder for name, holder, end in last.values() if end is not None}


def _archived_work(
    connection: Connection, plan: int, table: type[OperationRow | TripRow], *columns: Any
) -> list[Any]:
    line, holders = ancestry(plan), _holders(connection, plan)
    archived = select(ArchivedOrderRow.order_name).where(ArchivedOrderRow.plan_id == line.c.id)
    query: Any = select(*columns, table.plan_id)
    query = query.join(line, table.plan_id == line.c.parent_id)
    query = query.where(table.order_name.in_(archived)).order_by(table.start_tick, table.number)
    return [row for row in connection.execute(query) if holders.get(row.order_name) == row.plan_id]


def read_history(connection: Connection, plan: int) -> Progress:
    """The work of archived orders, with its crews, pieces and basis."""
    rows = [
        r[:-1] for r in _archived_work(connection, plan, OperationRow, *PLACEMENT, *PARTICULARS)
    ]
    trips = tuple(Trip(*row[:-1]) for row in _archived_work(connection, plan, TripRow, *TRIP))
    facts = tuple(Placement(*row[:6]) for row in rows)
    return with_particulars(Progress(0, facts, trips, crews=crews_of(rows)), rows)


def read_pasts(connection: Connection, plan: int, orders: Collection[str]) -> list[Progress]:
    """All that was known of these archived orders, from each plan that was the last with some."""
    wanted: dict[int, set[str]] = defaultdict(set)
    for name, holder in _holders(connection, plan).items() if orders else ():
        if name in orders:
            wanted[holder].add(name)
    pasts = []
    for holder, names in sorted(wanted.items()):
        stored = connection.execute(select(PlanRow.progress).filter_by(id=holder)).scalar_one()
        facts, trips = (
            connection.execute(select(*columns).filter_by(plan_id=holder).order_by(number)).all()
            for columns, number in (
                ((*PLACEMENT, *PARTICULARS), OperationRow.number),
                (TRIP, TripRow.number),
            )
        )
        past = snapshots.unpack_progress(
            stored or {},
            tuple(Placement(*row[:6]) for row in facts),
            tuple(map(Trip._make, trips)),
            crews_of(facts),
        )
        pasts.append(with_particulars(past, facts).of_orders(names.__contains__))
    return pasts


def read_downtime(connection: Connection, plan: int) -> list[Downtime]:
    """With the spells that a plan has let go of, each as its latest ancestor knew it."""
    query = select(SnapshotRow.body).join(PlanRow, PlanRow.demand_digest == SnapshotRow.digest)
    query = query.where(PlanRow.id.in_(select(ancestry(plan).c.id))).order_by(PlanRow.id.desc())
    spells: list[Downtime] = []
    for body in connection.scalars(query):
        begins = {spell.start for spell in spells}
        spells += (d for d in snapshots.unpack_downtime(body) if d.start not in begins)
    return spells
