"""Profiles, their figure and their chart, on a stand-in for the column whose profile is known."""

import numpy as np
import pandas as pd
import pytest

import forebay as fb
from forebay.testing import check_component
from kit import days, lake, notes, refusal, steps


class Known(fb.WaterQuality):
    """Synthetic: `top`, 10 and 6 degC, and 9, 5 and 1 g/m3, at 5, 15 and 35 m."""

    top: fb.Temperature = "20 degC"

    def constituents(self):
        return []

    def build(self, b, pool, outflows):
        depths, about = fb.stack([5, 15, 35]), {"surface": pool.level, "outlets": {"tower": [120, 140]}}
        b.publish_profile("temperature", fb.stack([b.signal(self.top), 10, 6]), depths, "degC", **about)
        b.publish_profile("oxygen", fb.stack([9, 5, 1]), depths, "g/m3", **about)
        b.publish("temperature_surface", b.signal(self.top), "degC", plot="quality")
        return {name: {} for name in outflows}


PLUGINS = {"known": Known}
# With the top at 20, 22 and 24 degC, the errors are 0 (halfway down to 15 m), -1 (above the first centre),
# 2 (below the last), 2 (the same again) and 4 (a quarter of the way from 15 to 35 m).
ROWS = [("2001-01-03", 20, 5), ("2001-01-01", 10, 15), ("2001-01-02", 45, 4), ("2001-01-02", 0, 23)]
ROWS += [("2001-01-02", 45, 4), ("2001-01-02", 7, None), ("2001-01-02", None, 9), ("2001-01-04", 1, 9)]
RMSE = (25 / 5) ** 0.5


@pytest.fixture
def study(tmp_path):
    def make(rows=ROWS, headings=("date", "depth_m", "temp_c"), observed=None, file="casts.csv", time=None, **figure):
        table = pd.DataFrame(rows, columns=list(headings))
        (table.to_csv if file.endswith("csv") else table.to_excel)(tmp_path / file, index=False)
        observed = {"file": str(tmp_path / file), **(observed or {})}
        fit = {"type": "profile_rmse", "of": "lake.temperature", "observed": observed} | figure
        quality = {"type": "known"} | ({} if time else {"top": steps([20, 22, 24], "degC")})
        return lake(time=time or days(3), sections={"objectives": {"fit": fit}}, quality=quality)

    return make


def simulate(study):
    return fb.simulate(fb.Study(study, plugins=PLUGINS))


def score(study):
    return simulate(study).solutions["fit"].iloc[0]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, RMSE),
        ({"file": "casts.xlsx"}, RMSE),
        ({"unit": "degF"}, 1.8 * RMSE),
        ({"start": "2001-01-03"}, 4),
        ({"end": "2001-01-02"}, 1.5),
        ({"from_depth": "20 m", "to_depth": "45 m"}, 8**0.5),
        ({"rows": [("2001-01-02 14:30", 0, 25), ("2001-01-03 09:00", 0, 9)], "end": "2001-01-02"}, 3),
        ({"rows": [("2001-01-02", 0, 25)]}, 3),
        (
            {
                "headings": ("when", "a", "b"),
                "observed": {"depth": "a", "value": "b", "unit": "degC", "depth_unit": "m"},
            },
            RMSE,
        ),
    ],
)
def test_the_error_by_hand(study, settings, expected):
    assert score(study(**settings)) == pytest.approx(expected)


@pytest.mark.parametrize("headings", [("Date", "Depth (ft)", "Water Temp (°F)"), ("date", "depth_ft", "temp_f")])
def test_feet_and_fahrenheit(study, headings):
    rows = [(date, depth and depth / 0.3048, value and 32 + 1.8 * value) for date, depth, value in ROWS]
    assert score(study(rows, headings)) == pytest.approx(RMSE)


def test_times_with_an_offset_are_moved_to_the_zone_of_the_study(study):
    zoned = study([("2001-01-03T02:00:00Z", 0, 25), ("2001-01-03T03:00:00Z", 1, 25)])
    zoned["time"]["zone"] = "UTC-08:00"
    assert score(zoned) == pytest.approx(3)  # on the 2nd


def test_casts_at_the_same_depths_and_at_two_stations(study):
    # Against 10 and 6 degC, station A is 1 degC off and B 7.
    rows = [
        (f"2001-01-0{day}", "A", depth, value) for day in (1, 2, 3) for depth, value in ((15, 11), (35, 7), (40, 5))
    ]
    headings = ("date", "station", "depth_m", "temp_c")
    run = simulate(study(rows, headings))
    assert run.objectives["fit"] == pytest.approx(1) and not notes(run, "warning")
    rows += [(date, "B", depth, 17 if depth == 15 else 13) for date, _, depth, _ in rows]
    assert score(study(rows, headings)) == pytest.approx(5)
    one = {"names_from": "station", "depth": "depth_m@B", "value": "temp_c@B", "unit": "degC"}
    assert score(study(rows, headings, one)) == pytest.approx(7)


