import numpy as np
import pandas as pd
import pytest

import forebay as fb
from forebay.api.study import checked
from forebay.testing import check_component
from kit import DAY, days, notes, refusal

CENTURIES = {"start": "2001-01-01", "end": "2300-12-31", "step": "1 day"}
SEASON = np.array([5, 8, 12, 20, 15, 9, 4, 2, 1, 2, 3, 4.0])


def write(path, frame):
    frame.rename_axis("date").to_csv(path, float_format="%.8g")
    return str(path)


@pytest.fixture(scope="module")
def gauges():
    """Thirty years of two rivers with wet and dry spells in common, and of a creek that is often dry."""
    rng, dates = np.random.default_rng(4), pd.date_range("1961-03-17", "1991-03-16")
    spells = np.convolve(rng.standard_normal(len(dates) + 699), np.ones(700), "valid") / 700**0.5
    storms = np.array([np.convolve(rng.standard_normal(len(dates) + 9), np.ones(10), "valid") / 3 for _ in range(3)])
    alto, bajo = SEASON[dates.month - 1] * np.exp(0.5 * spells + 0.4 * (storms[0] + storms[1:]))
    return pd.DataFrame({"Alto": alto, "Bajo": 3 * bajo, "Seco": np.maximum(alto - 5, 0)}, dates)


@pytest.fixture(scope="module")
def file(gauges, tmp_path_factory):
    return write(tmp_path_factory.mktemp("record") / "gauges.csv", gauges)


def study(file, time=None, like="record.Alto", use=("Alto",), record=None, **keys):
    return {
        "time": time or days(730),
        "data": {
            "made": {"type": "resampled_flows", "like": like, **keys},
            "record": {"file": file, "unit": "m3/s", **(record or {})},
        },
        "network": {f"river {name}": {"type": "inflow", "flow": f"made.{name}"} for name in use},
    }


def models(study):
    return checked(fb.Study(study)).task.models


def flows(model):
    columns = {name: signal.values for signal, (_, name) in model.data.columns.items()}
    return pd.DataFrame(columns, pd.DatetimeIndex(model.time.starts))


def made(*arguments, **keys):
    return flows(models(study(*arguments, **keys))[0])


def said(model):
    return " ".join(note.text for note in model.remarks.notes)


def variation(flow):
    yearly = flow.resample("YS").mean().iloc[1:-1]
    return yearly.std() / yearly.mean()


def test_three_centuries_are_like_the_record(gauges, file):
    new = made(file, CENTURIES, [f"record.{name}" for name in gauges], list(gauges))
    assert (new >= 0).all().all()
    np.testing.assert_allclose(new.mean(), gauges.mean(), rtol=0.04)
    np.testing.assert_allclose(new.quantile(0.05), gauges.quantile(0.05), rtol=0.07)
    np.testing.assert_allclose(variation(new), variation(gauges), rtol=0.15)
    assert (new.Seco == 0).mean() == pytest.approx((gauges.Seco == 0).mean(), abs=0.04)

    def links(frame):
        months, years = np.log(frame.resample("MS").mean()[["Alto", "Bajo"]]), frame.Alto.resample("YS").mean()[1:-1]
        months -= months.groupby(months.index.month).transform("mean")
        winter = months.Alto[months.index.month == 1].corr(months.Alto.shift())
        return months.Alto.corr(months.Bajo), winter, years.autocorr()

    np.testing.assert_allclose(links(new), links(gauges), atol=0.15)


def test_sites_that_share_their_years_and_not_their_storms_run_dry_together(tmp_path):
    rng, dates = np.random.default_rng(5), pd.date_range("1960-01-01", periods=600, freq="MS")
    wetness = np.repeat(rng.lognormal(0, 0.35, 50), 12)
    record = pd.DataFrame({name: 10 * wetness * rng.lognormal(0, 0.4, 600) for name in "ab"}, dates)
    time = CENTURIES | {"step": "1 month"}
    pair = study(write(tmp_path / "two.csv", record), time, ["record.a", "record.b"], "ab")
    members = models(pair | {"ensemble": {"members": 20}})

    def links(frame):
        years = frame.rolling(12).mean()
        return frame.a.corr(frame.b), years.a.corr(years.b)

    assert links(record)[1] - links(record)[0] > 0.4
    misses = np.array([links(flows(model)) for model in members]) - links(record)
    assert abs(misses).max() < 0.15 and abs(misses.mean(axis=0)).max() < 0.1
    assert members[0].remarks.likeness[-1].statistic == "correlation with b, of yearly totals"


