"""Plans with their shop, job orders, simulations and releases."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def _columns(kind: Any, names: str, nullable: bool = False) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=nullable) for name in names.split()]


def _plan(name: str = "plan_id", **options: Any) -> sa.Column[int]:
    return sa.Column(name, sa.Integer, sa.ForeignKey("plans.id"), **options)


def upgrade() -> None:
    op.create_table(
        "snapshots",
        sa.Column("digest", sa.Text, primary_key=True),
        *_columns(sa.LargeBinary, "body"),
    )
    op.create_table(
        "plans",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        *_columns(sa.Text, "shop status origin objective"),
        _plan("parent_id"),
        *_columns(sa.DateTime, "created_at"),
        *_columns(sa.BigInteger, "operation_count makespan late_orders"),
        *_columns(sa.Double, "tardiness"),
        *_columns(sa.BigInteger, "simulated_makespan seed", nullable=True),
        *_columns(sa.Text, "method", nullable=True),
        sa.Column("plant_digest", sa.Text, sa.ForeignKey("snapshots.digest"), nullable=False),
        sa.Column("demand_digest", sa.Text, sa.ForeignKey("snapshots.digest"), nullable=False),
        *_columns(sa.JSON, "clock"),
        *_columns(sa.JSON, "search progress", nullable=True),
        sa.CheckConstraint("status IN ('draft', 'released', 'superseded')", name="known_status"),
    )
    released = sa.text("status = 'released'")
    op.create_index(
        "one_released_plan_per_shop",
        "plans",
        ["shop"],
        unique=True,
        sqlite_where=released,
        postgresql_where=released,
    )
    op.create_table(
        "operations",
        _plan(primary_key=True),
        sa.Column("number", sa.BigInteger, primary_key=True),
        *_columns(sa.Text, "order_name step machine"),
        *_columns(sa.BigInteger, "lot position start_tick end_tick"),
        *_columns(sa.Boolean, "started"),
    )
    op.create_table(
        "archived_orders",
        _plan(primary_key=True),
        sa.Column("order_name", sa.Text, primary_key=True),
        *_columns(sa.Boolean, "cancelled"),
        *_columns(sa.BigInteger, "end_tick", nullable=True),
        *_columns(sa.JSON, "record", nullable=True),
    )
    op.create_table(
        "simulations",
        sa.Column("id", sa.Integer, primary_key=True),
        _plan(nullable=False, index=True),
        *_columns(sa.DateTime, "created_at"),
        *_columns(sa.Text, "scenario", nullable=True),
        *_columns(sa.BigInteger, "seed", nullable=True),
        *_columns(sa.BigInteger, "runs"),
        *_columns(sa.JSON, "result"),
    )
    op.create_table(
        "releases",
        sa.Column("id", sa.Integer, primary_key=True),
        _plan(nullable=False, index=True),
        _plan("superseded_id"),
        *_columns(sa.DateTime, "released_at"),
        *_columns(sa.Boolean, "forced"),
    )
