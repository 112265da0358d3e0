"""Small synthetic basins against hand calculations. Flows are in m3/s, and volumes in days of 1 m3/s."""

import json

import numpy as np
import pytest

import forebay as fb
from forebay.testing import check_study
from kit import DAY, days, notes, refusal, steps

# Each metre holds one day of 1 m3/s, so a level in metres is also the storage.
TANK = {"level": [0, 200], "volume": [0, 200 * DAY], "units": {"level": "m", "volume": "m3"}}


@pytest.fixture(autouse=True)
def interpreted(monkeypatch):
    """A few steps take less time to interpret than to compile."""
    monkeypatch.setenv("FOREBAY_INTERPRET", "1")


@pytest.fixture
def compiled(interpreted, monkeypatch):
    monkeypatch.delenv("FOREBAY_INTERPRET")


def worth(flow_days):
    return f"{flow_days * DAY} m3"


def flow(value):
    if isinstance(value, list | np.ndarray):
        return steps(map(float, value))
    return f"{value} m3/s" if isinstance(value, int | float) else value


def river(value, to, **keys):
    return {"type": "inflow", "flow": flow(value), "to": to, **keys}


def gate(to, **keys):
    return {"type": "gate", "to": to, **keys}


def turbine(to, most, **keys):
    return {"type": "turbine", "to": to, "max_flow": flow(most), "efficiency": 0.9, "tailwater": "0 m", **keys}


def dam(initial, to, priority=9, capacity=100, **keys):
    sizes = {"initial": worth(initial), "capacity": worth(capacity), "curve": TANK}
    ways = {"outlets": {"out": gate(to)}, "spill_to": to} if to else {}
    return {"type": "reservoir", **sizes, **ways, **({"priority": priority} if priority else {}), **keys}


def reach(lag, to, local_inflow="known", before=0):
    return {"type": "reach", "lag": lag, "to": to, "local_inflow": local_inflow, "initial_flow": flow(before)}


def least(value, priority=1, **keys):
    return {"type": "requirement", "at_least": flow(value), "priority": priority, **keys}


def limit(value, priority=1):
    return {"type": "requirement", "at_most": flow(value), "priority": priority}


def user(value, *sources, priority=1, **keys):
    return {"type": "demand", "demand": flow(value), "priority": priority, "sources": list(sources), **keys}


def study(time, sections=None, **network):
    return {"time": days(time) if isinstance(time, int) else time, "network": network, **(sections or {})}


def run(*arguments, **network):
    return fb.simulate(fb.Study(study(*arguments, **network)))


def same(found, name, expected, first=0):
    """A signal from step `first`, for as many steps as are expected."""
    values = found.series[name].values[first : first + len(expected)] / (DAY if name.endswith("storage") else 1)
    np.testing.assert_allclose(values, expected, rtol=0, atol=1e-7, err_msg=name)
    assert "than was planned" not in notes(found)


def causes(found, name):
    return next(use["causes"] for use in found.info["uses"] if use["name"] == name)


# Travel time


@pytest.mark.parametrize(
    ("time", "lag", "count"),
    [
        (days(60), "2 day", 2),
        (days(60, start="2004-02-10"), "48 h", 2),
        (days(60), "5 day", 5),
        ({"start": "2001-01-01", "end": "2001-01-03", "step": "1 hour"}, "7 h", 7),
        (days(140, "7 day"), "14 day", 2),
    ],
)
@pytest.mark.parametrize("seed", range(2))
def test_a_least_flow_is_met_on_arrival_and_nothing_more_is_released(time, lag, count, seed):
    length = {"1 day": 60, "1 hour": 72, "7 day": 20}[time["step"]]
    local, need = np.random.default_rng(seed).uniform(0, 1, (2, length))
    found = run(
        time, dam=dam(100, "down"), down=reach(lag, "mouth", before=1), side=river(local, "mouth"), mouth=least(need)
    )
    same(found, "dam.outflow", np.maximum(need - local, 0)[count:])
    assert not found.series["mouth.shortage"].values.any()


def test_a_local_inflow_that_enters_above_the_reach_is_counted_when_it_enters():
    found = run(
        5, dam=dam(50, "down"), side=river([1, 5, 2, 0, 0], "down"), down=reach("2 day", "mouth"), mouth=least(4)
    )
    same(found, "dam.outflow", [3, 0, 2])


