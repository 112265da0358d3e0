import math

import numpy as np
import pandas as pd
import pytest

import forebay as fb
from kit import DAY, EXAMPLES, days, lake, refusal, series

OPEN = {"out": {"type": "gate"}}
ZONES = {"type": "buffer_zone", "top_of_inactive": "10 hm3", "top_of_buffer": "40 hm3", "buffer_coefficient": 0.1}


def volumes(study, *names):
    """hm3 in the first day."""
    found = series(study)
    return [found[f"lake.{name}"][0] * (1 if name == "storage" else DAY) / 1e6 for name in names]


@pytest.mark.parametrize(
    ("initial", "inflow", "rule", "released"),
    [
        (50, 0, ZONES, 10 + 3),
        (20, 5, ZONES, 1 + 5),
        (20, 5, ZONES | {"applied": "after_inflow"}, 1.5),
        (8, 5, ZONES, 3),
        (5, 1, ZONES, 0),
        (50, 0, ZONES | {"top_of_buffer": "130 m", "max_outflow": "30 hm3/day"}, 20 + 2),
        (50, 2, {"type": "guide_curve", "target": "40 hm3", "share": 0.5}, 6),
        (30, 2, {"type": "guide_curve", "target": "40 hm3", "least": "1 hm3/day"}, 1),
        (30, 0, {"type": "hedged_release", "demand": "4 hm3/day", "trigger": "50 hm3", "floor": "10 hm3"}, 2),
        (60, 0, {"type": "hedged_release", "demand": "4 hm3/day", "trigger": "50 hm3"}, 4),
        (3, 0, {"type": "schedule", "flow": "4 hm3/day"}, 3),
    ],
)
def test_what_a_rule_lets_out(initial, inflow, rule, released):
    study = lake(f"{inflow} hm3/day", initial=f"{initial} hm3", rule=rule, outlets=OPEN)
    assert volumes(study, "out.flow") == [pytest.approx(released)]


@pytest.mark.parametrize(("most", "expected"), [(None, [1, 19, 60]), ("8 hm3/day", [1, 7, 72])])
def test_the_flood_zone_is_emptied_as_fast_as_it_can_be(most, expected):
    rule = ZONES | {"top_of_conservation": "60 hm3", "max_outflow": most}
    study = lake("30 hm3/day", rule=rule, outlets={"out": {"type": "gate", "request": "1 hm3/day"}})
    assert volumes(study, "out.flow", "spill", "storage") == pytest.approx(expected)


def test_zones_vary_by_month_and_are_checked_in_each():
    rule = {"type": "buffer_zone", "top_of_conservation": {"monthly": [45, 30] + [60] * 10, "unit": "hm3"}}
    time = days(2, start="2001-01-31")
    assert series(lake(time=time, rule=rule))["lake.storage"] == pytest.approx([45e6, 30e6])
    assert "40 hm3 on 2001-02-01, above top_of_conservation at 30 hm3" in refusal(lake(time=time, rule=ZONES | rule))


def test_an_intake_draws_nothing_below_itself():
    outlets = {"first": {"type": "gate", "request": "2 hm3/day"}, "high": {"type": "gate", "elevation": "145 m"}}
    assert volumes(lake(outlets=outlets), "high.flow", "storage") == pytest.approx([3, 45])


