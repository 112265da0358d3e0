"""Relative shortfalls, sums of figures, starts and the water left, against hand calculations."""

import pytest

import forebay as fb
from kit import DAY, days, lake, notes, refusal, steps

ENERGY = {"type": "energy", "of": "10 MW", "unit": "GWh"}  # 480 MWh in two days
SHORT = {"type": "shortfall", "of": "1 m3/s", "target": "2 m3/s", "unit": "hm3"}  # 172,800 m3


def figures(time=None, **objectives):
    return {"time": time or days(2), "network": {"none": {"type": "junction"}}, "objectives": objectives}


def scores(study):
    return fb.simulate(fb.Study(study)).objectives


def total(of, **settings):
    return {"type": "weighted_sum", "of": of, **settings}


@pytest.mark.parametrize(
    ("kind", "expected"),
    [("shortfall", (31 / 2 + 31 / 4) / 120), ("squared_shortfall", (31 / 4 + 31 / 16) / 120), ("vulnerability", 3 / 8)],
)
def test_relative_shortfalls(kind, expected):
    time = {"start": "2001-01-01", "end": "2001-04-01", "step": "1 month"}
    figure = {"type": kind, "of": steps([1, 0, 6, 9], "cfs"), "target": steps([2, 0, 8, 3], "cfs"), "relative": True}
    assert scores(figures(time, x=figure))["x"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("of", "settings", "expected"),
    [
        ({"energy": "50 USD/MWh", "short": "-0.2 USD/m3"}, {}, 24000 - 34560),
        ({"short": "-200000 USD/hm3", "energy": "0.05 USD/kWh"}, {"unit": "thousand USD"}, 24 - 34.56),
        ({"energy": 2, "short": -1}, {}, 0.96 - 0.1728),
        ({"energy": "50 %", "short": 0}, {"unit": "MWh"}, 240),
        ({"energy": 1, "short": "-1 kWh/m3"}, {}, 0.48 - 0.1728),
        ({"energy": 1}, {"days": "2 Jan"}, 0.24),
        ({"inner": 2, "energy": "1 USD/MWh"}, {}, 3 * 480),
    ],
)
def test_weighted_sums_in_any_order(of, settings, expected):
    written = {"x": total(of, **settings), "inner": total({"energy": "1 USD/MWh"}), "energy": ENERGY, "short": SHORT}
    for order in (written, dict(reversed(written.items()))):
        assert scores(figures(**order))["x"] == pytest.approx(expected)


def test_a_weighted_mean_of_temperatures_is_one_and_a_gap_is_not():
    parts = {"a": {"type": "mean", "of": "10 degC"}, "b": {"type": "mean", "of": "20 degC"}}
    sums = {"mean": total({"a": 0.5, "b": 0.5}, unit="degF"), "gap": total({"a": -1, "b": 1}, unit="degF")}
    result = scores(figures(**parts, **sums))
    assert (result["mean"], result["gap"]) == pytest.approx((59, 18))


def test_bare_weights_keep_a_unit_that_is_not_the_customary_one():
    volume = {"type": "total", "of": "3 cfs", "unit": "cfs*day"}
    assert scores(figures(volume=volume, x=total({"volume": 2})))["x"] == pytest.approx(12)


@pytest.mark.parametrize(
    "settings", [{"unit": "(hm3/month)^2"}, {"at_most": "99 (hm3/month)^2"}, {"unit": "(hm3/month)^2", "months": "Feb"}]
)
@pytest.mark.parametrize("step", ["1 day", "1 month"])
def test_a_squared_rate_per_month_has_each_months_own_length(settings, step):
    figure = {"type": "squared_shortfall", "of": "6 hm3/month", "target": "10 hm3/month", **settings}
    time = {"start": "2023-02-01", "end": "2023-03-31", "step": step}
    assert scores(figures(time, x=figure))["x"] == pytest.approx(16)


def test_a_squared_rate_per_month_is_not_mixed_with_one_per_second():
    squared = {"type": "squared_shortfall", "of": "6 hm3/month", "target": "10 hm3/month", "unit": "(hm3/month)^2"}
    assert "Months differ in length" in refusal(figures(s=squared, x=total({"s": "1 USD/cfs^2"})))