def test_oxygen_is_picked_from_among_other_columns(study):
    rows = [("2001-01-01", 10, 15, 80, 4), ("2001-01-01", 25, 8, 70, 7)]  # against 7 and 3 g/m3
    headings = ("date", "depth_m", "temp_c", "do_sat", "do_mgl")
    assert score(study(rows, headings, of="lake.oxygen")) == pytest.approx(12.5**0.5)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"of": "lake.temprature"}, "lake.temperature"),
        ({"of": "lake.oxygen"}, "unclear which column of casts.csv holds the oxygen"),
        ({"headings": ("date", "depth", "temp_c")}, "`depth_unit: m`"),
        ({"headings": ("date", "depth_m", "temp")}, "`unit: degC`"),
        ({"observed": {"value": "tmp"}}, "no column 'tmp'"),
        ({"observed": {"unit": "m"}}, "Column 'temp_c'"),
        ({"observed": {"shift": "1 day"}}, "Remove `shift`"),
        ({"start": "2002-01-01"}, "They are from 2001-01-01 to 2001-01-04, and 0 to 45 m deep"),
        ({"end": "2001-02-30"}, "is not a date"),
        ({"from_depth": "9 m", "to_depth": "2 m"}, "Swap them"),
        ({"rows": [*ROWS, ("2001-01-01", -2, 9)]}, "casts.csv, line 10: The depth is -2 m"),
        ({"rows": [*ROWS, ("2001-01-01", 2, 75)]}, "line 10: No lake has 75 degC"),
        ({"rows": [*ROWS, ("2001-01-01", 2, "warm")]}, "casts.csv, line 10"),
        ({"rows": [("2001-01-01", 1, 2, 3)], "headings": ("date", "z_m", "temp_a", "temp_b")}, "'temp_a', 'temp_b'"),
    ],
)
def test_refusals(study, settings, words):
    assert words in refusal(study(**settings), plugins=PLUGINS)


def test_an_observation_below_the_bed_is_warned_of(study):
    assert "below the lake's bed" not in notes(simulate(study()))
    run = simulate(study([*ROWS, ("2001-01-02", 58, 6)]))  # the lake is 50 m deep
    assert "below the lake's bed, by up to 8 m, on 2001-01-02" in notes(run, "warning")


def test_it_keeps_the_contract():
    observed = {"time": ["2004-01-05"] * 2, "depth": [1, 9], "value": [8, 7], "unit": "degC", "depth_unit": "m"}
    overrides = {"network.lake.quality": {"type": "known", "top": "top"}}
    overrides["variables.top"] = {"min": "5 degC", "max": "25 degC"}
    check_component(
        "profile_rmse", {"of": "lake.temperature", "observed": observed}, overrides=overrides, plugins=PLUGINS
    )


def test_the_chart_comes_back_from_the_run_folder(study, tmp_path):
    simulate(study(observed={"synthetic": True})).save(tmp_path / "run")
    run = fb.open_run(tmp_path / "run")
    assert any("casts.csv" in name for name in run.info["inputs"])
    assert "casts.csv" in notes(run, "synthetic")
    charts = run.figures()
    colours, surface, low, high, marks = charts["lake.temperature profile"].data
    assert np.array(colours.z)[[0, -1]].tolist() == [[6, 6, 6], [20, 22, 24]]
    assert [trace.y[0] for trace in (surface, low, high)] == [150, 120, 140]
    assert sorted(zip(marks.y, marks.marker.color)) == [(105, 4), (130, 5), (140, 15), (150, 23)]
    assert len(charts["lake.oxygen profile"].data) == 4
    assert charts["lake temperature"].layout.yaxis.rangemode == "normal"


def test_a_long_run_keeps_its_chart_small(study):
    rows = [
        (str(np.datetime64("2001-01-01") + np.timedelta64(3 * day, "D")), z, 9) for day in range(900) for z in range(5)
    ]
    colours, *_, marks = simulate(study(rows, time=days(4000))).figures()["lake.temperature profile"].data
    assert np.shape(colours.z) == (60, 500)
    assert marks.name == "observed (1,500 of 4,500)"


def past(**figure):
    """Synthetic: 10, 14, 12 and 17 degC, from 30 January."""
    figure = {"of": steps([10, 14, 12, 17], "degC")} | figure
    return lake(time=days(4, start="2001-01-30"), sections={"objectives": {"fit": figure}})


@pytest.mark.parametrize(
    ("settings", "count", "degrees"),
    [
        ({"above": "12 degC"}, 2, 7),
        ({"above": "53.6 degF"}, 2, 7),
        ({"above": "12 degC", "of": steps([50, 57.2, 53.6, 62.6], "degF")}, 2, 7),
        ({"below": "13 degC"}, 2, 4),
        ({"above": "11 degC", "months": [2]}, 2, 7),
        ({"below": "13 degC", "months": [1, 7]}, 1, 3),
    ],
)
def test_days_and_degree_days(settings, count, degrees):
    assert score(past(type="days_past", **settings)) == pytest.approx(count)
    assert score(past(type="degree_days", **settings)) == pytest.approx(degrees)
    assert score(past(type="degree_days", unit="degF*day", **settings)) == pytest.approx(1.8 * degrees)


def test_a_week_counts_by_its_days_in_the_month():
    study = past(type="days_past", of="9 degC", above="5 degC", months=[2])
    assert score(study | {"time": days(7, "1 week", "2001-01-30")}) == pytest.approx(5)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({}, "either `above` or `below`"),
        ({"above": "1 degC", "below": "9 degC"}, "either `above` or `below`"),
        ({"above": "1 degC", "months": [7]}, "none of these months"),
        ({"above": "1 degC", "months": [13]}, "12"),
        ({"of": "river.flow", "above": "1 m3/s"}, "must be a temperature"),
    ],
)
def test_refusals_of_a_limit(settings, words):
    assert words in refusal(past(type="degree_days", **settings))
