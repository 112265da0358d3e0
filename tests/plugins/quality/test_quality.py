import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import forebay as fb
from kit import EXAMPLES, days, lake, notes, refusal, series, steps

SUBSTANCES = ["algae", "detritus", "ammonium", "nitrate", "phosphate", "oxygen"]
BOX = {"type": "box", "temperature": "20 degC", "light": "200 W/m2", "latitude": 0}
INERT = dict.fromkeys(
    ("growth", "respiration", "mortality", "decay", "nitrification", "denitrification", "bed_denitrification"), 0
)
RICH = {
    "algae": "0.5 g/m3",
    "detritus": "1 g/m3",
    "ammonium": "0.2 g/m3",
    "nitrate": "1 g/m3",
    "phosphate": "0.05 g/m3",
    "oxygen": "8 g/m3",
}
T = np.arange(1, 31)


def through(quality, flow=5, carries=None, count=30, **reservoir):
    """A lake of 50 hm3 that `flow` hm3 a day pass through."""
    outlets = {"out": {"type": "gate", "request": f"{flow} hm3/day"}}
    study = lake(f"{flow} hm3/day", days(count), **{"quality": quality, "outlets": outlets} | reservoir)
    study["network"]["river"]["concentrations"] = carries or {}
    return study


def test_a_tracer_dilutes_decays_and_settles_to_its_steady_state():
    found = series(through({"type": "tracer", "initial": "9 mg/L", "decay": "0.3 /day"}, carries={"tracer": "4 mg/L"}))
    np.testing.assert_allclose(found["lake.tracer"], 1 + 8 * np.exp(-0.4 * T), rtol=1e-12)


def test_a_tracer_in_a_filling_lake():
    """With 5 in and 4 out, C = C0 · (V0 / V)^5."""
    study = through({"type": "tracer", "initial": "9 mg/L"}, outlets={"out": {"type": "gate", "request": "4 hm3/day"}})
    np.testing.assert_allclose(series(study)["lake.tracer"], 9 * (50 / (50 + T)) ** 5, rtol=1e-11)


def test_loads_mix_at_junctions_and_travel_down_the_cascade():
    study = through({"type": "tracer", "initial": "6 mg/L"}, carries={"tracer": "6 mg/L"})
    study["network"]["lake"]["outlets"]["out"]["to"] = "meet"
    study["network"] |= {
        "creek": {"type": "inflow", "flow": "10 hm3/day", "concentrations": {"tracer": "3 mg/L"}, "to": "meet"},
        "meet": {"type": "junction", "to": "reach"},
        "reach": {"type": "reach", "lag": "1 day", "initial_flow": "15 hm3/day", "to": "below"},
        "below": {"type": "reservoir", "capacity": "30 hm3", "initial": "30 hm3"},
    }
    found = series(study)
    np.testing.assert_allclose(found["meet.tracer"], 4)
    np.testing.assert_allclose(found["below.tracer"], 4 * (1 - np.exp(-0.5 * (T - 1))), atol=1e-12)


def test_the_box_matches_closed_form_dilution_decay_and_steady_state():
    quality = BOX | INERT | {"decay": "0.3 /day", "initial": {"detritus": "9 g/m3", "nitrate": "2 g/m3", "algae": 0}}
    found = series(through(quality, carries={"detritus": "4 g/m3"}, count=300))
    np.testing.assert_allclose(found["lake.nitrate"][:30], 2 * np.exp(-0.1 * T), rtol=1e-10)
    np.testing.assert_allclose(found["lake.detritus"][:30], 1 + 8 * np.exp(-0.4 * T), rtol=1e-10)
    # 0.3 g of carbon a day decays, and a tenth of the lake is flushed.
    assert [found["lake.ammonium"][-1], found["lake.phosphate"][-1]] == pytest.approx([0.16 * 3, 0.02 * 3])


def test_reaeration_and_nitrification():
    saturation = 14.652 - 0.41022 * 25 + 0.007991 * 25**2 - 0.000077774 * 25**3
    warm = BOX | INERT | {"temperature": "25 degC", "initial": {"algae": 0, "oxygen": "6 g/m3", "ammonium": "0.1 g/m3"}}
    np.testing.assert_allclose(series(through(warm, 0))["lake.oxygen"], saturation + (6 - saturation) * np.exp(-T / 50))
    found = series(through(warm | {"nitrification": "0.1 /day", "reaeration": 0}, 0))
    made = 0.1 * (1 - np.exp(-0.1 * 1.07**5 * T))
    np.testing.assert_allclose([found["lake.nitrate"], found["lake.oxygen"]], [made, 6 - 4.571 * made])


