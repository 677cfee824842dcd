"""Studies against theory, and against themselves."""

import math
import statistics
from dataclasses import replace
from pathlib import Path

import pytest

from fmsim.reading.findings import FileError
from fmsim.whatif.comparing import compare
from fmsim.whatif.experiment import Experiment
from fmsim.whatif.intervals import share_interval, student_t
from fmsim.whatif.scenario import as_it_is, load_scenarios
from fmsim.whatif.studies import Effort, simulate
from scheduler.model import HOUR, MINUTE, Clock, Machine, Shift, Transport
from scheduler.replanning import what_is_left
from tests.shops import example, job_shop, planned


def scenarios(shop, text, progress=None):
    Path("what-if.toml").write_text(text.replace("; ", "\n"))
    return load_scenarios(Path("what-if.toml"), shop, progress)


def study(shop, text="", runs=1, seed=0):
    return simulate(planned(shop), scenarios(shop, text)[0], Effort(runs, seed, workers=1)).result


@pytest.mark.parametrize(
    ("policy", "variation", "arrivals"),
    [("dispatch", 0, 4000), ("dispatch", 1, 8000), ("keep", 0.5, 400)],
)
def test_an_m_g_1_queues_flow_time_follows_pollaczek_and_khinchine(policy, variation, arrivals):
    service, gap = 6, 10
    load = service / gap
    expected = service + load * service * (1 + variation**2) / (2 * (1 - load))
    text = f"policy='{policy}'; rule='fifo'; variation={variation}; [[stream]]; every={gap}; count={arrivals}"
    flow = study(job_shop([{"M": service}]), text, runs=8)["flow_time"]
    assert flow["low"] <= expected <= flow["high"]
    assert flow["high"] - flow["low"] < 0.25 * expected


def test_failures_stretch_work_by_the_ratio_of_repair_to_uptime():
    machines = (Machine("M", mtbf=50 * MINUTE, mttr=20 * MINUTE), Machine("N"))
    # The 1000 idle minutes before it must not count towards a failure.
    result = study(job_shop([{"N": 1000}, {"M": 200}], machines=machines), runs=4000)
    assert result["makespan"]["mean"] - 1000 == pytest.approx(200 * (1 + 20 / 50), rel=0.01)
    assert result["machines"][0]["down"] == pytest.approx(80, rel=0.04)


def test_run_times_are_lognormal_with_the_stated_mean_and_variation():
    shop = job_shop([{"M": 100}])
    experiment = Experiment(planned(shop), scenarios(shop, "variation = 0.5")[0], 0)
    times = [experiment.run(number).run.end / MINUTE for number in range(6000)]
    assert statistics.fmean(times) == pytest.approx(100, rel=0.02)
    assert statistics.stdev(times) == pytest.approx(50, rel=0.05)
    assert statistics.median(times) == pytest.approx(100 / math.sqrt(1.25), rel=0.02)


def test_intervals_cover_a_known_mean_95_times_in_100():
    shop = job_shop([{"M": 10}] * 5)
    plan, scenario = planned(shop), scenarios(shop, "variation = 0.2")[0]
    spreads = [
        simulate(plan, scenario, Effort(8, seed, workers=1)).result["makespan"]
        for seed in range(800)
    ]
    assert (
        0.93
        <= statistics.fmean(spread["low"] <= 50 <= spread["high"] for spread in spreads)
        <= 0.97
    )


def test_intervals_match_the_tables():
    assert [round(student_t(freedom), 2) for freedom in (1, 6, 10, 30, 1000)] == [
        12.71,
        2.45,
        2.23,
        2.04,
        1.96,
    ]
    assert share_interval(9, 10) == pytest.approx((0.9, 0.5958, 0.9821), abs=1e-4)


def test_the_promise_at_90_is_kept_nine_times_in_ten():
    shop = job_shop([{"M": 100}])
    promised = study(shop, "variation = 0.3", 500)["orders"][0]["p90"]
    due = replace(shop, orders=(replace(shop.orders[0], due=round(promised * MINUTE)),))
    assert study(due, "variation = 0.3", 500)["orders"][0]["on_time"] == 0.9


