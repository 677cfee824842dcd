"""One process, several, and Dask give identical results."""

import os
import signal
import sys
from pathlib import Path

import pytest
from distributed import Client, LocalCluster

from fmsim.whatif.scenario import as_it_is, load_scenarios
from fmsim.whatif.studies import Effort, compare, simulate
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
    assert results(cluster=cluster.scheduler_address, on_progress=lose_a_worker) == alone
    assert len(alive) == 1
