"""The column's heat and oxygen, against balances and sums by hand."""

import numpy as np
import pytest

import forebay as fb
from forebay.testing import check_study
from kit import days, notes, refusal, series, steps

PRISM = {"level": [100, 140], "volume": [0, 40], "units": {"level": "m", "volume": "hm3"}}
CONE = {"level": [100, 140], "area": [0, 2], "units": {"level": "m", "area": "km2"}}
LAYERED = {"depth": [0, 12, 18, 40], "temperature": [20, 20, 6, 6], "units": {"depth": "m", "temperature": "degC"}}
WEATHER = {
    "air_temperature": "15 degC",
    "wind": "3 m/s",
    "shortwave": "150 W/m2",
    "longwave": "320 W/m2",
    "relative_humidity": "70 %",
}


def heated(count=1, inflow="0 m3/s", warmth="10 degC", lake=None, weather=None, **quality):
    column = {"type": "column", "processes": ["heat"], "weather": WEATHER | (weather or {}), "extinction": "0.5 /m"}
    column |= {"initial": {"temperature": LAYERED}} | quality
    river = {"type": "inflow", "flow": inflow, "temperature": warmth, "to": "lake"}
    lake = {"type": "reservoir", "curve": PRISM, "capacity": "40 hm3", "initial": "139 m", "quality": column} | (
        lake or {}
    )
    return {"time": days(count), "network": {"river": river, "lake": lake}}


def gate(flow, level=None, **more):
    return {"type": "gate", "request": flow, **({"elevation": f"{level} m"} if level else {}), **more}


