"""Yearly curves from breakpoints."""

import datetime

import numpy as np
import pytest

import forebay as fb
from kit import days, lake, refusal, series, value_of

FLOOD = {0: 975, 50: 400, 151: 400, 200: 750, 243: 975, 366: 975}


def curve(points, unit="m3/s", **keys):
    return {"yearly": points, "unit": unit, **keys}


def water_days(start, count):
    dates = [datetime.date.fromisoformat(start) + datetime.timedelta(i) for i in range(count)]
    return [(date - datetime.date(date.year - (date.month < 10), 10, 1)).days for date in dates]


@pytest.mark.parametrize("start", ["1955-10-02", "2000-02-29", "1899-09-30"])
def test_each_day_has_the_lines_value_at_its_number(start):
    found = value_of(curve(FLOOD, starts="October"), days(1500, start=start))
    assert (found == np.interp(water_days(start, 1500), list(FLOOD), list(FLOOD.values()))).all()


@pytest.mark.parametrize("unit", ["cfs", "hm3/month"])
@pytest.mark.parametrize("step", ["6 hour", "36 hour", "1 week", "1 month", "1 year"])
def test_other_steps_take_it_as_they_take_a_daily_profile(step, unit):
    daily = np.interp(np.arange(366), list(FLOOD), list(FLOOD.values())).tolist()
    time = days(800, step, "2003-05-01")
    expected = value_of({"daily": daily, "unit": unit, "starts": 10}, time)
    assert value_of(curve(FLOOD, unit, starts=10), time) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("points", "date", "calendar", "expected"),
    [
        ({300: 0, 35: 100}, "2001-12-31", "gregorian", 64),  # day 364, with 100 days between the two
        ({300: 0, 35: 100}, "2002-01-01", "gregorian", 65),
        ({300: 0, 35: 101}, "2004-12-31", "gregorian", 65),  # a leap year has one day more
        ({300: 0, 35: 101}, "2005-01-01", "gregorian", 66),
        ({300: 0, 35: 100}, "2005-01-01", "no_leap", 65),
        ({0: 0, 100: 100}, "2004-03-01", "gregorian", 60),
        ({0: 0, 100: 100}, "2004-03-01", "no_leap", 59),
        ({0: 0, 365: 365}, "2004-12-31", "gregorian", 365),
        ({0: 0, 365: 365}, "2005-01-01", "gregorian", 0),
        ({0: 0, 366: 366}, "2002-01-01", "gregorian", 0),
        ({10: 10, 366: 0}, "2002-01-04", "gregorian", 3),
        ({0.5: 0, 2.5: 8}, "2002-01-02", "gregorian", 2),
        ({77: 5}, "2002-01-01", "gregorian", 5),
        ({"Feb 1": 0, "Mar 1": 29}, "2004-02-29", "gregorian", 28),
        ({"Feb 1": 0, "Mar 1": 29}, "2004-03-01", "gregorian", 29),
        ({"Feb 1": 0, "Mar 1": 28}, "2003-02-15", "gregorian", 14),
        ({"Feb 1": 0, "Mar 1": 28}, "2004-02-15", "no_leap", 14),
        ({"11 January": 20, "22-Dec": 0}, "2003-01-01", "gregorian", 10),
    ],
)
def test_the_years_end_and_leap_days(points, date, calendar, expected):
    assert value_of(curve(points), days(1, start=date) | {"calendar": calendar}) == pytest.approx([expected])


def test_a_calendar_of_52_weeks():
    time = {"start": "2004-02-26", "end": "2004-12-24", "step": "1 week", "calendar": "52_weeks"}
    assert value_of(curve({0: 0, 365: 365}), time)[[0, -1]] == pytest.approx([59, 360.5])


def test_dates_need_no_starts():
    points, time = {"Oct 1": 975, "Nov 20": 400, "Mar 1": 400, "Jun 1": 975}, days(800, start="2003-01-01")
    assert (value_of(curve(points), time) == value_of(curve(points, starts="October"), time)).all()


@pytest.mark.parametrize(("step", "expected"), [("1 day", [10, 8, 6, 4, 2, 3]), ("2 day", [9, 5, 2.5])])
@pytest.mark.parametrize(
    "flow", [curve({0: 10, 4: "low", 6: 4}), {"yearly": {4: "low", 0: "10 m3/s", 6: {"product": [2, "low"]}}}]
)
def test_values_may_be_variables(flow, step, expected):
    variables = {"low": {"min": "0 L/s", "max": "4000 L/s"}}
    assert value_of(flow, days(6, step), variables=variables) == pytest.approx(expected)


