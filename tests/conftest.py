import gc
import json
import os
import uuid
from contextlib import suppress
from functools import cache
from typing import NamedTuple

import pytest
import sqlalchemy
import typer.testing
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

from fmsim.cli import app
from tests.browser import page  # noqa: F401

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=int(os.environ.get("FMSIM_TEST_EXAMPLES", "150")),
    suppress_health_check=list(HealthCheck),
    database=None,
)
settings.load_profile("seeded")


# Typer builds every command anew for each call, which takes a tenth of these tests' time.
typer.testing._get_command = cache(typer.testing._get_command)

# As the command line does: collecting garbage would take a fifth of the time.
gc.set_threshold(200_000, 50, 50)
_MANY_TESTS = 500


@pytest.fixture(autouse=True, scope="session")
def _share_out_the_compiling(request, tmp_path_factory):
    """Each process compiles some kinds of shop for all, or else each would compile every kind."""
    if request.session.testscollected < _MANY_TESTS:
        return
    from scheduler.search.solve import warm_up
    from tests.shops import one_of_each_kind

    for number, shop in enumerate(one_of_each_kind()):
        with suppress(FileExistsError):
            (tmp_path_factory.getbasetemp().parent / f"compiling-{os.getppid()}-{number}").mkdir()
            warm_up(shop, lambda: None)


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FMSIM_DB", raising=False)


class Result(NamedTuple):
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def text(self):
        """The output with its line folding undone."""
        return " ".join((self.out + self.err).split())


@pytest.fixture
def fmsim():
    """Runs a command, and checks its exit status."""

    def run(*arguments, status=0):
        result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == status, result.stdout[-2000:] + result.stderr
        return Result(result.stdout, result.stderr)

    return run


@pytest.fixture
def postgres(request):
    """The URL of a new, empty PostgreSQL database. A parameter gives its encoding."""
    encoding = getattr(request, "param", "UTF8")
    server = os.environ.get("FMSIM_TEST_POSTGRES")
    if not server:
        pytest.skip("needs a PostgreSQL server: set FMSIM_TEST_POSTGRES to its URL")
    url, name = sqlalchemy.make_url(server), f"fmsim_{uuid.uuid4().hex}"
    engine = sqlalchemy.create_engine(
        url.set(drivername="postgresql+psycopg"), isolation_level="AUTOCOMMIT"
    )
    with engine.connect() as connection:
        connection.exec_driver_sql(
            f"CREATE DATABASE {name} ENCODING '{encoding}' LC_COLLATE 'C' LC_CTYPE 'C' TEMPLATE template0"
        )
        yield url.set(database=name).render_as_string(hide_password=False)
        connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")
    engine.dispose()


@pytest.fixture(params=["sqlite", "postgres"])
def location(request, tmp_path):
    """Where an empty store of each kind can be made."""
    if request.param == "postgres":
        return request.getfixturevalue("postgres")
    return str(tmp_path / "plans.db")
