"""Rules, outlets, other nodes and searches in small basins, against hand calculations."""

import pytest
from small_basins import (
    causes,
    dam,
    flow,
    gate,
    least,
    reach,
    river,
    run,
    same,
    study,
    turbine,
    user,
    worth,
)

import forebay as fb
from forebay.testing import check_study
from kit import DAY, days, notes

pytestmark = pytest.mark.usefixtures("interpreted")


# Rules

BUFFER = {"type": "buffer_zone", "top_of_inactive": worth(10), "top_of_buffer": worth(30), "buffer_coefficient": 0.25}
GUIDE = {"type": "guide_curve", "target": worth(20), "share": 0.5}
HEDGE = {"type": "hedged_release", "demand": flow(8), "trigger": worth(40), "floor": worth(8)}


@pytest.mark.parametrize(
    ("rule", "delivered"), [(BUFFER, [5, 3.75, 2.8125]), (GUIDE, [5, 2.5, 1.25]), (HEDGE, [5.5, 4.125, 3.09375])]
)
@pytest.mark.parametrize("direct", [False, True])
def test_a_rule_limits_what_is_released(rule, delivered, direct):
    found = run(3, dam=dam(30, None if direct else "city", rule=rule), city=user(6, *["dam"] * direct))
    same(found, "city.delivered", delivered)
    assert causes(found, "city") == pytest.approx({"a reservoir's rule": 1})


@pytest.mark.parametrize(("rule", "allowed"), [(BUFFER, 5), (GUIDE, 5), (HEDGE, 5.5)])
def test_a_lower_reservoir_makes_up_for_a_rule_above(rule, allowed):
    found = run(1, upper=dam(30, "lower", rule=rule), lower=dam(20, "city", 5, 20), city=user(8))
    same(found, "upper.outflow", [allowed])
    same(found, "lower.storage", [20 + allowed - 8])
    same(found, "city.delivered", [8])


@pytest.mark.parametrize(
    ("rule", "from_above", "delivered"),
    [
        (BUFFER, 3, 8),  # 5 from the buffer, and whatever comes in
        (GUIDE, 6, 8),  # half of 30 + 6 − 20
        (GUIDE | {"share": 1, "target": worth(28)}, 6, 8),
        (GUIDE | {"share": 1, "target": worth(35)}, 13, 8),
        (BUFFER | {"applied": "after_inflow", "top_of_buffer": worth(50)}, 12, 8),  # a quarter of 30 + 12 − 10
        (HEDGE, 0, 5.5),  # it reads the storage at the start, so more inflow is of no use
    ],
    ids=["buffer", "half", "above", "below", "after inflow", "hedge"],
)
def test_an_upper_reservoir_releases_what_a_rule_below_lets_through(rule, from_above, delivered):
    found = run(1, upper=dam(50, "lower", 5), lower=dam(30, "city", 9, rule=rule), city=user(8))
    same(found, "city.delivered", [delivered])
    same(found, "upper.outflow", [from_above])


@pytest.mark.parametrize("rule", [BUFFER, GUIDE, HEDGE], ids=["buffer", "guide", "hedge"])
def test_a_far_reservoir_foresees_that_a_rule_will_hold_back_a_near_one(rule):
    found = run(
        7, far=dam(50, "down", 3), down=reach("2 day", "mouth"), near=dam(30, "mouth", rule=rule), mouth=least(6)
    )
    same(found, "mouth.flow", [6] * 5, first=2)


def test_what_is_above_the_top_of_conservation_leaves_and_serves():
    rule = {"type": "buffer_zone", "top_of_conservation": worth(40)}
    found = run(2, dam=dam(50, "city", rule=rule), city=user(3))
    same(found, "dam.outflow", [10, 3])
    same(found, "city.delivered", [3, 3])


# Outlets


def test_nothing_is_drawn_below_a_sill():
    outlets = {"high": gate("city", elevation="20 m"), "low": gate("farm", elevation="12 m")}
    found = run(4, dam=dam(26, None, outlets=outlets), city=user(4), farm=user(3, priority=2))
    same(found, "city.delivered", [4, 0, 0, 0])
    same(found, "farm.delivered", [3, 3, 3, 1])


def test_an_upper_reservoir_lifts_a_lower_one_to_its_only_sill():
    lower = dam(17, None, 9, outlets={"out": gate("city", elevation="20 m")})
    same(run(2, upper=dam(50, "lower", 5), lower=lower, city=user(4)), "upper.outflow", [7, 4])


