"""Dispatch and pumping, against cases worked by hand. The pool stands at 150 m."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import forebay as fb
from kit import DAY, PRISM, days, lake, series, steps

PLANT = {
    "type": "turbine",
    "max_flow": "40 m3/s",
    "tailwater": "50 m",
    "efficiency": 0.9,
    "specific_weight": "10000 N/m3",
}
CURVE = {"flow": [0, 0.5, 0.8, 1], "efficiency": [0, 0.8, 0.92, 0.88]}
CHART = {"head": [0.5, 0.5, 1.5, 1.5], "flow": [0.5, 1, 0.5, 1], "efficiency": [0.6, 0.8, 0.8, 0.9]}
BELOW = {
    "tailwater": None,
    "tailwater_curve": {"flow": [0, 40], "level": [50, 90], "units": {"flow": "m3/s", "level": "m"}},
}


@pytest.mark.parametrize(
    ("settings", "flow", "megawatts"),
    [
        ({"request": "10 m3/s"}, 10, 9),
        ({}, 40, 36),
        ({"power_target": "18 MW"}, 20, 18),
        ({"power_target": "90 MW"}, 40, 36),
        ({"installed_power": "27 MW"}, 30, 27),
        ({"installed_power": "27 MW", "target": 0.5}, 15, 13.5),
        ({"request": "10 m3/s", "head_loss": "10 %"}, 10, 8.1),
        ({"request": "10 m3/s", "min_flow": "12 m3/s"}, 0, 0),
        ({"request": "10 m3/s", "head_at": "mean"}, 10, 9 * (1 - 0.432 / 100)),
        ({"request": "10 m3/s", **BELOW}, 10, 8.1),
        ({"power_target": "8.1 MW", **BELOW}, 10, 8.1),
        # Four units of 10 m3/s. For 16 m3/s, two at 0.8 beat three at 0.53.
        ({"request": "16 m3/s", "units": 4, "efficiency_curve": CURVE}, 16, 16 * 0.92),
        # For 20 m3/s, two at full flow give 0.88 and three at 2/3 give 0.867.
        ({"request": "20 m3/s", "units": 4, "efficiency_curve": CURVE}, 20, 20 * 0.88),
        ({"request": "21 m3/s", "units": 4, "efficiency_curve": CURVE}, 21, 21 * 0.88),
        ({"request": "2.5 m3/s", "units": 4, "efficiency_curve": CURVE}, 2.5, 2.5 * 0.4),
        ({"request": "2.5 m3/s", "units": 4, "efficiency_curve": CURVE, "least_efficiency": 0.5}, 0, 0),
        # At the rated head the chart gives 0.7 at half flow and 0.85 at full, so one unit at 0.75 gives 0.775.
        ({"request": "15 m3/s", "units": 2, "efficiency_curve": CHART, "rated_head": "100 m"}, 15, 15 * 0.775),
    ],
)
def test_turbines(settings, flow, megawatts):
    found = series(lake(outlets={"plant": PLANT | settings}))
    assert [found["lake.plant.flow"][0], found["lake.plant.power"][0]] == pytest.approx([flow, megawatts], rel=1e-5)
    assert found["lake.storage"][0] == pytest.approx(50e6 - flow * DAY)


@given(st.integers(1, 7), st.lists(st.floats(0.05, 1), min_size=3, max_size=6))
def test_the_best_number_of_units_runs(units, efficiencies):
    shares, flows = np.linspace(0, 1, len(efficiencies)), np.linspace(0.01, 40, 97)
    curve = {"flow": shares, "efficiency": efficiencies}
    plant = PLANT | {"request": steps(flows), "units": units, "efficiency_curve": curve}
    found = series(lake(steps(flows), days(97), outlets={"plant": plant}))
    loads = flows[:, None] / 40 * units / np.arange(1, units + 1)
    expected = np.where(loads <= 1 + 1e-12, np.interp(loads, shares, efficiencies), 0).max(axis=1)
    np.testing.assert_allclose(found["lake.plant.efficiency"], expected, atol=1e-9)


def test_weaps_formula_is_the_default():
    plant = {"type": "turbine", "max_flow": "1 hm3/day", "tailwater": "50 m", "efficiency": 0.8, "plant_factor": 0.5}
    gigajoules = 1e6 * 1000 * 9.806 * 100 * 0.5 * 0.8 / 1e9
    assert series(lake(outlets={"plant": plant}))["lake.plant.power"] * DAY / 1000 == pytest.approx(gigajoules)


def test_darcy_weisbach():
    """At 3 m/s in a 2 m pipe, Re is 6e6; the friction factor that comes out must solve Colebrook–White."""
    penstock = {"length": "1000 m", "diameter": "2 m", "roughness": "2 mm", "viscosity": "1e-6 m2/s"}
    found = series(lake(outlets={"plant": PLANT | {"request": f"{3 * math.pi} m3/s", "penstock": penstock}}))
    friction = (100 - found["lake.plant.head"][0]) / (500 * 9 / (2 * 9.80665))
    assert friction**-0.5 == pytest.approx(-2 * math.log10(0.001 / 3.7 + 2.51 / (6e6 * friction**0.5)))
    assert friction == pytest.approx(0.0197, abs=1e-4)


@pytest.mark.parametrize(
    ("settings", "megawatts"),
    [
        ({"conversion": [1, 0.01, 1e-4]}, [47.5, 0]),
        ({"conversion": [1, 0.01, 1e-4], "highest_level": "100 m"}, [30, 0]),
        ({"conversion": [0, 0.004], "intercept": "0.5 MW"}, [6.5, 0]),
    ],
)
def test_fitted_plants(settings, megawatts):
    plant = {"type": "fitted_turbine", "request": steps([10, 0]), **settings}
    assert series(lake(time=days(2), outlets={"plant": plant}))["lake.plant.power"] == pytest.approx(megawatts)


def pumped(below="50 hm3", **pump):
    plant = PLANT | {"request": "10 m3/s", "tailwater": "low.level", "shares_tunnel_with": "pump", "to": "low"}
    study = lake(time=days(2), outlets={"plant": plant})
    study["network"]["low"] = {"type": "reservoir", "curve": PRISM | {"level": [0, 100]}, "initial": below}
    settings = {"intake": "low", "to": "lake", "request": steps([4.42, 0]), "max_flow": "20 m3/s", "efficiency": 0.83}
    study["network"]["pump"] = {"type": "pump", "specific_weight": "9810 N/m3", **settings, **pump}
    return series(study)


def test_a_pump_takes_the_power_that_the_otra_thesis_gives():
    assert pumped(lift="650 m")["pump.power"][0] == pytest.approx(33.957, abs=5e-4)


def test_a_pump_moves_water_up_and_shuts_the_shared_tunnel():
    found = pumped()
    assert found["lake.plant.flow"].tolist() == [0, 10]
    assert [found["lake.storage"][0], found["low.storage"][0]] == pytest.approx([50e6 + 4.42 * DAY, 50e6 - 4.42 * DAY])
    assert found["pump.power"] == pytest.approx([9810 * 4.42 * 100 / 0.83 / 1e6, 0])
    assert found["lake.plant.head"][1] == pytest.approx(100 + 2 * 4.42 * DAY / 1e6)


def test_a_pump_takes_only_what_is_there():
    assert pumped("86400 m3")["pump.flow"][0] == pytest.approx(1)
    assert pumped("259200 m3", down_to="86400 m3")["pump.flow"][0] == pytest.approx(2)


FLOOD = {"inflow": "60 hm3/day", "initial": "90 hm3"}  # the mean of 90 and 150 hm3 would stand at 220 m
GATES = {"type": "floodgate", "above": "95 hm3"}
WEIR = {"type": "weir", "crest": "180 m", "length": "1 m", "coefficient": 2}


@pytest.mark.parametrize(
    ("pool", "other", "head"),
    [
        (FLOOD, None, 150),
        (FLOOD | {"inflow": "12 hm3/day"}, None, 146),  # the mean, 96 hm3, is below the full pool
        (FLOOD | {"capacity": "80 hm3"}, None, 140),  # it really starts at 190 m
        (FLOOD | {"rule": {"type": "buffer_zone", "top_of_conservation": "92 hm3"}}, None, 142),
        (FLOOD | {"capacity": None}, GATES, 145),
        # 9 m over the crest pass 2 · 1 · 27 m3/s, so the pool stands still at 189 m.
        ({"inflow": "64 m3/s", "initial": "189 m", "capacity": None}, WEIR, 139),
        # With no way out but the plant, the pool really rises to 149.136 hm3.
        (FLOOD | {"capacity": None}, None, 170),
    ],
)
def test_water_that_only_passes_through_raises_no_head(pool, other, head):
    outlets = {"plant": PLANT | {"request": "10 m3/s", "head_at": "after_inflow_mean"}} | (
        {"o": other} if other else {}
    )
    found = series(lake(outlets=outlets, **pool))
    assert [found["lake.plant.head"][0], found["lake.plant.power"][0]] == pytest.approx([head, 0.09 * head])


def test_a_power_target_is_planned_on_the_full_pool():
    plant = PLANT | {"power_target": "13.5 MW", "head_at": "after_inflow_mean"}
    assert series(lake(outlets={"plant": plant}, **FLOOD))["lake.plant.flow"] == pytest.approx(10)


@pytest.mark.parametrize(
    "settings",
    [
        {"head_at": "mean"},  # the pool rises by 19 m
        {"head_at": "mean", "target": 1},
        {"efficiency_curve": {"flow": [0, 1], "efficiency": [0.95, 0.95]}},  # better than the 0.9 that was planned
        {"efficiency_curve": {"flow": [0, 1], "efficiency": [0.95, 0.95]}, "power_target": "50 MW"},
    ],
)
def test_power_never_exceeds_the_installed(settings):
    found = series(lake("20 hm3/day", outlets={"plant": PLANT | {"installed_power": "9 MW"} | settings}))
    assert [found["lake.plant.flow"][0], found["lake.plant.power"][0]] == pytest.approx([10, 9])


def test_a_linear_program_spends_no_water_above_the_installed_power():
    """Planned at 0.5, 9 MW would take 18 m3/s, but 9 m3/s give them. The rest is worth more on the cheap day."""
    plant = PLANT | {"request": "q", "installed_power": "9 MW", "efficiency": 0.5}
    plant["efficiency_curve"] = {"flow": [0, 1], "efficiency": [1, 1]}
    sections = {
        "variables": {"q": {"min": 0, "max": 40, "unit": "m3/s", "per": "step"}},
        "objectives": {
            "revenue": {"type": "revenue", "of": "lake.plant", "price": steps([2, 1], "USD/MWh"), "goal": "maximize"},
            "left": {"type": "final", "of": "lake.storage", "at_least": f"{50e6 - 14 * DAY} m3"},
        },
        "optimizer": {"type": "linear"},
    }
    run = fb.optimize(fb.Study(lake(time=days(2), sections=sections, outlets={"plant": plant})))
    assert run.series["lake.plant.flow"].values == pytest.approx([9, 5], abs=0.01)
