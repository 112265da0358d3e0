"""Every built-in component passes the contract suite. None is excused."""

import sys

import pandas as pd
import pytest

import forebay as fb
from forebay.registry import Hooks, Registry
from forebay.testing import check_component
from kit import EXAMPLES, ROOT, days, lake, steps

TO_LAKE = {"to": "lake"}
RIVER = {"of": "river.flow"}
POWER = {"of": ["upper.plant", "lake.plant"]}
SHORT = RIVER | {"target": "30 m3/s"}
RECORD = RIVER | {"reference": "gauge.flow"}
BOX = {
    "temperature": "28 degC",
    "light": "200 W/m2",
    "latitude": 10,
    "initial": {"phosphate": "0.1 g/m3", "nitrate": "1 g/m3"},
}
FIT = {"level": steps(range(50, 137), "m"), "response": steps(range(87, 0, -1), "mg/m3")}
SEARCH = {"population": 10, "evaluations": 60}
CURVE = {"flow": [0.2, 0.7, 1], "efficiency": [0.5, 0.9, 0.85]}
SETTINGS = {
    "previous": RIVER,
    "weighted_sum": {"of": {"power": "50 USD/MW"}},
    "start_cost": {"of": "lake.plant", "cost": "300 EUR"},
    "water_value": {"of": {"upper": "0.05 EUR/m3", "lake": "0.02 EUR/m3"}},
    "resampled_flows": {"like": "gauge.flow"},
    "held": {"every": "7 day", **RIVER},
    "surrogate": {"evaluations": 20},
    "command": {"command": [sys.executable, "-c", "pass"]},
    "inflow": {"flow": "demand", **TO_LAKE},
    "soil_moisture": {
        "area": "500 km2",
        "precipitation": {"product": ["9 mm/day", "wetness"]},
        "pet": "4 mm/day",
        "routing": "2 day",
        "snow": {"temperature": {"monthly": [-3, 3] * 6, "unit": "degC"}},
        **TO_LAKE,
    },
    "demand": {
        "demand": "demand",
        "priority": 1,
        "sources": [{"node": "upper", "loss": 0.1}],
        "returns": 0.3,
        **TO_LAKE,
    },
    "requirement": {"at_least": "demand", "priority": 1, **TO_LAKE},
    "junction": TO_LAKE,
    "channel": {"capacity": "demand", **TO_LAKE},
    "gauge": {"rating": {"flow": ["0 m3/s", "50 m3/s"], "stage": ["0 m", "2 m"]}, **TO_LAKE},
    "reach": {"lag": "1.5 day", **TO_LAKE},
    "reservoir": {"initial": "start", "capacity": "70 hm3", "outlets": {"out": {"type": "gate", "request": "20 m3/s"}}},
    "pump": {"intake": "lake", "to": "upper", "request": "demand", "max_flow": "40 m3/s", "efficiency": 0.8},
    "gate": {"request": "demand", "elevation": "110 m"},
    "turbine": {
        "power_target": "9 MW",
        "max_flow": "demand",
        "efficiency": 0.9,
        "units": 3,
        "efficiency_curve": CURVE,
        "tailwater": "80 m",
        "penstock": {"length": "900 m", "diameter": "4 m"},
        "least_efficiency": 0.4,
    },
    "fitted_turbine": {"request": "demand", "conversion": [0, 0.01]},
    "floodgate": {"above": "40 hm3", "share": 0.3},
    "weir": {"crest": "118 m", "length": "3 m"},
    "orifice": {"crest": "105 m", "opening": "1 m2"},
    "rating_curve": {"table": {"level": ["110 m", "120 m"], "flow": [0, "50 m3/s"]}},
    "given_outflow": {"flow": "demand"},
    "buffer_zone": {
        "top_of_inactive": "5 hm3",
        "top_of_buffer": "start",
        "top_of_conservation": "50 hm3",
        "buffer_coefficient": 0.1,
    },
    "guide_curve": {"target": "start"},
    "hedged_release": {"demand": "demand", "trigger": "start"},
    "schedule": {"flow": "demand"},
    "preliminary_balance": {"reservoirs": ["upper", "lake"]},
    "generation_target": {"reservoirs": ["upper", "lake"], "market_noise": 0.05},
    "allocation": {
        "target": {"product": ["wetness", 0.3]},
        "plants": {"upper.plant": {"least_target": 0.2}, "lake.plant": {}},
    },
    "drought_buffer": {
        "reservoirs": ["upper"],
        "serves": ["lake"],
        "channel": "river",
        "base_release": "demand",
        "target": 0.5,
    },
    "radial_basis": {"inputs": [{"of": "lake.filling"}], "outputs": ["x"], "functions": 1, "parameters": [0.6, 0.4, 1]},
    "lookup": {"of": "lake.level", "table": {"x": ["100 m", "120 m"], "y": [0, 1]}},
    "moving_mean": {"steps": 5, **RIVER},
    "seasonal_forecast": {"monthly": list(range(12)), "decline": "wetness"},
    "penman_monteith": {
        "temperature": "20 degC",
        "humidity": {"product": ["wetness", 0.3]},
        "radiation": "200 W/m2",
        "latitude": 80,
    },
    "hargreaves": {"lowest": "5 degC", "highest": "20 degC", "latitude": -40},
    "recovered_inflow": {"storage": "5 hm3", "initial": "9 hm3", "outflow": "gauge.flow"},
    "response_threshold": {"limit": "20 mg/m3", **FIT},
    "tracer": {"initial": "1 mg/L", "decay": "0.1 /day"},
    "box": BOX,
    "column": {"layers": 3, "mixed_depth": "4 m", **BOX},
    "fitted_response": FIT,
    **dict.fromkeys(["mean", "total", "minimum", "maximum", "final", "ramping"], RIVER),
    **dict.fromkeys(["energy", "average_energy", "firm_energy"], POWER),
    **dict.fromkeys(["flood_hazard", "exceedance", "peak_exceedance"], RIVER | {"above": "demand"}),
    **dict.fromkeys(["reliability", "resilience", "vulnerability", "shortfall", "squared_shortfall"], SHORT),
    **dict.fromkeys(["nse", "kge", "rmse", "bias", "margin", "flow_alteration"], RECORD),
    "days_past": RIVER | {"below": "demand", "months": [1, 2]},
    "degree_days": {"of": {"monthly": [3, 9] * 6, "unit": "degC"}, "above": "5 degC"},
    "profile_rmse": {
        "of": "lake.temperature",
        "observed": {"time": ["2004-01-05"] * 2, "depth": [1, 9], "value": [8, 7], "unit": "degC", "depth_unit": "m"},
    },
    "percentile": {"percentile": 10, **RIVER},
    "revenue": {"price": "40 EUR/MWh", "discount": 0.05, "water_left": "lake", "water_value": "0.01 EUR/m3", **POWER},
    "water_benefit": {"value": "1 USD/m3", **RIVER},
    "pymoo": SEARCH,
    "platypus": SEARCH,
    "linear": {},
    "synthetic_flows": {"sites": {"a": {"mean": 1}, "b": {"mean": 2}}},
    "synthetic_index": {},
    "synthetic_prices": {"mean": 40, "unit": "EUR/MWh"},
    "table": {"file": EXAMPLES / "catchment" / "synthetic_gauge.csv"},
    "weap": {"file": EXAMPLES / "guija" / "exports" / "weap_daily.csv"},
    "delft3d": {"file": EXAMPLES / "guija" / "exports" / "guija.his"},
    "dss": {},
    "pi_xml": {},
    "waterml": {},
    "parquet": {},
    **{path.stem: {"file": path} for path in (ROOT / "tests" / "adapters" / "layouts" / "files").iterdir()},
    "csv": {},
    "excel": {},
}
OVERRIDES = {
    **{name: {"time.end": "2003-12-30"} for name in ("box", "column")},  # in Python, their steps are slow
    "resampled_flows": {"time.end": "2013-12-31"},
    "drought_buffer": {
        "network.river": {"type": "channel", "capacity": "200 m3/s"},
        "network.lake.spill_to": None,
        "network.lake.outlets.plant.to": None,
    },
    "profile_rmse": {
        "network.stream.temperature": "8 degC",
        "network.upper.initial_temperature": "8 degC",
        "network.lake.quality": {
            "type": "column",
            "processes": ["heat"],
            "layers": 4,
            "weather": {"air_temperature": "12 degC", "wind": "2 m/s", "shortwave": "150 W/m2"}
            | {"longwave": "300 W/m2", "vapour_pressure": "9 hPa"},
            "extinction": "0.5 /m",
            "initial": {"temperature": "7 degC"},
        },
    },
    "flood_hazard": {"time.end": "2006-12-31", "time.step": "1 week"},
    "linear": {
        "variables.start": None,
        "variables.wetness": None,
        "variables.demand.per": "step",
        "network.stream.flow": "gauge.flow",
    }
    | {f"network.{name}.initial": "30 hm3" for name in ("upper", "lake")},
}


