import json
import math
import random
from concurrent.futures import ThreadPoolExecutor
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest

import forebay as fb
from forebay.search.archive import thinned
from forebay_plugins.optimizers import platypus_search, pymoo_search
from kit import EXAMPLES, days, lake, notes, refusal, spawn


class Distance(fb.Objective):
    """The squared distance of (x, y) from a point."""

    gives: ClassVar[str] = ""
    x: fb.Number = "x"
    y: fb.Number = "y"
    centre: fb.Number

    def score(self, x, y, centre):
        return ((x - centre) ** 2 + (y - centre) ** 2)[:, 0]


class Fragile(Distance):
    """Raises on one side, and gives NaN on the other."""

    def score(self, x, y, centre):
        if (x < -1).any():
            raise ZeroDivisionError("too low")
        return np.where(y[:, 0] < -1, np.nan, super().score(x, y, centre))


PLUGINS = {"distance": Distance, "fragile": Fragile}


def bowl(optimizer, centres=(0.5,), kind="distance", **sections):
    """With centres 0 and 1, the front is √f0 + √f1 = √2."""
    variables = {name: {"min": -2, "max": 3, "value": 2.5} for name in ("x", "y", "unused")}
    objectives = {f"f{i}": {"type": kind, "centre": centre, "goal": "minimize"} for i, centre in enumerate(centres)}
    study = {
        "time": days(1),
        "variables": variables,
        "network": {"none": {"type": "junction"}},
        "objectives": objectives,
    }
    return fb.Study(
        study | {"optimizer": {"population": 20, "evaluations": 1500} | optimizer} | sections, plugins=PLUGINS
    )


ALGORITHMS = [
    pytest.param({"type": library, "algorithm": name}, able, id=f"{library} {name}")
    for library, module in (("pymoo", pymoo_search), ("platypus", platypus_search))
    for name, able in module.ALGORITHMS.items()
]
LIMIT = {"constraints": {"far": {"type": "mean", "of": "x", "at_least": 0.6}}}


@pytest.mark.parametrize(("optimizer", "able"), ALGORITHMS)
def test_each_algorithm_finds_the_known_answer_and_repeats_itself(optimizer, able):
    limit = LIMIT if able.constraints else {}
    if able.one_objective:
        # With x at least 0.6, the nearest point to (0.5, 0.5) is (0.6, 0.5), at 0.1 squared. Without, it is at 0.
        least = 0.01 * able.constraints
        assert fb.optimize(bowl(optimizer, **limit)).objectives["f0"] == pytest.approx(least, abs=0.002)
    study = bowl(optimizer, (0, 1) if able.many_objectives else (0.5,), **limit)
    run = fb.optimize(study)
    assert run.info["evaluations"] <= 1500 and run.solutions["feasible"].all()
    pd.testing.assert_frame_equal(run.solutions, fb.optimize(study, workers=1).solutions)
    if able.many_objectives:
        assert (np.sqrt(run.solutions[["f0", "f1"]]).sum(axis=1) / math.sqrt(2)).median() < 1.02
        assert run.solutions["f1"].min() < 0.15


@pytest.mark.parametrize(("optimizer", "able"), ALGORITHMS)
def test_an_algorithm_is_refused_what_it_cannot_take(optimizer, able):
    cases = [
        (able.one_objective, (0,), {}),
        (able.many_objectives, (0, 1), {}),
        (able.constraints, (0, 1)[: 1 + able.many_objectives], LIMIT),
    ]
    for allowed, centres, limit in cases:
        if allowed:
            assert bowl(optimizer, centres, **limit).title
        else:
            with pytest.raises(fb.StudyError, match=f"algorithm {optimizer['algorithm']} "):
                bowl(optimizer, centres, **limit)


def global_random():
    return random.getstate(), [np.asarray(part).tolist() for part in np.random.get_state()]


@pytest.mark.parametrize(("optimizer", "able"), ALGORITHMS)
def test_a_search_neither_moves_nor_heeds_the_global_generators(optimizer, able):
    study = bowl(optimizer | {"evaluations": 200}, (0, 1) if able.many_objectives else (0.5,))
    before = global_random()
    first = fb.optimize(study)
    assert global_random() == before
    disturbed = fb.optimize(study, progress=lambda _: (random.random(), np.random.random()))
    assert disturbed.solutions.equals(first.solutions)


def test_nor_does_cmaes_with_many_variables():
    """From 300 of them, cma adapts its step in another way."""
    variables = {name: {"min": -2, "max": 3} for name in ("x", "y", *(f"v{i}" for i in range(300)))}
    study = bowl({"type": "pymoo", "algorithm": "cmaes", "evaluations": 160}, variables=variables)
    before = global_random()
    assert fb.optimize(study).info["evaluations"] == 160 and global_random() == before


