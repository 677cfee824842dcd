"""The program among other computers' pipes, names, zones and fonts, and its last resort."""

import os
import re
import subprocess
import sys
import zipfile
from contextlib import nullcontext
from pathlib import Path
from unittest.mock import Mock

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from python_calamine import CalamineWorkbook

import fmsim as api
from fmsim import cli, packages
from tests.db.test_store import sql
from tests.shops import write_shop

posix = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's pipes and file names")


def run(*words, env=None, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    return subprocess.run([sys.executable, *words], env=os.environ | (env or {}), **options)


def on_machines(*names):
    routings = [{"part": "p", "step": n, "machine": m, "time": 5} for n, m in enumerate(names)]
    shop = api.make_shop(routings=routings, orders=[{"order": "A", "part": "p"}])
    return api.solve(shop, iterations=10)


@posix
def test_a_closed_pipe_leaves_the_status_as_it_is(fmsim):
    fmsim("example", "sample")
    reading, writing = os.pipe()
    os.close(reading)
    for words, status in (
        ("--help", 0),
        ("check sample", 0),
        ("check sample --json", 0),
        ("check x", 2),
    ):
        result = run("-m", "fmsim", *words.split(), stdout=writing)
        assert (result.returncode, "Broken" in result.stderr) == (status, False)
    assert run("-m", "fmsim", "check", "x", stdout=writing, stderr=writing).returncode == 2
    os.close(writing)
    with Path("/dev/full").open("w") as full:
        result = run("-m", "fmsim", "check", "sample", stdout=full)
    assert result.returncode == 2 and "No space" in result.stderr


@pytest.mark.parametrize("error", ["KeyError", "EOFError"])
def test_the_unforeseen_ends_in_a_message_and_a_status_of_its_own(error):
    broken = f"import fmsim.cli, fmsim.examples as e\ndef fail(*_): raise {error}('x')\ne.copy_example = fail\nfmsim.cli.main()"
    plain = run("-c", broken, "example", "ld")
    assert plain.returncode == 3 and "FMSIM_TRACEBACK=1" in plain.stderr
    assert len(plain.stderr.splitlines()) == 2
    assert "in fail" in run("-c", broken, "example", "ld", env={"FMSIM_TRACEBACK": "1"}).stderr


def test_a_star_is_not_expanded_on_windows(monkeypatch):
    options = {}
    monkeypatch.setattr(cli, "app", lambda **given: options.update(given))
    monkeypatch.setattr(cli, "plain_endings", nullcontext)
    monkeypatch.setattr(cli, "gc", Mock())
    cli.main()
    assert options["windows_expand_args"] is False


@pytest.mark.parametrize(("name", "use"), [("scheduler", "fmsim.solve"), ("db", "plan.table()")])
def test_a_users_module_of_the_same_name_is_named_and_never_run(fmsim, name, use):
    fmsim("example", "sample")
    Path(f"{name}.py").write_text("raise SystemExit('the wrong one')")
    Path("mine.py").write_text(
        f"import fmsim\nplan = fmsim.solve(fmsim.read_shop('sample'), iterations=10)\n{use}"
    )
    assert re.search(rf"Python finds .*{name}\.py first; rename that", run("mine.py").stderr)
    assert "there is no database" in run("-m", "fmsim", "list").stderr
    Path(f"{name}.py").write_text("")
    command = run("-m", "fmsim", "list", env={"PYTHONPATH": "."})
    assert command.returncode == 2 and "rename that" in command.stderr


def test_an_installed_package_of_the_same_name_is_named(tmp_path, monkeypatch):
    other = tmp_path / "site-packages" / "scheduler"
    other.mkdir(parents=True)
    (other / "__init__.py").touch()
    result = run("-c", "from fmsim import solve", env={"PYTHONPATH": str(other.parent)})
    assert "in an environment without that" in result.stderr

    (other.parent / "scheduler-0.8.8.dist-info").mkdir()
    monkeypatch.setattr(packages, "_ROOT", other.parent)
    monkeypatch.setattr(sys.modules["scheduler"], "__file__", str(other / "__init__.py"))
    with pytest.warns(UserWarning, match="separate environments"):
        packages.check_package("scheduler")


@posix
def test_names_of_folders_and_files_that_are_not_utf_8(fmsim):
    folder = os.fsdecode(b"Fr\xe4serei")
    fmsim("example", "sample", folder)
    Path(folder, "settings.csv").unlink(missing_ok=True)
    Path(folder, f"{folder}.toml").write_text("variation = 0.1")
    where = ["--db", f"{folder}/plans.db"]
    plan = fmsim(
        "plan", folder, "--iterations", 100, "--report", f"{folder}/p.html", "--json", *where
    )
    assert plan.json["name"] == "Fräserei"
    study = ["--scenario", f"{folder}/{folder}.toml", "--runs", 2, "--report", "s.html"]
    fmsim("simulate", "latest", "--name", folder, *study, *where)
    fmsim("export", 1, "-o", f"{folder}/{folder}.xlsx", *where)


def test_a_stored_zone_that_this_computer_spells_otherwise_or_lacks(fmsim):
    write_shop(
        "shop",
        routings="part,step,machine,time\np,1,M,5",
        orders="order,part\nA,p",
        settings="setting,value\nstart,2027-07-01 06:00\ntimezone,Europe/Berlin",
    )
    fmsim("plan", "shop", "--iterations", 10)
    sql("fmsim.db", "UPDATE plans SET clock = replace(clock, 'Europe', 'posix/Europe')")
    # With no system zones, only the package tzdata's are left, which has no posix/.
    shown = run("-m", "fmsim", "show", "1", "--json", env={"PYTHONTZPATH": ""})
    assert "2027-07-01T06:05:00+02:00" in shown.stdout
    fmsim("replan", 1, "--at", "2027-07-01 06:01", "--shop", "shop", "--iterations", 10)
    sql("fmsim.db", "UPDATE plans SET clock = replace(clock, 'Berlin', 'Atlantis')")
    assert "is not known on this computer" in fmsim("show", 1, status=2).text


@pytest.mark.filterwarnings("error")
def test_any_machine_name_makes_a_sheet_and_its_page_header():
    long = "Bearbeitungszentrum Halle 3 🔧🔧🔧🔧 links"
    names = ["R&D", "A&G", "&[Picture]", "B&", "&" * 200, long, long + " hinten", "x" + "🎉" * 150]
    on_machines(*names).export("plan.xlsx")
    sheets = CalamineWorkbook.from_path("plan.xlsx").sheet_names[3:-1]
    assert len(sheets) == len(names)
    assert all(len(name.encode("utf-16-le")) <= 2 * 31 for name in sheets)
    with zipfile.ZipFile("plan.xlsx") as book:
        pages = [
            book.read(f"xl/worksheets/sheet{n}.xml").decode() for n in range(4, 4 + len(names))
        ]
    headers = [re.search("<oddHeader>(.*)</oddHeader>", p)[1].replace("&amp;", "&") for p in pages]
    assert all(len(header.encode("utf-16-le")) <= 2 * 255 for header in headers)
    printed = [re.sub("&(.)", lambda code: "&" * (code[1] == "&"), header) for header in headers]
    shown = {line.removesuffix("Page  of ").strip() for line in printed}
    assert {*names[:4], long} <= shown
    assert all(line.endswith("Page  of ") for line in printed)


def font_with(letter, path):
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0)), pen.lineTo((500, 900)), pen.lineTo((900, 0)), pen.closePath()
    glyphs = {".notdef": TTGlyphPen(None).glyph(), "own": pen.glyph()}
    font = FontBuilder(1000)
    font.setupGlyphOrder(list(glyphs))
    font.setupCharacterMap({ord(letter): "own"})
    font.setupGlyf(glyphs)
    font.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 0)))
    font.setupHorizontalHeader(ascent=900, descent=-100)
    font.setupNameTable({"familyName": "Triangle", "styleName": "Regular"})
    font.setupOS2(), font.setupPost(), font.save(path)
    return str(Path(path).resolve())


def test_a_png_takes_letters_from_installed_fonts_or_says_that_it_cannot(monkeypatch, recwarn):
    plan, installed = on_machines("車"), []
    monkeypatch.setattr("matplotlib.font_manager.findSystemFonts", lambda: installed)
    plan.report("boxes.png")
    assert "no installed font has 車" in str(recwarn.pop(UserWarning).message)
    installed.append(font_with("車", "own.ttf"))
    plan.report("letters.png")
    assert not [w for w in recwarn if w.category is UserWarning]
    assert Path("letters.png").read_bytes() != Path("boxes.png").read_bytes()
