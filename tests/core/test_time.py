"""Anything dated meets the steps by overlap, and so do the steps the months and years."""

import numpy as np
import pandas as pd
import pytest

import forebay as fb
from kit import DAY, days, lake, notes, refusal, steps, value_of

YEAR = {"start": "2023-01-01", "end": "2023-12-31", "step": "1 day"}


def river(flow, time, figure, **sections):
    network = {"river": {"type": "inflow", "flow": flow}}
    return {"time": time, "network": network, "objectives": {"it": {"of": "river.flow", **figure}}, **sections}


def run(*arguments, **sections):
    return fb.simulate(fb.Study(river(*arguments, **sections)))


def score(*arguments, **sections):
    return run(*arguments, **sections).objectives["it"]


def table(tmp_path, rows, name="flow.csv", header="time,q (m3/s)"):
    (tmp_path / name).write_text("\n".join([header, *(f"{time},{value}" for time, value in rows)]) + "\n")
    return str(tmp_path / name)


@pytest.mark.parametrize("step", ["6 hour", "1 week", "10 day", "1 month", "3 month", "1 year"])
@pytest.mark.parametrize("given", ["profile", "variable"])
def test_a_volume_in_one_month_arrives_whole_on_any_step(step, given):
    amounts = [0, 100, *[0] * 10]
    flow = {"monthly": amounts, "unit": "hm3/month"} if given == "profile" else "release"
    variables = {"release": {"min": 0, "max": 100, "value": amounts, "per": "month", "unit": "hm3/month"}}
    assert score(flow, YEAR | {"step": step}, {"type": "total", "unit": "hm3"}, variables=variables) == pytest.approx(
        100
    )


def test_a_week_takes_each_month_by_its_days():
    flow = value_of({"monthly": [7, 14, *[0] * 10], "unit": "m3/s"}, days(1, "1 week", "2023-01-29"))
    assert flow == pytest.approx((3 * 7 + 4 * 14) / 7)


def test_days_of_the_year_are_cut_at_midnight_and_go_by_date():
    profile = {"daily": list(range(1, 367)), "unit": "m3/s"}
    time = {"start": "2001-01-01 06:00", "end": "2001-01-01 06:00", "step": "1 day"}
    assert value_of(profile, time) == pytest.approx(0.75 * 1 + 0.25 * 2)
    assert value_of(profile, days(1, start="2001-03-01")) == 61


@pytest.mark.parametrize("step", ["1 hour", "1 day", "73 day", "1 month", "1 year"])
def test_a_ramp_between_dates_has_its_triangle_of_water(step):
    ramp = {"dates": {"2023-01-01": 0, "2024-01-01": 100}, "unit": "m3/s"}
    assert score(ramp, YEAR | {"step": step}, {"type": "total"}) == pytest.approx(50 * 365 * DAY)


def test_dates_that_follow_each_other_are_days_and_those_with_a_time_are_instants():
    by_day, by_instant = ({f"2001-01-0{i}{hour}": q for i, q in [(1, 0), (2, 8), (3, 0)]} for hour in ("", " 00:00"))
    assert list(value_of({"dates": by_day, "unit": "m3/s"}, days(3))) == [0, 8, 0]
    assert list(value_of({"dates": by_instant, "unit": "m3/s"}, days(3))) == [4, 4, 0]


@pytest.mark.parametrize("date", ["20230101", "01-01-23", "2023-02-30", "1/2/2023"])
def test_a_date_in_another_form_is_refused(date):
    assert f"'{date}' is not a date" in refusal(river({"dates": {date: 1}, "unit": "m3/s"}, YEAR, {"type": "mean"}))


@pytest.mark.parametrize("change", [{"end": "2024-01-01"}, {"start": "2022-12-30"}])
def test_a_leftover_day_is_no_month(change):
    flow = {"dates": {"2022-12-31": 0, "2023-01-01": 6, "2023-12-31": 6, "2024-01-01": 0}, "unit": "m3/s"}
    for figure, expected in [
        ({"type": "percentile", "percentile": 0, "per": "month"}, 6),
        ({"type": "margin", "reference": "1 m3/s"}, 5),
    ]:
        result = run(flow, YEAR | change, figure)
        assert result.objectives["it"] == pytest.approx(expected)
        assert "only whole months count" in notes(result, "warning")


