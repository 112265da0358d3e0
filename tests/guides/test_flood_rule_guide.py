"""The guide's front and its chosen rule agree with a mass balance that is written out here."""

import re

import numpy as np
import pandas as pd
import pytest

import forebay as fb
from manual import GUIDES, follow, prose

PAGE = GUIDES / "flood-rule.md"
HM3 = 0.0864  # of 1 m3/s for a day


def operate(inflow, winter, release):
    """The peak at the town and the shortage, for arrays of rules."""
    winter, release = np.broadcast_arrays(winter, release)
    storage, peak, shortage = np.full(winter.shape, 100.0), 0, 0
    drawn = []
    for year in range(2000, 2020):
        dates = [f"{year}-10-01", f"{year}-11-15", f"{year + 1}-02-01", f"{year + 1}-06-01", f"{year + 1}-10-01"]
        days = np.array(dates, "datetime64[D]").astype(int)
        drawn.extend(np.interp(np.arange(days[0], days[-1]), days, [0, 1, 1, 0, 0]))
    for flow, share in zip(inflow, drawn, strict=True):
        storage = storage + flow * HM3
        gates = np.minimum(np.clip((storage - 250 + share * (250 - winter)) / HM3, 20, release), storage / HM3)
        town = np.maximum(gates, (storage - 250) / HM3)
        storage -= town * HM3
        peak, shortage = np.maximum(peak, town), shortage + np.maximum(20 - town, 0) * HM3
    return peak, shortage


def test_the_flood_rule_guide(cli):
    follow(PAGE, cli)
    text = prose(PAGE)
    inflow = pd.read_csv("daily.csv", index_col=0)["river.flow [m3/s]"]

    front = fb.open_run("front").solutions.sort_values("peak")
    peaks, shortages = operate(inflow, front["winter"], front["release"])
    assert front["peak"].to_numpy() == pytest.approx(peaks)
    assert front["shortage"].to_numpy() == pytest.approx(shortages)

    peaks, shortages = operate(inflow, [200, 185], [100, 200])
    for run, peak, shortage in zip(["today", "rule"], peaks, shortages):
        scores = fb.open_run(run).objectives
        assert (scores["peak"], scores["shortage"]) == pytest.approx((peak, shortage))
    assert f"misses {shortages[0]:.0f} hm³ of supply" in text
    assert f"from {inflow.max():.0f} to {peaks[0]:.0f} m³/s" in text
    assert f"The peak is {peaks[1]:.0f} m³/s and the shortage is {shortages[1]:.0f} hm³" in text
    assert f"about {(shortages[1] - shortages[0]) / 20:.0f} hm³ more shortage a year" in text

    # The table is rounded. Each row is near the best that a scan of winter storages finds, and so is the front.
    rows = np.array(re.findall(r"\| (\d+) \| (\d+) \| (\d+) \| (\d+) \|", text), float)
    assert len(rows) == 3
    winters = np.arange(140, 240, 0.5)
    for (peak, shortage, winter, release), peaks, shortages in zip(rows, *operate(inflow, winters, rows[:, 3:])):
        best = np.flatnonzero(peaks <= peak + 1e-6)[-1]
        assert release == peak
        assert winter == pytest.approx(winters[best], abs=4)
        assert shortage == pytest.approx(shortages[best], abs=10)
        assert np.interp(peak, front["peak"], front["shortage"]) == pytest.approx(shortages[best], abs=15)

    chosen = fb.open_run("chosen").objectives
    assert chosen["shortage"] == pytest.approx(front["shortage"][front["peak"] <= 200].min())
    assert chosen["peak"] == pytest.approx(200, abs=10)

    flood = inflow["2006-01-11":"2006-01-17"]
    assert flood.max() == inflow.max()
    flows = [round(flow) for flow in flood]
    assert f"{', '.join(map(str, flows[:-1]))} and {flows[-1]} m³/s. These add up to {sum(flows):,}" in text
    stored = (flood - 200).sum() * HM3
    assert f"{sum(flows) - 1400} × 0.0864 = {stored:.0f} hm³" in text
    assert fb.open_run("rule").series["lake.storage"].sel(time="2006-01-17") / 1e6 == pytest.approx(185 + stored)