def test_a_far_reservoir_foresees_that_a_near_one_will_fall_to_a_sill():
    near = dam(30, None, outlets={"high": gate("mouth", elevation="20 m"), "low": gate(None)})
    found = run(7, far=dam(50, "down", 3), down=reach("2 day", "mouth"), near=near, mouth=least(4))
    same(found, "mouth.flow", [4] * 7)


def test_a_turbine_runs_before_a_gate_and_makes_power():
    outlets = {"bypass": gate("city"), "plant": turbine("city", 5)}
    found = run(2, dam=dam(50, None, outlets=outlets), city=user([3, 8]))
    same(found, "dam.plant.flow", [3, 5])
    same(found, "dam.bypass.flow", [0, 3])
    same(found, "dam.plant.power", [9806e-6 * 0.9 * 3 * 50, 9806e-6 * 0.9 * 5 * 47])


def test_a_surplus_goes_through_the_turbine_and_then_over_the_spill():
    outlets = {"bypass": gate("mouth"), "plant": turbine("mouth", 5)}
    found = run(3, creek=river([2, 5, 9], "dam"), dam=dam(98, "mouth", outlets=outlets), mouth=least(1))
    same(found, "dam.plant.flow", [1, 4, 5])
    same(found, "dam.spill", [0, 0, 4])
    same(found, "dam.bypass.flow", [0, 0, 0])


def test_a_bypass_makes_up_for_a_turbine_below_its_least_flow():
    outlets = {"plant": turbine("city", 5, min_flow=flow(2)), "bypass": gate("city")}
    found = run(3, dam=dam(50, None, outlets=outlets), city=user([1, 3, 6]))
    same(found, "dam.plant.flow", [0, 3, 5])
    same(found, "dam.bypass.flow", [1, 0, 1])
    assert "could not release" not in notes(found)


def test_without_a_bypass_a_shut_turbine_is_warned_of():
    found = run(2, dam=dam(50, None, outlets={"plant": turbine("city", 5, min_flow=flow(2))}), city=user([1, 3]))
    assert found.series["city.delivered"].values == pytest.approx([0, 3])
    assert "could not release all that was planned" in notes(found, "warning")


def test_an_outlet_with_its_own_request_comes_first_and_counts_below():
    outlets = {"out": gate("city"), "fish": gate("city", request=flow(1)), "export": gate(None, request=flow(2))}
    found = run(3, dam=dam(12, None, outlets=outlets), city=user(5))
    same(found, "dam.export.flow", [2, 2, 0])
    same(found, "dam.out.flow", [4, 2, 0])
    same(found, "city.delivered", [5, 3, 0])


def test_a_power_target_is_met_and_a_gate_adds_the_rest():
    plant = turbine("city", 9, power_target=f"{9806 * 0.9 * 2 * 50} W")
    found = run(1, dam=dam(50, None, outlets={"plant": plant, "out": gate("city")}), city=user(5))
    same(found, "dam.plant.flow", [2])
    same(found, "dam.out.flow", [3])


def test_a_floodgate_runs_as_always_and_serves_the_use():
    outlets = {"out": gate("city"), "flood": {"type": "floodgate", "above": worth(40), "to": "city"}}
    found = run(2, dam=dam(50, None, outlets=outlets), city=user(3))
    same(found, "dam.outflow", [10, 3])
    same(found, "city.delivered", [3, 3])


@pytest.mark.parametrize("share", [0.5, 0.9])
def test_a_gate_adds_to_a_floodgate_that_its_release_lowers(share):
    """release + share · (10 − release) is to be 9.5."""
    flood = {"type": "floodgate", "above": worth(40), "share": share, "to": "city"}
    found = run(1, dam=dam(50, None, outlets={"out": gate("city"), "flood": flood}), city=user(9.5))
    same(found, "city.delivered", [9.5])


def test_a_weir_runs_as_always_and_a_second_reservoir_adds_the_rest():
    weir = {"type": "weir", "crest": "46 m", "length": "0.125 m", "coefficient": 2, "to": "city"}
    lake = dam(50, None, 5, outlets={"weir": weir}, routing="sequence")
    found = run(1, lake=lake, dam=dam(50, "city"), city=user(5))
    same(found, "lake.weir.flow", [2 * 0.125 * 4**1.5])
    same(found, "dam.outflow", [3])


