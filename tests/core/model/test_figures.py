"""Units and limits of figures, and the arithmetic of values."""

import itertools

import pytest

import forebay as fb
from kit import DAY, days, lake, notes, steps, value_of

WARM, COLD = steps([52, 61], "degF"), steps([50, 59], "degF")


def simulated(figure, flow="5 m3/s", **sections):
    network = {"river": {"type": "inflow", "flow": flow}}
    return fb.simulate(fb.Study({"time": days(2), "network": network, "objectives": {"it": figure}, **sections}))


@pytest.mark.parametrize(
    ("figure", "fahrenheit"),
    [
        ({"type": "rmse", "of": COLD, "reference": WARM}, 2),
        ({"type": "ramping", "of": COLD}, 9),
        ({"type": "peak_exceedance", "of": COLD, "above": "10 degC"}, 9),
        ({"type": "margin", "of": WARM, "reference": COLD, "per": "step"}, 2),
        ({"type": "vulnerability", "of": COLD, "target": "15 degC"}, 9),
    ],
)
def test_a_difference_of_temperatures_has_no_zero(figure, fahrenheit):
    for unit, size in (("degF", 1), ("degC", 1.8), ("K", 1.8)):
        assert simulated(figure | {"unit": unit}).objectives["it"] == pytest.approx(fahrenheit / size)
    for share in (0.99, 1.01):
        limited = figure | {"unit": "degF", "at_most": f"{share * fahrenheit / 1.8} degC"}
        assert simulated(limited).feasible == (share > 1)


@pytest.mark.parametrize(
    ("figure", "expected"),
    [
        ({"type": "mean", "unit": "degC"}, 12.5),
        ({"type": "total", "unit": "degC*day"}, 25),
        ({"type": "total", "unit": "degF*day"}, 109),
        ({"type": "exceedance", "above": "10 degC", "unit": "degC*day"}, 5),
        ({"type": "bias", "reference": steps([8, 12], "degC")}, 0.25),
    ],
)
def test_a_temperature_keeps_its_zero(figure, expected):
    assert simulated(figure | {"of": COLD}).objectives["it"] == pytest.approx(expected)


@pytest.mark.parametrize("terms", [[COLD, "2 degC"], ["3.6 degF", COLD], ["2 K", steps([10, 15], "degC")]])
def test_what_is_added_to_a_temperature_is_a_difference(terms):
    assert simulated({"type": "mean", "of": terms, "unit": "degC"}).objectives["it"] == pytest.approx(14.5)


@pytest.mark.parametrize(
    ("limit", "feasible", "warned"), [(0.9, True, True), (90, False, False), ("90 %", False, False)]
)
def test_a_bare_limit_is_in_the_figures_unit(limit, feasible, warned):
    figure = {"type": "reliability", "of": "river.flow", "target": "10 m3/s", "by": "volume", "unit": "%"}
    run = simulated(figure | {"at_least": limit})
    assert (run.feasible, "as 0.9 %" in notes(run, "warning")) == (feasible, warned)
    assert "as 0.9 %" in notes(simulated(figure, choose={"limits": {"it": {"at_least": 0.9}}}), "warning")


@pytest.mark.parametrize(
    ("ensemble", "limit", "shown", "held", "feasible"),
    [
        ({"statistic": "mean"}, {"at_least": "5 m3/s"}, 8, 1, False),
        ({"statistic": "mean"}, {"at_least": "1 m3/s", "at_most": "20 m3/s"}, 8, 1, True),
        ({"statistic": "worst"}, {"at_most": "15 m3/s"}, 1, 19, False),
        ({"statistic": "worst"}, {"at_least": "2 m3/s"}, 1, 1, False),
        ({"statistic": "percentile", "percentile": 50}, {"at_least": "4 m3/s"}, 4, 4, True),
        ({"statistic": "percentile", "percentile": 75}, {"at_least": "2 m3/s"}, 2.5, 1, False),
    ],
)
def test_a_limit_beside_a_goal_holds_in_the_worst_member(ensemble, limit, shown, held, feasible):
    members = [{"network": {"river": {"flow": f"{flow} m3/s"}}} for flow in (4, 1, 19)]
    run = simulated(
        {"type": "mean", "of": "river.flow", "goal": "maximize", **limit}, ensemble=ensemble | {"members": members}
    )
    first = run.info["constraints"][0]
    assert (run.objectives["it"], first["name"], first["value"], run.feasible) == (shown, "it", held, feasible)


@pytest.mark.parametrize("factors", list(itertools.permutations([0.3, "g.q", "50 %"])))
@pytest.mark.parametrize(("unit", "number"), [("m3/s", 10), ("m3", 10 * DAY)])
def test_factors_come_in_any_order(tmp_path, factors, unit, number):
    (tmp_path / "q.csv").write_text(f"date,q ({unit})\n2001-01-01,{number}\n2001-01-02,{number}\n")
    assert value_of({"product": list(factors)}, days(2), data={"g": str(tmp_path / "q.csv")}) == pytest.approx(1.5)


def test_factors_multiply_their_units():
    assert value_of({"product": ["86.4 mm/day", 0.5, "4 km2"]}, days(1)) == pytest.approx(2)


@pytest.mark.parametrize("factors", list(itertools.permutations(["river.flow", "lake.filling", 0.5])))
def test_factors_may_name_what_is_written_later(factors):
    study = lake("8 m3/s")
    study["network"] = {"side": {"type": "inflow", "flow": {"product": list(factors)}}, **study["network"]}
    assert fb.simulate(fb.Study(study)).series["side.flow"].values == pytest.approx(2)


@pytest.mark.parametrize("terms", [[0, "river.flow"], ["river.flow", 0]])
def test_a_zero_suits_any_unit_wherever_it_stands(terms):
    assert simulated({"type": "mean", "of": {"max": terms}}).objectives["it"] == 5


def test_an_outflow_that_weap_gives_as_negative_is_turned_round(tmp_path):
    (tmp_path / "q.csv").write_text("date,out (m3)\n2001-01-01,-86400\n2001-01-02,-172800\n")
    assert value_of({"product": [-1, "weap.out"]}, days(2), data={"weap": str(tmp_path / "q.csv")}) == pytest.approx(
        [1, 2]
    )
