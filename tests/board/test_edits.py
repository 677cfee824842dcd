"""Edits, and what becomes of them when others work on the store too."""

import base64
import random
import threading
import time

import pytest
from hypothesis import given, settings

from fmsim.reading.values import dates
from fmsim.workflow import edits
from fmsim.workflow.ledger import ledger
from fmsim.workflow.verdict import validate
from fmsim.workflow.working_copy import Seen, WorkingCopy
from scheduler.model import HOUR, MINUTE, InputError
from tests.board.conftest import QUICK, TABLES
from tests.fmsim.test_questions import some_standpoint
from tests.shops import seeds, write_shop

DAY = "2041-03-04"


@pytest.fixture
def board(fmsim, serve):
    fmsim("plan", write_shop("shop", **TABLES), *QUICK)
    fmsim("release", 1)
    return serve()


def ends(state):
    return {order["order"]: order["end"][11:16] for order in state["orders"]}


def move(order, step, machine, start=None):
    return {
        "kind": "move",
        "order": order,
        "step": step,
        "machine": machine,
        "start": start and f"{DAY} {start}",
    }


def upload(name, text):
    return {"name": name, "data": base64.b64encode(text.encode()).decode()}


def some_edit(rng, copy):
    plan, shop = copy.plan, copy.plan.shop
    left = [p for p in plan.operations if not (plan.progress and p.key in plan.progress.started)]
    if not left:
        return None
    p, kind = rng.choice(left), rng.random()
    start = max(copy.point.at, p.start + rng.randint(-20, 20) * 10 * MINUTE)
    if kind < 0.65:
        machine = rng.choice(shop.part[shop.order[p.order].part].step[p.step].machines)
        return edits.move(plan, p.key, machine, shop.clock.stamp(start) if kind < 0.5 else None)
    if kind < 0.75:
        return edits.do_next(plan, p.key)
    if kind < 0.85:
        return edits.hold(shop, p.order)
    return edits.down(shop, p.machine, *(str(shop.clock.stamp(t)) for t in (start, start + HOUR)))


@settings(max_examples=50)
@given(seeds)
def test_any_edits_give_a_plan_that_checker_and_floor_accept_and_that_saves_as_it_is(seed):
    _, point = some_standpoint(seed)
    rng, copy = random.Random(f"edits {seed}"), WorkingCopy(point, Seen(None, ()), ())
    for _ in range(4):
        try:
            if (edit := some_edit(rng, copy)) is None:
                break
            copy = copy.edited(edit, pytest.fail)
        except InputError:
            continue
        assert {violation.rule for violation in validate(copy.plan).violations} <= {"pin"}
        if edit.pinned:
            pin, p = copy.plan.shop.pin(edit.pinned), copy.plan.placement[edit.pinned]
            assert p.machine == pin.machine and pin.start in (None, p.start)
    if copy.steps:
        stored = ledger(point.store, copy.saved().base.stored)
        assert set(stored.operations) == set(copy.ledger.operations)
        assert stored.header.tardiness == pytest.approx(copy.ledger.header.tardiness)


def test_a_drop_makes_room_and_says_what_that_did(board):
    assert ends(board("board")) == {"A": "13:00", "B": "10:00"}
    state = board("edit", move("A", 10, "LATHE", "08:00"))
    assert ends(state) == {"A": "11:00", "B": "12:00"}
    effect = state["effect"]
    assert (effect["became_late"], effect["became_on_time"]) == (["B"], ["A"])
    assert (effect["before"]["tardiness"], state["figures"]["tardiness"]) == (120, 600)
    assert ends(board("undo", {})) == {"A": "13:00", "B": "10:00"}
    assert ends(board("redo", {})) == ends(state)
    assert len(board("plans")["plans"]) == 1


def test_earlier_steps_move_up_for_a_drop_and_one_that_cannot_be_kept_says_why(board):
    def why(form):
        return board("edit", form, status=400)["error"]

    assert why(move("A", 20, "MILL", "09:00")) == f"its step 10 is done only at {DAY} 10:00"
    assert why(move("A", 20, "MILL", "17:00")) == "MILL is closed or down until 2041-03-05 08:00"
    assert "only LATHE can do step 10" in why(move("B", 10, "MILL"))
    assert ends(board("edit", move("A", 20, "MILL", "10:30"))) == {"A": "11:30", "B": "12:00"}
    assert "another pin" in why(move("B", 10, "LATHE", "08:00"))
    assert len(board("board")["edits"]) == 1


def test_no_machine_waits_for_a_lot_that_a_drop_has_put_off(fmsim, serve):
    write_shop(
        "shop",
        routings="part,step,machine,time | a,10,M,10 | a,20,N,10 | b,10,M,30 | c,10,N,10",
        orders="order,part,release,due | A,a,0,20 | B,b,0,40 | C,c,20,30",
    )
    assert fmsim("plan", "shop", *QUICK, "--json").json["tardiness"] == 0
    state = serve()("edit", {"kind": "move", "order": "B", "step": 10, "machine": "M", "start": 0})
    assert {o["order"]: o["end"] for o in state["orders"]} == {"A": 50, "B": 30, "C": 30}


