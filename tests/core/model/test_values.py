"""The forms that a number can take, overrides, and calendars."""

import numpy as np
import pytest

import forebay as fb
from kit import DAY, EXAMPLES, days, lake, notes, refusal, series, steps, value_of

MONTHS = {"start": "2004-01-01", "end": "2004-03-01", "step": "1 month"}


@pytest.mark.parametrize(
    ("value", "time", "expected"),
    [
        ("86.4 thousand m3/day", days(2), [1, 1]),
        ({"monthly": list(range(1, 13)), "unit": "m3/s"}, days(2, start="2001-01-31"), [1, 2]),
        ({"daily": list(range(365)), "unit": "m3/s"}, days(3, start="2004-02-28"), [58, 58, 59]),
        ({"daily": list(range(366)), "unit": "m3/s"}, days(2, start="2001-02-28"), [58, 60]),
        ({"daily": list(range(365)), "unit": "m3/s"}, days(7, "1 week"), [3]),
        ({"dates": {"2001-01-02": 0, "2001-01-04": 4}, "unit": "m3/s"}, days(5), [0, 1, 3, 4, 4]),
        ({"instants": [0, 2, 6], "unit": "m3/s"}, days(2), [1, 4]),
        ([steps([1, 2]), "1 m3/s"], days(2), [2, 3]),
        ({"product": [steps([1, 2]), "50 %"]}, days(2), [0.5, 1]),
        ({"max": [steps([-1, 2]), 0]}, days(2), [0, 2]),
        ({"min": [steps([1, 3]), "2 m3/s"]}, days(2), [1, 2]),
        ("1 hm3/month", MONTHS, [1e6 / 31 / DAY, 1e6 / 29 / DAY, 1e6 / 31 / DAY]),
        ({"type": "moving_mean", "steps": 2, "of": steps([2, 4, 8])}, days(3), [2, 3, 6]),
        (
            {
                "type": "lookup",
                "of": steps([0, 150, 900], "cm"),
                "table": {"x": ["1 m", "2 m"], "y": ["10 L/s", "20 L/s"]},
            },
            days(3),
            [0.01, 0.015, 0.02],
        ),
        ("MonthlyValues(Oct, 9, Jan, 3, Mar, 7) m3/s", MONTHS, [3, 5, 7]),
        ("MonthlyValues(Dec; 1,5; Feb; 2,5; Mar; 0) CMS", MONTHS, [2, 2.5, 0]),
        (
            "Interp(2000, 0, 2002, 10) m3/s",
            {"start": "2000-01-01", "end": "2003-01-01", "step": "1 year"},
            [0, 5, 10, 10],
        ),
    ],
)
def test_forms_of_value(value, time, expected):
    np.testing.assert_allclose(value_of(value, time), expected, rtol=1e-12)


def test_variables_by_month_and_by_step():
    variables = {
        "monthly": {"min": 0, "max": 20, "value": list(range(12)), "unit": "m3/s", "per": "month"},
        "schedule": {"min": 0, "max": "9000 L/s", "value": ["1 m3/s", "2 m3/s", "4 m3/s"], "per": "step"},
    }
    assert value_of(["monthly", "schedule"], MONTHS, variables=variables).tolist() == [1, 3, 6]


def test_points_with_their_own_unit_are_converted_to_the_tables():
    table = {"x": [0, 100], "y": ["0 L/s", "4000 L/s"], "units": {"x": "m", "y": "m3/s"}}
    assert value_of({"type": "lookup", "of": "25 m", "table": table}, days(1)) == pytest.approx([1.0])


def test_components_read_the_start_of_a_step_and_results_are_for_its_end():
    table = {"x": [0, 100], "y": [0, 100], "units": {"x": "hm3", "y": "hm3/day"}}
    request = {"product": [{"type": "lookup", "of": "lake.storage", "table": table}, 0.5]}
    found = series(lake(time=days(2), outlets={"out": {"type": "gate", "request": request}}))
    np.testing.assert_allclose(found["lake.storage"], [25e6, 12.5e6])
    np.testing.assert_allclose(found["lake.level"], [125, 112.5])


