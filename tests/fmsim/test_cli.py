import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from fmsim.cli import app
from tests.shops import example, planned, write_shop

COMMANDS = [command.name or command.callback.__name__ for command in app.registered_commands]


def test_the_json_of_a_plan_keeps_its_contract(fmsim):
    fmsim("example", "sample")
    plan = fmsim("plan", "sample", "--iterations", 1000, "--json").json
    expected = {
        "plan": 1,
        "status": "draft",
        "parent": None,
        "objective": "makespan",
        "makespan": 16,
        "simulated_makespan": 16,
        "tardiness": 0,
        "trips": [],
    }
    assert plan.items() >= expected.items() and 14 <= plan["lower_bound"] <= 16
    assert (
        plan["orders"][0].items() >= {"order": "1", "end": 15, "due": None, "tardiness": 0}.items()
    )
    assert {"order": "1", "lot": 1, "step": "1", "machine": "1", "start": 0, "end": 3} in plan[
        "operations"
    ]
    assert fmsim("show", "latest", "--json").json == plan
    result = fmsim("simulate", 1, "--json").json
    assert (
        result["makespan"].items()
        >= dict.fromkeys(["mean", "low", "high", "p50", "p90"], 16).items()
    )
    assert result["orders"][0].items() >= {"order": "1", "on_time": 1, "p90": 15}.items()


def test_every_command_fits_80_columns_and_is_plain_when_piped(fmsim):
    quick, shop = ("--iterations", 3000), "machine-shop"
    results = [
        fmsim("example"),
        fmsim("example", shop),
        fmsim("check", shop),
        fmsim("plan", shop, *quick),
        fmsim("show", 1, "--order", "WO-1007"),
        fmsim("show", 1, "--machine", "MILL-2"),
        fmsim("validate", 1),
        fmsim("release", 1),
        fmsim(
            "replan",
            1,
            "--at",
            "2027-03-02 12:00",
            "--down",
            "MILL",
            "2027-03-02 12:00",
            "2027-03-02",
            *quick,
        ),
        fmsim("diff", 1, 2),
        fmsim("list"),
        fmsim("simulate", 1, "--runs", 3),
        fmsim(
            "compare",
            shop,
            f"{shop}/what-if/another-mill.toml",
            "--runs",
            2,
            "--workers",
            1,
            *quick,
        ),
        *(fmsim(*command, "--help") for command in [[], *([name] for name in COMMANDS)]),
    ]
    for result in results:
        assert max(map(len, result.out.splitlines())) <= 80, result.out
        assert "\x1b" not in result.out and not result.err
        assert "Example:" in result.out or "Next: " in result.out
    assert "more; fmsim show 1 --all lists them" in results[3].out


def test_the_summary_and_an_orders_story(fmsim):
    write_shop(
        "s",
        routings="part,step,machine,time | big,1,M,50 | small,1,N,5 | small,2,M,10",
        orders="order,part,due,weight | urgent,big,40,9 | other,small,30,1",
        transport="from,to,time | *,*,3",
        changeovers="from,to,time | *,*,2",
    )
    summary = fmsim("plan", "s", "--iterations", 1000).text
    assert "62 planned, 62 simulated" in summary and "Bottleneck M, busy 100%" in summary
    assert "urgent* 40 50 10 9" in summary and "other 30 62 32 1" in summary
    story = fmsim("show", 1, "--order", "other", "--json").json["story"]
    assert story["time"] == {
        "working": 15,
        "in transport": 3,
        "behind other work": 42,
        "waiting for changeovers": 2,
    }
    assert story["behind"] == [{"order": "urgent", "machine": "M", "time": 42}]
    assert "did you mean 'other'" in fmsim("show", 1, "--order", "othre", status=2).text


def test_names_are_neither_markup_nor_escape_codes(fmsim):
    write_shop(
        "s",
        routings="part,step,machine,time | P,1,[/red]M\x1b[2J,5",
        orders="order,part,due | [bold]:smile:,P,1",
    )
    out = fmsim("plan", "s").out
    assert "[bold]:smile:" in out and "[/red]M\\x1b[2J" in out and "\x1b" not in out


