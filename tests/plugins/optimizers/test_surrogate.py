import contextlib
from typing import ClassVar

import moocore
import numpy as np
import pytest

import forebay as fb
from forebay_plugins.optimizers.pymoo_search import Pymoo
from forebay_plugins.optimizers.surrogate import Surrogate
from kit import days


class Spent(BaseException):
    pass


def search(function, size, *, limit=None, fails=None, lower=0.0, upper=1.0, starts=None, seed=1, by=Surrogate, **keys):
    """Every candidate, its objectives, and whether it was feasible."""
    optimizer, seen = by(**keys), []
    lower, upper = np.zeros(size) + lower, np.zeros(size) + upper

    def scores(x):
        failed = fails(x) if fails else np.zeros(len(x), bool)
        objectives = np.where(failed[:, None], 1e30, function(x).reshape(len(x), -1))
        return fb.Scores(objectives, np.column_stack([*([np.maximum(limit(x), 0)] if limit else []), failed * 1e30]))

    def score(x):
        seen.extend(x)
        if len(seen) >= optimizer.evaluations:
            raise Spent
        return scores(x)

    starts = (lower + upper)[None] / 2 if starts is None else starts
    counts = scores(starts).objectives.shape[1], int(bool(limit))
    with contextlib.suppress(Spent):
        optimizer.search(fb.Problem(lower, upper, *counts, seed, optimizer.evaluations, starts, score, None, print))
    x = np.array(seen[: optimizer.evaluations])
    if by is Surrogate:
        assert len(np.unique(x, axis=0)) == len(x)
        assert ((x >= lower) & (x <= upper)).all()
    return x, scores(x).objectives, ~scores(x).violations.any(axis=1)


def bowl(x, centre=0.3):
    return ((x - centre) ** 2).sum(axis=1)


def two_bowls(x):
    return np.column_stack([bowl(x, 0), bowl(x, 1)])


@pytest.mark.parametrize("batch", [1, 4])
def test_it_finds_a_least_that_lies_partly_on_the_bounds(batch):
    centre = np.linspace(-0.2, 1.2, 12)
    _, f, _ = search(lambda x: bowl(x, centre), 12, evaluations=80, batch=batch)
    least = ((centre.clip(0, 1) - centre) ** 2).sum()
    assert f.min() - least < 0.03 * (f[0, 0] - least)


@pytest.mark.parametrize("power", [0.5, 2], ids=["ZDT1", "ZDT2"])
def test_it_beats_pymoo_at_equal_runs(power):
    def zdt(x):
        g = 1 + 9 * x[:, 1:].mean(axis=1)
        return np.column_stack([x[:, 0], g * (1 - (x[:, 0] / g) ** power)])

    def volume(**keys):
        runs = [search(zdt, 10, evaluations=100, seed=seed, **keys)[1] for seed in (1, 2, 3)]
        return np.median([moocore.hypervolume(f, ref=[1.1, 5]) for f in runs])

    whole = 5.5 - power / (power + 1)  # the box, less the area under 1 - x^power
    assert volume() > 0.98 * whole > volume(by=Pymoo, population=20)


def test_it_follows_a_constraint_to_the_least_on_it():
    _, f, feasible = search(lambda x: bowl(x, 0), 3, limit=lambda x: 2 - x.sum(axis=1), evaluations=60)
    assert f[feasible].min() == pytest.approx(4 / 3, rel=0.02)


@pytest.mark.parametrize("function", [bowl, two_bowls])
def test_it_finds_a_small_feasible_region(function):
    _, _, feasible = search(function, 4, limit=lambda x: bowl(x, 0.8) - 0.15**2, evaluations=60)
    assert feasible.sum() >= 10  # of a region that is a 400th of the cube


def test_it_steers_away_from_failures():
    _, f, worked = search(bowl, 3, fails=lambda x: x[:, 0] > 0.4, evaluations=60)
    assert f.min() < 1e-3
    assert worked[20:].mean() > 0.75


@pytest.mark.parametrize("function", [bowl, two_bowls])
def test_it_goes_on_when_there_is_nothing_to_learn(function):
    assert len(search(function, 3, fails=lambda x: x[:, 0] > -1, evaluations=30)[0]) == 30
    assert len(search(lambda x: 0 * function(x), 3, evaluations=30)[0]) == 30
    assert len(search(function, 3, limit=lambda x: np.ones(len(x)), evaluations=30)[0]) == 30


def test_fixed_variables_stay_fixed():
    x, f, _ = search(bowl, 3, lower=[-2, 1.3, -2], upper=[3, 1.3, 3], evaluations=40)
    assert (x[:, 1] == 1.3).all()
    assert f.min() == pytest.approx(1, abs=0.01)
    assert len(search(bowl, 3, lower=1)[0]) == 1


@pytest.mark.parametrize("function", [bowl, two_bowls])
def test_the_seed_alone_decides_and_a_larger_budget_extends_the_search(function):
    longer = search(function, 4, evaluations=30)[0]
    for budget in 1, 3, 21:
        assert np.array_equal(search(function, 4, evaluations=budget)[0], longer[:budget])
    assert not np.array_equal(search(function, 4, evaluations=30, seed=2)[0], longer)


@pytest.mark.parametrize("initial", [1, 2, None])
def test_it_improves_with_fewer_runs_than_variables(initial):
    _, f, _ = search(bowl, 60, evaluations=50, initial=initial)
    assert f.min() < f[0, 0]


def test_many_starts_are_thinned_evenly():
    x, _, _ = search(bowl, 2, starts=np.linspace([0, 0], [1, 1], 401), evaluations=10, initial=10)
    assert sorted(x[:5, 0]) == pytest.approx([0, 0.25, 0.5, 0.75, 1])


def test_it_nears_the_front_of_many_objectives():
    x, _, _ = search(lambda x: np.column_stack([bowl(x, c) for c in np.linspace(0.2, 0.8, 6)]), 3, evaluations=60)
    assert np.median(x[30:].std(axis=1)) < 0.1  # the front is on the diagonal


class Bowl(fb.Objective):
    gives: ClassVar[str] = ""
    x: fb.Number = "x"

    def score(self, x):
        return bowl(x)


def study(variables=1, **keys):
    names = ["x", *(f"x{i}" for i in range(1, variables))]
    sections = {
        "time": days(1),
        "variables": {name: {"min": -2, "max": 3, "value": 2.5} for name in names},
        "network": {"none": {"type": "junction"}},
        "objectives": {"f": {"type": "bowl", "goal": "minimize"}},
        "optimizer": {"type": "surrogate"} | keys,
    }
    return fb.Study(sections, plugins={"bowl": Bowl})


def test_a_study_resumes_with_a_larger_budget_as_if_it_had_never_stopped(tmp_path):
    fb.optimize(study(evaluations=14), out=tmp_path / "run")
    run = fb.optimize(study(evaluations=30), out=tmp_path / "run", resume=True)
    assert run.solutions.equals(fb.optimize(study(evaluations=30)).solutions)
    assert run.solutions["f"].min() < 1e-3


@pytest.mark.parametrize(
    ("keys", "words"), [({"variables": 201}, "at most 200 free values"), ({"evaluations": 5001}, "at most 5,000")]
)
def test_it_refuses_what_it_is_too_slow_for(keys, words):
    with pytest.raises(fb.InputError, match=words):
        study(**keys)