def test_folsom_keeps_its_droughts(data):
    path = data / "folsom/folsom-daily-w2016.csv"
    record = pd.read_csv(path, index_col=0, parse_dates=True).inflow.dropna() * 1233481.84 / DAY
    folsom = study(str(path), CENTURIES, "record.inflow", ["inflow"], {"unit": "TAF/day"})
    for model in models(folsom | {"ensemble": {"members": 3}}):
        new = flows(model).inflow
        assert new.mean() == pytest.approx(record.mean(), rel=0.04)
        assert new.quantile(0.05) == pytest.approx(record.quantile(0.05), rel=0.07)
        assert variation(new) == pytest.approx(variation(record), rel=0.15)


@pytest.mark.parametrize(
    ("step", "unit", "factor"),
    [("D", "cfs", 1 / 0.3048**3), ("6h", "m3/s", 1), ("MS", "m3/s", 1), ("MS", "hm3", None), ("D", "hm3", 0.0864)],
)
@pytest.mark.parametrize("calendar", ["gregorian", "no_leap"])
def test_a_record_whose_years_are_all_the_same_comes_back(tmp_path, step, unit, factor, calendar):
    dates = pd.date_range("1950-01-01", "1959-12-31 23:00", freq=step)
    values = SEASON[dates.month - 1] * (factor or dates.days_in_month * 0.0864)
    path = write(tmp_path / "same.csv", pd.DataFrame({"Alto": values}, dates))
    (model,) = models(study(path, days(500, start="2003-11-17") | {"calendar": calendar}, record={"unit": unit}))
    new = flows(model).Alto
    np.testing.assert_allclose(new, SEASON[new.index.month - 1], rtol=1e-6)
    assert ("miss the peaks" in said(model)) == (step == "MS")
    assert "29 February" not in said(model)


def test_hours_of_the_record_reach_an_hourly_run(tmp_path):
    dates = pd.date_range("1950-01-01", "1957-12-31 23:00", freq="12h")
    path = write(tmp_path / "tides.csv", pd.DataFrame({"Alto": 1.0 + dates.hour}, dates))
    np.testing.assert_allclose(made(path, days(3, "6 h", "2004-02-28")).Alto[:8], [1, 1, 13, 13] * 2)


def test_runs_agree_where_they_overlap_whatever_their_step(file):
    long = made(file, days(3000, start="1999-01-01")).Alto
    short = made(file, days(40, start="2004-02-11")).Alto
    np.testing.assert_array_equal(short, long[short.index])
    months = made(file, {"start": "2003-10-01", "end": "2004-09-01", "step": "1 month"}).Alto
    np.testing.assert_allclose(months, long.resample("MS").mean()[months.index])
    weeks = made(file, {"start": "2001-01-01", "end": "2004-12-24", "step": "1 week", "calendar": "52_weeks"}).Alto
    assert weeks.iloc[1] == pytest.approx(long["2001-01-08":"2001-01-14"].mean())


def test_members_and_seeds_differ_and_repeat(file):
    first, again = ([flows(m).Alto for m in models(study(file) | {"ensemble": {"members": 2}})] for _ in range(2))
    np.testing.assert_array_equal(first, again)
    assert not first[0].equals(first[1])
    assert not first[0].equals(made(file, seed=2).Alto)


def test_scaling_keeps_the_draws(file):
    plain, dry, wide = (made(file, CENTURIES, **keys).Alto for keys in ({}, {"mean": "90 %"}, {"spread": 1.3}))
    np.testing.assert_allclose(dry, 0.9 * plain)
    assert wide.mean() == pytest.approx(plain.mean(), rel=0.02)
    assert variation(wide) / variation(plain) == pytest.approx(1.3, abs=0.04)
    assert wide.corr(plain) > 0.95


def test_gaps_are_left_out_unless_they_are_filled(gauges, tmp_path):
    holed = gauges.Alto.mask(np.random.default_rng(1).random(len(gauges)) < 0.05)
    holed["1970":"1974"] = np.nan
    path = write(tmp_path / "holed.csv", holed.to_frame())
    (model,) = models(study(path, CENTURIES))
    assert flows(model).Alto.mean() == pytest.approx(holed.mean(), rel=0.04)
    assert "60 months are left out" in said(model)
    (model,) = models(study(path, record={"fill": 0}))
    assert model.remarks.likeness[0].record == pytest.approx(holed.fillna(0).mean(), rel=0.002)


