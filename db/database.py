"""Connections and transactions on SQLite or PostgreSQL, with failures put in plain words."""

import re
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlalchemy import URL, Connection, Engine, NullPool, create_engine, make_url, text
from sqlalchemy.exc import ArgumentError, SQLAlchemyError

from db import schema
from db.records import StoreError

LOCK_SECONDS = 20
_CONNECT_SECONDS = 10
_WRITER_LOCK = 0x666D73696D  # "fmsim"
_CAUSES = {
    r"is locked|lock timeout": "is locked by another program; try again when that has finished",
    r"read-?only|permission denied": "cannot be written; check its permissions and its folder's",
    r"not a database": "is not a database; give fmsim a file of its own with --db",
    r"malformed|no such (table|column)": "is corrupt; restore it from a backup",
    r"unable to open": "cannot be opened; check that its folder exists and can be written",
    r"disk is full|no space": "cannot be written, as the disk is full",
    r"no equivalent in encoding": "cannot hold one of the names; make it with ENCODING 'UTF8'",
    r"connect|resolve": "cannot be reached; check the address and login, and that the server runs",
}


class Database:
    """Opening brings an older schema up to date. Only `create` makes a new one."""

    def __init__(self, location: str, create: bool) -> None:
        self._url = _url(location)
        self.file = None if self._url.host or self._is_postgres else Path(self._url.database or "")
        self.name = str(
            self.file or self._url.set(query={}).render_as_string().replace("+psycopg", "")
        )
        if self.file and not create and not self.file.exists():
            raise StoreError(f"there is no database {self.name}; make a plan first, or give --db")
        self._engine = self._new_engine()
        with self.reading() as connection:
            found = schema.revision(connection, self.name)
        if found is None and not create:
            raise StoreError(f"{self.name} holds no plans yet; make one with fmsim plan")
        if found != schema.HEAD:
            self._upgrade()

    @property
    def _is_postgres(self) -> bool:
        return self._url.get_backend_name() == "postgresql"

    def _new_engine(self) -> Engine:
        if self.file:
            # A path, since SQLite refuses the URI of a Windows share.
            path = self.file.absolute()

            def connect() -> sqlite3.Connection:
                # Transactions are begun here, not by the driver, so that migrations are atomic too.
                connection = sqlite3.connect(path, timeout=LOCK_SECONDS, isolation_level=None)
                # Readers are then shut out only while a write is committed.
                connection.execute("PRAGMA cache_spill = OFF")
                connection.execute("PRAGMA foreign_keys = ON")
                return connection

            return create_engine("sqlite://", creator=connect, poolclass=NullPool)
        try:
            query = {"connect_timeout": str(_CONNECT_SECONDS), **self._url.query}
            url = self._url.set(query=query | {"client_encoding": "utf8"})
            # Under a stricter level, a writer would not see what was written while it waited.
            return create_engine(url, poolclass=NullPool, isolation_level="READ COMMITTED")
        except ImportError:
            raise StoreError("PostgreSQL needs the extra: install fmsim[postgres]") from None

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self._explained(), self._engine.connect() as connection:
            self._begin(connection, "BEGIN")
            yield connection

    @contextmanager
    def writing(self, lock: str = "IMMEDIATE") -> Iterator[Connection]:
        """One writer at a time, on either database. Nothing is kept unless the block ends well."""
        with self._explained(), self._engine.begin() as connection:
            self._begin(connection, f"BEGIN {lock}")
            if self._is_postgres:
                connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_WRITER_LOCK})")
            yield connection

    def _begin(self, connection: Connection, on_sqlite: str) -> None:
        on_postgres = f"SET LOCAL lock_timeout = '{LOCK_SECONDS}s'"
        connection.exec_driver_sql(on_postgres if self._is_postgres else on_sqlite)

    def check_writable(self, names: Iterable[str] = ()) -> None:
        """Write, and take it back. A commit waits for SQLite's readers, and so does this lock."""
        with self.writing("EXCLUSIVE") as connection:
            connection.execute(text("INSERT INTO snapshots SELECT 'probe', :body"), {"body": b""})
            if self._is_postgres:
                letters = "".join(set().union(*names))
                connection.execute(text("SELECT CAST(:letters AS text)"), {"letters": letters})
                connection.execute(text("LOCK TABLE plans, operations IN ROW EXCLUSIVE MODE"))
            connection.rollback()

    def _upgrade(self) -> None:
        with self.writing() as connection:
            # Another process may have done it while this one waited for the lock.
            found = schema.revision(connection, self.name)
            if found == schema.HEAD:
                return
            if found is not None and self.file:
                _back_up(self.file, self.file.with_name(f"{self.file.name}.schema-{found}.bak"))
            schema.upgrade(connection)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (SQLAlchemyError, sqlite3.Error) as error:
            detail = str(getattr(error, "orig", None) or error).strip().partition("\n")[0]
            for secret in (self._url.password, self._url.query.get("password")):
                detail = detail.replace(str(secret), "***") if secret else detail
            causes = (cause for sign, cause in _CAUSES.items() if re.search(sign, detail, re.I))
            cause = next(causes, "cannot be used")
            raise StoreError(f"the database {self.name} {cause} ({detail})") from None


def _url(location: str) -> URL:
    """No message repeats the location, which may hold a password."""
    if "://" not in location:
        is_keywords = re.match(r"\s*(host|hostaddr|port|dbname|user|service)\s*=", location)
        if re.search(r"password=|^postgres.*@", location) or (
            is_keywords and not Path(location).exists()
        ):
            raise StoreError("write the database as postgresql://user:password@host/name")
        location = "sqlite:///" + location
    if location.startswith("sqlite:///"):
        file = location.removeprefix("sqlite:///")
        if file in ("", ":memory:"):
            raise StoreError("plans are kept in a file; give its path with --db")
        return URL.create("sqlite", database=str(Path(file).expanduser()))
    try:
        url = make_url(location)
    except (ArgumentError, ValueError):
        url = None
    if url is None or "@" in f"{url.host}{url.database}":
        raise StoreError(
            "the database URL cannot be read; write postgresql://user:password@host/name, with "
            "an @ in the password as %40"
        )
    if url.drivername.partition("+")[0] not in ("postgres", "postgresql"):
        raise StoreError("the database must be a file's path, sqlite:///path or postgresql://…")
    return url.set(drivername="postgresql+psycopg")


def _back_up(file: Path, backup: Path) -> None:
    with closing(sqlite3.connect(file)) as source, closing(sqlite3.connect(backup)) as target:
        source.backup(target)
