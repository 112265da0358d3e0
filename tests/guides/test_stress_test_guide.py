"""The guide's runs agree with a mass balance that is written out here, and its table with the members' rows."""

import numpy as np
import pandas as pd
import pytest

import forebay as fb
from kit import DAY
from manual import GUIDES, follow, prose

PAGE = GUIDES / "stress-test.md"
MEAN, DEMAND = "data.made.mean", "network.city.demand"


def operate(inflow, seconds, trigger, demand):
    """The reliability and the worst month's share of the demand, both in percent."""
    storage, shares = 150e6, []
    for flow, span in zip(inflow, seconds, strict=True):
        wanted = demand * span * (0.7 if storage < trigger * 1e6 else 1)
        taken = min(wanted, storage + flow * span)
        storage = min(storage + flow * span - taken, 150e6)
        shares.append(taken / (demand * span))
    return 100 * np.average(np.array(shares) > 1 - 1e-9, weights=seconds), 100 * min(shares)


def test_the_stress_test_guide(cli):
    def as_the_page_says(*arguments):
        result = cli(*arguments)
        if "futures" not in arguments:
            return result
        assert result.status == 3
        assert "NOTHING FEASIBLE" in result.out
        return result._replace(status=0)

    follow(PAGE, as_the_page_says)
    text = prose(PAGE)
    record = pd.read_csv("record.csv", index_col=0, parse_dates=True)["river"]
    seconds = record.index.days_in_month.to_numpy() * DAY

    past = fb.open_run("record").solutions
    for rule in past.itertuples():
        assert (rule.reliability, rule.worst_month) == pytest.approx(operate(record, seconds, rule.trigger, 7))
    assert past["feasible"].all()
    assert f"reliability is {past['reliability'][1]:.1f}%, against today's {past['reliability'][0]:.0f}%" in text

    # A run keeps the flows of its first member, whose nine futures are worked out again for each rule.
    futures, runs = fb.open_run("futures"), pd.read_csv("futures/members.csv")
    inflow = futures.series["river.flow"].values
    assert len(runs) == 2 * 180
    assert set(runs["feasible"][runs["member"] == 1]) == {True, False}
    for run in runs[runs["member"] == 1].to_dict("records"):
        percent, demand = float(run[MEAN].split()[0]), float(run[DEMAND].split()[0])
        expected = operate(inflow * percent / 100, seconds, [20, 80][run["solution"]], demand)
        assert (run["reliability"], run["worst_month"]) == pytest.approx(expected)

    runs["fails"] = runs["worst_month"] < 65
    assert (runs["fails"] != runs["feasible"]).all()
    for mean, counts in runs.pivot_table("fails", MEAN, ["solution", DEMAND], aggfunc="sum").iterrows():
        assert f"| {mean.replace(' ', '')} | {' | '.join(map(str, counts))} |" in text
    today, new = runs.groupby("solution")["feasible"].mean()
    assert f"{new:.1%} of the futures with the new rule, and in {today:.1%} with the baseline" in text
    today, new = runs.groupby("solution")["reliability"].mean()
    assert (futures.baseline["reliability"], futures.objectives["reliability"]) == pytest.approx((today, new))
    assert f"falls from {today:.1f}% to {new:.1f}%" in text

    deficit = (0.7 * 9 - 0.8 * np.array([5, 3, 2, 3, 6])).sum()
    assert f"add up to {deficit:.1f} m³/s" in text
    assert f"takes {deficit * 365.25 / 12 * DAY / 1e6:.0f} hm³" in text