@pytest.mark.parametrize(("light", "extinction"), [(20, 0.02), (200, 0.08), (200, 0.001)])
def test_algae_grow_at_dynamos_rate(light, extinction):
    warm, hot = 1.04**5, 1.07**5
    top, depth = light / (30 * warm), extinction * 50
    by_light = np.minimum(top * np.exp(-depth * (np.arange(100_000) + 0.5) / 100_000), 1).mean()
    by_nutrients = min(0.02 / 0.025, 0.003 / 0.004)
    rate = 0.85 * (1.8 * (0.5 / 0.58) * by_light * by_nutrients * warm - 0.045 * hot) - 0.35 * hot - 0.5 / 50
    settings = {
        "temperature": "25 degC",
        "light": f"{light} W/m2",
        "extinction": f"{extinction} /m",
        "settling": "0.5 m/day",
    }
    held = {
        "nutrients": "constant",
        "initial": {"ammonium": "0.01 g/m3", "nitrate": "0.01 g/m3", "phosphate": "0.003 g/m3"},
    }
    found = series(through(BOX | settings | held | {"algae_extinction": 0, "detritus_extinction": 0}, 0, count=5))
    np.testing.assert_allclose(found["lake.chlorophyll"], 50 * 0.1 * np.exp(rate * T[:5]), rtol=1e-6)
    np.testing.assert_allclose(found["lake.phosphate"], 0.003)


def test_a_nutrient_limited_bloom_follows_the_differential_equations():
    """Against SciPy's stiff solver on the equations as the reference page gives them, in a pond 2 m deep."""
    from scipy.integrate import solve_ivp

    def change(_time, state):
        algae, detritus, phosphate = state
        top, depth = 200 / 30, (0.08 + 0.15 * algae + 0.1 * detritus) * 2
        light = 1 if top * math.exp(-depth) > 1 else (1 + math.log(top) - top * math.exp(-depth)) / depth
        net = 0.85 * (1.8 * 0.5 / 0.58 * light * phosphate / (phosphate + 0.001) - 0.045) * algae
        return [
            net - 0.35 * algae,
            0.7 * 0.35 * algae - 0.15 * detritus,
            0.02 * (0.3 * 0.35 * algae + 0.15 * detritus - net),
        ]

    expected = solve_ivp(change, (0, 30), [0.5, 1, 0.05], "Radau", T, rtol=1e-8, atol=1e-12).y[0]
    quality = BOX | {"initial": RICH, "half_saturation_nitrogen": 0, "bed_denitrification": 0}
    np.testing.assert_allclose(series(through(quality, 0, initial="2 hm3"))["lake.algae"], expected, rtol=0.03)
    np.testing.assert_allclose(
        series(through(quality | {"substep": "20 min"}, 0, initial="2 hm3"))["lake.algae"], expected, rtol=0.002
    )


def test_the_column_becomes_the_box():
    box = BOX | {"initial": RICH, "settling": "0.2 m/day", "substep": "10 min"}  # mixing lags by a substep

    def found(**settings):
        run = series(through(box | settings, 0.5, RICH, initial="12 hm3"))
        return np.array([run[f"lake.{name}"] for name in SUBSTANCES])

    def distance(mixing):
        return np.max(
            np.abs(found(type="column", layers=8, mixing=f"{mixing} m2/s") - found()).max(axis=1) / found().max(axis=1)
        )

    np.testing.assert_allclose(found(type="column", layers=1), found(), rtol=1e-12)
    assert distance(1e-5) > distance(1e-3) > distance(1)
    assert distance(1) < 0.01


@pytest.mark.parametrize("kind", [{}, {"type": "column", "layers": 3}])
def test_a_calm_lake_scores_the_same_beside_one_that_is_flushed_or_emptied(kind):
    """Alone, it takes the short series for its losses and its volume."""
    study = through(BOX | {"initial": RICH} | kind, 0.5, RICH, count=3)
    study["network"]["lake"]["outlets"]["out"]["request"] = "release"
    study["variables"] = {"release": {"min": 0, "max": "99 hm3/day"}}
    study["objectives"] = {name: {"type": "final", "of": f"lake.{name}"} for name in SUBSTANCES}
    together = fb.simulate(fb.Study(study), pd.DataFrame({"release": [0.6, 16.8, 99]})).solutions
    assert fb.simulate(fb.Study(study), {"release": 0.6}).objectives == together.loc[0, SUBSTANCES].to_dict()


