"""The compiled code's cache, and the count of cores."""

import builtins
import io
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from scheduler.model.solution import cores
from scheduler.search.kernel.compiling import cache, jit

folder = cache._folder.__wrapped__


def add_one(number):
    return number + 1


@pytest.fixture
def afresh(tmp_path, monkeypatch):
    """Calls a function as a new process would, and tells whether it came from the cache."""
    monkeypatch.setattr(cache, "_folder", lambda: str(tmp_path))
    cache._go_without.cache_clear()

    def call(number=1):
        function = jit.compiled(add_one)
        result = function(number)
        assert (result, type(result)) == (number + 1, type(number))
        return bool(function.stats.cache_hits)

    return call


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[: len(data) // 2] + bytes(64) + data[len(data) // 2 + 64 :],
    ],
    ids=["empty", "cut short", "zeros inside"],
)
def test_a_damaged_file_is_built_again(afresh, tmp_path, damage):
    assert [afresh(), afresh()] == [False, True]
    (file,) = tmp_path.rglob("*.code")
    file.write_bytes(damage(file.read_bytes()))
    assert [afresh(), afresh()] == [False, True]


def test_code_under_the_wrong_key_is_not_used(afresh, tmp_path):
    afresh(1)
    (for_ints,) = tmp_path.rglob("*.code")
    afresh(1.5)
    (for_floats,) = set(tmp_path.rglob("*.code")) - {for_ints}
    for_ints.write_bytes(for_floats.read_bytes())
    assert [afresh(1), afresh(1), afresh(1.5)] == [False, True, True]


FULL = """
import resource, signal
from tests.scheduler.test_cache import add_one, jit
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
print(jit.compiled(add_one)(1))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="limits the size of files")
def test_a_full_disk_costs_only_a_warning(tmp_path):
    own = {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": str(Path(__file__).parents[2])}
    run = subprocess.run(
        [sys.executable, "-c", FULL], env=os.environ | own, capture_output=True, text=True
    )
    assert run.stdout == "2\n" and "compiled on every run" in run.stderr


def test_the_cache_moves_on_from_a_folder_that_cannot_be_written(afresh, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "file" / "cache"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    assert Path(folder()).parent == tmp_path / "home" / "fmsim"
    monkeypatch.setattr("tempfile.TemporaryFile", lambda dir: (tmp_path / "file" / "x").open())
    monkeypatch.setattr(cache, "_folder", folder)
    with pytest.warns(UserWarning, match="compiled on every run"):
        assert [afresh(), afresh()] == [False, False]


def test_a_change_to_any_kernel_file_or_to_numba_leads_to_a_new_cache(tmp_path, monkeypatch):
    shutil.copytree(Path(cache.__file__).parents[1], tmp_path / "kernel")
    monkeypatch.setattr(cache, "__file__", str(tmp_path / "kernel" / "compiling" / "cache.py"))
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    before = folder()
    with (tmp_path / "kernel" / "timing" / "booking.py").open("a") as source:
        source.write("# changed")
    assert (edited := folder()) != before
    monkeypatch.setattr("numba.__version__", "another")
    assert folder() != edited


@pytest.mark.skipif(sys.platform != "linux", reason="control groups are Linux's")
def test_a_containers_quota_limits_the_cores(monkeypatch):
    quota, real_open, exists = "/sys/fs/cgroup/cpu.max", open, os.path.exists
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64))
    monkeypatch.setattr(os.path, "exists", lambda path: path == quota or exists(path))
    monkeypatch.setattr(
        builtins,
        "open",
        lambda path, *a, **k: (
            io.StringIO("300000 100000") if path == quota else real_open(path, *a, **k)
        ),
    )
    assert cores() == 3
