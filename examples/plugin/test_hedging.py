from pathlib import Path

import pytest

from forebay.testing import check_component


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("rationing", {"demand": "demand", "trigger": "30 hm3"}),
        ("squared_shortage", {"of": "river.flow", "demand": "20 m3/s"}),
        ("logger_json", {"file": Path(__file__).with_name("creek.json")}),
        ("shrinking_search", {"evaluations": 200}),
    ],
)
def test_contract(name, settings):
    check_component(name, settings)
