"""Licences against hand calculations. Volumes are in days of 1 m3/s."""

import numpy as np
import pytest

import forebay as fb
from forebay.testing import check_study
from kit import DAY, days, notes, refusal, steps


def worth(flow_days):
    return f"{flow_days * DAY} m3"


def between(start, end, step, **keys):
    return {"start": start, "end": end, "step": step, **keys}


def study(time, volume, demand=1, variables=None, **licence):
    licence["volume"] = worth(volume) if isinstance(volume, int | float) else volume
    demand = steps(demand) if isinstance(demand, list) else f"{demand} m3/s"
    city = {"type": "demand", "demand": demand, "priority": 1, "sources": ["river"], "licences": [licence]}
    network = {"river": {"type": "inflow", "flow": "20 m3/s"}, "city": city}
    return {"time": time, "network": network, "variables": variables or {}}


def run(*arguments, **keys):
    return fb.simulate(fb.Study(study(*arguments, **keys)))


def delivered(*arguments, **keys):
    return run(*arguments, **keys).series["city.delivered"].to_numpy()


def same(found, expected):
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ("start", "licence"),
    [
        ("2001-12-28", {}),
        ("2001-12-28", {"per": "year"}),
        ("2001-09-27", {"starts": "October"}),
        ("2001-09-27", {"per": "year", "starts": 10}),
        ("2004-02-26", {"per": "month"}),
        ("2001-03-28", {"months": [4, 5, 6, 7, 8, 9, 10, 11, 12, 1, 2, 3]}),
    ],
)
def test_a_licence_runs_out_and_is_renewed(start, licence):
    same(delivered(days(8, start=start), 2.5, **licence), [1, 1, 0.5, 0, 1, 1, 0.5, 0])


def test_a_source_counts_before_its_loss_and_a_demand_what_is_delivered():
    """Half is lost on the way, so a day's demand takes 2 from the river."""
    both = study(days(4, start="2001-01-29"), 2.25)
    source = {"node": "river", "loss": 0.5, "licences": [{"volume": worth(3), "per": "month"}]}
    both["network"]["city"]["sources"] = [source]
    same(fb.simulate(fb.Study(both)).series["city.delivered"], [1, 0.5, 0, 0.75])


def test_what_is_left_does_not_carry_over():
    same(delivered(days(4, start="2001-12-30"), 3, [1, 0, 9, 9]), [1, 0, 3, 0])


@pytest.mark.parametrize("months", [[11, 12, 1], ["Nov", "december", "January"], [1, 11, 12]])
def test_a_season_wraps_the_year_and_leaves_the_rest_free(months):
    found = delivered(between("2001-10-01", "2002-12-01", "1 month"), 40, months=months)
    same(found, [1, 1, 10 / 31, 0, *[1] * 9, 1, 10 / 31])


@pytest.mark.parametrize(("used", "flows"), [(1.5, [1, 0, 1, 1]), (9, [0, 0, 1, 1])])
def test_what_was_used_counts_in_the_first_period_alone(used, flows):
    same(delivered(days(4, start="2001-12-30"), 2.5, used=worth(used)), flows)


def test_a_start_within_a_period_is_noted_unless_used_is_given():
    assert "began on 2000-10-01" in notes(run(days(2), 1, starts="October"))
    assert "window is taken to be empty" in notes(run(days(2), 1, window="2 day"))
    for keys in ({}, {"starts": "October", "used": 0}, {"months": [6]}, {"window": "2 day", "used": 0}):
        assert "`used`" not in notes(run(days(2), 1, **keys))


def test_a_step_across_the_edge_is_held_by_both_periods():
    """The second week has 2 days in January and 5 in February."""
    weeks = between("2001-01-23", "2001-02-06", "1 week")
    same(delivered(weeks, 8, per="month"), [1, 0.5, 5.5 / 7])
    same(delivered(weeks, 4, [0, 1, 1], per="month"), [0, 0.8, 0])
    same(delivered(weeks, 8, months=[1]), [1, 0.5, 1])
    same(delivered(weeks, 6, months=[2]), [1, 1, 1 / 7])


def test_volumes_by_month_are_not_blended_across_the_edge():
    weeks = between("2001-01-23", "2001-02-06", "1 week")
    for volumes, flows in (([8, 100], [1, 0.5, 1]), ([100, 1], [1, 0.2, 0])):
        found = run(weeks, {"monthly": [v * DAY for v in volumes + [0] * 10], "unit": "m3"}, per="month")
        same(found.series["city.delivered"], flows)
        assert "both sides" not in notes(found)
    for per, warned in (("month", True), (None, False)):
        variables = {"cap": {"min": "0 hm3", "max": "1 hm3", "per": per}}
        assert ("both sides" in notes(run(weeks, "cap", variables=variables, per="month"), "warning")) == warned


def test_a_step_longer_than_the_period_is_held_by_the_longest_one_in_it():
    years = between("2001-01-01", "2002-01-01", "1 year")
    same(delivered(years, 10, per="month"), [10 / 31] * 2)
    same(delivered(years, 46, months=[6, 7, 8]), [0.5] * 2)
    same(delivered(years, 46, 9, months=[11, 12, 1]), [46 / 61, 0])
    same(delivered(years, 5, window="10 day"), [0.5] * 2)


