"""How full, by when, and what would it take."""

import random
from pathlib import Path

import hypothesis
import pytest
from hypothesis import given, settings

import fmsim as api
from db.records import Draft
from db.store import Store
from fmsim.analysis.capacity import period_loads
from fmsim.workflow import quoting, rescuing
from fmsim.workflow.asking import Standpoint
from fmsim.workflow.replanning import News
from fmsim.workflow.verdict import check_run, validate
from scheduler.watching import Watcher
from tests import worked
from tests.shops import any_shop, planned, seeds, write_shop

QUICK = ("--iterations", 3000, "--workers", 1, "--json")
WEEK = {
    "settings": "setting,value | start,2027-03-01 06:00",
    "machines": "machine,calendar | M,days | N,days",
    "shifts": "calendar,days,start,end | days,Mon-Fri,08:00,16:00",
}


@worked.worked("questions")
def test_worked_examples(example):
    worked.check(example)


def some_standpoint(seed):
    rng, plan = random.Random(seed), planned(any_shop(seed), 300)
    store = Store(f"{seed}-{len(list(Path().iterdir()))}.db", create=True)
    stored = store.add(Draft(plan, None), check_run)
    at = rng.choice([plan.shop.clock.start, rng.choice(plan.operations).start])
    return rng, Standpoint(store, stored, News(at), lambda _: None, Watcher())


@settings(max_examples=40)
@given(seeds)
@hypothesis.example(357)
def test_a_quote_keeps_every_rule_and_makes_no_order_late_or_later(seed):
    rng, point = some_standpoint(seed)
    before = point.plan
    part = rng.choice(point.stored.schedule.shop.orders).part
    (quote,), draft = quoting.quote(point, quoting.one_line(point, part, 1), print, 1)
    assert quote.harmed == ()
    after = draft.schedule
    assert {v.rule for v in validate(after).violations} <= {"pin"}
    assert point.at <= quote.rush_end <= quote.end == after.order_ends["Q-1"]
    for order in (order for order in before.shop.orders if not order.is_proposed):
        ends = (plan.order_ends[order.name] for plan in (after, before))
        assert order.lateness(next(ends)) <= order.lateness(next(ends))


@settings(max_examples=15)
@given(seeds)
def test_every_remedy_comes_with_a_valid_plan_that_does_what_it_says(seed):
    _, point = some_standpoint(seed)
    for order in rescuing.late_orders(point)[:1]:
        for remedy in rescuing.rescue(point, order):
            plan = remedy.draft.schedule
            assert {v.rule for v in validate(plan).violations} <= {"pin"}
            assert remedy.on_time == (plan.order_ends[order.name] <= order.due)
            assert set(remedy.made_late) == set(plan.late) - set(point.plan.late)


@settings(max_examples=40)
@given(seeds)
def test_load_is_the_same_work_by_day_and_by_week_and_is_never_planned_beyond_the_hours(seed):
    plan = planned(any_shop(seed), 100)
    days, weeks = period_loads(plan, "day"), period_loads(plan, "week")
    total = pytest.approx(sum(load.planned for load in weeks), abs=len(days))
    assert sum(load.planned for load in days) == total
    assert all(load.planned <= load.available + 1 for load in days)


def test_a_skill_has_the_hours_of_all_who_have_it(fmsim):
    write_shop(
        "shop",
        **WEEK,
        routings="part,step,machine,time,needs | a,10,M,10h,turn",
        resources="resource,count,calendar,skills | one,1,days,turn | two,2,days,turn",
        orders="order,part,due | A,a,2027-03-09",
    )
    fmsim("plan", "shop", *QUICK)
    rows = [row for row in fmsim("load", "--json").json["load"] if row["name"] == "turn"]
    assert [(r["available"], r["planned"], r["needed"]) for r in rows] == [
        (7200, 600, 0),
        (7200, 0, 600),
    ]
    assert "turn 10/0/120 0/10/120" in fmsim("load").text


def test_just_in_time_a_quote_names_the_work_that_holds_it(fmsim):
    write_shop(
        "shop",
        routings="part,step,machine,time | a,10,M,1",
        orders="order,part,quantity,due | A,a,100,100",
        settings="setting,value | objective,just-in-time",
    )
    fmsim("plan", "shop", *QUICK)
    (quote,) = fmsim("quote", "--part", "a", "--quantity", 10, "--json").json["quotes"]
    assert quote["end"] == 110 and quote["held_by"].startswith("other work")


