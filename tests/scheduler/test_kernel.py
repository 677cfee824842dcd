"""Every incremental update is held to a full recomputation."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given

from fmsim.workflow.verdict import validate
from scheduler.search.kernel import crossover
from scheduler.search.kernel.compiling import jit
from scheduler.search.kernel.tabu.search import TabuSearch
from scheduler.search.kernel.arrays.layout import Pace, Start
from scheduler.search.kernel.timing.pallets import admit, new_pallets
from scheduler.search.kernel.space import Space
from scheduler.search.kernel.annealing.search import Annealing
from tests.shops import random_shop, seeds


def started(kind, shop, seed):
    space, rng = Space(shop), np.random.default_rng(seed)
    # A bound that cannot be met keeps the walk going.
    local_search = kind(space.problem, space.bounds.cost._replace(makespan=-2), rng)
    local_search.start(Start(*space.at_random(rng)))
    return space, local_search


def longest_paths(graph, order, lot_link, machine_link, known):
    lengths = known.copy()
    for node in order:
        lengths[node] = graph.duration[node] + max(
            lengths[lot_link[node]], lengths[machine_link[node]]
        )
    return lengths


@given(seeds)
def test_heads_tails_and_the_topological_order_survive_every_move(seed):
    features = [["lots", "releases"], ["zero_times"], ["no_same_machine"]][seed % 3]
    space, local_search = started(TabuSearch, random_shop(seed, features, orders=8, steps=6), seed)
    graph, count = local_search._graph, len(space.keys)
    for _ in range(40):
        local_search.walk(1, Pace(1e9, 1e9, 0))
        for links in (graph.lot_before, graph.machine_before):
            inner = links[:count] < count
            assert (graph.rank[links[:count][inner]] < graph.rank[inner]).all()
        assert (graph.order[graph.rank] == np.arange(count)).all()
        assert (graph.queue[graph.slot[:count] - 1] == graph.machine_before[:count]).all()
        assert (graph.queue[graph.slot[:count] + 1] == graph.machine_after[:count]).all()
        assert (
            graph.load
            == np.bincount(graph.machine[:count], graph.duration[:count], len(graph.load))
        ).all()
        heads = longest_paths(
            graph, graph.order, graph.lot_before, graph.machine_before, graph.finish
        )
        tails = longest_paths(
            graph, graph.order[::-1], graph.lot_after, graph.machine_after, graph.rest
        )
        assert (heads == graph.finish).all() and (tails == graph.rest).all()
    best = local_search.best()
    assert space.timed(best.order, best.choice).cost == best.cost


@given(seeds)
def test_a_timeline_after_any_moves_is_timed_as_if_from_scratch(seed):
    # Without vehicles and resources, timing skips tasks and stops early.
    features = None if seed % 3 else ["lots", "due", "shifts", "changeovers", "transport", "after"]
    space, local_search = started(
        Annealing, random_shop(seed, features, orders=25, machines=6), seed
    )
    line = local_search._line
    # Long gaps between surveys let errors in the marks build up.
    local_search._walk.state["stale_limit"] = 50
    for _ in range(30):
        local_search.walk(25, Pace(1e9, 1e9, 0))
        fresh = space.timed(line.order, line.choice)
        assert fresh.cost == (line.state[0]["tardiness"], line.state[0]["makespan"])
        for field in ("start", "end", "place"):
            assert (space.timing(fresh)[field] == line.timing[field]).all()
    best = local_search.best()
    assert space.timed(best.order, best.choice).cost == best.cost


@given(seeds)
def test_a_child_is_valid_and_made_of_its_parents_choices(seed):
    space, rng = Space(random_shop(seed)), np.random.default_rng(seed)
    one, other = (space.timed(*space.at_random(rng)) for _ in range(2))
    order, choice = crossover.child(space.problem, one, other, rng)
    assert ((choice == one.choice) | (choice == other.choice)).all()
    admit(space.problem, new_pallets(space.problem), order)
    assert validate(space.schedule(space.timed(order, choice))).valid
    assert all(map(np.array_equal, crossover.child(space.problem, one, one, rng), one[:2]))


def test_the_cache_moves_on_from_a_folder_that_cannot_be_written(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "file" / "cache"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    assert Path(jit._cache_folder()).parent == tmp_path / "home" / "fmsim"
    monkeypatch.setattr("tempfile.TemporaryFile", lambda dir: (tmp_path / "file" / "x").open())
    with pytest.warns(UserWarning, match="compiled on every run"):
        assert jit._cache_folder() is None


def test_a_change_to_any_kernel_file_leads_to_a_new_cache(tmp_path, monkeypatch):
    shutil.copytree(Path(jit.__file__).parent, tmp_path / "kernel")
    monkeypatch.setattr(jit, "__file__", str(tmp_path / "kernel" / "jit.py"))
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    before = jit._cache_folder()
    with (tmp_path / "kernel" / "timing.py").open("a") as source:
        source.write("# changed")
    assert jit._cache_folder() != before
