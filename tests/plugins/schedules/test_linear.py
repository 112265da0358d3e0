import io
import itertools

import numpy as np
import pandas as pd
import pytest

import forebay as fb
from kit import DAY, EXAMPLES, days, lake, notes, refusal, steps


def test_the_four_reservoir_problem():
    run = fb.optimize(EXAMPLES / "four_reservoirs")
    assert run.objectives["benefit"] == pytest.approx(401.3, abs=1e-9) and run.feasible
    assert [run.objectives[f"end{i}"] for i in range(1, 5)] == pytest.approx([5, 5, 5, 7])
    assert "exact optimum" in notes(run)


def dynamic_programme(inflows, prices, states=600):
    """Punchiná's best revenue, backwards over a grid of storages. Written apart from the engine."""
    levels, volumes = [742, 759, 775], [1.92e6, 15.9e6, 59.86e6]
    lowest, start, full = np.interp([754, 770, 775], levels, volumes)
    grid = np.unique(np.r_[np.linspace(lowest, full, states), start])
    z = np.interp(grid, volumes, levels)
    factor = (-0.0001984389 * z**2 + 0.3155122110 * z - 119.9051413867)[:, None]
    value = np.where(grid >= start, 0, -1e18)
    for inflow, price in zip(inflows[::-1], prices[::-1]):
        flows = inflow + (grid[:, None] - grid) / DAY
        flows[:, -1] = np.minimum(flows[:, -1], 226.9)  # a full pool spills the rest
        earned = np.where((flows >= 29.5) & (flows <= 226.9), flows * factor * price * 24_000 + value, -1e18)
        flat_out = grid + (inflow - 226.9) * DAY
        value = np.maximum(
            earned.max(axis=1), 226.9 * factor[:, 0] * price * 24_000 + np.interp(flat_out, grid, value, left=-1e18)
        )
    return value[grid == start].item()


@pytest.mark.parametrize("year", [2013, 2011, 2016])
def test_punchina_reaches_the_dynamic_programming_optimum(data, year):
    dates = {"time.start": f"{year}-01-01", "time.end": f"{year}-12-31"}
    files = {"data.rivers.file": f"xm_aportes_diarios_{year}.xls", "data.market.file": f"xm_precio_bolsa_{year}.*"}
    run = fb.optimize(
        fb.Study(EXAMPLES / "punchina", scenario="recorded_revenue", data=data / "xm", overrides=dates | files)
    )
    prices = fb.read(data / "xm" / files["data.market.file"]).iloc[:, 0].resample("D").mean().to_numpy()
    optimum = 1.34299e12 if year == 2013 else dynamic_programme(run.series["inflow.flow"].values, prices)
    assert run.feasible and run.objectives["revenue"] == pytest.approx(optimum, rel=0.002)


def test_otra_over_an_hourly_year():
    run = fb.optimize(fb.Study(EXAMPLES / "otra", scenario="hourly"))
    pumping, generating = run.series["pump.flow"] > 0, run.series["urevatn.holen3.flow"] > 0
    assert run.feasible and pumping.any() and generating.any() and not (pumping & generating).any()
    ends = [run.series[f"{name}.storage"][-1] / 1e6 for name in ("urevatn", "vatnedalsvatn", "botsvatn")]
    assert ends == pytest.approx([140, 800, 270])
    # The schedule itself keeps to the tunnel, and does not lean on the engine to shut one side.
    np.testing.assert_allclose(run.schedules["holen3_flow"][0], run.series["urevatn.holen3.flow"], atol=1e-6)


def market(prices, variables, plant=None, **reservoir):
    """A plant that makes 1 MW of each m3/s, on 5 m3/s·days of water."""
    plant = {"type": "fitted_turbine", "request": "flow", "conversion": [1]} | (plant or {})
    revenue = {"type": "revenue", "of": "lake.plant", "price": steps(prices, "EUR/MWh"), "goal": "maximize"}
    sections = {
        "variables": {
            name: {"min": 0, "max": f"{most} m3/s", "value": 0, "per": "step"} for name, most in variables.items()
        },
        "objectives": {"revenue": revenue},
        "optimizer": {"type": "linear"},
    }
    return lake(
        time=days(len(prices)), sections=sections, initial=f"{5 * DAY} m3", outlets={"plant": plant}, **reservoir
    )


def test_a_least_running_flow_becomes_an_integer():
    """Without it the best is 4 and 1. With it, 3 and 2 beat 4 alone."""
    free, bound = (
        fb.optimize(fb.Study(market([10, 9, 1], {"flow": 4}, plant))) for plant in ({}, {"min_flow": "2 m3/s"})
    )
    np.testing.assert_allclose(
        [run.series["lake.plant.flow"] for run in (free, bound)], [[4, 1, 0], [3, 2, 0]], atol=1e-9
    )