def test_replan_knows_nothing_of_the_future():
    shop = example("ak01")
    shop = replace(
        shop, machines=tuple(replace(m, mtbf=20 * HOUR, mttr=HOUR) for m in shop.machines)
    )
    plan = planned(shop)
    known = "policy='replan'; variation=0.3; [replan]; iterations=500; every=700; [[arrival]]; at=500; order='X'; part='P1'; quantity=10"

    def run(future):
        return Experiment(plan, scenarios(shop, f"{known}; {future}")[0], 1, log=True).run(0).run

    one = run("[[breakdown]]; machine='4'; at=3000; duration=900")
    other = run("[[arrival]]; at=3000; order='Y'; part='P2'; quantity=50")
    past = [[event for event in run.events if event.time < 3000 * MINUTE] for run in (one, other)]
    assert past[0] == past[1]
    assert {"arrival", "period", "failure"} <= {
        e.detail for e in past[0] if e.event == "reschedule"
    }
    assert one.end != other.end


def test_replan_sees_neither_a_drawn_run_time_nor_the_end_of_a_repair():
    shop = job_shop(
        [{"M": 1000}],
        [{"N": 2000}, {"N": 1}],
        machines=(Machine("M", mtbf=10 * MINUTE, mttr=HOUR), Machine("N")),
    )
    scenario = scenarios(shop, "policy='replan'; variation=0.2")[0]
    for number in range(5):
        first = (
            Experiment(planned(shop), scenario, 0)
            .run(number, keep_revisions=True)
            .revisions[0]
            .schedule
        )
        assert first.order_ends["1"] == 1000 * MINUTE + HOUR


def test_drift_triggers_a_replan_only_past_its_amount():
    def reschedules(drift):
        return study(example("ak01"), f"variation=0.3; [replan]; iterations=100; drift={drift}")[
            "reschedules"
        ]

    assert {change["cause"] for change in reschedules(100)["first_run"]} == {"drift"}
    assert reschedules(99999)["per_run"] == 0


def test_cancelling_a_finished_order_changes_nothing():
    shop = example("sample")
    late, none = study(shop, "[[cancel]]; order=1; at=200"), study(shop)
    assert (late["flow_time"], late["reschedules"]["per_run"]) == (none["flow_time"], 0)


def test_known_changes_leave_a_replans_past_alone():
    moves = (Transport("A", "B", MINUTE),)
    first = planned(job_shop([{"A": 10}, {"B": 10}], [{"A": 20}], transport=moves))
    plan = planned(first.shop, 100, what_is_left(first, 5 * MINUTE), first)
    text = "demand = 2; [[add_machine]]; machine='C'; like='A'; [[remove_machine]]; machine='A'"
    scenario = scenarios(plan.shop, text, plan.progress)[0]
    ends = simulate(plan, scenario, Effort(1)).first.run.order_ends
    assert ends == {"1": 21 * MINUTE, "2": 45 * MINUTE}


def test_kept_sequences_outlast_a_breakdown_of_many_months():
    tables = {"shifts": (Shift("c", tuple(range(7)), 0, 8 * HOUR),), "clock": Clock(dated=True)}
    shop = job_shop(
        [{"A": 9, "B": 99}], machines=(Machine("A", None, "c"), Machine("B", None, "c")), **tables
    )
    text = "policy='keep'; [[breakdown]]; machine='A'; at=0; duration='300d'; [[arrival]]; at=1; order='X'; part='P1'"
    revised = simulate(planned(shop), scenarios(shop, text)[0], Effort(1)).revisions[0].schedule
    assert revised.order_ends["1"] == 300 * 24 * HOUR + 9 * MINUTE


def test_keys_without_effect_are_pointed_out():
    doubts = scenarios(
        example("sample"), "policy='keep'; rule='spt'; demand=1.1; [replan]; every=5"
    )[0].doubts
    assert len(doubts) == 3


def test_keep_holds_the_sequences_and_appends():
    shop = example("ak01")
    plan = planned(shop)
    scenario = scenarios(shop, "policy='keep'; [[arrival]]; at=1; order='X'; part='P1'; due=2")[0]
    run = Experiment(plan, scenario, 0).run(0).run
    for machine, keys in plan.sequences.machines.items():
        assert tuple(p.key for p in run.operations if p.machine == machine)[: len(keys)] == keys
    assert "X" in run.order_ends