@pytest.mark.parametrize(("depth", "delivered"), [(1, [3, 3, 1, 0]), (-1, [3, 3, 3, 3])])
def test_evaporation_comes_before_any_use(depth, delivered):
    found = run(4, dam=dam(10, None, evaporation=f"{depth} m/day"), city=user(3, "dam"))
    same(found, "city.delivered", delivered)


def test_a_release_covers_the_evaporation_of_an_empty_reservoir_on_the_way():
    curve = {"level": [0, 200], "area": [DAY, DAY], "units": {"level": "m", "area": "m2"}}
    found = run(2, upper=dam(50, "lower", 5), lower=dam(0, "city", curve=curve, evaporation="1 m/day"), city=user(3))
    same(found, "upper.outflow", [4, 4])
    same(found, "city.delivered", [3, 3])


# Other nodes


def plain(initial, to, request, **keys):
    return dam(initial, to, None, outlets={"out": gate(to, request=flow(request))}, **keys)


def test_a_reservoir_without_a_priority_above_runs_on_its_own():
    found = run(3, upper=plain(5, "lower", 2), lower=dam(2, "city"), city=user(3))
    same(found, "city.delivered", [3, 3, 1])


def test_a_reservoir_without_a_priority_between_passes_only_its_request():
    found = run(3, upper=dam(50, "pond", 5), pond=plain(3, "city", 2), city=user(3))
    same(found, "city.delivered", [2, 2, 2])
    same(found, "upper.outflow", [0, 1, 2])


def test_a_full_reservoir_without_a_priority_between_spills_for_the_use():
    found = run(2, upper=dam(50, "pond", 5), pond=plain(9, "city", 1, capacity=10), city=user(3))
    same(found, "upper.outflow", [4, 3])
    same(found, "city.delivered", [3, 3])


def test_demands_come_after_outlets_with_a_request_and_before_those_without():
    outlets = {"fish": gate(None, request=flow(2)), "rest": gate(None, max_flow=flow(4))}
    found = run(3, pond=dam(13, None, None, outlets=outlets), city=user(3, "pond"))
    same(found, "pond.fish.flow", [2, 2, 0])
    same(found, "city.delivered", [3, 2, 0])
    same(found, "pond.rest.flow", [4, 0, 0])


def test_no_more_is_released_than_a_channel_carries():
    canal = {"type": "channel", "capacity": flow(2), "to": "city"}
    found = run(2, dam=dam(50, "canal"), canal=canal, city=user([1, 5]))
    same(found, "dam.outflow", [1, 2])
    assert causes(found, "city") == pytest.approx({"a capacity": 1})


def test_a_channel_overflows_only_when_it_is_full():
    canal = {"type": "channel", "capacity": flow(2), "overflow_to": "mouth"}
    found = run(2, dam=dam(50, "canal"), canal=canal, mouth=least([3, 0]))
    same(found, "dam.outflow", [5, 0])


def test_a_pump_runs_on_its_own_request_and_the_plan_counts_on_it():
    pump = {"type": "pump", "intake": "lower", "to": "upper", "request": flow(2), "max_flow": flow(9)}
    found = run(
        3,
        pump=pump | {"efficiency": 0.8, "lift": "10 m"},
        upper=dam(0, None),
        lower=dam(8, None),
        hill=user(3, "upper", priority=2),
        city=user(3, "lower"),
    )
    same(found, "hill.delivered", [2, 2, 0])
    same(found, "city.delivered", [3, 1, 0])


# Zones


@pytest.mark.parametrize(
    ("top", "delivered"),
    [("20 m", [4, 2, 0, 0]), ({"monthly": [24, 17, *[0] * 10], "unit": "m"}, [2, 0, 4, 3]), ("kept", [4, 2, 0, 0])],
)
def test_a_zone_is_held_above_a_junior_user(top, delivered):
    found = run(
        days(4, start="2001-01-30"),
        {"variables": {"kept": {"min": worth(10), "max": worth(30)}}} if top == "kept" else None,
        dam=dam(26, None, [{"up_to": top, "priority": 2}, {"priority": 9}]),
        farm=user(4, "dam", priority=3),
    )
    same(found, "farm.delivered", delivered)
    assert causes(found, "farm") == pytest.approx({"a senior use": 1})


# What the water carries


