"""Bills of material, stock, yield, and starting just in time."""

import csv
from collections import Counter, defaultdict
from pathlib import Path

import hypothesis
import pytest
from hypothesis import given
from python_calamine import CalamineWorkbook

import fmsim as api
from fmsim.reading.shops.reader import read_shop
from fmsim.whatif.experiment import Experiment
from fmsim.whatif.scenario import Policy, Scenario
from scheduler.model import DAY, HOUR, Margins, Options
from scheduler.model.solution import Robustness
from scheduler.search.rounds import Rounds
from scheduler.watching import Watcher
from tests import worked
from tests.shops import planned, random_shop, seeds, with_supplies, write_shop

QUICK = ("--iterations", 3000, "--workers", 1, "--json")
AXLES = {
    "routings": "part,step,machine,time | axle,10,LATHE,10 | axle,20,MILL,5",
    "orders": "order,part,quantity,due | A,axle,4,100 | B,axle,6,500",
    "bom": "part,item,quantity | axle,bar,0.5",
    "stock": "item,on_hand | bar,2",
    "receipts": "item,quantity,date | bar,3,200",
}


@worked.worked("materials")
def test_worked_examples(example):
    worked.check(example)


def ends(plan):
    return {order["order"]: order["end"] for order in plan["orders"]}


def lowest_stock(shop, operations):
    """Worked out from the tables alone. What comes at an instant is there for what starts then."""
    moves = defaultdict(Counter)
    for row in shop.stock:
        moves[row.item][shop.clock.start] += row.on_hand
    for row in (*shop.receipts, *shop.purchases):
        moves[row.item][row.date] += row.quantity
    done = Counter()
    for p in operations:
        op = shop.operations[p.key]
        done[p.order, p.lot] = max(done[p.order, p.lot], p.end)
        for line in shop.bom:
            if line.part == op.part.name and (line.step or op.part.steps[0].name) == p.step:
                moves[line.item][p.start] -= line.quantity * op.pieces
    for (name, lot), end in done.items():
        moves[shop.order[name].part][end] += shop.order[name].pieces(lot)
    return min(
        sum(change for time, change in own.items() if time <= now)
        for own in moves.values()
        for now in own
    )


@given(seeds)
@hypothesis.example(357)
def test_no_stock_is_ever_below_zero_in_a_plan_or_a_run(seed):
    details = {"made", *["yield"] * (seed % 2), *["just in time"] * (seed % 3 == 0)}
    shop = with_supplies(random_shop(seed), seed, details)
    plan = planned(shop, 300)
    assert lowest_stock(shop, plan.operations) >= 0
    for kind in ("keep", "follow", "dispatch"):
        run = Experiment(plan, Scenario("", shop, Policy(kind), 0.5), seed).run(0).run
        assert len(run.operations) == len(shop.operations)
        assert lowest_stock(shop, run.operations) >= 0


def test_a_schedule_that_takes_what_is_not_there_is_refused(fmsim):
    write_shop("shop", **AXLES)
    rows = "A,10,LATHE,0,40 | A,20,MILL,40,60 | B,10,LATHE,40,100 | B,20,MILL,100,130"
    write_shop(".", theirs=f"order,step,machine,start,end | {rows}")
    found = fmsim("validate", "shop", "--schedule", "theirs.csv", "--json", status=1).json
    assert found["violations"][0]["rule"] == "material"
    assert "bar" in found["violations"][0]["message"]


@pytest.mark.parametrize(
    ("tables", "said"),
    [
        ({"bom": "part,item | axle,hub | hub,pin | pin,axle"}, ["cycle", "hub → pin", "row"]),
        (
            {"bom": "part,item,quantity | axle,bar,0.5 m", "stock": "item,on_hand,uom | bar,2,kg"},
            ["bar", "kg", " m", "row 2"],
        ),
        ({"bom": "part,item,step | axle,bar,30"}, ["30", "row 2"]),
        ({"bom": "part,item,quantity | axle,bar,some"}, ["bom.csv", "row 2", "quantity"]),
        ({"receipts": "item,quantity,date | bar,3,"}, ["receipts.csv", "row 2", "date"]),
    ],
)
def test_bad_tables_are_named(fmsim, tables, said):
    write_shop("shop", **AXLES | tables)
    text = fmsim("plan", "shop", status=2).text
    assert [words for words in said if words not in text] == []
    assert not Path("fmsim.db").exists()


