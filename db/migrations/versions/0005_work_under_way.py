"""Each operation's pieces and basis, and the day of a booked start that has no time."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("operations", sa.Column("pieces", sa.Double))
    op.add_column("operations", sa.Column("basis", sa.Text))
    op.add_column("bookings", sa.Column("start_day_tick", sa.BigInteger))