def test_a_tracer_is_mixed_at_a_demand_and_its_mass_closes():
    found = run(
        1,
        salty=river(3, "mouth", concentrations={"tracer": "10 g/m3"}),
        dam=dam(50, None, quality={"type": "tracer", "initial": "2 g/m3"}),
        city=user(4, {"node": "salty", "max_flow": flow(2), "loss": 0.5}, "dam", returns=0.5, to="mouth"),
        mouth={"type": "junction"},
    )
    same(found, "mouth.flow", [1 + 2])
    same(found, "mouth.tracer", [(1 * 10 + 2 * (1 * 10 + 3 * 2) / 4) / 3])
    same(found, "dam.tracer", [2])


def test_a_return_flow_can_carry_its_own_concentration():
    found = run(
        1,
        dam=dam(50, None, quality={"type": "tracer"}),
        creek=river(6, "city", concentrations={"tracer": "1 g/m3"}),
        city=user(4, returns=0.25, concentrations={"tracer": "40 g/m3"}, to="mouth"),
        mouth={"type": "junction"},
    )
    same(found, "mouth.tracer", [(2 * 1 + 1 * 40) / 3])


def test_a_return_flow_is_as_warm_as_what_was_delivered():
    weather = {
        "air_temperature": "12 degC",
        "wind": "2 m/s",
        "shortwave": "150 W/m2",
        "cloud": 0,
        "dew_point": "5 degC",
    }
    column = {"type": "column", "processes": ["heat"], "layers": 4, "weather": weather, "extinction": "0.5 /m"}
    found = run(
        1,
        warm=river(3, "mouth", temperature="20 degC"),
        cold=river(3, "mouth", temperature="8 degC"),
        city=user(4, "warm", "cold", returns=0.5, to="mouth"),
        mouth=least(0, 2, to="lake"),
        lake=dam(50, None, None, quality=column | {"initial": {"temperature": "7 degC"}}),
    )
    same(found, "mouth.temperature", [(2 * 8 + 2 * (3 * 20 + 8) / 4) / 4])


# Ensembles and search


def searched(**sections):
    ration = {"type": "lookup", "of": "lower.filling", "between": "steps", "table": {"x": [0, "low"], "y": [0.5, 1]}}
    return study(
        30,
        {
            "data": {"made": {"type": "synthetic_flows", "sites": {"creek": {"mean": 3}}}},
            "variables": {"kept": {"min": worth(0), "max": worth(40)}, "low": {"min": 0.1, "max": 0.9}},
            "objectives": {
                name: {"type": "mean", "of": f"{name}.shortage", "goal": "minimize"} for name in ("city", "farm")
            },
            **sections,
        },
        creek=river("made.creek", "upper"),
        upper=dam(50, "down"),
        down=reach("2 day", "lower"),
        lower=dam(30, "mouth", [{"up_to": "kept", "priority": 2}, {"priority": 9}], 40, rule=GUIDE | {"target": 0}),
        city=user(2, "lower", ration=ration, returns=0.3, to="mouth"),
        farm=user(3, "lower", "upper", priority=3, licences=[{"volume": worth(20), "window": "10 day"}]),
        mouth=least(1, 2),
    )


def test_the_balance_closes_and_candidates_are_independent(compiled):
    check_study(fb.Study(searched() | {"time": days(3)}))


@pytest.mark.parametrize("sections", [{}, {"ensemble": {"members": 3}}])
def test_a_candidate_scores_the_same_alone_and_in_a_batch(sections, compiled):
    checked = fb.Study(searched(optimizer={"type": "pymoo", "evaluations": 100}, **sections))
    solutions = fb.optimize(checked, workers=1).solutions
    for _, row in solutions.head(3).iterrows():
        alone = fb.simulate(checked, {"kept": row["kept"], "low": row["low"]}).objectives
        assert (alone["city"], alone["farm"]) == (row["city"], row["farm"])


@pytest.mark.parametrize(("start", "storage", "drawn"), [(20, [20, 20], [8, 8]), (40, [32, 24], [0, 0])])
def test_a_flood_pool_is_not_filled_to_spill_for_a_use_that_its_gate_is_too_small_for(start, storage, drawn):
    outlets = {"out": gate("farm", max_flow=flow(8))}
    lower = dam(start, "farm", [{"up_to": worth(20), "priority": 8}], capacity=40, outlets=outlets)
    found = run(2, upper=dam(90, "lower"), lower=lower, farm=user(10))
    same(found, "farm.delivered", [8, 8])
    same(found, "lower.storage", storage)
    same(found, "upper.outflow", drawn)
