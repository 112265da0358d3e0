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
    (work / "glm3.nml").write_text((work / "glm3.nml").read_text().replace("${depth}", "3"))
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
    total = fb.read(work / "output/lake.csv")["Tot Outflow Vol"]
    assert total.index.equals(outflow.index)
    np.testing.assert_allclose(total, outflow, atol=0.01)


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
