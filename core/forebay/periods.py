"""The one rule between steps and any other division of time: each counts by its overlap with the other."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

WHOLE = 0.9  # the share of a month or a year that a run must cover for it to count


class Overlap(NamedTuple):
    """Time cut at the edges of both the steps and the periods. Period -1 is before the first edge."""

    cuts: np.ndarray
    step: np.ndarray
    period: np.ndarray

    @classmethod
    def of(cls, bounds: np.ndarray, edges: np.ndarray) -> Overlap:
        """`bounds` are the steps' edges and `edges` the periods', both in seconds."""
        inner = edges[(edges > bounds[0]) & (edges < bounds[-1])]
        cuts = np.sort(np.concatenate([bounds, inner]), kind="stable")  # a merge, which np.union1d would not see
        cuts = cuts[np.append(True, cuts[1:] != cuts[:-1])]
        if np.array_equal(cuts, bounds) and np.array_equal(inner, bounds[1:-1]):  # each step is one period
            step = np.arange(len(bounds) - 1)
            return cls(cuts, step, step + np.searchsorted(edges, bounds[0], side="right") - 1)
        step, period = (np.searchsorted(points, cuts[:-1], side="right") - 1 for points in (bounds, edges))
        return cls(cuts, step, period)

    @property
    def seconds(self) -> np.ndarray:
        return np.diff(self.cuts).astype(float)

    @property
    def middles(self) -> np.ndarray:
        return (self.cuts[:-1] + self.cuts[1:]) / 2

    def step_means(self, pieces: np.ndarray) -> np.ndarray:
        """From a value for each piece, the mean over each step of those present; NaN for a step with none."""
        if len(pieces) == self.step[-1] + 1:
            return pieces
        weights = np.where(np.isnan(pieces), 0.0, self.seconds)
        with np.errstate(invalid="ignore"):
            return np.bincount(self.step, np.nan_to_num(pieces) * weights) / np.bincount(self.step, weights)


class Periods:
    """The months or the years of a run. One that the run covers only in part is left out, if any is whole."""

    def __init__(self, bounds: np.ndarray, edges: np.ndarray, starts: np.ndarray, word: str) -> None:
        pieces = Overlap.of(bounds, edges)
        covered = np.bincount(pieces.period, pieces.seconds, len(edges) - 1) / np.maximum(np.diff(edges), 1)
        short = covered.max() < WHOLE
        whole = covered >= (covered.max() / 2 if short else WHOLE)
        kept = whole[pieces.period]
        self.caveat = ""
        """What to warn of in a figure that rests on these periods, if anything."""
        if short:
            self.caveat = f"the run covers no whole {word}, so a part stands for one. Lengthen `time`."
        elif not kept.all():
            days = f"{pieces.seconds[~kept].sum() / 86400:.3g}"
            self.caveat = (
                f"only whole {word}s count, so {days} day{'s' * (days != '1')} of the run "
                f"{'is' if days == '1' else 'are'} left out of it. Change `time` to cover whole {word}s."
            )
        self.starts: np.ndarray = starts[:-1][whole]
        self._bounds, self._edges = bounds, (edges[:-1][whole], edges[1:][whole])
        self._step, self._seconds = pieces.step[kept], pieces.seconds[kept]
        self._period = (np.cumsum(whole) - 1)[pieces.period[kept]]
        self._firsts = np.searchsorted(self._period, np.arange(len(self)))
        self._plain = not np.ptp(self._seconds) and np.array_equal(self._step, np.arange(len(bounds) - 1))

    def __len__(self) -> int:
        return len(self.starts)

    def means(self, values: np.ndarray) -> np.ndarray:
        """The mean in each period, of an array whose last axis is time."""
        if self._plain:  # equal steps that divide the periods need no weights, and no copy
            return np.add.reduceat(values, self._firsts, axis=-1) / np.bincount(self._period)
        weighted = np.take(values, self._step, axis=-1) * self._seconds
        return np.add.reduceat(weighted, self._firsts, axis=-1) / np.bincount(self._period, self._seconds)

    def weights(self) -> Any:
        """`means` as a sparse matrix, with a row for each period and a column for each step."""
        from scipy import sparse

        shares = self._seconds / np.bincount(self._period, self._seconds)[self._period]
        return sparse.csr_array((shares, (self._period, self._step)), (len(self), len(self._bounds) - 1))

    @cached_property
    def members(self) -> tuple[np.ndarray, np.ndarray]:
        """Steps and their periods, for what cannot be split, such as a peak. A step is in the period that holds
        most of it, and in any that it holds most of."""
        step = self._bounds[self._step], self._bounds[self._step + 1]
        period = self._edges[0][self._period], self._edges[1][self._period]
        inside = np.zeros(len(self._step), bool)
        for (start, end), (first, last) in ((step, period), (period, step)):
            inside |= (2 * first <= start + end) & (start + end < 2 * last)
        return self._step[inside], self._period[inside]

    def maxima(self, values: np.ndarray) -> np.ndarray:
        """The greatest value in each period."""
        steps, periods = self.members
        own = values if np.array_equal(steps, np.arange(values.shape[-1])) else np.take(values, steps, axis=-1)
        return np.maximum.reduceat(own, np.searchsorted(periods, np.arange(len(self))), axis=-1)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """For each step, the value of its period; NaN for a step that is left out."""
        steps, periods = self.members
        result = np.full((*values.shape[:-1], len(self._bounds) - 1), np.nan)
        result[..., steps] = values[..., periods]
        return result
