"""Figures over chosen months or days, and on daily means, against hand calculations."""

import datetime
import types
from typing import ClassVar

import numpy as np
import pytest

import forebay as fb
from kit import DAY, days, notes, refusal, steps

YEAR = days(365)
MONTHS = {"start": "2001-01-01", "end": "2001-12-01", "step": "1 month"}
BY_MONTH = {"monthly": list(range(1, 13)), "unit": "m3/s"}
HOURS = {"start": "2001-01-01", "end": "2001-01-03 23:00", "step": "1 hour"}


class Jump(fb.Objective):
    of: fb.Flow

    def score(self, of):
        return np.abs(np.diff(of, axis=1)).max(axis=1)


class TimedJump(Jump):
    def score(self, of, time):
        return (np.abs(np.diff(of, axis=1)) / time.seconds[1:]).max(axis=1)


class Plain(Jump):
    def score(self, of):
        return of.mean(axis=1)


class OwnKeys(Jump):
    days: int = 2
    months: ClassVar[int] = 100

    def daily_means(self):
        return 1000

    def score(self, of):
        return of[:, : self.days].sum(axis=1) + self.months + self.daily_means()


TYPES = {"jump": Jump, "timed_jump": TimedJump, "plain": Plain, "own_keys": OwnKeys}
PLUGIN = types.ModuleType("strangers")
PLUGIN.forebay_components = fb.hookimpl(lambda: TYPES)
PLUGIN.forebay_components.__name__ = "forebay_components"


def study(kind, of, time=YEAR, **settings):
    return {
        "time": time,
        "network": {"none": {"type": "junction"}},
        "objectives": {"x": {"type": kind, "of": of, **settings}},
    }


def run(*arguments, **settings):
    return fb.simulate(fb.Study(study(*arguments, **settings), plugins=[PLUGIN]))


def value(*arguments, **settings):
    return run(*arguments, **settings).objectives["x"]


@pytest.mark.parametrize("time", [YEAR, MONTHS, days(365, "6 hours") | {"end": "2001-12-31 18:00"}])
@pytest.mark.parametrize("months", [[6, 7, 8], ["June", "jul", 8], "Jun to Aug", "Jun-Aug"])
def test_months(time, months):
    assert value("mean", BY_MONTH, time, months=months) == pytest.approx((6 * 30 + 7 * 31 + 8 * 31) / 92)


@pytest.mark.parametrize(
    ("chosen", "count"),
    [
        ({"days": "15 Nov to 15 Feb"}, 47 + 46),
        ({"days": ["Nov 15 - Feb 15", "25 Dec", "4 July"]}, 94),
        ({"days": "weekends"}, 104),
        ({"days": ["Fri to Mon"]}, 209),  # 2001 begins and ends on a Monday
        ({"days": ["Sundays", "1 Jan to 31 Jan"]}, 4),
        ({"days": "weekdays", "months": 2}, 20),
        ({"days": "2001-03-30 to 2001-04-02"}, 4),
        ({"days": "1 Feb to 29 Feb"}, 28),
        ({"months": "Dec to Jan"}, 62),
    ],
)
def test_days(chosen, count):
    assert value("total", "1 m3/s", **chosen) == count * DAY


@pytest.mark.parametrize(("calendar", "count"), [("gregorian", 29), ("no_leap", 28)])
def test_leap_years(calendar, count):
    assert value("total", "1 m3/s", days(366, start="2004-01-01") | {"calendar": calendar}, months=2) == count * DAY


@pytest.mark.parametrize("seed", range(8))
def test_steps_that_straddle_count_by_overlap(seed):
    chance = np.random.default_rng(seed)
    hours, count = int(chance.choice([5, 24, 36, 168, 240])), 80
    start = datetime.datetime(2003, 12, 20) + datetime.timedelta(hours=int(chance.integers(400)))
    flows = chance.uniform(0, 9, count)
    time = {
        "start": str(start),
        "end": str(start + datetime.timedelta(hours=hours * (count - 1))),
        "step": f"{hours} h",
    }
    dates = [start + datetime.timedelta(hours=hour) for hour in range(hours * count)]
    hourly = np.repeat(flows, hours)[[not (1, 3) < (d.month, d.day) < (1, 6) and d.month in (1, 12) for d in dates]]
    chosen = {"days": ["1 Dec to 3 Jan", "6 Jan to 31 Jan"]}
    assert value("total", steps(flows), time, **chosen) == pytest.approx(hourly.sum() * 3600)
    assert value("maximum", steps(flows), time, **chosen) == hourly.max()
    assert value("reliability", steps(flows), time, target="4 m3/s", **chosen) == pytest.approx((hourly >= 4).mean())


def test_no_jump_across_the_gap():
    flows, chosen = steps([0, 1, 50, 50, 20, 23, 90]), {"days": ["1 Jan to 2 Jan", "5 Jan to 6 Jan"]}
    assert value("ramping", flows, days(7), **chosen) == 3
    assert value("ramping", flows, days(7), statistic="mean", **chosen) == 2
    assert value("final", flows, days(7), **chosen) == 23
    assert value("resilience", flows, days(7), target="30 m3/s", **chosen) == 2 / 4
    assert value("vulnerability", flows, days(7), target="30 m3/s", **chosen) == (30 + 10) / 2


