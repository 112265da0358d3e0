"""Numbers without dates, as profiles and curves; and daily means that are stamped at midday."""

import numpy as np
import pytest

import forebay as fb
from kit import days, lake, refusal, series, value_of

ACRE_FOOT = 1233.48183754752


def written(folder, text, name="numbers.txt"):
    (folder / name).write_text(text, encoding="utf-8")
    return str(folder / name)


def test_a_bare_column_is_a_profile(tmp_path):
    file = written(tmp_path, "2.750000000000000000e+00\n3.500000000000000000e+00\n4.250000000000000000e+00\n")
    assert list(value_of({"steps": {"file": file}, "unit": "m3/s"}, days(3))) == [2.75, 3.5, 4.25]
    assert list(fb.read(file)["column 1"]) == [2.75, 3.5, 4.25]


@pytest.mark.parametrize("starts", ["October", "oct", 10])
def test_months_of_a_water_year(tmp_path, starts):
    rows = "".join(f"{month},{i + 1}\n" for i, month in enumerate("ONDJFMAMJJAS"))
    profile = {"monthly": {"file": written(tmp_path, "month,Q (L/s)\n" + rows), "column": "Q"}, "starts": starts}
    assert value_of(profile, days(2, start="2003-09-30")) == pytest.approx([0.012, 0.001])
    assert value_of(profile, days(2, start="2003-12-31")) == pytest.approx([0.003, 0.004])


@pytest.mark.parametrize(
    ("count", "starts", "start", "expected"),
    [
        (366, 10, "2003-09-29", [363, 364, 0]),
        (366, 10, "2004-09-29", [364, 365, 0]),
        (366, 10, "2003-02-27", [149, 150, 151]),
        (365, 10, "2004-02-28", [150, 150, 151]),
        (365, 10, "2004-09-29", [363, 364, 0]),
        (365, 2, "2004-02-28", [27, 27, 28]),
        (365, 3, "2004-02-28", [364, 364, 0]),
        (366, 1, "2003-02-27", [57, 58, 60]),
    ],
)
def test_days_of_a_water_year(count, starts, start, expected):
    profile = {"daily": list(range(count)), "starts": starts, "unit": "m3/s"}
    assert list(value_of(profile, days(3, start=start))) == expected


def test_hours_of_the_day_and_of_the_week():
    quarters = {"start": "2021-03-14 12:00", "end": "2021-03-15 00:00", "step": "6 h"}  # from a Sunday noon
    assert list(value_of({"hourly": list(range(24)), "unit": "m3/s"}, quarters))[:3] == [14.5, 20.5, 2.5]
    assert list(value_of({"hourly": list(range(168)), "unit": "m3/s"}, quarters))[:3] == [158.5, 164.5, 2.5]
    assert list(value_of({"hourly": list(range(168)), "unit": "m3/s"}, days(1, start="1969-12-30"))) == [35.5]


def test_a_profile_with_a_gap_or_several_columns_is_refused(tmp_path):
    file = written(tmp_path, "a,b\n1,2\n,3\n4,5\n")
    assert "`column: NAME`" in refusal(lake({"steps": {"file": file}, "unit": "m3/s"}, days(3)))
    assert "line 3" in refusal(lake({"steps": {"file": file, "column": "a"}, "unit": "m3/s"}, days(3)))
    assert "no month" in refusal(lake({"monthly": [1] * 12, "starts": "autumn", "unit": "m3/s"}))


@pytest.mark.parametrize("order", [1, -1])
def test_a_capacity_table_as_published(tmp_path, order):
    rows = ["237,0,0", "238,0,0", "239,0.5,0", "250,1200,0.39", "260,5400,1.76", "270,14000,4.56"][::order]
    curve = {"file": written(tmp_path, "\n".join(["Elevation (ft),Acre-Ft,BG", *rows]), "curve.csv")}
    for level, held in (("260 ft", 5400), ("238.5 ft", 0.25)):
        found = series(lake(curve=curve, capacity="14000 acre-ft", initial=level))
        assert found["lake.storage"][0] == pytest.approx(held * ACRE_FOOT)


def test_volumes_that_stall_above_the_foot_are_refused(tmp_path):
    curve = {"file": written(tmp_path, "level (m),volume (hm3)\n1,0\n2,0\n3,5\n4,5\n5,200\n")}
    assert "line 5: The volume must rise" in refusal(lake(curve=curve))


def test_two_columns_that_could_be_the_volume_are_refused(tmp_path):
    curve = {"file": written(tmp_path, "Elevation (m),Storage (hm3),Capacity (hm3)\n1,0,0\n2,100,200\n")}
    assert "'Storage' or 'Capacity'" in refusal(lake(curve=curve))


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (
            "   0.0000000e+00   2.0000000e+01   6.0000000e+01   1.0000000e+02\n"
            "   1.0000000e+01   1.1500000e+01   1.3500000e+01   1.5000000e+01\n",
            {"volume": "row 1", "level": "row 2", "units": {"volume": "hm3", "level": "m"}},
        ),
        ("Level (m),10,11.5,13.5,15\nVolume (hm3),0,20,60,100\n", {}),
        ("Survey of 2019\nElevation;m;10;11,5;13,5;15\nStorage;hm3;0;20;60;100\n", {}),
    ],
)
def test_a_curve_laid_along_rows(tmp_path, text, keys):
    assert series(lake(curve={"file": written(tmp_path, text), **keys}))["lake.level"][0] == pytest.approx(13)


def test_a_curve_in_scientific_notation(tmp_path):
    np.savetxt(file := tmp_path / "curve.txt", [[10, 0], [12, 40], [15, 100]])
    curve = {"file": str(file), "level": "column 1", "volume": "column 2", "units": {"level": "m", "volume": "hm3"}}
    assert series(lake(curve=curve))["lake.level"][0] == pytest.approx(12.5)


@pytest.mark.parametrize("hour", ["12:00", "11:00:00Z"])
def test_a_daily_mean_stamped_at_midday_is_that_days(tmp_path, hour):
    rows = "".join(f"2021-03-{11 + i} {hour},{flow}\n" for i, flow in enumerate([12, 13, 48]))
    data = {"gauge": {"file": written(tmp_path, "time,Q (m3/s)\n" + rows, "gauge.csv")}}
    assert list(value_of("gauge.Q", days(3, start="2021-03-11") | {"zone": "UTC-5"}, data=data)) == [12, 13, 48]
    assert list(value_of("gauge.Q", days(1, "12 h", "2021-03-13"), data=data)) == [48, 48]


def test_days_that_run_from_noon_to_noon_keep_their_stamps(tmp_path):
    file = written(tmp_path, "time,Q (m3/s)\n2021-03-11 12:00,12\n2021-03-12 12:00,20\n", "gauge.csv")
    from_noon = {"start": "2021-03-11 12:00", "end": "2021-03-12 12:00", "step": "1 day"}
    assert list(value_of("gauge.Q", from_noon, data={"gauge": file})) == [12, 20]
    stated = {"gauge": {"file": file, "sampling": "means"}}
    assert list(value_of("gauge.Q", days(1, start="2021-03-12"), data=stated)) == [16]


def test_a_short_table_under_names_is_not_turned(tmp_path):
    study = lake("a", sections={"variables": {name: {"min": "0 m3/s", "max": "9 m3/s"} for name in "ab"}})
    run = fb.simulate(fb.Study(study), written(tmp_path, ",a,b\n0,1.5,2.5\n", "solutions.csv"))
    assert run.series["river.flow"][0] == 1.5
