"""People who relieve each other, tend two machines, or work in large crews."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from fmsim.reading.shops.reader import read_shop
from fmsim.reports.gantt import gantt
from fmsim.workflow.verdict import validate
from scheduler.model import HOUR, RULES, Alternative, Machine, Order, Part, Resource, Shop, Step
from scheduler.replanning import what_is_left
from scheduler.search.kernel.arrays.layout import Pace, Start
from scheduler.search.kernel.space import Space
from scheduler.search.ranking import RankAnnealing
from tests import worked
from tests.shops import planned, public_data, write_shop


@worked.worked("handover")
def test_worked_examples(example):
    worked.check(example)


TWO_SHIFTS = {
    "settings": "setting,value | start,2027-03-01 06:00 | handover,yes",
    "routings": "part,step,machine,time,needs | shaft,10,LATHE,6,turn",
    "orders": "order,part,quantity,due | A,shaft,200,2027-03-02 12:00",
    "resources": "resource,count,calendar,skills | E,1,early,turn | L,1,late,turn",
    "shifts": "calendar,days,start,end | early,Mon-Fri,06:00,14:00 | late,Mon-Fri,14:00,22:00",
}
QUICK = ("--iterations", 2000, "--workers", 1, "--json")


def test_work_that_will_change_hands_is_running_and_not_behind(fmsim):
    """Of 20 hours, 4 are done at 10:00. The last 4 are on Tuesday."""
    write_shop("shop", **TWO_SHIFTS)
    write_shop(".", floor="order,step,start,who | A,10,2027-03-01 06:00,E")
    fmsim("plan", "shop", *QUICK)
    news = ("--at", "2027-03-01 10:00", "--progress", "floor.csv", "--json")
    status = fmsim("status", 1, *news).json
    (running,) = status["running"]
    assert (running["end"][:16], running["pieces_left"]) == ("2027-03-02T10:00", 160)
    assert status["behind"] == status["overdue"] == []


def test_charts_mark_each_change_of_hands(fmsim):
    write_shop("shop", **TWO_SHIFTS)
    shop = read_shop(Path("shop"), pytest.fail)
    (bar,) = gantt(planned(shop), None).bars
    assert [((at - shop.clock.start) / HOUR, who) for at, who in bar.reliefs] == [
        (8, "L"),
        (24, "E"),
    ]
    fmsim("plan", "shop", *QUICK)
    fmsim("report", 1, "-o", "chart.svg")
    assert "hand-over" in Path("chart.svg").read_text("utf-8")


def test_a_study_tells_what_hand_over_is_worth(fmsim):
    """One turner alone needs until Wednesday 10:00, and two until Tuesday 10:00."""
    write_shop("shop", **TWO_SHIFTS)
    Path("alone.toml").write_text("handover = false")
    found = fmsim("compare", "shop", "alone.toml", "--runs", 2, *QUICK).json["scenarios"]
    assert [scenario["makespan"]["mean"] / 60 for scenario in found] == [28, 52]


def test_an_outside_schedule_need_not_say_who_relieves(fmsim):
    write_shop("shop", **TWO_SHIFTS)
    row = "order,step,machine,start,end | A,10,LATHE,2027-03-01 06:00,2027-03-02 "
    write_shop(".", right=row + "10:00", short=row + "09:00")
    fmsim("validate", "shop", "--schedule", "right.csv")
    assert (
        "to 2027-03-02 10:00" in fmsim("validate", "shop", "--schedule", "short.csv", status=1).text
    )


@pytest.mark.parametrize(
    ("needs", "makespan"),
    [
        ("0.5 x op", 120),
        ('"0,5 x op"', 120),
        ("50% x op", 120),
        ("1/3 x op", 60),
        ("0.6 x op", 180),
    ],
)
def test_a_share_in_any_spelling(fmsim, needs, makespan):
    rows = " | ".join(f"a,10,M{n},60,{needs}" for n in range(3))
    write_shop(
        "shop",
        routings=f"part,step,machine,time,needs | {rows}",
        orders="order,part | A,a | B,a | C,a",
        resources="resource,count | op,1",
    )
    assert fmsim("plan", "shop", *QUICK).json["makespan"] == makespan


def test_a_crew_of_thirty_from_sixty_is_not_listed():
    """There are 10**17 such crews, and room for two at once."""
    fitters = tuple(Resource(f"F{n}", 1, skills=("fit",)) for n in range(60))
    ways = tuple(Alternative(f"M{n}", HOUR, needs=("fit",) * 30) for n in range(3))
    shop = Shop(
        "hall",
        tuple(Machine(way.machine) for way in ways),
        (Part("a", (Step("10", ways),)),),
        tuple(Order(str(n), "a") for n in range(4)),
        resources=fitters,
    )
    plan = planned(shop)
    assert plan.makespan == 2 * HOUR and validate(plan).valid


def staffed_shop():
    return read_shop(public_data("cases", "machine-shop-staffed"), lambda _: None)


def test_people_change_only_where_that_gains_something():
    """Each single change back to the person of the old plan would cost."""
    shop = staffed_shop()
    shop = replace(shop, orders=shop.orders[:25])
    old = planned(shop, 20_000)
    at = shop.clock.start + 4 * HOUR
    rush = Order("rush", shop.parts[0].name, 2, at, at + 48 * HOUR)
    news = replace(shop, orders=(*shop.orders, rush))
    progress = what_is_left(old, at, news)
    new = planned(news, 20_000, progress, old)
    space = Space(news, progress, (), new)
    kept = space.by_rule("atc", [p for p in new.operations if p.key not in progress.started])
    stayed = [p for p in new.operations if old.placement.get(p.key, p[:3])[3:4] == p[3:4]]
    changed = [p for p in stayed if old.crew(p) != new.crew(p)]
    for p in changed:
        choice, task = kept.choice.copy(), space.keys.index(p.key)
        choice[task] = space._encoding.option(task, p.machine, old.crew(p))
        assert space.timed(kept.order, choice).cost > kept.cost
    assert len(changed) < len(stayed) / 2


def test_the_lots_of_an_order_keep_their_person_on_a_machine(fmsim):
    people = " | ".join(f"P{n},1,turn" for n in range(4))
    write_shop(
        "shop",
        routings="part,step,machine,time,needs | a,10,M,10,turn | a,20,N,25,turn",
        orders="order,part,quantity,lot_size | A,a,6,1",
        resources=f"resource,count,skills | {people}",
    )
    operations = fmsim("plan", "shop", *QUICK).json["operations"]
    assert len({(op["machine"], *op["resources"]) for op in operations}) == 2


def test_ranking_the_orders_beats_every_dispatching_rule():
    space = Space(staffed_shop())
    rule = min((space.by_rule(name) for name in RULES), key=lambda candidate: candidate.cost)
    search = RankAnnealing(space, np.random.default_rng(0))
    search.start(Start(rule.order, rule.choice))
    search.walk(100_000, Pace(100_000, 100_000, 0))
    assert search.cost.tardiness < 0.8 * rule.cost.tardiness
    assert validate(space.schedule(search.best())).valid
