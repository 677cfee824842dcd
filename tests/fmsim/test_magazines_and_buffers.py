"""The cell: tool magazines, small buffers and longest waits."""

import random
from dataclasses import replace
from pathlib import Path

import hypothesis
import pytest
from hypothesis import given, settings

from db.records import Draft
from db.store import Store
from fmsim.workflow.ledger import ledger
from fmsim.workflow.outside import judge_file
from fmsim.workflow.verdict import check_run
from fmsim.writing.exports import export
from scheduler.model import MINUTE, Alternative, Machine, Order, Part, Shop, Step
from tests import oracle, worked
from tests.fmsim import test_agreement, test_careless_floor, test_day_one, test_exports, test_follow
from tests.shops import CELL_SEEDS, any_shop, planned, seeds, write_shop


@worked.worked("cell")
def test_worked_examples(example):
    worked.check(example)


def shop_of(machines, routes):
    parts = tuple(
        Part(f"P{n}", tuple(Step(str(step), ways) for step, ways in enumerate(route, 1)))
        for n, route in enumerate(routes)
    )
    orders = tuple(Order(f"O{n}", part.name) for n, part in enumerate(parts))
    return Shop(name="tiny", machines=tuple(machines), parts=parts, orders=orders)


@given(seeds)
def test_the_fewest_tool_changes_are_found(seed):
    rng = random.Random(seed)
    jobs = [tuple(rng.sample("ABCDEF", rng.randint(1, 3))) for _ in range(5)]
    machine = Machine("M", magazine=rng.randint(3, 4), tool_change=MINUTE)
    shop = shop_of([machine], [[(Alternative("M", MINUTE, tools=own),)] for own in jobs])
    plan = planned(shop, 5000)
    test_agreement.assert_agreed(plan)
    assert plan.makespan // MINUTE - 5 == oracle.fewest_tool_changes(jobs, machine.magazine)


@settings(max_examples=50)
@given(seeds)
@hypothesis.example(1303)  # A lot goes onto its empty machine, and starts later.
def test_tiny_cells_agree_with_brute_force(seed):
    rng = random.Random(seed)
    rooms = rng.choice([[0], [0, None], [0, 1, 1, None], [None]])
    limits = rng.choice([[None], [None, 0, MINUTE]] if rooms != [None] else [[0, MINUTE]])
    machines = [Machine(name, buffer=rng.choice(rooms)) for name in "LMN"]

    def ways(is_last):
        limit = None if is_last else rng.choice(limits)
        names = rng.sample("LMN", rng.choice([1, 1, 1, 2]))
        return tuple(Alternative(m, rng.randint(1, 4) * MINUTE, max_wait=limit) for m in names)

    sizes = rng.choice([[3, 3, 3], [2, 2, 2, 3]])
    shop = shop_of(machines, [[ways(n == size - 1) for n in range(size)] for size in sizes])
    plan = planned(shop, 100_000)
    test_agreement.assert_agreed(plan)
    assert plan.makespan == oracle.by_every_move(shop, MINUTE)


METHODS_AGREE = test_agreement.test_every_method_agrees_on_shops_that_mix_every_feature
NO_DEADLOCK = test_agreement.test_no_policy_deadlocks_or_breaks_a_rule_whatever_happens
NO_NEWS = test_agreement.test_a_replan_with_no_news_loses_nothing
AS_A_FILE = test_exports.test_any_plan_is_valid_as_a_file_with_or_without_its_trips_or_times
DEPARTED = test_agreement.test_replans_agree_after_a_floor_that_departed_from_the_plan
ANY_BOOKINGS = test_careless_floor.test_any_bookings_at_all_give_a_plan_that_every_floor_can_run
REVISED = test_agreement.test_the_floor_goes_on_under_each_revision
FOLLOWS = test_follow.test_it_always_finishes_with_every_rule_kept
TAKEN_UP = test_day_one.test_a_run_that_is_cut_at_any_time_is_taken_up_as_well_as_by_a_replan


@pytest.mark.parametrize(
    "holds",
    [
        METHODS_AGREE,
        NO_DEADLOCK,
        NO_NEWS,
        AS_A_FILE,
        TAKEN_UP,
        test_agreement.test_replans_agree_and_leave_the_past_alone,
        DEPARTED,
        REVISED,
        ANY_BOOKINGS,
        FOLLOWS,
    ],
    ids=lambda test: test.__name__.removeprefix("test_"),
)
def test_what_holds_for_any_shop_holds_for_a_cell(holds):
    for seed in range(20):
        holds.hypothesis.inner_test(CELL_SEEDS + seed)


def known(why):
    return pytest.mark.xfail(reason=why, raises=AssertionError, strict=True)


SET_ASIDE = known("a replan puts other work before a lot that is on its empty machine already")
SENT_ON = known("a replan sends a lot that has left for one machine to another, which is full")


