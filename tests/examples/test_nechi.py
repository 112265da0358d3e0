"""Against the policies and scores that Ritter et al. (2020) published."""

from typing import ClassVar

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


# The most median error and the least rank correlation. These four are what an independent implementation calls for.
REQUIRED = {
    ("test", "average_energy"): (0.005, 0.85),
    ("test", "firm_energy"): (0.025, 0.80),
    ("test", "flow_alteration"): (0.06, 0.93),
    ("train", "flood_hazard"): (0.05, 0.85),
}
# Regression bounds, a little outside what Forebay measures. They say that nothing got worse, not that it is right.
REGRESSION = {
    ("train", "firm_energy"): (0.031, 0.74),
    ("train", "average_energy"): (0.0019, 0.85),
    ("train", "flood_hazard"): (0.033, 0.92),
    ("train", "flow_alteration"): (0.13, 0.79),
    ("test", "firm_energy"): (0.015, 0.88),
    ("test", "average_energy"): (0.0024, 0.92),
    ("test", "flood_hazard"): (0.17, 0.39),
    ("test", "flow_alteration"): (0.042, 0.95),
}


@pytest.mark.parametrize(("scenario", "period"), [("recorded_test", "test"), ("recorded", "train")])
def test_published_scores_are_reproduced(cli, policies, scenario, period):
    arguments = ["--scenario", scenario, "--data", policies.parent, "--solutions", policies, "--out", "run"]
    assert cli("simulate", EXAMPLES / "nechi", *arguments).status == 0
    ours, published = pd.read_csv("run/solutions.csv"), pd.read_csv(policies)
    assert len(ours) == 1250
    for name in NAMES:
        theirs = published[f"published_{period}_{name}"]
        error, rank = (ours[name] / theirs - 1).abs().median(), ours[name].corr(theirs, method="spearman")
        for most, least in filter(None, [REQUIRED.get((period, name)), REGRESSION[period, name]]):
            assert error <= most and rank >= least, name
        if (period, name) != ("test", "flood_hazard"):
            assert error < (theirs.median() / theirs - 1).abs().median(), f"{name} is no better than a constant"


class LowestPeak(fb.Objective):
    """The lowest of the yearly peaks."""

    gives: ClassVar[str] = "m3/s"
    of: fb.Flow

    def score(self, of, time):
        return np.maximum.reduceat(of, time.year_starts, axis=1).min(axis=1)


def test_a_jump_in_the_published_flood_hazard_explains_half_of_the_training_error(policies):
    """With all peaks above 250 m3/s, the published runs take off 250 − lowest / 2. Independently: 2.9% to 1.3%."""
    study = fb.Study(
        EXAMPLES / "nechi",
        scenario="recorded",
        data=policies.parent,
        overrides={"objectives.lowest": {"type": "lowest_peak", "of": "river.flow"}},
        plugins={"lowest_peak": LowestPeak},
    )
    ours, theirs = fb.simulate(study, policies).solutions, pd.read_csv(policies)["published_train_flood_hazard"]
    jump = (ours["lowest"] > 250) * (250 - ours["lowest"] / 2)
    plain, with_jump = (((ours["flood_hazard"] - less) / theirs - 1).abs().median() for less in (0, jump))
    assert with_jump < plain / 2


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
