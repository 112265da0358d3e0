"""exp and log in plain arithmetic, so that a loop over lanes that calls them can be vectorized.

The C library's take one number at a time. These are within about one unit in the last place of them, and give
infinity or NaN where Python's would raise.
"""

import math

import numpy as np

# ln 2 in two parts. The first is short enough for its product with any exponent to be exact.
_LN2, _LN2_REST = 762123384786 / 2**40, -1.7239444525614835e-13
_WHOLE = 1.5 * 2**52  # a sum with this has no room for a fraction
_FRACTION, _BIAS = 52, 1023  # a float's bits below its exponent, and what is added to that exponent
_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_LEAST_NORMAL, _LIFT = 2.0**-1022, 2.0**54
NEAR_ZERO = 0.34  # just below ln 2 / 2


def exp(x: float) -> float:
    """e^x = 2^k · e^r, with |r| ≤ ln 2 / 2 and e^r by its series. It is 0 below −708.7, and infinite above 709.4."""
    x = min(max(x, -709.0), 710.0)
    biased = x * (1 / math.log(2)) + (_WHOLE + _BIAS)  # its last bits are those of the exponent of 2^k
    k = biased - (_WHOLE + _BIAS)
    series = exp_near_zero(x - k * _LN2 - k * _LN2_REST)
    return series * np.int64(np.float64(biased).view(np.int64) << _FRACTION).view(np.float64)


def exp_near_zero(r: float) -> float:
    """The series alone. Within `NEAR_ZERO` it is `exp` to the bit."""
    r2 = r * r
    r4 = r2 * r2
    # In groups of terms that do not wait for each other.
    low = 1 / 2 + r * (1 / 6) + r2 * (1 / 24 + r * (1 / 120))
    middle = 1 / 720 + r * (1 / 5040) + r2 * (1 / 40320 + r * (1 / 362880))
    high = 1 / 3628800 + r * (1 / 39916800) + r2 * (1 / 479001600 + r * (1 / 6227020800))
    return 1 + (r + r2 * (low + r4 * middle + r4 * r4 * high))


def log(x: float) -> float:
    """ln x = k · ln 2 + ln(1 + f), with √½ ≤ 1 + f < √2, and ln(1 + f) = 2 · atanh(s) for s = f / (2 + f)."""
    tiny = x < _LEAST_NORMAL
    bits = np.float64(x * _LIFT if tiny else x).view(np.int64)
    shift = (bits - _ROOT_HALF) >> _FRACTION
    f = np.int64(bits - (shift << _FRACTION)).view(np.float64) - 1
    k = np.int32(shift) - (54.0 if tiny else 0.0)
    s = f / (2 + f)
    s2 = s * s
    s4 = s2 * s2
    s8 = s4 * s4
    low = 2 / 3 + s2 * (2 / 5) + s4 * (2 / 7 + s2 * (2 / 9))
    middle = 2 / 11 + s2 * (2 / 13) + s4 * (2 / 15 + s2 * (2 / 17))
    beyond = s2 * (low + s8 * middle + s8 * s8 * (2 / 19 + s2 * (2 / 21)))  # 2 · atanh(s) / s − 2
    found = k * _LN2 + (f - (s * (f - beyond) - k * _LN2_REST))  # as 2 · s = f − s · f
    return found if 0 < x < math.inf else -math.inf if x == 0 else x if x > 0 else math.nan
