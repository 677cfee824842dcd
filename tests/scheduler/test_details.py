"""Suppliers, waits, ovens, overlap, assemblies, pins and people, against independent truth."""

import itertools
import math
import random
from dataclasses import replace

import pytest
from hypothesis import given

from fmsim.reading.shops.reader import read_shop
from fmsim.workflow.verdict import validate
from scheduler.checker import violations
from scheduler.latest import latest_starts
from scheduler.model import MINUTE, RULES, Crew, OperationKey, Options, Pin
from scheduler.search.solve import solve
from tests import oracle
from tests.shops import detailed_shop, planned, seeds, with_supplies, write_shop


def tiny(number, details, features, most, fewest=3):
    def size(shop):
        return math.prod(len(op.step.alternatives) for op in shop.operations.values())

    drawn = (
        detailed_shop(1000 * number + n, details, features, orders=4, machines=3, steps=2)
        for n in itertools.count()
    )
    return next(
        shop
        for shop in drawn
        if fewest <= len(shop.operations) <= most and (most > 4 or size(shop) <= 40)
    )


def assert_optimal(shop, optimum):
    solution = solve(shop, Options(iterations=60_000, workers=1))
    assert validate(solution.schedule).violations == ()
    assert solution.search.lower_bound <= solution.schedule.makespan == optimum


@pytest.mark.parametrize("number", range(6))
@pytest.mark.parametrize(
    "details",
    [
        *("waits", "capacity", "ovens", "assemblies", "transfer", "pins", "cycles", "skills"),
        *(
            "teams",
            "setters",
            "waits ovens assemblies transfer",
            "capacity cycles transfer skills setters",
        ),
    ],
)
def test_tiny_shops_reach_what_cp_sat_proves(details, number):
    shop = tiny(number, details.split(), ["lots", "releases"], most=8, fewest=5)
    assert_optimal(shop, oracle.by_cp_sat(shop))


@pytest.mark.parametrize("number", range(12))
@pytest.mark.parametrize("supplies", ["bom", "made", "made yield"])
def test_tiny_shops_with_stock_reach_what_cp_sats_reservoirs_prove(supplies, number):
    plain = (tiny(100 * number + n, ["waits"], ["lots"], 6, 4) for n in itertools.count())
    drawn = (with_supplies(shop, n, set(supplies.split())) for n, shop in enumerate(plain, number))
    shop = next(
        shop
        for shop in drawn
        if shop.bom and len(shop.operations) <= 10 and not any(r.order for r in shop.receipts)
    )
    assert_optimal(shop, oracle.by_cp_sat(shop))


@pytest.mark.parametrize("number", range(4))
@pytest.mark.parametrize(
    "details", ["unbroken dated_shifts", "people_hours", "first_family", "setters people_hours"]
)
def test_tiny_shops_with_hours_reach_what_brute_force_finds(details, number):
    shop = tiny(number, details.split(), ["shifts", "changeovers"], most=4)
    assert_optimal(shop, oracle.by_brute_force(shop))


@pytest.mark.parametrize("number", range(10))
def test_a_pinned_start_is_met_if_it_can_be(number):
    shop, rng = tiny(number, ["waits"], ["lots"], most=8, fewest=5), random.Random(number)
    key = rng.choice(list(shop.operations))
    shop = replace(
        shop, pins=(Pin(key.order, key.step, key.lot, start=rng.randint(0, 20) * 10 * MINUTE),)
    )
    if (optimum := oracle.by_cp_sat(shop)) is None:
        assert [v.rule for v in validate(planned(shop)).violations] == ["pin"]
    else:
        assert_optimal(shop, optimum)


def shop_of(**tables):
    return read_shop(write_shop("shop", **tables), pytest.fail)


def test_a_pin_is_kept_though_the_search_makes_no_move():
    """The rules keep its machine free, but give its setter to other work."""
    shop = shop_of(
        routings="part,step,machine,time,needs | a,10,A,10,setter | t,10,B,10,setter",
        orders="order,part,quantity,lot_size | A,a,8,1 | TRIAL,t,1,",
        resources="resource,count | setter,1",
        pins="order,step,start | TRIAL,10,25",
    )
    assert [v.rule for v in validate(planned(shop, method="fifo")).violations] == ["pin"]
    assert validate(planned(shop, 0)).violations == ()


@pytest.mark.parametrize("rule", RULES)
def test_every_rule_keeps_the_machine_free_for_a_pin(rule):
    shop = shop_of(
        routings="part,step,machine,time | t,10,N,20 | t,20,M,60 | b,10,M,50 | c,10,M,70 | d,10,N,50",
        orders="order,part | B,b | C,c | D,d | TRIAL,t",
        pins="order,step,start | TRIAL,20,60",
    )
    assert validate(planned(shop, method=rule)).violations == ()


@pytest.mark.parametrize("method", ["edd", "atc", "tabu"])
def test_a_part_is_pulled_forward_for_its_assembly(method):
    shop = shop_of(
        routings="part,step,machine,time | gear,10,M,60 | box,10,FIT,10 | other,10,M,50",
        orders="order,part,due,after | OTHER,other,400, | GEAR,gear,, | BOX,box,70,GEAR",
    )
    plan = planned(shop, method=method)
    assert plan.tardiness == 0
    assert latest_starts(plan)[OperationKey("GEAR", 1, "10")] == 0