def test_every_kind_of_edit_carries_into_the_next_mornings_replan(board, fmsim):
    for form in (
        {"kind": "down", "machine": "LATHE", "start": f"{DAY} 08:00", "end": "2041-03-05 15:00"},
        {
            "kind": "overtime",
            "who": ["LATHE"],
            "start": "2041-03-05 16:00",
            "end": "2041-03-05 19:00",
        },
        {"kind": "terms", "order": "A", "due": "2041-03-08", "weight": 3},
        {
            "kind": "file",
            "table": "orders",
            "file": upload("new.csv", "order,part\nC,pin\nD,pin\n"),
        },
        {"kind": "hold", "order": "C"},
        {"kind": "hold", "order": "D"},
        {"kind": "resume", "order": "D"},
        {"kind": "next", "order": "D", "step": 10},
        move("A", 10, "SPARE") | {"start": "2041-03-06 09:00"},
    ):
        board("edit", form)
    assert board("diff")["added_orders"] == ["D"]
    assert board("release", {})["superseded"] == 1
    plan = fmsim("replan", "released", "--at", "2041-03-05 07:00", *QUICK, "--json").json
    assert {o["order"]: (o["end"][5:16], o["weight"], o["due_day"]) for o in plan["orders"]} == {
        "A": ("03-06T15:00", 3, "2041-03-08"),
        "B": ("03-05T19:00", 5, None),
        "D": ("03-05T17:00", 1, None),
    }
    assert [held["order"] for held in plan["held"]] == ["C"]


def test_a_release_and_bookings_from_the_command_line_are_told_and_nobodys_work_is_lost(
    board, fmsim
):
    board("edit", move("A", 10, "SPARE"))
    board("edit", move("B", 10, "LATHE", "09:00"))
    write_shop(
        ".", rush="order,part | R,pin", floor=f"order,step,start,end | B,10,{DAY} 08:00,{DAY} 09:30"
    )
    fmsim("replan", 1, "--at", f"{DAY} 08:00", "--orders", "rush.csv", *QUICK)
    fmsim("release", 2)
    fmsim("book", "floor.csv")
    assert board("pulse")["meanwhile"] == [
        "Plan 2 has been released.",
        "floor.csv has been booked.",
    ]
    assert "Plan 2 has been released" in board("release", {}, status=409)["error"]
    assert "unsaved edits" in board("open", {"plan": 2}, status=409)["error"]
    state = board("carry-over", {})
    assert state["edits"] == ["Move A step 10 to SPARE"] and "B step 10" in state["notes"][0]
    assert board("release", {})["superseded"] == 2
    plan = fmsim("show", "released", "--json").json
    placed = {
        op["order"] + op["step"]: (op["machine"], op["end"][11:16]) for op in plan["operations"]
    }
    assert placed == {
        "B10": ("LATHE", "09:30"),
        "R10": ("LATHE", "11:30"),
        "A10": ("SPARE", "14:30"),
        "A20": ("MILL", "15:30"),
    }


def test_a_saved_draft_is_not_released_over_a_release_that_it_does_not_know(fmsim, serve):
    fmsim("plan", write_shop("shop", **TABLES), *QUICK)
    board = serve()
    board("edit", move("A", 10, "SPARE"))
    fmsim("plan", "shop", *QUICK)
    fmsim("release", 2)
    assert board("save", {})["plan"]["plan"] == 3
    board("release", {}, status=409)
    assert board("carry-over", {})["edits"] == ["Move A step 10 to SPARE"]


def test_an_answer_to_an_older_plan_is_not_applied(board):
    assert board("quote", {"part": "pin", "quantity": 1})["quotes"][0]["end"] == f"{DAY}T14:00:00"
    board("edit", {"kind": "hold", "order": "A"})
    assert "ask again" in board("apply", {"number": 1}, status=409)["error"]


def test_a_search_shows_its_progress_leaves_the_server_free_and_stops_with_its_best(fmsim, serve):
    fmsim("example", "machine-shop")
    fmsim("plan", "machine-shop", "--method", "lpt", "--no-robust")
    board, answers = serve(iterations=10**12), []
    searching = threading.Thread(target=lambda: answers.append(board("improve", {})))
    searching.start()
    while "Best so far" not in (board("pulse")["work"] or {}).get("detail", ""):
        assert searching.is_alive()
        time.sleep(0.05)
    assert "busy" in board("undo", {}, status=409)["error"]
    assert board("stop", {})["stopped"]
    searching.join()
    assert answers[0]["figures"]["tardiness"] < answers[0]["effect"]["before"]["tardiness"]


def test_now_follows_the_clock_until_there_are_edits(board, monkeypatch):
    assert not board("pulse")["is_behind"]
    monkeypatch.setattr(dates, "now", lambda clock: clock.start + HOUR)
    assert board("pulse")["is_behind"]
    assert board("carry-over", {})["at"] == f"{DAY}T09:00:00"
    assert "has begun" in board("edit", move("B", 10, "LATHE", "12:00"), status=400)["error"]
    board("edit", move("A", 10, "SPARE"))
    monkeypatch.setattr(dates, "now", lambda clock: clock.start + 2 * HOUR)
    assert not board("pulse")["is_behind"]
