"""The Python API gives what the commands give, from a program's own tables."""

import csv
import json
import pickle
from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

import fmsim as api
from fmsim.examples import example_folder
from tests.shops import write_shop

ROUTINGS = [
    {"part": "axle", "step": 10, "machine": "LATHE", "setup": 20, "time": 2.5},
    {"part": "axle", "step": 20, "machine": "MILL", "time": 1.1},
]
ORDERS = [
    {"order": "A", "part": "axle", "quantity": 40, "due": date(2027, 3, 1), "customer": "north"},
    {"order": "B", "part": "axle", "quantity": 10},
    {"order": "C", "part": "axle", "quantity": 30, "due": date(2027, 3, 2), "lot_size": 20},
]
SETTINGS = {"name": "axles", "start": datetime(2027, 3, 1, 6), "timezone": "Europe/Berlin"}
SEARCH = {"iterations": 2000, "workers": 1}
FLAGS = ["--iterations", 2000, "--workers", 1]


def columns(rows):
    return {
        key: [row.get(key) for row in rows] for key in dict.fromkeys(k for r in rows for k in r)
    }


def as_text(rows):
    return pl.DataFrame(columns(rows)).write_csv()


@pytest.fixture
def shop():
    settings = "setting,value\n" + "".join(f"{key},{value}\n" for key, value in SETTINGS.items())
    write_shop("axles", routings=as_text(ROUTINGS), orders=as_text(ORDERS), settings=settings)
    return api.make_shop(routings=ROUTINGS, orders=ORDERS, settings=SETTINGS)


def typed_pandas(rows):
    frame = pd.DataFrame(rows)
    if "due" in frame:
        return frame.assign(due=pd.to_datetime(frame["due"])).set_index("order")
    return frame.astype({"time": "float64", "part": "category"})


FORMS = {
    "rows": list,
    "a generator": iter,
    "columns": columns,
    "arrays": lambda rows: {
        key: np.array(values, {"due": "M8[D]", "time": "f4", "step": "i2"}.get(key, object))
        for key, values in columns(rows).items()
    },
    "pandas": pd.DataFrame,
    "pandas with dates and an index": typed_pandas,
    "pandas with NA": lambda rows: pd.DataFrame(rows).convert_dtypes(),
    "polars": pl.DataFrame,
}


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_table_gives_the_shop_that_files_give(shop, form):
    tables = {"routings": FORMS[form](ROUTINGS), "orders": FORMS[form](ORDERS)}
    assert api.make_shop(**tables, settings=SETTINGS) == api.read_shop("axles")


@pytest.mark.parametrize("name", ["machine-shop", "fms-cell", "gearbox"])
@pytest.mark.parametrize("read", [pd.read_csv, pl.read_csv, str], ids=["pandas", "polars", "paths"])
def test_the_examples_come_through_frames_unchanged(name, read):
    tables = {file.stem: read(file) for file in example_folder(name).glob("*.csv")}
    assert api.make_shop(**tables, strict=True) == api.read_shop(example_folder(name))


def test_the_messages_are_those_of_files(shop):
    orders = [*ORDERS, {"order": "D", "part": "axel", "quantity": -1}]
    Path("axles/orders.csv").write_text(as_text(orders))
    with pytest.raises(api.InputError) as from_files:
        api.read_shop("axles")
    with pytest.raises(api.InputError, match="orders, row 5, column") as given:
        api.make_shop(routings=ROUTINGS, orders=orders, settings=SETTINGS)
    assert str(given.value) == str(from_files.value).replace(
        str(Path("axles/orders.csv")), "orders"
    )
    with pytest.warns(UserWarning, match="settings, row 2.*timezone") as heard:
        api.make_shop(routings=ROUTINGS, orders=ORDERS, settings={"time zoen": "UTC"})
    assert heard[0].filename == __file__


@pytest.mark.parametrize(
    ("orders", "message"),
    [
        (None, "has no table orders"),
        ([], "orders: is empty"),
        ([("A", "axle")], "must be a list of dicts"),
        ({"order": "A", "part": "axle"}, "must be a list of dicts"),
        ({"order": ["A", "B"], "part": ["axle"]}, "differ in length: order has 2, part has 1"),
        ([{"order": "A", "part": {"a": 1}}], "row 2, column part: a dict cannot be read"),
        ([{"order": "A", "part": "axle", "quantity": float("inf")}], "row 2, column quantity"),
        ({"order": iter(int, 1), "part": iter(int, 1)}, "limit of 3,000,000 rows"),
    ],
)
def test_a_table_that_cannot_be_read(orders, message):
    with pytest.raises(api.InputError, match=message):
        api.make_shop(routings=ROUTINGS, orders=orders)


def test_one_flat_table_with_durations():
    rows = [
        {"order": o, "step": 1, "machine": "M", "time": timedelta(minutes=t)}
        for o, t in (("A", 5), ("B", 7))
    ]
    assert api.solve(api.make_shop(routings=pd.DataFrame(rows)), **SEARCH).makespan == 12