def sample(name, path):
    """A file to read, for the formats that no example has."""
    if name in ("dss", "pi_xml"):
        fb.simulate(fb.Study(lake(time=days(2)))).export(name, path)
    elif name == "parquet":
        pd.DataFrame({"flow": [1.5, 2.5]}, pd.date_range("2001", periods=2)).to_parquet(path)
    elif name == "waterml":
        point = "<point><MeasurementTVP><time>2001-01-01</time><value>1</value></MeasurementTVP></point>"
        path.write_text(
            f'<MeasurementTimeseries xmlns="http://www.opengis.net/waterml/2.0">{point}</MeasurementTimeseries>'
        )
    return {"file": path} if path.exists() else {}


@pytest.mark.parametrize("name", Registry().components)
def test_contract(name, tmp_path):
    check_component(name, SETTINGS[name] | sample(name, tmp_path / "a.dat"), overrides=OVERRIDES.get(name))


def test_every_hook_and_kind_is_in_the_plugin_guide():
    guide = (ROOT / "docs" / "plugins.md").read_text(encoding="utf-8")
    hooks = [name for name in vars(Hooks) if name.startswith("forebay_")]
    builder = [f"b.{name}" for name in vars(fb.Builder) if not name.startswith("_")]
    assert [
        name
        for name in [*hooks, *builder, *fb.__all__]
        if name not in guide + (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    ] == []
