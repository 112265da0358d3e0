"""The unnormalized radial-basis policy, against its formula."""

from math import exp

import pytest

from kit import lake, refusal, series

# Two functions of x = 0.5 and y = 0.25, with outputs u and v.
NAMED = {
    "c1x": -0.5, "r1x": 1, "c1y": 0.75, "r1y": 0.5, "w1u": 0.2, "w1v": 0.9,
    "c2x": 0.4, "r2x": 0.2, "c2y": 0.05, "r2y": 0.8, "w2u": 0.3, "w2v": 0.7, "au": 0.1, "av": -0.3,
}  # fmt: skip
HEIGHTS = exp(-1 - 1), exp(-0.25 - 0.0625)
ORDERS = {
    "by_function": "c1x r1x c1y r1y w1u w1v c2x r2x c2y r2y w2u w2v",
    "weights_last": "c1x r1x c1y r1y c2x r2x c2y r2y w1u w1v w2u w2v",
    "by_kind": "c1x c1y c2x c2y r1x r1y r2x r2y w1u w1v w2u w2v",
}


def study(names, changes=None, variable=False, **keys):
    values = [(NAMED | (changes or {}))[name] for name in names.split()]
    policy = {
        "type": "radial_basis",
        "inputs": [{"of": "lake.filling"}, {"of": "river.flow", "min": "1 m3/s", "max": "5000 L/s"}],
        "outputs": ["u", "v"],
        "functions": 2,
        "parameters": "p" if variable else values,
        "normalized": False,
    }
    variables = {"p": {"min": -1, "max": 1, "count": len(values), "value": values}} if variable else {}
    return lake("2 m3/s", sections={"policies": {"rbf": policy | keys}, "variables": variables})


def outputs(*arguments, **keys):
    found = series(study(*arguments, **keys))
    return [found["rbf.u"][0], found["rbf.v"][0]]


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize(("constants", "layout"), [("none", "{}"), ("first", "au av {}"), ("last", "{} au av")])
@pytest.mark.parametrize(("weights", "sums"), [("as_given", (1, 1)), ("sum_to_one", (0.5, 1.6))])
def test_every_order_gives_the_formula(order, constants, layout, weights, sums):
    one, two = HEIGHTS
    added = (0, 0) if constants == "none" else (0.1, -0.3)
    expected = [added[0] + (0.2 * one + 0.3 * two) / sums[0], added[1] + (0.9 * one + 0.7 * two) / sums[1]]
    keys = {"order": order, "constants": constants, "weights": weights, "variable": constants == "first"}
    assert outputs(layout.format(ORDERS[order]), **keys) == pytest.approx(expected, rel=1e-12)


def test_radii_and_weights_of_zero_and_a_negative_radius():
    changes = {"r1x": 0, "r2x": -0.2, "w1v": 0, "w2v": 0}
    assert outputs(ORDERS["by_function"], changes, weights="sum_to_one") == pytest.approx([0.6 * HEIGHTS[1], 0])


def test_the_normalized_form_takes_the_other_orders():
    one, two = (height**0.5 for height in HEIGHTS)
    found = outputs(ORDERS["by_kind"], order="by_kind", normalized=True)
    assert found[0] == pytest.approx((0.2 * one + 0.3 * two) / (one + two))


def test_constants_count_among_the_parameters():
    assert "takes 14 plain numbers" in refusal(study(ORDERS["by_function"], constants="first"))