def test_a_month_takes_its_own_days_of_a_week():
    """The fifth week has three days of January's 31."""
    time = {"start": "2023-01-01", "end": "2023-01-29", "step": "1 week"}
    assert score(
        steps([0, 0, 0, 0, 31]), time, {"type": "percentile", "percentile": 100, "per": "month"}
    ) == pytest.approx(3)
    timeline = fb.Timeline(np.arange("2023-01-01", "2023-02-13", 7, "M8[D]").astype("M8[s]"))
    np.testing.assert_allclose(timeline.monthly_means(np.array([0, 0, 0, 0, 31.0, 0])), [3, 4 * 31 / 11])


@pytest.mark.parametrize(("start", "end"), [("2020-10-15", "2022-10-14"), ("2021-01-01", "2023-01-01")])
def test_a_leftover_day_is_no_year(start, end):
    floods = {
        "2021-05-31": 10,
        "2021-06-01": 200,
        "2021-06-02": 10,
        "2022-05-31": 10,
        "2022-06-01": 150,
        "2022-06-02": 10,
    }
    time = {"start": start, "end": end, "step": "1 day"}
    result = run({"dates": floods, "unit": "m3/s"}, time, {"type": "flood_hazard", "above": "100 m3/s"})
    assert result.objectives["it"] == pytest.approx((100 + 50) / 2)
    assert ("only whole years" in notes(result, "warning")) == (start == "2021-01-01")


@pytest.mark.parametrize("step", ["1 day", "1 week", "1 month", "3 month"])
@pytest.mark.parametrize("end", ["2023-12-31", "2027-12-31"])
@pytest.mark.parametrize(("flow", "natural", "expected"), [(0, 10, 48), (5, 10, 24), (3, 0, 48), (0, 0, 0)])
def test_alteration_counts_every_band_on_any_step(step, end, flow, natural, expected):
    figure = {"type": "flow_alteration", "reference": f"{natural} m3/s"}
    assert score(f"{flow} m3/s", YEAR | {"step": step, "end": end}, figure) == pytest.approx(expected)


@pytest.mark.parametrize("step", ["1 day", "1 week", "1 month"])
@pytest.mark.parametrize("kind", ["minimum", "maximum", "mean", "final"])
def test_a_rate_per_month_comes_back_as_it_went_in(step, kind):
    result = run("10 hm3/month", YEAR | {"step": step}, {"type": kind, "at_least": "10 hm3/month"})
    assert result.objectives["it"] == pytest.approx(10) and result.feasible


def test_figures_of_a_column_per_month(tmp_path):
    data = {
        "g": table(tmp_path, [("2023-01-01", 40), ("2023-02-01", 10), ("2023-03-01", 10)], header="time,q (hm3/month)")
    }
    for figure, expected in [
        ({"type": "total", "unit": "hm3"}, 60),
        ({"type": "mean"}, 20),
        ({"type": "minimum", "unit": "m3/s"}, 10e6 / (31 * DAY)),
        ({"type": "shortfall", "target": "15 hm3/month", "unit": "hm3"}, 10),
        ({"type": "reliability", "target": "15 hm3/month"}, 31 / 90),
    ]:
        assert score("g.q", days(90, start="2023-01-01"), figure | {"of": "g.q"}, data=data) == pytest.approx(expected)


def test_a_limit_per_month_holds_beside_another_unit():
    result = run("10 hm3/month", YEAR, {"type": "minimum", "unit": "m3/s", "at_least": "10 hm3/month"})
    assert result.feasible and result.objectives["it"] == pytest.approx(10e6 / (31 * DAY))


def test_a_lookup_takes_and_gives_calendar_months():
    table = {"x": [0, 20], "y": [0, 10], "units": {"x": "hm3/month", "y": "hm3/month"}}
    flow = {"type": "lookup", "of": f"{10e6 / (28 * DAY)} m3/s", "table": table}
    assert value_of(flow, days(1, start="2023-02-01")) == pytest.approx(5e6 / (28 * DAY))


