"""Ovens, suppliers, assemblies, pins and people, through the commands."""

import csv
import re
import sqlite3
from itertools import pairwise
from pathlib import Path

import pytest
from python_calamine import CalamineWorkbook

from fmsim.reading.shops.reader import read_shop
from fmsim.reports.gantt import gantt
from scheduler.hours import WorkingHours
from scheduler.model import HOUR, MINUTE
from tests import worked
from tests.shops import planned, write_shop

QUICK = ("--iterations", 20_000, "--workers", 1)
DATED = "setting,value | start,2027-03-01 06:00"
CHAIR = {
    "routings": "part,step,machine,time,wait | frame,10,WELD,90,30 | cover,10,SEW,60,"
    " | chair,10,FIT,30, | chair,20,PACK,500,",
    "orders": "order,part,due,after | F,frame,, | C,cover,, | TOP,chair,100,F;C",
}
CREW = {
    "settings": DATED,
    "routings": "part,step,machine,setup,time,needs,setup_needs | a,10,M,30,240,turning,"
    " | b,10,N,30,60,,setting | c,10,O,30,60,,setting",
    "resources": "resource,calendar,skills | op1,early,turning | op2,late,turning | op3,early,setting",
    "shifts": "calendar,days,start,end | early,Mon-Fri,06:00,14:00 | late,Mon-Fri,14:00,22:00",
    "orders": "order,part | A,a | B,b | C,c",
}


@worked.worked("model")
def test_worked_examples_of_routings_machines_and_orders(example):
    worked.check(example)


@worked.worked("people")
def test_worked_examples_of_people_and_calendars(example):
    worked.check(example)


def operations(plan):
    return {f"{op['order']}/{op['step']}": op for op in plan["operations"]}


def table(name, rows):
    Path(name).write_text(rows.replace(" | ", "\n") + "\n")
    return name


@pytest.mark.parametrize(
    ("tables", "says"),
    [
        (
            {"machines": "machine,load | M,50", "orders": "order,part,quantity | A,a,60"},
            "orders.csv, row 2, column quantity.*lot_size",
        ),
        ({"machines": "machine,load,capacity | M,50,2"}, "one load at a time"),
        (
            {"machines": "machine,capacity | M,2", "changeovers": "machine,from,to,time | M,*,*,5"},
            "no changeovers",
        ),
        ({"orders": "order,part,after,joins_at | A,a,, | B,a,A,30"}, "row 3, column joins_at"),
        ({"orders": "order,part,after | A,a,A"}, "circle: A → A"),
        ({"pins": "order,step,machine | A,10,N"}, "pins.csv, row 2, column machine.*only M"),
        ({"pins": "order,step,start | B,10,5"}, "unknown order 'B'"),
        (
            {
                "routings": "part,step,machine,time,needs | a,10,M,5,3 x op1",
                "resources": "resource,count | op1,2",
            },
            "too few for '3 x op1'",
        ),
        (
            {
                "routings": "part,step,machine,time,transfer | a,10,M,5,1",
                "orders": "order,part,quantity | A,a,5000",
            },
            "2,000 batches",
        ),
        (
            {
                "routings": "part,step,machine,time,unbroken | a,10,M,9h,yes",
                "machines": "machine,calendar | M,early",
                "shifts": CREW["shifts"],
                "settings": DATED,
            },
            "row 2, column unbroken.*no working spell of M",
        ),
        (
            CREW | {"machines": "machine,calendar | M, | N,late | O,"},
            "row 3, column setup_needs.*N and op3 never work at the same time",
        ),
        (
            {
                "machines": "machine,calendar | M,once",
                "shifts": "calendar,days,start,end | once,2027-03-01,06:00,06:01",
                "settings": DATED,
            },
            "shifts of M end before that",
        ),
    ],
)
def test_what_cannot_be_planned_is_refused_with_its_place(fmsim, tables, says):
    plain = {"routings": "part,step,machine,time | a,10,M,5", "orders": "order,part | A,a"}
    assert re.search(says, fmsim("check", write_shop("shop", **plain | tables), status=2).text)


def test_a_planners_own_column_that_does_not_fit_gets_a_warning(fmsim):
    shop = write_shop(
        "shop",
        routings="part,step,machine,time,wait,transfer | a,10,M,5,until dry,forklift",
        machines="machine,capacity,load,efficiency | M,8 h,85%,good",
        orders="order,part,after | A,a,Easter",
    )
    done = fmsim("plan", shop, "--json", *QUICK)
    assert done.json["makespan"] == 5 and done.err.count("warning") == 6