@pytest.mark.parametrize(
    ("time", "flows"),
    [
        (between("2004-02-01", "2004-03-01", "1 month"), [14 / 29, 14 / 31]),
        (between("2004-02-01", "2004-03-01", "1 month", calendar="no_leap"), [0.5, 14 / 31]),
        (between("2004-12-17", "2005-01-01", "1 week", calendar="52_weeks"), [1, 7 / 8, 1]),
    ],
)
def test_calendars(time, flows):
    same(delivered(time, 14, per="month"), flows)


def test_a_window_frees_what_leaves_it():
    same(delivered(days(9), 2.5, window="4 day"), [1, 1, 0.5, 0, 1, 1, 0.5, 0, 1])
    same(delivered(days(3), 0.5, window="1 day"), [0.5] * 3)


def test_a_window_that_is_no_whole_number_of_steps_holds_wherever_it_begins():
    """Day 1 and half of day 2 hold 3, so day 2 gets nothing, though the window that ends with it has room."""
    same(delivered(days(3), 3, [3, 9, 9], window="36 hour"), [3, 0, 3])


def test_what_was_used_leaves_a_window_evenly():
    same(delivered(days(5), 4, 9, window="4 day", used=worth(2)), [2.5, 0.5, 0.5, 0.5, 2.5])


def test_a_window_of_months_follows_the_calendar():
    months = between("2001-01-01", "2001-05-01", "1 month")
    same(delivered(months, 31, window="2 month"), [1, 0, 1, 0, 1])
    same(delivered(between("2003-01-01", "2005-02-01", "1 month"), 31, window="1 year"), ([1] + [0] * 11) * 2 + [1, 0])


@pytest.mark.parametrize(
    ("time", "window"),
    [
        (between("2003-11-05", "2004-06-01", "1 week", calendar="52_weeks"), 24),
        (between("2003-01-01", "2005-12-01", "1 month"), 59),
        (between("2003-01-01", "2004-01-01", "10 day"), 7),
    ],
)
def test_no_window_is_overdrawn_and_no_more_could_be_taken(time, window):
    """Against sums over every run of days."""
    starts = run(time, 1, window="1 day").series["time"].to_numpy().astype("M8[D]")
    if time.get("calendar"):
        starts = starts - (starts > np.datetime64("2004-02-29")).astype("m8[D]")
    demand = np.random.default_rng(1).uniform(0, 2, len(starts))
    flows = delivered(time, 0.7 * window, demand.tolist(), window=f"{window} day")
    daily = [0.0] * window
    for length, wanted, flow in zip(np.diff(starts).astype(int), demand, flows):
        room = [(0.7 * window - sum(daily[len(daily) - window + n :])) / min(n, window) for n in range(1, length + 1)]
        assert flow == pytest.approx(min(wanted, *room), abs=1e-9)
        daily += [flow] * length


@pytest.mark.parametrize("licence", [{}, {"window": "30 day"}])
def test_a_rounding_leftover_gives_no_negative_flow(licence):
    for volume in (0.1, 1 / 3, 0.7):
        found = delivered(days(20), volume, 0.07, **licence)
        assert found.min() >= 0 and found.sum() == pytest.approx(volume, rel=1e-12)


@pytest.mark.parametrize("licence", [{"per": "month"}, {"months": [2]}, {"window": "10 day"}])
def test_a_searched_volume_keeps_the_contract(licence):
    searched = study(days(60, "3 day"), "cap", variables={"cap": {"min": "0 hm3", "max": "3 hm3"}}, **licence)
    searched["objectives"] = {"supply": {"type": "mean", "of": "city.delivered", "goal": "maximize"}}
    check_study(fb.Study(searched))


@pytest.mark.parametrize(
    ("licence", "key", "words"),
    [
        ({"per": "year", "window": "3 day"}, "window", "one kind of period"),
        ({"per": "month", "starts": 3}, "starts", "licence per year"),
        ({"months": [6], "starts": 3}, "starts", "licence per year"),
        ({"starts": "Octember"}, "starts", "not a month"),
        ({"months": [12, 13]}, "months", "not a month"),
        ({"months": [1, 3]}, "months", "follow one another"),
        ({"months": [1, 1]}, "months", "each given once"),
        ({"months": []}, "months", "follow one another"),
        ({"months": [6], "used": "1 hm3"}, "used", "outside this season"),
        ({"window": "0 day"}, "window", "needs a length"),
        ({"window": "2 year"}, "window", "limit is 10,000"),
    ],
)
def test_a_wrong_licence_is_refused(licence, key, words):
    message = refusal(study(days(500, "1 hour"), 1, **licence))
    assert key in message and "licences" in message and words in message


def test_a_changing_volume_is_refused_on_steps_longer_than_its_period():
    volume = {"monthly": list(range(12)), "unit": "hm3"}
    message = refusal(study(between("2001-01-01", "2001-12-01", "3 month"), volume, per="month"))
    assert "longer than the licence's period" in message
