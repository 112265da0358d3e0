"""The guide's yields agree with the sequent peak method and with a plain mass balance."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import forebay as fb
from kit import DAY
from manual import GUIDES, follow, prose

PAGE = GUIDES / "firm-yield.md"


def deficits(draft, inflow, seconds):
    """The running deficit in hm3, whose largest value is the storage that the draft needs."""
    running = [0.0]
    for volume in (draft - inflow) * seconds / 1e6:
        running.append(max(running[-1] + volume, 0))
    return np.array(running[1:])


def reliability(draft, inflow, seconds):
    storage, met = 200e6, 0
    for flow, span in zip(inflow, seconds):
        storage += (flow - draft) * span
        met += span * (storage >= -1e-3)
        storage = min(max(storage, 0), 200e6)
    return met / seconds.sum()


def test_the_firm_yield_guide(cli):
    follow(PAGE, cli)
    text = prose(PAGE)
    table = pd.read_csv("firm.csv", index_col=0, parse_dates=True)
    inflow, seconds = table["river.flow [m3/s]"].to_numpy(), table.index.days_in_month.to_numpy() * DAY

    yields = []
    for run, capacity in ("small", 100), ("firm", 200), ("large", 300):
        expected = brentq(lambda draft, size: deficits(draft, inflow, seconds).max() - size, 0, 12, args=(capacity,))
        yields.append(fb.open_run(run).objectives["yield"])
        assert yields[-1] == pytest.approx(expected, rel=1e-6)
    small, firm, large = yields
    assert f"| {small:.2f} | {firm:.2f} | {large:.2f} |" in text
    assert f"{firm:.3f} m³/s, from a river whose mean flow is {np.average(inflow, weights=seconds):.2f} m³/s" in text

    running = deficits(firm, inflow, seconds)
    assert table["lake.storage [m3]"].to_numpy() / 1e6 == pytest.approx(200 - running, abs=1e-4)
    empty = running.argmax()
    full = np.flatnonzero(running[:empty] == 0)[-1]
    assert f"full at the end of {table.index[full]:%B %Y}, and empty at the end of {table.index[empty]:%B %Y}" in text
    assert f"lasts {empty - full} months" in text

    critical = slice(full + 1, empty + 1)
    volume, days = inflow[critical] @ seconds[critical] / 1e6, seconds[critical].sum() // DAY
    assert fb.open_run("drought").objectives["dry_inflow"] == pytest.approx(volume)
    assert f"(200 + {volume:.1f}) × 10⁶ / ({days:,} × 86,400) = {(200 + volume) * 1e6 / days / DAY:.2f} m³/s" in text

    found = fb.open_run("reliable").objectives["yield"]
    assert reliability(found - 1e-4, inflow, seconds) >= 0.95 > reliability(found + 0.01, inflow, seconds)
    assert f"95% reliability is {found:.1f} m³/s" in text
