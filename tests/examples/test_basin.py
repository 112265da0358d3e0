"""The basin's Alto against ReservoirSimulator (Angarita et al., 2018, Tables SI-1 and SI-2), and its search."""

import numpy as np
import pandas as pd
import pytest

import forebay as fb
from kit import DAY, EXAMPLES

# The example's assumed figures, under the paper's symbols. Volumes are in m3, and flows in m3/s.
VOLUMES, LEVELS, AREAS = [0, 15e6, 55e6, 100e6], [500, 520, 540, 555], [0.2e6, 1.4e6, 2.6e6, 3.4e6]
V_MIN, V_BUFFER, V_W0, V_C = 15e6, 35e6, 85e6, 100e6
B_C, B_W, Q_W, ET = 0.015, 0.2, 20, 0.004
D, V_ECO = 1.2 * DAY, 1.5 * DAY
P, N, Q_UNIT, E_TARGET, Z_0, F = 24, 3, 8, 0.8, 410, 0.04
GAMMA = 9801


def efficiency(flow):
    return np.interp(flow / Q_UNIT, [0, 0.1, 0.4, 0.6, 0.85, 1], [0, 0.4, 0.78, 0.88, 0.93, 0.9])


def table_si2(s, q_a):
    """One day, row by row. The table is read as the example's README says."""
    loss = np.interp(s, VOLUMES, AREAS) * ET
    water = s + q_a * DAY - loss
    v_a = max(0, water - V_BUFFER)
    v_r = (V_BUFFER - V_MIN) * B_C if v_a > 0 else max(0, water - V_MIN) * B_C
    v_u = v_r + v_a
    dz = np.interp(s, VOLUMES, LEVELS) - Z_0
    h_f = dz * F
    rpe = np.interp(s / V_C, [0.2, 0.5, 0.8], [0.05, 0.3, 0.85])
    v_p = rpe * P * 1e6 / (GAMMA * (dz - h_f) * E_TARGET) * DAY
    supply = min(D, v_u)
    eflow = min(V_ECO, v_u - supply)
    v_d = max(0, v_u - D - V_ECO)
    q_te = min(v_p, v_d) / DAY
    e = {n: efficiency(q_te / n) for n in range(1, N + 1) if q_te / n <= Q_UNIT}
    p = {n: n * GAMMA * q_te / n * (dz - h_f) * e[n] for n in e if e[n] >= E_TARGET}
    units = max(p, key=p.get, default=0)
    v_te = q_te * DAY if units else 0
    v_s = water - supply - eflow - v_te
    v_w = min(B_W * max(0, v_s - V_W0), Q_W * DAY)
    v_spill = max(0, v_s - v_w - V_C)
    return {
        "alto.evaporation": loss / DAY,
        "hilltown.delivered": supply / DAY,
        "alto.eflow.flow": eflow / DAY,
        "alto.turbines.flow": v_te / DAY,
        "alto.turbines.units": units,
        "alto.turbines.power": p.get(units, 0) / 1e6,
        "alto.gates.flow": v_w / DAY,
        "alto.spill": v_spill / DAY,
        "alto.storage": v_s - v_w - v_spill,
        "water": water,
        "offered": q_te,
        "planned": v_p / DAY,
    }


def test_alto_follows_the_papers_equations_through_every_zone():
    """Only the river is changed, to a flood, a drought of 20 months and a recovery."""
    inflow = np.r_[np.linspace(10, 90, 40), np.linspace(90, 0, 60), np.zeros(600), np.linspace(0, 30, 120)]
    overrides = {"time.end": "2004-03-30", "network.north.flow": {"steps": inflow.tolist(), "unit": "m3/s"}}
    run = fb.simulate(fb.Study(EXAMPLES / "basin", overrides=overrides))
    rows = []
    for q_a in inflow:
        rows.append(table_si2(rows[-1]["alto.storage"] if rows else 60e6, q_a))
    hand = pd.DataFrame(rows)
    for name in hand.filter(like="."):
        np.testing.assert_allclose(run.series[name], hand[name], rtol=1e-9, atol=1e-9, err_msg=name)

    assert set(np.digitize(hand["water"], [V_MIN, V_BUFFER, V_W0, V_C])) == {0, 1, 2, 3, 4}
    assert set(hand["alto.turbines.units"]) == {0, 1, 2, 3}
    gates, turbined, eflow = hand["alto.gates.flow"], hand["alto.turbines.flow"], hand["alto.eflow.flow"]
    visited = {
        "gates part open": gates.between(0, Q_W, "neither"),
        "gates at their capacity, and spill": (gates == Q_W) & (hand["alto.spill"] > 0),
        "the target met": turbined == hand["planned"],
        "the plant off for its efficiency": (hand["offered"] > 0) & (turbined == 0),
        "the e-flow cut before the supply": eflow.between(0, 1.5, "neither") & (hand["hilltown.delivered"] == 1.2),
        "the supply cut": hand["hilltown.delivered"].between(0, 1.2, "neither") & (eflow == 0),
    }
    assert [case for case, steps in visited.items() if not steps.any()] == []


def test_a_short_search_betters_the_studys_own_values_and_finds_a_trade_off():
    study = fb.Study(EXAMPLES / "basin", overrides={"optimizer.evaluations": 128})
    signs = pd.Series({"port_shortage": 1, "farm_shortage": 1, "energy": -1})
    own = pd.Series(fb.simulate(study).objectives)[signs.index] * signs
    front = fb.optimize(study).solutions[signs.index] * signs
    assert (front < own).all(axis=1).any()
    assert front.idxmin().nunique() == 3


@pytest.mark.parametrize("scenario", [None, "later"])
def test_the_river_never_lacks_while_the_farms_draw(scenario):
    """The farms are junior, and what they take at the weir would reach the river two days later."""
    series = fb.simulate(fb.Study(EXAMPLES / "basin", scenario=scenario)).series
    assert not (series["river.shortage"].values[2:] * series["farms.delivered"].values[:-2]).any()
