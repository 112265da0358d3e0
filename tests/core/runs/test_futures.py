"""Ensembles that vary keys, members.csv, and the baseline."""

import json

import numpy as np
import pandas as pd
import pytest
import yaml

import forebay as fb
from forebay.api.study import checked
from forebay.report.baseline import change
from forebay.runs.info import FigureInfo
from forebay.search.scoring import Scorer
from kit import days, lake, notes, refusal

DAY = 0.0864  # hm3 that 1 m3/s brings in a day
FLOWS, STARTS = "network.river.flow", "network.lake.initial"
VARY = {FLOWS: ["0 m3/s", "10 m3/s", "20000 L/s"], STARTS: ["20 hm3", "50 hm3"]}


def study(vary=VARY, ensemble=None, **sections):
    """Ten days of a steady release, so that what is left is start + 0.864 (inflow - release) hm3."""
    sections = {
        "variables": {"release": {"min": 0, "max": "20 m3/s", "value": "10 m3/s"}},
        "objectives": {"left": {"type": "final", "of": "lake.storage", "unit": "hm3", "goal": "maximize"}},
        "constraints": {"kept": {"type": "final", "of": "lake.storage", "at_least": "20 hm3"}},
        "ensemble": {"vary": vary, **(ensemble or {})},
        **sections,
    }
    sections = {key: value for key, value in sections.items() if value is not None}
    return lake(time=days(10), outlets={"out": {"type": "gate", "request": "release"}}, sections=sections)


def left(release):
    return [start + 10 * DAY * (flow - release) for flow in (0, 10, 20) for start in (20, 50)]


def test_every_combination_is_a_row_of_members_csv(tmp_path):
    run = fb.simulate(fb.Study(study()), out=tmp_path)
    table = pd.read_csv(tmp_path / "members.csv")
    assert list(table) == ["solution", "member", FLOWS, STARTS, "left", "kept", "feasible"]
    assert table[FLOWS].tolist() == np.repeat(VARY[FLOWS], 2).tolist() and set(table["member"]) == {1}
    assert table["left"].tolist() == pytest.approx(left(10))
    assert table["feasible"].tolist() == [False, True, True, True, True, True]
    assert run.objectives == pytest.approx({"left": 35, "kept": 20 - 8.64}) and run.baseline is None
    pd.testing.assert_frame_equal(fb.open_run(tmp_path).members, run.members)


def test_each_solution_is_scored_in_every_future_beside_the_baseline(tmp_path):
    solutions = pd.DataFrame({"release": [0.0, 20.0]})
    fb.simulate(fb.Study(study()), solutions, out=tmp_path, solution=1)
    run = fb.open_run(tmp_path)
    assert run.members["solution"].tolist() == [0] * 6 + [1] * 6
    assert run.members["left"].tolist() == pytest.approx(left(0) + left(20))
    assert run.baseline == pytest.approx({"left": 35, "kept": 11.36})
    charts = run.figures()
    np.testing.assert_array_equal(charts[f"map of {FLOWS} and {STARTS}"].data[0].z, [[100, 100, 0], [0, 0, 0]])
    np.testing.assert_array_equal(charts[f"baseline map of {FLOWS} and {STARTS}"].data[0].z, [[100, 0, 0], [0, 0, 0]])
    own, before = charts["left spread"].data
    assert own.x[1:] == pytest.approx(sorted(left(20))) and before.x[1:] == pytest.approx(sorted(left(10)))


def test_a_member_meets_the_same_weather_in_every_combination():
    written = study({FLOWS + ".product.0": [1, 2.5]}, {"members": 3}, constraints=None)
    written["data"] = {"made": {"type": "synthetic_flows", "sites": {"a": {"mean": 5}}}}
    written["network"]["river"]["flow"] = {"product": [1, "made.a"]}
    table = fb.simulate(fb.Study(written)).members
    assert table["member"].tolist() == [1, 1, 2, 2, 3, 3] and table.iloc[:, 2].tolist() == [1, 2.5] * 3
    gained = (table["left"] - (50 - 8.64)).to_numpy()
    assert gained[1::2] == pytest.approx(2.5 * gained[::2]) and len(set(gained)) == 6


