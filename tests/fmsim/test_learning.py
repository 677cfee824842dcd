"""What `learn` finds on a floor whose true times are known."""

import csv
import random
from dataclasses import replace
from pathlib import Path
from statistics import fmean

import pytest

from fmsim.analysis.learning import LearntTimes, Observation
from fmsim.reading.shops.reader import read_shop
from fmsim.whatif.changes import change_speed
from fmsim.whatif.experiment import Experiment
from fmsim.whatif.scenario import Scenario
from scheduler.model import DAY, Booking
from tests.careless import careless_log
from tests.fmsim.test_bookings import QUICK, rows, shop  # noqa: F401
from tests.fmsim.test_careless_floor import write_bookings
from tests.shops import example, planned


@pytest.mark.parametrize("seed", range(3))
def test_four_weeks_show_times_that_are_a_quarter_longer(fmsim, seed):
    rng, written = random.Random(seed), example("machine-shop")
    true = change_speed(written, "*", 1 / 1.25)
    scenario = Scenario("", true, variation=0.3, failures=False)
    run = Experiment(planned(true), scenario, seed).run(0).run
    until, clock = true.clock.start + 28 * DAY, true.clock
    log = [
        row for _, row in careless_log(run.operations, true, rng) if (row.end or until + 1) <= until
    ]
    # One in twenty forgets to clock out, and is clocked out a day or two later.
    forgotten = {key for key in true.operations if rng.random() < 0.05}
    log = [row for row in log if row.key not in forgotten]
    log += (
        Booking(*p[:5], p.end + rng.randint(DAY, 2 * DAY))
        for p in run.operations
        if p.key in forgotten
    )
    fmsim("example", "machine-shop")
    fmsim("plan", "machine-shop", "--no-robust", *QUICK)
    fmsim("book", write_bookings("log.csv", log, clock))
    stored = Path("fmsim.db").read_bytes()
    learnt = fmsim("learn", "-o", "machine-shop/routings.csv", "--json").json
    assert learnt["observations"] > 300
    assert learnt["factor"] == pytest.approx(1.25, rel=0.05)
    assert learnt["variation"] == pytest.approx(0.3, abs=0.05)
    new = read_shop(Path("machine-shop"), pytest.fail)
    pairs = [
        (old, new.part[part.name].step[step.name].on(old.machine))
        for part in written.parts
        for step in part.steps
        for old in step.alternatives
    ]
    assert all(replace(new, time=old.time, variation=old.variation) == old for old, new in pairs)
    assert fmean(abs(new.time / old.time / 1.25 - 1) for old, new in pairs) < 0.05
    assert fmean(abs(new.variation - 0.3) for _, new in pairs) < 0.05
    assert Path("fmsim.db").read_bytes() == stored


def test_a_step_with_many_observations_speaks_for_itself_and_one_with_none_borrows():
    rng = random.Random(1)

    def seen(step, factor, count):
        return [
            Observation("P", step, "M", 1000, round(1000 * factor * rng.lognormvariate(0, 0.1)))
            for _ in range(count)
        ]

    usual = [o for step in range(20) for o in seen(str(step), 1.2, 8)]
    estimates = LearntTimes([*usual, *seen("slow", 3, 12), *seen("forgotten", 9, 1)])
    factor = {
        step: estimates.of_step("P", step, "M").factor for step in ("slow", "forgotten", "new")
    }
    assert factor["slow"] == pytest.approx(3, rel=0.1)
    assert factor["forgotten"] == factor["new"] == pytest.approx(1.2, rel=0.1)
    assert estimates.of_step("P", "new", "other machine") is None


def test_setups_nights_and_scrap_are_not_run_time(shop, fmsim):  # noqa: F811
    shop(
        setup=30,
        settings="setting,value | start,2027-03-01 06:00",
        machines="machine,calendar | LATHE,day | DEBURR,day | MILL,day",
        shifts="calendar,days,start,end | day,Mon-Fri,06:00,14:00",
    )
    assert "fmsim book" in fmsim("learn", status=2).text
    fmsim(
        "book",
        rows(
            "A,10,LATHE,2027-03-01 13:00,2027-03-02 08:00,50,10 | A,20,DEBURR,2027-03-02 08:00,2027-03-02 09:02:30"
        ),
    )
    steps = fmsim("learn", "--json").json["steps"]
    assert [(s["step"], s["planned"], s["actual"], s["time"]) for s in steps] == [
        ("10", 120, 150, 2.5),
        ("20", 50, 62.5, 1.25),
    ]
    assert "1.25" in fmsim("learn", "-o", "new.xlsx").text
    fmsim("learn", "-o", "new.csv")
    assert [row["time"] for row in csv.DictReader(Path("new.csv").read_text().splitlines())] == [
        "2.5",
        "1.25",
        "2",
    ]