def test_a_curve_of_levels_is_a_storage():
    top = curve({0: 140, 2: "low"}, "m")
    variables = {"variables": {"low": {"min": "110 m", "max": "130 m"}}}
    assert series(lake(time=days(3), capacity=top, initial="40 hm3", sections=variables))["lake.storage"] == (
        pytest.approx([40e6, 30e6, 20e6])
    )


def test_it_replaces_another_form_in_a_scenario():
    study = lake({"monthly": [1] * 12, "unit": "m3/s"})
    study["scenarios"] = {"new": {"network": {"river": {"flow": curve({0: 3})}}}}
    assert fb.simulate(fb.Study(study, scenario="new")).series["river.flow"].values == [3]


@pytest.mark.parametrize(
    ("flow", "words"),
    [
        (curve([1, 2]), "for each breakpoint"),
        (curve({367: 1}), "outside the year"),
        (curve({-1: 1}), "outside the year"),
        (curve({"Feb 29": 1}), "not a date in every year"),
        (curve({"10-01": 1}), "like Nov 20"),
        (curve({"Oct 1": 1, 50: 2}), "Use one kind"),
        (curve({"Oct 1": 1, "1 October": 2}), "the same day"),
        (curve({0: 1}, start="October"), "starts"),
        (curve({0: 1, 9: "3 m"}), "yearly.9"),
        (curve({0: 1, 9: None}), "yearly.9"),
        (curve({0: 1, 9: "lo"}), "yearly.9"),
        (curve({0: 1}, "furlongs a fortnight"), "river.flow"),
        ({"yearly": {0: "1 m3/s", 9: 2}}, "yearly.9"),
    ],
)
def test_refusals(flow, words):
    assert words in refusal(lake(flow))


@pytest.mark.parametrize("step", ["1 day", "12 hour"])
@pytest.mark.parametrize("calendar", ["gregorian", "no_leap"])
def test_days_may_be_variables(step, calendar):
    variables = {
        "drawn": {"min": 10, "max": 100, "value": 50.5},
        "full": {"min": "200 day", "max": "366 day", "value": "243 day"},
        "low": {"min": "0 m3/s", "max": "800 m3/s"},
    }
    time = days(900, step, "2003-05-01") | {"calendar": calendar}
    found = value_of(curve({"full": 975, "drawn": "low", 151: "low", 200: 750}, starts=10), time, variables=variables)
    assert found == pytest.approx(value_of(curve({50.5: 400, 151: 400, 200: 750, 243: 975}, starts=10), time))


@pytest.mark.parametrize(
    ("day", "step", "words"),
    [
        ({"min": 10, "max": 120}, "1 day", "'day' could come after '100'"),
        ({"min": 200, "max": 400}, "1 day", "Day 400 is outside"),
        ({"min": "1 week", "max": "2 week"}, "1 day", "one plain number"),
        ({"min": 1, "max": 2, "per": "month"}, "1 day", "one plain number"),
        ({"min": 1, "max": 2}, "1 week", "within one day"),
    ],
)
def test_refusals_of_a_day_that_is_a_variable(day, step, words):
    assert words in refusal(lake(curve({"day": 1, 100: 2}), days(14, step), {"variables": {"day": day}}))


def test_the_linear_optimizer_finds_a_breakpoints_value():
    """Requests of 0, q/2 and q release 1.5 q days of water, and 15 m3/s for a day may go."""
    figures = {
        "out": {"type": "mean", "of": "lake.outflow", "goal": "maximize"},
        "left": {"type": "minimum", "of": "lake.storage", "at_least": f"{50e6 - 15 * 86400} m3"},
    }
    sections = {"variables": {"q": {"min": "0 m3/s", "max": "40 m3/s"}}, "objectives": figures}
    outlets = {"gate": {"type": "gate", "request": curve({0: 0, 2: "q"})}}
    run = fb.optimize(
        fb.Study(lake(time=days(3), outlets=outlets, sections=sections | {"optimizer": {"type": "linear"}}))
    )
    assert run.chosen["q"] == pytest.approx(10)
