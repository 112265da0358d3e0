import numpy as np
import pandas as pd
import pytest

import forebay as fb
from kit import EXAMPLES

FOLSOM = EXAMPLES / "folsom"
CFS = 86400 / 43560 / 1000  # TAF a day


@pytest.fixture
def folder(data):
    return data / "folsom"


def plain_loop(folder, start, storage, wanted):
    """The figures of a release that is `wanted(step, day of the water year, water, demand)`, in TAF a day."""
    inflows = pd.read_csv(folder / "folsom-daily-w2016.csv", index_col=0, parse_dates=True)["inflow"][start:]
    demands, outflows, shortfalls = np.loadtxt(folder / "demand.txt"), [], []
    for step, (date, inflow) in enumerate(inflows.items()):
        day = (date - pd.Timestamp(date.year - (date.month < 10), 10, 1)).days
        most = np.interp(storage, [90, 100, 400, 600, 975], [0, 35000, 40000, 115000, 130000]) * CFS
        water = storage + inflow
        storage = min(water - min(wanted(step, day, water, demands[day]), most, water), 975)
        outflows.append(water - storage)
        shortfalls.append(max(demands[day] - outflows[-1], 0))
    return {
        "shortage": np.mean(np.square(shortfalls)),
        "total_shortfall": sum(shortfalls),
        "final_storage": storage,
        "peak": max(outflows) / CFS,
    }


def todays_rule(step, day, water, demand):
    return max(demand, (water - np.interp(day, [0, 50, 151, 200, 243, 366], [975, 400, 400, 750, 975, 975])) / 5)


def test_todays_rule_is_that_of_a_plain_loop(folder):
    """Near 90 TAF, one TAF more lets seven more out in a day. Rounding grows there, and moves the shortfall."""
    figures = fb.simulate(fb.Study(FOLSOM, data=folder)).objectives
    for name, value in plain_loop(folder, "1955-10-02", 178.2, todays_rule).items():
        assert figures[name] == pytest.approx(value, rel=7e-3 if "short" in name else 1e-8)
    assert figures["shortage"] == pytest.approx(0.683, abs=0.005)
    assert (round(figures["peak"]), round(figures["final_storage"], 2)) == (126_229, 743.28)


def test_only_the_record_goes_without_the_synthetic_label(folder):
    def synthetic(**options):
        return any(kind == "synthetic" for kind, _ in fb.Study(FOLSOM, **options).notes)

    assert synthetic() and not synthetic(data=folder)


def test_hedging_beats_todays_rule(folder):
    run = fb.optimize(fb.Study(FOLSOM, data=folder, overrides={"optimizer.evaluations": 1920}))
    assert run.feasible and run.objectives["shortage"] < 0.40
    assert run.baseline["shortage"] == pytest.approx(0.683, abs=0.005)


@pytest.mark.parametrize(
    ("scenario", "figure", "most"), [("foresight_total", "total_shortfall", 580), ("foresight", "shortage", 0.05)]
)
def test_foresight_does_as_well_as_a_dynamic_program(folder, scenario, figure, most):
    """A coarse dynamic program gives 564 TAF and 0.045 (TAF/day)²."""
    run = fb.optimize(fb.Study(FOLSOM, data=folder, scenario=scenario))
    releases = run.series["folsom.release.flow"].values.ravel() / 0.3048**3 * CFS
    replayed = plain_loop(folder, "1995-10-01", 466, lambda step, *_: releases[step])
    assert run.feasible and replayed[figure] < most and replayed["peak"] < 130_000.01
    assert run.objectives[figure] == pytest.approx(replayed[figure], rel=1e-4)


def test_the_stress_test_fails_where_the_river_is_drier_and_the_demand_higher(folder):
    members = fb.simulate(fb.Study(FOLSOM, data=folder, scenario="stress", overrides={"ensemble.members": 2})).members
    shortage = members.groupby(["data.made.mean", "network.demand.capacity.product.0"], sort=False)["shortage"]
    means = shortage.mean().to_numpy().reshape(3, 3)
    assert (np.diff(means, axis=0) < 0).all() and (np.diff(means, axis=1) > 0).all()
    assert members["feasible"].any() and not members["feasible"].all()
