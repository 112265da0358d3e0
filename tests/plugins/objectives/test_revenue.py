"""The date that revenue is discounted to, against hand calculations."""

import datetime

import pytest

import forebay as fb
from kit import DAY, days, lake, refusal, steps

MONTHS = {"start": "2001-01-01", "end": "2001-03-01", "step": "1 month"}
JANUARY, FEBRUARY, MARCH = 31 * 24, 28 * 24, 31 * 24  # EUR, from 1 MW at 1 EUR/MWh
RATES = steps([10, 20, 50], "%")
AT_THE_START = JANUARY + FEBRUARY / 1.1 + MARCH / (1.1 * 1.2)


def study(time=MONTHS, **settings):
    revenue = {"type": "revenue", "of": "1 MW", "price": "1 EUR/MWh", "discount_per": "month", "unit": "EUR"}
    return {"time": time, "network": {"none": {"type": "junction"}}, "objectives": {"revenue": revenue | settings}}


def revenue(time=MONTHS, **settings):
    return fb.simulate(fb.Study(study(time, **settings))).objectives["revenue"]


@pytest.mark.parametrize(
    ("base_date", "months"),
    [
        (None, 0),
        ("2001-01-01", 0),
        (datetime.date(2000, 1, 1), -12),
        ("2000-11-16", -1.5),
        ("2001-01-16 12:00", 0.5),
        ("2001-03-01", 2),
        ("2001-07-01", 6),
    ],
)
def test_a_fixed_rate_holds_before_within_and_after_the_run(base_date, months):
    expected = (JANUARY + FEBRUARY / 1.1 + MARCH / 1.1**2) * 1.1**months
    assert revenue(discount="10 %", base_date=base_date) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("base_date", "factor"),
    [("2001-01-01", 1), ("2001-02-01", 1.1), ("2001-02-15", 1.1 * 1.2**0.5), ("2001-04-01", 1.1 * 1.2 * 1.5)],
)
def test_within_the_run_its_own_rates_apply(base_date, factor):
    assert revenue(discount=RATES, base_date=base_date) == pytest.approx(AT_THE_START * factor)
    assert revenue(discount=RATES, base_date=base_date, discount_outside="5 %") == pytest.approx(AT_THE_START * factor)


@pytest.mark.parametrize(("base_date", "factor"), [("2000-10-01", 1.05**-3), ("2001-06-01", 1.1 * 1.2 * 1.5 * 1.05**2)])
def test_outside_the_run_the_given_rate_applies(base_date, factor):
    assert revenue(discount=RATES, base_date=base_date, discount_outside="5 %") == pytest.approx(AT_THE_START * factor)


def test_an_undiscounted_run_can_be_moved_to_another_date():
    assert revenue(base_date="2000-12-01") == pytest.approx(90 * 24)
    assert revenue(base_date="2000-12-01", discount_outside="25 %") == pytest.approx(90 * 24 / 1.25)


def test_a_yearly_rate_moves_sales_and_the_water_left_alike():
    settings = {"discount": "10 %", "discount_per": "year", "water_left": "2 m3", "water_value": "50 EUR/m3"}
    expected = (24 + 100 / 1.1 ** (1 / 365.25)) / 1.1**4
    assert revenue(days(1), base_date="1997-01-01", **settings) == pytest.approx(expected)


def test_a_step_is_discounted_by_the_months_that_it_covers():
    years = {"start": "2001-01-01", "end": "2002-01-01", "step": "1 year"}
    assert revenue(years, discount="1 %") == pytest.approx(8760 * (1 + 1.01**-12))
    weeks = days(14, "1 week", "2001-01-29")
    assert revenue(weeks, discount="10 %") == pytest.approx(168 * (1 + 1.1 ** -(3 / 31 + 4 / 28)))


def test_a_calendar_without_leap_days_counts_whole_months():
    time = days(1, start="2004-03-01") | {"calendar": "no_leap"}
    assert revenue(time, discount="10 %", base_date="2004-02-15") == pytest.approx(24 / 1.1**0.5)


@pytest.mark.parametrize(
    "discount",
    [RATES, {"monthly": [1] * 6 + [2] * 6, "unit": "%"}, {"dates": {"2000-01-01": 9, "2000-12-01": 1}, "unit": "%"}],
)
@pytest.mark.parametrize(
    ("base_date", "span"), [("2000-01-01", "2000-01-01 to 2001-01-01"), ("2002-01-01", "2001-04-01 to 2002-01-01")]
)
def test_rates_outside_the_run_are_not_guessed(discount, base_date, span):
    message = refusal(study(discount=discount, base_date=base_date))
    assert span in message and "discount_outside" in message


def test_slips_are_refused():
    for date in (2010, "January 2010", "2010-02-30"):
        assert "is not a date" in refusal(study(base_date=date))
    assert "one fixed rate" in refusal(study(base_date="2000-01-01", discount_outside=RATES))


@pytest.mark.parametrize(("base_date", "factor"), [("2000-11-01", 1.05**-2), ("2001-02-01", 1.1)])
def test_the_linear_program_discounts_as_the_score_does(base_date, factor):
    """The least water that earns a sum: a limit, unlike a goal, feels a wrong factor. February pays best."""
    sales = {
        "type": "revenue",
        "of": "lake.plant",
        "price": steps([1, 2, 1], "EUR/MWh"),
        "discount": RATES,
        "discount_per": "month",
        "base_date": base_date,
        "discount_outside": "5 %",
        "at_least": "1000 EUR",
    }
    sections = {
        "variables": {"flow": {"min": 0, "max": 5, "value": 0, "unit": "m3/s", "per": "step"}},
        "objectives": {"used": {"type": "total", "of": "lake.plant.flow", "unit": "m3", "goal": "minimize"}},
        "constraints": {"sales": sales},
        "optimizer": {"type": "linear"},
    }
    plant = {"type": "fitted_turbine", "request": "flow", "max_flow": "5 m3/s", "conversion": [1]}  # MW per m3/s
    run = fb.optimize(fb.Study(lake(time=MONTHS, sections=sections, outlets={"plant": plant})))
    assert run.feasible and run.objectives["used"] == pytest.approx(1000 / (2 / 1.1 * factor) * DAY / 24)
