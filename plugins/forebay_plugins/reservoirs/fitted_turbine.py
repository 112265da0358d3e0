"""Plants known by a formula fitted to their records."""

from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

import forebay as fb
from forebay_plugins.reservoirs.curves import polynomial
from forebay_plugins.reservoirs.gates import Gate
from forebay_plugins.reservoirs.turbine import if_running


class FactorUnits(fb.Settings):
    level: str = "m"
    """Of z."""
    factor: str = "MW/(m3/s)"
    """Of the polynomial's value."""


class FittedTurbine(Gate):
    """A plant whose power comes from a conversion factor or a regression. At rest it makes nothing.

    power = flow · (c0 + c1·z + c2·z² + …) + intercept, with z the level at the start of the step
    """

    source: ClassVar[str] = "Irías Mata (2021), conversion factors; Sharma (2019), regressions on flow times level"
    conversion: list[float] = Field(min_length=1, max_length=10)
    """The coefficients, lowest power first. A regression on flow times level is [0, slope]."""
    units: FactorUnits = FactorUnits()
    intercept: Annotated[Any, fb.Measure("W")] = 0
    """Added whenever the plant runs."""
    lowest_level: fb.Level | None = None
    """z is held at or above this, where the fit ends."""
    highest_level: fb.Level | None = None
    """z is held at or below this."""

    def passed(self, b: fb.Builder, pool: fb.Pool, flow: fb.Signal) -> None:
        try:
            metres = fb.convert(1.0, self.units.level, "m") ** np.arange(len(self.conversion))
            coefficients = fb.convert(np.array(self.conversion), self.units.factor, "J/m3") / metres
        except fb.InputError as error:
            raise self.problem(str(error), "units") from None
        if pool.level is None and len(coefficients) > 1:
            raise self.problem("This factor depends on the level. Give the reservoir a `curve`.", "conversion")
        level = pool.level or fb.Constant(0)
        level = level.at_least(b.signal(self.lowest_level)) if self.lowest_level else level
        level = level.at_most(b.signal(self.highest_level)) if self.highest_level else level
        proportional = flow * polynomial(level, list(coefficients))
        power = b.apply(if_running, proportional + b.signal(self.intercept), flow)
        b.linear.bends(power, flow)
        if len(coefficients) == 1 and coefficients[0] >= 0 and not self.intercept.raw:
            b.linear.replace(power, proportional)
        b.publish("power", power, "W", plot="power")
