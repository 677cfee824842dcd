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
def test_a_pages_commands_and_snippets_run(page, fmsim, capsys):
    """Each line of an `output` block must be among what the block before it printed."""
    printed, names = "", {}
    for language, file, text in BLOCK.findall(page.read_text("utf-8")):
        if file:
            Path(file).parent.mkdir(exist_ok=True)
            Path(file).write_text(text, "utf-8")
        elif language == "python":
            exec(text, names)
            printed = capsys.readouterr().out
        elif language == "output":
            for line in text.splitlines():
                assert " ".join(line.split()) in " ".join(printed.split())
        elif language == "sql":
            with closing(sqlite3.connect("fmsim.db")) as connection:
                printed = "\n".join(" ".join(map(str, row)) for row in connection.execute(text))
        elif language == "sh":
            printed = ""
            for line in re.split(r"\n|&&", text.replace("\\\n", "").strip()):
                program, *words = shlex.split(line.strip().removeprefix(".venv/bin/"))
                if program not in ("python3", "pip"):
                    assert program == "fmsim"
                    result = fmsim(*words, *SHORTER.get(words[0], []))
                    assert result.out
                    printed += result.err + result.out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.sub(r"[,:?]", "", target.read_text("utf-8").casefold()).replace("-", " ")
            assert f"# {anchor.replace('-', ' ')}\n" in headings


def test_every_shipped_scenario_fits_its_shop():
    files = [
        (name, file) for name in EXAMPLES for file in example_folder(name).glob("what-if/*.toml")
    ]
    assert len(files) == 14
    assert all(load_scenarios(file, example(name)) for name, file in files)
