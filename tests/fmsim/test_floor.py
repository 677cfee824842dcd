"""The floor on paper cases. It is given sequences, never times."""

from dataclasses import replace

import pytest

from fmsim.floor.deadlock import DeadlockError
from fmsim.floor.floor import execute
from fmsim.whatif.experiment import Experiment
from fmsim.whatif.scenario import Scenario, Surprise
from scheduler.model import (
    ANY,
    HOUR,
    MINUTE,
    Changeover,
    Clock,
    Downtime,
    Machine,
    OperationKey,
    Resource,
    Sequences,
    Shift,
    Transport,
)
from tests.shops import example, job_shop, minutes_of, planned


def keys(text):
    """`1.2` is step 2 of order 1."""
    return tuple(OperationKey(word[0], 1, word[2:]) for word in text.split())


def sequences(shop, vehicles=(), resources=(), **machines):
    lots = {(order.name, 1): tuple(shop.part[order.part].step) for order in shop.orders}
    lines = [
        {name: keys(text) for name, text in dict(table).items()}
        for table in (machines, vehicles, resources)
    ]
    return Sequences(lines[0], lots, *lines[1:])


def test_the_articles_sample():
    shop = example("sample")
    run = execute(shop, sequences(shop, **{"1": "1.1 2.2 1.3", "2": "2.1 1.2 2.3"}), log=True)
    assert run.end == 16 * MINUTE
    assert [(times.working, times.idle) for times in run.machines.values()] == [
        (14 * MINUTE, 2 * MINUTE),
        (16 * MINUTE, 0),
    ]
    # Only 1.2 waits: its lot arrives at 3, and machine 2 is busy until 4.
    assert run.waiting == MINUTE
    assert [event.event for event in run.events].count("end") == 6


def test_a_deadlock_is_reported_with_its_cycle():
    shop = job_shop([{"A": 1}, {"B": 1}], [{"B": 1}, {"A": 1}])
    with pytest.raises(DeadlockError) as caught:
        execute(shop, sequences(shop, A="2.2 1.1", B="1.2 2.1"))
    assert "order 1 lot 1 step 1 waits on machine A behind order 2 lot 1 step 2" in str(
        caught.value
    )
    assert "order 1 lot 1 step 2 waits for its step 1" in str(caught.value)


def test_a_deadlock_over_a_pallet_names_its_holder():
    shop = job_shop([{"A": 1}, {"B": 1}], [{"B": 1}], resources=(Resource("pallet", 1, "lot"),))
    with pytest.raises(DeadlockError, match="waits for the pallet that order 1 lot 1 holds"):
        execute(shop, sequences(shop, resources={"pallet": "1.1 2.1"}, A="1.1", B="2.1 1.2"))


def test_a_vehicle_drives_empty_without_waiting_for_the_lot():
    moves = tuple(
        Transport(*pair, time * MINUTE)
        for pair, time in [(("LU", "A"), 2), (("LU", "B"), 3), (("A", "B"), 4)]
    )
    shop = job_shop([{"A": 10}, {"B": 1}], [{"B": 1}], transport=moves, vehicles=1)
    run = execute(shop, sequences(shop, {1: "1.1 2.1 1.2"}, A="1.1", B="2.1 1.2"))
    # Back at LU at 4, at B at 7, and at A at 11, a minute before the lot is ready.
    assert [(trip.start // MINUTE, trip.end // MINUTE) for trip in run.trips] == [
        (0, 2),
        (4, 7),
        (12, 16),
    ]
    assert run.vehicles[1] == (9 * MINUTE, 6 * MINUTE)


@pytest.mark.parametrize(
    ("breakdowns", "second", "down"),
    [
        ([], (70, 190), 0),
        ([(10, 30), (20, 40)], (100, 220), 30),  # two that overlap count once
        ([(65, 75)], (80, 200), 10),  # in the changeover
        ([(110, 190)], (70, 210), 20),  # over the shift's end, and into the next
        ([(130, 170)], (70, 190), 0),  # while closed
    ],
)
def test_interrupted_work_resumes_with_what_remained(breakdowns, second, down):
    """The machine works 0–120 and from 180. Two hours of work have a 10-minute changeover between."""
    days = tuple(range(7))
    shop = job_shop(
        [{"M": 60}],
        [{"M": 60}],
        machines=(Machine("M", calendar="c"),),
        shifts=(Shift("c", days, 0, 2 * HOUR), Shift("c", days, 3 * HOUR, 9 * HOUR)),
        changeovers=(Changeover(ANY, ANY, ANY, 10 * MINUTE),),
        clock=Clock(dated=True),
    )
    plan = replace(planned(shop), sequences=sequences(shop, M="1.1 2.1"))
    surprises = tuple(
        Surprise(a * MINUTE, Downtime("M", a * MINUTE, b * MINUTE)) for a, b in breakdowns
    )
    run = Experiment(plan, Scenario("", shop, surprises=surprises), 0).run(0).run
    assert minutes_of(run)["2", "1"][1:] == second
    assert [ticks // MINUTE for ticks in run.machines["M"]] == [120, 10, down, 0, 60, 0]


def test_a_breakdown_in_an_idle_spell_delays_only_by_what_is_left_of_it():
    shop = job_shop([{"A": 30}, {"B": 5}])
    surprise = Surprise(10 * MINUTE, Downtime("B", 10 * MINUTE, 33 * MINUTE))
    run = Experiment(planned(shop), Scenario("", shop, surprises=(surprise,)), 0).run(0).run
    assert minutes_of(run)["1", "2"] == ("B", 33, 38)