@pytest.mark.parametrize("optimizer", [{"type": "platypus"}, {"type": "pymoo", "algorithm": "cmaes"}], ids=str)
def test_searches_side_by_side_do_not_share_a_generator(optimizer):
    studies = [bowl(optimizer | {"evaluations": 300 * seed}, seed=seed) for seed in (1, 2, 3)]
    alone, before = [fb.optimize(study).solutions for study in studies], global_random()
    with ThreadPoolExecutor(3) as threads:
        assert all(run.solutions.equals(one) for run, one in zip(threads.map(fb.optimize, studies), alone))
    assert global_random() == before


@pytest.mark.parametrize(
    "optimizer", [case.values[0] for case in ALGORITHMS if case.values[1].many_objectives], ids=str
)
def test_objectives_may_be_constant_and_candidates_may_fail(optimizer):
    constant = {"type": "mean", "of": "none.flow", "goal": "maximize"}
    fragile = {"type": "fragile", "centre": 0.5, "goal": "minimize"}
    run = fb.optimize(bowl(optimizer | {"evaluations": 800}, objectives={"f0": fragile, "same": constant}))
    assert run.info["failed"] and run.objectives["f0"] < 0.05  # from 8 at the start
    run = fb.optimize(bowl(optimizer | {"evaluations": 100}, objectives={"one": constant, "other": constant}))
    assert run.objectives == {"one": 0, "other": 0}


@pytest.mark.parametrize("variant", ["rand/1/exp", "rand/2/bin", "best/1/bin", "best/2/exp", "rand-to-best/1/bin"])
def test_variants_of_differential_evolution(variant):
    assert fb.optimize(bowl({"type": "pymoo", "algorithm": "de", "variant": variant})).objectives["f0"] < 1e-3


@pytest.mark.parametrize(
    "optimizer", [{"type": "pymoo", "algorithm": "moead"}, {"type": "platypus", "algorithm": "spea2"}]
)
def test_a_generation_is_one_batch(optimizer):
    seen = []
    fb.optimize(bowl(optimizer | {"evaluations": 200}, (0, 1)), progress=lambda now: seen.append(now.evaluations))
    assert np.median(np.diff(seen)) >= 15


@pytest.mark.parametrize("library", ["pymoo", "platypus"])
def test_ties_between_equal_violations_break_the_same_way_in_a_new_process(library, tmp_path):
    """Most candidates empty the buffer, and so miss the lake's limit by just the same."""
    search = f"optimizer={{type: {library}, algorithm: nsga3, population: 20, evaluations: 300}}"
    for out in "ab":
        spawn(
            "optimize",
            EXAMPLES / "two_dams",
            "--set",
            search,
            "--out",
            tmp_path / out,
            env={"PYTHONHASHSEED": ord(out)},
        )
    assert (tmp_path / "a" / "solutions.csv").read_bytes() == (tmp_path / "b" / "solutions.csv").read_bytes()


def test_candidates_that_fail_are_counted_and_kept_off_the_front():
    run = fb.optimize(bowl({"type": "pymoo"}, (-2, 1), "fragile"))
    assert run.solutions[["x", "y"]].min().min() >= -1 and run.solutions.notna().all().all()
    assert f"{run.info['failed']} of 1,500 candidates failed" in notes(run, "warning")


def test_with_nothing_feasible_the_nearest_are_kept_and_marked(cli):
    limit = ["--set", "constraints.lake.at_least=780 m", "--set", "optimizer.evaluations=300"]
    result = cli("optimize", EXAMPLES / "two_dams", *limit, "--out", "run", "--json")
    printed = json.loads(result.out)
    assert (result.status, printed["feasible"]) == (3, False)
    assert "first on 2002-01-01" in printed["constraints"][0]["when"]
    table = pd.read_csv("run/solutions.csv")
    assert not table["feasible"].any() and printed["objectives"]["lake"] == {
        "value": pytest.approx(table["lake"].max()),
        "unit": "m",
    }


def test_insensitive_variables_are_named():
    found = fb.optimize(bowl({"type": "pymoo"})).info["insensitive"]
    assert found == [{"name": "unused", "from": -2, "to": 3, "unit": ""}]


