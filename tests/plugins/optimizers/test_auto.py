import pandas as pd
import pytest
from test_optimizers import LIMIT, bowl

import forebay as fb
from kit import notes

AUTO = {"type": "pymoo", "algorithm": "auto", "evaluations": 200}
GREEDY = {"algorithm": "de", "variant": "rand-to-best/1/bin", "differential_weight": 0.6}


@pytest.mark.parametrize(
    ("objectives", "given", "named"),
    [
        (1, {}, GREEDY),
        (1, {"differential_weight": 0.5}, GREEDY | {"differential_weight": 0.5}),
        (2, {"inertia": 0.4}, {"algorithm": "portfolio"}),
        (3, {}, {"algorithm": "portfolio"}),
        (4, {"offspring": 10}, {"algorithm": "nsga3"}),
        (7, {"population": 6}, {"algorithm": "portfolio"}),
    ],
)
def test_auto_searches_as_the_algorithm_that_it_names(objectives, given, named):
    centres = [i / 4 for i in range(objectives)]
    run, twin = (fb.optimize(bowl(AUTO | given | more, centres, **LIMIT)) for more in ({}, named))
    pd.testing.assert_frame_equal(run.solutions, twin.solutions, check_exact=True)
    assert f"`algorithm: auto` picks {named['algorithm']}" in notes(run, "note")


@pytest.mark.parametrize(("objectives", "key"), [(1, "offspring"), (2, "sigma"), (4, "crossover_rate")])
def test_auto_names_a_setting_that_its_pick_ignores(objectives, key):
    run = fb.optimize(bowl(AUTO | {key: 10 if key == "offspring" else 0.5}, range(objectives)))
    assert f"has no use for `{key}`" in notes(run, "note")


def test_a_simulation_does_not_speak_of_the_pick():
    assert "auto" not in notes(fb.simulate(bowl(AUTO)))


def test_a_study_with_auto_can_be_handed_to_platypus():
    run, twin = (fb.optimize(bowl(AUTO | {"type": "platypus", "algorithm": name})) for name in ("auto", "nsga2"))
    pd.testing.assert_frame_equal(run.solutions, twin.solutions, check_exact=True)


@pytest.mark.parametrize("objectives", [1, 2, 4])
def test_auto_resumes_with_a_larger_budget_as_an_unbroken_search(objectives, tmp_path):
    fb.optimize(bowl(AUTO | {"evaluations": 90}, range(objectives)), out=tmp_path)
    study = bowl(AUTO, range(objectives))
    assert fb.optimize(study, out=tmp_path, resume=True).solutions.equals(fb.optimize(study).solutions)
