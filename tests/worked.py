"""Small shops with answers that were worked out on paper, kept as TOML in `fmsim/worked`.

An example has the tables of a `shop`, any other `file`, and the commands to `run`, of which one
that begins with ! must fail. In a file, " / " ends a line. `dated` starts the shop on Monday
2027-03-01 06:00. The answers are in the last command's JSON: `makespan`, `tardiness`, the number of
`operations`, the `ends` of orders, and the `starts` and `step_ends` of "order/step". `json` gives
anything else by its path. Its warnings must match `says`, and no command's may match `never_says`.
A message that matches `or_says` will do in place of the answers.
"""

import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest
from typer.testing import CliRunner

from fmsim.cli import app
from tests.conftest import Result

FOLDER = Path(__file__).with_name("fmsim") / "worked"


def worked(name, is_wanted=lambda example: True):
    examples = tomllib.loads((FOLDER / f"{name}.toml").read_text("utf-8"))
    examples = {name: example for name, example in examples.items() if is_wanted(example)}
    return pytest.mark.parametrize("example", examples.values(), ids=list(examples))


def check(example):
    for workbook in FOLDER.glob("workbooks/*"):
        shutil.copy(workbook, ".")
    tables = {"settings": "setting,value / start,2027-03-01 06:00"} if example.get("dated") else {}
    files = {f"shop/{name}.csv": text for name, text in (tables | example.get("shop", {})).items()}
    for name, text in (files | example.get("file", {})).items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text.replace(" / ", "\n") + "\n", "utf-8")
    for command in example.get("run", ["plan shop"]):
        words = [*shlex.split(command.lstrip("!")), "--json"]
        words += ["--iterations", "20000", "--workers", "1"] * (words[0] in ("plan", "replan"))
        done = CliRunner().invoke(app, words, catch_exceptions=False)
        assert not re.search(example.get("never_says", "(?!)"), " ".join(done.stderr.split()), re.I)
        if "or_says" in example and re.search(example["or_says"], done.stderr, re.I):
            return
        assert bool(done.exit_code) == command.startswith("!"), done.stderr
    assert re.search(example.get("says", ""), done.stderr, re.I), done.stderr
    right = {key: example[key] for key in ("makespan", "tardiness", "operations") if key in example}
    for kind in ("ends", "starts", "step_ends"):
        right |= {(kind, key): value for key, value in example.get(kind, {}).items()}
    assert right or example.keys() & {"says", "never_says", "json"}, "nothing was said"
    for path, value in example.get("json", {}).items():
        found = Result(done.stdout, done.stderr).json
        for key in path.split("."):
            found = found[int(key) if isinstance(found, list) else key]
        assert found.startswith(value) if isinstance(value, str) else found == pytest.approx(value)
    if not right or words[0] not in ("plan", "replan"):
        return
    plan = Result(done.stdout, done.stderr).json
    got = plan | {"operations": len(plan["operations"])}
    got |= {("ends", order["order"]): order["end"] for order in plan["orders"]}
    for op in plan["operations"]:
        name = f"{op['order']}/{op['step']}"
        got |= {("starts", name): op["start"], ("step_ends", name): op["end"]}
    for key, value in right.items():
        is_date = isinstance(value, str)
        assert got[key].startswith(value) if is_date else got[key] == pytest.approx(value), key
    done = CliRunner().invoke(app, ["validate", "latest"], catch_exceptions=False)
    assert done.exit_code == 0, done.output
