"""The guide's schedules agree with sorted prices, and with a linear program that is written out here."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import forebay as fb
from manual import GUIDES, follow, prose

PAGE = GUIDES / "hydropower-schedule.md"


def best_sales(prices, end):
    """With 20 m3/s coming into a lake of 10 hm3 that starts half full, and ends with at least `end` hm3."""
    released = np.tri(168) * 0.0036
    available = 5 + released.sum(axis=1) * 20
    limits = np.r_[available[:-1], available[-1] - end, 10 - available]
    return -linprog(-0.9 * prices, np.r_[released, -released], limits, bounds=(0, 60)).fun


def test_the_hydropower_schedule_guide(cli):
    follow(PAGE, cli)
    text = prose(PAGE)
    plan, emptied, settled, hindsight = map(fb.open_run, ["plan", "emptied", "settled", "hindsight"])
    study = fb.Study("week.yaml").to_dict()
    day = np.array(study["objectives"]["sales"]["price"]["hourly"])

    dearest = np.sort(day)[-8:]
    sales, flat = 7 * 54 * dearest.sum(), 7 * 18 * day.sum()
    assert (plan.objectives["sales"], plan.baseline["sales"]) == pytest.approx((sales, flat))
    assert (plan.objectives["energy"], plan.baseline["energy"]) == pytest.approx((3024, 3024))
    assert (
        f"{sales:,} EUR, where the flat release earns {flat:,} EUR, which is a gain of {sales / flat - 1:.1%}" in text
    )
    assert f"7 × 54 × {dearest.sum()} = {sales:,} EUR" in text
    assert f"7 × 18 × {day.sum():,} = {flat:,} EUR" in text
    assert "Both make 3,024 MWh" in text

    flow = pd.read_csv("plan.csv")["lake.plant.flow [m3/s]"].to_numpy()
    assert flow == pytest.approx(np.tile(60 * (day >= dearest[0]), 7), abs=1e-6)
    assert list(np.flatnonzero(day >= dearest[0])) == list(range(11, 19))
    assert "from 11:00 to 19:00" in text

    assert emptied.objectives["sales"] == pytest.approx(best_sales(np.tile(day, 7), end=0))
    assert emptied.series["lake.storage"].values[-1] == pytest.approx(0, abs=1)
    assert f"Sales rise to {emptied.objectives['sales']:,.0f} EUR" in text

    # A run does not keep its prices, so read them as a flow.
    as_flow = {"type": "inflow", "flow": {"product": ["market.price", "1 m3/s*MWh/EUR"]}}
    reading = fb.Study("week.yaml", scenario="actual", overrides={"network.prices": as_flow})
    prices = fb.simulate(reading).series["prices.flow"].values
    flat = 18 * prices.sum()
    assert settled.baseline["sales"] == pytest.approx(flat)
    assert f"| flat release | {flat:,.0f} |" in text
    for run, sales in (settled, 0.9 * flow @ prices), (hindsight, best_sales(prices, end=5)):
        assert run.objectives["sales"] == pytest.approx(sales)
        assert f"| {sales:,.0f} | {sales / flat - 1:.1%} |" in text