def test_dated_shifts_keep_the_wall_clock_across_its_change():
    shop = write_shop(
        "shop",
        settings=DATED + " | timezone,Europe/Berlin",
        routings="part,step,machine,time | a,10,M,1h",
        machines="machine,calendar | M,rota",
        shifts="calendar,days,start,end,first_day,last_day,every_weeks"
        " | rota,27.03.2027 - 28.03.2027,22:00,06:00,,, | rota,Mon,08:00,09:00,2027-03-22,2027-04-19,2",
        orders="order,part,quantity | A,a,17",
    )
    plan = planned(read_shop(shop, pytest.fail))
    assert plan.shop.clock.when(plan.end) == "2027-04-05 09:00"
    assert (
        WorkingHours(plan.shop, "M").worked(plan.shop.clock.start, plan.end + 2000 * HOUR)
        == 18 * HOUR
    )


def test_a_replan_waits_for_a_finished_part_to_rest_and_not_for_an_archived_one(fmsim):
    fmsim("plan", write_shop("shop", **CHAIR), *QUICK)
    for at in (100, 110):
        assert (
            operations(fmsim("replan", "latest", "--at", at, "--json", *QUICK).json)["TOP/10"][
                "start"
            ]
            == 120
        )
    for at in (130, 140, 160):
        plan = fmsim("replan", "latest", "--at", at, "--json", *QUICK).json
    assert {o["order"]: o["end"] for o in plan["orders"]} == {"F": 120, "C": 60, "TOP": 650}
    new = table("new.csv", "order,part,after | TOP2,chair,F")
    done = fmsim("replan", "latest", "--at", 170, "--orders", new, "--json", *QUICK)
    assert operations(done.json)["TOP2/10"]["start"] == 170 and "warning" not in done.err


def test_a_cancelled_part_is_not_waited_for_and_that_is_said(fmsim):
    fmsim("plan", write_shop("shop", **CHAIR), *QUICK)
    done = fmsim("replan", "latest", "--at", 0, "--cancel", "F", "--json", *QUICK)
    assert operations(done.json)["TOP/10"]["start"] == 60
    assert "F is cancelled, so its assembly TOP" in done.text


def test_a_delay_is_followed_back_through_the_parts(fmsim):
    fmsim("plan", write_shop("shop", **CHAIR), *QUICK)
    story = fmsim("show", "latest", "--order", "TOP", "--json").json["story"]
    assert story["time"] == {"working": 530, "waiting for its parts": 120}
    assert [(part["order"], part["time"]) for part in story["parts"]] == [
        ("F", {"working": 90, "cooling, drying or resting": 30})
    ]
    assert "TOP waits for F, done 120" in fmsim("show", "latest", "--order", "TOP").text


def test_pins_are_replaced_in_a_replan_and_a_missed_one_fails_validation(fmsim):
    fmsim("plan", write_shop("shop", **CHAIR, pins="order,step,not_before | C,10,500"), *QUICK)
    pins = table("pins.csv", "order,step,start | TOP,10,200")
    plan = fmsim("replan", "latest", "--at", 0, "--pins", pins, "--json", *QUICK).json
    assert [operations(plan)[name]["start"] for name in ("C/10", "TOP/10")] == [0, 200]
    table("pins.csv", "order,step,start | TOP,10,100")
    assert (
        "is pinned to 100, but starts at 120"
        in fmsim("replan", "latest", "--at", 0, "--pins", pins, *QUICK).err
    )
    assert [
        v["rule"] for v in fmsim("validate", "latest", "--json", status=1).json["violations"]
    ] == ["pin"]
    fmsim("release", "latest", status=1)


def test_bookings_may_overlap_where_the_rules_allow_it(fmsim):
    shop = write_shop(
        "shop",
        routings="part,step,machine,time,transfer | a,10,SAW,2,20 | a,20,DRILL,2, | b,10,PLATER,300,",
        machines="machine,capacity | SAW, | DRILL, | PLATER,unlimited",
        orders="order,part,quantity | A,a,100 | B1,b,1 | B2,b,1",
    )
    fmsim("plan", shop, *QUICK)
    rows = (
        "order,step,machine,start | A,10,SAW,10 | A,20,DRILL,60 | B1,10,PLATER,0 | B2,10,PLATER,160"
    )
    done = fmsim(
        "replan", "latest", "--at", 170, "--progress", table("p.csv", rows), "--json", *QUICK
    )
    assert {name: op["end"] for name, op in operations(done.json).items()} == {
        "A/10": 210,
        "A/20": 260,
        "B1/10": 300,
        "B2/10": 460,
    }
    assert "warning" not in done.err