@pytest.mark.parametrize(("step", "calendar"), [("1 week", "52_weeks"), ("1 day", "no_leap")])
@pytest.mark.parametrize(("unit", "value"), [("m3/s", 1000), ("hm3", 86.4)])
def test_the_water_of_a_dropped_leap_day_is_reported(tmp_path, step, calendar, unit, value):
    rows = [(day, value * (str(day) == "2024-02-29")) for day in np.arange("2024-02-26", "2024-03-12", dtype="M8[D]")]
    time = {"start": "2024-02-26", "end": "2024-03-04", "step": step, "calendar": calendar}
    result = run("g.q", time, {"type": "total"}, data={"g": table(tmp_path, rows, header=f"time,q ({unit})")})
    assert "86.4 hm3 of that day's water is left out" in notes(result, "warning")


def pulse(tmp_path, name, zone, form=None):
    """Two days of hours, with 1 m3/s in the one that starts at noon UTC."""
    times = pd.date_range("2022-12-31 12:00Z", periods=48, freq="h")
    local = times.tz_convert(zone)
    written = local.strftime(form) if form else [time.isoformat() for time in local]
    return table(tmp_path, zip(written, (times == "2023-01-01 12:00Z") * 1), name)


@pytest.mark.parametrize(("zone", "hour"), [(None, 7), ("UTC", 12), ("UTC+02:00", 14), (-5, 7)])
def test_records_in_different_zones_meet_at_the_same_instant(tmp_path, zone, hour):
    form = "%d.%m.%Y %H:%M %z"
    data = {
        "a": pulse(tmp_path, "a.csv", "UTC"),
        "b": {"file": pulse(tmp_path, "b.csv", "-05:00", form), "date_format": form},
    }
    time = days(1, "1 hour", "2023-01-01") | {"zone": zone}
    for flow in (["a.q", "b.q"], ["b.q", "a.q"]):
        result = run(flow, time, {"type": "maximum"}, data=data)
        assert list(result.series["river.flow"].values) == [2 * (i == hour) for i in range(24)]
        assert ("time zones differ" in notes(result, "warning")) == (zone is None)


@pytest.mark.parametrize("frequency", ["D", "MS"])
def test_local_midnights_name_their_days(tmp_path, frequency):
    times = pd.date_range("2023-03-01", periods=40, freq=frequency, tz="Europe/Oslo")
    assert list(fb.read(table(tmp_path, zip(times, range(40)))).index) == list(times.tz_localize(None))


@pytest.mark.parametrize("count", [3, 3000])
def test_a_long_record_changes_zone_as_a_short_one_does(tmp_path, count):
    times = pd.date_range("2023-03-26 00:00", periods=count + 1, freq="h", tz="Europe/Oslo")
    frame = fb.read(table(tmp_path, zip(times, range(count + 1))))
    assert list(frame.index) == list(pd.date_range("2023-03-26", periods=count + 1, freq="h"))


@pytest.mark.parametrize(
    ("stamps", "options", "first"),
    [
        ([f"2021-03-0{day} 24:00:00" for day in (1, 2, 3)], {}, "2021-03-01"),
        ([f"{day} 24:00" for day in np.arange("2021-03-01", "2031-03-01", dtype="M8[D]")], {}, "2021-03-01"),
        ([f"0{day}Mar2021 2400" for day in (1, 2, 3)], {"date_format": "%d%b%Y %H%M"}, "2021-03-01"),
        ([f"2021-03-01 {hour:02}:00" for hour in range(1, 25)], {}, "2021-03-01"),
        (["2021-01-31 24:00", "2021-02-28 24:00", "2021-03-31 24:00"], {}, "2021-01-31"),
        ([f"2021-03-0{day} 24:00" for day in (1, 2, 3)], {"sampling": "instants"}, "2021-03-02"),
        ([f"2021-03-01 {hour:02}:00" for hour in range(25)], {}, "2021-03-01"),
    ],
)
def test_a_stamp_of_24_closes_its_day(tmp_path, stamps, options, first):
    assert fb.read(table(tmp_path, zip(stamps, range(len(stamps)))), **options).index[0] == pd.Timestamp(first)


def test_guide_curves_leave_out_a_leftover_day():
    time = {"start": "2023-01-01", "end": "2023-02-01", "step": "1 day"}
    curves = fb.guide_curves(fb.simulate(fb.Study(lake(time=time))))
    assert list(curves.index) == [1] and curves.iloc[0].tolist() == [150] * 3
