"""The planner's day through the command line."""

import csv
import random
from datetime import datetime, timedelta
from pathlib import Path

import pytest

from tests.shops import write_shop

QUICK = ("--iterations", 2000, "--workers", 1, "--json")


def write(name, rows):
    with Path(name).open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    return name


def keyed(plan):
    return {(op["order"], op["lot"], op["step"]): op for op in plan["operations"]}


@pytest.fixture
def depot():
    return write_shop(
        "depot",
        settings="setting,value | start,2027-03-01 06:00 | timezone,Europe/Berlin",
        machines="machine,group,calendar | L1,LATHE,day | L2,LATHE,day | MILL,,day",
        shifts="calendar,days,start,end | day,Mon-Sat,06:00,18:00",
        routings="part,step,machine,time,setup,needs | axle,10,LATHE,9,10,pallet | axle,20,MILL,4,5, | hub,10,MILL,3,5, | hub,20,LATHE,12,10,",
        changeovers="from,to,time | *,*,15",
        transport="from,to,time | *,*,5",
        resources="resource,count,held | pallet,3,lot",
        orders="order,part,quantity,due,lot_size,customer | A,axle,30,2027-03-01,15,north | B,hub,30,2027-03-02,,south | C,axle,20,2027-03-03,,west",
    )


def test_thirty_days_of_orders_noisy_progress_and_a_breakdown(depot, fmsim, location, monkeypatch):
    monkeypatch.setenv("FMSIM_DB", location)
    rng, orders, log, cancelled = random.Random(1), [], {}, set()
    plan = fmsim("plan", depot, *QUICK).json
    fmsim("release", "latest")
    for day in range(1, 31):
        now = datetime(2027, 3, 1, 12) + timedelta(day)

        def wall(stamp):
            return datetime.fromisoformat(stamp).replace(tzinfo=None)

        # The floor follows the plan's sequences, late by a drift that only grows.
        drift, held_up = timedelta(0), set()
        for key, op in keyed(plan).items():
            drift += timedelta(minutes=rng.randint(0, 9)) * (key not in log)
            if key in log and log[key][5]:
                continue
            start = log[key][4] if key in log else wall(op["start"]) + drift
            end = wall(op["end"]) + drift
            if start < now and not held_up & {op["machine"], key[:2]}:
                log[key] = [*key, op["machine"], start, end if end <= now else ""]
            if not (key in log and log[key][5]):
                held_up |= {op["machine"], key[:2]}
        orders += [
            [
                f"D{day}-{n}",
                rng.choice(["axle", "hub"]),
                rng.randint(10, 40),
                (now + timedelta(3)).date(),
                20,
            ]
            for n in range(rng.randint(1, 4))
        ]
        news = [
            "--orders",
            write("orders.csv", [["order", "part", "qty", "due", "lot size"], *orders]),
        ]
        news += [
            "--progress",
            write("done.csv", [["order", "lot", "step", "machine", "start", "end"], *log.values()]),
        ]
        if day == 10:
            news += ["--down", "L1", now, now + timedelta(2)]
        if day == 11:
            cancelled.add(plan["operations"][-1]["order"])
            news += ["--cancel", *cancelled]
        plan = fmsim("replan", "released", "--at", now, "--freeze", "30min", *news, *QUICK).json
        assert fmsim("release", plan["plan"], "--json").json["superseded"] == plan["parent"]
        expected = {"A", "B", "C", *(order[0] for order in orders)} - cancelled
        assert sorted(order["order"] for order in plan["orders"]) == sorted(expected)
        placed = keyed(plan)
        assert len(placed) == len(plan["operations"])
        lots = {"A": 2, "B": 1, "C": 1} | {order[0]: -(-order[2] // 20) for order in orders}
        assert sum(key[0] in expected for key in placed) == 2 * sum(lots[name] for name in expected)
        for key, op in placed.items():
            if key in log:
                assert wall(op["start"]) == log[key][4] and log[key][5] in ("", wall(op["end"]))
            else:
                assert wall(op["start"]) >= now
                assert (
                    op["machine"] != "L1"
                    or day not in (10, 11)
                    or wall(op["start"]) >= datetime(2027, 3, 13, 12)
                )
        assert plan["tardiness"] == pytest.approx(
            sum(order["tardiness"] for order in plan["orders"])
        )
    assert cancelled and len(log) > 150
    assert int(fmsim("show", "released").text.split(" orders")[0].split()[-1]) < 25, (
        "finished orders are archived"
    )


def test_the_same_orders_twice_add_nothing_and_a_change_keeps_other_columns(depot, fmsim):
    fmsim("plan", depot, *QUICK)
    news = [
        "--at",
        "2027-03-01 07:00",
        "--orders",
        write(
            "new.csv",
            [["order", "part", "due"], ["R", "hub", "2027-03-01"], ["C", "axle", "2027-03-09"]],
        ),
    ]
    once, twice = (fmsim("replan", "latest", *news, *QUICK).json for _ in range(2))
    assert keyed(once).keys() == keyed(twice).keys()
    changed = next(order for order in twice["orders"] if order["order"] == "C")
    assert (changed["due"][:10], changed["quantity"], changed["extra"]) == (
        "2027-03-10",
        20,
        {"customer": "west"},
    )
    assert fmsim("diff", 1, 3, "--json").json["added_orders"] == ["R"]


def test_a_changed_shop_and_a_dead_machine_carry_into_later_replans(depot, fmsim):
    fmsim("plan", depot, *QUICK)
    fmsim(
        "replan", 1, "--at", "2027-03-01 06:00", "--down", "L1", "2027-03-01", "2027-03-31", *QUICK
    )
    write_shop(
        depot,
        machines="machine,group,calendar | L1,LATHE,day | L2,LATHE,day | L3,LATHE, | MILL,,day",
    )
    fmsim("replan", 2, "--at", "2027-03-01 06:00", "--shop", depot, *QUICK)
    plan = fmsim("replan", 3, "--at", "2027-03-01 06:00", *QUICK).json
    assert {op["machine"] for op in plan["operations"]} == {"L2", "L3", "MILL"}


def test_diff_says_who_became_late_and_on_time(depot, fmsim):
    fmsim("plan", depot, *QUICK)
    fmsim(
        "replan",
        1,
        "--at",
        "2027-03-01 06:00",
        "--down",
        "MILL",
        "2027-03-01",
        "2027-03-01",
        *QUICK,
    )
    there, back = fmsim("diff", 1, 2, "--json").json, fmsim("diff", 2, 1, "--json").json
    assert there["became_late"] == back["became_on_time"] == ["A"]
    assert len(there["moved"]) + there["unchanged"] == 8
    assert "Became late A" in fmsim("diff", 1, 2).text


@pytest.mark.parametrize(
    ("news", "message"),
    [
        (["--cancel", "AA"], "did you mean 'A'?"),
        (["--down", "L9", "2027-03-01", "2027-03-02"], "unknown machine 'L9'"),
        (["--down", "L1", "2027-03-01"], "three values"),
        (["--orders", [["order", "lot_size"], ["A", 5]]], "be split"),
        (["--freeze", "soon"], "--freeze"),
        (
            ["--orders", [["order", "part", "qty", "lot_size"], ["A", "axle", 90, 45]]],
            "cannot grow",
        ),
        (["--orders", [["order", "part"], ["N", "axel"]]], "row 2, column part"),
        (
            [
                "--progress",
                [
                    ["order", "step", "machine", "start", "end"],
                    ["B", 20, "L1", "2027-03-01 06:00", ""],
                ],
                "--strict",
            ],
            "row 2, column start",
        ),
        (
            [
                "--progress",
                [
                    ["order", "step", "machine", "start", "end"],
                    ["B", 10, "MILL", "2027-03-01 06:00", "2027-03-09 06:00"],
                ],
            ],
            "after --at",
        ),
    ],
)
def test_bad_news_stores_nothing(depot, fmsim, news, message):
    fmsim("plan", depot, *QUICK)
    news = [write("news.csv", word) if isinstance(word, list) else word for word in news]
    assert message in fmsim("replan", 1, "--at", "2027-03-01 09:00", *news, status=2).text
    assert len(fmsim("list", "--json").json["plans"]) == 1


def test_gates(fmsim):
    write_shop(
        "s",
        routings="part,step,machine,time,variation | P,1,M,10,0.3",
        orders="order,part,due | A,P,11 | B,P,15",
    )
    fmsim("plan", "s", *QUICK)
    for gate, limit in (
        ("max-late-orders", 0),
        ("max-tardiness", 4),
        ("finish-by", 19),
        ("min-on-time", 0.9),
    ):
        refusal = fmsim("release", 1, f"--{gate}", limit, "--force", "--json", status=1).json
        assert {violation["rule"] for violation in refusal["violations"]} == {
            gate.replace("-", "_")
        }
    assert fmsim("show", 1, "--json").json["status"] == "draft"
    fmsim(
        "release",
        1,
        "--max-late-orders",
        1,
        "--max-tardiness",
        5,
        "--finish-by",
        20,
        "--min-on-time",
        0.01,
    )


def test_an_invalid_plan_is_not_released(fmsim):
    from tests.db.test_store import sql

    fmsim("example", "sample")
    fmsim("plan", "sample", *QUICK)
    sql(
        "fmsim.db",
        "UPDATE operations SET position = 5 - position WHERE machine = '1' AND position > 1",
    )
    assert fmsim("validate", 1, "--json", status=1).json["violations"][0]["rule"] == "simulation"
    assert "not released" in fmsim("release", 1, "--force", status=1).text


def test_a_what_if_stores_its_revisions_and_leaves_the_released_plan_alone(fmsim):
    fmsim("example", "ak01")
    fmsim("plan", "ak01", *QUICK)
    fmsim("release", 1)
    before = fmsim("show", "released", "--json").json
    Path("s.toml").write_text(
        "".join(
            f"[[arrival]]\nat = {at}\norder = 'N{at}'\npart = 'P1'\nquantity = 10\n"
            for at in (500, 2000)
        )
    )
    result = fmsim(
        "simulate", "released", "--scenario", "s.toml", "--events", "log.csv", "--json"
    ).json
    assert result["revisions"] == [2, 3]
    first, second = (fmsim("show", number, "--json").json for number in (2, 3))
    assert (first["parent"], second["parent"], second["makespan"]) == (
        1,
        2,
        result["makespan"]["mean"],
    )
    assert all(keyed(second)[key] == op for key, op in keyed(first).items() if op["start"] < 2000)
    assert (
        fmsim("show", "latest", "--json").json == fmsim("show", "released", "--json").json == before
    )
    assert "what-if" in fmsim("release", 3, status=1).text
    events = [row["event"] for row in csv.DictReader(Path("log.csv").read_text().splitlines())]
    assert (events.count("end"), events.count("reschedule")) == (len(second["operations"]), 2)


@pytest.fixture
def replanned(fmsim):
    """A runs 0–10 on M1 and 10–20 on M2; B then runs 10–110 on M1."""
    routings = "part,step,machine,time | P,10,M1,10 | P,20,M2,10 | Q,10,M1,100"
    write_shop("a", routings=routings, orders="order,part,due | A,P,20 | B,Q,500")
    fmsim("plan", "a", *QUICK)

    def replan(at, *news, progress=None):
        if progress is not None:
            write_shop(".", done=f"order,lot,step,machine,start,end | {progress}")
            news = (*news, "--progress", "done.csv")
        result = fmsim("replan", "latest", "--at", at, *news, *QUICK)
        fmsim("validate", "latest")
        times = {k[0] + k[2]: (op["start"], op["end"]) for k, op in keyed(result.json).items()}
        return times, result.err

    return replan


def test_running_work_runs_on_until_its_end_is_reported(replanned):
    replanned(5, progress="A,1,10,M1,0,")
    times, warnings = replanned(30, progress="")
    assert times["A10"] == (0, 31) and "still running" in warnings
    assert replanned(50, progress="A,1,10,M1,0,44")[0]["A20"] == (50, 60)


def test_a_blank_start_takes_back_what_a_replan_assumed(replanned):
    replanned(5)
    assert replanned(30, progress="A,1,10,M1,,")[0]["A10"] == (30, 40)


def test_a_cancelled_order_that_ran_anyway_holds_its_machine(replanned):
    replanned(5, "--cancel", "B")
    new = write("new.csv", [["order", "part"], ["C", "P"]])
    times, _ = replanned(12, "--orders", new, progress="A,1,10,M1,0,10 | B,1,10,M1,10,")
    assert (times["B10"], times["C10"]) == ((10, 110), (110, 120))


def test_a_report_beats_what_was_assumed_of_an_archived_order(replanned, fmsim):
    replanned(25), replanned(26)
    assert "A left the plan" not in replanned(27, progress="A,1,20,M2,10,20")[1]
    times, warnings = replanned(30, progress="A,1,20,M2,10,")
    assert "A left the plan" in warnings and (times["A10"], times["A20"]) == ((0, 10), (10, 31))
    replanned(40, progress="A,1,20,M2,10,35"), replanned(41), replanned(42)
    plan = fmsim("show", "latest", "--json").json
    assert (len(plan["operations"]), len(plan["orders"]), plan["tardiness"]) == (3, 2, 15)


def test_a_new_step_does_not_reopen_an_order_that_is_past_it(replanned):
    write_shop(
        "a", routings="part,step,machine,time | P,10,M1,10 | P,15,M2,7 | P,20,M2,10 | Q,10,M1,100"
    )
    orders = write("new.csv", [["order", "part"], ["A", "P"], ["C", "P"]])
    for at in (15, 16):
        times, _ = replanned(at, "--shop", "a", "--orders", orders)
        assert "A15" not in times and times["C15"] == (120, 127)


def test_a_file_of_changes_needs_only_what_changes(replanned, fmsim):
    due, size = (
        write("due.csv", [["order", "due"], ["B", 50]]),
        write("size.csv", [["order", "qty"], ["B", ""]]),
    )
    replanned(1, "--orders", due, "--orders", size)
    assert fmsim("show", 2, "--json").json["tardiness"] == 60
    assert fmsim("diff", 1, 2, "--json").json["changed_orders"] == ["B"]
    assert (
        "only once"
        in fmsim("replan", 2, "--at", 2, "--progress", due, "--progress", size, status=2).text
    )


def test_a_cancelled_order_that_was_only_carried_leaves_no_trace_in_the_makespan(fmsim):
    tables = {"settings": "setting,value | vehicles,1", "transport": "from,to,time | LU,M,5"}
    write_shop(
        "b",
        routings="part,step,machine,time | P,1,M,100",
        orders="order,part | A,P | B,P | C,P",
        **tables,
    )
    _, second, third = (op["order"] for op in fmsim("plan", "b", *QUICK).json["operations"])
    fmsim("replan", 1, "--at", 18, "--cancel", second, *QUICK)
    assert fmsim("replan", 2, "--at", 19, "--cancel", third, *QUICK).json["makespan"] == 105
