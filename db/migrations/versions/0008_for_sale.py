"""No table changes. Snapshots say which orders are for sale, which older versions cannot read."""

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    pass