def test_a_shared_tunnel_becomes_an_integer():
    """Pumping is so cheap that both at once would pay in every step. Against every pattern, tried by hand."""
    prices = [5, 9, 4, 8]
    study = market(prices, {"flow": 4, "lift": 3}, {"shares_tunnel_with": "pump"})
    pump = {
        "type": "pump",
        "intake": "sea",
        "to": "lake",
        "request": "lift",
        "max_flow": "3 m3/s",
        "lift": "10 m",
        "efficiency": 1,
    }
    study["network"] |= {
        "sea": {"type": "reservoir", "initial": "99 hm3"},
        "pump": pump | {"specific_weight": "10000 N/m3"},
    }
    study["objectives"]["revenue"]["pumping"] = "pump"
    plans = [plan for plan in itertools.product(range(-3, 5), repeat=4) if np.cumsum(plan).max() <= 5]
    best = max(
        24 * sum(price * (flow if flow > 0 else 0.1 * flow) for price, flow in zip(prices, plan)) for plan in plans
    )
    assert fb.optimize(fb.Study(study)).objectives["revenue"] == pytest.approx(best)


def test_a_front_by_epsilon_constraints():
    study = market([10, 2], {"flow": 4})
    study["objectives"]["left"] = {"type": "final", "of": "lake.storage", "unit": "m3", "goal": "maximize"}
    front = fb.optimize(fb.Study(study)).solutions
    assert len(front) >= 12
    np.testing.assert_allclose(
        front["revenue"] / 24, np.interp(5 - front["left"] / DAY, [0, 4, 5], [0, 40, 42]), atol=1e-6
    )


@pytest.mark.parametrize(
    ("figure", "flows"),
    [
        ({"type": "maximum", "at_most": "2 m3/s"}, [2, 2, 1]),
        ({"type": "minimum", "at_least": "1 m3/s"}, [3, 1, 1]),
        ({"type": "ramping", "at_most": "1 m3/s"}, [8 / 3, 5 / 3, 2 / 3]),
        ({"type": "peak_exceedance", "above": "1 m3/s", "at_most": "2 m3/s"}, [3, 2, 0]),
        ({"type": "exceedance", "above": "2 m3/s", "at_most": "43200 m3"}, [2.5, 2, 0.5]),
        ({"type": "shortfall", "target": "1 m3/s", "at_most": "43200 m3"}, [3.5, 1, 0.5]),
        ({"type": "mean", "at_most": "1 m3/s"}, [3, 0, 0]),
        ({"type": "margin", "per": "step", "reference": steps([0, 0, 3]), "at_least": 0}, [2, 0, 3]),
    ],
)
def test_the_linear_form_of_each_limit(figure, flows):
    study = market([10, 6, 3], {"flow": 4}) | {"constraints": {"limit": {"of": "lake.plant.flow"} | figure}}
    np.testing.assert_allclose(fb.optimize(fb.Study(study)).series["lake.plant.flow"], flows, atol=1e-7)


def test_an_infeasible_study_gives_its_nearest_schedule():
    study = market([1, 2], {"flow": 4}) | {
        "constraints": {"limit": {"type": "minimum", "of": "lake.plant.flow", "at_least": "3 m3/s"}}
    }
    run = fb.optimize(fb.Study(study))
    assert not run.feasible and run.objectives["limit"] == pytest.approx(2.5)


def test_it_says_when_a_study_is_beyond_it():
    study = market([1, 2], {"flow": 4})
    study["objectives"]["firm"] = {"type": "firm_energy", "of": "lake.plant", "goal": "maximize"}
    assert "beyond a linear program: 'firm' has no linear form" in refusal(study)


def test_it_seeds_an_evolutionary_search():
    search = {"type": "pymoo", "algorithm": "ga", "evaluations": 200, "start_from": {"type": "linear"}}
    run = fb.optimize(fb.Study(EXAMPLES / "four_reservoirs", overrides={"optimizer": search}))
    assert run.objectives["benefit"] == pytest.approx(401.3) and run.info["evaluations"] == 202


def test_schedules_are_saved_scored_again_and_turned_into_guide_curves(cli):
    runs = []
    for seed in (1, 2):
        river = ["--set", f"data.rivers.seed={seed}"]
        assert cli("optimize", EXAMPLES / "punchina", *river, "--out", seed).status == 0
        runs.append(fb.open_run(str(seed)))
    for source in ("2/solutions.nc", "2/solutions.csv", "2"):
        cli("simulate", EXAMPLES / "punchina", *river, "--solutions", source, "--out", "again", "--overwrite")
        assert fb.open_run("again").objectives == runs[1].objectives
    curves = pd.read_csv(io.StringIO(cli("curves", 1, 2).out), index_col="month")
    january = [run.series["punchina.level"][:31].mean().item() for run in runs]
    assert curves.loc[1].tolist() == pytest.approx([min(january), np.mean(january), max(january)])
