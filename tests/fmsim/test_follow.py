"""The floor that follows its lists: cases worked on paper, and properties of random shops."""

import random
from dataclasses import replace

import hypothesis
import pytest
from hypothesis import given

from fmsim.floor.chance import Chance
from fmsim.floor.floor import Floor, hours_of
from fmsim.floor.foreman import follow
from fmsim.whatif.experiment import Experiment
from fmsim.whatif.scenario import Policy, Scenario, Surprise
from fmsim.workflow.sequencing import sequences_of
from fmsim.workflow.verdict import validate
from scheduler.checker import violations
from scheduler.hours import WorkingHours
from scheduler.latest import latest_starts
from scheduler.model import (
    ANY,
    HOUR,
    MINUTE,
    Alternative,
    Changeover,
    Downtime,
    Machine,
    Order,
    Part,
    Placement,
    Progress,
    Resource,
    Schedule,
    Step,
    Transport,
    Trip,
)
from scheduler.replanning import what_is_left
from tests.fmsim.test_agreement import assert_agreed, some_time, surprises, with_all_that_happens
from tests.runs import AsRun
from tests.shops import any_shop, as_begun, job_shop, minutes_of, planned, seeds


def on_paper(shop, text, trips=()):
    """`1.2 B 60 90` puts step 2 of order 1 on machine B from minute 60 to 90."""
    rows = (line.split() for line in text.split(", "))
    placements = [
        Placement(k[0], 1, k[2:], m, int(s) * MINUTE, int(e) * MINUTE) for k, m, s, e in rows
    ]
    trips = tuple(
        Trip(v, k[0], 1, k[2:], a, b, s * MINUTE, e * MINUTE) for v, k, a, b, s, e in trips
    )
    lists = sequences_of(shop, Progress(0), placements, trips)
    plan = Schedule(shop, tuple(placements), lists, trips)
    assert validate(plan).valid
    return plan


def run(plan, kind="follow", down=(), seed=0, variation=0.0):
    breakdowns = tuple(
        Surprise(start * MINUTE, Downtime(machine, start * MINUTE, end * MINUTE))
        for machine, start, end in down
    )
    scenario = Scenario("", plan.shop, Policy(kind), variation, surprises=breakdowns)
    return Experiment(plan, scenario, seed, log=True).run(0).run


def test_a_machine_whose_next_lot_is_stuck_takes_the_first_later_one_that_is_there():
    shop = job_shop([{"A": 60}, {"B": 60}], [{"B": 60}], [{"B": 60}])
    plan = on_paper(shop, "1.1 A 0 60, 1.2 B 60 120, 2.1 B 120 180, 3.1 B 180 240")
    # A is down from 30 to 530, so lot 1 comes at 560. It is overdue 10 minutes past its start.
    kept, followed = (minutes_of(run(plan, kind, [("A", 30, 530)])) for kind in ("keep", "follow"))
    assert kept["3", "1"] == ("B", 680, 740)
    assert [round(followed[order, "1"][1]) for order in "23"] == [70, 130]
    assert followed["1", "2"] == ("B", 560, 620)


def test_a_machine_waits_for_a_lot_that_is_about_to_come():
    shop = job_shop([{"A": 60}, {"B": 60}], [{"B": 60}])
    plan = on_paper(shop, "1.1 A 0 60, 1.2 B 60 120, 2.1 B 120 180")
    # Lot 1 is 15 minutes late. When B looks again at 70, it can see that only 5 are left.
    assert minutes_of(run(plan, down=[("A", 30, 45)]))["1", "2"] == ("B", 75, 135)


def test_a_long_overdue_lot_goes_to_a_free_machine():
    shop = job_shop([{"A": 60}], [{"A": 60, "B": 900}])
    plan = on_paper(shop, "1.1 A 0 60, 2.1 A 60 120")
    # It is long overdue 20 minutes past its start, and nobody can tell when A will be back.
    machine, start, _ = minutes_of(run(plan, down=[("A", 30, 5000)]))["2", "1"]
    assert (machine, round(start)) == ("B", 80)


@pytest.mark.parametrize(("due", "start"), [(9000, 120), (170, 180)])
def test_a_machine_puts_an_overdue_lot_before_its_own_only_if_its_own_can_wait(due, start):
    orders = (
        Order("1", "P1"),
        Order("2", "P2", due=200 * MINUTE),
        Order("3", "P3"),
        Order("4", "P4", due=due * MINUTE, weight=1e9),
    )
    shop = job_shop([{"A": 60}], [{"A": 60, "B": 60}], [{"B": 120}], [{"B": 60}], orders=orders)
    plan = on_paper(shop, "1.1 A 0 60, 3.1 B 0 120, 2.1 A 60 120, 4.1 B 120 180")
    failing = replace(shop, machines=(Machine("A", mtbf=1, mttr=300 * MINUTE), Machine("B")))
    chance = Chance(failing)
    # A fails once, at 30, and is expected back in 300 minutes. B comes free at 120.
    chance.failures = lambda machine: iter([(30 * MINUTE, 500 * MINUTE)] * (machine.name == "A"))
    floor = Floor(failing, None, hours_of(failing), chance, log=False)
    follow(floor, plan, latest_starts(plan))
    assert minutes_of(floor.run())["2", "1"] == ("B", start, start + 60)


