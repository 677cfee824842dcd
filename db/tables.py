"""The tables. Every time is in ticks. A change here needs a migration."""

from datetime import datetime
from typing import Any, ClassVar

from sqlalchemy import (
    JSON,
    BigInteger,
    CheckConstraint,
    DateTime,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    Text,
    false,
    text,
)
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column


class Base(DeclarativeBase):
    type_annotation_map: ClassVar[dict[Any, Any]] = {
        int: BigInteger,
        str: Text,
        float: Double,
        bytes: LargeBinary,
        datetime: DateTime,
        dict[str, Any]: JSON,
    }


class SnapshotRow(Base):
    """Part of a shop, as compressed JSON. Plans with the same routings share one row."""

    __tablename__ = "snapshots"
    digest: Mapped[str] = mapped_column(primary_key=True)
    body: Mapped[bytes]


class PlanRow(Base):
    """Only `status` ever changes. Times of day in `created_at` are UTC."""

    __tablename__ = "plans"
    __table_args__ = (
        CheckConstraint("status IN ('draft', 'released', 'superseded')", name="known_status"),
        Index(
            "one_released_plan_per_shop",
            "shop",
            unique=True,
            sqlite_where=text("status = 'released'"),
            postgresql_where=text("status = 'released'"),
        ),
    )
    id: Mapped[int] = mapped_column(Integer, primary_key=True, autoincrement=False)
    shop: Mapped[str]
    status: Mapped[str]
    origin: Mapped[str]
    parent_id: Mapped[int | None] = mapped_column(Integer, ForeignKey("plans.id"))
    created_at: Mapped[datetime]
    plant_digest: Mapped[str] = mapped_column(ForeignKey("snapshots.digest"))
    demand_digest: Mapped[str] = mapped_column(ForeignKey("snapshots.digest"))
    clock: Mapped[dict[str, Any]]
    objective: Mapped[str]
    method: Mapped[str | None]
    seed: Mapped[int | None]
    search: Mapped[dict[str, Any] | None]
    progress: Mapped[dict[str, Any] | None]
    operation_count: Mapped[int]
    makespan: Mapped[int]
    tardiness: Mapped[float]
    late_orders: Mapped[int]
    simulated_makespan: Mapped[int | None]


class _OfPlan:
    plan_id: Mapped[int] = mapped_column(
        Integer, ForeignKey("plans.id"), primary_key=True, sort_order=-1
    )


class _OfOperation:
    order_name: Mapped[str]
    lot: Mapped[int]
    step: Mapped[str]


class OperationRow(_OfPlan, _OfOperation, Base):
    """`position` is the machine's job order, and `step_position` the lot's step order.

    `crew` is JSON: the resources that it holds throughout, those for its setup, and any shares.
    `mannings` is JSON too: the start, end and crew of each stretch of work that is handed over.
    `claim` is its turn at open crews and at stock. `launch_tick` is that of its lot.
    Where it needs room, its lot leaves the machine before at `sets_out_tick`, for a `buffer_place`.
    `put_off_tick` is its earliest start for the sake of a longest wait.
    `pieces` is set where those that came to started work were not its whole lot.
    """

    __tablename__ = "operations"
    number: Mapped[int] = mapped_column(primary_key=True)
    machine: Mapped[str]
    position: Mapped[int]
    step_position: Mapped[int] = mapped_column(server_default="0")
    start_tick: Mapped[int]
    end_tick: Mapped[int]
    started: Mapped[bool]
    crew: Mapped[str | None]
    shares_load: Mapped[bool] = mapped_column(server_default=false())
    pieces: Mapped[float | None]
    basis: Mapped[str | None]
    mannings: Mapped[str | None]
    claim: Mapped[int | None]
    launch_tick: Mapped[int | None]
    sets_out_tick: Mapped[int | None]
    buffer_place: Mapped[int | None]
    put_off_tick: Mapped[int | None]


class TripRow(_OfPlan, _OfOperation, Base):
    __tablename__ = "trips"
    number: Mapped[int] = mapped_column(primary_key=True)
    vehicle: Mapped[int]
    position: Mapped[int]
    origin: Mapped[str]
    destination: Mapped[str]
    start_tick: Mapped[int]
    end_tick: Mapped[int]
    started: Mapped[bool]


class ResourceTurnRow(_OfPlan, _OfOperation, Base):
    __tablename__ = "resource_turns"
    resource: Mapped[str] = mapped_column(primary_key=True)
    position: Mapped[int] = mapped_column(primary_key=True)


class ArchivedOrderRow(_OfPlan, Base):
    """An order that this plan no longer holds. If `end_tick` is set, its parent has the work.

    A row that is neither cancelled nor has an end says that the plan holds the order again.
    """

    __tablename__ = "archived_orders"
    order_name: Mapped[str] = mapped_column(primary_key=True)
    cancelled: Mapped[bool]
    end_tick: Mapped[int | None]
    record: Mapped[dict[str, Any] | None]
    short: Mapped[float] = mapped_column(server_default="0")


class BookingFileRow(Base):
    """`withdrawal` counts a shop's withdrawals from 1. For `repeats`, see `journal.py`."""

    __tablename__ = "booking_files"
    id: Mapped[int] = mapped_column(Integer, primary_key=True, autoincrement=False)
    shop: Mapped[str]
    name: Mapped[str]
    dated: Mapped[bool]
    booked_at: Mapped[datetime]
    row_count: Mapped[int]
    new_count: Mapped[int]
    first_tick: Mapped[int | None]
    last_tick: Mapped[int | None]
    repeats: Mapped[dict[str, Any]]
    withdrawal: Mapped[int | None]
    withdrawn_at: Mapped[datetime | None]


class BookingRow(_OfOperation, Base):
    """As the floor gave it, with nothing inferred."""

    __tablename__ = "bookings"
    __table_args__ = (Index("bookings_by_order", "order_name"),)
    file_id: Mapped[int] = mapped_column(
        Integer, ForeignKey("booking_files.id"), primary_key=True, sort_order=-1
    )
    file_row: Mapped[int] = mapped_column(primary_key=True)
    machine: Mapped[str]
    start_tick: Mapped[int | None]
    end_tick: Mapped[int | None]
    good: Mapped[float | None]
    scrap: Mapped[float | None]
    status: Mapped[str]
    day_tick: Mapped[int | None]
    who: Mapped[str] = mapped_column(server_default="")
    start_day_tick: Mapped[int | None]


class SimulationRow(Base):
    __tablename__ = "simulations"
    id: Mapped[int] = mapped_column(Integer, primary_key=True)
    plan_id: Mapped[int] = mapped_column(Integer, ForeignKey("plans.id"), index=True)
    created_at: Mapped[datetime]
    scenario: Mapped[str | None]
    seed: Mapped[int | None]
    runs: Mapped[int]
    result: Mapped[dict[str, Any]]


class ReleaseRow(Base):
    __tablename__ = "releases"
    id: Mapped[int] = mapped_column(Integer, primary_key=True)
    plan_id: Mapped[int] = mapped_column(Integer, ForeignKey("plans.id"), index=True)
    superseded_id: Mapped[int | None] = mapped_column(Integer, ForeignKey("plans.id"))
    released_at: Mapped[datetime]
    forced: Mapped[bool]
