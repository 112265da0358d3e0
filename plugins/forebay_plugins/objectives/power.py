"""Energy and money."""

import contextlib
import re
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

import forebay as fb
from forebay_plugins.objectives.statistics import Mean, Percentile, Total, last_step
from forebay_plugins.objectives.water_value import worth_of_water

Rate = Annotated[Any, fb.Measure("", least=-0.99, most=1)]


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
    """Sales, less the cost of pumping, plus the value of the water left, all discounted to one date.

    Σ d · price · (power − pumping_price_share · pumping) · dt + d_end · water_value · water left

    d compounds `discount` over the time from `base_date` to each step's start, so it is above 1 before that date.
    A year is 365.25 days, and a month is a calendar month.
    """

    source: ClassVar[str] = "Irías Mata (2021); Sharma (2019)"
    gives: ClassVar[str] = "{price}*J"
    whole_run: ClassVar[tuple[str, ...]] = ("discount", "discount_outside")  # interest runs on days left out too
    minds_gaps: ClassVar[bool] = True
    of: fb.Power
    """A plant, or a list of them."""
    price: fb.Quantity
    """Money per energy, in any currency: COP/kWh, EUR/MWh."""
    pumping: fb.Power = 0
    """A pump, or a list of them."""
    pumping_price_share: Annotated[Any, fb.Measure("", least=0)] = 1
    """What pumps pay, as a share of the price."""
    discount: Rate = 0
    """The rate per `discount_per`, such as 8 %. It may vary with time."""
    discount_per: Literal["year", "month"] = "year"
    """The period of the rate."""
    base_date: str | None = None
    """The date that money is discounted to, as 2010-01-01: before, within or after the run. By default its start."""
    discount_outside: Rate | None = None
    """The one rate, per `discount_per`, between the run and a `base_date` outside it. By default `discount`, if
    that is a fixed number. For several rates, give the one that compounds to the same."""
    water_left: fb.Volume = 0
    """A reservoir, or a list of them, whose final storage has a value."""
    water_value: Annotated[Any, fb.Measure("{price}*J/m3")] = 0
    """Money per volume. Or, without `water_left`, one for each reservoir: {upper: 0.05 EUR/m3, lower: 0.02 EUR/m3}."""

    def signals(self, b: fb.Builder) -> dict[str, tuple[fb.Signal, str]]:
        if not self._by_reservoir(b):
            return {}
        if self.water_left.raw:
            raise self.problem("`water_value` names the reservoirs already. Remove this.", "water_left")
        self._check_price(b)
        values = {name: self.water_value.inner(raw, name) for name, raw in self.water_value.raw.items()}
        money = f"({b.unit_of(self.price)})*J"
        return {"water_left": (worth_of_water(b, values, money), money), "water_value": (fb.Constant(1.0), "")}

    def _by_reservoir(self, b: fb.Builder) -> bool:
        """A group of keys is one value, such as a profile, if it can be read as one."""
        if not (isinstance(self.water_value.raw, dict) and self.water_value.raw.keys() & set(b.nodes)):
            return False
        with contextlib.suppress(fb.InputError):
            b.unit_of(self.water_value)
            return False
        return True

    def check(self, b: fb.Builder) -> None:
        self._check_price(b)
        self._check_base_date(b)
        if b.chosen is not b.time and (self.water_left.raw or self._by_reservoir(b)):
            raise self.problem(
                "The water left belongs to the run's end, and not to chosen days or their means. "
                "Give it a `water_value` figure of its own, and add the two with `weighted_sum`.",
                "water_value",
            )

    def _check_price(self, b: fb.Builder) -> None:
        unit = b.unit_of(self.price)
        currency = unit.partition("/")[0]
        try:
            fb.convert(1.0, unit, f"{currency}/J")
        except fb.InputError:
            raise self.problem(
                f"A price is money per energy, not '{unit}'. Give a unit like EUR/MWh.", "price"
            ) from None

    def _check_base_date(self, b: fb.Builder) -> None:
        """A profile or a record is read for the run's steps only, so it says nothing of the time outside them."""
        if self.discount_outside is not None and not isinstance(b.signal(self.discount_outside), fb.Constant):
            raise self.problem(
                "This is one fixed rate, such as 8 %. For several, give the one that compounds to the same.",
                "discount_outside",
            )
        base = self._base(b.time)
        nearest = min(max(base, b.time.starts[0]), b.time.ends[-1])
        outside = np.diff(b.time.clock(np.array([base, nearest]))).any()
        if outside and self.discount_outside is None and not isinstance(b.signal(self.discount), fb.Constant):
            first, last = (date.astype("M8[D]") for date in sorted([base, nearest]))
            raise self.problem(
                f"The rate from {first} to {last} is not known: that is outside the run, and `discount` is not a "
                f"fixed number. Give the rate per {self.discount_per} for that time as `discount_outside`.",
                "base_date",
            )

    def _base(self, time: fb.Timeline) -> np.datetime64:
        if self.base_date is None:
            return time.starts[0]
        if re.fullmatch(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d)?)?", self.base_date):
            with contextlib.suppress(ValueError):
                return np.datetime64(self.base_date, "s")
        raise self.problem(
            f"'{self.base_date}' is not a date. Write year, month and day, like 2010-01-01.", "base_date"
        )

    def _periods(self, dates: np.ndarray, time: fb.Timeline) -> np.ndarray:
        """How many of the rate's periods each date lies after the first."""
        seconds = time.clock(dates)
        if self.discount_per == "year":
            return (seconds - seconds[0]) / (365.25 * 86400)
        months = dates.astype("M8[M]")
        share = (seconds - time.clock(months)) / time.month_seconds(dates)
        return (months - months[0]).astype(int) + share - share[0]

    def _discounting(self, discount: np.ndarray, outside: np.ndarray | None, time: fb.Timeline) -> np.ndarray:
        """d at the start of each step, and at the end of the last."""
        if not discount.any() and outside is None:
            return np.ones((1, len(time) + 1))
        periods = self._periods(np.r_[time.starts, time.ends[-1], self._base(time)], time)
        edges, base = periods[:-1], periods[-1]
        growth = np.log1p(discount)
        since_start = np.cumsum(np.pad(growth * np.diff(edges), ((0, 0), (1, 0))), axis=1)
        if self.base_date is None:
            return np.exp(-since_start)
        within = (growth * np.diff(np.minimum(edges, base))).sum(axis=1, keepdims=True)
        beyond = np.log1p(discount if outside is None else outside)[:, :1] * (base - np.clip(base, 0, edges[-1]))
        return np.exp(within + beyond - since_start)

    def score(
        self,
        of: np.ndarray,
        price: np.ndarray,
        pumping: np.ndarray,
        pumping_price_share: np.ndarray,
        discount: np.ndarray,
        discount_outside: np.ndarray | None,
        water_left: np.ndarray,
        water_value: np.ndarray,
        time: fb.Timeline,
    ) -> np.ndarray:
        d = self._discounting(discount, discount_outside, time.run)
        sales = time.total((of - pumping_price_share * pumping) * (time.take(d[:, :-1]) * price))
        return sales + d[:, -1] * water_value[:, -1] * water_left[:, -1]

    def linear(
        self,
        price: np.ndarray,
        pumping_price_share: np.ndarray,
        discount: np.ndarray,
        discount_outside: np.ndarray | None,
        water_value: np.ndarray,
        time: fb.Timeline,
    ) -> list[fb.Term]:
        d = self._discounting(discount, discount_outside, time.run)
        earned = time.take(d[:, :-1]) * price * time.seconds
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
