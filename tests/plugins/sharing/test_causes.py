"""What limited a use, and what a study may not ask, on small basins."""

import json

import pytest
from small_basins import (
    causes,
    dam,
    flow,
    gate,
    least,
    limit,
    reach,
    river,
    run,
    same,
    study,
    turbine,
    user,
    worth,
)

from kit import notes, refusal

pytestmark = pytest.mark.usefixtures("interpreted")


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


@pytest.mark.parametrize("need", [3, 3e4])
@pytest.mark.parametrize("use", [least, user])
def test_a_reservoir_without_a_drop_is_a_lack_of_water(use, need):
    assert causes(run(2, dam=dam(0, "below"), below=use(need)), "below") == {"the water": 1}


@pytest.mark.parametrize(
    ("held", "said", "before", "expected"),
    [
        (50, "known", 0, {"travel time": 1}),  # nothing can arrive on the first two days
        (50, "persists", 2, {"travel time": 1}),  # the side stream falls unforeseen
        (0, "known", 0, {"travel time": 4 / 12, "the water": 8 / 12}),
    ],
)
def test_water_that_was_there_but_too_far_away_is_put_down_to_travel_time(held, said, before, expected):
    side = river([3, 3, 1, 1], "mouth")
    found = run(4, dam=dam(held, "down"), down=reach("2 day", "mouth", said, before), side=side, mouth=least(5))
    assert causes(found, "mouth") == pytest.approx(expected)


def test_a_full_turbine_beside_an_open_gate_is_no_limit():
    found = run(1, dam=dam(5, None, outlets={"plant": turbine("city", 1), "out": gate("city")}), city=user(8))
    assert causes(found, "city") == {"the water": 1}


@pytest.mark.parametrize(("most", "cause"), [(30, "a capacity"), (6, "a senior use")])
def test_a_flood_limit_on_the_way_is_blamed_only_where_it_is_reached(most, cause):
    outlets = {"out": gate("town", max_flow=flow(8))}
    found = run(1, dam=dam(50, None, outlets=outlets), town=limit(most) | {"to": "farm"}, farm=user(10, priority=7))
    assert causes(found, "farm") == {cause: 1}


def test_a_use_is_not_senior_to_itself_in_another_step():
    weir = {"type": "junction"}
    found = run(2, dam=dam(5, "down"), down=reach("1 day", "weir"), weir=weir, city=user(3, "dam", "weir"))
    same(found, "city.delivered", [3, 2])
    assert causes(found, "city") == {"the water": 1}


def test_water_that_is_kept_for_a_senior_use_within_the_look_ahead_is_put_down_to_it():
    """The last user's two sources make the plan follow the dam for two steps."""
    users = {"farm": user([3, 0], "dam", priority=3), "city": user([0, 3], "dam")}
    users["last"] = user(0, "dam", "weir", priority=7)
    found = run(2, dam=dam(3, "down"), down=reach("1 day", "weir"), weir={"type": "junction"}, **users)
    same(found, "city.delivered", [0, 3])
    assert causes(found, "farm") == {"a senior use": 1}


# Warnings


def by_filling(*ys):
    return {"type": "lookup", "of": "dam.filling", "table": {"x": [0, 1], "y": list(ys)}}


@pytest.mark.parametrize(
    ("key", "keys", "taken", "delivered", "returned"),
    [
        ("ration", {"ration": by_filling(50, 100)}, 2, 2, 0),
        ("ration", {"ration": by_filling(-2, -1)}, 0, 0, 0),
        ("ration", {"ration": {"ratio": ["dam.storage", worth(30)]}}, 2, 2, 0),
        ("returns", {"returns": by_filling(20, 40)}, 2, 2, 2),
        ("loss", {"sources": [{"node": "dam", "loss": by_filling(-2, -1)}]}, 2, 2, 0),
    ],
)
def test_a_share_that_follows_a_signal_out_of_its_range_makes_no_water(key, keys, taken, delivered, returned):
    found = run(2, dam=dam(90, None), city=user(2, "dam") | keys)
    same(found, "dam.storage", [90 - taken, 90 - 2 * taken])
    same(found, "city.delivered", [delivered] * 2)
    same(found, "city.returned", [returned] * 2)
    assert f"city: `{key}` is outside its range" in notes(found, "warning")


def test_a_demand_that_is_worked_out_to_be_negative_is_none():
    city = user({"difference": [flow(2), "dam.out.flow"]}, "other")
    found = run(1, dam=dam(9, None, None, outlets={"out": gate(None, request=flow(5))}), other=dam(9, None), city=city)
    same(found, "city.delivered", [0])
    same(found, "other.storage", [9])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"outlets": {}}, "dam: has no outlet without a request"),
        ({"priority": None}, "'out' lets out all that it can"),
        ({}, ""),
        ({"priority": None, "outlets": {"out": gate("weir", request=flow(1))}}, ""),
    ],
)
def test_a_reservoir_that_is_not_operated_for_the_use_below_is_pointed_out(keys, words):
    found = run(1, dam=dam(50, "weir", **keys), weir={"type": "junction"}, city=user(1, "weir"))
    assert words in notes(found, "warning") and bool(words) == bool(notes(found, "warning"))


def test_one_licence_needs_no_brackets():
    same(run(2, creek=river(5, None), city=user(2, "creek", licences={"volume": worth(3)})), "city.delivered", [2, 1])


# Errors


@pytest.mark.parametrize(
    ("network", "words"),
    [
        ({"city": user(1)}, "No water can reach 'city'"),
        ({"dry": {"type": "junction"}, "city": user(1, "dry")}, "No water can reach 'city'"),
        ({"mouth": least(1)}, "No water can reach 'mouth'"),
        ({"city": user(1, "dam", ration=80)}, "needs its % sign"),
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