def column(outlet_at, **settings):
    """Nitrate enters at the top of a still column of five layers, and one outlet feeds `below`."""
    quality = BOX | INERT | {"type": "column", "layers": 5, "mixing": 0, "deep_mixing": 0} | settings
    outlets = {"out": {"type": "gate", "request": "5 hm3/day", "elevation": outlet_at, "to": "below"}}
    study = through(quality, carries={"nitrate": "1 g/m3"}, outlets=outlets)
    study["network"]["below"] = {"type": "junction"}
    return series(study)


def test_outlets_draw_at_their_own_elevation():
    np.testing.assert_allclose(column("145 m")["lake.nitrate"], (1 - np.exp(-T / 2)) / 5, rtol=1e-9)  # one layer
    tanks = 1 - np.exp(-T / 2) * sum((T / 2) ** n / math.factorial(n) for n in range(5))  # five in a row
    leaving = column("101 m", substep="1 h")["below.nitrate"]
    np.testing.assert_allclose(leaving[1:], (tanks[1:] + tanks[:-1]) / 2, atol=0.002)


def test_mixing_follows_the_mixed_depth_or_the_temperature():
    strong = {"mixing": "100 m2/s"}
    np.testing.assert_allclose(
        column("145 m", mixed_depth="25 m", **strong)["lake.nitrate"], 0.6 * (1 - np.exp(-T / 6)), rtol=0.05
    )

    def stored(bottom):
        profile = [{"depth": 0, "temperature": "30 degC"}, {"depth": "50 m", "temperature": f"{bottom} degC"}]
        return column("145 m", temperature=None, temperature_profile=profile, mixing="1e-3 m2/s")["lake.nitrate"][-1]

    assert stored(30) > 0.8 and stored(5) < 0.5


@given(
    st.sampled_from([("1 day", 60), ("1 month", 365)]),
    st.sampled_from([{}, {"type": "column", "layers": 4}, {"type": "column", "layers": 7, "mixed_depth": "3 m"}]),
    st.integers(0, 1000),
)
def test_nitrogen_and_phosphorus_balance_in_a_hot_lake_that_nearly_empties(time, kind, seed):
    random, time = np.random.default_rng(seed), days(time[1], time[0])
    count = 60 if time["step"] == "1 day" else 12
    wet = np.arange(count) % 12 >= 6
    quality = BOX | kind | {"temperature": "30 degC", "initial": RICH, "growth": f"{random.uniform(1, 6)} /day"}
    quality |= {
        "settling": f"{random.random()} m/day",
        "detritus_settling": "0.3 m/day",
        "bed_oxygen_demand": "2 g/m2/day",
    }
    cone = {"level": [100, 112], "area": [0, 4], "units": {"level": "m", "area": "km2"}}
    outlets = {
        "top": {"type": "gate", "request": "2 m3/s", "elevation": "108 m", "to": "below"},
        "bottom": {"type": "gate", "request": steps(~wet * 300 * random.random()), "to": "below"},
    }
    rule = {"type": "buffer_zone", "top_of_inactive": f"{random.choice([0, 1, 5000])} m3"}
    reservoir = {
        "curve": cone,
        "capacity": "20 hm3",
        "initial": "15 hm3",
        "evaporation": "6 mm/day",
        "spill_to": "below",
    }
    study = lake(
        steps(wet * random.gamma(1, 60, count)), time, quality=quality, outlets=outlets, rule=rule, **reservoir
    )
    study["network"]["river"]["concentrations"] = RICH
    study["network"]["below"] = {"type": "junction"}
    study["network"]["pump"] = {
        "type": "pump",
        "intake": "lake",
        "to": "below",
        "request": "0.5 m3/s",
        "max_flow": "1 m3/s",
        "lift": "1 m",
        "efficiency": 1,
    }
    run = fb.simulate(fb.Study(study)).series
    seconds = (run["time_end"] - run["time"]).values / np.timedelta64(1, "s")
    assert min(run[f"{node}.{name}"].min() for node in ("lake", "below") for name in SUBSTANCES) >= 0
    for element, ratio, forms, given_ in (
        ("nitrogen", 0.16, ["ammonium", "nitrate"], 1.2),
        ("phosphorus", 0.02, ["phosphate"], 0.05),
    ):
        carried = ratio * (run["below.algae"] + run["below.detritus"]) + sum(run[f"below.{form}"] for form in forms)
        entered = (1.5 * ratio + given_) * (15e6 + np.cumsum(run["river.flow"].values * seconds))
        gone = np.cumsum((carried * run["below.flow"] + run[f"lake.{element}_lost"]).values * seconds)
        held = (run[f"lake.{element}"] * run["lake.storage"]).values
        watered = run["lake.storage"].values > 0  # a dry lake has no concentration to show its residue by
        np.testing.assert_allclose((held + gone)[watered], entered[watered], rtol=1e-9)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"network.river.concentrations.nitrate": "-1 mg/L"}, "negative"),
        ({"network.river.concentrations.nitrat": "1 mg/L"}, "Did you mean 'nitrate'"),
        ({"network.lake.quality.light": None}, "'light' is missing"),
        ({"network.lake.curve": None}, "`curve`"),
    ],
)
def test_faults(change, words):
    assert words in refusal(through(BOX), overrides=change)