def test_monthly_and_yearly_figures():
    assert value("margin", BY_MONTH, reference="2 m3/s", days="20 May to 10 Jul") == pytest.approx(3)
    firm = run("firm_energy", {**BY_MONTH, "unit": "MW"}, percentile=50, months=[3, 4, 11])
    assert firm.objectives["x"] == pytest.approx(4) and not notes(firm, "warning")
    assert value("flow_alteration", BY_MONTH, reference="1 m3/s", form="area", months=[2, 9]) == pytest.approx(1 + 8)
    assert value("mean", {**BY_MONTH, "unit": "hm3/month"}, unit="hm3/month", months=[2, 3]) == pytest.approx(2.5)
    flows = np.full(730, 1.0)
    flows[[10, 170, 365 + 200]] = 99, 7, 13
    # Peaks 2 and 8 above the threshold, at return periods of 1 and 2 years.
    assert value("flood_hazard", steps(flows), days(730), above="5 m3/s", months=[6, 7]) == pytest.approx(5)
    assert "cuts the chosen season" in notes(run("flood_hazard", steps(flows), days(730), above=0, months=[12, 1]))


def test_interest_runs_on_days_left_out():
    money = {"price": "1 EUR/MWh", "discount": steps([10, 20, *[50] * 10], "%"), "discount_per": "month"}
    assert value("revenue", "1 MW", MONTHS, months=[1, 3], **money) == pytest.approx(744 + 744 / (1.1 * 1.2))


def test_daily_means():
    flows = steps(np.r_[np.arange(24), np.full(24, 20), np.tile([0, 10], 12)])
    assert value("maximum", flows, HOURS, daily_means=True) == 20
    assert value("ramping", flows, HOURS, daily_means=True) == pytest.approx(15)
    assert value("days_past", flows, HOURS, above="11 m3/s", daily_means=True) == pytest.approx(2)
    assert value("minimum", flows, HOURS, daily_means=True, days="Mon to Tue") == pytest.approx(11.5)
    assert value("maximum", steps([1, 5, 2]), days(3), daily_means=True) == 5
    late = run(
        "minimum",
        steps(np.r_[[0] * 6, [3] * 48]),
        HOURS | {"start": "2000-12-31 18:00", "end": "2001-01-02 23:00"},
        daily_means=True,
    )
    assert late.objectives["x"] == 3 and "only part of 2000-12-31" in notes(late, "warning")


def test_a_day_of_a_record_with_gaps_is_compared_where_it_has_values(tmp_path):
    rows = [f"2001-01-0{1 + i // 2} {12 * (i % 2):02}:00,{q}" for i, q in enumerate([1, 3, 9, "", "", "", 5, 5])]
    (tmp_path / "g.csv").write_text("\n".join(["time,q", *rows]))
    time = {"start": "2001-01-01", "end": "2001-01-04 12:00", "step": "12 hours"}
    case = study("rmse", steps([2, 4, 7, 100, 50, 50, 3, 3]), time, reference="g.q", daily_means=True)
    case["data"] = {"g": {"file": str(tmp_path / "g.csv"), "units": {"q": "m3/s"}}}
    result = fb.simulate(fb.Study(case))
    assert result.objectives["x"] == pytest.approx(3**0.5) and "3 of 4 days" in notes(result)


def test_the_warm_up_is_of_the_run():
    record = steps(np.arange(12))
    assert (
        value("bias", steps(2 * np.arange(12) - 2), MONTHS, reference=record, warm_up="3 months", months=[2, 4, 6])
        == 0.5
    )


def test_a_limit_says_when_it_fails():
    result = run("maximum", steps([9, 1, 1, 1, 1, 5, 7]), days(7), days="weekends", at_most="4 m3/s")
    assert "in 2 of 7 steps, first on 2001-01-06, worst on 2001-01-07" in str(result.info)


def test_plugins():
    assert value("plain", BY_MONTH, months=[1, 3]) == 2
    assert value("jump", BY_MONTH, months=[3, 4]) == 1
    assert "one unbroken stretch" in refusal(study("jump", BY_MONTH, months=[1, 6]), plugins=[PLUGIN])
    assert "time.follows" in notes(run("timed_jump", BY_MONTH, months=[1, 6]), "warning")
    assert value("own_keys", BY_MONTH, days=3) == 1103


@pytest.mark.parametrize(
    ("kind", "time", "settings", "words"),
    [
        ("mean", YEAR, {"months": [13]}, "months.0: '13' is no month"),
        ("mean", YEAR, {"months": []}, "chooses no months"),
        ("mean", YEAR, {"days": "31 Apr"}, "names no days"),
        ("mean", YEAR, {"days": "Mon to 3 May"}, "names no days"),
        ("mean", YEAR, {"days": "2001-05-01 to 2001-04-01"}, "Swap"),
        ("mean", days(9), {"months": 7}, "none of these months"),
        ("mean", MONTHS, {"days": "Sun"}, "no day of the week"),
        ("mean", MONTHS, {"daily_means": True}, "longer than a day"),
        ("mean", HOURS | {"end": "2001-01-01 05:00"}, {"daily_means": True}, "no whole day"),
        ("ramping", YEAR, {"days": "Sun"}, "No chosen step follows"),
    ],
)
def test_refusals(kind, time, settings, words):
    assert words in refusal(study(kind, "1 m3/s", time, **settings))
