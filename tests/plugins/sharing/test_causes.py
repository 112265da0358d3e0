"""What limited a use, and what a study may not ask, on small basins."""

import json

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
    study,
    user,
    worth,
)

from kit import refusal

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
