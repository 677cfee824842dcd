"""The store among other programs and on servers that are set up otherwise. No result is lost."""

import shlex
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest
import sqlalchemy as sa

from db import database
from db.records import Draft, StoreError
from db.store import Store
from fmsim.workflow import planning
from fmsim.workflow.verdict import check_run
from scheduler.model import Order
from tests.db.test_store import add, sql
from tests.shops import example, planned


@pytest.fixture
def reader(fmsim, monkeypatch):
    """Another program's connection to a store with one plan. Call it to begin reading."""
    monkeypatch.setattr(database, "LOCK_SECONDS", 0.2)
    fmsim("example", "sample")
    fmsim("plan", "sample", "--iterations", 100)
    with closing(sqlite3.connect("fmsim.db", isolation_level=None)) as connection:

        def hold():
            connection.execute("BEGIN")
            connection.execute("SELECT * FROM plans").fetchall()

        hold.let_go = connection.rollback
        yield hold


def just_before(monkeypatch, name, action):
    real = getattr(planning, name)
    monkeypatch.setattr(planning, name, lambda *a: (action(), real(*a))[1])


def test_a_reader_is_found_before_the_search(reader, fmsim, monkeypatch):
    reader()
    monkeypatch.setattr(
        "fmsim.workflow.planning.solve", lambda *_, **__: pytest.fail("it searched")
    )
    assert "locked by another program" in fmsim("plan", "sample", status=2).text


def test_a_replan_that_cannot_be_stored_is_rescued_and_recovered_whole(reader, fmsim, monkeypatch):
    Path("rush.csv").write_text("order,part\nrush,P1\n")
    news = ["replan", 1, "--at", 3, "--orders", "rush.csv", "--cancel", 2, "--iterations", 500]
    news += ["--workers", 1, "--json"]
    expected = fmsim(*news).json
    with monkeypatch.context() as patch:
        just_before(patch, "add", reader)
        message = fmsim(*news, status=2).err
    reader.let_go()
    assert "locked by another program" in message
    *_, file = recover = shlex.split(message.rpartition("fmsim recover")[2])
    assert len(fmsim("list", "--json").json["plans"]) == 2
    fmsim("export", 1, "-o", "meanwhile.csv", "--db", file)

    recovered = fmsim("recover", *recover, "--json").json
    assert (recovered["plan"], recovered["parent"]) == (3, 1)
    for key in ("operations", "orders", "makespan", "simulated_makespan", "origin"):
        assert recovered[key] == expected[key]
    assert Store("fmsim.db").archive(3) == Store("fmsim.db").archive(2) != {}
    assert fmsim("validate", 3, "--json").json["valid"]

    fmsim("plan", "sample", "--iterations", 100, "--db", "other.db")
    assert "does not hold" in fmsim("recover", file, "--db", "other.db", status=2).text
    assert "no rescued plan" in fmsim("recover", "other.db", status=2).text


def test_a_plan_outlives_its_server(postgres, fmsim, monkeypatch):
    fmsim("example", "sample")
    url = sa.make_url(postgres)
    server = url.set(database="postgres").render_as_string(hide_password=False)
    shut = f"ALTER DATABASE {url.database} ALLOW_CONNECTIONS false"
    with monkeypatch.context() as patch:
        just_before(patch, "add", lambda: sql(server, shut))
        fmsim("plan", "sample", "--iterations", 1000, "--db", postgres, status=2)
    (file,) = Path().glob("fmsim-rescued-*.db")
    assert fmsim("recover", file, "--json").json["makespan"] == 16


def test_a_simulation_that_cannot_be_stored_is_still_printed(reader, fmsim, monkeypatch):
    just_before(monkeypatch, "record_simulation", reader)
    result = fmsim("simulate", 1, "--json", status=2)
    assert result.json["makespan"]["mean"] == 16 and "locked" in result.err


def test_no_lock_is_held_while_a_plan_is_simulated(location, monkeypatch):
    monkeypatch.setattr(database, "LOCK_SECONDS", 1)
    store = Store(location, create=True)

    def check(schedule):
        assert add(Store(location)) == 1
        return check_run(schedule)

    assert store.add(Draft(planned(example("sample")), None), check).header.number == 2


def test_migrations_use_nothing_of_recent_sqlites(monkeypatch):
    statements, connect = [], sqlite3.connect

    def traced(*arguments, **options):
        connection = connect(*arguments, **options)
        connection.set_trace_callback(
            lambda text: statements.append(" ".join(text.upper().split()))
        )
        return connection

    monkeypatch.setattr(sqlite3, "connect", traced)
    Store("new.db", create=True)
    updates = [s.partition("(")[0] for s in statements if s.startswith("UPDATE OPERATIONS")]
    assert updates and not any(" FROM " in update for update in updates)
    assert not any(
        new in s for s in statements for new in (" OVER ", "DROP COLUMN", "RENAME COLUMN")
    )


def test_a_file_is_opened_by_its_path_and_not_as_a_uri(monkeypatch):
    # The URI of a Windows share has a host, which SQLite refuses.
    monkeypatch.setattr(Path, "as_uri", lambda _: "file://server/share/plans.db")
    add(Store("file:a%41#?.db", create=True))
    assert [file.name for file in Path().iterdir()] == ["file:a%41#?.db"]


@pytest.mark.parametrize("level", ["repeatable read", "serializable"])
def test_writers_take_turns_whatever_the_servers_default(postgres, level):
    name = sa.make_url(postgres).database
    sql(postgres, f"ALTER DATABASE {name} SET default_transaction_isolation = '{level}'")
    draft = Draft(planned(example("sample")), None)
    with ThreadPoolExecutor(8) as threads:
        added = threads.map(lambda _: Store(postgres, True).add(draft, check_run), range(8))
        assert sorted(plan.header.number for plan in added) == list(range(1, 9))


@pytest.mark.parametrize(
    ("postgres", "name", "fits"),
    [("SQL_ASCII", "Größe 車", True), ("WIN1252", "Größe €", True), ("WIN1252", "車", False)],
    indirect=["postgres"],
)
def test_a_database_in_another_encoding(postgres, name, fits):
    shop = replace(example("sample"), name=name, orders=(Order(name, "P1"),))
    store = Store(postgres, create=True)
    if fits:
        store.check_writable(shop)
        assert store.plan(add(store, shop), name).schedule.shop == shop
    else:
        with pytest.raises(StoreError, match="cannot hold one of the names"):
            store.check_writable(shop)


def test_a_connection_string_is_not_taken_for_a_files_name(fmsim):
    fmsim("example", "sample")
    refusal = fmsim("plan", "sample", "--db", "host=127.0.0.1 dbname=plans", status=2)
    assert "postgresql://" in refusal.text
    assert [file.name for file in Path().iterdir()] == ["sample"]
