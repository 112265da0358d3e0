"""Seeded synthetic records, so that a study runs before its data arrive.

Each year draws from its own stream, so any two runs see the same record where they overlap.
"""

from collections.abc import Mapping
from typing import Annotated

import numpy as np
from pydantic import Field

import forebay as fb

Positive = Annotated[float, Field(ge=0)]
Monthly = Positive | Annotated[list[Positive], Field(min_length=12, max_length=12)]
Persistence = Annotated[float, Field(ge=0, le=0.99)]

INDEX_PERSISTENCE = 0.93  # from month to month, about that of the Oceanic Niño Index


class Seeded(fb.Generator):
    seed: int = Field(default=1, ge=0)
    """Picks the record. It is apart from the search's seed."""

    def _process(
        self, time: fb.Timeline, member: int, unit: str, persistence: np.ndarray, mixing: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Times, a `unit` apart over the run's years, and unit-variance AR(1) series as columns."""
        first, last = time.starts[0].astype("M8[Y]"), (time.ends[-1] - np.timedelta64(1, "s")).astype("M8[Y]")
        one = np.timedelta64(1, "Y")
        years = np.arange(first - (20 if unit == "M" else 1) * one, last + one)  # earlier years spin it up
        times = [np.arange(year, year + one, dtype=f"M8[{unit}]") for year in years]
        shocks = np.vstack([
            np.random.default_rng([self.seed, member, ord(unit), 10_000 + year.astype(int)])
            .standard_normal((len(mixing), len(within))).T
            for year, within in zip(years, times)
        ])  # fmt: skip
        values = np.einsum("tj,ij->ti", shocks, mixing)  # not BLAS, whose rounding varies with its threads
        values *= np.sqrt(1 - persistence**2)
        for column, share in zip(values.T, persistence.tolist()):
            last = 0.0  # plain floats are far quicker than rows of an array
            column[:] = [last := shock + share * last for shock in column.tolist()]
        joined = np.concatenate(times)
        return joined[joined >= first], values[joined >= first]

    def _index(self, time: fb.Timeline, member: int) -> tuple[np.ndarray, np.ndarray]:
        months, values = self._process(time, member, "M", np.array([INDEX_PERSISTENCE]), np.eye(1))
        return months, values[:, 0]


def _by_month(values: float | list[float], times: np.ndarray) -> np.ndarray:
    return np.broadcast_to(values, 12)[times.astype("M8[M]").astype(int) % 12]


def _lognormal(variation: np.ndarray | float, normal: np.ndarray) -> np.ndarray:
    """A factor with mean 1 and the given coefficient of variation."""
    variance = np.log1p(np.square(variation))
    return np.exp(np.sqrt(variance) * normal - variance / 2)


class Site(fb.Settings):
    mean: Monthly
    """The mean flow: one number, or one for each month."""
    variation: Monthly = 0.5
    """The standard deviation of daily flow over its mean."""
    persistence: Persistence = 0.8
    """The correlation from one day to the next, in logarithms."""


class SyntheticFlows(Seeded):
    """Correlated daily flows at several sites, from monthly statistics.

    flow = mean · exp(σ·z − σ²/2), with σ² = ln(1 + variation²). z is a daily AR(1) process, mixed with
    the monthly index of a `synthetic_index` that has the same seed.
    """

    sites: dict[str, Site] = Field(min_length=1)
    """The columns to make, by name."""
    unit: str = "m3/s"
    """The unit of the means."""
    correlation: Annotated[float, Field(ge=0, le=1)] | list[list[float]] = 0.6
    """Between the sites' daily shocks: one number, or a matrix."""
    index_correlation: float = Field(default=0.0, ge=-1, le=1)
    """Between each site's z and the index. It brings wet and dry years."""

    def generate(self, time: fb.Timeline, member: int) -> Mapping[str, fb.Series]:
        persistence = np.array([site.persistence for site in self.sites.values()])
        days, daily = self._process(time, member, "D", persistence, self._mixing())
        months, index = self._index(time, member)
        month = days.astype("M8[M]")
        slow = index[np.searchsorted(months, month), None]
        normal = np.sqrt(1 - self.index_correlation**2) * daily + self.index_correlation * slow
        return {
            name: fb.Series(
                days, _by_month(site.mean, month) * _lognormal(_by_month(site.variation, month), z), self.unit
            )
            for (name, site), z in zip(self.sites.items(), normal.T)
        }

    def _mixing(self) -> np.ndarray:
        count = len(self.sites)
        try:
            matrix = np.array(self.correlation, float)
            matrix = matrix if matrix.ndim else np.where(np.eye(count), 1.0, matrix)
            if matrix.shape != (count, count) or (matrix != matrix.T).any() or (matrix.diagonal() != 1).any():
                raise ValueError
            return np.linalg.cholesky(matrix + 1e-12 * np.eye(count))
        except ValueError:
            raise self.problem(
                f"This is no correlation matrix. Give {count} rows of {count}: symmetric, with ones on the diagonal, "
                "and positive definite.",
                "correlation",
            ) from None


class SyntheticIndex(Seeded):
    """A monthly climate index such as ENSO's: an AR(1) process with mean 0."""

    name: str = "index"
    """The column's name."""
    deviation: Positive = 0.8
    """Its standard deviation."""

    def generate(self, time: fb.Timeline, member: int) -> Mapping[str, fb.Series]:
        months, index = self._index(time, member)
        return {self.name: fb.Series(months, self.deviation * index)}


class SyntheticPrices(Seeded):
    """Hourly prices, in a column `price`, with a daily and a weekly cycle and a drift from day to day."""

    mean: Monthly
    """One price, or one for each month."""
    unit: str
    """Such as EUR/MWh."""
    daily_swing: float = Field(default=0.2, ge=0, le=1)
    """How far the price is above its mean at 15:00 and below it at 03:00, as a share."""
    weekend_drop: float = Field(default=0.1, ge=0, le=1)
    """How much lower it is on Saturday and Sunday, as a share."""
    variation: Positive = 0.15
    """The standard deviation of the drift, as a share."""
    persistence: Persistence = 0.9
    """The drift's correlation from one day to the next."""

    def generate(self, time: fb.Timeline, member: int) -> Mapping[str, fb.Series]:
        days, normal = self._process(time, member, "D", np.array([self.persistence]), np.eye(1))
        week = np.where(np.is_busday(days), 1.0, 1 - self.weekend_drop) / (1 - 2 / 7 * self.weekend_drop)
        daily = _by_month(self.mean, days) * week * _lognormal(self.variation, normal[:, 0])
        cycle = 1 - self.daily_swing * np.cos(2 * np.pi * (np.arange(24) - 3) / 24)
        hours = days[0].astype("M8[h]") + np.arange(24 * len(days))
        return {"price": fb.Series(hours, np.outer(daily, cycle).ravel(), self.unit)}