def test_a_lot_stays_where_it_would_be_done_sooner():
    shop = job_shop([{"A": 60}], [{"A": 60, "B": 200}])
    plan = on_paper(shop, "1.1 A 0 60, 2.1 A 60 120")
    assert minutes_of(run(plan, down=[("A", 10, 50)]))["2", "1"] == ("A", 100, 160)


def test_a_changeover_that_is_called_off_must_be_undone():
    shop = job_shop(
        [{"A": 60}, {"B": 60}],
        [{"B": 30}, {"B": 30}],
        changeovers=(Changeover("B", ANY, ANY, 20 * MINUTE),),
    )
    plan = on_paper(shop, "1.1 A 0 60, 2.1 B 0 30, 1.2 B 60 120, 2.2 B 140 170")
    # B has changed over to P1 by 50 and gives up on it at 67.5. Going back to P2 takes 20.
    assert round(minutes_of(run(plan, down=[("A", 55, 555)]))["2", "2"][1], 1) == 87.5


def test_an_operator_is_not_held_for_a_lot_that_is_stuck():
    shop = job_shop([{"A": 60}, {"B": 60}], [{"C": 60}], resources=(Resource("op", 1),))
    parts = tuple(
        replace(
            p,
            steps=(
                *p.steps[:-1],
                replace(
                    p.steps[-1], alternatives=(replace(p.steps[-1].alternatives[0], needs=("op",)),)
                ),
            ),
        )
        for p in shop.parts
    )
    plan = on_paper(replace(shop, parts=parts), "1.1 A 0 60, 1.2 B 60 120, 2.1 C 120 180")
    assert minutes_of(run(plan, "keep", [("A", 30, 530)]))["2", "1"][1] == 620
    assert round(minutes_of(run(plan, "follow", [("A", 30, 530)]))["2", "1"][1]) == 70


def test_a_vehicle_passes_over_a_pick_up_that_is_stuck_and_fetches_a_lot_that_moves():
    jobs = [{"A": 60}, {"C": 60}], [{"B": 60}, {"A": 60, "D": 60}]
    shop = job_shop(*jobs, transport=(Transport(ANY, ANY, 10 * MINUTE),), vehicles=1)
    trips = [(1, "1.2", "A", "C", 60, 70), (1, "2.2", "B", "A", 80, 90)]
    plan = on_paper(shop, "1.1 A 0 60, 2.1 B 0 60, 1.2 C 70 130, 2.2 A 90 150", trips)
    followed = run(plan, down=[("A", 30, 530)])
    # Lot 2 is carried to A, is seen to be stuck there, and goes on to D.
    ways = [(t.order, t.origin, t.destination, round(t.start / MINUTE)) for t in followed.trips]
    assert ways == [("2", "B", "A", 70), ("2", "A", "D", 80), ("1", "A", "C", 560)]
    assert round(minutes_of(followed)["2", "2"][2]) == 150


def some_plan(seed, **changes):
    """A plan of a random shop: a first one, or a replan that may pin work."""
    rng = random.Random(seed)
    shop = any_shop(seed, orders=8, machines=5)
    shop = replace(
        shop, machines=tuple(replace(m, **changes) for m in shop.machines), floor="follow"
    )
    plan = planned(shop, 300)
    if rng.random() < 0.3:
        progress = what_is_left(plan, some_time(rng, plan), freeze=rng.choice([0, HOUR]))
        plan = planned(shop, 300, progress, plan)
    return rng, plan


@given(seeds)
def test_with_nothing_left_to_chance_it_gives_the_plan_to_the_tick(seed):
    _, plan = some_plan(seed)
    followed, past = run(plan), plan.progress or Progress(0)
    assert {*followed.operations, *past.operations} == set(plan.operations)
    assert {*followed.trips, *past.trips} == set(plan.trips)


@given(seeds)
def test_between_replans_it_gives_each_revision_to_the_tick(seed):
    rng, plan = some_plan(seed)
    policy = Policy("replan", on=frozenset({"arrival", "breakdown"}), iterations=300)
    scenario = Scenario("", plan.shop, policy, surprises=surprises(rng, plan))
    detail = Experiment(plan, scenario, 0).run(0, True)
    for revision in detail.revisions:
        assert_agreed(revision.schedule)
    last = detail.revisions[-1].schedule if detail.revisions else plan
    assert set(as_begun(last).values()) - set(
        last.progress.operations if last.progress else ()
    ) <= set(detail.run.operations)


