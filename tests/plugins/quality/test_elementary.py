"""The box model's own exp and log, against 50-digit decimal arithmetic, as Python and as the engine compiles them."""

import math
from decimal import Decimal, localcontext

import numpy as np
import pytest

from forebay.engine.graph import LANES, Decisions, apply
from forebay.engine.program import Program
from forebay_plugins.quality.elementary import NEAR_ZERO, exp, exp_near_zero, log
from forebay_plugins.quality.mixing import mean_volume

RANDOM = np.random.default_rng(1)
POWERS = [*RANDOM.uniform(-708, 709.4, 300), -708, 709.4, *RANDOM.normal(0, 1, 300), *RANDOM.normal(0, 1e-9, 50), 0.0]
NUMBERS = [*10 ** RANDOM.uniform(-323, 308, 300), *RANDOM.uniform(0.5, 2, 300), *1 + RANDOM.normal(0, 1e-9, 50), 1.0]


def exactly(name, values):
    with localcontext(prec=50):
        return np.array([float(getattr(Decimal(x), name)()) for x in values])


def in_python(function, values):
    return np.array([function(float(x)) for x in values])


def compiled(function, values):
    program = Program([apply(function, Decisions(1)[0])], [], 1)
    blocks = np.split(np.array(values)[:, None], range(LANES, len(values), LANES))
    return np.concatenate([program.run(block).series[0, : len(block), 0] for block in blocks])


@pytest.mark.parametrize("run", [in_python, compiled])
@pytest.mark.parametrize(("function", "name", "values"), [(exp, "exp", POWERS), (log, "ln", NUMBERS)])
def test_within_one_unit_in_the_last_place(run, function, name, values):
    expected = exactly(name, values)
    assert (abs(run(function, values) - expected) <= np.spacing(abs(expected))).all()


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_the_ends_of_the_range():
    np.testing.assert_equal(compiled(exp, [-800, -708.8, 0, math.nan]), [0, 0, 1, math.nan])
    inf, nan = math.inf, math.nan
    np.testing.assert_equal(in_python(exp, [-inf, -800, -708.8, 0, 709.5, inf, nan]), [0, 0, 0, 1, inf, inf, nan])
    np.testing.assert_equal(in_python(log, [-inf, -1, -0.0, 0, 1, inf, nan]), [nan, nan, -inf, -inf, 0, inf, nan])


def test_the_short_exp_is_the_whole_one_to_the_bit():
    """A block takes one or the other, so a score would otherwise hang on its batch."""
    values = np.linspace(-NEAR_ZERO, NEAR_ZERO, 2001)
    np.testing.assert_array_equal(in_python(exp_near_zero, values), in_python(exp, values))


@pytest.mark.parametrize("change", [1e-12, 1e-6, 0.004, 0.0099, -0.0099, 0.0101, -0.0101, 3, -0.999])
def test_the_mean_volume_is_the_logarithmic_one(change):
    start, end = 7e6, 7e6 * (1 + change)
    with localcontext(prec=50):
        expected = (Decimal(end) - Decimal(start)) / (Decimal(end) / Decimal(start)).ln()
    assert mean_volume(start, end) == pytest.approx(float(expected), rel=1e-13) and mean_volume(start, start) == start
