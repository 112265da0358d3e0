"""The column against observed reservoirs, on years that it was not calibrated to. The studies are the benchmark's."""

import importlib

import pytest

from kit import ROOT


@pytest.fixture(scope="module")
def heat():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(ROOT / "benchmarks")
        return importlib.import_module("heat")


@pytest.fixture(scope="module")
def records(heat, data):
    return {name: heat.Record(lake, data) for name, lake in heat.LAKES.items()}


# The limits were set from a prototype of the method, before this column was written.
@pytest.mark.parametrize(
    ("name", "limits"),
    [
        ("falling_creek", {"temperature": 2.0, "oxygen": 2.6, "bottom oxygen": 2.3, "false alarms": 0.2}),
        ("shasta", {"temperature": 0.9, "release": 1.1}),
        ("trinity", {"temperature": 0.65, "release": 0.4}),
    ],
)
def test_six_calibrated_parameters_predict_the_later_years(heat, records, name, limits):
    parameters = records[name].lake.calibrated
    assert 0 < len(parameters) <= 6
    scores = heat.skill(records[name], parameters)
    assert {figure: scores[figure] for figure, limit in limits.items() if not scores[figure] <= limit} == {}
    if records[name].has_oxygen:
        assert scores["caught"] >= 0.75


@pytest.mark.parametrize("name", ["shasta", "trinity"])
def test_the_defaults_suit_a_large_reservoir(heat, records, name):
    assert heat.skill(records[name], {})["temperature"] <= 1.6


def test_a_higher_intake_or_a_lower_pool_warms_the_autumn_release(heat, records):
    as_operated = heat.september_release(records["trinity"])
    assert heat.september_release(records["trinity"], intake=45) > as_operated
    assert heat.september_release(records["trinity"], pool=-37) > as_operated


def test_oxygenation_or_a_bottom_outlet_shortens_hypoxia(heat, records):
    creek = records["falling_creek"]
    untreated = heat.hypoxic_days(creek, oxygenated=False)
    assert heat.hypoxic_days(creek) < untreated
    assert heat.hypoxic_days(creek, oxygenated=False, outlet=creek.full - 8.5) < untreated
