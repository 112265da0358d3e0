"""Long runs by time of year, the baseline beside a solution, and variables by month."""

import numpy as np
import pandas as pd
import pytest

import forebay as fb
from forebay.report.lines import Curve, Ranges
from forebay.report.seasons import Seasons
from forebay.timeline import Timeline, parse_span
from kit import days, lake


def timeline(start, end, step, calendar="gregorian"):
    return Timeline.between(np.datetime64(start, "s"), np.datetime64(end, "s"), parse_span(step), calendar)


@pytest.mark.parametrize("step", ["1 hour", "6 hour", "1 day", "1 month"])
@pytest.mark.parametrize("calendar", ["gregorian", "no_leap"])
def test_percentiles_are_over_the_years_from_the_first_month(step, calendar):
    time = timeline("1990-10-01", "2001-09-30T23:59", step, calendar)
    starts = pd.DatetimeIndex(time.starts)
    year = starts.year.to_numpy() - 1990 - (starts.month < 10)  # 0 to 10
    rows = Seasons(time).percentiles(Curve("", 100.0 * starts.month.to_numpy() + year, {}), [0, 50, 100])
    months = pd.date_range("2001-10-01", periods=365).month.to_numpy()
    np.testing.assert_allclose(rows, 100 * months + np.array([[0], [5], [10]]))


@pytest.mark.parametrize("step", ["1 day", "1 week"])
def test_a_state_is_read_at_the_end_of_each_day_and_only_within_the_run(step):
    time = timeline("2001-03-15", "2008-06-30", step)
    since = (time.ends - time.starts[0]) / np.timedelta64(1, "D")
    low, high = Seasons(time).percentiles(Curve("", since, {}, at_end=True), [0, 100])
    # 1 March first ends 352 days in, and 31 March 17 days in; 1 March 2008 ends after seven years less 13 days.
    assert (low[0], low[30], high[0]) == (352, 17, 7 * 365 + 2 - 13)


def test_ranges_keep_each_month_s_extremes():
    time = timeline("2001-01-30", "2001-03-01", "1 day")
    mean, high, low = Ranges(time).traces([Curve("q", np.arange(31.0), {"color": "#000000"})])
    assert [list(trace["y"]) for trace in (mean, low, high)] == [[0.5, 15.5, 30], [0, 2, 30], [1, 29, 30]]


def figures(years):
    study = lake(
        "10 m3/s",
        days(365 * years, start="2001-10-01"),
        {"variables": {"ask": {"per": "month", "min": 0, "max": 20, "value": 2, "unit": "m3/s"}}},
        outlets={"gate": {"type": "gate", "request": "ask"}},
    )
    return fb.simulate(fb.Study(study), {f"ask[{month}]": month / 2 for month in range(1, 13)}).figures()


def named(figure, name):
    return next(trace.y for trace in figure.data if trace.name == name)


def test_only_a_long_run_has_seasons_and_each_view_has_the_baseline():
    short, long = figures(5), figures(6)
    assert set(long) - set(short) == {"lake level seasons", "lake flows seasons"} and set(short) <= set(long)
    assert named(long["lake flows seasons"], "gate")[[0, 31, 92, 364]].tolist() == [5, 5.5, 0.5, 4.5]
    for figure in (short["lake flows"], long["lake flows"], long["lake flows seasons"]):
        assert set(named(figure, "baseline")) == {2}
    assert named(short["lake level"], "baseline")[0] == pytest.approx(150 + 8 * 0.0864)
    for name in ("lake level seasons", "(system) duration", "(system) peaks"):
        assert len(named(long[name], "baseline"))
    curve = short["ask by month"]
    assert (curve.data[0].x[0], curve.data[0].y[:4], named(curve, "baseline")) == ("Oct", (5, 5.5, 6, 0.5), (2,) * 12)
