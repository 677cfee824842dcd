"""The store, on SQLite and on PostgreSQL."""

import os
import signal
import subprocess
import sys
from dataclasses import replace
from itertools import count

import pytest
import sqlalchemy as sa

from db.records import Draft, OutdatedPlanError, StoreError
from db.store import Store
from fmsim.workflow.verdict import check_run
from scheduler.model import HOUR, MINUTE, Options, Order
from scheduler.replanning import what_is_left
from scheduler.search.solve import solve
from tests.shops import any_shop, example, planned


def sql(location, statement):
    url = (
        location.replace("postgresql:", "postgresql+psycopg:")
        if "://" in location
        else f"sqlite:///{location}"
    )
    with sa.create_engine(url, poolclass=sa.NullPool).begin() as connection:
        result = connection.execute(sa.text(statement))
        return [tuple(row) for row in result] if result.returns_rows else None


def add(store, shop=None, parent=None):
    return store.add(
        Draft(planned(shop or example("sample")), None, parent=parent), check_run
    ).header.number


def test_plans_and_replans_with_every_feature_come_back_as_they_went_in(location):
    store = Store(location, create=True)
    for seed in range(25):
        solution = solve(any_shop(seed), Options(iterations=300, workers=1))
        plan = solution.schedule
        number = store.add(Draft(plan, solution.search), check_run).header.number
        stored = store.plan(number)
        assert (stored.schedule, stored.search) == (plan, solution.search)
        assert stored.header.simulated_makespan == plan.makespan
        at = plan.operations[len(plan.operations) // 2].start + MINUTE
        again = planned(plan.shop, 300, what_is_left(plan, at, freeze=HOUR), plan)
        assert store.add(Draft(again, None, "replan", number), check_run).schedule == again


def test_sql_can_query_a_machines_job_order_and_the_simulation_follows_it(location):
    store = Store(location, create=True)
    add(store)
    query = "SELECT order_name, step FROM operations WHERE plan_id = 1 AND machine = '1' ORDER BY position"
    assert sql(location, query) == [("1", "1"), ("2", "2"), ("1", "3")]
    # The article's swap of operations 5 and 3.
    sql(
        location,
        "UPDATE operations SET position = 5 - position WHERE machine = '1' AND position > 1",
    )
    assert check_run(store.plan(1).schedule)[0] == 27 * MINUTE


def test_names_stay_text(location):
    name = "x'); DROP TABLE plans; -- %s :a ü"
    store = Store(location, create=True)
    add(store, replace(example("sample"), name=name, orders=(Order(name, "P1"),)))
    assert store.plan("latest", name).schedule.operations[0].order == name


def test_the_database_itself_allows_one_released_plan_per_shop(location):
    store = Store(location, create=True)
    for name in ("a", "a", "b"):
        add(store, replace(example("sample"), name=name))
    assert [store.release(number) for number in (1, 3, 2, 2)] == [None, None, 1, None]
    assert [header.status for header in store.headers()] == ["superseded", "released", "released"]
    assert sql(
        location, "SELECT plan_id FROM releases WHERE released_at IS NOT NULL ORDER BY id"
    ) == [(1,), (3,), (2,)]
    with pytest.raises(sa.exc.IntegrityError):
        sql(location, "UPDATE plans SET status = 'released' WHERE id = 1")
    with pytest.raises(StoreError, match="pick one with name"):
        store.plan("released")


def test_a_draft_from_an_outdated_release_needs_force(location):
    store = Store(location, create=True)
    store.release(add(store))
    sibling, child = add(store, parent=1), add(store, parent=1)
    grandchild = add(store, parent=child)
    store.release(sibling)
    for number in (1, child, grandchild):
        with pytest.raises(OutdatedPlanError):
            store.release(number)
    assert store.release(grandchild, force=True) == sibling


def test_a_failure_in_the_simulation_stores_nothing(location):
    store = Store(location, create=True)
    with pytest.raises(ZeroDivisionError):
        store.add(Draft(planned(example("sample")), None), lambda _: 1 / 0)
    assert store.headers() == []


KILLED = """
import os, pickle, signal, sys, sqlalchemy
from db.store import Store
from fmsim.workflow.verdict import check_run
import alembic.command

location, draft = sys.argv[1], pickle.load(open("draft", "rb"))
for line in sys.stdin:
    if not (child := os.fork()):
        left = [int(line)]
        def step(*_):
            left[0] -= 1
            if left[0] < 0:
                os.kill(os.getpid(), signal.SIGKILL)
        for moment in ("after_cursor_execute", "commit"):
            sqlalchemy.event.listen(sqlalchemy.Engine, moment, step)
        store = Store(location, create=True)
        store.release(store.add(draft, check_run).header.number)
        os._exit(0)
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="forks a writer for each point")
def test_a_kill_after_any_statement_leaves_the_whole_plan_or_none(location, tmp_path):
    import pickle

    plan = planned(example("fms-cell"))
    (tmp_path / "draft").write_bytes(pickle.dumps(Draft(plan, None)))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    with subprocess.Popen([sys.executable, "-c", KILLED, location], **pipes) as writer:

        def killed_after(statements):
            print(statements, file=writer.stdin)
            return int(writer.stdout.readline()) == -signal.SIGKILL

        # First through the making of the schema, and then through a write to the finished one.
        for _ in range(2):
            points = next(n for n in count() if not killed_after(n))
            assert points > 20
    store = Store(location)
    headers = store.headers()
    assert all(store.plan(h.number).schedule == plan and h.simulated_makespan for h in headers)
    assert [header.status for header in headers].count("released") == 1
    assert sql(location, "SELECT count(*) FROM operations") == [
        (len(headers) * len(plan.operations),)
    ]
    assert sql(location, "SELECT count(*) FROM releases") == [
        (sum(h.status != "draft" for h in headers),)
    ]


def test_eight_processes_plan_and_release_at_once_from_an_empty_database(location, fmsim):
    fmsim("example", "ak01")
    planned(example("sample"))  # The search is compiled once, here.
    script = (
        "import json, subprocess, sys\n"
        "run = lambda *words: subprocess.check_output([sys.executable, '-m', 'fmsim', *words, '--db', sys.argv[1], '--json'])\n"
        "run('release', str(json.loads(run('plan', 'ak01', '--iterations', '50', '--seed', sys.argv[2]))['plan']))"
    )
    planners = [
        subprocess.Popen([sys.executable, "-c", script, location, str(seed)]) for seed in range(8)
    ]
    assert [planner.wait() for planner in planners] == [0] * 8
    assert sorted(sql(location, "SELECT seed FROM plans")) == [(seed,) for seed in range(8)]
    assert (
        sorted(header.status for header in Store(location).headers())
        == ["released"] + ["superseded"] * 7
    )
    assert sql(location, "SELECT count(*), count(superseded_id) FROM releases") == [(8, 7)]