def test_an_inflow_that_is_assumed_to_persist_misses_a_fall():
    found = run(
        6,
        dam=dam(50, "down"),
        down=reach("2 day", "mouth", "persists", before=2),
        side=river([3, 3, 1, 1, 4, 4], "mouth"),
        mouth=least([5, 5, 5, 6, 5, 5]),
    )
    same(found, "dam.outflow", [5 - 3, 6 - 3, 5 - 1, 5 - 1])
    same(found, "mouth.shortage", [0, 0, 2, 2, 0, 0])


@pytest.mark.parametrize(
    ("held", "priority", "near", "far"),
    [
        (50, 3, [4, 4, 0, 0, 0], [4, 4, 4, 4, 4]),  # the near one only bridges the wait
        (50, 9, [4, 4, 4, 4, 4], [0, 0, 0, 0, 0]),
        (10, 9, [4, 4, 2, 0, 0], [2, 4, 4, 4, 4]),  # the far one begins before the near one is empty
    ],
)
def test_two_reservoirs_at_different_distances(held, priority, near, far):
    found = run(
        8,
        near=dam(held, "short", priority),
        far=dam(50, "long", 5),
        short=reach("1 day", "mouth"),
        long=reach("3 day", "mouth"),
        mouth=least(4),
    )
    same(found, "near.outflow", near)
    same(found, "far.outflow", far)
    same(found, "mouth.flow", [0, 4, 4, 4, 4, 4, 4, 4])


def test_reaches_in_series_with_a_user_between():
    found = run(
        7,
        dam=dam(90, "first"),
        first=reach("1 day", "weir"),
        weir={"type": "junction", "to": "second"},
        farm=user([1, 2, 3, 1, 2, 3, 1], "weir", priority=2),
        second=reach("2 day", "mouth"),
        mouth=least([0, 0, 0, 4, 5, 6, 7]),
    )
    same(found, "dam.outflow", [2 + 4, 3 + 5, 1 + 6, 2 + 7])
    same(found, "farm.delivered", [0, 2, 3, 1, 2])
    same(found, "mouth.shortage", [0] * 7)


def test_a_junior_user_leaves_water_that_is_on_its_way_to_a_senior_one():
    found = run(
        5,
        creek=river(5, "down"),
        farm=user(4, "creek", priority=2),
        down=reach("2 day", "mouth"),
        mouth=least([0, 0, 2, 5, 0]),
    )
    same(found, "farm.delivered", [3, 0, 4])


def test_a_lag_of_a_month_moves_volumes():
    time = {"start": "2001-01-01", "end": "2001-05-31", "step": "1 month"}
    found = run(time, dam=dam(190, "down", capacity=200), down=reach("1 month", "mouth"), mouth=least(1))
    same(found, "dam.outflow", [28 / 31, 31 / 28, 30 / 31, 31 / 30])
    same(found, "mouth.flow", [0, 1, 1, 1, 1])


def test_a_lag_of_two_days_on_monthly_steps():
    time = {"start": "2001-01-01", "end": "2001-04-30", "step": "1 month"}
    found = run(time, dam=dam(190, "down", capacity=200), down=reach("2 day", "mouth"), mouth=least(1))
    same(found, "dam.outflow", [31 / 29, (28 - 2 * 31 / 29) / 26])
    same(found, "mouth.flow", [1, 1, 1, 1])


def test_a_lag_a_little_past_a_whole_step_is_planned_exactly():
    found = run(6, dam=dam(50, "down"), down=reach("1.25 day", "mouth"), mouth=least(3))
    same(found, "dam.outflow", [4, 8 / 3, 28 / 9])  # 3/4 of each and 1/4 of the one before make 3
    same(found, "mouth.flow", [0, 3, 3, 3, 3, 3])
    assert "roughly" not in notes(found)


def test_a_lag_of_a_step_and_a_half_is_planned_as_two():
    found = run(7, dam=dam(50, "down"), down=reach("1.5 day", "mouth"), mouth=least([4, 4, 4, 4, 6, 6, 6]))
    same(found, "dam.outflow", [4, 4, 6, 6, 6])
    same(found, "mouth.flow", [0, 2, 4, 5, 6, 6])
    assert "just 2 steps" in notes(found, "warning")


def test_muskingum_is_planned_as_a_lag():
    down = {"type": "reach", "muskingum": {"k": "1 day", "x": 0}, "local_inflow": "known", "to": "mouth"}
    found = run(5, dam=dam(50, "down"), down=down, mouth=least(3))
    same(found, "dam.outflow", [3, 3, 3, 3])
    same(found, "mouth.flow", [1, 3 - 2 / 3, 3 - 2 / 9])  # (storage + inflow / 2) / 1.5
    assert "just 1 step " in notes(found, "warning")