@pytest.mark.parametrize(
    ("holds", "seed"),
    [
        (ANY_BOOKINGS, 80),  # The rest of an operation blocks, but its first stint did not.
        (FOLLOWS, 270),  # A lot takes an empty machine out of turn.
        (AS_A_FILE, 128),
        (REVISED, 636),  # A magazine is still unfilled after two revisions.
        (REVISED, 535),  # A replan takes from the shelf what an arrival had counted on.
        (DEPARTED, 239),  # The past has left more lots than places.
        (FOLLOWS, 673),  # New lists come while a lot waits on its empty machine.
        *(pytest.param(NO_DEADLOCK, seed, marks=SET_ASIDE) for seed in (92, 319, 630)),
        *(pytest.param(FOLLOWS, seed, marks=SET_ASIDE) for seed in (168, 217, 397, 410, 446, 645)),
        *(pytest.param(NO_DEADLOCK, seed, marks=SENT_ON) for seed in (155, 273)),
        pytest.param(FOLLOWS, 78, marks=SENT_ON),
        pytest.param(AS_A_FILE, 600, marks=known("timed from positions, a longest wait is broken")),
        pytest.param(
            AS_A_FILE, 644, marks=known("timed from positions, a step is put off further")
        ),
    ],
    ids=lambda value: getattr(value, "__name__", None),
)
def test_cells_that_were_hard(holds, seed):
    holds.hypothesis.inner_test(CELL_SEEDS + seed)


@pytest.mark.parametrize(
    ("holds", "seed"),
    [
        (METHODS_AGREE, 125),  # Settling had turned a critical pair round.
        (NO_NEWS, 46),  # A lot stands on its empty machine, and not in the buffer.
        (METHODS_AGREE, 87),  # A longest wait comes before a step that takes parts.
        (NO_DEADLOCK, 57),  # A lot has left for one buffer, and is wanted at another.
        (AS_A_FILE, 46),  # The trips that are found have to wait for room.
        (AS_A_FILE, 57),
        (AS_A_FILE, 59),
        (AS_A_FILE, 80),  # A lot moves up from its place onto the empty machine.
        (AS_A_FILE, 92),  # A file without times leaves the passages to the floor.
    ],
)
def test_cells_that_are_hard(holds, seed):
    holds.hypothesis.inner_test(CELL_SEEDS + seed)


QUICK = ("--iterations", 2000, "--workers", 1, "--json")
GLUING = {
    "routings": "part,step,machine,time,tools,max_wait | a,10,GLUE,10,T1,20 | a,20,PRESS,30,,",
    "machines": "machine,magazine,tool_change,tools,buffer | GLUE,1,5,T9, | PRESS,,,,0",
    "orders": "order,part | A,a | B,a",
}


def test_a_plan_says_what_goes_in_and_when_lots_leave(fmsim):
    plan = fmsim("plan", write_shop("cell", **GLUING), *QUICK).json
    first, second = (op for op in plan["operations"] if op["machine"] == "GLUE")
    assert (first["tools_in"], first["tools_out"], second["tools_in"]) == (["T1"], ["T9"], [])
    assert (first["start"], second["end"], second["leaves"]) == (5, 25, 45)
    assert "take out T9; put in T1" in fmsim("show", 1, "--machine", "GLUE").text


@pytest.mark.parametrize(
    ("table", "more"), [("routings", " | a,30,GLUE,5,t1,"), ("machines", " | SPARE,1,5,t1,")]
)
def test_a_tool_that_is_spelt_in_two_ways_is_named(table, more, fmsim):
    tables = GLUING | {table: GLUING[table] + more}
    said = " ".join(fmsim("check", write_shop("cell", **tables)).text.split())
    assert f"{table}.csv, row 4, column tools: 't1' and 'T1' count as two" in said


def test_a_breakdown_blocks_a_machine_and_breaks_a_wait(fmsim):
    fmsim("plan", write_shop("cell", **GLUING), *QUICK)
    down = 'policy = "keep"\n[[breakdown]]\nmachine = "PRESS"\nat = 20\nduration = 60'
    Path("down.toml").write_text(down)
    found = fmsim("simulate", 1, "--scenario", "down.toml", "--runs", 1, "--json").json
    assert {m["machine"]: m["blocked"] for m in found["machines"]} == {"GLUE": 80, "PRESS": 0}
    assert [(wait["step"], wait["share"]) for wait in found["overlong_waits"]] == [("20", 1)]


def test_an_export_says_when_lots_leave_where_that_cannot_be_guessed():
    shop = replace(any_shop(CELL_SEEDS + 80), name="cell")
    store = Store("plans.db", create=True)
    export(ledger(store, store.add(Draft(planned(shop), None), check_run)), {}, Path("out.csv"))
    assert judge_file(Path("out.csv"), shop, pytest.fail).violations == ()
