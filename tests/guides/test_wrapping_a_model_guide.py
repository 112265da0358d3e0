"""The guide's search, against the optimum in closed form."""

import tempfile
from pathlib import Path

import numpy as np
import pytest

import forebay as fb
from kit import DAY, notes
from manual import GUIDES, follow, prose

PAGE = GUIDES / "wrapping-a-model.md"
DAYS = np.array([30, 31, 31])
EXCESS = np.array([1100, 2700, 1800]) - 200


def salinity(releases):
    return 200 + np.average(EXCESS / (releases + 1), weights=DAYS)


def test_the_guide_to_wrapping_a_model(cli, monkeypatch, tmp_path):
    temporary = tmp_path / "temporary"  # where the first failure's folder is kept
    temporary.mkdir()
    monkeypatch.setenv("TMPDIR", str(temporary))
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    searches = []

    def watched(*arguments):
        result = cli(*arguments)
        if arguments[0] == "optimize":
            searches.append(fb.open_run("search").objectives["salinity"])
        return result

    follow(PAGE, watched)
    page = prose(PAGE)

    even = fb.open_run("even").objectives["salinity"]
    assert even == pytest.approx(salinity(np.full(3, 5)))
    assert f"the mean salinity is {even:.1f} mg/L" in page

    # Equal marginal gains make each month's whole flow proportional to the root of its excess of salt.
    optimum = np.sqrt(EXCESS) * (40e6 / DAY + DAYS.sum()) / (DAYS @ np.sqrt(EXCESS)) - 1
    assert "{:.2f}, {:.2f} and {:.2f} m³/s, for {:.1f} mg/L".format(*optimum, salinity(optimum)) in page

    run = fb.open_run("search")
    found, best = np.array([run.chosen[month] for month in ("june", "july", "august")]), searches[-1]
    assert found == pytest.approx(optimum, abs=0.25)
    assert found @ DAYS * DAY <= 40e6 * (1 + 1e-6)
    assert best == pytest.approx(salinity(found))
    assert salinity(optimum) - 1e-3 <= best <= searches[0]
    assert {f"{score:.0f}" for score in searches} == {"467"} and "end at about 467 mg/L" in page
    assert "about {:.1f} m³/s in June, {:.1f} in July and {:.1f} in August".format(*found) in page
    assert f"a modest {1 - best / even:.1%}" in page

    assert run.info["evaluations"] == 40 and 0 < run.info["failed"] < 8
    assert "The channel runs dry" in notes(run, "warning")
    assert len(list(temporary.glob("forebay-failed-*/release.csv"))) == 1
    assert Path("search/external.db").exists()
    assert [path.name for path in Path("river_model").iterdir()] == ["salt.py"]

    refused = cli("simulate", "salt.yaml")
    assert refused.status == 2 and "python salt.py" in refused.err
