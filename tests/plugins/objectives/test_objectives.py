"""Objectives, against hand calculations."""

import numpy as np
import pytest

import forebay as fb
from kit import DAY, days, lake, refusal, steps


def study(time, **settings):
    return {"time": time, "network": {"none": {"type": "junction"}}, "objectives": {"figure": settings}}


def score(time, **settings):
    return fb.simulate(fb.Study(study(time, **settings))).objectives["figure"]


FLOWS = steps([5, 1, 2, 6, 3, 4])
SHORT = {"of": FLOWS, "target": "4 m3/s"}


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"type": "mean"}, 3.5),
        ({"type": "minimum", "unit": "L/s"}, 1000),
        ({"type": "maximum"}, 6),
        ({"type": "final"}, 4),
        ({"type": "total"}, 21 * DAY),
        ({"type": "percentile", "percentile": 50}, 3.5),
        ({"type": "percentile", "percentile": 25}, 2),
        ({"type": "percentile", "percentile": 0}, 1),
        ({"type": "exceedance", "above": "4 m3/s"}, 3 * DAY),
        ({"type": "peak_exceedance", "above": "4000 L/s"}, 2),
        ({"type": "peak_exceedance", "above": "9 m3/s"}, 0),
        ({"type": "ramping"}, 4),
        ({"type": "ramping", "direction": "down", "statistic": "mean"}, 7 / 5),
        ({"type": "reliability", **SHORT}, 0.5),
        ({"type": "reliability", "by": "volume", **SHORT}, 18 / 24),
        ({"type": "resilience", **SHORT}, 2 / 3),
        ({"type": "vulnerability", **SHORT}, (3 + 1) / 2),
        ({"type": "shortfall", **SHORT}, 6 * DAY),
        ({"type": "resilience", "target": 0}, 1),
        ({"type": "vulnerability", "target": 0}, 0),
        ({"type": "margin", "reference": "3 m3/s", "per": "step"}, -2),
        ({"type": "margin", "reference": "3 m3/s"}, 8 / 3 - 3),
        ({"type": "water_benefit", "value": "2 USD/m3"}, 42 * DAY),
        ({"type": "energy", "of": steps([1, 2, 3, 0, 0, 4], "MW")}, 0.24),
        ({"type": "rmse", "reference": steps([5, 1, 2, 6, 3, 10])}, 6**0.5),
        ({"type": "nse", "reference": steps([9, 9, 2, 6, 2, 6]), "warm_up": "2 days"}, 1 - 5 / 16),
        ({"type": "nse", "reference": steps([9, 9, 2, 6, 2, 6]), "warm_up": "2001-01-31"}, 1 - 5 / 16),
        ({"type": "kge", "reference": steps([10, 2, 4, 12, 6, 8])}, 1 - 0.5**0.5),
        ({"type": "bias", "reference": steps([10, 2, 4, 12, 6, 8])}, -0.5),
        ({"type": "bias", "reference": steps([10, 2, 4, 12, 6, 8]), "goal": "minimize"}, 0.5),
    ],
)
def test_on_six_days(settings, expected):
    assert score(days(6, start="2001-01-29"), **{"of": FLOWS} | settings) == pytest.approx(expected)


def test_means_weigh_months_by_their_length():
    time = {"start": "2001-01-01", "end": "2001-02-01", "step": "1 month"}
    assert score(time, type="average_energy", of=steps([59, 0], "MW")) == pytest.approx(31)


def test_firm_energy_uses_hazens_position():
    """Of 48 months, the 5th percentile stands at rank 2.9."""
    power = steps(np.random.default_rng(0).permutation(48) + 1, "MW")
    assert score(days(1461, "1 month"), type="firm_energy", of=power) == pytest.approx(2.9)


def test_flood_hazard():
    """Return periods 1, 4/3, 2 and 4 years. The curve crosses 250 midway from 4/3 to 2."""
    area = 0.5 * (1 / 3) * 50 + 2 * (50 + 250) / 2
    assert score(
        days(1461, "1 year"), type="flood_hazard", of=steps([500, 100, 300, 200]), above="250 m3/s"
    ) == pytest.approx(area)


def test_flow_alteration_against_a_plain_loop():
    regulated, natural = np.random.default_rng(0).gamma(2, 50, (2, 1461))
    months = (np.datetime64("2001-01-01") + np.arange(1461)).astype("M8[M]").astype(int) % 12
    banded = area = 0
    for month in range(12):
        ours, theirs = (np.sort(flows[months == month])[::-1] for flows in (regulated, natural))
        exceedance = np.arange(1, len(ours) + 1) / len(ours)
        area += np.abs(ours - theirs).mean()
        for low, high in ((0.05, 0.1), (0.1, 0.75), (0.75, 0.95), (0.95, 0.99)):
            band = (exceedance > low) & (exceedance <= high)
            banded += np.abs(ours - theirs)[band].sum() / theirs[band].sum()
    settings = {"type": "flow_alteration", "of": steps(regulated), "reference": steps(natural)}
    assert [score(days(1461), **settings), score(days(1461), form="area", **settings)] == pytest.approx([banded, area])


def test_revenue_with_pumping_discounting_and_water_left():
    settings = {
        "of": steps([10, 20], "MW"),
        "price": steps([3, 5], "EUR/MWh"),
        "pumping": steps([5, 0], "MW"),
        "pumping_price_share": 0.8,
        "discount": "10 %",
        "discount_per": "month",
        "water_left": steps([9, 2], "hm3"),
        "water_value": "0.01 EUR/m3",
    }
    expected = (10 - 4) * 3 * 31 * 24 + 20 * 5 * 28 * 24 / 1.1 + 20_000 / 1.21
    time = {"start": "2001-01-01", "end": "2001-02-01", "step": "1 month"}
    assert score(time, type="revenue", **settings) == pytest.approx(expected)
    assert "money per energy" in refusal(study(time, type="revenue", of="1 MW", price="3 EUR"))


def test_a_broken_limit_says_when_and_by_how_much():
    run = fb.simulate(fb.Study(study(days(6), type="minimum", of=FLOWS, at_least="2.5 m3/s")))
    (limit,) = run.info["constraints"]
    assert not run.feasible and limit["margin"] == -1.5
    assert limit["when"] == "in 2 of 6 steps, first on 2001-01-02, worst on 2001-01-02"


def test_a_gate_stands_for_its_flow_and_a_limit_gives_the_unit():
    limit = {"constraints": {"low": {"type": "minimum", "of": "lake.out", "at_least": "500 L/s"}}}
    run = fb.simulate(fb.Study(lake(sections=limit, outlets={"out": {"type": "gate", "request": "2 m3/s"}})))
    assert run.objectives["low"] == pytest.approx(2000)