def test_someone_calls_in_sick_and_comes_back(fmsim):
    first = fmsim("plan", write_shop("shop", **CREW), "--json", *QUICK).json
    assert operations(first)["A/10"]["resources"] == ["op1"]
    at = ("--at", "2027-03-01 06:00")
    sick = fmsim(
        "replan", "latest", *at, "--down", "op1", "2027-03-01", "2027-03-05", "--json", *QUICK
    ).json
    assert operations(sick)["A/10"]["resources"] == ["op2"]
    back = fmsim(
        "replan", "latest", *at, "--up", "op1", "2027-03-01 08:00", "--steady", 0, "--json", *QUICK
    ).json
    assert (operations(back)["A/10"]["resources"], back["makespan"]) == (["op1"], 390)


def test_a_booking_names_who_did_the_work(fmsim):
    fmsim("plan", write_shop("shop", **CREW), *QUICK)
    fmsim("book", table("p.csv", "order,step,start,who | A,10,2027-03-01 20:00,OP2"))
    plan = fmsim("replan", "latest", "--at", "2027-03-01 21:00", "--json", *QUICK).json
    running = operations(plan)["A/10"]
    assert (running["resources"], running["end"]) == (["op2"], "2027-03-02T16:30:00")
    for day in (3, 4, 5):
        fmsim(
            "book",
            table("p.csv", "order,step,start,end,who | A,10,2027-03-01 20:00,2027-03-02 16:00,op2"),
        )
        plan = fmsim("replan", "latest", "--at", f"2027-03-0{day} 06:00", "--json", *QUICK).json
    assert sqlite3.connect("fmsim.db").execute(
        "SELECT order_name FROM archived_orders"
    ).fetchall() == [("A",)]
    assert operations(plan)["A/10"]["resources"] == ["op2"]


def test_each_person_has_a_list_and_a_load(fmsim):
    fmsim("plan", write_shop("shop", **CREW), "--report", "plan.html", *QUICK)
    shown = fmsim("show", "latest", "--resource", "op3").text
    assert "2 operations, busy 22% of its working hours" in shown and shown.count("setup only") == 2
    later = max(
        ("B", "C"), key=lambda o: operations(fmsim("show", 1, "--json").json)[f"{o}/10"]["start"]
    )
    assert (
        fmsim("show", 1, "--order", later, "--json").json["story"]["time"]["waiting for op3"] == 30
    )
    fmsim("export", "latest", "-o", "plan.xlsx")
    sheet = (
        CalamineWorkbook.from_path("plan.xlsx")
        .get_sheet_by_name("op3", load_merged_cells=False)
        .to_python()
    )
    assert [(row[2] - row[1]).seconds for row in sheet[1:]] == [
        1800,
        1800,
    ]
    assert "Lists per person or tool" in Path("plan.html").read_text("utf-8")
    assert "unknown resource 'op4'" in fmsim("show", 1, "--resource", "op4", status=2).text


def test_the_bottleneck_may_be_a_skill(fmsim):
    shop = write_shop(
        "shop",
        routings="part,step,machine,time,needs | a,10,BAY,60,welding",
        machines="machine,capacity | BAY,6",
        resources="resource,skills | op1,welding | op2,welding",
        orders="order,part,quantity,lot_size | A,a,3,1",
    )
    fmsim("plan", shop, *QUICK)
    assert "Bottleneck skill welding, busy 75%" in fmsim("show", 1).text


def test_an_outside_schedule_names_its_people_or_is_given_some(fmsim):
    fmsim("plan", shop := write_shop("shop", **CREW), *QUICK)
    fmsim("export", "latest", "-o", "plan.csv")
    rows = list(csv.reader(Path("plan.csv").read_text().splitlines()))
    table("bare.csv", " | ".join(",".join(row[:6]) for row in rows))
    assert "names nobody for order A" in fmsim("validate", shop, "--schedule", "bare.csv").err
    table("wrong.csv", Path("plan.csv").read_text().replace("op1", "op3"))
    assert (
        "is done by op3, but on M it needs turning"
        in fmsim("validate", shop, "--schedule", "wrong.csv", status=1).text
    )


