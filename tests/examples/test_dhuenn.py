"""The real General Lake Model, run by Forebay and run by hand."""

import json
import runpy
import shutil
import subprocess
from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest

import forebay as fb
from kit import EXAMPLES, unavailable

# Uneven, and with each outlet shut for two months, which GLM marks with -9999.
SHARES = [0, 0, 0.9, 0.35, 1, 1, 0.6, 0.15, 0.45, 0.05, 0.8, 0.25]


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    if not find_spec("glmpy"):
        unavailable("glm-py is not installed")
    folder = tmp_path_factory.mktemp("glm") / "dhuenn"
    shutil.copytree(EXAMPLES / "dhuenn", folder, ignore=shutil.ignore_patterns("glm", "runs"))
    runpy.run_path(str(folder / "prepare.py"), run_name="__main__")
    return folder


def test_forebay_gets_what_glm_gives_by_hand(example, tmp_path):
    work = shutil.copytree(example / "glm", tmp_path / "by_hand")
    release = pd.read_csv(work / "bcs/outflow7.csv", index_col="time", parse_dates=True).loc["1996", "flow"]
    share = np.array(SHARES)[release.index.month - 1]
    (release * share).to_csv(work / "bcs/outflow1.csv")
    (release * (1 - share)).to_csv(work / "bcs/outflow7.csv")
    setup = (work / "glm3.nml").read_text().replace("${depth}", "3")
    (work / "glm3.nml").write_text(setup.replace("csv_point_nlevs = 0", "csv_point_nlevs = 1"))
    subprocess.run([work / "glm"], cwd=work, check=True, capture_output=True, timeout=60)
    top, bottom = (pd.read_csv(work / f"output/outlet_0{n}.csv", index_col="time", parse_dates=True) for n in (0, 6))
    above = pd.read_csv(work / "bcs/inflow1.csv", index_col="time", parse_dates=True).loc["1996", "temp"]
    below = (top.flow * top.temp + bottom.flow * bottom.temp) / (top.flow + bottom.flow)
    assert below.index.equals(above.index) and (top.temp == -9999).any() and (bottom.temp == -9999).any()

    run = fb.simulate(fb.Study(example, overrides={"variables.share.value": SHARES}), allow_commands=True)
    assert run.objectives["mismatch"] == pytest.approx(np.sqrt(((below - above) ** 2).mean()), abs=1e-5)
    for name, outlet in {"floating": top, "bottom": bottom}.items():
        np.testing.assert_allclose(run.series[f"glm.{name}.flow"].values, outlet.flow, atol=1e-3)
        np.testing.assert_allclose(run.series[f"glm.{name}.temp"].values, outlet.temp.replace(-9999, 0), atol=1e-4)

    # lake.csv closes each day with 24:00 and the outlets' files open it with 00:00. Both are read as the same day.
    outflow = sum(fb.read(path)["flow"] for path in work.glob("output/outlet_*.csv"))
    lake = fb.read(work / "output/lake.csv")
    total = lake["Tot Outflow Vol"]
    assert total.index.equals(outflow.index)
    np.testing.assert_allclose(total, outflow, atol=0.01)

    # WQ_2.csv closes each day with 25:00. Read a day off, it would leave the lake's range on some 40 days.
    point = fb.read(work / "output/WQ_2.csv")["temp"]
    assert point.index.equals(lake.index) and point.between(lake["Min Temp"], lake["Max Temp"]).all()


def test_the_column_is_fitted_to_glm_and_its_shares_hold_there(example, cli):
    def figures(*command):
        result = cli(*command, "--workers", "1", "--json")
        assert result.status == 0, result.err
        return {name: figure["value"] for name, figure in json.loads(result.out)["objectives"].items()}

    column = example / "column.yaml"
    half = figures("simulate", example, "--allow-commands", "--out", "half")["mismatch"]
    assert cli("export", "half", example / "half.csv").status == 0
    short = ("--set", "optimizer.evaluations=480")
    assert cli("optimize", column, "--scenario", "calibrate", *short, "--workers", "1", "--out", "fit").status == 0
    fits = pd.read_csv("fit/solutions.csv")
    assert ((fits.floating < 2) & (fits.bottom < 1)).any()  # 5.96 and 1.55 before the fit
    assert cli("optimize", column, *short, "--workers", "1", "--out", "rules").status == 0
    checked = figures("simulate", example, "--solutions", "rules", "--allow-commands", "--out", "checked")["mismatch"]
    assert checked < 3.6 < half  # `surrogate` alone needs about 40 runs to pass 3.6


@pytest.mark.parametrize(("scenario", "expected"), [("bottom_only", 6.88), ("any_depth", 3.73)])
def test_the_figures_in_the_readme(example, cli, scenario, expected):
    result = cli("simulate", example, "--scenario", scenario, "--allow-commands", "--json", "--out", "run")
    assert result.status == 0, result.err
    assert json.loads(result.out)["objectives"]["mismatch"]["value"] == pytest.approx(expected, abs=0.01)
    readme = (example / "README.md").read_text(encoding="utf-8")
    assert f"`{scenario}`" in readme and str(expected) in readme


def test_without_the_set_up_the_study_is_refused(cli):
    assert "README.md" in cli("example", "dhuenn").out
    result = cli("check", "dhuenn")
    assert result.status == 2 and "glm/bcs/inflow1.csv" in result.err