def exported(tmp_path, year=2001):
    """Chlorophyll falls by 2 µg/L for each metre, between 140 and 160 m."""
    rows = "".join(f"{year}-01-{day + 1:02},{140 + day},{80 - 2 * day if day != 3 else ''}\n" for day in range(21))
    (tmp_path / "export.csv").write_text("date,level [m],chl [µg/L]\n" + rows, encoding="utf-8")
    return {"data": {"other": {"file": str(tmp_path / "export.csv")}}}


FIT = {"level": "other.level", "response": "other.chl", "degree": 1}


def test_a_fitted_response_stands_in_and_warns_outside_its_range(tmp_path):
    run = fb.simulate(
        fb.Study(lake("1 hm3/day", days(21), exported(tmp_path), quality={"type": "fitted_response", **FIT}))
    )
    np.testing.assert_allclose(run.series["lake.chlorophyll"], np.maximum(58 - 2 * np.arange(21), 40))
    assert "fits 20 steps" in notes(run) and "R² = 1.00" in notes(run)
    assert "outside the 140.00 to 160.00 m" in notes(run, "warning") and "lake curve" in run.figures()


def test_a_threshold_is_drawn_from_the_response(tmp_path):
    limit = {
        "type": "minimum",
        "of": "lake.level",
        "at_least": {"type": "response_threshold", "limit": "0.05 mg/L", **FIT},
    }
    study = lake(time=days(21), sections=exported(tmp_path) | {"constraints": {"high": limit}})
    assert fb.simulate(fb.Study(study)).info["constraints"][0]["limit"] == pytest.approx(155)
    assert "no level meets" in refusal(study, overrides={"constraints.high.at_least.limit": "30 µg/L"})


def test_a_series_that_misses_the_run_is_refused(tmp_path):
    fit = {"objectives": {"fit": {"type": "nse", "of": "lake.level", "reference": "other.level"}}}
    assert "2005-01-01 to 2005-01-21, has no value within the run" in refusal(
        lake(sections=exported(tmp_path, 2005) | fit)
    )


def test_sparse_samples_count_in_their_own_steps(tmp_path):
    (tmp_path / "samples.csv").write_text(
        "date,level [m]\n2001-01-02,153\n2001-01-03,152\n2001-01-09,160\n2001-01-30,0\n"
    )
    sections = {
        "data": {"seen": str(tmp_path / "samples.csv")},
        "objectives": {"fit": {"type": "rmse", "of": "lake.level", "reference": "seen"}},
    }
    assert fb.simulate(fb.Study(lake("1 hm3/day", days(10), sections))).objectives["fit"] == pytest.approx(1)


def test_guija_says_when_the_thesis_cannot_be_met(cli):
    stricter = ["--set", "optimizer.evaluations=1000", "--set", "objectives.level_margin.at_least=0"]
    result = cli("optimize", EXAMPLES / "guija", "--scenario", "thesis", *stricter, "--out", "run")
    assert result.status == 3
    assert (
        "NOTHING FEASIBLE" in result.out and "level_margin fails by" in result.out and "the least level" in result.out
    )
    assert not fb.open_run("run").solutions["feasible"].any()


def test_the_box_is_calibrated_to_an_export():
    study = fb.Study(EXAMPLES / "guija", scenario="calibrate", overrides={"optimizer.evaluations": 640})
    assert fb.optimize(study).objectives["fit"] > max(fb.simulate(study).objectives["fit"], 0.9)
