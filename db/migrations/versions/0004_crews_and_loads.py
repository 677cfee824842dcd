"""Who does each operation, which operations share an oven's load, and whom a booking names."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("operations", sa.Column("crew", sa.Text))
    op.add_column(
        "operations",
        sa.Column("shares_load", sa.Boolean, nullable=False, server_default=sa.false()),
    )
    op.add_column("bookings", sa.Column("who", sa.Text, nullable=False, server_default=""))
