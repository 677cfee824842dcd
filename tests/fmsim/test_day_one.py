"""A first plan of a floor that is already at work."""

import random
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import example

import fmsim as api
from fmsim.whatif.experiment import Experiment
from fmsim.whatif.scenario import Scenario
from fmsim.workflow.verdict import validate
from scheduler.model import Booking, Progress
from scheduler.replanning import booked_past, what_is_left
from tests.shops import any_shop, as_begun, but_for, planned, write_shop

QUICK = ("--iterations", 2000, "--workers", 1, "--json")
MONDAY = "setting,value | start,2027-03-01 06:00"
STEPS = ("10,SAW,5,1,", "20,LATHE,20,2,240", "30,MILL,10,3,")
ROUTINGS = "part,step,machine,setup,time,wait | " + " | ".join(f"axle,{step}" for step in STEPS)
ORDERS = "order,part,quantity,due | A,axle,60,2027-03-01 09:00 | B,axle,30,2027-03-02 | C,axle,10,2027-03-03"
STATES = {
    "A": ("Complete", "Complete", "Open"),
    "B": ("Complete", "Open", "Open"),
    "C": ("", "", ""),
}


def to_do(plan):
    return {
        op["order"] + op["step"]: (op["machine"], op["start"][5:16], op["end"][5:16])
        for op in plan["operations"]
        if "basis" not in op
    }


def listed(heading, row):
    rows = (
        row(o, step, state) for o in STATES for step, state in zip(STEPS, STATES[o], strict=True)
    )
    return " | ".join((heading, *rows))


FORMS = {
    "progress": {"progress": "order,step,status | A,10,done | A,20,done | B,10,done"},
    "only the last step booked": {"progress": "order,step,good | A,20,60 | B,10,30"},
    "progress with times": {
        "progress": "order,step,start,end | A,20,2027-02-26 08:00,2027-02-26 10:20 | B,10,,2027-02-26 09:00"
    },
    "at_step": {
        "orders": "order,part,quantity,due,Current Op | A,axle,60,2027-03-01 09:00,0030 | B,axle,30,2027-03-02,20 - Turn | C,axle,10,2027-03-03,"
    },
    "operations of each order": {
        "routings": listed("order,step,machine,setup,time,wait,Op Status", "{},{},{}".format),
        "orders": ORDERS.replace("part,", "").replace("axle,", ""),
    },
    "operations with their part": {
        "routings": listed(
            "Work Order,part,step,machine,setup,time,wait,status", "{},axle,{},{}".format
        )
    },
}


@pytest.mark.parametrize("tables", FORMS.values(), ids=list(FORMS))
def test_every_way_of_stating_the_floor_gives_the_same_plan(fmsim, tables):
    """A is milled at once, its wait being long over. B is turned for 80, and waits for 240."""
    write_shop("shop", **{"settings": MONDAY, "routings": ROUTINGS, "orders": ORDERS} | tables)
    plan = fmsim("plan", "shop", "--method", "edd", "--json").json
    assert to_do(plan) == {
        "A30": ("MILL", "03-01T06:00", "03-01T09:10"),
        "B20": ("LATHE", "03-01T06:00", "03-01T07:20"),
        "B30": ("MILL", "03-01T11:20", "03-01T13:00"),
        "C10": ("SAW", "03-01T06:00", "03-01T06:15"),
        "C20": ("LATHE", "03-01T07:20", "03-01T08:00"),
        "C30": ("MILL", "03-01T13:00", "03-01T13:40"),
    }
    assert plan["replanned_at"] is None
    fmsim("validate", "latest")
    # Later replans keep these facts, whether or not anything is booked.
    write_shop(".", floor="order,step,start | C,10,2027-03-01 06:00")
    for news in ((), ("--progress", "floor.csv")):
        later = fmsim("replan", 1, "--at", "2027-03-01 06:10", *news, *QUICK).json
        assert [op for op in plan["operations"] if "basis" in op] == later["operations"][:3]


def test_a_flat_list_of_operations_gives_each_order_its_own_progress(fmsim):
    Path("ops.csv").write_text(
        "Job,Part,Qty,Op,Work Centre,Run Time,Status,Qty Done\n"
        "A,axle,60,10,LATHE,2,Complete,60\nA,axle,60,20,MILL,1,In Process,40\n"
        "B,axle,30,10,LATHE,2,Open,0\nB,axle,30,20,MILL,1,Open,0\n"
        "C,axle,10,10,LATHE,2,Complete,10\nC,axle,10,20,MILL,1,Complete,10\n"
    )
    result = fmsim("plan", "ops.csv", "--strict", *QUICK).json
    assert {o["order"]: (o["part"], o["end"]) for o in result["orders"]} == {
        "A": ("axle", 20),
        "B": ("axle", 90),
    }


def test_an_erp_has_more_in_process_than_a_machine_can_run(fmsim):
    write_shop(
        "shop",
        routings="order,step,machine,time,status,done | A,10,M,1,In Process,40 | B,10,M,1,In Process,10",
        orders="order,quantity | A,60 | B,60",
    )
    result = fmsim("plan", "shop", *QUICK)
    assert result.json["makespan"] == 20 + 50 and "cannot be running" in result.err


def test_pieces_done_fill_the_lots_in_turn(fmsim):
    """Of 100 that were ordered, 20 are delivered. So 50 of the 70 done here are of the lots."""
    write_shop(
        "shop",
        routings="order,step,machine,time,done | A,10,M,1,70",
        orders="order,quantity,done,lot_size | A,100,20,40",
    )
    assert fmsim("plan", "shop", *QUICK).json["makespan"] == 30