def test_the_reservoir_simulator_sequence():
    """Supply, e-flow, turbines, floodgates and spill, each to its own node, with a target that follows a signal."""
    target = {"type": "lookup", "of": "lake.storage", "table": {"x": ["0 hm3", "100 hm3"], "y": [0, 1]}}
    plant = {"max_flow": "500 m3/s", "installed_power": "98.06 MW", "tailwater": "80 m", "efficiency": 0.9}
    outlets = {
        "spillway": {"type": "floodgate", "above": "95 hm3", "share": 0.5, "max_flow": "12 hm3/day", "to": "d"},
        "supply": {"type": "gate", "request": "2 hm3/day", "to": "a"},
        "eflow": {"type": "gate", "request": "1 hm3/day", "to": "b"},
        "plant": {"type": "turbine", "target": target, "head_loss": 1 / 11, "to": "c", **plant},
    }
    study = lake(
        "40 hm3/day", initial="90 hm3", rule=ZONES | {"applied": "after_inflow"}, outlets=outlets, spill_to="e"
    )
    study["network"] |= {name: {"type": "junction"} for name in "abcde"}
    found = series(study)
    # 0.9 · 98.06 MW at 100 m and 0.9 takes 100 m3/s. That leaves 130 - 3 - 8.64 = 118.36 hm3.
    assert [found[f"{name}.flow"][0] * DAY / 1e6 for name in "abcde"] == pytest.approx([2, 1, 8.64, 11.68, 6.68])
    assert found["lake.plant.power"] == pytest.approx(0.9 * 98.06)


def test_a_radial_basis_policy():
    policy = {
        "type": "radial_basis",
        "inputs": [{"of": "lake.storage", "max": "100 hm3"}],
        "outputs": ["release"],
        "functions": 2,
        "parameters": [0.5, 1, 0.1, 0, 0.5, 0.3],  # at half full, the heights are 1 and 1/e
    }
    release = series(lake(sections={"policies": {"box": policy}}))["box.release"]
    assert release == pytest.approx((0.1 + 0.3 / math.e) / (1 + 1 / math.e))


AF = 43560 * 0.3048**3


@pytest.fixture(scope="module")
def weap(data):
    balance, zones = (
        fb.read(data / "weap" / f"bear_hyrum_{name}.xlsx", sheet="v7-2015") for name in ("balance", "zones")
    )
    return pd.DataFrame(
        {
            "storage": zones["Storage Volume"] / 1233.482,
            "inflow": balance["Inflow from Upstream"],
            "evaporation": -balance["Net Evaporation and Local Reservoir Overflow"],
            "outflow": -balance.filter(like="Outflow to").sum(axis=1),
        }
    )


def test_hyrum_replays_weap(data, weap):
    found = series(EXAMPLES / "hyrum", scenario="recorded", data=data / "weap")
    seconds = weap.index.days_in_month * DAY
    assert len(weap) == 492
    np.testing.assert_allclose(found["hyrum.storage"] / AF, weap["storage"], rtol=0, atol=0.01)
    np.testing.assert_allclose(found["hyrum.evaporation"] * seconds / AF, weap["evaporation"], rtol=0, atol=0.01)


def test_hyrums_limit_is_weaps_wherever_that_bound(weap):
    """Each of WEAP's months is a candidate, run for one step from WEAP's own storage with unlimited demand."""
    depths = np.array([0, 0, 0, 0.10, 0.44, 0.51, 0.56, 0.50, 0.32, 0.27, 0.01, 0])[weap.index.month - 1]
    months = pd.DataFrame({"start": weap["storage"].shift(fill_value=10000), "inflow": weap["inflow"], "depth": depths})
    overrides = {
        "time.end": "1965-10-01",
        "variables": {
            "start": {"min": 0, "max": "18684 AF"},
            "inflow": {"min": 0, "max": "30000 AF/month"},
            "depth": {"min": 0, "max": "1 ft/month"},
        },
        "network.little_bear.flow": "inflow",
        "network.hyrum": {"initial": "start", "evaporation": "depth", "outlets": {"supply": {"request": None}}},
        "objectives.released": {"type": "total", "of": "hyrum.supply.flow", "unit": "AF"},
    }
    study = fb.Study(EXAMPLES / "hyrum", overrides=overrides)
    limit = (
        fb.simulate(study, months.assign(top_of_buffer=8000, buffer_coefficient=0.5)).solutions["released"].to_numpy()
    )
    assert (weap["outflow"] <= limit + 0.01).all()
    assert np.isclose(weap["outflow"], limit, rtol=0, atol=0.01).sum() == 104