def test_named_members_are_varied_too_and_a_flag_can_add_a_key():
    scenarios = {"low": {"network": {"lake": {"initial": "30 hm3"}}}}
    written = study({}, {"members": ["low", {}]}, scenarios=scenarios)
    run = fb.simulate(fb.Study(written, overrides={f"ensemble.vary.{FLOWS}": ["10 m3/s", "20 m3/s"]}))
    assert run.members["left"].tolist() == pytest.approx([30, 38.64, 50, 58.64])


def test_a_search_keeps_its_representatives_members_and_its_progress(tmp_path):
    search = {"type": "pymoo", "population": 12, "evaluations": 240}
    fb.optimize(fb.Study(study(optimizer=search)), out=tmp_path)
    run = fb.open_run(tmp_path)
    assert set(run.members["solution"]) == set(run.info["representatives"])
    own = run.members[run.members["solution"] == run.info["chosen"]]
    assert own["left"].tolist() == pytest.approx(left(run.chosen["release"]))
    assert run.info["baseline"]["feasible"] is False and run.baseline["left"] == pytest.approx(35)


def test_one_objective_is_plotted_as_it_improves():
    written = study(optimizer={"type": "pymoo", "population": 10, "evaluations": 200}, constraints=None)
    del written["ensemble"]
    run = fb.optimize(fb.Study(written))
    best, baseline = run.figures()["convergence"].data
    assert np.all(np.diff(best.y) >= 0) and best.y[-1] == run.objectives["left"]
    assert baseline.y == pytest.approx([41.36] * 2) and run.members.empty


def test_the_summary_sets_the_baseline_beside_the_solution(tmp_path, cli):
    (tmp_path / "study.yaml").write_text(yaml.safe_dump({"format": 1, **study()}, sort_keys=False))
    (tmp_path / "rule.csv").write_text("release\n0\n")
    arguments = "simulate", tmp_path, "--solutions", tmp_path / "rule.csv", "--out", tmp_path / "run", "--overwrite"
    text = " ".join(cli(*arguments).out.split())
    assert "left 43.64 hm3 maximize 35 +8.64 (+24.7%) better" in text and "release 0 m3/s 10 m3/s" in text
    assert "kept at least 20 hm3 100% 83.3%" in text and "It breaks a limit." in text
    assert json.loads(cli(*arguments, "--json").out)["baseline"]["variables"] == {"release": [10]}


def test_a_study_that_gives_no_values_has_no_baseline():
    written = study(variables={"release": {"min": 0, "max": "20 m3/s"}})
    assert fb.simulate(fb.Study(written), {"release": 3}).baseline is None


def test_a_limit_on_an_objective_adds_no_column():
    objectives = {"member": {"type": "final", "of": "lake.storage", "goal": "maximize", "at_least": "25 hm3"}}
    run = fb.simulate(fb.Study(study(objectives=objectives, constraints=None)))
    assert list(run.members)[4:] == ["member (figure)", "feasible"] and run.members["feasible"].sum() == 4
    assert len(run.figures()["member spread"].data) == 2


def test_varied_text_stays_text(tmp_path):
    flows = ["+3 m3/s", {"product": [2, "1 m3/s"]}, None]
    run = fb.simulate(fb.Study(study({"network.lake.outlets.out.max_flow": flows})), out=tmp_path)
    assert run.members["left"].tolist() == pytest.approx([50 - 0.864 * q for q in (3, 2, 10)])
    assert ",'+3 m3/s," in (tmp_path / "members.csv").read_text()
    pd.testing.assert_frame_equal(fb.open_run(tmp_path).members, run.members)