def test_the_status_of_a_parts_routing_is_no_progress(fmsim):
    write_shop(
        "shop",
        routings="part,step,machine,time,status | a,10,M,60,Active",
        orders="order,part | A,a",
    )
    result = fmsim("plan", "shop", *QUICK)
    assert "basis" not in result.json["operations"][0] and "is not used" in result.err


def test_work_of_unknown_time_leaves_a_machine_as_it_is_set_up(fmsim):
    write_shop(
        "shop",
        routings="part,step,machine,time,family | b,10,M,60,brass | b,20,N,1, | s,10,M,60,steel",
        machines="machine,family | M,steel | N,",
        changeovers="from,to,time | *,*,45",
        orders="order,part,at_step | A,b,20 | B,s,",
    )
    assert fmsim("plan", "shop", *QUICK).json["makespan"] == 60


def test_rows_after_the_start_are_left_out_and_a_stray_file_refuses_nothing(fmsim):
    progress = "order,step,start,end | A,10,2027-03-01 05:30,2027-03-01 06:20 | B,10,2027-03-01 07:00, | C,10,soon,"
    write_shop("shop", settings=MONDAY, routings=ROUTINGS, orders=ORDERS, progress=progress)
    result = fmsim("plan", "shop", *QUICK)
    assert [
        (op["order"], op["end"][11:16]) for op in result.json["operations"] if "basis" in op
    ] == [("A", "06:35")]
    for said in (
        "row 2: ends after the plan's start",
        "row 3: is after the plan's start",
        "row 4, column start",
    ):
        assert said in result.err
    assert (
        "row 4, column start"
        in fmsim("plan", "shop", "--progress", "shop/progress.csv", status=2).err
    )


def test_an_order_that_arrives_half_done_leaves_the_others_as_planned(fmsim):
    write_shop(
        "shop", routings="part,step,machine,time | a,10,M,60 | a,20,N,60", orders="order,part | A,a"
    )
    write_shop(".", new="order,part,at_step | A,a,10 | B,a,20")
    fmsim("plan", "shop", *QUICK)
    plan = fmsim("replan", 1, "--at", 90, "--orders", "new.csv", *QUICK).json
    assert {order["order"]: order["end"] for order in plan["orders"]} == {"A": 120, "B": 180}
    fmsim("validate", "latest")


def test_python_takes_the_floor_too():
    routings = [{"part": "a", "step": step, "machine": step, "time": 1} for step in (10, 20)]
    orders, progress = (
        [{"order": "A", "part": "a", "quantity": 60}],
        [{"order": "A", "step": 10, "good": 40}],
    )
    plain = api.make_shop(routings=routings, orders=orders)
    plans = [
        api.solve(
            api.make_shop(routings=routings, orders=orders, progress=progress), iterations=100
        ),
        api.solve(plain, progress=progress, iterations=100),
    ]
    assert [plan.makespan for plan in plans] == [80, 80] and not api.validate(plans[0])
    assert api.replan(plans[0], at=30, iterations=100).makespan == 80
    assert (
        api.compare(plain, [], progress=progress, iterations=100, workers=1)[
            0
        ].simulation.makespan.mean
        == 80
    )


@but_for({"the search stays above a plan that the old one leads to": [127, 1193, 1429]})
@example(207)  # Just in time, a fallback machine would only save holding.
@example(879)  # The plan starts between two whole minutes.
@example(1257)  # Beside late orders, a lot could be launched half an hour later.
def test_a_run_that_is_cut_at_any_time_is_taken_up_as_well_as_by_a_replan(seed):
    rng, old = random.Random(seed), planned(any_shop(seed), 500)
    shop = old.shop
    run = Experiment(old, Scenario("", shop, variation=0.3), seed).run(0).run
    at = rng.choice([rng.randint(shop.clock.start, run.end), rng.choice(run.operations).end])
    begun = [p for p in run.operations if p.start < at]
    rows = tuple(
        Booking(*p[:5], p.end if p.end <= at else None, who=";".join(old.crew(p).names))
        for p in begun
    )
    taken_up = replace(shop, clock=replace(shop.clock, start=at), bookings=rows)
    first = planned(taken_up, 20_000)
    assert validate(first).violations == ()
    # The stock now counts from the later start, so fewer parts may have to be proposed.
    dropped = {o.name for o in shop.orders if o.is_proposed} - first.shop.order.keys()
    assert Counter(p.key for p in first.operations if p.order in shop.order) == Counter(
        key for key in shop.operations if key.order not in dropped
    )
    for p in begun:
        assert as_begun(first)[p.key][:5] == p[:5]
        assert (
            first.placement[p.key].end == p.end if p.end <= at else first.placement[p.key].end >= at
        )
    assert all(p.start >= at for p in first.operations[len(begun) :])
    state = what_is_left(old, at, report=booked_past(old, shop, at, rows))
    knows_more = state.trips or any(
        s.head_start for kind in (state.machines, state.lots, state.vehicles) for s in kind.values()
    )
    # No booking tells of a changeover or a trip that is under way. Only the old plan knows those.
    if knows_more or shop.bom:
        state, shop = first.progress or Progress(at), first.shop
    again = planned(shop, 20_000, state, old)

    def cost(plan):
        if shop.goal == "just-in-time":
            return round(plan.tardiness + plan.holding_cost, 3)
        return plan.tardiness if shop.goal == "tardiness" else max(at, plan.end)

    # The replan has the old plan to start from. Where that gives it a lead, search for longer.
    assert cost(first) <= cost(again) or cost(planned(taken_up, 3_000_000)) <= cost(again)
