from datetime import date, datetime, time, timedelta

import pytest

from fmsim.reading.values import cells, dates
from scheduler.model import HOUR, MINUTE, Clock

BERLIN = Clock(True, 0, "Europe/Berlin")


@pytest.mark.parametrize(
    "cell",
    [
        90,
        90.0,
        "90",
        "90 min",
        "90min",
        "1.5h",
        "1,5 h",
        "1:30",
        "01:30:00",
        "1h 30min",
        "1h30",
        "5400 s",
        "PT1H30M",
        "9E+01",
        time(1, 30),
        timedelta(minutes=90),
    ],
)
def test_ninety_minutes(cell):
    assert cells.duration(cell, "min") == 90 * MINUTE


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("-5", "negative"),
        ("-1:30", "negative"),
        ("5 parsecs", "not a time"),
        ("1e99", "limit"),
        ("inf", "not a time"),
        ("0.000001", "smallest"),
        (date(2027, 5, 1), "made the date"),
        ("1,250", "setting 'decimal'"),
    ],
)
def test_bad_durations(cell, message):
    with pytest.raises(ValueError, match=message):
        cells.duration(cell, "min")


@pytest.mark.parametrize(
    ("cell", "marks", "value"),
    [
        ("1.234,5", ".", 1234.5),
        ("1,234.5", ",", 1234.5),
        ("1 234", ".", 1234),
        ("1'234.5", ".", 1234.5),
        ("1,234", ".!", 1234),
        ("1,234", ",", 1.234),
        ("1.234", ",!", 1234),
        ("0,125", ".", 0.125),
        (1.234, ",!", 1.234),
    ],
)
def test_numbers(cell, marks, value):
    assert float(cells.number(cell, marks)) == value


@pytest.mark.parametrize(
    "cell",
    [
        "2027-03-14 15:30",
        "2027-03-14T15:30:00",
        "2027/3/14 3:30 PM",
        "14.03.2027 15:30",
        "14/03/27 15:30",
        "3/14/2027 3:30:00 pm",
        "14 Mar 2027 15:30",
        "Sun, March 14th, 2027 15:30",
        "14-Mar-27 15:30",
        "2027-03-14T14:30:00Z",
        "2027-03-14 16:30+02:00",
        "20270314T153000",
        datetime(2027, 3, 14, 15, 29, 59, 999_990),
    ],
)
def test_date_spellings(cell):
    assert BERLIN.stamp(dates.instant(cell, BERLIN)) == "2027-03-14T15:30:00+01:00"


def test_a_date_alone_is_the_start_or_the_end_of_its_day():
    for cell in ("2027-03-28", date(2027, 3, 28)):
        assert (
            dates.instant(cell, BERLIN, end_of_day=True) - dates.instant(cell, BERLIN) == 23 * HOUR
        )


def test_day_or_month_first_is_decided_by_the_column():
    assert dates.day_first(["01/02/2027", "13/02/2027"]) is True
    assert dates.day_first(["01/02/2027", "02/13/2027"]) is False
    assert dates.day_first(["01/02/2027"]) is None
    with pytest.raises(ValueError, match="one way"):
        dates.day_first(["13/02/2027", "02/13/2027"])


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("01/02/2027", "date_order"),
        ("2027-02-30", "exists"),
        ("9999-12-31", "years"),
        (date(9999, 12, 31), "years"),
        (46447.0, "format the cell"),
        ("soon", "not a date"),
    ],
)
def test_bad_dates(cell, message):
    with pytest.raises(ValueError, match=message):
        dates.instant(cell, BERLIN, end_of_day=True)


@pytest.mark.parametrize(
    ("cell", "days"),
    [
        ("Mon-Fri", (0, 1, 2, 3, 4)),
        ("sat", (5,)),
        ("Monday to Wednesday", (0, 1, 2)),
        ("Tues, Thurs", (1, 3)),
        ("Sat – Mon", (0, 5, 6)),
        ("weekends", (5, 6)),
    ],
)
def test_weekdays(cell, days):
    assert cells.weekdays(cell) == days


@pytest.mark.parametrize(
    "cell", ["14:00", "14", 14.0, "2 pm", "2:00 PM", "14.00", "1400", time(14), 14 / 24]
)
def test_times_of_day(cell):
    assert cells.time_of_day(cell) == 14 * HOUR
