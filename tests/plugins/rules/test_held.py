"""Decisions that are held for several steps: schedules with `every`, and the formula `held`."""

import numpy as np
import pandas as pd
import pytest

import forebay as fb
from kit import DAY, days, lake, notes, refusal, series, steps, value_of

# The time, the span, and how many steps each block has.
BLOCKS = [
    (days(10), "1 week", [7, 3]),
    (days(3), "1 day", [1, 1, 1]),
    (days(3), "1 year", [3]),
    (days(2, "1 hour"), "18 hour", [18, 18, 12]),
    (days(2, "6 hour") | {"start": "2001-01-01 12:00"}, "1 day", [4, 2]),
    (days(40, start="2004-01-25"), "1 month", [7, 29, 4]),
    (days(40, start="2004-01-25") | {"calendar": "no_leap"}, "1 month", [7, 28, 4]),
    (days(10, start="2004-02-25") | {"calendar": "no_leap"}, "7 day", [7, 2]),
    (days(70, "1 week"), "1 month", [5, 4, 1]),
    (days(35, "1 week"), "10 day", [2, 1, 2]),
    (days(200, "1 month", "2001-11-01"), "3 month", [3, 3, 1]),
    (days(366, start="2001-10-02"), "1 year", [364, 2]),
    (days(3652, "1 week") | {"calendar": "52_weeks"}, "2 week", [2] * 260),
]


def schedule(every="2 day", **keys):
    return {"q": {"min": 0, "max": 1000, "unit": "m3/s", "per": "step", "every": every} | keys}


@pytest.mark.parametrize(("time", "every", "lengths"), BLOCKS)
def test_both_change_at_the_same_steps(time, every, lengths):
    firsts = np.cumsum([0, *lengths[:-1]]).tolist()
    counter = {"q": {"min": 0, "max": 1000, "unit": "m3/s", "per": "step", "value": list(range(sum(lengths)))}}
    for flow, variables in [
        ("q", schedule(every, value=firsts)),
        ({"type": "held", "of": "q", "every": every}, counter),
        ({"type": "held", "of": steps(range(sum(lengths))), "every": every}, {}),
    ]:
        assert value_of(flow, time, variables=variables).tolist() == np.repeat(firsts, lengths).tolist()


def test_a_release_set_from_the_storage_every_other_day():
    request = {"type": "held", "every": "2 day", "of": {"ratio": ["lake.storage", "10 day"]}}
    found = series(lake(time=days(5), outlets={"gate": {"type": "gate", "request": request}}))
    assert found["lake.storage"] / 1e6 == pytest.approx([45, 40, 36, 32, 28.8])


def market(optimizer, request="q", variables=None, initial=30):
    """Blocks of two days are worth 4, 10 and, the last day alone, 3 for each m3/s. The gate passes 10."""
    price = {"steps": [3, 1, 2, 8, 3], "unit": ""}
    sections = {
        "variables": variables or schedule(max=10),
        "objectives": {"worth": {"type": "mean", "of": {"product": [price, "lake.gate.flow"]}, "goal": "maximize"}},
        "optimizer": optimizer,
    }
    outlets = {"gate": {"type": "gate", "request": request}}
    return lake(time=days(5), initial=f"{initial * DAY} m3", outlets=outlets, sections=sections)


def test_linear_holds_a_schedule():
    run = fb.optimize(fb.Study(market({"type": "linear"})))
    assert run.schedules["q"].values[0] == pytest.approx([0, 0, 10, 10, 10], abs=1e-6)
    assert run.objectives["worth"] == pytest.approx(130 / 5) and "exact optimum" in notes(run)


def test_linear_lets_a_held_request_run_the_lake_dry():
    """With 15 to spend, 7.5 on both days of the second block earns 75; asking for 10 earns only 20 + 40."""
    run = fb.optimize(fb.Study(market({"type": "linear"}, initial=15)))
    assert run.objectives["worth"] == pytest.approx(75 / 5)


def test_linear_through_the_formula():
    request = {"type": "held", "of": "q", "every": "2 day"}
    run = fb.optimize(fb.Study(market({"type": "linear"}, request, schedule(None, max=10))))
    assert run.objectives["worth"] == pytest.approx(130 / 5)


def test_a_search_has_fewer_values_and_its_results_are_by_step(tmp_path):
    sizes = []

    class Once(fb.Optimizer):
        def search(self, problem):
            sizes.append(problem.upper.tolist())
            problem.score(np.array([[1.0, 2, 3, 0.5]]))

    variables = schedule(max=[10, 20, 30], value=0) | {"other": {"min": 0, "max": 1}}
    study = fb.Study(market({"type": "once"}, variables=variables), plugins={"once": Once})
    fb.optimize(study, out=tmp_path / "run")
    run = fb.open_run(tmp_path / "run")
    assert sizes == [[10, 20, 30, 1]] and run.schedules["q"].values.tolist() == [[1, 1, 2, 2, 3]]
    assert run.chosen["other"] == 0.5 and (tmp_path / "run" / "report.html").exists()
    table = pd.DataFrame({"q[1]": [1], "q[2]": [2], "q[3]": [3], "other": [0]})
    by_step = fb.Study(market({"type": "linear"}, variables=variables | schedule(None)))
    for solutions in (run, tmp_path / "run", tmp_path / "run" / "solutions.nc", table):
        assert fb.simulate(study, solutions=solutions).series["lake.gate.flow"].values.tolist() == [1, 1, 2, 2, 3]
    assert fb.simulate(by_step, solutions=run).objectives["worth"] == pytest.approx(33 / 5)
    with pytest.raises(fb.InputError, match="changes at steps where the study holds it"):
        fb.simulate(fb.Study(market({"type": "linear"}, variables=variables | schedule("3 day"))), solutions=run)
    with pytest.raises(fb.InputError, match="more than 3 columns"):
        fb.simulate(study, solutions=table.assign(**{"q[4]": 1, "q[5]": 1}))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"every": "1 hour"}, "shorter than a step"),
        ({"every": "-2 day"}, "shorter than a step"),
        ({"every": 7}, "like 1 week"),
        ({"every": "7 m"}, "like 1 week"),
        ({"per": "month"}, "`per: step`"),
        ({"per": None}, "`per: step`"),
        ({"value": [1] * 5}, "or 3 for every 2 day"),
    ],
)
def test_refusals_of_a_schedule(keys, words):
    assert words in refusal(lake("q", days(5), {"variables": schedule(**keys)}))


@pytest.mark.parametrize("every", ["1 hour", 0, 7, "7 m", "-1 day", "q"])
def test_refusals_of_the_formula(every):
    variables = {"variables": {"q": {"min": "1 day", "max": "2 day"}}}
    assert "flow.every" in refusal(lake({"type": "held", "of": "1 m3/s", "every": every}, days(5), variables))
