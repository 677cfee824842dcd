"""Which schema a database has, and bringing an older one up to date."""

from pathlib import Path

from sqlalchemy import Connection, inspect, text

from db.records import StoreError

VERSION_TABLE = "fmsim_schema"
# Listed here so that opening a current database need not load Alembic. A test keeps it true.
REVISIONS = ("0001", "0002", "0003", "0004", "0005", "0006", "0007", "0008", "0009")
HEAD = REVISIONS[-1]


def revision(connection: Connection, name: str) -> str | None:
    """The database's schema revision, or None if it is empty."""
    tables = inspect(connection).get_table_names()
    if not tables:
        return None
    found = None
    if VERSION_TABLE in tables:
        found = connection.scalar(text(f"SELECT version_num FROM {VERSION_TABLE}"))
    if found is None:
        raise StoreError(
            f"{name} holds another program's tables ({', '.join(tables[:3])}), so it was left "
            "alone; give fmsim a database of its own with --db"
        )
    if found not in REVISIONS:
        raise StoreError(
            f"{name} was written by a newer fmsim (schema {found}; this one knows up to {HEAD}), "
            "so it was left alone; upgrade fmsim"
        )
    return str(found)


def upgrade(connection: Connection, to: str = HEAD) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    folder = Path(__file__).with_name("migrations")
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    command.upgrade(config, to)