def test_tables_go_into_frames_and_match_the_export(shop):
    plan = api.solve(shop, **SEARCH)
    plan.export("plan.csv")
    exported = list(csv.DictReader(Path("plan.csv").read_text().splitlines()))
    operations = plan.table("operations")
    assert list(operations) == list(exported[0])
    assert [t.isoformat() for t in operations["end"]] == [row["end"] for row in exported]
    orders = plan.table("orders")
    assert dict(zip(orders["order"], orders["end"], strict=True)) == plan.order_ends
    assert orders["due"][0].isoformat() == "2027-03-02T00:00:00+01:00"
    for frame in (pd.DataFrame, pl.DataFrame):
        assert [frame(table).shape[0] for table in (operations, orders)] == [8, 3]
    assert plan._repr_png_().startswith(b"\x89PNG")
    plan.report("plan.html")
    assert "axles" in Path("plan.html").read_text("utf-8")
    assert not list(Path().glob("*.db"))


def test_a_chain_of_replans_is_that_of_the_commands(shop, fmsim):
    rush = [{"order": "R", "part": "axle", "quantity": 5, "due": datetime(2027, 3, 1, 9)}]
    floor = [
        {
            "order": "R",
            "step": 20,
            "start": datetime(2027, 3, 1, 11),
            "end": datetime(2027, 3, 1, 11, 30),
        }
    ]
    Path("rush.csv").write_text(as_text(rush))
    Path("floor.csv").write_text(as_text(floor))
    down = ("MILL", "2027-03-01 07:00", datetime(2027, 3, 1, 10))
    days = [
        (
            "07:00",
            {"orders": rush, "down": [down], "freeze": timedelta(minutes=30)},
            ["--orders", "rush.csv", "--down", *down, "--freeze", 30],
        ),
        (
            "08:00",
            {"up": [("MILL", "2027-03-01 08:00")], "cancel": "C"},
            ["--up", "MILL", "2027-03-01 08:00", "--cancel", "C"],
        ),
        ("13:00", {"shop": shop}, ["--shop", "axles"]),
        ("14:00", {}, []),
        ("15:00", {"progress": pd.DataFrame(floor)}, ["--progress", "floor.csv"]),
    ]
    plan = api.solve(shop, **SEARCH)
    fmsim("plan", "axles", *FLAGS)
    with pytest.warns(UserWarning, match=r"bring that work back|how progress"):
        for time, news, flags in days:
            fmsim("release", "latest")
            expected = fmsim(
                "replan", "latest", "--at", f"2027-03-01 {time}", *flags, *FLAGS, "--json"
            ).json
            plan = pickle.loads(
                pickle.dumps(api.replan(plan, at=f"2027-03-01 {time}", **news, **SEARCH))
            )
            plan.export("plan.json")
            exported = json.loads(Path("plan.json").read_text())
            assert all(exported[key] == expected[key] for key in ("operations", "orders", "plan"))
            assert (plan.makespan, plan.tardiness) == (expected["makespan"], expected["tardiness"])
            assert [op.end.isoformat() for op in plan.operations] == [
                op["end"] for op in expected["operations"]
            ]
            assert api.validate(plan) == []


def test_a_plan_can_be_replanned_twice_and_from_its_own_table():
    shop = api.make_shop(routings=ROUTINGS, orders=[{"order": "A", "part": "axle", "quantity": 10}])
    plan = api.solve(shop, **SEARCH)
    assert plan.makespan == api.replan(plan, at=50, progress=plan.table(), **SEARCH).makespan == 56
    with pytest.warns(UserWarning, match="nothing new is booked"):
        assert api.replan(plan, at=50, progress=[], **SEARCH).makespan == 106
    pinned = api.replan(plan, at=1, pins=[{"order": "A", "step": 20, "not_before": 100}], **SEARCH)
    assert (pinned.makespan, api.replan(pinned, at=2, pins=[], **SEARCH).makespan) == (111, 56)
    with pytest.raises(api.InputError, match=r"a list of \(machine, start, end"):
        api.replan(plan, at=1, down=("MILL", 1, 2))


def test_a_comparison_is_that_of_the_command(shop, fmsim):
    Path("twin.toml").write_text(
        "name = 'twin'\n[[add_machine]]\nmachine = 'L2'\nlike = 'LATHE'\ncount = [1, 2]"
    )
    keys = {"name": "twin", "add_machine": [{"machine": "L2", "like": "LATHE", "count": [1, 2]}]}
    expected = fmsim("compare", "axles", "twin.toml", *FLAGS, "--json").json["scenarios"]
    results = api.compare(shop, [keys], **SEARCH)
    assert results == api.compare(shop, "twin.toml", **SEARCH)
    assert [(r.name, r.simulation.makespan.mean) for r in results] == [
        (s["name"], s["makespan"]["mean"]) for s in expected
    ]
    assert results[0].difference == {} and results[1].difference["makespan"].mean < 0
    with pytest.raises(api.InputError, match=r"scenario 1.*add_machine"):
        api.compare(shop, {"add_machines": []})
