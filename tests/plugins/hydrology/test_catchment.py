import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import forebay as fb
from kit import EXAMPLES, days, refusal, series, steps

LAND = {"soil_capacity": "100 mm", "conductivity": 0, "initial": 0.5}


def basin(time=None, **settings):
    """86.4 km2, so that 1 mm/day is 1 m3/s."""
    node = {"type": "soil_moisture", "area": "86.4 km2", "precipitation": 0, "pet": 0, "deep_conductivity": 0}
    return {"time": time or days(1), "network": {"basin": node | {"land": {"all": LAND}} | settings}}


def test_the_steady_state_solves_weaps_equations():
    """At z1 = 0.5, 4 · 2/3 evaporates and 8 · 0.25 drains, so 0.75 of the rain must be their sum."""
    rain, land = (8 / 3 + 2) / 0.75, LAND | {"conductivity": "8 mm/day", "flow_direction": 0.25, "initial": 0.1}
    settings = {
        "precipitation": f"{rain} mm/day",
        "pet": "4 mm/day",
        "deep_conductivity": "6 mm/day",
        "deep_capacity": "50 mm",
    }
    found = series(basin(days(900), land={"all": land}, **settings))
    last = [found[f"basin.{name}"][-1] for name in ("all.moisture", "deep_moisture", "baseflow", "flow")]
    assert last == pytest.approx([0.5, 0.5, 1.5, rain - 8 / 3])


def test_recession_follows_its_closed_form():
    found = series(basin(days(100), land={"all": LAND | {"conductivity": "2 mm/day"}}))
    assert found["basin.all.moisture"][-1] == pytest.approx(0.5 / (1 + 2 * 0.5 * 100 / 100), rel=2e-3)


def test_land_classes_are_weighted_by_area():
    land = {
        "paved": LAND | {"runoff_resistance": 0, "share": 1},
        "full": LAND | {"initial": 0, "runoff_resistance": 99, "share": 3},
    }
    assert series(basin(precipitation="8 mm/day", land=land))["basin.flow"] == pytest.approx(2)


@pytest.mark.parametrize(
    ("snow", "flows"),
    [({"method": "weap"}, [0, 5, 2.5, 2.5]), ({"method": "degree_day", "threshold": "-1 degC"}, [0, 3, 3, 4])],
)
def test_snow(snow, flows):
    weather = {
        "precipitation": steps([10, 0, 0, 0], "mm/day"),
        "snow": snow | {"temperature": steps([-9, 0, 0, 9], "degC")},
    }
    assert series(basin(days(4), land={"all": LAND | {"runoff_resistance": 0}}, **weather))[
        "basin.flow"
    ] == pytest.approx(flows)


def test_the_routing_store():
    study = basin(
        days(3),
        precipitation=steps([8, 0, 0], "mm/day"),
        land={"all": LAND | {"runoff_resistance": 0}},
        routing="2 day",
    )
    assert series(study)["basin.flow"] == pytest.approx([4, 2, 1])


@given(st.sampled_from(["1 day", "1 month"]), st.floats(0.2, 2000), st.floats(0, 500), st.floats(0, 90))
def test_buckets_stay_between_empty_and_full(step, capacity, conductivity, rain):
    land = {"soil_capacity": f"{capacity} mm", "conductivity": f"{conductivity} mm/day"}
    deep = {"deep_capacity": f"{capacity} mm", "deep_conductivity": f"{conductivity} mm/day"}
    found = series(basin(days(59, step), precipitation=f"{rain} mm/day", pet="12 mm/day", land={"all": land}, **deep))
    for name in ("basin.all.moisture", "basin.deep_moisture"):
        assert 0 <= found[name].min() <= found[name].max() <= 1 + 1e-12


def pet(formula, start):
    study = basin(days(1, start=start)) | {"objectives": {"pet": {"type": "mean", "of": formula}}}
    return fb.simulate(fb.Study(study)).objectives["pet"]


def test_hargreaves():
    """At the equinox on the equator, the sun gives 0.082 · 1440 / π MJ/m2 a day, and is 0.6% nearer than its mean."""
    formula = {"type": "hargreaves", "lowest": "16 degC", "highest": "32 degC", "latitude": 0}
    assert pet(formula, "2001-03-22") == pytest.approx(0.0023 * 41.8 * 4 * 0.408 * 118.08 / math.pi * 1.006, rel=1e-3)


def test_penman_monteith():
    """By hand at 20 °C and sea level: es 2.338, slope 0.1447, γ 0.0674; clear-sky longwave loss 6.36 MJ."""
    weather = {"temperature": "20 degC", "humidity": 0.6, "wind": "2 m/s", "radiation": "30 MJ/m2/day", "latitude": 0}
    longwave = 4.903e-9 * 293.16**4 * (0.34 - 0.14 * math.sqrt(1.403))
    expected = (0.408 * 0.1447 * (0.77 * 30 - longwave) + 0.0674 * 900 / 293 * 2 * 0.935) / (0.1447 + 0.0674 * 1.68)
    assert pet({"type": "penman_monteith", **weather}, "2001-03-22") == pytest.approx(expected, rel=1e-3)


def test_a_missing_forcing_is_named():
    study = basin()
    del study["network"]["basin"]["pet"]
    assert "'pet' is missing" in refusal(study)


def test_the_calibrated_catchment_holds_on_the_next_15_years(data):
    calibration, test = (
        fb.Study(EXAMPLES / "catchment", scenario=name, data=data / "catchment")
        for name in ("recorded", "recorded_test")
    )
    run = fb.simulate(test, fb.optimize(calibration))
    observed = fb.read(data / "catchment" / "camels_01031500_05_model_output.txt")["OBS_RUN"]["1995-10":"2010-09"]
    simulated = run.series["basin.runoff"].to_series()["1995-10":].to_numpy()
    assert run.objectives["nse"] == pytest.approx(1 - np.mean((simulated - observed) ** 2) / observed.var(ddof=0))
    assert run.objectives["nse"] >= 0.72