@pytest.mark.parametrize("seed", range(8))
def test_heat_closes_through_floods_ice_and_emptying(seed):
    chance, count = np.random.default_rng(seed), 500
    season = np.cos(np.arange(count) / 58)
    inflow = chance.exponential(1, count) * (np.arange(count) % 250 > 60) + 900 * (chance.random(count) < 0.01)
    weather = {
        "air_temperature": steps(5 - 22 * season + chance.normal(0, 3, count), "degC"),
        "wind": steps(chance.exponential(3, count), "m/s"),
        "shortwave": steps(160 - 140 * season, "W/m2"),
        "longwave": None,
        "cloud": steps(chance.random(count), ""),
    }
    outlets = {"low": gate(steps(40.0 * (np.arange(count) % 250 < 60)), 100), "high": gate("0.3 m3/s", 130)}
    lake = {
        "curve": [PRISM, CONE][seed % 2],
        "outlets": outlets,
        "evaporation": steps(chance.normal(2, 4, count), "mm/day"),
    }
    warmth = steps(chance.uniform(0, 25, count), "degC")
    study = heated(
        count, steps(inflow), warmth, lake, weather, processes=["heat", "oxygen"], layers=[20, 7, 1, 40][seed // 2]
    )
    found = series(study)
    heat, gain = found["lake.heat"], found["lake.heat_gain"]
    scale = 1e6 * 86400 / 3.6e12  # from MW for a day to GWh
    assert np.abs(np.diff(heat) - gain[1:] * scale).sum() <= 1e-10 * np.abs(gain * scale).sum()
    assert found["lake.storage"].min() < 1
    assert found["lake.ice"].max() > 0.05
    for name in ("temperature_surface", "temperature_bottom", "low.temperature", "high.temperature"):
        assert found[f"lake.{name}"].min() >= -1e-9
        assert found[f"lake.{name}"].max() < 45
    assert found["lake.oxygen_bottom"].min() >= 0


def test_a_days_surface_flux():
    """At 15 degC in saturated air as warm, only radiation is left: 0.97 (320 − 390.9) + 0.93 · 150 = 70.73 W/m2."""
    study = heated(
        weather={"relative_humidity": 1, "pressure": "1000 hPa"}, initial={"temperature": "59 degF"}, longwave_factor=1
    )
    slope = 5.264 + 1.209 * 1.3e-3 * 1.5 * 9.25**0.5 * (1005 + 1536.3 * 1.098)
    k = slope * 86400 / 4.186e6  # in the first metre
    assert series(study)["lake.heat_gain"][0] == pytest.approx(70.73 / (1 + k / 2 + k * k / 6), rel=2e-3)


def test_humidity_as_people_have_it():
    ways = [{"relative_humidity": 12.28 / 17.05}, {"vapour_pressure": "1.228 kPa"}, {"dew_point": "50 degF"}]
    gains = [series(heated(weather={"relative_humidity": None} | way))["lake.heat_gain"][0] for way in ways]
    assert gains == pytest.approx([gains[0]] * 3, abs=0.05)


def test_outlets_draw_from_their_depths_and_mix_below():
    outlets = {"high": gate("1 m3/s", 135, to="mouth"), "low": gate("3 m3/s", 105, to="mouth")}
    study = heated(lake={"outlets": outlets})
    study["network"] |= {
        "brook": {"type": "inflow", "flow": "4 m3/s", "temperature": "41 degF", "to": "mouth"},
        "mouth": {"type": "junction"},
    }
    found = {name: values[0] for name, values in series(study).items()}
    assert [found["lake.high.temperature"], found["lake.low.temperature"]] == pytest.approx([20, 6], abs=0.05)
    assert found["lake.outflow_temperature"] == pytest.approx(9.5, abs=0.05)
    assert found["mouth.temperature"] == pytest.approx(7.25, abs=0.05)


def test_a_recorded_outflow_has_a_depth_too():
    outlets = {"low": {"type": "given_outflow", "flow": "3 m3/s", "elevation": "105 m"}}
    found = series(heated(lake={"outlets": outlets}))
    assert [found["lake.low.flow"][0], found["lake.low.temperature"][0]] == pytest.approx([3, 6], abs=0.05)


def test_a_cold_river_sinks_and_a_warm_one_floats():
    cold, warm = (series(heated(5, "20 m3/s", warmth, entrainment=0)) for warmth in ("4 degC", "25 degC"))
    assert cold["lake.temperature_bottom"][-1] < 4.5
    assert warm["lake.temperature_bottom"][-1] == pytest.approx(6, abs=0.01)


@pytest.mark.parametrize(("target", "expected"), [(9.5, 9.5), (17, 17), (3, 6), (25, 20)])
def test_gates_blend_to_a_target(target, expected):
    tower = gate("2 m3/s", gates=["105 m", "139.5 m", "134 m"], target_temperature=f"{target} degC")
    assert series(heated(lake={"outlets": {"tower": tower}}))["lake.tower.temperature"][0] == pytest.approx(
        expected, abs=0.05
    )


def test_cold_water_and_the_anoxic_bed():
    """13 degC lies 15 m down, and the cone's bed below 20 m of its 39 is 19/39 of the whole."""
    still = {"stirring": 0, "layers": 100, "cold_below": "13 degC"}
    assert series(heated(**still))["lake.cold_volume"][0] == pytest.approx(24e6, rel=0.005)
    initial = {
        "temperature": LAYERED,
        "oxygen": [{"depth": "16 m", "oxygen": "4 mg/L"}, {"depth": "24 m", "oxygen": "0 mg/L"}],
    }
    study = heated(
        lake={"curve": CONE},
        processes=["heat", "oxygen"],
        initial=initial,
        water_oxygen_demand=0,
        bed_oxygen_demand=0,
        **still,
    )
    assert series(study)["lake.anoxic_bed"][0] == pytest.approx(19 / 39, rel=0.01)


def test_injected_oxygen_is_all_kept():
    quiet = {"processes": ["heat", "oxygen"], "water_oxygen_demand": 0, "bed_oxygen_demand": 0}
    plain, injected = (
        series(heated(**quiet, oxygenation={"oxygen": f"{kg} kg/day", "below": "25 m"})) for kg in (0, 3900)
    )
    assert injected["lake.oxygen"][0] - plain["lake.oxygen"][0] == pytest.approx(0.1, rel=1e-4)


@pytest.mark.parametrize("reach", [{"lag": "1 day"}, {"muskingum": {"k": "1 day", "x": 0.1}}])
def test_temperature_passes_reaches_and_plain_reservoirs(reach):
    study = heated(4, lake={"outlets": {"low": gate("3 m3/s", 105, to="reach")}})
    pond = {
        "type": "reservoir",
        "curve": PRISM,
        "initial": "1 hm3",
        "evaporation": "50 mm/day",
        "outlets": {"out": gate("2 m3/s")},
    }
    study["network"] |= {"reach": {"type": "reach", **reach, "initial_flow": "3 m3/s", "to": "pond"}, "pond": pond}
    assert refusal(study).count("`initial_temperature`") == 2
    for node in ("reach", "pond"):
        study["network"][node]["initial_temperature"] = "6 degC"
    run = fb.simulate(fb.Study(study))
    assert run.series["pond.out.temperature"].values == pytest.approx(6, abs=0.01)
    assert "pond: has no heat budget" in notes(run, "warning")


def test_algae_ride_on_the_heat_budget():
    initial = {"temperature": LAYERED, "phosphate": "0.1 g/m3", "nitrate": "1 g/m3"}
    calm, stormy = (
        series(heated(10, weather={"wind": wind}, processes=["heat", "algae"], latitude=0, initial=initial))
        for wind in ("1 m/s", "30 m/s")
    )
    assert calm["lake.chlorophyll"][-1] > 2 * calm["lake.chlorophyll_mean"][-1]
    assert stormy["lake.chlorophyll"][-1] < calm["lake.chlorophyll"][-1]


def test_the_contract_holds():
    tower = gate("flow", gates=["105 m", "134 m"], target_temperature="target")
    study = heated(6, "5 m3/s", lake={"outlets": {"tower": tower}}, processes=["heat", "oxygen"], layers=5)
    study["variables"] = {"flow": {"min": "0 m3/s", "max": "30 m3/s"}, "target": {"min": "5 degC", "max": "20 degC"}}
    study["objectives"] = {"cold": {"type": "mean", "of": "lake.tower.temperature", "goal": "minimize"}}
    check_study(fb.Study(study))


def test_what_is_refused():
    assert "`step: 1 day`" in refusal(heated() | {"time": days(1, "1 h")})
    assert "needs a `temperature`" in refusal(heated(warmth=None))
    assert "has no effect" in refusal(heated(mixed_depth="5 m"))
    assert "has no effect" in refusal(heated(oxygenation={"oxygen": "1 kg/day"}))
    del (murky := heated())["network"]["lake"]["quality"]["extinction"]
    assert "Secchi" in refusal(murky)
    assert "either `longwave` or `cloud`" in refusal(heated(weather={"cloud": 0.5}))
    tower = gate("1 m3/s", gates=["105 m", "134 m"], target_temperature="9 degC")
    assert "Blending needs" in refusal(heated(lake={"quality": None, "outlets": {"tower": tower}}))


@pytest.mark.parametrize(
    ("given", "unit", "expected"),
    [
        ("mph", "m/s", 0.44704),
        ("knots", "km/h", 1.852),
        ("mbar", "Pa", 100),
        ("langley/day", "W/m2", 0.48426),
        ("oktas", "", 0.125),
    ],
)
def test_the_units_of_weather(given, unit, expected):
    assert fb.convert(1.0, given, unit) == pytest.approx(expected, rel=1e-5)
