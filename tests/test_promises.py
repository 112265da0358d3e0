"""What a release offered, every later one offers. `python tests/test_promises.py` prints today's public.txt."""

import ast
import inspect
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer

import forebay as fb
from forebay import testing
from forebay.cli.commands import app
from forebay.registry import Registry
from forebay.runs.external_log import ExternalLog, key_of
from kit import ROOT

OLD = ROOT / "tests" / "format_1"
VALLEY = OLD / "valley"  # with sharing, heat, futures and an external program


def arguments(name, item):
    yield name
    if inspect.isfunction(item):
        yield from (f"{name}({argument})" for argument in inspect.signature(item).parameters if argument != "self")


def public():
    for name in fb.__all__:
        yield from arguments(name, item := getattr(fb, name))
        if inspect.isclass(item):
            for member in dict.fromkeys([*vars(item), *vars(item).get("__annotations__", ())]):
                if not member.startswith(("_", "model_")) or (member, name) == ("__init__", "Study"):
                    yield from arguments(f"{name}.{member}", getattr(item, member, None))
    for name in ("check_component", "check_study"):
        yield from arguments(f"testing.{name}", getattr(testing, name))
    for name, command in typer.main.get_command(app).commands.items():
        yield f"forebay {name}"
        yield from (f"forebay {name} {flag}" for option in command.params for flag in option.opts if flag[0] == "-")
    for name, component in Registry().components.items():
        yield f"type {name}: {' '.join(field.alias or key for key, field in component.model_fields.items())}"


def test_the_public_interface_is_the_one_listed():
    """A line may be added, or gain a key. None may go."""
    assert sorted(public()) == (ROOT / "tests" / "public.txt").read_text(encoding="utf-8").splitlines()


def test_the_stub_has_every_public_name():
    stub = ast.parse((ROOT / "core" / "forebay" / "__init__.pyi").read_text(encoding="utf-8"))
    assert sorted(n.name for node in stub.body if isinstance(node, ast.ImportFrom) for n in node.names) == fb.__all__


def test_a_format_1_study_gives_its_closed_form():
    """Ten days of 10 m3/s in and 4 out, through 50 m of head or more: the level rises 0.5184 m a day."""
    run = fb.simulate(OLD)
    heads = 50 + 0.5184 * np.arange(10)
    np.testing.assert_allclose(run.objectives["energy"], (9806 * 0.9 * 4 * heads).sum() * 24 / 1e6)
    np.testing.assert_allclose(run.objectives["left"], 55.184)


def test_a_format_1_run_folder_opens_whole(cli):
    shutil.copytree(OLD / "run", "run")
    run, table = fb.open_run("run"), pd.read_csv(OLD / "run" / "solutions.csv", index_col=0)
    pd.testing.assert_frame_equal(run.solutions, table, check_index_type=False)
    np.testing.assert_allclose(run.series["lake.plant.flow"], run.chosen["release"])
    assert len(run.convergence) and run.study["title"] == "Format 1" and "front" in run.figures()
    assert cli("report", "run").status == cli("export", "run", "--to", "excel", "run.xlsx").status == 0
    np.testing.assert_allclose(fb.simulate(OLD, "run").solutions["energy"], table["energy"])


def test_the_valley_gives_its_closed_form():
    """The plant ramps from 4 to 9 m3/s by 2 a day, and 6 m3/s come in. The program gives 100 · cut less that flow."""
    run = fb.simulate(fb.Study(VALLEY, scenario="coupled"), allow_commands=True)
    np.testing.assert_allclose(run.series["lake.plant.flow"], [4] * 7 + [6, 8] + [9] * 5)
    np.testing.assert_allclose(run.series["farm.demand"], [3] * 7 + [4.4] * 7)
    expected = {"left": 30 - 3 * 0.0864, "weekends": 6.5, "served": 2, "salt": 80 - 87 / 14}
    expected["worth"] = 50 * run.objectives["energy"] - 20_000 * run.objectives["short"]
    assert {name: run.objectives[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize("scenario", ["futures", "coupled"])
def test_a_run_of_the_valley_opens_whole_and_scores_as_it_did(scenario, cli):
    shutil.copytree(VALLEY / scenario, "run")
    run, table = fb.open_run("run"), pd.read_csv("run/solutions.csv", index_col=0)
    pd.testing.assert_frame_equal(run.solutions, table, check_index_type=False)
    assert run.schedules["release"].shape == (len(table), 14) and run.info["units"]["flow"] == "cfs"
    assert [use["name"] for use in run.info["uses"]] == ["city", "mouth", "mouth", "farm"]
    assert [profile["name"] for profile in run.info["profiles"]] == ["lake.temperature", "lake.oxygen"]
    assert cli("report", "run").status == cli("export", "run", "--to", "excel", "run.xlsx").status == 0

    study = fb.Study(VALLEY, scenario=scenario)
    again = fb.simulate(study, "run", solution=run.info["chosen"], allow_commands=True)
    pd.testing.assert_frame_equal(again.solutions[table.columns], run.solutions, rtol=1e-6)
    for name, recorded in run.series.items():
        np.testing.assert_allclose(again.series[name], recorded, rtol=1e-6, atol=1e-6, err_msg=name)
    assert fb.simulate(study, allow_commands=True).objectives == pytest.approx(run.baseline, rel=1e-6)
    if scenario == "futures":
        assert len(run.members) == 8 * len(table)
        pd.testing.assert_frame_equal(run.members, pd.read_csv("run/members.csv"))
        pd.testing.assert_frame_equal(again.members, run.members, rtol=1e-6)


def test_the_outputs_that_a_search_kept_can_be_read(cli):
    shutil.copytree(VALLEY / "coupled", "run")
    outputs = ExternalLog(Path("run/external.db"))
    run = fb.open_run("run")
    candidate = [*run.schedules["release"].sel(solution=run.info["chosen"])[::7].values, run.chosen["cut"]]
    np.testing.assert_allclose(outputs.get(key_of(np.array(candidate)), 0).series, run.series["estuary.out.salt"])


if __name__ == "__main__":
    print(*sorted(public()), sep="\n")
