"""The linear optimizer finds the optimum from any start, and claims only what it has shown."""

import highspy
import numpy as np
import pytest
from random_schedules import FRANCIS, random_study

import forebay as fb
from kit import DAY, days, lake, notes, refusal, steps

FLAT = {"level": [99.999, 100.001], "volume": [0, 200], "units": {"level": "m", "volume": "hm3"}}


def study(count, goal, limits=None, variable=None, outlet=None, inflow="0 m3/s", **reservoir):
    """One reservoir whose outlet `out` requests the variable `q`."""
    sections = {
        "variables": {"q": {"min": 0, "max": 10, "unit": "m3/s", "per": "step", **(variable or {})}},
        "objectives": {"goal": goal},
        "constraints": limits or {},
        "optimizer": {"type": "linear"},
    }
    outlets = {"out": {"type": "gate", "request": "q", **(outlet or {})}, **reservoir.pop("more", {})}
    return lake(inflow, days(count), sections, outlets=outlets, **reservoir)


def best(*arguments, **keys):
    return fb.optimize(fb.Study(study(*arguments, **keys)))


def benefit(values):
    return {"type": "water_benefit", "of": "lake.out", "value": steps(values, f"1/({DAY} m3)"), "goal": "maximize"}


@pytest.mark.parametrize("start", [0, 2, 4])
def test_a_weir_is_followed_through_its_crest(start):
    """Flat out while the river runs; then the pool, which the weir has left just above 1 hm3, down to its floor."""
    curve = {"level": [0, 20], "volume": [0, 2], "units": {"level": "m", "volume": "hm3"}}
    keys = {"inflow": steps([8] * 4 + [0] * 4), "initial": "1 hm3", "capacity": None, "curve": curve}
    keys["more"] = {"over": {"type": "weir", "crest": "10 m", "length": "2 m"}}
    goal = {"type": "total", "of": "lake.out", "unit": "hm3", "goal": "maximize"}
    floor = {"floor": {"type": "minimum", "of": "lake.storage", "at_least": "0.3 hm3"}}
    run = best(8, goal, floor, {"max": 4, "value": start}, **keys)
    assert run.feasible and 16 * DAY / 1e6 + 0.7 + 0.08 < run.objectives["goal"] < 16 * DAY / 1e6 + 0.7 + 0.112
    assert "no bound" in notes(run) and "optimum" not in notes(run)


@pytest.mark.parametrize("capacity", [None, ([0, 10, 100], [0, 80, 100]), ([0, 90, 100], [0, 10, 100])])
def test_room_is_made_for_a_flood_that_would_spill_past_a_limit(capacity):
    table = capacity and dict(zip("xy", capacity)) | {"units": {"x": "hm3", "y": "m3/s"}}
    outlet = {"max_flow": table and {"type": "lookup", "of": "lake.storage", "table": table}}
    goal = {"type": "shortfall", "of": "lake.outflow", "target": "5 m3/s", "goal": "minimize"}
    flood = {"flood": {"type": "maximum", "of": "lake.outflow", "at_most": "100 m3/s"}}
    run = best(6, goal, flood, {"max": 100, "value": 0}, outlet, steps([10, 10, 10, 10, 200, 10]), initial="100 hm3")
    assert run.feasible and run.objectives["goal"] == 0 and "exact optimum" in notes(run)


@pytest.mark.parametrize(("water", "prices", "flows"), [(100, [1, 1, 1], [10, 10, 10]), (14, [9, 10, 10], [0, 7, 7])])
def test_a_plant_at_rest_is_started_and_run_where_it_is_efficient(water, prices, flows):
    plant = {"type": "turbine", "max_flow": "10 m3/s", "tailwater": 0, "efficiency": 0.9, "efficiency_curve": FRANCIS}
    goal = {"type": "revenue", "of": "lake.out", "price": steps(prices, "EUR/MWh"), "goal": "maximize"}
    run = best(3, goal, None, {"value": 0}, plant, curve=FLAT, initial=f"{water * DAY} m3")
    np.testing.assert_allclose(run.series["lake.out.flow"], flows, atol=1e-3)


@pytest.mark.parametrize(
    ("goal", "water", "flows", "score"),
    [
        ({"type": "rmse", "reference": steps([10] * 4)}, 20, [5] * 4, 5),
        ({"type": "rmse", "reference": steps([9, 3, 1, 7])}, 10, [6, 0, 0, 4], (28 / 4) ** 0.5),
        ({"type": "squared_shortfall", "target": steps([9, 3, 1, 7])}, 13, [7, 1, 0, 5], 13 / 4),
    ],
)
def test_a_squared_cost_spreads_the_shortage_evenly(goal, water, flows, score):
    run = best(4, {"of": "lake.out.flow", "goal": "minimize", **goal}, initial=f"{water * DAY} m3")
    assert run.objectives["goal"] == pytest.approx(score, rel=1e-6) and "exact optimum" in notes(run)
    np.testing.assert_allclose(run.series["lake.out.flow"], flows, atol=1e-2)


