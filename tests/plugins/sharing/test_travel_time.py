"""Releasing now for a need that is further down, against hand calculations."""

import numpy as np
import pytest
from small_basins import (
    dam,
    flow,
    gate,
    least,
    limit,
    reach,
    river,
    run,
    same,
    user,
    worth,
)

from kit import days, notes, steps

pytestmark = pytest.mark.usefixtures("interpreted")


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


def by_storage(of, between):
    """5 m3/s below a storage of 45, or rising up to it, and 10 from there."""
    table = {"x": [worth(0), worth(45)], "y": [flow(5), flow(10)]}
    return {"type": "lookup", "of": of, "between": between, "table": table}


@pytest.mark.parametrize("between", ["steps", "lines"])
@pytest.mark.parametrize("lag", [1, 2, 3])
@pytest.mark.parametrize("use", [least, user])
def test_a_need_that_the_releases_themselves_move_is_still_met(use, lag, between):
    """The inflow lies between the two needs, so the storage hovers about the point at which they change."""
    below = use(by_storage("dam.storage", between))
    found = run(
        20, creek=river(7, "dam"), dam=dam(52, "down"), down=reach(f"{lag} day", "below", before=10), below=below
    )
    assert found.series["dam.storage"].min() < 45 * 86400
    same(found, "below.shortage", [0] * 20)
    assert f"`previous` value with `steps: {lag}`" in notes(found, "warning")


def test_a_need_that_is_settled_at_the_time_of_release_is_met_exactly():
    at_release = {"type": "previous", "of": "dam.storage", "steps": 2, "initial": worth(52)}
    mouth = least(by_storage(at_release, "steps"))
    found = run(8, creek=river(7, "dam"), dam=dam(52, "down"), down=reach("2 day", "mouth", before=10), mouth=mouth)
    same(found, "dam.storage", [49, 46, 43, 45, 42, 44])
    same(found, "mouth.flow", [10, 10, 10, 10, 10, 5, 10, 5])
    same(found, "mouth.at_least", [10, 10, 10, 10, 10, 5, 10, 5])
    assert not notes(found, "warning")
