"""Against the policies and scores that Ritter et al. (2020) published."""

import moocore
import numpy as np
import pandas as pd
import pytest

import forebay as fb
from kit import EXAMPLES

NAMES = ["firm_energy", "average_energy", "flood_hazard", "flow_alteration"]


@pytest.fixture(scope="module")
def policies(data):
    return data / "nechi" / "published_policies.csv"


@pytest.mark.parametrize(
    ("scenario", "period", "required"),
    [
        (
            "recorded_test",
            "test",
            {"average_energy": (0.005, 0.85), "firm_energy": (0.025, 0.80), "flow_alteration": (0.06, 0.93)},
        ),
        ("recorded", "train", {"flood_hazard": (0.05, 0.85)}),
    ],
)
def test_published_scores_are_reproduced(cli, policies, scenario, period, required):
    arguments = ["--scenario", scenario, "--data", policies.parent, "--solutions", policies, "--out", "run"]
    assert cli("simulate", EXAMPLES / "nechi", *arguments).status == 0
    ours, published = pd.read_csv("run/solutions.csv"), pd.read_csv(policies)
    assert len(ours) == 1250
    for name, (error, correlation) in required.items():
        theirs = published[f"published_{period}_{name}"]
        assert (ours[name] / theirs - 1).abs().median() <= error
        assert ours[name].corr(theirs, method="spearman") >= correlation


def test_a_short_search_beats_the_published_front(cli, policies):
    result = cli("optimize", EXAMPLES / "nechi", "--scenario", "recorded", "--data", policies.parent, "--out", "run")
    assert result.status == 0 and "20,000 of 20,000" in result.err
    assert "best firm_energy" in result.out and "SYNTHETIC" not in result.out
    published = fb.simulate(fb.Study(EXAMPLES / "nechi", scenario="recorded", data=policies.parent), policies)
    theirs, ours = (run.solutions[NAMES].to_numpy() * [-1, -1, 1, 1] for run in (published, fb.open_run("run")))
    front = theirs[moocore.is_nondominated(theirs)]
    volumes = [
        moocore.hypervolume((points - front.min(axis=0)) / np.ptp(front, axis=0), ref=[1.1] * 4)
        for points in (ours, theirs)
    ]
    assert volumes[0] >= 1.15 * volumes[1]
    assert fb.open_run("run").folder.joinpath("report.html").stat().st_size < 10e6


def test_the_studys_monthly_figures_are_the_records(policies):
    flows = fb.read(policies.with_name("TimeSeriesData_2000-2015.xlsx"), sheet="Inflows m3s")["2002":]
    flows["IN_PorceIII"] = flows["IN_PorceIII"].fillna(flows.pop("IN_PorceIII_modelled"))
    natural = flows[["IN_Guadalupe", "IN_Grande", "IN_PorceII", "IN_PorceIII"]].sum(axis=1)
    stated = fb.Study(EXAMPLES / "nechi").to_dict()["policies"]
    means = stated["market"]["factors"]["forecast"]["value"]["monthly"]
    lows = stated["shares"]["plants"]["porce3.turbines"]["least_flow"]["product"][0]["monthly"]
    np.testing.assert_allclose(means, flows.sum(axis=1).groupby(flows.index.month).mean(), atol=0.005)
    np.testing.assert_allclose(lows, natural.groupby(flows.index.month).min(), atol=0.0051)
