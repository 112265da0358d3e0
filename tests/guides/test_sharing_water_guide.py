"""The guide's shortages, against an allocation that is written out month by month."""

import numpy as np
import pandas as pd
import pytest

import forebay as fb
from kit import DAY
from manual import GUIDES, follow, prose

PAGE = GUIDES / "sharing-water.md"
INFLOW = [12, 14, 15, 12, 8, 4, 2, 1, 1, 3, 6, 8, 6, 6, 6, 5, 3, 2, 1, 1, 1, 1, 1, 2]
NEEDS = {"town": [3] * 24, "river": [1] * 24, "farms": [0, 0, 0, 2, 6, 9, 10, 8, 3, 0, 0, 0] * 2}
MONTHS = pd.period_range("2021-01", periods=24, freq="M")
DAYS = MONTHS.days_in_month.to_numpy()


def allocate(reserve):
    """Each use's shortage and the storage, by month, in hm3."""
    water, rows = 40, []
    for month, inflow in enumerate(INFLOW):
        water += inflow
        row = {}
        for use, needs in NEEDS.items():
            taken = min(needs[month], max(water - (reserve if use == "farms" else 0), 0))
            water -= taken
            row[use] = needs[month] - taken
        water = min(water, 60)
        rows.append(row | {"storage": water})
    return pd.DataFrame(rows, index=MONTHS)


def uses(run):
    return {use["name"]: use for use in run.info["uses"]}


def test_the_guide_to_sharing_water(cli):
    follow(PAGE, cli)
    page = prose(PAGE)
    runs = {0: fb.open_run("no_reserve"), 10: fb.open_run("small_reserve"), 17: fb.open_run("safe")}

    for reserve, run in runs.items():
        assert run.chosen["reserve"] == pytest.approx(reserve, abs=0.05)
        expected = allocate(run.chosen["reserve"])
        assert run.series["dam.storage"].values / 1e6 == pytest.approx(expected.storage.values, abs=1e-6)
        for use in NEEDS:
            short = run.series[f"{use}.shortage"].values * DAYS * DAY / 1e6
            assert short == pytest.approx(expected[use].values, abs=1e-6)
        totals = [round(uses(run)[use]["shortage"] / 1e6) for use in NEEDS]
        assert "| {} | {} | {} | {} |".format(reserve, *totals) in page
        assert sum(totals) == 26

    none = allocate(0)
    for name, use in uses(runs[0]).items():
        time, volume = np.average(none[name] == 0, weights=DAYS), 1 - none[name].sum() / sum(NEEDS[name])
        assert (use["reliability"], use["volume_reliability"]) == pytest.approx((time, volume))
        causes = ", ".join(f"{cause} {share:.0%}" for cause, share in use["causes"].items())
        assert f"| {name} | {time:.1%} | {volume:.1%} | {none[name].sum()} | {causes} |" in page
    assert [str(none.query(test).index[0]) for test in ("storage == 0", "town > 0")] == ["2022-07", "2022-08"]
    assert str(allocate(10).query("town > 0 and river > 0").index[0]) == "2022-11"

    assert runs[17].feasible
    assert min(size for size in np.arange(0, 40, 0.25) if not allocate(size)[["town", "river"]].any(axis=None)) == 17
    farms = uses(runs[17])["farms"]
    assert f"get {farms['volume_reliability']:.1%} of their water" in page
    assert farms["causes"] == pytest.approx({"a senior use": 1})

    # The check by hand.
    assert str(none.query("storage == 60").index[-1]) == "2021-04"
    assert (sum(INFLOW[4:]), sum(NEEDS["farms"][4:]), sum(INFLOW[-6:])) == (68, 74, 7)
    assert str(allocate(17).query("farms > 0").index[0]) == "2022-06"