EXPORTS = {
    "ERPNext": {
        "bom": "ID,Item,Quantity,Item Code (Items),Qty (Items),UOM (Items)"
        " | BOM-axle-001,axle,10,bar,5,Meter | ,,,nut,20,Nos",
        "stock": "Item Code,Warehouse,Actual Qty,Stock UOM"
        " | bar,Stores,1.5,Meter | bar,Line,0.5,Meter | nut,Stores,40,Nos",
        "receipts": "ID,Status,Item Code (Items),Quantity (Items),Received Qty (Items),"
        "Required By (Items) | PO-1,To Receive and Bill,bar,4,1,2027-03-04"
        " | PO-2,Completed,nut,9,9,2027-02-04",
    },
    "Odoo": {
        "bom": "Product,Quantity,BoM Lines/Component,BoM Lines/Quantity,"
        "BoM Lines/Product Unit of Measure | axle,1.0,bar,0.5,m | ,,nut,2.0,Units",
        "stock": "Product,Location,Quantity On Hand,Unit of Measure"
        " | bar,WH/Stock,2.0,m | nut,WH/Stock,40.0,Units",
        "receipts": "Order Reference,Order Lines/Product,Order Lines/Quantity,"
        "Order Lines/Expected Arrival | P00012,bar,3.0,2027-03-05 00:00:00",
    },
    "SAP": {
        "bom": "Material,Item,Component,Component Quantity,Component Unit,Base Quantity"
        " | axle,0010,bar,50,M,100 | axle,0020,nut,200,ST,100",
        "stock": "Material,Plant,Storage Location,Unrestricted,Base Unit of Measure"
        " | bar,1000,0001,2,M | nut,1000,0001,40,ST",
        "receipts": "Purchasing Document,Item,Material,Order Quantity,Order Unit,"
        "Still to be delivered (qty),Delivery Date | 4500001,10,bar,5,M,3,2027-03-04",
    },
    "SAP's field names": {
        "bom": "MATNR,IDNRK,MENGE,MEINS,BMENG | axle,bar,0.5,M,1 | axle,nut,2,ST,1",
        "stock": "MATNR,WERKS,LABST,MEINS | bar,1000,2,M | nut,1000,40,ST",
        "receipts": "EBELN,MATNR,MENGE,WEMNG,EINDT | 4500001,bar,5,2,2027-03-04",
    },
}


@pytest.mark.parametrize("system", EXPORTS)
def test_tables_are_read_as_an_erp_exports_them(system):
    write_shop("shop", **AXLES | EXPORTS[system], settings="setting,value | start,2027-03-01")
    shop, on_hand = read_shop(Path("shop"), lambda _: None), Counter()
    assert [(r.part, r.item, r.quantity) for r in shop.bom] == [
        ("axle", "bar", 0.5),
        ("axle", "nut", 2),
    ]
    for row in shop.stock:
        on_hand[row.item] += row.on_hand
    assert on_hand == {"bar": 2, "nut": 40}
    assert [(r.item, r.quantity, r.date - shop.clock.start) for r in shop.receipts] == [
        ("bar", 3, 4 * DAY)
    ]


def test_the_buyers_list_is_the_same_in_every_form(fmsim):
    """B needs 3 m more, which take 200 to come."""
    name = "=bar"
    tables = {
        "bom": f"part,item,quantity | axle,{name},0.5",
        "stock": f"item,on_hand,lead_time | {name},2,200",
    }
    write_shop("shop", routings=AXLES["routings"], orders=AXLES["orders"], **tables)
    (short,) = fmsim("plan", "shop", *QUICK).json["shortages"]
    wanted = {"item": name, "quantity": 3, "needed": 200, "order_by": 0, "orders": ["B"]}
    assert wanted.items() <= short.items()
    assert fmsim("materials", 1, "--json").json["shortages"] == [short]
    assert f"{name} 3 0 200 B" in fmsim("materials", 1).text
    assert "200 taken B -3 0" in fmsim("materials", 1, "--item", name).text
    assert "unknown item 'rod'" in fmsim("materials", 1, "--item", "rod", status=2).text
    assert f"Waits for {name}" in fmsim("show", 1, "--order", "B").text
    fmsim("materials", 1, "-o", "buy.csv")
    (row,) = csv.DictReader(Path("buy.csv").read_text("utf-8-sig").splitlines())
    assert (row["item"], row["quantity"], row["orders"]) == (f"'{name}", "3", "B")
    fmsim("materials", 1, "-o", "buy.xlsx")
    sheet = (
        CalamineWorkbook.from_path("buy.xlsx")
        .get_sheet_by_index(0, load_merged_cells=False)
        .to_python()
    )
    assert sheet[1][:2] == [name, 3]