def test_the_trace_shows_each_cycle(fmsim):
    fmsim("example", "sample")
    out = fmsim("plan", "sample", "--method", "classic", "--trace", "--iterations", 2).out
    assert (
        "Cycle 2" in out
        and "neighbour 2.1 <-> 1.2: makespan 24" in out
        and "tabu list: 2.1 <-> 1.2" in out
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("plan nowhere", "no such file"),
        ("plan sample --method magic", "unknown method"),
        ("plan sample --time-limit nan", "time limit"),
        ("plan sample --workers 0", "workers"),
        ("plan sample --start someday", "not a date"),
        ("plan sample --report plan.pdf", ".html"),
        ("plan sample --report nowhere/plan.html", "cannot be written"),
        ("plan sample --db nowhere/x.db", "cannot be opened"),
        ("plan sample/orders.csv", "given as its folder"),
        ("validate sample", "--schedule"),
        ("example smaple", "did you mean 'sample'"),
        ("example ld sample", "nothing was copied"),
    ],
)
def test_bad_usage_exits_with_2_and_stores_nothing(fmsim, words, message):
    fmsim("example", "sample")
    result = fmsim(*words.split(), status=2)
    assert message in result.err and not result.out
    assert not Path("fmsim.db").exists()


def test_orders_start_and_objective_can_be_given(fmsim):
    fmsim("example", "sample")
    Path("today.csv").write_text("order,part,due\nX,P1,2027-05-01 08:10\n")
    plan = fmsim(
        "plan",
        "sample",
        "--orders",
        "today.csv",
        "--start",
        "2027-05-01 08:00",
        "--objective",
        "makespan",
        "--json",
    ).json
    assert (plan["objective"], plan["orders"][0]["end"], plan["tardiness"]) == (
        "makespan",
        "2027-05-01T08:14:00",
        4,
    )


def python(*words, **options):
    return subprocess.run(
        [sys.executable, *words], capture_output=True, text=True, check=True, **options
    ).stdout


def test_version_and_completion(fmsim):
    from importlib.metadata import version

    assert fmsim("--version").out == f"fmsim {version('fmsim')}\n"
    asking = {"_FMSIM_COMPLETE": "complete_bash", "COMP_WORDS": "fmsim rep", "COMP_CWORD": "1"}
    assert python("-m", "fmsim", env=os.environ | asking).split() == ["replan", "report"]


def test_starting_up_loads_nothing_heavy():
    loaded = python("-c", "import sys, fmsim.cli; fmsim.solve; print(*sys.modules)").split()
    assert not {"numba", "numpy", "db", "sqlalchemy", "pydantic", "simpy"} & set(loaded)


def test_a_users_own_db_module_does_not_break_the_api(fmsim):
    fmsim("example", "sample")
    Path("db.py").write_text("raise SystemExit('the wrong db')")
    Path("mine.py").write_text(
        "import fmsim\n"
        "plan = fmsim.solve(fmsim.read_shop('sample'), iterations=1000)\n"
        "print(plan.makespan, fmsim.simulate(plan, runs=4, workers=2).makespan.mean, fmsim.validate(plan))"
    )
    assert python("mine.py") == "16 16 []\n"


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_shows_the_best_so_far_and_ctrl_c_stores_it(fmsim):
    fmsim("example", "machine-shop")
    planned(example("sample"))  # The search is compiled once, here.
    screen, terminal = os.openpty()
    words = [sys.executable, "-m", "fmsim", "plan", "machine-shop", "--time-limit", "600"]
    handling = {
        "preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        "env": os.environ | {"TERM": "xterm"},
    }
    with subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=terminal, **handling) as search:
        os.close(terminal)
        shown = b""
        while b"best: tardiness" not in shown:
            shown += os.read(screen, 4096)
        search.send_signal(signal.SIGINT)
        while b"interrupted" not in shown:
            shown += os.read(screen, 4096)
    assert search.returncode == 0
    assert fmsim("show", 1, "--json").json["search"]["stopped"] == "interrupted"