@pytest.mark.parametrize(
    ("time", "count", "last_days"),
    [
        ({"start": "2004-01-01", "end": "2004-12-31", "step": "1 hour"}, 8784, 1 / 24),
        ({"start": "2004-01-01", "end": "2004-12-31", "step": "1 day", "calendar": "no_leap"}, 365, 1),
        ({"start": "2004-01-01", "end": "2004-12-31", "step": "1 week", "calendar": "52_weeks"}, 52, 8),
        ({"start": "2004-01-01", "end": "2004-02-01", "step": "monthly"}, 2, 29),
        ({"start": "2004-01-01", "end": "2004-02-01", "step": "1 month", "calendar": "no_leap"}, 2, 28),
        ({"start": "1500-01-01", "end": "2500-01-01", "step": "1 year"}, 1001, 365),
    ],
)
def test_calendars(time, count, last_days, tmp_path):
    study = fb.Study(lake("1 m3/day", time))
    fb.simulate(study, out=tmp_path)
    storage = fb.open_run(tmp_path).series["lake.storage"].values
    assert len(storage) == count
    assert storage[-1] - storage[-2] == pytest.approx(last_days, rel=1e-5)


def test_overrides_apply_in_order_and_can_replace_or_remove():
    scenarios = {
        "wet": {"network": {"river": {"flow": {"monthly": [5] * 12, "unit": "m3/s"}}}},
        "wetter": {"based_on": "wet", "network": {"river": {"flow": {"product": ["4 m3/s", 2]}}}},
        "open": {"network": {"lake": {"outlets": {"out": None}}}},
    }
    study = lake("1 m3/s", outlets={"out": {"type": "gate"}}, sections={"scenarios": scenarios})
    assert series(study, scenario="wet")["river.flow"] == 5
    assert series(study, scenario="wetter")["river.flow"] == 8
    assert series(study, scenario="wetter", overrides={"network.river.flow.product.1": 3})["river.flow"] == 12
    assert "lake.out.flow" not in series(study, scenario=["wet", "open"])
    assert "Did you mean 'wetter'" in refusal(study, scenario="weter")


def test_a_study_goes_to_python_and_back():
    study = fb.Study(EXAMPLES / "two_dams", scenario="later")
    assert fb.simulate(fb.Study(study.to_dict())).objectives == fb.simulate(study).objectives


def test_a_curve_comes_from_a_file_in_its_own_units(tmp_path):
    (tmp_path / "curve.csv").write_text("Curva\nCota [ft];Volumen (hm3)\n400;20,5\n300;0\n", encoding="utf-8")
    curve = {"file": "curve.csv", "level": "cota", "volume": "volumen"}
    found = series(lake(curve=curve, capacity="20 hm3", initial="10.25 hm3"), data=tmp_path)
    assert found["lake.level"] == pytest.approx(350 * 0.3048)


def test_synthetic_flows_have_the_statistics_asked_for():
    sites = {
        "a": {"mean": [10] * 6 + [30] * 6, "variation": 0.4, "persistence": 0.7},
        "b": {"mean": 5, "persistence": 0.7},
    }
    data = {"made": {"type": "synthetic_flows", "sites": sites, "correlation": 0.5}}
    a, b = (value_of(f"made.{site}", days(73050), data=data) for site in "ab")
    late = (np.datetime64("2001-01-01") + np.arange(73050)).astype("M8[M]").astype(int) % 12 >= 6
    assert [a[~late].mean(), a[late].mean(), b.mean()] == pytest.approx([10, 30, 5], rel=0.02)
    assert a[late].std() / 30 == pytest.approx(0.4, rel=0.03)
    assert np.corrcoef(np.log(a[late]), np.log(b[late]))[0, 1] == pytest.approx(0.5, abs=0.02)
    assert np.corrcoef(np.log(b[1:]), np.log(b[:-1]))[0, 1] == pytest.approx(0.7, abs=0.02)
    np.testing.assert_allclose(value_of("made.b", days(9, start="2002-01-01"), data=data), b[365:374])


def test_a_name_in_a_list_of_numbers_is_sent_to_a_variable_by_month():
    assert "`per: month`" in refusal(lake({"monthly": [0] * 11 + ["release"], "unit": "m3/s"}))


@pytest.mark.parametrize(("top", "warned"), [(90, True), (0.9, False)])
def test_a_share_that_only_the_run_can_check_is_warned_of(top, warned):
    efficiency = {"type": "lookup", "of": "lake.filling", "table": {"x": [0, 1], "y": [0, top]}}
    plant = {"type": "turbine", "max_flow": "1 m3/s", "tailwater": "90 m", "efficiency": efficiency}
    said = notes(fb.simulate(fb.Study(lake(outlets={"plant": plant}))), "warning")
    assert ("lake.plant: `efficiency` is outside its range of 0 to 1, by up to 44," in said) == warned


def test_a_bare_value_of_a_variable_says_which_unit_it_lacks():
    variables = {"q": {"min": 0, "max": "100 cfs", "value": 10}}
    assert "Write 10 cfs, or add `unit: cfs`" in refusal(lake("q", sections={"variables": variables}))
