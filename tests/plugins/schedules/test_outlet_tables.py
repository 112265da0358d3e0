"""An outlet whose capacity follows the storage, set by its own request or by a rule's schedule."""

import pytest

import forebay as fb
from kit import DAY, days, lake, notes

UNIT = f"{DAY} m3"  # a day of 1 m3/s
TABLE = {"x": [50, 51, 80, 100], "y": [0, 10, 11, 30], "units": {"x": UNIT, "y": "m3/s"}}


def best(count, by_rule, start=0, outlets=1, cost="squared_shortfall", **optimizer):
    """A pool with `count` units above its outlet, no inflow, and a demand of 3 m3/s."""
    gate = {"type": "gate", "max_flow": {"type": "lookup", "of": "lake.storage", "table": TABLE}}
    keys = {"rule": {"type": "schedule", "flow": "q"}} if by_rule else {}
    gate |= {} if by_rule else {"request": "q"}
    goal = {"type": cost, "of": "lake.outflow", "target": "3 m3/s", "goal": "minimize"}
    sections = {
        "variables": {"q": {"min": 0, "max": 1000, "value": start, "unit": "m3/s", "per": "step"}},
        "objectives": {"goal": goal},
        "optimizer": {"type": "linear", **optimizer},
    }
    keys |= {"initial": f"{(50 + count) * DAY} m3", "capacity": f"{2000 * DAY} m3", "curve": None}
    return fb.optimize(
        fb.Study(lake("0 m3/s", days(count), sections, outlets={f"out{i}": gate for i in range(outlets)}, **keys))
    )


def least(count):
    """The last day's flow needs only a tenth of itself above the outlet, so its shortfall is a tenth of the others', s.

    (count − 1) · (3 − s) + (3 − s / 10) / 10 = count
    """
    shortfall = (3 * (count - 1) + 0.3 - count) / (count - 1 + 0.01)
    return (count - 1 + 0.01) * shortfall**2 / count


@pytest.mark.parametrize(("count", "start", "by_rule"), [(20, 0, False), (20, 500, True), (1100, 3, True)])
def test_a_shortage_is_spread_over_the_water_above_the_outlet(count, start, by_rule):
    run = best(count, by_rule, start, most_integers=0)
    assert run.objectives["goal"] == pytest.approx(least(count), rel=5e-3)
    assert "exact optimum" not in notes(run)  # the hull lets the outlet draw below 50, so its bound is lower


def test_a_rules_schedule_is_proved_as_a_request_is():
    """The last day takes its 3 from 0.3 above the outlet, and the others share 3.7 of the 9 that they want."""
    run = best(4, by_rule=True, cost="shortfall")
    assert run.objectives["goal"] == pytest.approx(5.3 * DAY) and "exact optimum" in notes(run)


def test_a_schedule_that_two_outlets_share_may_pass_more_than_one_can():
    """Each passes half of the last day's flow, so 3 · (3 − s) + (3 − s / 20) / 20 = 4."""
    shortfall = (9 + 0.15 - 4) / 3.0025
    assert best(4, by_rule=True, outlets=2).objectives["goal"] == pytest.approx(3.0025 * shortfall**2 / 4, rel=1e-4)
