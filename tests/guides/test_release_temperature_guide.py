"""The guide's temperatures, against mixing by flow, the lake's profile, and budgets of cold water and of heat."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import forebay as fb
from kit import DAY
from manual import GUIDES, follow, prose

PAGE = GUIDES / "release-temperature.md"


def daily(run):
    """The lake's signals, by day."""
    signals = {name.removeprefix("lake."): values.values for name, values in run.series.items()}
    return pd.DataFrame(signals, index=run.series["time"].values)


def water_at(run, elevation):
    """The temperature at an elevation at each day's start, from the stored profile. The lake starts at 6 °C."""
    with xr.open_dataset(run.folder / "details.nc") as details:
        values, depths = (details[f"lake.temperature:{name}"].values[0].T for name in ("values", "depths"))
    ends = [np.interp(level - elevation, *profile) for level, *profile in zip(daily(run).level, depths, values)]
    return np.array([6, *ends[:-1]])


def test_the_guide_to_release_temperature(cli):
    follow(PAGE, cli)
    page = prose(PAGE)
    runs = {name: fb.open_run(name) for name in ("low", "tower", "sweep", "best")}
    low, tower = daily(runs["low"]), daily(runs["tower"])

    for name, label, lake in ("low", "low outlet", low), ("tower", "tower aiming at 13.5 °C", tower):
        mixed = (11 * lake["release.temperature"] + lake.spill * lake["spill.temperature"]) / (11 + lake.spill)
        assert lake.outflow_temperature.values == pytest.approx(mixed.values)
        cold = lake.cold_volume[["2021-05-31", "2021-08-31"]] / 1e6
        figures = [mixed["2021-06":].max(), (mixed > 14).sum(), *cold]
        names = ["warmest", "warm_days", "cold_in_may", "cold_in_august"]
        assert [runs[name].objectives[figure] for figure in names] == pytest.approx(figures)
        assert "| {} | {:.1f} | {} | {:.1f} | {:.1f} |".format(label, *figures) in page

    # An outlet draws on a band, so it gives only about the temperature at its own level.
    assert low["release.temperature"].values == pytest.approx(water_at(runs["low"], 310), abs=0.5)
    summer = slice("2021-07", "2021-09")
    assert tower["release.temperature"][summer].values == pytest.approx(13.5, abs=0.1)
    assert list(low.index[low.outflow_temperature > 14]) == list(pd.date_range("2021-09-10", "2021-10-31"))

    # The tower's lake is cooler by the heat that it let out, less a little that its cooler surface took in.
    spring = slice(None, "2021-07-31")
    let_out = [(lake.outflow * lake.outflow_temperature)[spring].sum() * DAY for lake in (low, tower)]
    held = [(lake.storage * lake.temperature)[spring].iloc[-1] for lake in (low, tower)]
    assert 0.75 < (held[0] - held[1]) / (let_out[1] - let_out[0]) < 1

    # The check by hand.
    lasts = round(low.cold_volume["2021-05-31"] / (11 * DAY))
    assert f"about {lasts} days, to {pd.Timestamp('2021-05-31') + pd.Timedelta(days=lasts):%d} August" in page
    assert f"passes 12 °C on {low.index[low['release.temperature'] > 12][0]:%d} August" in page
    assert abs((low.index[low["release.temperature"] > 12][0] - pd.Timestamp("2021-05-31")).days - lasts) < 10

    sweep = runs["sweep"].solutions
    assert list(sweep.target) == [9, 11, 12, 13]
    for row in sweep.itertuples():
        assert f"| {row.target:.0f} | {row.warmest:.1f} | {row.warm_days:.0f} |" in page
    best = runs["best"].chosen
    assert best["target"] == pytest.approx(12, abs=0.2)
    assert best["warmest"] == pytest.approx(best["target"], abs=0.2)
    # It is the lowest that lasts: by the end, even the lowest gate's water is nearly that warm.
    assert water_at(runs["best"], 310)[-1] == pytest.approx(best["target"], abs=1)
