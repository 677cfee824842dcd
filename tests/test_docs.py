"""The manual's commands and snippets run, page by page, with shorter searches and fewer runs."""

import re
import shlex
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from fmsim.examples import EXAMPLES, example_folder
from fmsim.whatif.scenario import load_scenarios
from tests.shops import example

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
SHORTER = {
    "plan": ["--iterations", 20_000],
    "replan": ["--iterations", 2000],
    "simulate": ["--runs", 2],
    "compare": ["--runs", 2, "--iterations", 500, "--workers", 1],
}


@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```sh" in p.read_text("utf-8")], ids=lambda p: p.name
)
def test_a_pages_commands_and_snippets_run(page, fmsim):
    for language, file, text in BLOCK.findall(page.read_text("utf-8")):
        if file:
            Path(file).parent.mkdir(exist_ok=True)
            Path(file).write_text(text, "utf-8")
        elif language == "python":
            exec(text, {})
        elif language == "sql":
            with closing(sqlite3.connect("fmsim.db")) as connection:
                assert connection.execute(text).fetchall()
        elif language == "sh":
            for line in re.split(r"\n|&&", text.replace("\\\n", "").strip()):
                words = shlex.split(line.strip().removeprefix("uv run "))
                if words != ["pip", "install", "uv"]:
                    assert words[0] == "fmsim"
                    assert fmsim(words[1], *words[2:], *SHORTER.get(words[1], [])).out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            assert f"# {anchor.replace('-', ' ')}\n" in target.read_text("utf-8").casefold()


def test_every_shipped_scenario_fits_its_shop():
    files = [
        (name, file) for name in EXAMPLES for file in example_folder(name).glob("what-if/*.toml")
    ]
    assert len(files) == 7
    assert all(load_scenarios(file, example(name)) for name, file in files)
