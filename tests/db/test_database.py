"""Opening a database: migrations, and each way in which one can be unusable."""

import json
import socket
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

from db import database, schema
from db.database import Database
from db.tables import Base
from tests.db.test_store import sql

FIXTURES = Path(__file__).with_name("fixtures")


def test_the_migrations_make_the_tables_that_the_code_expects(location):
    scripts = ScriptDirectory(str(Path(schema.__file__).with_name("migrations")))
    assert tuple(script.revision for script in scripts.walk_revisions())[::-1] == schema.REVISIONS
    with Database(location, create=True).reading() as connection:
        context = MigrationContext.configure(
            connection, opts={"version_table": schema.VERSION_TABLE}
        )
        assert compare_metadata(context, Base.metadata) == []


def restore(revision, path="fmsim.db"):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript((FIXTURES / f"schema-{revision}.sql").read_text("utf-8"))


def assert_whole(fmsim, revision, *where):
    for expected in json.loads((FIXTURES / f"schema-{revision}.json").read_text("utf-8")):
        shown = fmsim("show", expected["plan"], "--json", *where).json
        for key, value in expected.items():
            if isinstance(value, list):
                assert [
                    {name: entry[name] for name in old}
                    for entry, old in zip(shown[key], value, strict=True)
                ] == value
            else:
                assert shown[key] == value
        assert fmsim("validate", expected["plan"], "--json", *where).json["valid"]


@pytest.mark.parametrize("revision", schema.REVISIONS)
def test_a_database_of_every_schema_opens_whole(revision, fmsim):
    """Never rewrite a fixture. A new schema adds one."""
    restore(revision)
    assert_whole(fmsim, revision)
    backups = [
        sql(str(file), "SELECT version_num FROM fmsim_schema") for file in Path().glob("*.bak")
    ]
    assert backups == ([] if revision == schema.HEAD else [[(revision,)]])
    fmsim("replan", "released", "--name", "depot", "--at", "2027-03-04 12:00", "--iterations", 100)
    fmsim("report", 1, "-o", "old.html")


def test_a_stored_journal_opens_whole(fmsim):
    restore("0003")
    files = fmsim("book", "--list", "--json").json["files"]
    assert [(file["rows"], bool(file["withdrawn"])) for file in files] == [(3, False), (1, True)]
    status = fmsim("status", "--at", "2027-03-02 09:00", "--json").json
    assert [(entry["order"], entry["short"]) for entry in status["short"]] == [("C", 1), ("A", 2)]


def test_postgresql_is_migrated_too(postgres, fmsim):
    restore("0001", "old.db")
    source, tables = sa.create_engine("sqlite:///old.db", poolclass=sa.NullPool), sa.MetaData()
    tables.reflect(source)
    target = sa.create_engine(
        postgres.replace("postgresql:", "postgresql+psycopg:"), poolclass=sa.NullPool
    )
    with source.connect() as old, target.begin() as new:
        schema.upgrade(new, "0001")
        for table in tables.sorted_tables:
            if table.name != schema.VERSION_TABLE and (
                rows := old.execute(table.select()).mappings().all()
            ):
                new.execute(table.insert(), [dict(row) for row in rows])
    assert_whole(fmsim, "0001", "--db", postgres)


@pytest.fixture
def refused(fmsim, monkeypatch):
    """Plans, which must fail before any search, and gives the message."""
    fmsim("example", "sample")
    monkeypatch.setattr("scheduler.search.solve.solve", lambda *_, **__: pytest.fail("it searched"))
    monkeypatch.setattr(database, "LOCK_SECONDS", 1)
    return lambda location: fmsim("plan", "sample", "--db", location, status=2).text


def test_a_newer_schema_is_left_alone(location, refused):
    Database(location, create=True)
    sql(location, "UPDATE fmsim_schema SET version_num = '9999'")
    assert "newer fmsim" in refused(location)


def test_another_programs_database_is_left_alone(location, refused):
    sql(location, "CREATE TABLE invoices (id integer)")
    assert "another program's tables (invoices)" in refused(location)
    assert sql(location, "SELECT * FROM invoices") == []


def test_a_foreign_or_corrupt_file_is_left_alone(refused):
    restore(schema.HEAD, "whole.db")
    cut_short = Path("whole.db").read_bytes()[:9000]
    for content, message in (
        (b"order,part\n" * 50, "is not a database"),
        (cut_short, "is corrupt"),
    ):
        Path("bad.db").write_bytes(content)
        assert message in refused("bad.db")
        assert Path("bad.db").read_bytes() == content


def test_a_locked_database(location, refused):
    with Database(location, create=True).writing():
        assert "locked by another program" in refused(location)


def test_a_read_only_file(refused, fmsim):
    restore(schema.HEAD)
    # Permissions do not stop root, but SQLite also refuses to write a file with this header byte.
    content = bytearray(Path("fmsim.db").read_bytes())
    content[18] = 3
    Path("fmsim.db").write_bytes(content)
    assert "cannot be written" in refused("fmsim.db")
    assert fmsim("list", "--json").json["plans"]
    assert Path("fmsim.db").read_bytes() == content


def test_a_read_only_server(postgres, refused):
    Database(postgres, create=True)
    sql(
        postgres,
        f"ALTER DATABASE {sa.make_url(postgres).database} SET default_transaction_read_only = on",
    )
    assert "cannot be written" in refused(postgres)


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://ann:s3cret@127.0.0.1:{port}/plans",
        "postgres://ann@127.0.0.1:{port}/plans?password=s3cret",
        "postgresql://ann:my@s3cret@127.0.0.1:{port}/plans",
        "postgresql:/ann:s3cret@127.0.0.1:{port}/plans",
        "mysql://ann:s3cret@127.0.0.1:{port}/plans",
    ],
)
def test_a_dead_server_or_a_bad_url_never_shows_the_password(url, refused):
    # Bound but not listening: the port is ours, and refuses.
    with socket.socket() as dead:
        dead.bind(("127.0.0.1", 0))
        message = refused(url.format(port=dead.getsockname()[1]))
    assert "database" in message and "s3cret" not in message


@pytest.mark.parametrize(
    "command",
    [
        "list",
        "show 1",
        "diff 1 2",
        "validate 1",
        "release 1",
        "simulate 1",
        "replan 1 --at 0",
        "export 1 -o x.csv",
        "report 1 -o x.svg",
    ],
)
def test_only_plan_creates_a_database(command, fmsim):
    assert "there is no database" in fmsim(*command.split(), status=2).text
    assert list(Path().iterdir()) == []