def test_a_limit_on_a_squared_cost():
    """The most that can be kept with an RMSE of 2 from a demand of 6 is all but 4 a day."""
    goal = {"type": "final", "of": "lake.storage", "unit": "m3", "goal": "maximize"}
    limit = {"type": "rmse", "of": "lake.out.flow", "reference": steps([6] * 3), "at_most": "2 m3/s"}
    run = best(3, goal, {"near": limit}, initial=f"{20 * DAY} m3")
    assert run.feasible and run.objectives["goal"] == pytest.approx(8 * DAY, rel=1e-4)


@pytest.mark.parametrize("inflows", [[5] * 10, [0, 0, 0, 0, 0, 0, 0, 0, 90, 90]])
def test_firm_yield(inflows):
    short = {"short": {"type": "shortfall", "of": "lake.out", "target": "q", "at_most": 0}}
    keys = {"inflow": steps(inflows), "capacity": "8.64 hm3", "initial": "8.64 hm3"}
    run = best(10, {"type": "mean", "of": "q", "goal": "maximize"}, short, {"max": 20, "per": None}, **keys)
    assert run.feasible and run.objectives["goal"] == pytest.approx(15 if inflows[0] else 100 / 8)
    assert "exact optimum" in notes(run)


def test_a_script_may_use_highs_on_several_threads_before_and_after():
    def scripts_own():
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", 2)
        highs.addVars(1, np.zeros(1), np.ones(1))
        return highs.run()

    highspy.Highs.resetGlobalScheduler(True)
    assert scripts_own() == highspy.HighsStatus.kOk
    run = best(2, benefit([1, 3]), initial=f"{12 * DAY} m3")
    assert run.objectives["goal"] == pytest.approx(2 * 1 + 10 * 3)
    assert scripts_own() == highspy.HighsStatus.kOk
    highspy.Highs.resetGlobalScheduler(True)


def test_one_request_for_all_steps_may_ask_for_more_than_there_is():
    """Holding it to the driest step's water would give 4 · 1."""
    run = best(4, benefit([1] * 4), None, {"per": None}, None, steps([1, 9, 9, 9]), capacity="1 m3", initial=0)
    assert run.objectives["goal"] == pytest.approx(28) and "exact optimum" in notes(run)


def test_infeasibility_is_proved_only_where_the_program_is_the_whole_study():
    limits = {"least": {"type": "minimum", "of": "lake.out.flow", "at_least": "3 m3/s"}}
    for evaporation, words in ((None, "HiGHS proved"), ("1 mm/day", "was not found")):
        run = best(2, benefit([1, 2]), limits, initial=f"{5 * DAY} m3", evaporation=evaporation)
        assert not run.feasible and words in notes(run) and ("proved" in notes(run)) == (evaporation is None)


def knapsack(optimizer):
    """Four pools in a row whose outlets are all but on or off."""
    random, sizes = np.random.default_rng(3), [3.17, 4.43, 5.71, 7.39]
    network, variables, limits = {}, {}, {}
    for k, size in enumerate(sizes):
        gate = {
            "type": "gate",
            "request": f"q{k}",
            "min_flow": f"{0.97 * size} m3/s",
            "to": f"r{k + 1}" if k < 3 else None,
        }
        network[f"in{k}"] = {"type": "inflow", "flow": steps(random.uniform(0.5, 1.5, 60)), "to": f"r{k}"}
        network[f"r{k}"] = {"type": "reservoir", "initial": f"{5 * DAY} m3", "outlets": {"out": gate}}
        variables[f"q{k}"] = {"min": 0, "max": size, "value": 0, "unit": "m3/s", "per": "step"}
        limits[f"room{k}"] = {"type": "maximum", "of": f"r{k}.storage", "at_most": f"{20 * DAY} m3"}
    worth = [{"product": [f"r{k}.out", steps(random.uniform(1, 2, 60), "")]} for k in range(4)]
    goal = {"type": "water_benefit", "of": worth, "value": "1 /hm3", "goal": "maximize"}
    sections = {"variables": variables, "objectives": {"goal": goal}, "constraints": limits}
    return fb.Study({"time": days(60), "network": network, **sections, "optimizer": {"type": "linear", **optimizer}})


def test_choices_that_were_not_searched_leave_a_gap_and_no_claim():
    run = fb.optimize(knapsack({"most_integers": 0}))
    assert run.feasible and "The gap to HiGHS's bound is" in notes(run) and "exact" not in notes(run)