def test_a_search_stops_on_a_stall_or_on_time():
    run = fb.optimize(bowl({"type": "pymoo", "evaluations": 100_000, "stall": {"evaluations": 400}}, (0, 1)))
    assert "stalled" in run.info["stopped"] and run.info["evaluations"] < 10_000
    assert run.convergence["hypervolume"].is_monotonic_increasing
    run = fb.optimize(bowl({"type": "pymoo", "evaluations": 10**9, "time_limit": "0.2 s"}))
    assert "time ran out" in run.info["stopped"]


def test_repeats_pool_their_seeds():
    search = {"type": "pymoo", "evaluations": 100}
    pooled = fb.optimize(bowl(search | {"repeats": 3}))
    assert pooled.objectives["f0"] == min(fb.optimize(bowl(search, seed=seed)).objectives["f0"] for seed in (1, 2, 3))
    assert pooled.convergence["seed"].unique().tolist() == [1, 2, 3]


@pytest.mark.parametrize("library", ["pymoo", "platypus"])
def test_a_search_starts_from_the_values_or_an_earlier_run(library, tmp_path):
    one_generation = {"type": library, "evaluations": 20}
    assert fb.optimize(bowl(one_generation, (2.5,))).objectives["f0"] == 0
    earlier = fb.optimize(bowl({"type": "pymoo"}), out=tmp_path)
    later = fb.optimize(bowl(one_generation | {"start_from": str(tmp_path)}))
    assert later.objectives["f0"] == pytest.approx(earlier.objectives["f0"], abs=1e-12)


def test_thinning_keeps_the_extremes_and_spreads_the_rest():
    x = np.random.default_rng(0).random(1000) ** 3
    kept = np.sort(x[thinned(np.c_[x, 1 - x], 50)])
    assert (len(kept), kept[0], kept[-1]) == (50, x.min(), x.max())
    assert np.diff(kept).max() < 3 / 50


FRONT = pd.DataFrame({"x": [0, 0.2, 0.5, 0.9, 1, 2], "y": [0, 0.2, 0.5, 0.9, 1, 2], "unused": 0})


@pytest.mark.parametrize(
    ("choice", "chosen"),
    [
        ({}, 2),
        ({"by": "knee"}, 2),
        ({"weights": {"f0": 4, "f1": 1}}, 1),
        ({"limits": {"f1": {"at_most": 0.1}}, "weights": {"f0": 1}}, 3),
        ({"limits": {"f0": {"at_most": -1}}}, 0),
    ],
)
def test_choosing(choice, chosen):
    assert fb.simulate(bowl({"type": "pymoo"}, (0, 1), choose=choice), FRONT).info["chosen"] == chosen


def test_rescoring_keeps_what_stays_non_dominated():
    assert fb.simulate(bowl({"type": "pymoo"}, (0.5, 1)), FRONT, front=True).solutions.index.tolist() == [2, 3, 4]


@pytest.mark.parametrize(
    ("ensemble", "water", "least"),
    [({}, 3, 1), ({"statistic": "worst"}, 1, 1), ({"statistic": "percentile", "percentile": 50}, 2, 2)],
)
def test_an_ensemble_is_scored_by_its_statistic(ensemble, water, least):
    members = [{"network": {"river": {"flow": f"{flow} m3/s"}}} for flow in (6, 1)] + ["middle"]
    sections = {
        "objectives": {"water": {"type": "mean", "of": "river.flow", "goal": "maximize"}},
        "constraints": {"least": {"type": "minimum", "of": "river.flow", "at_least": "1.5 m3/s"}},
        "ensemble": {"members": members} | ensemble,
        "scenarios": {"middle": {"network": {"river": {"flow": "2 m3/s"}}}},
    }
    run = fb.simulate(fb.Study(lake(sections=sections)))
    assert run.objectives == {"water": water, "least": least} and run.feasible == (least == 2)


def test_synthetic_members_differ():
    mean, worst = (
        fb.simulate(
            fb.Study(EXAMPLES / "two_dams", overrides={"ensemble": {"members": 4, "statistic": statistic}})
        ).objectives
        for statistic in ("mean", "worst")
    )
    assert worst["energy"] < mean["energy"] and worst["flooding"] > mean["flooding"]


def test_a_table_of_solutions_must_have_every_variable(cli, tmp_path):
    (tmp_path / "some.csv").write_text("name;buffer_top;buffer_shar\nfirst;40;0,5\n")
    result = cli("simulate", EXAMPLES / "two_dams", "--solutions", "some.csv")
    assert result.status == 2 and "no column 'buffer_share'" in result.err and "'buffer_shar'" in result.err
    assert "beyond a linear program" in refusal(EXAMPLES / "two_dams", overrides={"optimizer": {"type": "linear"}})
