"""Energy and money."""

from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

import forebay as fb
from forebay_plugins.objectives.statistics import Mean, Percentile, Total, last_step


class Energy(Total):
    """The energy generated over the run."""

    of: fb.Power
    """A plant, or a list of them."""


class AverageEnergy(Mean):
    """Mean power."""

    source: ClassVar[str] = "Ritter et al. (2020), Eq. 17"
    of: fb.Power
    """A plant, or a list of them."""


class FirmEnergy(Percentile):
    """The monthly mean power that is exceeded in 95% of months."""

    source: ClassVar[str] = "Ritter et al. (2020), Eq. 18"
    of: fb.Power
    """A plant, or a list of them."""
    percentile: float = Field(default=5, ge=0, le=100)
    """From 0 to 100."""
    per: Literal["step", "month"] = "month"
    """With `month`, it is taken of the monthly means."""


class Revenue(fb.Objective):
    """Sales, less the cost of pumping, plus the value of the water left, all discounted to the start.

    Σ d · price · (power − pumping_price_share · pumping) · dt + d_end · water_value · water left

    d compounds `discount` over the time from the run's start to each step's start.
    """

    source: ClassVar[str] = "Irías Mata (2021); Sharma (2019)"
    gives: ClassVar[str] = "{price}*J"
    of: fb.Power
    """A plant, or a list of them."""
    price: fb.Quantity
    """Money per energy, in any currency: COP/kWh, EUR/MWh."""
    pumping: fb.Power = 0
    """A pump, or a list of them."""
    pumping_price_share: Annotated[Any, fb.Measure("", least=0)] = 1
    """What pumps pay, as a share of the price."""
    discount: Annotated[Any, fb.Measure("", least=-0.99, most=1)] = 0
    """The rate per `discount_per`, such as 8 %. It may vary with time."""
    discount_per: Literal["year", "month"] = "year"
    """The period of the rate."""
    water_left: fb.Volume = 0
    """A reservoir, or a list of them, whose final storage has a value."""
    water_value: Annotated[Any, fb.Measure("{price}*J/m3")] = 0
    """Money per volume."""

    def check(self, b: fb.Builder) -> None:
        unit = b.unit_of(self.price)
        currency = unit.partition("/")[0]
        try:
            fb.convert(1.0, unit, f"{currency}/J")
        except fb.InputError:
            raise self.problem(
                f"A price is money per energy, not '{unit}'. Give a unit like EUR/MWh.", "price"
            ) from None

    def _discounting(self, discount: np.ndarray, time: fb.Timeline) -> np.ndarray:
        """d at the start of each step, and at the end of the last."""
        if not discount.any():
            return np.ones((1, len(time) + 1))
        period = time.month_seconds(time.starts) if self.discount_per == "month" else 365.25 * 86400
        return np.exp(-np.cumsum(np.pad(np.log1p(discount) * time.seconds / period, ((0, 0), (1, 0))), axis=1))

    def score(
        self,
        of: np.ndarray,
        price: np.ndarray,
        pumping: np.ndarray,
        pumping_price_share: np.ndarray,
        discount: np.ndarray,
        water_left: np.ndarray,
        water_value: np.ndarray,
        time: fb.Timeline,
    ) -> np.ndarray:
        d = self._discounting(discount, time)
        sales = time.total((of - pumping_price_share * pumping) * (d[:, :-1] * price))
        return sales + d[:, -1] * water_value[:, -1] * water_left[:, -1]

    def linear(
        self,
        price: np.ndarray,
        pumping_price_share: np.ndarray,
        discount: np.ndarray,
        water_value: np.ndarray,
        time: fb.Timeline,
    ) -> list[fb.Term]:
        d = self._discounting(discount, time)
        earned = d[:, :-1] * price * time.seconds
        return [
            fb.Term("of", earned),
            fb.Term("pumping", -earned * pumping_price_share),
            fb.Term("water_left", last_step(time) * d[0, -1] * water_value),
        ]


class WaterBenefit(fb.Objective):
    """The worth of the water delivered: Σ value · flow · dt."""

    gives: ClassVar[str] = "{value}*m3"
    of: fb.Flow
    """An outlet, or a list of them. A `product` weights one."""
    value: fb.Quantity
    """Per volume, such as 0.02 USD/m3 or 1 /hm3."""

    def score(self, of: np.ndarray, value: np.ndarray, time: fb.Timeline) -> np.ndarray:
        return time.total(of * value)

    def linear(self, value: np.ndarray, time: fb.Timeline) -> list[fb.Term]:
        return [fb.Term("of", value * time.seconds)]