def test_the_bound_knows_that_an_assembly_waits_for_its_parts():
    shop = shop_of(
        routings="part,step,machine,time,wait | gear,10,M,60,30 | box,10,FIT,10,",
        orders="order,part,due,after | GEAR,gear,, | BOX,box,70,GEAR",
    )
    search = solve(shop, Options(iterations=0)).search
    assert (search.tardiness_bound, search.lower_bound) == (30 * MINUTE, 100 * MINUTE)
    assert search.late_anyway == ("BOX",)


WORKS = {
    "routings": "part,step,machine,setup,time,wait,transfer,family,needs,setup_needs,unbroken"
    " | a,10,SAW,10,1,,10,,,set, | a,20,DRILL,,2,30,,,drill,, | a,30,OVEN,,60,,,hot,,,"
    " | b,10,OVEN,,40,,,hot,,, | c,10,OVEN,,40,,,cool,,, | top,10,BENCH,,10,,,,,,yes"
    " | d,10,BENCH,,10,,,,,, | e,10,LATHE,10,5,,,,,set, | e,10,SAW,10,5,,,,,set,",
    "machines": "machine,capacity,load | SAW,, | DRILL,, | OVEN,,50 | BENCH,2, | LATHE,,",
    "resources": "resource,skills | op1,set | op2,drill",
    "downtime": "machine,resource,start,end | BENCH,,500,510 | ,op2,600,700",
    "orders": "order,part,quantity,after | A,a,30, | B,b,20, | B2,b,20, | C,c,1, | TOP,top,1,A"
    " | D1,d,1, | D2,d,1, | D3,d,1, | E,e,1,",
    "pins": "order,step,machine,start,not_before | E,10,LATHE,,5 | D3,10,,300,",
}
VALID = {
    "A/10": ("SAW", 0, 40),
    "A/20": ("DRILL", 20, 80),
    "A/30": ("OVEN", 110, 170),
    "B/10": ("OVEN", 110, 170),
    "B2/10": ("OVEN", 0, 40),
    "C/10": ("OVEN", 40, 80),
    "TOP/10": ("BENCH", 170, 180),
    "D1/10": ("BENCH", 295, 305),
    "D2/10": ("BENCH", 0, 10),
    "D3/10": ("BENCH", 300, 310),
    "E/10": ("LATHE", 10, 25),
}


@pytest.mark.parametrize(
    ("rule", "damage"),
    [
        (None, {}),
        ("transfer", {"A/20": ("DRILL", 19, 79)}),
        ("wait", {"A/20": ("DRILL", 21, 81)}),
        ("load", {"B2/10": ("OVEN", 110, 170)}),
        ("load", {"C/10": ("OVEN", 0, 40)}),
        ("overlap", {"B/10": ("OVEN", 120, 160)}),
        ("duration", {"B/10": ("OVEN", 110, 150), "A/30": ("OVEN", 110, 150)}),
        ("assembly", {"TOP/10": ("BENCH", 169, 179)}),
        ("capacity", {"D2/10": ("BENCH", 298, 308)}),
        ("unbroken", {"TOP/10": ("BENCH", 495, 515)}),
        ("pin", {"D3/10": ("BENCH", 301, 311)}),
        ("pinned_machine", {"E/10": ("SAW", 40, 55)}),
        ("resource", {"E/10": ("LATHE", 9, 24)}),
        ("crew", {"crew": Crew(("op1",))}),
        (
            "calendar",
            {
                "A/20": ("DRILL", 610, 670),
                "A/30": ("OVEN", 800, 860),
                "B/10": ("OVEN", 800, 860),
                "TOP/10": ("BENCH", 900, 910),
            },
        ),
    ],
)
def test_each_kind_of_damage_is_caught_by_name(rule, damage):
    plan, times = planned(shop_of(**WORKS), 0), VALID | damage
    placements = tuple(
        p._replace(machine=machine, start=start * MINUTE, end=end * MINUTE)
        for p in plan.operations
        for machine, start, end in [times[f"{p.order}/{p.step}"]]
    )
    crews = {**plan.sequences.crews, OperationKey("A", 1, "20"): damage.get("crew", Crew(("op2",)))}
    damaged = replace(plan, operations=placements, sequences=replace(plan.sequences, crews=crews))
    assert {violation.rule for violation in violations(damaged)} == {rule} - {None}


@given(seeds)
def test_no_operation_of_a_plan_could_start_a_minute_sooner(seed):
    """So the checker holds every rule that the search waits for."""
    features = [
        f for f in ("lots", "releases", "transport", "pallets", "after") if seed % len(f) < 3
    ]
    details = ["waits", "assemblies", "transfer", "pins", "capacity", "skills", "teams", "cycles"]
    plan = planned(detailed_shop(seed, details, features), 200)
    victim = random.Random(seed).choice(plan.operations)
    sooner = victim._replace(start=victim.start - MINUTE, end=victim.end - MINUTE)
    moved = tuple(sooner if p == victim else p for p in plan.operations)
    assert violations(replace(plan, operations=moved))