def test_a_key_that_changes_nothing_is_pointed_out():
    run = fb.simulate(fb.Study(study({"network.lake.capacity": ["90 hm3", "100 hm3"], **VARY})))
    assert notes(run, "warning") == "Varying network.lake.capacity changes no figure. Check that the study uses it."


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ({"variables.release.value": ["1 m3/s"]}, "from each solution"),
        ({"lake.initial": ["1 hm3"]}, "Give the whole key"),
        ({FLOWS: "3 m3/s"}, "should be a list"),
        ({FLOWS: []}, "should be a list"),
        ({FLOWS: ["3 m3/s", "3 m3/s"]}, "twice"),
        ({FLOWS: ["3 m3/s", "4 m"]}, "ensemble.vary: network.river.flow"),
        ({"network.lake.inital": ["3 hm3"]}, "initial"),
        ({"network.lake": [{}], STARTS: ["3 hm3"]}, "already varied"),
        ({"constraints.kept.at_least": ["1 hm3", "2 hm3"]}, "share their variables and objectives"),
        ({"seed": list(range(101)), FLOWS: [f"{q} m3/s" for q in range(100)]}, "10,100 runs"),
    ],
)
def test_a_wrong_vary_is_refused(vary, words):
    assert words in refusal(study(vary))


def test_too_many_steps_in_all_are_refused():
    written = study({}, {"members": 500}, time={"start": "2001-01-01", "end": "2009-12-01", "step": "1 min"})
    assert "the most is 250,000,000" in refusal(written)


def test_members_past_the_room_for_them_score_the_same():
    task = checked(fb.Study(study())).task
    scores = Scorer(task.models, task.ensemble, room=1).block(np.array([[5.0]]))
    assert scores.members[0, :, 0] == pytest.approx(left(5))


def test_a_members_file_of_the_users_is_never_replaced(tmp_path):
    (tmp_path / "members.csv").write_text("mine")
    with pytest.raises(fb.InputError, match=r"has members\.csv"):
        fb.simulate(fb.Study(study()), out=tmp_path)
    fb.simulate(fb.Study(lake()), out=tmp_path)
    assert (tmp_path / "members.csv").read_text() == "mine" and fb.open_run(tmp_path).members.empty


def test_no_share_is_taken_of_a_baseline_that_is_only_rounding():
    left = FigureInfo.model_construct(unit="hm3", goal="maximize")
    assert change(left, 2, 2e-16) == "+2 better" and change(left, 0, 2) == "-2 (-100.0%) worse"


def test_a_date_is_said_to_be_the_first_runs_where_the_value_is_anothers(tmp_path, cli):
    sections = {
        "constraints": {"low": {"type": "minimum", "of": "lake.inflow", "at_least": "4 m3/s"}},
        "ensemble": {"vary": {"network.river.flow.steps.3": [5, 1]}},
    }
    written = lake({"steps": [5, 3, 5, 5], "unit": "m3/s"}, days(4), sections)
    (tmp_path / "study.yaml").write_text(yaml.safe_dump({"format": 1, **written}))
    assert "1 m3/s, but must be at least 4 m3/s, and the first run breaks it on 2001-01-02" in cli("simulate", ".").out


def test_a_solution_that_was_asked_for_is_not_called_the_nearest(tmp_path, cli):
    (tmp_path / "study.yaml").write_text(yaml.safe_dump({"format": 1, **study()}, sort_keys=False))
    (tmp_path / "rules.csv").write_text("release\n10\n9\n")
    arguments = "simulate", ".", "--solutions", "rules.csv", "--set", "constraints.kept.at_least=90 hm3", "--out"
    assert "nearest miss" in cli(*arguments, "nearest").out
    said = cli(*arguments, "asked", "--solution", 0).out
    assert "NOTHING FEASIBLE" in said and "nearest" not in said
    assert "this is the nearest." not in (tmp_path / "asked" / "report.html").read_text(encoding="utf-8")


def test_a_percentile_without_its_statistic_is_warned_of():
    assert "`percentile` is not used" in notes(fb.simulate(fb.Study(study(ensemble={"percentile": 80}))), "warning")


def test_the_workbook_sets_the_baseline_beside_the_solution(tmp_path):
    run = fb.simulate(fb.Study(study() | {"ensemble": None}), {"release": 5})
    sheet = pd.read_excel(run.export("excel", tmp_path)[0], header=None, index_col=0)
    assert sheet.loc["left", [1, 6]].tolist() == pytest.approx([50 - 50 * DAY, 50 - 100 * DAY])
    assert sheet.loc["release", [1, 4]].tolist() == [5, 10]