def test_a_flood_is_held_back_before_the_local_peak_arrives():
    found = run(
        8,
        creek=river(10, "dam"),
        dam=dam(50, "down", [{"up_to": worth(50), "priority": 5}]),
        down=reach("2 day", "town"),
        side=river([0, 0, 0, 8, 8, 0, 0, 0], "town"),
        town=limit(12),
    )
    same(found, "dam.outflow", [10, 4, 4, 12, 12, 12])
    same(found, "dam.storage", [50, 56, 62, 60, 58, 56])
    same(found, "town.excess", [0] * 8)


@pytest.mark.parametrize(
    ("before", "released", "delivered"),
    [(2, [0, 0, 0, 2, 2, 0], [2, 2, 0, 0, 0, 2, 2, 0]), (0, [2, 2, 0, 2, 2, 0], [0, 0, 2, 2, 0, 2, 2, 0])],
)
def test_water_is_released_for_a_licence_that_is_renewed_on_arrival(before, released, delivered):
    found = run(
        days(8, start="2001-12-27"),
        dam=dam(50, "down"),
        down=reach("2 day", "city", before=before),
        city=user(2, licences=[{"volume": worth(4)}]),
    )
    same(found, "city.delivered", delivered)
    same(found, "dam.outflow", released)


def test_nothing_is_released_at_the_end_of_the_run_for_a_licence_that_is_used_up():
    city = user(2, licences=[{"volume": worth(9)}])
    found = run(8, dam=dam(50, "down"), down=reach("2 day", "city", before=2), city=city)
    same(found, "dam.outflow", [2, 2, 1, 0, 0, 0, 0, 0])


def test_a_flood_limit_allows_for_the_late_part_of_a_release():
    found = run(
        6,
        creek=river(10, "dam"),
        dam=dam(50, "down", [{"up_to": worth(50), "priority": 5}]),
        down=reach("1.25 day", "town"),
        side=river([0, 0, 0, 11, 11, 0], "town"),
        town=limit(12),
    )
    assert not found.series["town.excess"].values.any() or "roughly" in notes(found, "warning")


def test_short_reaches_in_series_do_not_make_the_release_swing():
    reaches = {name: reach("0.4 day", to) for name, to in (("a", "b"), ("b", "c"), ("c", "mouth"))}
    found = run(30, dam=dam(190, "a", capacity=200), **reaches, mouth=least(3))
    assert found.series["dam.outflow"].values[20:] == pytest.approx(3, abs=0.1) or "roughly" in notes(found, "warning")


def test_the_flow_of_a_catchment_is_known_ahead():
    rain = steps(np.random.default_rng(3).exponential(8, 30).tolist(), "mm/day")
    hills = {"type": "soil_moisture", "area": "100 km2", "precipitation": rain, "pet": "3 mm/day", "to": "mouth"}
    found = run(30, dam=dam(100, "down"), down=reach("2 day", "mouth", before=2), hills=hills, mouth=least(2))
    local = run(30, hills=hills, mouth={"type": "junction"}).series["hills.flow"].values
    assert local.min() < 2 < local.max()
    same(found, "dam.outflow", np.maximum(2 - local[2:], 0))


def test_the_release_of_a_reservoir_without_a_priority_is_known_ahead():
    found = run(
        6,
        dam=dam(50, "down"),
        down=reach("2 day", "mouth"),
        other=dam(7, "mouth", None, outlets={"out": gate("mouth", request=flow(2))}),
        mouth=least(5),
    )
    same(found, "dam.outflow", [3, 4, 5, 5])


def test_a_lower_reservoir_is_refilled_through_a_reach():
    found = run(
        6, upper=dam(50, "down"), down=reach("2 day", "lower"), lower=dam(10, None, 2, 10), city=user(3, "lower")
    )
    same(found, "upper.outflow", [9, 3, 3, 3])
    same(found, "lower.storage", [7, 4, 10, 10, 10, 10])


@pytest.mark.parametrize(
    ("said", "words", "warned"),
    [("known", "known in advance", False), ("persists", "assumed to persist", False), (None, "to persist", True)],
)
def test_the_assumption_is_repeated(said, words, warned):
    found = run(3, dam=dam(50, "down"), down=reach("2 day", "mouth", said), mouth=least(1))
    assert words in notes(found) and "2 steps ahead" in notes(found)
    assert (words in notes(found, "warning")) == warned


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


