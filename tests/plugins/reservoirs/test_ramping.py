"""Ramping limits, against cases worked by hand."""

import numpy as np
import pytest
from scipy.optimize import linprog

import forebay as fb
from kit import DAY, days, lake, notes, refusal, series, steps

BOTH = {"ramp_up": "4 m3/s/day", "ramp_down": "6 m3/s/day"}
# It makes 0.9 MW of each m3/s, whatever the pool holds.
FLAT = {"level": [149.9999999, 150], "volume": [0, 100], "units": {"level": "m", "volume": "hm3"}}
PLANT = {"type": "turbine", "tailwater": "50 m", "efficiency": 0.9, "specific_weight": "10000 N/m3"}
APART = [{"min_flow": "5 m3/s", "max_flow": "10 m3/s"}, {"min_flow": "20 m3/s", "max_flow": "30 m3/s"}]


def gate(**keys):
    return {"type": "gate", **keys}


def allowing(flows):
    return {"type": "schedule", "flow": steps(flows)}


@pytest.mark.parametrize(
    ("outlet", "flows"),
    [
        (gate(request=steps([20, 0, 0, 20, 20]), **BOTH), [20, 14, 8, 12, 16]),
        (gate(request=steps([20, 20, 0, 0]), initial_flow=0, **BOTH), [4, 8, 2, 0]),
        (gate(request=0, initial_flow="15 m3/s", **BOTH), [9, 3, 0]),
        (gate(request=steps([0, 20, 0]), ramp_up="4 m3/s/day"), [0, 4, 0]),
        (gate(request=steps([0, 20, 0]), ramp_down="0.25 m3/s/h"), [0, 20, 14]),
        (gate(request="9 m3/s", initial_flow=0, ramp_up=steps([1, 0, 5], "m3/s/day")), [1, 1, 6]),
        (gate(request="9 m3/s", initial_flow="100 cfs", ramp_up="100 cfs/day"), [200 * 0.3048**3, 300 * 0.3048**3, 9]),
        (gate(max_flow=steps([20, 5, 20]), **BOTH), [20, 5, 9]),
        (gate(request=steps([20, 0, 0]), max_flow=steps([20, 7, 20]), **BOTH), [20, 7, 1]),
        (gate(request=steps([0, 20, 20, 20, 0, 0, 0]), min_flow="10 m3/s", **BOTH), [0, 10, 14, 18, 12, 10, 0]),
        (PLANT | BOTH | {"max_flow": "40 m3/s", "power_target": steps([18, 0, 36], "MW")}, [20, 14, 18]),
        (PLANT | BOTH | {"max_flow": "40 m3/s", "installed_power": "9 MW", "initial_flow": "30 m3/s"}, [10, 10]),
        (PLANT | BOTH | {"units": APART, "initial_flow": 0}, [5, 9, 10, 20, 24]),
        (PLANT | BOTH | {"units": APART, "initial_flow": "28 m3/s", "request": 0}, [22, 20, 10, 5, 0]),
    ],
)  # fmt: skip
def test_a_flow_changes_no_faster_than_its_limits(outlet, flows):
    found = series(lake(time=days(len(flows)), curve=FLAT, outlets={"out": outlet}))
    assert found["lake.out.flow"] == pytest.approx(flows, abs=1e-6)
    assert found["lake.storage"][-1] == pytest.approx(50e6 - sum(flows) * DAY)


@pytest.mark.parametrize(
    ("time", "rate", "flows"),
    [
        ({"start": "2004-02-01", "end": "2004-04-30", "step": "1 month"}, "0.01 m3/s/day", [0.29, 0.6, 0.9]),
        ({"start": "2004-02-01", "end": "2004-04-30", "step": "1 month"}, "1 m3/s/month", [1, 2, 3]),
        (days(21, "1 week"), "0.1 m3/s/day", [0.7, 1.4, 2.1]),
        (days(1, "6 h"), "1 m3/s/h", [6, 12, 18, 20]),
    ],
)
def test_the_limit_is_a_rate_on_any_step(time, rate, flows):
    outlet = gate(request="20 m3/s", ramp_up=rate, initial_flow=0)
    assert series(lake(time=time, outlets={"out": outlet}))["lake.out.flow"] == pytest.approx(flows)


def test_falling_wins_over_the_rule_and_comes_first_out_of_its_allowance():
    outlets = {"first": gate(max_flow="10 m3/s"), "out": gate(**BOTH)}
    found = series(lake(time=days(5), rule=allowing([30, 16, 2, 0, 30]), outlets=outlets))
    assert found["lake.out.flow"] == pytest.approx([20, 14, 8, 2, 6])
    assert found["lake.first.flow"] == pytest.approx([10, 2, 0, 0, 10])


@pytest.mark.parametrize("keys", [{}, {"rule": allowing([20, 0, 0])}])
@pytest.mark.parametrize("sill", [0, 10])
def test_a_lack_of_water_wins_with_a_warning(keys, sill):
    outlet = gate(request=steps([20, 0, 0]), elevation=f"{100 + sill} m", **BOTH)
    study = lake(time=days(3), initial=f"{sill * 1e6 + 25 * DAY} m3", outlets={"out": outlet}, **keys)
    run = fb.simulate(fb.Study(study))
    assert run.series["lake.out.flow"].values == pytest.approx([20, 5, 0], abs=1e-9)
    assert "fell faster" in notes(run, "warning")


def test_what_cannot_rise_in_time_spills():
    found = series(lake("10 m3/s", days(3), initial="100 hm3", outlets={"out": gate(initial_flow=0, **BOTH)}))
    assert found["lake.spill"] == pytest.approx([6, 2, 0])


