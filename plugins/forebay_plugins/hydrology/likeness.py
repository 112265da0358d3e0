"""The statistics by which made flows are held against their record. None of them grows with a series' length."""

import calendar
import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from forebay_plugins.hydrology.bootstrap import correlation_of, running_years, variation_of
from forebay_plugins.hydrology.history import MONTH_DAYS

Statistic = tuple[str, str, str, float]  # the site, the statistic, its unit and its value
MOST_PAIRED = 6  # of more sites than this, each is correlated only with the next


def water_year(monthly: np.ndarray) -> int:
    """The month, 0 to 11, in which years begin: the driest, so that no wet season is split."""
    return int(np.nanmean(monthly, axis=1).sum(axis=0).argmin())


def statistics(
    names: Sequence[str], flows: np.ndarray, monthly: np.ndarray, first: int, year_from: int
) -> Iterator[Statistic]:
    """`flows` are by site and step. `monthly` is by site, year and month, and its years begin in month `first`."""
    days, years = np.roll(MONTH_DAYS, -first), f"years from {calendar.month_name[year_from + 1]}"
    anomalies, totals = [], []
    for name, steps, months in zip(names, flows, monthly):
        usual, yearly = np.full(12, np.nan), np.empty(0)
        if len(months):
            usual, yearly = np.nanmean(months, axis=0), running_years(months, days)[(year_from - first) % 12 :: 12]
        count = np.isfinite(yearly).sum()
        threes = (yearly[:-2] + yearly[1:-1] + yearly[2:]) / 3
        low, high = _quantiles(steps, [0.05, 0.99])
        anomalies.append((months - usual).ravel())
        totals.append(yearly)
        for statistic, unit, value, fewest in (
            ("mean", "m3/s", (usual * days).sum() / days.sum(), 0),
            ("low flow, exceeded 95% of the time", "m3/s", low, 0),
            ("high flow, exceeded 1% of the time", "m3/s", high, 0),
            (f"variation of yearly totals ({years})", "", variation_of(yearly), 5),
            ("dry year, 1 in 10", "m3/s", _quantiles(yearly, [0.1])[0], 9),
            ("dry three years, 1 in 10", "m3/s", _quantiles(threes, [0.1])[0], 12),
            ("persistence from year to year", "", correlation_of(yearly[:-1], yearly[1:]), 9),
        ):
            yield name, statistic, unit, value if count >= fewest else np.nan
    sites = range(len(names))
    for i, j in itertools.combinations(sites, 2) if len(names) <= MOST_PAIRED else itertools.pairwise(sites):
        value = correlation_of(anomalies[i], anomalies[j]) if monthly.shape[1] >= 3 else np.nan
        yield names[i], f"correlation with {names[j]}, of monthly anomalies", "", value
        value = correlation_of(totals[i], totals[j]) if len(totals[i]) >= 9 else np.nan
        yield names[i], f"correlation with {names[j]}, of yearly totals", "", value


def _quantiles(values: np.ndarray, shares: list[float]) -> np.ndarray:
    """By Hazen's plotting positions, which favour neither a short series nor a long one."""
    values = np.sort(values[~np.isnan(values)])
    if not len(values):
        return np.full(len(shares), np.nan)
    places = np.clip(np.array(shares) * len(values) - 0.5, 0, len(values) - 1)
    below, above = values[places.astype(int)], values[np.ceil(places).astype(int)]
    return below + (above - below) * (places % 1)
