import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import forebay as fb
from kit import DAY, days, notes, refusal, value_of


@pytest.fixture
def entry(tmp_path):
    def write(text, name="gauge.csv", **options):
        (tmp_path / name).write_text(text)
        return {"gauge": {"file": str(tmp_path / name), **options}}

    return write


def daily(values, start="2001-01-01", heading="q [m3/s]"):
    return f"date,{heading}\n" + "".join(
        f"{np.datetime64(start) + np.timedelta64(i, 'D')},{value}\n" for i, value in enumerate(values)
    )


@given(st.sampled_from(["5 hour", "1 day", "3 day", "1 week", "1 month"]), st.integers(0, 99))
def test_resampling_keeps_volumes(entry, step, seed):
    flows = np.random.default_rng(seed).gamma(2, 10, 150).round(2)
    study = {
        "time": days(90, step),
        "data": entry(daily(flows)),
        "network": {"n": {"type": "inflow", "flow": "gauge.q"}},
    }
    found = fb.simulate(fb.Study(study)).series
    seconds = (found["time_end"] - found["time"]).values / np.timedelta64(1, "s")
    expected = np.interp(np.cumsum(seconds) / DAY, np.arange(151), np.r_[0, np.cumsum(flows)]) * DAY
    np.testing.assert_allclose(np.cumsum(found["n.flow"].values * seconds), expected, rtol=1e-12)


@pytest.mark.parametrize(
    "dates", [("2004-01-01", "2004-02-01"), ("2004-01-31", "2004-02-29"), ("Jan 2004", "Feb 2004")]
)
def test_a_volume_per_month_becomes_a_flow(entry, dates):
    data = entry("month,q [hm3]\n{},31\n{},58\n".format(*dates))
    np.testing.assert_allclose(value_of("gauge", days(2, start="2004-01-31"), data=data), [1e6 / DAY, 2e6 / DAY])


def test_instants_are_joined_by_lines(entry):
    data = entry("time (h),q [m3/s]\n0,0\n12,12\n48,12\n", sampling="instants")
    assert value_of("gauge.q", days(2), data=data).tolist() == [9, 12]


@pytest.mark.parametrize(
    ("fill", "expected"),
    [
        ("interpolate", [2, 3]),
        ("previous", [1, 1]),
        (0, [0, 0]),
        ("500 L/s", [0.5, 0.5]),
        ({"q": ["spare", "previous"]}, [7, 7]),
    ],
)
def test_gaps_are_filled_as_asked_and_counted(entry, fill, expected):
    data = entry("date,q [m3/s],spare [L/s]\n2001-01-01,1,9\n2001-01-02,-9999,7000\n2001-01-04,4,9\n", fill=fill)
    run = fb.simulate(
        fb.Study({"time": days(4), "data": data, "network": {"n": {"type": "inflow", "flow": "gauge.q"}}})
    )
    np.testing.assert_allclose(run.series["n.flow"], [1, *expected, 4])
    assert notes(run, "filled").count("1 values filled") == 2 or "2 values filled" in notes(run, "filled")


def test_skip_takes_the_mean_of_the_hours_present(entry):
    data = entry(
        "time,q [m3/s]\n" + "".join(f"2001-01-01 {h:02}:00,{q}\n" for h, q in zip((0, 6, 12, 18), (1, "", 2, 6))),
        fill="skip",
    )
    assert value_of("gauge.q", days(1), data=data) == 3


def test_a_gap_outside_the_run_does_not_matter(entry):
    assert value_of("gauge.q", days(2, start="2001-01-02"), data=entry(daily(["", 1, 2, ""]))).tolist() == [1, 2]


@pytest.mark.parametrize(("how", "expected"), [("first", 2), ("last", 4), ("mean", 3)])
def test_duplicates_are_resolved_as_asked(entry, how, expected):
    data = entry(daily([1, 2, 5]) + "2001-01-02,4\n", duplicates=how)
    assert value_of("gauge.q", days(3), data=data).tolist() == [1, expected, 5]


def test_files_are_joined_by_a_pattern_in_one_unit(entry, tmp_path):
    entry(daily([1, 2]), "q_a.csv")
    entry(daily([3000, 4000], "2001-01-03", "Q (L/s)"), "q_b.csv")
    assert value_of("gauge.q", days(4), data={"gauge": {"file": str(tmp_path / "q_*.csv")}}).tolist() == [1, 2, 3, 4]


def test_years_are_averaged_by_calendar_day(entry):
    data = entry(daily(range(800), "2003-01-01"), average_years=[2003, 2004])
    time = {"start": "2003-02-28", "end": "2003-03-01", "step": "1 day", "calendar": "no_leap"}
    assert value_of("gauge.q", time, data=data).tolist() == [(58 + 423) / 2, (59 + 425) / 2]


def test_a_record_without_leap_days_names_the_calendar(entry):
    data = entry("date,q [m3/s]\n2004-02-27,1\n2004-02-28,2\n2004-03-01,3\n2004-03-02,4\n")
    time = days(5, start="2004-02-27")
    assert "calendar: no_leap" in refusal(
        {"time": time, "data": data, "network": {"n": {"type": "inflow", "flow": "gauge.q"}}}
    )
    assert value_of("gauge.q", time | {"calendar": "no_leap"}, data=data).tolist() == [1, 2, 3, 4]


def test_a_season_can_be_used_two_months_later(entry):
    data = entry(" SEAS YR ANOM\n DJF 2001 1\n JFM 2001 2\n", "oni.txt", unit="m3/s", shift="2 months")
    assert value_of("gauge.anom", days(2, start="2001-03-31"), data=data).tolist() == [1, 2]


def test_a_gap_in_a_workbook_names_its_sheet(data):
    inflows = {"file": str(data / "nechi" / "TimeSeriesData_2000-2015.xlsx"), "sheet": "Inflows m3s"}
    study = {
        "time": days(3, start="2002-01-01"),
        "data": {"xm": inflows},
        "network": {"n": {"type": "inflow", "flow": "xm.IN_PorceIII"}},
    }
    assert (
        "sheet 'Inflows m3s', row 733, column 'IN_PorceIII': There is a gap, with no value for 2002-01-01"
        in refusal(study)
    )