def test_lines_are_quoted_together_and_saved_as_a_draft(fmsim):
    write_shop(
        "shop",
        routings="part,step,machine,time | a,10,M,1 | b,10,M,1",
        orders="order,part,quantity,due | A,a,100,100",
        bom="part,item | b,gold",
        stock="item,on_hand | gold,0",
    )
    write_shop(".", ask="order,part,quantity,due | X,a,10, | Y,a,20,500 | Z,b,1,")
    fmsim("plan", "shop", *QUICK)
    x, y, z = fmsim("quote", "--orders", "ask.csv", "--save", "--json").json["quotes"]
    assert max(x["end"], y["end"]) == 130 and x["held_by"] == "other work on M"
    assert z["end"] is None and "gold" in z["held_by"]
    orders = fmsim("show", 2, "--json").json["orders"]
    assert {o["order"]: o["due"] for o in orders} == {"A": 100, "X": x["end"], "Y": 500}
    fmsim("release", 2)
    assert "exists already" in fmsim("quote", "--orders", "ask.csv", status=2).text
    assert "unknown part" in fmsim("quote", "--part", "c", "--quantity", 1, status=2).text
    assert "quantity" in fmsim("quote", "--part", "a", "--quantity", "many", status=2).text
    assert "--quantity" in fmsim("quote", "--part", "a", status=2).text


def test_overtime_is_the_least_that_will_do_and_works_from_the_files(fmsim):
    """There are 40 hours for 42.5, and N, on the same calendar, gets no overtime."""
    tables = WEEK | {
        "routings": "part,step,machine,time | a,10,M,42.5h",
        "orders": "order,part,due | A,a,2027-03-05",
    }
    write_shop("shop", **tables)
    fmsim("plan", "shop", *QUICK)
    (remedy,) = fmsim("rescue", "A", "--json").json["remedies"]
    assert remedy["description"].startswith("2 h 30 min of overtime on M on ")
    (row,) = (",".join(change["row"].values()) for change in remedy["changes"])
    write_shop("shop", shifts=f"{tables['shifts']} | {row}")
    result = fmsim("replan", 1, "--at", "2027-03-01 06:00", "--shop", "shop", *QUICK)
    assert (result.json["tardiness"], result.err) == (0, "")
    there = {r["name"]: r["available"] for r in fmsim("load", 2, "--json").json["load"]}
    assert there == {"M": 2550, "N": 2400}


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (
            {"bom": "part,item | a,bar", "receipts": "item,quantity,date | bar,1,500"},
            "have 1 of bar here by 140",
        ),
        (
            {"bom": "part,item | a,bar", "stock": "item,lead_time | bar,500"},
            "have 1 of bar here by 140",
        ),
        (
            {
                "routings": "part,step,machine,time | a,10,PLATER,300",
                "machines": "machine,capacity | PLATER,unlimited",
            },
            "have PLATER deliver in 67% of its usual time",
        ),
        (
            {
                "routings": "part,step,machine,time,needs | a,10,M,150,hand | b,10,N,150,hand",
                "resources": "resource,count | hand,1",
                "orders": "order,part,due,weight | A,a,200,1 | B,b,200,5",
            },
            "bring in one more like hand",
        ),
        (
            {
                "routings": "part,step,machine,time | a,10,M,1 | a,20,N,1",
                "orders": "order,part,quantity,due | A,a,140,200",
            },
            "split A into lots of 47",
        ),
    ],
)
def test_the_first_remedy_works_harms_nobody_and_can_be_saved(fmsim, tables, words):
    one = {"routings": "part,step,machine,time | a,10,M,60", "orders": "order,part,due | A,a,200"}
    write_shop("shop", **one | tables)
    assert fmsim("plan", "shop", *QUICK).json["tardiness"] > 0
    first = fmsim("rescue", "A", "--save", "--json").json["remedies"][0]
    assert first["on_time"] and not first["made_late"]
    assert words in first["description"]
    assert fmsim("show", 2, "--json").json["tardiness"] == 0
    fmsim("validate", 2)
    assert "on time as planned" in fmsim("rescue", "A", 2).text


