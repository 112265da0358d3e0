"""Epsilons in the objectives' own units."""

import numpy as np
import pytest

import forebay as fb
from kit import days, notes, refusal

platypus = pytest.importorskip("platypus")


def study(epsilons, algorithm="eps_nsga2"):
    """Every candidate is on the front: the flow is 0 to 10 m3/s, and it is 10 degrees warmer than that."""
    warmth = {"type": "lookup", "of": "q", "table": {"x": ["0 m3/s", "10 m3/s"], "y": ["10 degC", "20 degC"]}}
    return {
        "time": days(1),
        "variables": {"q": {"min": "0 m3/s", "max": "10 m3/s"}},
        "network": {"river": {"type": "inflow", "flow": "q"}},
        "objectives": {
            "shown": {"type": "mean", "of": "river.flow"},
            "flow": {"type": "mean", "of": "river.flow", "unit": "L/s", "goal": "maximize"},
            "warmth": {"type": "mean", "of": warmth, "unit": "degC", "goal": "minimize"},
        },
        "optimizer": {
            "type": "platypus", "algorithm": algorithm, "epsilons": epsilons, "population": 20, "evaluations": 200,
        },
    }  # fmt: skip


@pytest.mark.parametrize(("algorithm", "title"), [("eps_nsga2", "EpsNSGAII"), ("eps_moea", "EpsMOEA")])
@pytest.mark.parametrize("epsilons", [{"flow": 2000, "warmth": 2}, {"warmth": "3.6 degF", "flow": "2 m3/s"}])
def test_platypus_keeps_one_solution_in_each_box(monkeypatch, algorithm, title, epsilons):
    made, original = [], getattr(platypus, title)
    monkeypatch.setattr(platypus, title, lambda *args, **keys: made.append(original(*args, **keys)) or made[-1])
    assert "flow by 2000 L/s, warmth by 2 degC" in notes(fb.optimize(fb.Study(study(epsilons, algorithm))))
    flows = np.array([10 * solution.variables[0] for solution in made[0].archive])
    assert sorted(flows // 2) == [0, 1, 2, 3, 4]
    assert np.array([s.objectives[:] for s in made[0].archive]) == pytest.approx(np.c_[-flows, 10 + flows] / 2)


def test_an_algorithm_without_boxes_ignores_them_and_says_so():
    runs = [fb.optimize(fb.Study(study(epsilons, "nsga2"))) for epsilons in ({"flow": 1, "warmth": 9}, 0.1)]
    assert runs[0].solutions.equals(runs[1].solutions) and "no use for `epsilons`" in notes(runs[0])


@pytest.mark.parametrize(
    ("epsilons", "words"),
    [
        ({"flow": 1}, "'warmth' has no epsilon"),
        ({}, "'flow' has no epsilon"),
        ({"flow": 1, "warmth": 1, "shown": 1}, "no objective 'shown' with a `goal`"),
        ({"flow": 1, "warmt": 1}, "Did you mean 'warmth'"),
        ({"flow": "1 m", "warmth": 1}, "epsilons.flow: 'm' is"),
        ({"flow": "much", "warmth": 1}, "epsilons.flow"),
        ({"flow": True, "warmth": 1}, "epsilons.flow"),
        ({"flow": 1, "warmth": "0 degF"}, "above 0"),
        (["1 m3/s", 1], "Give quantities by name"),
    ],
)
def test_refusals(epsilons, words):
    assert words in refusal(study(epsilons))
