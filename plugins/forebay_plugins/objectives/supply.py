"""How well a demand or an environmental flow is met."""

from typing import Annotated, Any, ClassVar, Literal

import numpy as np

import forebay as fb
from forebay_plugins.objectives.statistics import OfSignal, each_step, excess, warn_of


class AgainstTarget(OfSignal):
    gives: ClassVar[str] = ""
    target: Annotated[Any, fb.Measure("{of}")]
    """The demand, or the least flow or level."""

    @staticmethod
    def _failing(of: np.ndarray, target: np.ndarray) -> np.ndarray:
        return of < target - 1e-9 * np.abs(target)  # rounding is no shortage

    @staticmethod
    def _beginnings(failing: np.ndarray) -> np.ndarray:
        return np.diff(failing, axis=1, prepend=False) & failing


class Reliability(AgainstTarget):
    """The share of the time in which the target is met, or the share of its volume that is delivered."""

    by: Literal["time", "volume"] = "time"
    """See above."""

    def score(self, of: np.ndarray, target: np.ndarray, time: fb.Timeline) -> np.ndarray:
        if self.by == "time":
            return 1 - time.mean(self._failing(of, target) * 1.0)
        wanted = time.total(target)
        return np.where(wanted > 0, time.total(np.minimum(of, target)) / wanted, 1.0)

    def course(self, of: np.ndarray, target: np.ndarray) -> np.ndarray:
        return np.where(self._failing(of, target), of / target if self.by == "volume" else 0.0, np.nan)


class Resilience(AgainstTarget):
    """How quickly shortages end: their number over the steps that they last. 1 if there are none."""

    def score(self, of: np.ndarray, target: np.ndarray) -> np.ndarray:
        failing = self._failing(of, target)
        steps = failing.sum(axis=1)
        return np.where(steps > 0, self._beginnings(failing).sum(axis=1) / steps, 1.0)


class Vulnerability(AgainstTarget):
    """How deep shortages go: the mean, over them, of each one's greatest deficit. 0 if there are none."""

    gives: ClassVar[str] = "{of}"
    difference: ClassVar[bool] = True

    def score(self, of: np.ndarray, target: np.ndarray) -> np.ndarray:
        failing = self._failing(of, target)
        begins = self._beginnings(failing)
        candidate, step = np.nonzero(begins)
        if not len(step):
            return np.zeros(len(failing))
        deficits = np.where(failing, target - of, 0.0).ravel()
        deepest = np.maximum.reduceat(deficits, candidate * failing.shape[1] + step)
        return np.bincount(candidate, deepest, len(failing)) / np.maximum(begins.sum(axis=1), 1)


class Shortfall(AgainstTarget):
    """What is missing from the target, integrated over the run."""

    gives: ClassVar[str] = "{of}*s"
    difference: ClassVar[bool] = True

    def score(self, of: np.ndarray, target: np.ndarray, time: fb.Timeline) -> np.ndarray:
        return time.total(excess(target, of))

    def linear(self, time: fb.Timeline) -> list[fb.Term]:
        return [fb.Term("target", each_step(time, time.seconds), reduce="positive_sum", less="of")]


class SquaredShortfall(AgainstTarget):
    """The mean of the squared shortfall, which makes one deep shortage cost more than many shallow ones."""

    gives: ClassVar[str] = "{of}*{of}"
    difference: ClassVar[bool] = True

    def score(self, of: np.ndarray, target: np.ndarray, time: fb.Timeline) -> np.ndarray:
        return time.mean(excess(target, of) ** 2)

    def linear(self, time: fb.Timeline) -> list[fb.Term]:
        weights = each_step(time, np.sqrt(time.seconds / time.seconds.sum()))
        return [fb.Term("target", weights, reduce="positive_squares", less="of")]


class Margin(OfSignal):
    """The least by which a signal exceeds a reference, month by month or step by step.

    With `at_least: 0`, no month may fall short of the reference's.
    """

    source: ClassVar[str] = "Montejo Diaz (2022)"
    plot = "fit"
    difference: ClassVar[bool] = True
    reference: Annotated[Any, fb.Measure("{of}")]
    """Such as the result of a WEAP run. Energy per month is read as mean power."""
    per: Literal["month", "step"] = "month"
    """With `month`, the means of whole months are compared."""

    def check(self, b: fb.Builder) -> None:
        if self.per == "month":
            warn_of(b, b.time.months)

    def score(self, of: np.ndarray, reference: np.ndarray, time: fb.Timeline) -> np.ndarray:
        return (time.months.means(of - reference) if self.per == "month" else of - reference).min(axis=1)

    def course(self, of: np.ndarray, reference: np.ndarray, time: fb.Timeline) -> np.ndarray:
        if self.per == "step":
            return of - reference
        return time.months.spread(time.months.means(of - reference))

    def linear(self, time: fb.Timeline) -> list[fb.Term]:
        weights = time.months.weights() if self.per == "month" else each_step(time)
        return [fb.Term("of", weights, reduce="min", less="reference")]
