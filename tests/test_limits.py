"""A study that is too large is refused before it is built, and external runs hold little memory."""

import tracemalloc

import numpy as np
import pytest

import forebay as fb
from forebay.api import coupling, members, size
from forebay.model import external
from forebay_plugins.sharing import plan
from kit import days, lake, refusal

MINUTES = {"start": "2001-01-01", "end": "2001-12-31 23:59", "step": "1 min"}  # 525,600 steps


class Steady(fb.External):
    """Gives the variable `level` as a series."""

    def describe(self):
        return "nothing"

    def run(self, job):
        rows = "".join(f"{year}-01-01,{job.variables['level'][0]}\n" for year in (2001, 2002, 2003))
        (job.folder / "out.csv").write_text("time,c\n" + rows)
        return ""


def uses(count, time):
    study = lake(time=time)
    use = {"type": "demand", "demand": "1 m3/s", "priority": 1, "sources": ["lake"]}
    study["network"] |= {f"town{n}": dict(use) for n in range(count)}
    return study


def coupled(time, **sections):
    return lake(time=time) | {
        "variables": {"level": {"min": 0, "max": 100}},
        "external": {"model": {"type": "steady", "reads": {"out": {"file": "out.csv"}}}},
        "objectives": {"c": {"type": "mean", "of": "model.out.c"}},
        **sections,
    }


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (lambda: uses(5001, days(2)), "network: 5,001 nodes have a priority, and the most is 5,000. Join"),
        (lambda: uses(100, MINUTES), "make 52,560,000 steps, and the most is 50,000,000. Give fewer uses"),
        (lambda: lake(time=MINUTES) | {"ensemble": {"members": 500}}, "the most is 250,000,000. Give fewer members"),
    ],
)
def test_a_large_study_is_refused_unbuilt(study, message, monkeypatch):
    monkeypatch.setattr(members, "assemble", None)
    assert message in refusal(study())


def test_many_members_of_a_large_network_are_refused_after_the_first():
    assert "The models of these 10,000 runs" in refusal(uses(100, days(2)) | {"ensemble": {"members": 10_000}})


@pytest.mark.parametrize(("flow", "fits"), [("made.a", False), ({"monthly": [1] * 12, "unit": "m3/s"}, True)])
def test_only_series_that_differ_count_for_each_member(flow, fits, monkeypatch):
    """Ten members with 52,560 values each take 4.2 MB, or a tenth of that if they share them."""
    monkeypatch.setattr(size, "MOST_BYTES", 4e6)
    made = {"made": {"type": "synthetic_flows", "sites": {"a": {"mean": 1}}}}
    study = lake(flow, MINUTES | {"step": "10 min"}, {"data": made, "ensemble": {"members": 10}})
    assert fb.Study(study) if fits else "these 10 runs" in refusal(study)


def test_a_plan_that_looks_far_ahead_in_a_long_run(monkeypatch):
    monkeypatch.setattr(plan, "MOST_PLACE_STEPS", 19)  # the lake and the town, for ten steps
    assert "Use a longer step or a shorter run" in refusal(uses(1, days(10)))
    assert fb.Study(uses(1, days(9)))


def test_a_program_may_give_back_only_so_many_values(monkeypatch):
    monkeypatch.setattr(external, "MOST_VALUES", 9)
    assert "model.reads: Each run gives back 10 values" in refusal(coupled(days(10)), plugins={"steady": Steady})
    assert fb.Study(coupled(days(9)), plugins={"steady": Steady})


def test_more_solutions_hold_no_more_outputs(monkeypatch):
    monkeypatch.setattr(coupling, "_BLOCK_VALUES", 20_000)
    study = fb.Study(coupled(MINUTES | {"step": "1 hour"}, ensemble={"members": 2}), plugins={"steady": Steady})
    score = coupling.Coupling(study._checked, 1, None)
    peaks = []
    for count in (2, 2, 20):  # the first compiles
        levels = np.random.default_rng(len(peaks)).uniform(0, 100, (count, 1))
        tracemalloc.start()
        np.testing.assert_allclose(score(levels).values, levels)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    score.close()
    assert peaks[2] < 1.2 * peaks[1]