def under_chance(seed):
    rng, plan = some_plan(seed, mtbf=3 * HOUR, mttr=2 * HOUR)
    policy = Policy("follow")
    if rng.random() < 0.3:
        policy = Policy(
            "replan",
            None,
            frozenset({"arrival", "failure"}),
            rng.choice([None, 20 * HOUR]),
            iterations=50,
        )
    news = surprises(rng, plan) if rng.random() < 0.5 else ()
    return rng, plan, Scenario("", plan.shop, policy, 0.6, surprises=news)


@given(seeds)
def test_it_always_finishes_with_every_rule_kept(seed):
    _, plan, scenario = under_chance(seed)
    detail = Experiment(plan, scenario, seed, log=True).run(0)
    done, shop, past = detail.run, plan.shop, plan.progress or Progress(plan.shop.clock.start)
    whole = with_all_that_happens(plan, scenario)
    new = [p for p in done.operations if p.key not in past.started]
    wanted = {order.name for order in scenario.orders}
    assert sorted(p.key for p in (*past.operations, *new) if p.order in wanted) == sorted(
        k for k in whole.operations if k.order in wanted
    )
    assert all(min(times) >= 0 for times in done.machines.values())
    if detail.reschedules:
        past = replace(past, pinned={})

    # A revision may reorder the steps of a lot that was carried off for another.
    def next_step(trip):
        own = (p for p in new if p[:2] == trip[1:3] and p.start >= trip.end)
        later = (p.step for p in own if p.end > trip.start or p.machine != trip.origin)
        return next(later, trip.step) if detail.reschedules else trip.step

    trips = [trip._replace(step=next_step(trip)) for trip in done.trips]
    crews = replace(
        plan.sequences, crews=done.crews, mannings=done.mannings, passages=done.passages
    )
    crews = replace(crews, launches={}) if scenario.policy.kind == "replan" else crews
    schedule = AsRun(
        whole, (*past.operations, *new), crews, (*past.trips, *trips), past, done.events
    )
    # Times vary, and a cancelled order is left undone, perhaps after its lot was fetched.
    # A failure can also break a longest wait.
    excused = {"duration", "handover", "transfer", "missing", "max_wait"}
    excused |= {"assembly"} if len(wanted) < len(whole.orders) else set()
    # Setters who have changed over for a lot that is overdue leave, and come back for its setup.
    excused |= (
        {"resource"}
        if shop.changeovers and any(c.setup_needs for c in done.crews.values())
        else set()
    )
    found = [
        v for v in violations(schedule) if v.rule not in excused and "working time" not in v.message
    ]
    assert [
        v
        for v in found
        if not (v.rule == "vehicle" and "needless" in v.message and len(wanted) < len(whole.orders))
    ] == []
    for p in new:
        work = whole.operations[p.key].step.on(p.machine, done.crews.get(p.key)).setup
        # Work that was cut by a change of hands has had that much of its setup before the run.
        rest = past.rests.get(p.key)
        work -= rest.saved if rest and rest.set_up_on == p.machine else 0
        assert WorkingHours(whole, p.machine).worked(p.start, p.end) >= work


@given(seeds)
@hypothesis.example(169)
@hypothesis.example(239)
@hypothesis.example(300)
def test_changing_a_future_event_leaves_the_past_the_same(seed):
    rng, plan, scenario = under_chance(seed)
    first = Experiment(plan, scenario, seed, log=True).run(0).run
    at = rng.choice([event.time for event in first.events] or [first.start]) + rng.choice(
        [1, MINUTE]
    )
    what = rng.choice(
        [
            Downtime(ANY, at, at + 9 * HOUR),
            Downtime(rng.choice(plan.shop.machines).name, at, at + HOUR),
            Order("extra", plan.shop.parts[0].name, release=at),
        ]
    )
    news = tuple(
        sorted((*scenario.surprises, Surprise(at, what)), key=lambda surprise: surprise.at)
    )
    second = Experiment(plan, replace(scenario, surprises=news), seed, log=True).run(0).run

    def past(run):
        return sorted(map(repr, (event for event in run.events if event.time < at)))

    assert past(first) == past(second)


@pytest.mark.parametrize(("away", "who", "start"), [(500, "op2", 10), (5, "op1", 5)])
def test_an_overdue_job_goes_to_someone_else_if_its_own_person_stays_away(away, who, start):
    """A job is overdue after a sixth of the mean operation."""
    step = Step("1", (Alternative("A", 60 * MINUTE, needs=("turn",)),))
    people = tuple(Resource(name, 1, skills=("turn",)) for name in ("op1", "op2"))
    shop = job_shop([{"A": 60}], parts=(Part("P1", (step,)),), resources=people)
    plan = planned(shop, method="spt")
    absence = Surprise(0, Downtime("", 0, away * MINUTE, resource="op1"))
    result = (
        Experiment(plan, Scenario("", shop, Policy("follow"), surprises=(absence,)), 0).run(0).run
    )
    assert [crew.needs for crew in result.crews.values()] == [(who,)]
    assert minutes_of(result)["1", "1"][1] == pytest.approx(start, abs=0.01)
