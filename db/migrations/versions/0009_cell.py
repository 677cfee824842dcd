"""How lots pass through buffers, and the starts that longest waits put off."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.add_column("operations", sa.Column("sets_out_tick", sa.BigInteger))
    op.add_column("operations", sa.Column("buffer_place", sa.BigInteger))
    op.add_column("operations", sa.Column("put_off_tick", sa.BigInteger))