def shared(outlets, demand, **reservoir):
    study = lake(time=days(len(demand)), priority=9, outlets=outlets, **reservoir)
    study["network"]["weir"] = {"type": "junction"}
    study["network"]["city"] = {"type": "demand", "demand": steps(demand), "priority": 1, "sources": ["weir"]}
    return study


def test_a_plan_knows_how_fast_an_outlet_can_open():
    outlets = {"out": gate(to="weir", ramp_up="4 m3/s/day"), "bypass": gate(to="weir", max_flow="3 m3/s")}
    found = series(shared(outlets, [2, 12, 12, 1]))
    assert found["lake.out.flow"] == pytest.approx([2, 6, 10, 1])
    assert found["city.delivered"] == pytest.approx([2, 9, 12, 1])


def test_a_plan_adds_to_the_flow_that_is_held_up():
    outlets = {"bypass": gate(to="weir", max_flow="3 m3/s"), "out": gate(to="weir", **BOTH)}
    found = series(shared(outlets, [23, 0, 9, 20, 0, 0], initial=f"{66 * DAY} m3"))
    assert found["lake.out.flow"] == pytest.approx([20, 14, 8, 12, 5, 0], abs=1e-9)
    assert found["lake.bypass.flow"] == pytest.approx([3, 0, 1, 3, 0, 0], abs=1e-9)
    assert found["city.delivered"] == pytest.approx([23, 0, 9, 15, 0, 0], abs=1e-9)


def test_a_plan_keeps_the_limits_above_a_reach():
    study = shared({"out": gate(to="down", initial_flow="10 m3/s", **BOTH)}, [0, 0, 12, 20, 0, 0, 5, 5, 5])
    study["network"]["down"] = {"type": "reach", "lag": "2 day", "local_inflow": "known", "to": "weir"}
    assert series(study)["lake.out.flow"][:7] == pytest.approx([12, 16, 10, 4, 5, 5, 5])


def test_a_plan_counts_on_a_ramped_request():
    outlets = {"out": gate(to="weir", request=steps([20, 0, 0]), **BOTH), "bypass": gate(to="weir")}
    assert series(shared(outlets, [12, 12, 12]))["lake.bypass.flow"] == pytest.approx([0, 0, 4])


@pytest.mark.parametrize(
    ("study", "words"),
    [
        (shared({"out": gate(to="weir", request=0, **BOTH)}, [1], rule=allowing([1])), "reservoir's `rule`"),
        (lake(outlets={"out": gate(initial_flow=0)}), "Add `ramp_up` or `ramp_down`"),
        (lake(outlets={"out": gate(ramp_up="4 m3/s")}), "ramp_up"),
        (lake(outlets={"out": gate(ramp_down="-4 m3/s/h")}), "ramp_down"),
    ],
)
def test_refusals(study, words):
    assert words in refusal(study)


def scheduled(prices, water, outlet, start=0, **reservoir):
    value = steps(prices, f"1/({DAY} m3)")
    sections = {
        "variables": {"q": {"min": 0, "max": 20, "value": start, "unit": "m3/s", "per": "step"}},
        "objectives": {"goal": {"type": "water_benefit", "of": "lake.out", "value": value, "goal": "maximize"}},
        "optimizer": {"type": "linear"},
    }
    outlets = {"out": gate(request="q", **outlet)}
    return lake(time=days(len(prices)), sections=sections, initial=f"{water * DAY} m3", outlets=outlets, **reservoir)


@pytest.mark.parametrize("down", [None, 6])
@pytest.mark.parametrize(("before", "start", "cap"), [(None, 0, 20), (0, 20, 20), (15, 0, 20), (15, 7, 12)])
def test_the_linear_optimizer_takes_the_limits_exactly(before, start, cap, down):
    prices = np.array([5, 1, 1, 9, 1, 2, 8, 3])
    change = np.eye(8) - np.eye(8, k=-1)
    first = np.eye(8)[0] * (before or 0)
    rows = slice(before is None, None)
    best = linprog(
        -prices,
        np.vstack([change[rows], -change[rows], np.ones(8)]),
        np.r_[(4 + first)[rows], ((down or 99) - first)[rows], 60],
        bounds=(0, cap),
    )
    outlet = {"max_flow": f"{cap} m3/s", "ramp_up": "4 m3/s/day", "ramp_down": down and f"{down} m3/s/day"}
    outlet["initial_flow"] = None if before is None else f"{before} m3/s"
    run = fb.optimize(fb.Study(scheduled(prices.tolist(), 60, outlet, start)))
    assert run.objectives["goal"] == pytest.approx(-best.fun) and "exact optimum" in notes(run)
    assert "fell faster" not in notes(run)


def test_a_constraint_keeps_a_held_schedule_from_emptying_the_reservoir_to_fall_faster():
    """Two days of q, and then q − 10 and what is left, which must be at least q − 20: 3 q − 10 = 40."""
    study = scheduled([100, 1, 1, 1], 40, {"ramp_down": "10 m3/s/day"})
    study["variables"]["q"]["every"] = "2 day"
    study["constraints"] = {"falls": {"type": "ramping", "of": "lake.out", "direction": "down", "at_most": "10 m3/s"}}
    assert fb.optimize(fb.Study(study)).series["lake.out.flow"].values == pytest.approx([50 / 3, 50 / 3, 20 / 3, 0])


def test_the_linear_optimizer_refuses_a_ramp_across_a_least_flow():
    assert "least flow" in refusal(scheduled([1, 2], 9, {"ramp_up": "4 m3/s/day", "min_flow": "6 m3/s"}))
