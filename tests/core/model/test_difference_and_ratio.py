"""A difference, a ratio and the step before, against sums by hand."""

import pytest

import forebay as fb
from kit import days, lake, refusal, series, steps, value_of

FLOW = steps([2, 4, 10])
WARM, COLD = steps([68, 77, 86], "degF"), steps([10, 10, 10], "degC")  # 20, 25 and 30 degC


def figure(of, **more):
    study = lake(FLOW, days(3), {"objectives": {"it": {"type": "mean", "of": of, **more}}})
    return fb.simulate(fb.Study(study)).objectives["it"]


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ({"difference": [FLOW, "500 L/s"]}, [1.5, 3.5, 9.5]),
        ({"ratio": [FLOW, "200 %"]}, [1, 2, 5]),
        ({"ratio": ["0.864 hm3", steps([1, 2, 5], "day")]}, [10, 5, 2]),
        ({"product": ["3 m3/s", {"ratio": [FLOW, "2000 L/s"]}]}, [3, 6, 15]),
        ({"type": "previous", "of": FLOW}, [2, 2, 4]),
        ({"type": "previous", "of": FLOW, "initial": "7000 L/s"}, [7, 2, 4]),
        ({"type": "previous", "of": FLOW, "steps": 2}, [2, 2, 2]),
        ({"type": "previous", "of": FLOW, "steps": 2, "initial": "7000 L/s"}, [7, 7, 2]),
    ],
)
def test_as_a_flow(value, expected):
    assert value_of(value, days(3)) == pytest.approx(expected)


def test_an_outlet_looks_back_at_its_own_flow():
    request = ["1 m3/s", {"type": "previous", "of": "lake.gate.flow", "initial": "5 m3/s"}]
    found = series(lake(time=days(3), outlets={"gate": {"type": "gate", "request": request}}))
    assert found["lake.gate.flow"] == pytest.approx([6, 7, 8])


def test_a_difference_of_temperatures_has_no_zero():
    study = {"objectives": {"it": {"type": "mean", "of": {"difference": ["warm", "cold"]}, "unit": "degF"}}}
    study["variables"] = {"warm": {"min": "60 degF", "max": "80 degF"}, "cold": {"min": "40 degF", "max": "60 degF"}}
    assert fb.simulate(fb.Study(lake(sections=study))).objectives["it"] == pytest.approx(20)
    study["variables"]["cold"] = {"min": "5 degC", "max": "15 degC"}
    assert "Give them all on one scale" in refusal(lake(sections=study))


def test_records_on_two_scales_are_subtracted_on_the_figures(tmp_path):
    (tmp_path / "t.csv").write_text("time,a [degF],b [degC]\n2001-01-01,68,10\n2001-01-02,86,10\n")
    for unit, expected in (("degC", 15), ("degF", 27), ("K", 15)):
        it = {"type": "mean", "of": {"difference": ["t.a", "t.b"]}, "unit": unit}
        study = lake(time=days(2), sections={"data": {"t": str(tmp_path / "t.csv")}, "objectives": {"it": it}})
        assert fb.simulate(fb.Study(study)).objectives["it"] == pytest.approx(expected)


@pytest.mark.parametrize(("unit", "expected"), [("degC", 17.5), ("degF", 63.5)])
def test_a_flow_weighted_temperature(unit, expected):
    loads = [{"product": ["river.flow", steps([20, 25, 30], "degC")]}, {"product": [COLD, "river.flow"]}]
    assert figure({"ratio": [{"sum": loads}, ["river.flow", "river.flow"]]}, unit=unit) == pytest.approx(expected)


def test_a_weighted_temperature_never_mixes_scales_unseen():
    loads = [{"product": ["river.flow", WARM]}, {"product": [COLD, "river.flow"]}]
    with pytest.raises(fb.InputError, match="one scale"):
        figure({"ratio": [{"sum": loads}, ["river.flow", "river.flow"]]}, unit="degC")


def test_dividing_by_zero():
    assert "0 on 2001-01-02" in refusal(lake({"ratio": [FLOW, steps([1, 0, 1], "")]}, days(3)))
    with pytest.raises(fb.InputError, match="2001-01-01"):
        figure({"min": [1, {"ratio": ["river.flow", "lake.outflow"]}]})
    assert "takes two values" in refusal(lake({"difference": [FLOW]}, days(3)))


@pytest.mark.parametrize(("step", "expected"), [("1 K", 13), ("1 degC", 13), ("9 degF", 25)])
def test_a_multiple_of_a_degree_is_a_difference(step, expected):
    assert figure([COLD, {"product": [steps([2, 3, 4], ""), step]}], unit="degC") == pytest.approx(expected)