def test_the_time_limit_reaches_highs(monkeypatch):
    import highspy

    limits, set_option = [], highspy.Highs.setOptionValue

    def spy(self, name, value):
        limits.extend([value] * (name == "time_limit"))
        return set_option(self, name, value)

    fb.simulate(study := knapsack({"time_limit": "3 s"}))  # so that the limit is not spent on compiling
    monkeypatch.setattr(highspy.Highs, "setOptionValue", spy)
    run = fb.optimize(study)
    assert 0 < limits[0] < 3 and "The time limit ended the search" in notes(run) and "exact" not in notes(run)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"goal": {"type": "maximum", "of": "lake.out.flow", "goal": "maximize"}}, "not convex"),
        ({"limits": {"it": {"type": "shortfall", "of": "lake.out", "target": "q", "at_least": "1 m3"}}}, "not convex"),
        ({"goal": benefit([1, 2]) | {"value": {"product": ["1 /hm3", "lake.filling"]}}}, "depends on the variables"),
        (
            {"rule": {"type": "hedged_release", "demand": "q", "trigger": "60 hm3"}, "outlet": {"request": None}},
            "'q' is neither",
        ),
    ],
)
def test_check_refuses_what_optimize_would(change, reason):
    message = refusal(study(2, **{"goal": benefit([1, 2]), **change}))
    assert "optimizer.type" in message and reason in message


def test_a_front_has_nothing_that_wins_only_by_rounding():
    table = {"x": [100, 101, 101.1, 101.4], "y": [0, 1, 3, 4], "units": {"x": "m", "y": "m3/s"}}
    drain = {"type": "gate", "request": "drained", "max_flow": {"type": "lookup", "of": "lake.level", "table": table}}
    pumped = {"type": "total", "of": "lake.out", "goal": "minimize"}
    pond = study(6, pumped, inflow="6 m3/s", initial="1.1 hm3", more={"drain": drain})
    pond["variables"]["drained"] = pond["variables"]["q"]
    pond["objectives"]["under"] = {"type": "shortfall", "of": "lake.level", "target": "101.3 m", "goal": "minimize"}
    pond["objectives"]["over"] = {"type": "exceedance", "of": "lake.level", "above": "101.35 m", "goal": "minimize"}
    front = fb.optimize(fb.Study(pond)).solutions[["goal", "under", "over"]].to_numpy()
    nearly_as_good = (front[:, None] <= front + 1e-6 * np.ptp(front, axis=0)).all(axis=2)
    assert len(front) >= 5 and nearly_as_good.sum() == len(front)


@pytest.mark.parametrize("share", [0, 1])
def test_a_norwegian_cascade_from_either_end(data, share):
    most = {"hjelle": 4.0, "gresse": 6.0, "toppsy": 5.9, "kroknesvatn": 9.8}
    starts = {f"variables.q_{name}.value": share * flow for name, flow in most.items()}
    run = fb.optimize(fb.Study(data / "herss", scenario="opt", overrides=starts))
    assert run.feasible and run.objectives["value"] >= 38.2e6


@pytest.mark.parametrize("seed", range(1, 13))
def test_it_matches_a_long_evolutionary_search(seed):
    random = random_study(seed)
    evolution = {"type": "pymoo", "algorithm": "de", "evaluations": 15_000, "population": 60}
    ours, theirs = (fb.optimize(fb.Study(random | change)) for change in ({}, {"optimizer": evolution}))
    sign = 1 if random["objectives"]["goal"]["goal"] == "maximize" else -1
    lead = sign * (ours.objectives["goal"] - theirs.objectives["goal"])
    slack = 1e-6 if "exact optimum" in notes(ours) else 0.01
    assert not theirs.feasible or (ours.feasible and lead >= -slack * abs(theirs.objectives["goal"]))


@pytest.mark.parametrize(
    ("request_", "variable", "flows"),
    [
        (["q", "1 m3/s"], {}, [4, 0, 5]),
        ("q", {"min": 1}, [4, 0, 5]),
        ("q", {"per": None}, [4.5, 4.5, 0]),
    ],
)
def test_a_gate_shuts_on_a_request_that_is_not_free_to_be_nothing(request_, variable, flows):
    """Nine days of 1 m3/s, and a gate that passes at least 4. One request for all steps runs dry on the third."""
    goal = {"type": "squared_shortfall", "of": "lake.out", "target": steps([6, 3, 7]), "goal": "minimize"}
    goal["target"] = goal["target"] if flows[2] else steps([6, 6, 1])
    run = best(3, goal, None, variable, {"request": request_, "min_flow": "4 m3/s"}, initial=f"{9 * DAY} m3")
    np.testing.assert_allclose(run.series["lake.out.flow"], flows, atol=2e-3)


def test_a_verdict_is_not_carried_over_to_a_simulation():
    checked = fb.Study(study(2, benefit([1, 2])))
    assert "exact optimum" in notes(fb.optimize(checked)) and "optimum" not in notes(fb.simulate(checked))