def test_a_unit_of_the_wrong_kind_says_what_the_figure_is():
    assert "This figure is a plain number" in refusal(figures(x=SHORT | {"relative": True}))
    assert "a squared flow, but 'hm3' is a volume" in refusal(figures(x=SHORT | {"type": "squared_shortfall"}))


def test_a_bare_weight_on_a_figure_without_a_unit_is_warned_of():
    run = fb.simulate(fb.Study(figures(x=total({"e": 1, "s": 1}), e=ENERGY, s=SHORT | {"unit": None})))
    assert run.objectives["x"] == pytest.approx(0.48 + 172_800) and "give 's' the `unit`" in notes(run, "warning")


def test_sums_that_are_refused():
    assert "bring all the figures to one kind" in refusal(
        figures(x=total({"e": "5 USD/MWh", "s": 1}), e=ENERGY, s=SHORT)
    )
    assert "Did you mean 'energy'" in refusal(figures(x=total({"enrgy": 1}), energy=ENERGY))
    assert "a -> b -> a" in refusal(figures(a=total({"b": 1}), b=total({"a": 1})))
    assert "cannot change with time" in refusal(figures(x=total({"e": steps([1, 2], "")}), e=ENERGY))
    for broken, words in (({"of": "nowhere"}, "'nowhere'"), ({"goal": "win"}, "'win'")):
        assert refusal(figures(x=total({"e": 1}), e=ENERGY | broken)).count(words) == 1
    assert "plain numbers: e in GWh, s in hm3" in notes(
        fb.simulate(fb.Study(figures(x=total({"e": 1, "s": 1}), e=ENERGY, s=SHORT)))
    )


def test_a_sum_is_taken_in_each_member():
    flow = {"type": "mean", "of": "g.q"}
    study = figures(high=flow | {"goal": "maximize"}, low=flow | {"goal": "minimize"}, x=total({"high": 1, "low": -1}))
    study["data"] = {"g": {"type": "synthetic_flows", "sites": {"q": {"mean": 40, "variation": 1}}}}
    result = scores(study | {"ensemble": {"members": 3, "statistic": "worst"}})
    assert result["high"] < result["low"] and result["x"] == 0


def plant(flows, figure, **settings):
    turbine = {"type": "turbine", "request": steps(flows), "tailwater": "50 m", "efficiency": 0.9, **settings}
    figure = {"type": "start_cost", "of": "lake.plant", **figure}
    return lake(time=days(len(flows)), outlets={"plant": turbine}, sections={"objectives": {"x": figure}})


@pytest.mark.parametrize(
    ("figure", "expected"),
    [
        ({}, 1 + 2 + 2),  # 1, 3, 0, 2 and 2 units run
        ({"running_before": 2}, 4),
        ({"running_before": "all"}, 4),
        ({"cost": "300 EUR"}, 1500),
        ({"cost": steps([1, 10, 100, 1000, 0], "EUR")}, 2021),
        ({"days": ["2 Jan", "5 Jan"]}, 2),
        ({"of": "lake.plant.flow"}, 2),
    ],
)
def test_starts_of_equal_units(figure, expected):
    assert scores(plant([10, 25, 0, 11, 20], figure, max_flow="30 m3/s", units=3))["x"] == expected


def test_a_swap_of_units_is_a_start():
    units = [{"max_flow": "5 m3/s", "efficiency": 0.8}, {"max_flow": "20 m3/s", "min_flow": "10 m3/s"}]
    assert scores(plant([4, 20, 4, 25], {}, units=units))["x"] == 4
    assert scores(plant([4, 20, 4, 25], {"running_before": [1]}, units=units))["x"] == 3
    assert "Say which ran" in refusal(plant([4], {"running_before": 1}, units=units))
    assert "has 2 units" in refusal(plant([4], {"running_before": [3]}, units=units))


def test_a_value_for_each_reservoir():
    values = {"lake": "0.02 EUR/m3", "pond": "5000 EUR/hm3"}
    revenue = {"type": "revenue", "of": "1 MW", "price": "1 EUR/MWh", "water_value": values}
    objectives = {"left": {"type": "water_value", "of": values}, "revenue": revenue}
    study = lake("1 m3/s", days(2), {"objectives": objectives})
    study["network"]["pond"] = {"type": "reservoir", "capacity": "9 hm3", "initial": "3 hm3"}
    left = 0.02 * (50e6 + 2 * DAY) + 15000
    assert scores(study) == pytest.approx({"left": left, "revenue": left + 48})
    revenue["days"] = "1 Jan"
    assert "run's end" in refusal(study)
    objectives["left"]["of"] = {"lakes": "1 EUR/m3"}
    assert "Did you mean 'lake'" in refusal(study)
    objectives["left"]["of"] = {"lake": "1 EUR/MWh"}
    assert "per volume" in refusal(study)


