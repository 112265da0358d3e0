"""What must not matter to any built-in figure, on seeded random rivers."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import forebay as fb
from forebay.registry import Registry
from kit import DAY

FOOT = 0.3048
SI = {"flow": ("m3/s", 1), "volume": ("hm3", 1e6), "level": ("m", 1)}
US = {"flow": ("kcfs", 1000 * FOOT**3), "volume": ("TAF", 43560e3 * FOOT**3), "level": ("ft", FOOT)}
BY_WHOLE_PERIODS = ["firm_energy", "margin", "flow_alteration", "flood_hazard"]
OF_VOLUMES = ["total", "mean", "water_benefit", "exceedance", "shortfall", "reliability", "energy", "average_energy"]
seeds = st.integers(0, 10**6)
few = settings(max_examples=6)


def figures(flow, power, natural, limit):
    """Every built-in figure, each in a stated unit."""
    of, rate = {"of": flow}, {"of": flow, "unit": "m3/s"}
    return {
        **dict.fromkeys(["mean", "minimum", "maximum", "final", "ramping"], rate),
        **dict.fromkeys(["nse", "kge", "bias", "flow_alteration"], of | {"reference": natural}),
        **dict.fromkeys(["rmse", "margin"], rate | {"reference": natural}),
        **dict.fromkeys(["reliability", "resilience"], of | {"target": limit}),
        **{name: {"of": power} for name in ("energy", "average_energy", "firm_energy")},
        "total": of | {"unit": "hm3"},
        "percentile": rate | {"percentile": 30},
        "revenue": {"of": power, "price": {"monthly": list(range(30, 42)), "unit": "EUR/MWh"}},
        "water_benefit": of | {"value": "2 EUR/m3"},
        "flood_hazard": of | {"above": limit},
        "exceedance": of | {"above": limit, "unit": "hm3"},
        "days_past": of | {"above": limit},
        "degree_days": {"of": {"monthly": list(range(4, 16)), "unit": "degC"}, "above": "50 degF"},
        "peak_exceedance": rate | {"above": limit},
        "squared_shortfall": of | {"target": limit, "unit": "(m3/s)^2"},
        "vulnerability": rate | {"target": limit},
        "shortfall": of | {"target": limit, "unit": "hm3"},
        "start_cost": {"of": "lake.spill", "cost": "5 EUR"},
        "water_value": {"of": {"lake": "2 EUR/m3"}},
        "weighted_sum": {"of": {"energy": "50 EUR/MWh", "shortfall": "-2 EUR/m3"}},
    }


def study(seed, system=SI, start="2021-01-01", end="2023-12-31", step="1 day", storing=True):
    """A dam on two streams. Unless `storing`, it passes what comes, so that nothing carries over in time."""
    random = np.random.default_rng(seed)

    def amount(kind, value):
        return f"{value / system[kind][1]!r} {system[kind][0]}"

    def monthly():
        return {"monthly": (random.uniform(1, 30, 12) / system["flow"][1]).tolist(), "unit": system["flow"][0]}

    first, second, natural = monthly(), monthly(), monthly()
    sizes = {"level": np.array([100, 140]), "volume": np.array([0, 200e6])}
    curve = {key: (values / system[key][1]).tolist() for key, values in sizes.items()}
    plant = {"type": "turbine", "max_flow": amount("flow", 90), "tailwater": amount("level", 60), "efficiency": 0.9}
    plant |= {"request": amount("flow", 24) if storing else "lake.inflow", "to": "below"}
    lake = {"type": "reservoir", "curve": curve | {"units": {key: system[key][0] for key in curve}}}
    lake |= {"capacity": amount("volume", 150e6), "initial": amount("level", 120), "spill_to": "below"}
    network = {
        "one": {"type": "inflow", "flow": [first, amount("flow", 1)], "to": "lake"},
        "two": {"type": "inflow", "flow": {"product": [second, 0.5]}, "to": "lake"},
        "lake": lake | {"outlets": {"plant": plant}},
        "below": {"type": "junction"},
    }
    chosen = figures("below.flow", "lake.plant", natural, amount("flow", 24.5))
    objectives = {name: {"type": name, **keys} for name, keys in chosen.items()}
    return {"time": {"start": start, "end": end, "step": step}, "network": network, "objectives": objectives}


def assert_same(first, second, names=None):
    one, other = (fb.simulate(fb.Study(each)).objectives for each in (first, second))
    for name in names or one:
        assert other[name] == pytest.approx(one[name], rel=1e-9, abs=1e-9), name


def test_every_built_in_figure_is_tried():
    """But for `profile_rmse`, which needs a column on daily steps. test_profiles.py varies its units and zone."""
    assert set(study(0)["objectives"]) == set(Registry().of_kind(fb.Objective)) - {"response_threshold", "profile_rmse"}


@few
@given(seeds)
def test_the_unit_system(seed):
    assert_same(study(seed), study(seed, US))


@few
@given(seeds, st.permutations(["one", "two", "lake", "below"]))
def test_the_order_of_nodes_and_operands(seed, order):
    shuffled = study(seed)
    network = shuffled["network"] = {name: shuffled["network"][name] for name in order}
    network["one"]["flow"].reverse()
    network["two"]["flow"]["product"].reverse()
    assert_same(study(seed), shuffled)


@few
@given(seeds, st.sampled_from(["6 hour", "3 day", "5 day", "73 day", "1 month", "3 month", "1 year"]))
def test_the_step_for_volumes(seed, step):
    """Three years are 1,095 days. What is not linear in the flow is the same only on steps within the months."""
    within_months = [*OF_VOLUMES, "firm_energy", "margin", "revenue", "degree_days"]
    names = within_months if step in ("6 hour", "1 month") else OF_VOLUMES[:3]
    studies = study(seed, storing=False), study(seed, step=step, storing=False)
    for each in studies:  # a fit, for one, is rightly refused on three equal years
        each["objectives"] = {name: each["objectives"][name] for name in (*names, "energy")}
    assert_same(*studies)


@few
@given(seeds, st.integers(1, 360))
def test_where_in_the_calendar_the_years_start(seed, later):
    start, end = (str(np.datetime64(date) + later) for date in ("2021-01-01", "2022-12-31"))
    names = [
        *OF_VOLUMES,
        "revenue",
        "flood_hazard",
        "minimum",
        "maximum",
        "percentile",
        "peak_exceedance",
        "nse",
        "kge",
        "rmse",
        "bias",
    ]
    assert_same(study(seed, end="2022-12-31", storing=False), study(seed, start=start, end=end, storing=False), names)


@few
@given(seeds, st.sampled_from(["1 day", "1 month"]))
def test_choosing_months_or_running_only_them(seed, step):
    whole = study(seed, end="2021-12-31", step=step, storing=False)
    for figure in whole["objectives"].values():
        figure["months"] = "Apr to Sep"
    assert_same(whole, study(seed, start="2021-04-01", end="2021-09-30", step=step, storing=False))


@few
@given(seeds)
def test_taking_daily_means_or_daily_steps(seed):
    fine = study(seed, end="2023-12-31 18:00", step="6 hour", storing=False)
    del fine["objectives"]["start_cost"], fine["objectives"]["water_value"]  # which have no daily means
    for figure in fine["objectives"].values():
        figure["daily_means"] = True
    assert_same(fine, study(seed, storing=False))


@few
@given(seeds, st.sampled_from([1901, 1969, 2097, 2301]))
def test_the_century(seed, year):
    assert_same(study(seed), study(seed, start=f"{year}-01-01", end=f"{year + 2}-12-31"))


@few
@given(seeds, st.sampled_from([{"start": "2020-12-31"}, {"end": "2024-01-01"}]))
def test_a_day_more_at_either_end(seed, longer):
    """Figures by month or year do not move, and means by no more than the day's share of their range."""
    before, after = study(seed, storing=False), study(seed, storing=False, **longer)
    assert_same(before, after, [*BY_WHOLE_PERIODS, "minimum", "maximum", "peak_exceedance"])
    one, other = (fb.simulate(fb.Study(each)).objectives for each in (before, after))
    assert abs(one["mean"] - other["mean"]) <= 46 / 1096 and 0 < other["total"] - one["total"] <= 46 * DAY / 1e6


