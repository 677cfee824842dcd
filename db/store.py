"""Plans in, plans out. Each write is one transaction."""

import zlib
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import UTC
from typing import Any

from sqlalchemy import Connection, func, insert, select, update

from db import snapshots
from db.archive import (
    ancestry,
    read_archive,
    read_downtime,
    read_entries,
    read_history,
    read_pasts,
)
from db.database import Database
from db.entries import Check, entry_of, insert_entry, insert_simulation, now
from db.journal import Journal
from db.records import (
    Archived,
    Draft,
    Json,
    OutdatedPlanError,
    PlanHeader,
    StoredPlan,
    StoredSimulation,
    StoreError,
)
from db.rescue import PARENT, rescued
from db.schedules import read_rows, schedule_of
from db.tables import (
    PlanRow,
    ReleaseRow,
    SimulationRow,
    SnapshotRow,
)
from scheduler.model import Booking, Clock, Downtime, Progress, Shop
from scheduler.model.naming import option
from scheduler.model.problems import unknown

_DRAFTS_SEARCHED = 20


class Store:
    """`location` is a file's path or a URL. Without `create`, the database must exist."""

    def __init__(self, location: str, create: bool = False) -> None:
        self._database = Database(location, create)
        self.name = self._database.name

    def check_writable(self, shop: Shop | None = None) -> None:
        """Before long work: can the database be written, and can it hold this shop's names?"""
        self._database.check_writable(_names(shop) if shop else ())

    def add(self, draft: Draft, check: Check, rescue: bool = False) -> StoredPlan:
        """Store a draft, with the simulation of the rows that are stored.

        With `rescue`, one that cannot be stored is kept in a file, which the error names.
        """
        entry = entry_of(draft, check)
        try:
            with self._database.writing() as connection:
                number = insert_entry(connection, entry, draft.parent)
                row = connection.execute(_headers(PlanRow.search).where(PlanRow.id == number)).one()
        except (Exception, KeyboardInterrupt) as error:
            if rescue:
                raise rescued(entry, error) from None
            raise
        search = row.search and snapshots.unpack_search(row.search)
        return StoredPlan(_header(row), entry.draft.schedule, search)

    def recover(self, kept: "Store") -> StoredPlan:
        """Store the plan that was rescued to `kept`, under the parent that it was made from."""
        plan, result = kept.plan(1), kept.check(1)
        if PARENT not in result:
            raise StoreError(f"{kept.name} holds no rescued plan")
        header, parent = plan.header, result.pop(PARENT)
        known = (h for h in self.headers() if h.shop == header.shop and h.created <= header.created)
        if parent and parent not in (h.number for h in known):
            raise StoreError(
                f"{kept.name} comes from plan {parent} of the shop '{header.shop}', which "
                f"{self.name} does not hold; give its database with {option('db')}"
            )
        with kept._database.reading() as connection:
            archived = tuple(read_entries(connection, 1).values())
        draft = Draft(plan.schedule, plan.search, header.origin, parent, archived)
        return self.add(draft, lambda _: (header.simulated_makespan or 0, result))

    def add_simulation(
        self, plan: int, simulation: StoredSimulation, revisions: Sequence[Draft], check: Check
    ) -> list[int]:
        """Store results, and the revisions as a chain from the plan. Returns their numbers."""
        entries, numbers = [entry_of(revision, check) for revision in revisions], [plan]
        with self._database.writing() as connection:
            for entry in entries:
                numbers.append(insert_entry(connection, entry, numbers[-1]))
            insert_simulation(connection, plan, simulation)
        return numbers[1:]

    def headers(self, shop: str | None = None) -> list[PlanHeader]:
        with self._database.reading() as connection:
            query = _headers().order_by(PlanRow.id)
            if shop is not None:
                query = query.where(PlanRow.shop == self._shop(connection, shop))
            return [_header(row) for row in connection.execute(query)]

    def plan(self, which: str | int, shop: str | None = None) -> StoredPlan:
        """The plan with this number, or a shop's `latest` or `released` one."""
        with self._database.reading() as connection:
            return self._read(connection, self._number(connection, str(which).casefold(), shop))

    def released(self, shop: str) -> int | None:
        """The number of the shop's released plan, if it has one."""
        with self._database.reading() as connection:
            return connection.scalar(select(PlanRow.id).filter_by(shop=shop, status="released"))

    def _number(self, connection: Connection, which: str, shop: str | None) -> int:
        if which.isdecimal() and len(which) < 10:
            found = connection.scalar(select(PlanRow.shop).where(PlanRow.id == int(which)))
            if found is None or shop not in (None, found):
                whose = f" of the shop '{shop}'" if shop else ""
                raise StoreError(f"{self.name} has no plan {which}{whose}; see fmsim list")
            return int(which)
        if which not in ("latest", "released"):
            raise StoreError(f"'{which}' is no plan; give a plan's number, latest or released")
        shop = self._shop(connection, shop)
        # A revision belongs to a what-if, and must not be taken for the planner's latest work.
        kind = PlanRow.origin != "revision" if which == "latest" else PlanRow.status == "released"
        number = connection.scalar(select(func.max(PlanRow.id)).where(PlanRow.shop == shop, kind))
        if number is None:
            raise StoreError(f"the shop '{shop}' has no released plan; see fmsim release")
        return number

    def _shop(self, connection: Connection, shop: str | None) -> str:
        shops = sorted(connection.scalars(select(PlanRow.shop).distinct()))
        if not shops:
            raise StoreError(f"{self.name} holds no plans yet; make one with fmsim plan")
        if shop is None and len(shops) > 1:
            raise StoreError(
                f"{self.name} holds several shops; pick one with {option('name')}: "
                f"{', '.join(shops)}"
            )
        if shop is not None and shop not in shops:
            raise StoreError(f"{self.name}: {unknown('shop', shop, shops)}")
        return shop or shops[0]

    def _read(self, connection: Connection, number: int) -> StoredPlan:
        columns = (PlanRow.plant_digest, PlanRow.demand_digest, PlanRow.search, PlanRow.progress)
        try:
            row = connection.execute(_headers(*columns).where(PlanRow.id == number)).one()
            header = _header(row)
            plant, demand = (
                connection.execute(select(SnapshotRow.body).filter_by(digest=digest)).scalar_one()
                for digest in (row.plant_digest, row.demand_digest)
            )
            shop = snapshots.unpack_shop(
                header.shop, header.clock, plant, demand, whole_catalogue=True
            )
            schedule = schedule_of(read_rows(connection, number), shop, row.progress)
            return StoredPlan(header, schedule, row.search and snapshots.unpack_search(row.search))
        except (zlib.error, ValueError, KeyError, TypeError) as error:
            message = f"plan {number} in {self.name} is corrupt; restore it from a backup ({error})"
            raise StoreError(message) from None

    def archive(self, plan: int) -> dict[str, Archived]:
        """The orders that finished or were cancelled on the way to this plan."""
        with self._database.reading() as connection:
            return read_archive(connection, plan)

    def history(self, plan: int) -> Progress:
        """The work of the orders that were archived on the way to this plan."""
        with self._database.reading() as connection:
            return read_history(connection, plan)

    def pasts(self, plan: int, orders: Collection[str]) -> list[Progress]:
        """What was known of these archived orders when they left."""
        with self._database.reading() as connection:
            return read_pasts(connection, plan, orders)

    def downtime(self, plan: int) -> list[Downtime]:
        """All that the plan and its ancestors have known."""
        with self._database.reading() as connection:
            return read_downtime(connection, plan)

    def journal(self, plan: PlanHeader) -> Journal:
        """The journal of the plan's shop."""
        return Journal(self._database, plan.shop, plan.clock.dated)

    def reports_in_drafts(self, plan: PlanHeader) -> dict[int, tuple[Booking, ...]]:
        """The progress files' rows in the shop's latest drafts, but for the plan's ancestors."""
        drafts = select(PlanRow.id, PlanRow.progress).filter_by(
            shop=plan.shop, status="draft", origin="replan"
        )
        drafts = drafts.where(PlanRow.id.not_in(select(ancestry(plan.number).c.id)))
        with self._database.reading() as connection:
            found = connection.execute(drafts.order_by(PlanRow.id.desc()).limit(_DRAFTS_SEARCHED))
            rows = {number: snapshots.unpack_reports(past or {}) for number, past in found}
        return {number: reports for number, reports in rows.items() if reports}

    def check(self, plan: int) -> Json:
        """The results of the run that checked a plan."""
        query = select(SimulationRow.result).filter_by(plan_id=plan).order_by(SimulationRow.id)
        with self._database.reading() as connection:
            return connection.execute(query.limit(1)).scalar_one()

    def simulations(self, plan: int) -> list[StoredSimulation]:
        """The oldest first: that is the run that checked the plan."""
        row = SimulationRow
        query = select(row.scenario, row.seed, row.runs, row.result).filter_by(plan_id=plan)
        with self._database.reading() as connection:
            return [
                StoredSimulation(*found) for found in connection.execute(query.order_by(row.id))
            ]

    def release(self, plan: int, force: bool = False) -> int | None:
        """Make a plan its shop's released one. Returns the plan that it supersedes."""
        with self._database.writing() as connection:
            shop = select(PlanRow.shop).where(PlanRow.id == plan).scalar_subquery()
            current = connection.scalar(
                select(PlanRow.id).where(PlanRow.shop == shop, PlanRow.status == "released")
            )
            if current == plan:
                return None
            line = ancestry(plan)
            once_released = PlanRow.id.in_(select(line.c.id)), PlanRow.status != "draft"
            base = connection.scalar(select(func.max(PlanRow.id)).where(*once_released))
            if base not in (None, current) and not force:
                since = "was" if base == plan else f"descends from plan {base}, which was"
                raise OutdatedPlanError(
                    f"plan {plan} {since} superseded, and plan {current} is released now; replan "
                    f"from released, or use {option('force')}"
                )
            for number, status in ((current, "superseded"), (plan, "released")):
                connection.execute(update(PlanRow).filter_by(id=number).values(status=status))
            entry = {"superseded_id": current, "released_at": now(), "forced": force}
            connection.execute(insert(ReleaseRow).values(plan_id=plan, **entry))
            return current


def _headers(*more: Any) -> Any:
    plan = PlanRow
    released = select(func.max(ReleaseRow.released_at)).where(ReleaseRow.plan_id == plan.id)
    return select(
        *(plan.id, plan.shop, plan.status, plan.origin, plan.parent_id, plan.created_at),
        *(plan.objective, plan.method, plan.operation_count, plan.makespan, plan.tardiness),
        *(plan.late_orders, plan.simulated_makespan, plan.clock, released.scalar_subquery()),
        *more,
    )


def _header(row: Any) -> PlanHeader:
    header = PlanHeader(*row[:15])
    return replace(
        header,
        created=header.created.replace(tzinfo=UTC),
        released=header.released and header.released.replace(tzinfo=UTC),
        clock=Clock(**row.clock),
    )


def _names(shop: Shop) -> Iterator[str]:
    yield from (shop.name, shop.station, *shop.machine, *shop.resource, *shop.order)
    yield from shop.held_order
    yield from (step for order in shop.orders for step in shop.part[order.part].step)
