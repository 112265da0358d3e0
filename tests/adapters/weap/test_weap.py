import json

import numpy as np
import pandas as pd
import pytest

import forebay as fb
from kit import DAY, days, lake, refusal, series, value_of


@pytest.mark.parametrize("index", range(8))
def test_real_exports(data, index):
    expected = json.loads((data / "weap" / "expected.json").read_text(encoding="utf-8"))[index]
    path, options = data / "weap" / expected["file"], {key: expected[key] for key in expected.keys() & {"sheet"}}
    frame = fb.read(path, **options)
    assert frame.shape == (expected["n_steps"], expected["n_series"])
    assert frame.index[[0, -1]].tolist() == pd.to_datetime([expected["first_date"], expected["last_date"]]).tolist()
    for check in expected["checks"]:
        column = fb.read(path, select=[check["series"]], **options)
        np.testing.assert_equal(column.loc[check["date"]].item(), np.nan if check["value"] is None else check["value"])
        assert [*column.attrs["units"].values()] == [check["unit"].replace("mm/m", "mm/month")]


@pytest.fixture
def export(tmp_path):
    def write(text):
        (tmp_path / "export.csv").write_text(text, encoding="utf-8")
        return tmp_path / "export.csv"

    return write


@pytest.mark.parametrize(
    ("text", "options", "times"),
    [
        (
            'Streamflow\n"Scenario: A"\nCMS\n"Variable","Jan 8 1979","Jan 15 1979"\n"Q",1,2\n"Sum",1,2\n',
            {},
            ["1979-01-08", "1979-01-15"],
        ),
        ('"Statistic","Q"\n"Oct 1982",1\n"Nov 1982",2\n"Sum",3\n', {}, ["1982-10-01", "1982-11-01"]),
        ('Flow\n"Scenario: A"\n \n"Branch","Q"\n8-Jan-79,1\n9-Jan-79,2\n', {}, ["1979-01-08", "1979-01-09"]),
        ('"Variable",2015,2016,"Sum"\n"Q",1,2,3\n', {"water_year_start": 10}, ["2014-10-01", "2015-10-01"]),
        ('"Variable","Q"\n2015,1\n2016,2\n', {}, ["2015-01-01", "2016-01-01"]),
        ("$Columns = Q\n2015, 1\n2016, 2\n", {}, ["2015-01-01", "2016-01-01"]),
        ("$Columns = Year, Timestep, Q\n2004, 52, 1\n2005, 1, 2\n", {}, ["2004-12-24", "2005-01-01"]),
        ("$Columns = Q\n2004, 59, 1\n2004, 60, 2\n", {}, ["2004-02-28", "2004-03-01"]),
        ("$Columns = Q\n2004, 3, 1\n2004, 4, 2\n", {"water_year_start": 10}, ["2004-03-01", "2004-04-01"]),
        (
            "$Columns = Q\n2004, 3, 1\n2004, 4, 2\n",
            {"water_year_start": 10, "timestep_counts_from": "water_year"},
            ["2003-12-01", "2004-01-01"],
        ),
        (
            '"$ListSeparator = ;"\n"$DecimalSymbol = ,"\n$DateFormat = d/m/y\n$Columns = Q\n'
            "; note\n1.2.2004;1,000\n2.2.2004;2\n",
            {},
            ["2004-02-01", "2004-02-02"],
        ),
    ],
)
def test_layouts_without_a_real_sample(export, text, options, times):
    assert fb.read(export(text), **options)["Q"].to_dict() == dict(zip(pd.to_datetime(times), [1, 2]))


def test_a_lone_space_is_missing_at_a_gauge_and_zero_in_a_balance(export):
    body = '\n"Scenario: A"\nCubic Meter\n"Variable","Q"\n6/13/1999, \n6/14/1999,5\n'
    assert np.isnan(fb.read(export("Streamflow Gauge Comparison" + body))["Q"].iloc[0])
    assert fb.read(export("Reservoir Inflows and Outflows" + body))["Q"].iloc[0] == 0


def test_the_last_week_of_the_year_has_eight_days(export):
    path = export("$Columns = Q[m^3]\n" + "".join(f"2003,{week},{56 * DAY}\n" for week in range(1, 53)))
    time = {"start": "2003-12-23", "end": "2003-12-31", "step": "1 day"}
    assert value_of("weap.Q", time, data={"weap": {"file": str(path)}}).tolist() == [8] + [7] * 8


def test_storage_is_for_the_end_of_a_step(export):
    path = export(
        'Reservoir Storage Volume\n"Scenario: A"\nMillion Cubic Meter\n"Variable","Lake"\n6/13/1999,1\n6/14/1999,5\n'
    )
    study = {
        "time": {"start": "1999-06-13", "end": "1999-06-13", "step": "2 day"},
        "data": {"weap": {"file": str(path)}},
        "network": {"none": {"type": "junction"}},
        "objectives": {"last": {"type": "final", "of": "weap.Lake", "unit": "hm3"}},
    }
    assert fb.simulate(fb.Study(study)).objectives == {"last": 5}


@pytest.mark.parametrize(
    "text",
    [
        "$Columns = Q[CMS], Level[m]\n2004-01-13,1,\n2004-01-14,2,\n",
        "$Columns = Q[CMS], Level[m],,\n2004,1,1,,,\n2004,2,2,,,\n",
        '"$Columns = Q[CMS]"," Level[m]"\n"2004","1","1",""\n"2004","2","2",""\n',
    ],
)
def test_an_empty_last_column_keeps_its_name(export, text):
    frame = fb.read(export(text))
    assert frame["Q"].tolist() == [1, 2] and frame["Level"].isna().all()


@pytest.mark.parametrize(
    ("expression", "values"),
    [
        ("Interp(2000, 10, 2002, 30, 2%)", [10, 20, 30, 30.6, 31.212]),
        ("Interp(2002, 30, 2000, 10, 0.1)", [10, 20, 30, 33, 36.3]),
        ("Interp(2001; 8; -12,5 %)", [8, 8, 7, 6.125, 5.359375]),
        ("Interp(1998, 1, 100%)", [4, 8, 16, 32, 64]),
        ("Interp(2000, 10, 2002, 30, 0)", [10, 20, 30, 30, 30]),
    ],
)
def test_interp_grows_after_its_last_year(expression, values):
    time = {"start": "2000-01-01", "end": "2004-12-31", "step": "1 month"}
    np.testing.assert_allclose(value_of(f"{expression} m3/s", time), np.repeat(values, 12))


@pytest.mark.parametrize("last", ["2010", "2", "-200%"])
def test_a_stray_item_is_no_growth_rate(last):
    assert "like 2% or 0.02" in refusal(lake(f"Interp(2000, 10, {last}) m3/s"))


def test_a_curve_of_one_point_is_a_cylinder():
    curve = {"table": "VolumeElevation(100, 20)", "units": {"volume": "hm3", "level": "m"}}
    # 5 km2 and 10 m deep, less a day's evaporation
    found = series(lake(time=days(1), curve=curve, evaporation="10 mm/day"))
    assert found["lake.level"] == pytest.approx([9.99]) and found["lake.storage"] == pytest.approx([49.95e6])
    assert "cylinder" in refusal(lake(curve=curve | {"table": "VolumeElevation(0, 740)"}))
