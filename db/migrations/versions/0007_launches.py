"""When each lot is launched, in a plan that is just in time."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column("operations", sa.Column("launch_tick", sa.BigInteger))