def test_a_scenario_equal_to_the_baseline_differs_by_exactly_zero():
    shop = example("fms-cell")
    same = [
        *scenarios(shop, "name = 'same'"),
        *scenarios(shop, "[[speed]]; machine='HMC'; factor=1"),
    ]
    baseline, *others = compare(
        [as_it_is(shop), *same], Effort(6, workers=1), iterations=2000, plans=3
    )["scenarios"]
    assert baseline["makespan"]["low"] < baseline["makespan"]["high"]
    for entry in others:
        assert all(
            change == {"mean": 0, "low": 0, "high": 0, "within_noise": True}
            for change in entry["difference"].values()
        )


def test_common_random_numbers_follow_the_operation_and_the_machine():
    machines = tuple(Machine(name, mtbf=30 * MINUTE, mttr=9 * MINUTE) for name in "AB")
    shop = job_shop([{"A": 50}], [{"B": 50}], machines=machines)
    both = study(shop, "variation = 0.3", 20)["orders"]
    assert study(shop, "variation=0.3; [[cancel]]; order=1", 20)["orders"] == both[1:]


def test_the_searchs_own_noise_widens_the_interval():
    # Nothing is random on the floor and a speed of 1.001 changes next to nothing, but short searches differ.
    shop = example("machine-shop")
    pair = [
        scenarios(shop, f"failures=false; [[speed]]; machine='MILL'; factor={f}")[0]
        for f in (1, 1.001)
    ]
    change = compare(pair, Effort(50, workers=1), iterations=5000)["scenarios"][1]["difference"][
        "tardiness"
    ]
    assert change["mean"] and change["within_noise"]


def test_each_known_change_on_a_shop_for_paper():
    shop = job_shop(
        *[[{"A": 12, "B": 12}]] * 6,
        orders=tuple(replace(o, quantity=5) for o in job_shop(*[[{"A": 1}]] * 6).orders),
    )
    texts = [
        "[[add_machine]]; machine='C'; like='A'; count=[1, 4]",
        "[[remove_machine]]; machine='B'",
        "[[speed]]; machine='*'; factor=2",
        "demand = [1.2, 2]",
        "[[cancel]]; order=1; [[cancel]]; order=2",
    ]
    chosen = [as_it_is(shop), *(scenario for text in texts for scenario in scenarios(shop, text))]
    entries = compare(chosen, Effort(workers=1), iterations=100)["scenarios"]
    assert [entry["makespan"]["mean"] for entry in entries] == [
        180,
        120,
        60,
        360,
        90,
        216,
        360,
        120,
    ]
    assert entries[2]["name"] == "what-if (count 4)"
    assert not entries[1]["difference"]["makespan"]["within_noise"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("polcy = 'keep'", "unknown key 'polcy'; did you mean 'policy'?"),
        ("[[breakdown]]; machine='1'; at=1; duraton=5", "[[breakdown]] 1: unknown key 'duraton'"),
        ("[[cancel]]; order=1; variation=0.1", "belongs above"),
        ("[breakdown]; at=1", "double brackets"),
        ("policy = 'hope'", "'keep', 'follow', 'replan' or 'dispatch'"),
        ("variation = 15", "less than or equal to 3"),
        ("name = ", "not valid TOML"),
        ("[[breakdown]]; machine='9'; at=1; duration=5", "unknown machine '9'"),
        ("[[arrival]]; at=1; order='X'; part='P11'", "did you mean 'P1'?"),
        ("[[arrival]]; at=1; order=1; part='P1'", "already an order"),
        ("[[arrival]]; at='2027-03-01'; order='X'; part='P1'", "numbers from 0"),
        ("[[remove_machine]]; machine='1'", "no machine can do"),
        ("[[stream]]; every=5", "needs an end"),
        ("[[stream]]; every=0.001; until=99999", "the limits are"),
    ],
)
def test_a_bad_scenario_names_its_file_and_its_fault(text, message):
    with pytest.raises(FileError) as caught:
        scenarios(example("sample"), text)
    assert str(caught.value).startswith("what-if.toml") and message in str(caught.value)
