"""The sequences of vehicles and resources, and each lot's step order."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def _operation_of_plan() -> list[sa.Column[Any]]:
    return [
        sa.Column("plan_id", sa.Integer, sa.ForeignKey("plans.id"), primary_key=True),
        sa.Column("order_name", sa.Text, nullable=False),
        sa.Column("lot", sa.BigInteger, nullable=False),
        sa.Column("step", sa.Text, nullable=False),
    ]


def upgrade() -> None:
    op.add_column(
        "operations", sa.Column("step_position", sa.BigInteger, nullable=False, server_default="0")
    )
    # Counted, since older SQLites have neither window functions nor UPDATE … FROM.
    op.create_index("by_lot", "operations", ["plan_id", "order_name", "lot", "number"])
    op.execute(
        """
        UPDATE operations SET step_position = (
            SELECT count(*) FROM operations AS other
            WHERE other.plan_id = operations.plan_id AND other.order_name = operations.order_name
                AND other.lot = operations.lot AND other.number <= operations.number
        )
        """
    )
    op.drop_index("by_lot", "operations")
    numbers = ("vehicle", "position", "start_tick", "end_tick")
    op.create_table(
        "trips",
        *_operation_of_plan(),
        sa.Column("number", sa.BigInteger, primary_key=True),
        *(sa.Column(name, sa.BigInteger, nullable=False) for name in numbers),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("origin", "destination")),
        sa.Column("started", sa.Boolean, nullable=False),
    )
    op.create_table(
        "resource_turns",
        *_operation_of_plan(),
        sa.Column("resource", sa.Text, primary_key=True),
        sa.Column("position", sa.BigInteger, primary_key=True),
    )
