"""Who mans each stretch of an operation that is handed over."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.add_column("operations", sa.Column("mannings", sa.Text))
    op.add_column("operations", sa.Column("claim", sa.BigInteger))