@pytest.mark.parametrize(
    ("news", "end"),
    [
        ({}, 290),
        ({"receipts": "item,quantity,date | bar,3,300"}, 390),
        # A has had its bar by then, so a count of 3 is all for B.
        ({"stock": "item,on_hand | bar,3"}, 140),
    ],
)
def test_a_replan_takes_new_counts_and_dates(fmsim, news, end):
    write_shop("shop", **AXLES)
    write_shop(".", **news)
    fmsim("plan", "shop", *QUICK)
    flags = [word for table in news for word in (f"--{table}", f"{table}.csv")]
    assert ends(fmsim("replan", 1, "--at", 50, *flags, *QUICK).json) == {"A": 60, "B": end}
    assert ends(fmsim("replan", 2, "--at", 55, *QUICK).json) == {"A": 60, "B": end}


def test_a_delivery_that_is_called_off_holds_its_order_until_there_is_stock(fmsim):
    write_shop("shop", **AXLES)
    write_shop(".", none="item,quantity,date | bar,0,200", found="item,on_hand | bar,3")
    fmsim("plan", "shop", *QUICK)
    (held,) = fmsim("replan", 1, "--at", 50, "--receipts", "none.csv", *QUICK).json["held"]
    assert held["order"] == "B"
    assert "3 of bar" in held["why"]
    plan = fmsim("replan", 2, "--at", 100, "--stock", "found.csv", *QUICK).json
    assert (plan["held"], ends(plan)["B"]) == ([], 190)


def test_a_study_of_a_late_delivery(fmsim):
    write_shop("shop", **AXLES)
    Path("late.toml").write_text('[[delivery]]\nitem = "bar"\nlate_by = [100, 300]\n')
    found = fmsim("compare", "shop", "late.toml", "--iterations", 500, "--workers", 1, "--json")
    sides = found.json["scenarios"]
    assert [(s["makespan"]["mean"], s["tardiness"]["mean"]) for s in sides] == [
        (290, 0),
        (390, 0),
        (590, 90),
    ]


def test_a_suppliers_date_varies_around_the_one_given(fmsim):
    """A lognormal time of mean 2,000 and deviation 400 has its 90th percentile at 2,528."""
    write_shop("shop", **AXLES | {"receipts": "item,quantity,date,variation | bar,3,2000,0.2"})
    fmsim("plan", "shop", *QUICK)
    makespan = fmsim("simulate", 1, "--runs", 1000, "--workers", 1, "--json").json["makespan"]
    assert makespan["low"] < 2090 < makespan["high"]
    assert makespan["p90"] == pytest.approx(2528 + 90, rel=0.03)


LOSSY = {
    "routings": "part,step,machine,time,yield | pin,10,SAW,1,80% | pin,20,MILL,1,90%",
    "orders": "order,part,quantity | A,pin,18",
    "bom": "part,item | pin,blank",
    "stock": "item,on_hand | blank,100",
}


def test_exports_have_the_pieces_that_come_to_each_step(fmsim):
    write_shop("shop", **LOSSY)
    fmsim("plan", "shop", *QUICK)
    fmsim("export", 1, "-o", "plan.csv")
    rows = csv.DictReader(Path("plan.csv").read_text("utf-8-sig").splitlines())
    assert [row["pieces"] for row in rows] == ["25", "20"]


@pytest.mark.parametrize(("good", "short", "remade"), [(20, 0, 0), (22, 0, 0), (10, 9, 13)])
def test_only_scrap_beyond_the_yield_is_short_and_a_remake_allows_for_yield(
    fmsim, good, short, remade
):
    write_shop("shop", **LOSSY)
    write_shop(".", floor=f"order,step,start,end,good,scrap | A,10,0,25,{good},{25 - good}")
    fmsim("plan", "shop", *QUICK)
    news = ("replan", 1, "--at", 25, "--progress", "floor.csv", *QUICK)
    assert fmsim(*news).json["orders"][0]["short"] == short
    operations = fmsim(*news, "--remake").json["operations"]
    sawn = sum(o["end"] - o["start"] for o in operations if o["machine"] == "SAW")
    assert sawn == 25 + remade