@pytest.mark.parametrize(
    ("scenario", "makespan"),
    [
        ("", 150),
        ('[[add_resource]]\nresource = "op4"\nlike = "op3"', 120),
        ('[[skill]]\nresource = "op1"\nskill = "setting"', 120),
        ('[[resource]]\nresource = "op3"\ncalendar = "late"', 630),
        ('[[breakdown]]\nresource = "op3"\nat = 2027-03-01T06:00:00\nduration = "1h"', 210),
        (
            '[[resource]]\nresource = "op3"\ncalendar = "extra"\n[[shift]]\ncalendar = "extra"\ndays = 2027-03-02\nstart = "06:00"\nend = "08:00"',
            1590,
        ),
    ],
)
def test_what_ifs_about_people(fmsim, scenario, makespan):
    shop = write_shop(
        "shop",
        **CREW
        | {
            "orders": "order,part | B,b | C,c | C2,c2",
            "routings": CREW["routings"] + " | c2,10,P,30,60,,setting",
        },
    )
    Path("what.toml").write_text(scenario)
    result = fmsim("compare", shop, "what.toml", "--json", *QUICK).json
    assert result["scenarios"][-1]["makespan"]["mean"] == makespan


def test_the_chart_keeps_apart_what_runs_side_by_side():
    shop = write_shop(
        "shop",
        routings="part,step,machine,time,wait | a,10,OVEN,60,20 | a,20,PLATER,300,",
        machines="machine,load,capacity | OVEN,4, | PLATER,,unlimited",
        orders="order,part,quantity,lot_size | A,a,4,1",
    )
    chart = gantt(planned(read_shop(shop, pytest.fail)), None)
    edges = sorted((round(bar.y - bar.half, 6), round(bar.y + bar.half, 6)) for bar in chart.bars)
    assert all(above[1] <= below[0] for above, below in pairwise(edges))
    assert chart.rows == ["OVEN", "OVEN", "PLATER", "PLATER"]
    assert [span for *_, span in chart.loads] == [(0, 60 * MINUTE)]
    assert {bar.done - bar.placement.end for bar in chart.bars} == {0, 20 * MINUTE}


def test_a_graph_of_operations_becomes_assemblies(fmsim):
    Path("y.txt").write_text(
        "# a fork and a join\n5 5 2\n0 1\n0 2\n1 3\n2 3\n3 4\n1 0 3\n2 0 4 1 9\n1 1 5\n1 0 2\n1 1 1\n"
    )
    assert fmsim("plan", "y.txt", "--json", *QUICK).json["makespan"] == 11


def test_a_suppliers_days_a_lone_load_and_a_scrapped_order_are_told_truly(fmsim):
    write_shop(
        "works",
        routings="part,step,machine,time,per | p,1,SAW,1,1 | p,2,OVEN,60,1 | p,3,PLATER,2 d,lot",
        machines="machine,calendar,capacity,load | SAW,,, | OVEN,,,50 | PLATER,open,unlimited,",
        shifts="calendar,days,start,end | open,Mon-Fri,00:00,24:00",
        orders="order,part,quantity | A,p,10",
        settings="setting,value | start,2027-03-01 06:00",
    )
    fmsim("plan", "works", "--strict", "--method", "spt")
    Path("floor.csv").write_text(
        "order,step,start,end,good,scrap\nA,1,2027-03-01 06:00,2027-03-01 06:10,6,4"
    )
    fmsim("replan", 1, "--at", "2027-03-01 12:00", "--progress", "floor.csv", "--method", "spt")
    story = fmsim("show", 2, "--order", "A").text
    assert "4 of 10 were scrapped" in story and "rest of its load" not in story


def test_scrap_in_a_part_is_named_at_its_assembly_and_blames_no_true_row(fmsim):
    write_shop(
        "works",
        routings="part,step,machine,time | p,1,SAW,1 | p,2,MILL,1 | box,1,BENCH,1",
        orders="order,part,quantity,Component Orders | A,p,10, | B,box,10,A",
    )
    fmsim("plan", "works", "--method", "spt")
    Path("floor.csv").write_text(
        "order,step,Clock On,Clock Off,good,scrap\nA,1,0,10,7,3\nA,2,10,20,10,"
    )
    told = fmsim("replan", 1, "--at", 20, "--progress", "floor.csv", "--method", "spt").text
    assert "step 2 has 10 pieces booked, of 7" in told and "13 pieces" not in told
    assert "not used" not in told
    assert "Parts short A by 3" in fmsim("show", 2, "--order", "B").text