def test_repeats_shifts_and_negative_flows(tmp_path):
    dates = pd.date_range("1950-01-01", "1959-12-01", freq="MS")
    frame = pd.DataFrame({"Alto": SEASON[dates.month - 1] - 2}, dates)
    path = write(tmp_path / "twice.csv", pd.concat([frame, frame + 100]))
    assert "more than once" in refusal(study(path))
    (model,) = models(study(path, record={"duplicates": "first", "shift": "2 months"}))
    new = flows(model).Alto
    np.testing.assert_allclose(new, np.maximum(SEASON - 2, 0)[new.index.month - 3], atol=1e-12)
    assert "negative in 10 steps, down to -1 m3/s" in said(model)


def test_statistics_are_set_beside_the_records(gauges, file):
    both = {"like": ["record.Alto", "record.Bajo"]}
    one, other = models(study(file, days(3652), **both) | {"ensemble": {"members": 2}})
    assert [row[:4] for row in one.remarks.likeness] == [row[:4] for row in other.remarks.likeness]
    mean, low, high = one.remarks.likeness[:3]
    assert mean[:3] == ("made.Alto", "mean", "m3/s")
    for found, flow in ((3, gauges.Alto), (4, flows(one).Alto)):
        expected = flow.mean(), *np.quantile(flow, [0.05, 0.99], method="hazen")
        np.testing.assert_allclose([mean[found], low[found], high[found]], expected, rtol=0.01)
    assert all(np.isnan(row.made) for row in models(study(file, days(20), **both))[0].remarks.likeness)


def test_the_run_names_its_record(file):
    run = fb.simulate(fb.Study(study(file)))
    assert "file gauges.csv" in run.info["inputs"]
    assert "resampled_flows" in notes(run, "synthetic")


def test_a_group_names_the_columns_and_twins_stay_twins(file):
    new = made(file, like={"a": "record.Alto", "b": "record.Alto"}, use="ab")
    np.testing.assert_allclose(new.a, new.b, rtol=1e-3)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"like": "recrod.Alto"}, "Did you mean 'record'?"),
        ({"like": "record.Alta"}, "Did you mean 'Alto'?"),
        ({"like": "record"}, "Name a column"),
        ({"like": []}, "Name a column"),
        ({"like": "made.Alto"}, "made -> made"),
        ({"like": ["record.Alto", "record.alto"]}, "Two columns would be called"),
        ({"record": {"unit": "m"}}, "must be a flow"),
        ({"record": {"average_years": [1970]}}, "whole record"),
        ({"record": {"file": "absent.csv"}}, "no file 'absent.csv'"),
        ({"mean": 90}, "like 90 %"),
        ({"mean": "-10 %"}, "like 90 %"),
        ({"spread": "1000 %"}, "cannot be made to vary"),
    ],
)
def test_refusals(file, keys, words):
    message = refusal(study(file, **keys))
    assert words in message
    assert "\n" not in message


def test_short_and_coarse_records_are_refused(gauges, tmp_path):
    assert "too short to resample" in refusal(study(write(tmp_path / "short.csv", gauges[:1500])))
    assert "longer than a month" in refusal(study(write(tmp_path / "years.csv", gauges.resample("YS").mean())))


def test_contract_on_generated_data():
    time = {"time.end": "2013-12-31"}
    check_component("resampled_flows", {"like": "gauge.flow"}, overrides=time)


def test_a_loop_through_two_entries_is_one_problem(file):
    looped = study(file, like="other.Alto")
    looped["data"]["other"] = {"type": "resampled_flows", "like": "made.Alto"}
    assert refusal(looped).count("made -> other -> made") == 1


def test_vary_scales_each_member(file):
    varied = study(file) | {"ensemble": {"members": 2, "vary": {"data.made.mean": ["50 %", "100 %"]}}}
    totals = sorted(flows(model).Alto.sum() for model in models(varied))
    plain = [flows(model).Alto.sum() for model in models(study(file) | {"ensemble": {"members": 2}})]
    np.testing.assert_allclose(totals, sorted(np.outer([0.5, 1], plain).ravel()))