@few
@given(
    seeds,
    st.sampled_from(["1 day", "1 week", "10 day", "2 month"]),
    st.sampled_from(["monthly", "daily", "dates"]),
    st.booleans(),
)
def test_a_profile_against_the_same_numbers_in_a_file(tmp_path_factory, seed, step, form, per_month):
    unit = "hm3/month" if per_month and form != "dates" else "m3/s"
    times = np.arange("2021-01", "2024-04", dtype="M8[M]").astype("M8[D]")
    times = np.arange("2021-01-01", "2024-02-01", dtype="M8[D]") if form == "daily" else times
    year = np.random.default_rng(seed).uniform(1, 60, 365 if form == "daily" else 12)
    values = np.resize(year, len(times)).tolist()
    path = tmp_path_factory.mktemp("profile") / "flow.csv"
    path.write_text(f"date,q ({unit})\n" + "".join(f"{time},{value!r}\n" for time, value in zip(times, values)))
    written, filed = study(seed, step=step), study(seed, step=step)
    written["network"]["one"]["flow"] = {
        form: dict(zip(map(str, times), values)) if form == "dates" else year,
        "unit": unit,
    }
    filed["network"]["one"]["flow"] = "file.q"
    filed["data"] = {"file": {"file": str(path), "sampling": "instants" if form == "dates" else "means"}}
    assert_same(written, filed)
