"""Each shop's journal of bookings, and the pieces by which an archived order fell short."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column(
        "archived_orders", sa.Column("short", sa.Double, nullable=False, server_default="0")
    )
    op.create_table(
        "booking_files",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("shop", sa.Text, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("dated", sa.Boolean, nullable=False),
        sa.Column("booked_at", sa.DateTime, nullable=False),
        sa.Column("row_count", sa.BigInteger, nullable=False),
        sa.Column("new_count", sa.BigInteger, nullable=False),
        sa.Column("first_tick", sa.BigInteger),
        sa.Column("last_tick", sa.BigInteger),
        sa.Column("repeats", sa.JSON, nullable=False),
        sa.Column("withdrawal", sa.BigInteger),
        sa.Column("withdrawn_at", sa.DateTime),
    )
    op.create_table(
        "bookings",
        sa.Column("file_id", sa.Integer, sa.ForeignKey("booking_files.id"), primary_key=True),
        sa.Column("file_row", sa.BigInteger, primary_key=True),
        sa.Column("lot", sa.BigInteger, nullable=False),
        *(
            sa.Column(name, sa.Text, nullable=False)
            for name in ("order_name", "step", "machine", "status")
        ),
        *(sa.Column(name, sa.BigInteger) for name in ("start_tick", "end_tick", "day_tick")),
        *(sa.Column(name, sa.Double) for name in ("good", "scrap")),
    )
    op.create_index("bookings_by_order", "bookings", ["order_name"])