def test_an_erps_count_of_good_pieces_is_dealt_to_lots_by_their_yield(fmsim):
    """Each lot of 4 leaves the saw as 8, so 8 good pieces are the first lot alone."""
    write_shop(
        "shop",
        routings="order,part,step,machine,time,yield,done"
        " | A,pin,10,SAW,1,,8 | A,pin,20,MILL,1,50%,",
        orders="order,part,quantity,lot_size | A,pin,8,4",
    )
    operations = fmsim("plan", "shop", *QUICK).json["operations"]
    assert [(o["lot"], o["end"]) for o in operations if o["step"] == "10" and o["end"]] == [(2, 8)]


def test_the_python_api_takes_the_tables_and_gives_the_shortages():
    shop = api.make_shop(
        routings=[{"part": "axle", "step": 10, "machine": "LATHE", "time": 10}],
        orders=[{"order": "A", "part": "axle", "quantity": 4, "due": 1000}],
        bom=[{"part": "axle", "item": "bar"}],
        stock=[{"item": "bar", "on_hand": 1, "lead_time": 100}],
    )
    plan = api.solve(shop, objective="just-in-time", iterations=2000, workers=1)
    assert (plan.order_ends, plan.holding_cost) == ({"A": 1000}, pytest.approx(0.8))
    short = plan.table("shortages")
    assert (short["item"], short["quantity"], short["order_by"]) == (["bar"], [3], [860])
    new = api.replan(plan, at=10, stock=[{"item": "bar", "on_hand": 4}], iterations=500, workers=1)
    assert new.table("shortages")["item"] == []


def test_a_robust_plan_launches_lots_sooner_where_their_times_vary(fmsim):
    """Each of ten orders is alone on its machine for 10 hours; all but one, give or take 3."""
    write_shop(
        "shop",
        routings="part,step,machine,time,variation | "
        + " | ".join(f"p{n},10,M{n},10 h,{0.3 * (n > 0)}" for n in range(10)),
        orders="order,part,due | " + " | ".join(f"O{n},p{n},100 h" for n in range(10)),
    )
    search = ("--objective", "just-in-time", "--iterations", 30_000, "--workers", 1, "--json")
    assert fmsim("plan", "shop", *search).json["expected"]["late_orders"]["mean"] > 3
    plan = fmsim("plan", "shop", "--robust", *search).json
    assert plan["expected"]["late_orders"]["mean"] < 1
    spare = [(100 * HOUR - 60_000 * order["end"]) / HOUR for order in plan["orders"]]
    assert spare[0] < min(spare[1:])
    assert all(3 < hours < 15 for hours in spare[1:])


def test_a_robust_plan_keeps_the_launches_that_its_runs_judged(tmp_path):
    """With padded times B queues behind A, and could be launched later. That would make it late."""
    write_shop(
        tmp_path,
        settings="setting,value | objective,just-in-time",
        routings="part,step,machine,time | a,10,M,10 h | b,10,SAW,1 h | b,20,M,10 h",
        orders="order,part,due | A,a,90 h | B,b,100 h",
    )
    options = Options(iterations=20_000, workers=1)
    rounds = Rounds(read_shop(tmp_path, pytest.fail), options, None, None, Watcher(), None)
    bare = Margins(lambda *_: 0, lambda _: 0, lambda _: 0)
    padded = Margins(lambda _, way: 5 * HOUR * (way.machine == "M"), bare.buffer, bare.guard)
    [judged] = rounds.improve(rounds.opening(), [bare], (0, 1), rounds.seconds_left, 20_000)
    plan = rounds.conclude(judged, padded, Robustness(1, 1)).schedule
    assert plan.tardiness == 0
    assert plan.sequences.launches == judged.schedule.sequences.launches


def test_a_step_that_is_fed_in_batches_waits_for_their_good_pieces(fmsim):
    """Each 20 minutes give 5 good pieces, the last at 80, and those take 10 more."""
    write_shop(
        "shop",
        routings="part,step,machine,time,yield,transfer | pin,10,SAW,2,50%,10 | pin,20,MILL,2,,",
        orders="order,part,quantity | A,pin,20",
    )
    assert fmsim("plan", "shop", *QUICK).json["makespan"] == 90
