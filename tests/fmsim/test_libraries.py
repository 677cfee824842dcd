"""Where a library does something other than one would think."""

import os
import pickle
import re
import subprocess
import sys
import zipfile
from datetime import datetime, timedelta
from pathlib import Path

import pandas as pd
import polars as pl
import pytest
import simpy
import xlsxwriter

import fmsim as api
from fmsim.cli import terminal
from fmsim.examples import example_folder
from tests.shops import write_shop

ROUTINGS = [{"part": "a", "step": 10, "machine": "M", "time": 50}]
QUICK = ("--iterations", 500, "--workers", 1)


@pytest.mark.parametrize("prefix", ["", "x:"])
def test_an_error_cell_is_seen_whatever_prefix_the_xml_has(fmsim, prefix):
    write_shop("shop", routings="part,step,machine,time | a,10,M,1")
    with xlsxwriter.Workbook("plain.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["order", "part", "due"])
        sheet.write_row(1, 0, ["A", "a"])
        sheet.write_formula(1, 2, "=NA()", None, "#N/A")
    with zipfile.ZipFile("plain.xlsx") as old, zipfile.ZipFile("shop/orders.xlsx", "w") as new:
        for name in old.namelist():
            xml = old.read(name).decode()
            if "worksheets/" in name and prefix:
                xml = re.sub(r"<(/?)(?=\w)", rf"<\1{prefix}", xml).replace("xmlns=", "xmlns:x=")
            new.writestr(name, xml)
    assert (
        "row 2, column due: the spreadsheet shows the error #N/A"
        in fmsim("check", "shop", status=2).text
    )


def test_bookings_that_are_sent_again_after_the_shop_gains_people_count_once(fmsim):
    tables = {"orders": "order,part,quantity | A,a,100"}
    write_shop("shop", routings="part,step,machine,time | a,10,M,1", **tables)
    write_shop(
        ".", floor="order,step,machine,who,start,end,good,status | A,10,M,op1,0,40,40,paused"
    )
    fmsim("plan", "shop", *QUICK)
    fmsim("book", "floor.csv")
    staffed = "part,step,machine,time,needs | a,10,M,1,op1"
    write_shop("shop", routings=staffed, resources="resource | op1", **tables)
    before = fmsim("replan", "latest", "--at", 40, "--shop", "shop", *QUICK, "--json").json
    fmsim("book", "floor.csv")
    after = fmsim("replan", "latest", "--at", 40, *QUICK, "--json").json
    assert before["makespan"] == after["makespan"] == 100


def test_a_midnight_with_a_time_zone_is_that_instant():
    release = pd.to_datetime(["2027-03-02"]).tz_localize("America/New_York")
    shop = api.make_shop(
        routings=ROUTINGS,
        orders=pd.DataFrame({"order": ["A"], "part": ["a"], "release": release}),
        settings={"start": datetime(2027, 3, 1), "timezone": "Europe/Berlin"},
    )
    assert api.solve(shop, method="spt").operations[0].start == release[0]


@pytest.mark.parametrize("start", ["2027-10-31 01:40", "2027-03-28 00:40"])
def test_times_across_a_change_of_clocks_compare_and_subtract_truly(start):
    shop = api.make_shop(
        routings=ROUTINGS,
        orders=[{"order": name, "part": "a"} for name in "ABCD"],
        settings={"start": start, "timezone": "Europe/Berlin"},
    )
    plan = api.solve(shop, method="spt")
    for op in (*plan.operations, *pickle.loads(pickle.dumps(plan.operations))):
        assert op.start < op.end and op.end - op.start == timedelta(minutes=50)
        assert op.end.tzinfo.key == "Europe/Berlin"
    for frame in (pd.DataFrame(plan.table("operations")), pl.DataFrame(plan.table("operations"))):
        assert set(frame["end"] - frame["start"]) == {timedelta(minutes=50)}


def test_commands_are_quoted_for_the_shells_of_windows(monkeypatch, capsys):
    monkeypatch.setattr(terminal, "sys", type("Sys", (), vars(sys) | {"platform": "win32"}))
    terminal.suggest("D:\\my plans\\", ["plan", "C:\\shops\\a", "--start", "2027-03-01 06:00"])
    expected = 'plan C:\\shops\\a --start "2027-03-01 06:00" --db "D:\\my plans\\\\"'
    assert expected in capsys.readouterr().out


def test_a_text_that_no_cell_can_hold_is_not_cut_in_silence():
    orders = [{"order": "A", "part": "a", "note": "x" * 40_000}]
    plan = api.solve(api.make_shop(routings=ROUTINGS, orders=orders), method="spt")
    with pytest.warns(UserWarning, match=r"row 2: a cell holds at most 32,767 .* 40,000 is cut"):
        plan.export("plan.xlsx")


def test_simpy_runs_the_timeouts_of_one_instant_in_the_order_they_were_set():
    """A run's surprises rely on it."""
    env, heard = simpy.Environment(), []

    def set_at(now, name):
        yield env.timeout(now)
        yield env.timeout(10 - now)
        heard.append(name)

    env.process(set_at(5, "set last"))
    env.process(set_at(0, "set first"))
    env.process(set_at(0, "set second"))
    env.run()
    assert heard == ["set first", "set second", "set last"]


SPT = """
import fmsim
from fmsim.examples import example_folder
print(fmsim.solve(fmsim.read_shop(example_folder("sample")), method="spt").makespan)
"""


def by_spt():
    return str(api.solve(api.read_shop(example_folder("sample")), method="spt").makespan)


def python(code, **environment):
    """With nothing compiled beforehand."""
    environment = os.environ | environment | {"NUMBA_CACHE_DIR": str(Path("cache").resolve())}
    done = subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr[-2000:]
    return done


def test_the_kernel_is_compiled_though_numba_is_switched_off():
    assert python(SPT, NUMBA_DISABLE_JIT="1").stdout.strip() == by_spt()


def test_a_numba_whose_internals_have_moved_compiles_in_its_own_way():
    moved = "import numba.core.untyped_passes as passes; del passes.IRProcessing"
    done = python(moved + SPT, NUMBA_OPT="0")
    assert done.stdout.strip() == by_spt() and "does not know Numba" in done.stderr