# What limited a use


@pytest.mark.parametrize(
    ("city", "expected"),
    [
        (user(8, "creek"), {"the water": 1}),
        (user(8, {"node": "creek", "max_flow": flow(2)}), {"a capacity": 1}),
        (user(8, "creek", licences=[{"volume": worth(2)}]), {"a licence": 1}),
        (user(8, {"node": "creek", "licences": [{"volume": worth(2)}]}), {"a licence": 1}),
        (user(8, "creek", ration=0.5), {"rationing": 1}),
        (user(8, "creek", ration=0.75), {"rationing": 2 / 3, "the water": 1 / 3}),
        (user(8, {"node": "creek", "loss": 0.5}), {"the water": 1}),
    ],
)
def test_the_cause_of_a_lone_users_shortage(city, expected):
    assert causes(run(1, creek=river(5, None), city=city), "city") == pytest.approx(expected)


@pytest.mark.parametrize(
    ("senior", "expected"),
    [
        (user(3, "creek"), {"a senior use": 3 / 4, "the water": 1 / 4}),
        (least(3), {"a senior use": 3 / 4, "the water": 1 / 4}),
        (user(3, "creek", priority=2), {"the water": 1}),
    ],
)
def test_a_senior_use_is_blamed_for_as_much_as_it_had(senior, expected):
    found = run(
        1, creek=river(5, "other" if "at_least" in senior else None), other=senior, farm=user(6, "creek", priority=2)
    )
    assert causes(found, "farm") == pytest.approx(expected)


@pytest.mark.parametrize(
    "other", [user(3, "creek", licences=[{"volume": worth(1)}]), user(3, {"node": "creek", "max_flow": flow(1)})]
)
def test_the_licence_or_pipe_of_another_user_is_no_cause(other):
    assert causes(run(1, creek=river(5, None), other=other, farm=user(6, "creek")), "farm") == {"the water": 1}


def test_an_empty_reservoir_is_a_lack_of_water_and_a_small_gate_a_capacity():
    found = run(3, dam=dam(4, None, outlets={"out": gate("city", max_flow=flow(3))}), city=user(4))
    assert causes(found, "city") == pytest.approx({"a capacity": 1 / 8, "the water": 7 / 8})


def test_a_cause_is_what_was_in_the_way_at_the_time_of_release():
    outlets = {"out": gate("down", max_flow=flow(3))}
    found = run(6, dam=dam(50, None, outlets=outlets), down=reach("2 day", "mouth", before=4), mouth=least(4))
    assert causes(found, "mouth") == pytest.approx({"a capacity": 1})


# Errors


@pytest.mark.parametrize(
    ("network", "words"),
    [
        ({"city": user(1)}, "No water can reach 'city'"),
        ({"dry": {"type": "junction"}, "city": user(1, "dry")}, "No water can reach 'city'"),
        ({"mouth": least(1)}, "No water can reach 'mouth'"),
        ({"city": user(1, "dan")}, "'dam'"),
        ({"city": user(1, "dam", returns=0.5, to="dam")}, "loop"),
        ({"dam": dam(5, None, [{"up_to": worth(9), "priority": 5}, {"priority": 2}])}, "from the bottom up"),
        ({"dam": dam(5, None, [{"up_to": "9 m", "priority": 1}, {"up_to": "8 m", "priority": 2}])}, "must rise"),
        ({"dam": dam(5, None, [{"up_to": worth(101), "priority": 1}])}, "must rise"),
        (
            {"dam": dam(5, "a"), "a": reach("1 day", "b"), "b": reach("1 day", "c", "persists"), "c": least(1)},
            "Make them agree",
        ),
    ],
)
def test_a_mistake_is_refused(network, words):
    assert words in refusal(study(3, **{"dam": dam(5, None)} | network))


def test_check_says_that_linear_cannot_share_by_priority(cli, tmp_path):
    sections = {
        "format": 1,
        "variables": {"asked": {"min": flow(0), "max": flow(5)}},
        "objectives": {"kept": {"type": "final", "of": "dam.storage", "goal": "maximize"}},
        "optimizer": {"type": "linear"},
    }
    (path := tmp_path / "study.yaml").write_text(
        json.dumps(study(3, sections, dam=dam(5, None), city=user("asked", "dam")))
    )
    result = cli("check", str(path))
    assert result.status != 0 and "by priority" in " ".join(result.err.split())
