"""How far a river is from its natural regime."""

import functools
import itertools
from typing import ClassVar, Literal

import numpy as np

import forebay as fb
from forebay_plugins.objectives.statistics import OfSignal, each_step, warn_of

BANDS = (0.05, 0.10, 0.75, 0.95, 0.99)  # of exceedance


class FlowAlteration(fb.Objective):
    """The gap between the regulated and the natural flow-duration curve, summed over the calendar months.

    Each month's flows are sorted downward, the i-th of n having exceedance i / n. In each band of
    exceedance (0.05–0.10, 0.10–0.75, 0.75–0.95, 0.95–0.99), the summed absolute difference is divided by
    the summed natural flow, and the 48 ratios are added. A band too narrow to hold a step takes the step that
    it falls in, and one in which water is released into a dry river counts 1. Only whole months count.
    `form: area` gives instead the plain area between the curves, ecodeficit plus ecosurplus, in m3/s.
    """

    source: ClassVar[str] = "Ritter et al. (2020), Eq. 20, and the banded form of its published runs"
    plot = "duration"
    minds_gaps: ClassVar[bool] = True
    of: fb.Flow
    """The regulated flow."""
    reference: fb.Flow
    """The natural flow."""
    form: Literal["banded", "area"] = "banded"
    """See above."""

    def result_unit(self) -> str:
        return "m3/s" if self.form == "area" else ""

    def check(self, b: fb.Builder) -> None:
        warn_of(b, b.chosen.months)
        natural = b.span(b.signal(self.reference))
        dry = (b.chosen.take(np.broadcast_to(natural[1], len(b.time))) == 0).mean() if natural else 0.0
        if self.form == "banded" and dry >= 0.01:
            b.warn("where the natural river is dry, any flow counts as wholly altered. `form: area` weighs it by size.")

    def score(self, of: np.ndarray, reference: np.ndarray, time: fb.Timeline) -> np.ndarray:
        order, edges = _by_calendar_month(time.months)
        regulated, natural = np.take(of, order, axis=1), np.take(reference, order, axis=1)
        for start, end in itertools.pairwise(edges):
            regulated[:, start:end].sort(axis=1)
            natural[:, start:end].sort(axis=1)
        gaps = np.subtract(regulated, natural, out=regulated if len(regulated) >= len(natural) else None)
        np.abs(gaps, out=gaps)
        if self.form == "area":
            return (np.add.reduceat(gaps, edges[:-1], axis=1) / np.diff(edges)).sum(axis=1)
        starts, parts, firsts = _bands(time.months)
        gap, flow = (
            np.add.reduceat(np.take(np.add.reduceat(values, starts, axis=1), parts, axis=1), firsts, axis=1)
            for values in (gaps, natural)
        )
        return np.where(flow > 0, gap / flow, gap > 0).sum(axis=1)


@functools.lru_cache(maxsize=8)  # every block of candidates asks again
def _by_calendar_month(periods: fb.Periods) -> tuple[np.ndarray, np.ndarray]:
    """The steps with all Januaries first, and the edges of each calendar month among them."""
    steps, own = periods.members
    months = (periods.starts.astype("M8[M]").astype(int) % 12).astype(np.int8)[own]
    return steps[np.argsort(months, kind="stable")], np.unique(np.r_[0, np.cumsum(np.bincount(months))])


@functools.lru_cache(maxsize=8)
def _bands(periods: fb.Periods) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Where each stretch of the sorted flows starts, the stretches band after band, and where each band starts."""
    order, edges = _by_calendar_month(periods)
    # The flows rise within each month, so its bands count back from its end.
    counts = np.floor(np.outer(np.diff(edges), BANDS[::-1]) + 1e-9).astype(int)
    cuts = edges[1:, None] - counts
    first, last = cuts[:, :-1].ravel(), cuts[:, 1:].ravel()
    first = np.minimum(first, last - 1)
    starts = np.unique(np.r_[first, last[last < len(order)]])
    # A band that borrows a step may split another, so each adds up the stretches within it.
    spans = list(map(np.arange, np.searchsorted(starts, first), np.searchsorted(starts, last)))
    return starts, np.concatenate(spans), np.cumsum([0, *map(len, spans[:-1])])


class Ramping(OfSignal):
    """How much a flow or a level changes from one step to the next."""

    difference: ClassVar[bool] = True

    statistic: Literal["maximum", "mean"] = "maximum"
    """Of the changes."""
    direction: Literal["both", "up", "down"] = "both"
    """Which changes count."""

    def check(self, b: fb.Builder) -> None:
        if b.chosen is not b.time and not b.chosen.follows.any():
            raise self.problem("No chosen step follows another, so there is no change to measure. Choose more days.")

    def course(self, of: np.ndarray, time: fb.Timeline) -> np.ndarray:
        change = np.diff(of, axis=1, prepend=of[:, :1])
        change[:, np.flatnonzero(~time.follows)[1:]] = 0.0
        return (
            np.abs(change) if self.direction == "both" else np.maximum(change if self.direction == "up" else -change, 0)
        )

    def score(self, of: np.ndarray, time: fb.Timeline) -> np.ndarray:
        changes = self.course(of, time)
        return changes.max(axis=1) if self.statistic == "maximum" else changes.sum(axis=1) / max(time.follows.sum(), 1)

    def linear(self, time: fb.Timeline) -> list[fb.Term]:
        from scipy import sparse

        steps, later = each_step(time).tocsr(), np.flatnonzero(time.follows)
        up = steps[later] - steps[later - 1]
        changes = sparse.vstack(
            {"both": [up, -up], "up": [up], "down": [-up]}[self.direction] + [sparse.csr_array((1, len(time)))]
        )
        if self.statistic == "maximum":
            return [fb.Term("of", changes, reduce="max")]
        return [fb.Term("of", changes / max(len(later), 1), reduce="positive_sum")]
