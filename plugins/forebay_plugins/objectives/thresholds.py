"""How long and how far a signal is past a limit."""

from typing import Annotated, Any, ClassVar

import numpy as np

import forebay as fb
from forebay_plugins.objectives.statistics import OfSignal, each_step, excess


class PastLimit(OfSignal):
    above: Annotated[Any, fb.Measure("{of}")] | None = None
    """The limit, if values above it count."""
    below: Annotated[Any, fb.Measure("{of}")] | None = None
    """The limit, if values below it count."""

    def check(self, b: fb.Builder) -> None:
        if (self.above is None) == (self.below is None):
            raise self.problem("This needs one limit. Give either `above` or `below`.")

    def _counted(self, past: np.ndarray) -> np.ndarray:
        return past

    def _each(self, of: np.ndarray, above: Any, below: Any, time: fb.Timeline) -> np.ndarray:
        return self._counted(excess(below, of) if above is None else excess(of, above)) * time.seconds

    def score(self, of: np.ndarray, above: Any, below: Any, time: fb.Timeline) -> np.ndarray:
        return self._each(of, above, below, time).sum(axis=1)

    def course(self, of: np.ndarray, above: Any, below: Any, time: fb.Timeline) -> np.ndarray:
        each = self._each(of, above, below, time)
        return np.where(each > 0, np.cumsum(each, axis=1), np.nan)


class DaysPast(PastLimit):
    """The days over the whole run on which a signal is above or below a limit. A step counts by its length."""

    gives: ClassVar[str] = "s"
    unit: str | None = "day"
    """The unit to show it in."""

    def _counted(self, past: np.ndarray) -> np.ndarray:
        return np.sign(past)  # unlike a comparison, this keeps a NaN


class DegreeDays(PastLimit):
    """How far a temperature is above or below a limit, integrated over the run."""

    gives: ClassVar[str] = "{of}*s"
    difference: ClassVar[bool] = True
    unit: str | None = "degC*day"
    """The unit to show it in."""

    def check(self, b: fb.Builder) -> None:
        try:
            fb.convert(0.0, b.unit_of(self.of), "degC")
        except fb.InputError:
            raise self.problem("This must be a temperature. For other signals, use `exceedance`.", "of") from None
        super().check(b)

    def linear(self, time: fb.Timeline) -> list[fb.Term]:
        side, limit = (-1, "below") if self.above is None else (1, "above")
        return [fb.Term("of", each_step(time, side * time.seconds), reduce="positive_sum", less=limit)]