def test_the_python_api_asks_the_same():
    shop = api.make_shop(
        routings=[{"part": "a", "step": 10, "machine": "M", "time": 60}],
        orders={"order": ["A", "B"], "part": ["a", "a"], "due": [60, 60], "weight": [1, 5]},
    )
    plan = api.solve(shop, iterations=500, workers=1)
    (quote,) = api.quote(plan, part="a", quantity=1)
    assert (quote.end, quote.rush_end, quote.delayed) == (180, 60, {"A": 120, "B": 60})
    assert quote.plan.order_ends["Q-1"] == 180
    (remedy,) = api.rescue(plan)
    assert (remedy.order, remedy.kind, remedy.made_late) == ("A", "priority", ["B"])
    assert remedy.plan.order_ends == {"A": 60, "B": 120}
    assert plan.table("load")["planned"] == [120]


CARTS = {
    "routings": "part,step,machine,time | frame,10,WELD,10 | cart,10,BENCH,10 | tray,10,BENCH,10",
    "bom": "part,item | cart,frame | frame,tube",
    "stock": "item,on_hand,lead_time | frame,0, | tube,4,30",
}


def test_a_quoted_part_is_not_used_up_by_other_orders(fmsim):
    write_shop("shop", **CARTS, orders="order,part,quantity,due | A,cart,4,80")
    fmsim("plan", "shop", *QUICK)
    (quote,) = fmsim("quote", "--part", "frame", "--quantity", 3, "--save", "--json").json["quotes"]
    assert (quote["end"], quote["harmed"]) == (70, [])
    assert [(s["item"], s["quantity"]) for s in quote["to_buy"]] == [("tube", 3)]
    orders = fmsim("show", 2, "--json").json["orders"]
    assert {o["order"]: o["quantity"] for o in orders} == {"A": 4, "A-frame": 4, "Q-1": 3}
    fmsim("validate", 2)


@pytest.mark.parametrize(("for_sale", "frames"), [("no", 4), ("yes", 8)])
def test_spares_that_are_for_sale_cover_no_need(fmsim, for_sale, frames):
    orders = f"order,part,quantity,for sale | A,cart,4, | S,frame,4,{for_sale}"
    write_shop("shop", **CARTS, orders=orders)
    made = fmsim("plan", "shop", "--strict", *QUICK).json["orders"]
    assert sum(order["quantity"] for order in made if order["part"] == "frame") == frames
    assert fmsim("replan", 1, "--at", 45, *QUICK).json["late_orders"] == 0
    fmsim("validate", 2)


def test_a_quote_with_parts_to_make_finds_the_gap_before_work_that_waits(fmsim):
    late = {"bom": CARTS["bom"] + " | tray,sheet", "receipts": "item,quantity,date | sheet,1,500"}
    write_shop("shop", **CARTS | late, orders="order,part,due | T,tray,510")
    fmsim("plan", "shop", *QUICK)
    assert (
        fmsim("quote", "--part", "cart", "--quantity", 2, "--json").json["quotes"][0]["end"] == 40
    )


def test_a_quote_puts_off_no_pinned_work(fmsim):
    write_shop(
        "shop",
        routings="part,step,machine,time | a,10,M,60",
        orders="order,part | A,a",
        pins="order,step,start | A,10,30",
    )
    fmsim("plan", "shop", *QUICK)
    (quote,) = fmsim("quote", "--part", "a", "--quantity", 1, "--save", "--json").json["quotes"]
    assert quote["end"] == 150
    fmsim("validate", 2)


def test_all_deliveries_that_are_too_late_are_hurried_and_no_others(fmsim):
    write_shop(
        "shop",
        routings="part,step,machine,time | a,10,M,60",
        orders="order,part,due | A,a,200",
        bom="part,item | a,bar | a,seal | a,oil",
        receipts="item,Open Qty,date | bar,1,500 | seal,1,400 | oil,1,100",
    )
    fmsim("plan", "shop", *QUICK)
    (remedy,) = fmsim("rescue", "A", "--json").json["remedies"]
    assert remedy["description"] == "have 1 of bar and 1 of seal here by 140" and remedy["on_time"]
