"""One process, several, and Dask give identical results."""

import os
import shutil
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from distributed import Client, LocalCluster

from fmsim.analysis.wording import counted
from fmsim.whatif.comparing import compare
from fmsim.whatif.scenario import as_it_is, load_scenarios
from fmsim.whatif.studies import Effort, simulate
from fmsim.whatif.workers import workers
from scheduler.model import InputError
from scheduler.watching import Watcher
from tests.shops import example, planned


@pytest.fixture
def cluster():
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as local:
        yield local


@pytest.mark.skipif(sys.platform == "win32", reason="kills a worker with SIGKILL")
def test_results_do_not_depend_on_where_they_are_run_even_if_a_worker_is_lost(cluster):
    shop = example("fms-cell")
    shop = replace(shop, orders=shop.orders[::3])
    Path("s.toml").write_text(
        "vehicles = 3\n[replan]\niterations = 300\n[[stream]]\nevery = '3h'\ncount = 2"
    )
    plan, scenario = planned(shop), load_scenarios(Path("s.toml"), shop)[0]
    with Client(cluster) as client:
        alive = list(client.run(os.getpid).values())

    def lose_a_worker(_, done, total):
        if done >= total // 3 and len(alive) == 2:
            os.kill(alive.pop(), signal.SIGKILL)

    def results(**where):
        effort = Effort(24, 7, **where)
        return simulate(plan, scenario, effort).result, compare(
            [as_it_is(shop), scenario], effort, 1000, 2
        )

    alone = results(workers=1)
    assert results(workers=2) == alone
    assert results(cluster=cluster.scheduler_address, watcher=Watcher(count=lose_a_worker)) == alone
    assert len(alive) == 1


def square_or_die(number, parent):
    if number == 3 and os.getpid() != parent:
        os.kill(os.getpid(), signal.SIGKILL)
    return number**2


@pytest.mark.skipif(sys.platform == "win32", reason="kills a worker with SIGKILL")
def test_the_work_of_a_killed_process_is_done_by_the_main_one():
    with workers(2) as spread, pytest.warns(UserWarning, match="was killed"):
        squares = list(spread(square_or_die, [(n, os.getpid()) for n in range(9)]))
    assert squares == [n**2 for n in range(9)]


WITHOUT_FMSIM = """
import asyncio, sys
from distributed import Scheduler, Worker
if sys.argv[1] != "with":
    sys.modules["fmsim"] = None
sys.path.insert(0, "elsewhere")
async def serve():
    options = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    node = Worker(sys.argv[2], nthreads=1, **options) if sys.argv[2:] else Scheduler(**options)
    async with node:
        print(node.address, flush=True)
        await node.finished()
asyncio.run(serve())
"""


@pytest.fixture
def start():
    """Starts a scheduler or, given its address, a worker, each in a process of its own."""
    started = []

    def process(*arguments):
        words = [sys.executable, "-c", WITHOUT_FMSIM, *arguments]
        started.append(subprocess.Popen(words, stdout=subprocess.PIPE, text=True))
        return started[-1], started[-1].stdout.readline().strip()

    yield process
    for one in started:
        one.kill()
        one.communicate()


def test_each_way_in_which_a_cluster_fails_ends_in_a_message(start, monkeypatch):
    monkeypatch.setattr("fmsim.whatif.cluster.WORKERLESS_SECONDS", 1)
    scheduler, address = start("without")

    def run(meanwhile=lambda: None):
        with workers(1, address) as spread:
            results = spread(counted, [(n, "run") for n in range(40)])
            first = next(results)
            meanwhile()
            return [first, *results]

    worker, _ = start("without", address)
    with pytest.raises(InputError, match="every Dask worker needs"):
        run()
    worker.kill()
    other = Path("elsewhere/simpy-0.1.dist-info")
    other.mkdir(parents=True)
    (other / "METADATA").write_text("Name: simpy\nVersion: 0.1")
    worker, _ = start("with", address)
    with pytest.warns(UserWarning, match=r"have simpy 0\.1 \(here 4"):
        assert run()[:3] == ["0 runs", "1 run", "2 runs"]
    shutil.rmtree(other)
    with pytest.raises(InputError, match="has no workers"):
        run(worker.kill)
    start("with", address)
    with pytest.raises(InputError, match="has gone"):
        run(scheduler.kill)
