"""`lookup` in lines and in steps, with fixed points and with values among them, against hand calculations."""

import numpy as np
import pytest

import forebay as fb
from forebay.testing import check_component
from kit import DAY, days, lake, notes, refusal, series, steps, value_of

UNITS = {"x": "m", "y": "m3/s"}


def looked_up(signal, x, y, between="lines", units=UNITS, start="2001-01-01", **variables):
    flow = {"type": "lookup", "of": steps(signal, "m"), "between": between, "table": {"x": x, "y": y, "units": units}}
    return value_of(flow, days(len(signal), start=start), variables=variables)


def held(value, unit, **keys):
    return {"min": 0, "max": 10_000, "value": value, "unit": unit, **keys}


@pytest.mark.parametrize("middle", [2, "edge", {"product": [4, "0.5 m"]}])
@pytest.mark.parametrize(("between", "flows"), [("steps", [5, 5, 5, 9, 9, 1, 1]), ("lines", [5, 5, 7, 9, 5, 1, 1])])
def test_below_on_between_and_above_the_points(between, flows, middle):
    variables = {"edge": held(200, "cm")} if middle == "edge" else {}
    found = looked_up([0, 1, 1.5, 2, 3, 4, 9], [1, middle, 4], [5, 9, 1], between, **variables)
    np.testing.assert_allclose(found, flows, rtol=1e-14)


def test_steps_come_from_a_file_too(tmp_path):
    (tmp_path / "stages.csv").write_text("x,y\n1,5\n2,9\n")
    table = {"file": str(tmp_path / "stages.csv"), "units": UNITS}
    flow = {"type": "lookup", "of": steps([0, 1.9, 2], "m"), "between": "steps", "table": table}
    assert list(value_of(flow, days(3))) == [5, 5, 9]


@pytest.mark.parametrize("edge", ["0.9 m", "edge"])
def test_rounding_does_not_put_a_signal_below_its_step(edge):
    assert 0.3 * 3 < 0.9
    variables = {"edge": held(0.9, "m")} if edge == "edge" else {}
    assert list(looked_up([0.3 * 3, 0.8999999], [0, edge], [1, 2], "steps", **variables)) == [2, 1]


def test_points_keep_their_own_units():
    found = looked_up(
        [1, 3], [0, "edge", "400 cm"], [0, "top", "1000 l/s"], units={}, edge=held(2, "m"), top=held(6, "m3/s")
    )
    np.testing.assert_allclose(found, [3, 3.5])


def test_a_monthly_variable_and_a_profile_move_the_points():
    edge, top = held([2, 8] + [0] * 10, "m", per="month"), steps([10, 20, 40])
    found = looked_up([1, 1, 1], [0, "edge"], [0, top], start="2001-01-30", edge=edge)
    np.testing.assert_allclose(found, [5, 10, 5])


@pytest.mark.parametrize(("between", "flows"), [("steps", [0, 30, 30, 40]), ("lines", [5, 30, 35, 40])])
def test_points_that_cross_are_held_at_the_one_before(between, flows):
    """x of 0, 4, 2, 1, 6 is taken as 0, 4, 4, 4, 6."""
    variables = {"a": held(4, "m"), "b": held(2, "m")}
    found = looked_up([2, 4, 5, 6], [0, "a", "b", 1, 6], [0, 10, 20, 30, 40], between, **variables)
    np.testing.assert_allclose(found, flows)


def test_a_point_may_be_a_signal_from_further_on():
    """Half the inflow is let out at 50 hm3, half-way to a point at 100 hm3."""
    request = {"type": "lookup", "of": "lake.storage", "table": {"x": [0, "100 hm3"], "y": [0, "late.flow"]}}
    study = lake(outlets={"out": {"type": "gate", "request": request}})
    study["network"]["late"] = {"type": "inflow", "flow": "8 m3/s"}
    assert series(study)["lake.out.flow"] == pytest.approx([4])


@pytest.mark.parametrize(
    ("table", "place", "words"),
    [
        ({"x": [3, "edge", 2], "y": [1, 2, 3], "units": UNITS}, "table.x", "goes from 3 to 2"),
        ({"x": [0, "edge"], "y": [1, 2, 3], "units": UNITS}, "table", "same number of points"),
        ({"x": [0, "egde"], "y": [1, 2], "units": UNITS}, "table.x", "edge"),
        ({"x": [0, "edge"], "y": [1, "edge"], "units": UNITS}, "table.y", "does not fit here"),
        ({"x": [1, "edge"], "y": [0, "2 m3/s"]}, "table.x", "1 has no unit"),
        ({"x": [0, "edge"], "y": [1, 2], "unit": "m"}, "table.unit", "Unknown key"),
        ({"x": [0, "edge"], "y": [None, 2], "units": UNITS}, "table.y", "not a quantity"),
    ],
)
def test_a_wrong_table_is_refused(table, place, words):
    study = lake({"type": "lookup", "of": "1 m", "table": table}, sections={"variables": {"edge": held(2, "m")}})
    message = refusal(study)
    assert place in message and words in message


@pytest.mark.parametrize("between", ["lines", "steps"])
def test_searched_points_keep_the_contract(between):
    table = {"x": [0, 0.5, "wetness", 0.9], "y": [0, "demand", "20 m3/s", "gauge.flow"]}
    check_component("lookup", {"of": "lake.filling", "between": between, "table": table})


@pytest.mark.parametrize(
    ("between", "top", "exact", "most"),
    [("lines", 10, True, 7.5), ("steps", 10, False, 0), ("lines", steps([10, 5]), False, 6.25)],
)
def test_the_linear_optimizer_is_exact_only_for_fixed_lines(between, top, exact, most):
    """The outlet passes 5 at half full and leaves a quarter, where it passes a quarter of the top. In steps, none."""
    table = {"x": [0, 20 * DAY], "y": [0, top], "units": {"x": "m3", "y": "m3/s"}}
    capacity = {"type": "lookup", "of": "lake.storage", "between": between, "table": table}
    sections = {
        "variables": {"q": {"min": 0, "max": 10, "unit": "m3/s", "per": "step"}},
        "objectives": {"out": {"type": "total", "of": "lake.out", "unit": "m3", "goal": "maximize"}},
        "optimizer": {"type": "linear"},
    }
    outlets = {"out": {"type": "gate", "request": "q", "max_flow": capacity}}
    run = fb.optimize(fb.Study(lake(time=days(2), sections=sections, initial=f"{10 * DAY} m3", outlets=outlets)))
    assert run.objectives["out"] == pytest.approx(most * DAY)
    assert ("exact optimum" in notes(run)) == exact
