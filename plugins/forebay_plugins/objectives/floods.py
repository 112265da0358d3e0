"""Floods."""

from typing import Annotated, Any, ClassVar

import numpy as np

import forebay as fb
from forebay_plugins.objectives.statistics import OfSignal, each_step, excess, warn_of


class FloodHazard(fb.Objective):
    """The area under the curve of yearly peaks against return period, and above a threshold.

    The peak of rank r in Y years has the return period Y / r, and the peaks are joined by straight lines.
    Years count from the run's start, and only whole ones count.
    """

    source: ClassVar[str] = "Ritter et al. (2020), Eq. 19"
    gives: ClassVar[str] = "m3/s*year"
    plot = "peaks"
    minds_gaps: ClassVar[bool] = True
    of: fb.Flow
    """The river's flow."""
    above: fb.Flow
    """The flow that does no harm."""
    unit: str | None = "m3/s*year"
    """The unit to show it in."""

    def check(self, b: fb.Builder) -> None:
        warn_of(b, b.chosen.years)
        if len(b.chosen.years) < 2:
            b.warn("one year gives no curve of return periods, so the flood hazard is 0. Use `peak_exceedance`.")

    def score(self, of: np.ndarray, above: np.ndarray, time: fb.Timeline) -> np.ndarray:
        steady = (above == above[:, :1]).all()
        peaks = time.years.maxima(of if steady else of - above)
        ranked = np.sort(peaks - above[:, :1] if steady else peaks, axis=1)
        periods = ranked.shape[1] / np.arange(ranked.shape[1], 0, -1)
        low, high = ranked[:, :-1], np.maximum(ranked[:, 1:], 0)
        heights = np.where(low >= 0, (low + high) / 2, high**2 / (2 * (high - low)))  # a trapezium, or its tip
        return (heights * np.diff(periods)).sum(axis=1)


class Exceedance(OfSignal):
    """The excess of a level or a flow over a threshold, integrated over the run."""

    gives: ClassVar[str] = "{of}*s"
    difference: ClassVar[bool] = True
    above: Annotated[Any, fb.Measure("{of}")]
    """The threshold."""

    def score(self, of: np.ndarray, above: np.ndarray, time: fb.Timeline) -> np.ndarray:
        return time.total(excess(of, above))

    def course(self, of: np.ndarray, above: np.ndarray, time: fb.Timeline) -> np.ndarray:
        return np.where(of > above, np.cumsum(np.maximum(of - above, 0) * time.seconds, axis=1), np.nan)

    def linear(self, time: fb.Timeline) -> list[fb.Term]:
        return [fb.Term("of", each_step(time, time.seconds), reduce="positive_sum", less="above")]


class PeakExceedance(OfSignal):
    """The greatest excess of a level or a flow over a threshold, or 0."""

    difference: ClassVar[bool] = True

    above: Annotated[Any, fb.Measure("{of}")]
    """The threshold."""

    def score(self, of: np.ndarray, above: np.ndarray) -> np.ndarray:
        return self.course(of, above).max(axis=1)

    def course(self, of: np.ndarray, above: np.ndarray) -> np.ndarray:
        return excess(of, above)

    def linear(self, time: fb.Timeline) -> list[fb.Term]:
        weights = each_step(time).tocsr()
        weights.resize(len(time) + 1, len(time))  # the last row is the 0
        return [fb.Term("of", weights, reduce="max", less="above")]
