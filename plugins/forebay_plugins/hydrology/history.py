"""A record of flows at several sites, cut into the months that resampling draws from."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import forebay as fb

DAY = 86400
MONTH_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
LEAP_FEBRUARY = 12  # a thirteenth kind of month
PRESENT = 2 / 3  # the share of a month that must have values for it to count


class History(NamedTuple):
    """Whole calendar years of flows in m3/s, a row for each site, and NaN in months that do not count."""

    step: int  # in seconds: a day, or a whole part of one
    flows: np.ndarray  # site, step
    firsts: np.ndarray  # the first step of each month, and the end of the last
    monthly: np.ndarray  # site, year, month

    @classmethod
    def of(cls, records: Sequence[fb.Series], step: int) -> "History":
        first = min(record.times[0] for record in records).astype("M8[Y]")
        last = max(record.times[-1] for record in records).astype("M8[Y]")
        months = np.arange(first, last + np.timedelta64(13, "M"), dtype="M8[M]").astype("M8[s]")
        span = np.timedelta64(step, "s")
        steps, firsts = fb.Timeline(np.arange(months[0], months[-1] + span, span)), (months - months[0]) // span
        flows = np.array([_on_steps(record, steps, firsts) for record in records])
        return cls(step, flows, firsts, month_means(flows, firsts).reshape(len(flows), -1, 12))

    @property
    def shared(self) -> np.ndarray:
        """Whether every site has each month, as year and month."""
        return ~np.isnan(self.monthly).any(axis=0)


def month_means(flows: np.ndarray, firsts: np.ndarray) -> np.ndarray:
    return np.add.reduceat(flows, firsts[:-1], axis=-1) / np.diff(firsts)


def _on_steps(record: fb.Series, steps: fb.Timeline, firsts: np.ndarray) -> np.ndarray:
    pieces = steps.overlap(record.times)
    values = np.r_[np.nan, np.maximum(record.values, 0)][pieces.period + 1]
    flows = pieces.step_means(values)
    counts = month_means(pieces.step_means(1.0 * ~np.isnan(values)), firsts) >= PRESENT
    if len(known := np.flatnonzero(~np.isnan(flows))):
        flows = np.interp(np.arange(len(flows)), known, flows[known])
    return np.where(np.repeat(counts, np.diff(firsts)), flows, np.nan)


class Patterns:
    """How the flow ran within each month that all the sites have, as a multiple of that month's mean."""

    def __init__(self, history: History) -> None:
        self._per_day = DAY // history.step
        self._floor = 0.01 * np.nanmean(history.monthly, axis=(1, 2))[:, None] + 1e-30  # so that 0 has a logarithm
        self._sizes, self._first_row = [], []
        rows: list[np.ndarray] = []
        for kind, days in enumerate((*MONTH_DAYS, 29)):
            month = 1 if kind == LEAP_FEBRUARY else kind
            years = np.flatnonzero(history.shared[:, month])
            self._sizes.append(np.log(history.monthly[:, years, month] + self._floor))
            self._first_row.append(len(rows))
            rows += [self._pattern(history, 12 * year + month, days) for year in years.tolist()]
        self._rows = np.stack(rows, axis=1)  # site, pattern, step

    def _pattern(self, history: History, month: int, days: int) -> np.ndarray:
        steps = history.firsts[month] + np.arange(31 * self._per_day)
        while (beyond := steps >= history.firsts[month + 1]).any():  # a leap day repeats the 28th
            steps[beyond] -= self._per_day
        flows = history.flows[:, steps]
        mean = flows[:, : days * self._per_day].mean(axis=1, keepdims=True)
        return np.divide(flows, mean, out=np.ones_like(flows), where=mean > 0)

    def like(self, monthly: np.ndarray, chance: np.ndarray, days: np.ndarray) -> np.ndarray:
        """Patterns, as site, year, month and step, for these means. `chance` is uniform, for each year and month.

        Each is one of the √n months of its name that are nearest in flow, the k-th nearest with weight 1/k.
        """
        rows = np.empty(chance.shape, int)
        sizes = np.log(monthly + self._floor[:, None])
        for month in range(12):
            distance = np.square(sizes[:, :, month, None] - self._sizes[month][:, None]).sum(axis=0)
            weights = np.cumsum(1 / np.arange(1, round(distance.shape[1] ** 0.5) + 1))
            rank = np.searchsorted(weights, chance[:, month] * weights[-1])
            # Months that are equally near, as dry ones are, take turns.
            turn = np.arange(distance.shape[1]) * 0.618 + 1e3 * chance[:, month, None]
            distance += 1e-12 * (turn - np.floor(turn))
            rows[:, month] = self._first_row[month] + distance.argsort(axis=1)[np.arange(len(rank)), rank]
        rows[days == 29] += self._first_row[LEAP_FEBRUARY] - self._first_row[1]
        return self._rows[:, rows]