def best(objectives, time=None, water=5, **sections):
    """A plant that makes 1 MW of each m3/s, up to 4, on so many m3/s·days of water."""
    sections |= {"objectives": objectives, "optimizer": {"type": "linear"}}
    sections["variables"] = {"flow": {"min": 0, "max": "4 m3/s", "value": 0, "per": "step"}}
    outlets = {"plant": {"type": "fitted_turbine", "request": "flow", "conversion": [1]}}
    return lake(time=time or days(3), sections=sections, initial=f"{water * DAY} m3", outlets=outlets)


SALES = {"type": "revenue", "of": "lake.plant", "price": steps([10, 50, 30], "EUR/MWh")}
FLOW = {"of": "lake.plant.flow"}


@pytest.mark.parametrize(
    ("other", "weight", "expected"),
    [
        ({"type": "water_value", "of": {"lake": f"{40 / 3600} EUR/m3"}}, 1, 24 * (4 * 50 + 40)),
        ({"type": "shortfall", **FLOW, "target": "1 m3/s"}, f"{-100 / 3600} EUR/m3", 24 * (10 + 3 * 50 + 30)),
        ({"type": "maximum", **FLOW}, "-2400 EUR/(m3/s)", 0),
        ({"type": "minimum", **FLOW, "days": ["Mon", "Wed"]}, "2400 EUR/(m3/s)", 2.5 * (24 * 40 + 2400)),
    ],
)
def test_linear_takes_a_sum(other, weight, expected):
    study = best({"x": total({"sales": 1, "other": weight}, goal="maximize"), "sales": SALES, "other": other})
    assert fb.optimize(fb.Study(study)).objectives["x"] == pytest.approx(expected, abs=1e-4)


def test_linear_takes_limits_on_sums_chosen_days_and_daily_means():
    peak = {"type": "maximum", **FLOW, "days": "Tue"}
    study = best({"x": SALES | {"goal": "maximize"}, "peak": peak, "cap": total({"peak": -2}, at_least="-4 m3/s")})
    assert fb.optimize(fb.Study(study)).objectives["x"] == pytest.approx(24 * (2 * 50 + 3 * 30))
    time = {"start": "2001-01-01", "end": "2001-01-02 12:00", "step": "12 hours"}
    sales = SALES | {"price": steps([10, 50, 30, 20], "EUR/MWh"), "goal": "maximize"}
    study = best({"x": sales, "cap": {"type": "maximum", **FLOW, "daily_means": True, "at_most": "1 m3/s"}}, time)
    assert fb.optimize(fb.Study(study)).objectives["x"] == pytest.approx(12 * 2 * (50 + 30))


def test_linear_takes_a_relative_shortfall_and_a_weighted_root():
    short = {"type": "squared_shortfall", **FLOW, "target": steps([2, 0, 4]), "relative": True, "goal": "minimize"}
    # The 1 that is missing is shared as the squares of the targets: 0.2 and 0.8.
    assert fb.optimize(fb.Study(best({"x": short}))).objectives["x"] == pytest.approx((0.01 + 0.04) / 3, rel=1e-3)
    error = {"type": "rmse", **FLOW, "reference": steps([2, 3, 3])}
    study = best({"error": error, "x": total({"error": 3}, goal="minimize")})
    assert fb.optimize(fb.Study(study)).objectives["x"] == pytest.approx(3, rel=1e-3)


@pytest.mark.parametrize(
    ("other", "weight", "words"),
    [
        ({"type": "start_cost", "of": "lake.plant"}, "-5 EUR", "'other', which is part of 'x', has no linear form"),
        ({"type": "maximum", **FLOW}, "1 EUR/(m3/s)", "not convex"),
        ({"type": "rmse", **FLOW, "reference": steps([2, 3, 3])}, "-1 EUR/(m3/s)", "root of squares"),
    ],
)
def test_linear_refuses_other_sums(other, weight, words):
    study = best({"x": total({"sales": 1, "other": weight}, goal="maximize"), "sales": SALES, "other": other})
    assert words in refusal(study)
