"""How well a demand or an environmental flow is met."""

from collections.abc import Callable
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
    def _beginnings(failing: np.ndarray, time: fb.Timeline) -> np.ndarray:
        """A shortage does not go on across days that are left out."""
        return failing & ~(np.roll(failing, 1, axis=1) & time.follows)


def _per_target(target: np.ndarray) -> np.ndarray:
    """What turns a shortfall into a share of its target. Where nothing is asked for, nothing is missing."""
    return np.divide(1.0, np.abs(target), out=np.zeros(target.shape), where=target != 0)


class OfShortfall(AgainstTarget):
    difference: ClassVar[bool] = True
    relative: bool = False
    """Take each step's shortfall as a share of that step's target. A step whose target is 0 counts as no shortfall."""

    def result_unit(self) -> str:
        return "" if self.relative else self.gives

    def _missing(self, of: np.ndarray, target: np.ndarray) -> np.ndarray:
        return excess(target, of) * _per_target(target) if self.relative else excess(target, of)


class SummedShortfall(OfShortfall):
    @property
    def linear(self) -> Callable[..., list[fb.Term]]:
        """Only the relative form reads the target, so the other stays exact where variables move that."""
        return self._relative_terms if self.relative else self._plain_terms

    def _plain_terms(self, time: fb.Timeline) -> list[fb.Term]:
        return self._terms(time, 1.0)

    def _relative_terms(self, target: np.ndarray, time: fb.Timeline) -> list[fb.Term]:
        return self._terms(time, _per_target(target[0]))

    def _terms(self, time: fb.Timeline, scale: np.ndarray | float) -> list[fb.Term]:
        raise NotImplementedError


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

    def score(self, of: np.ndarray, target: np.ndarray, time: fb.Timeline) -> np.ndarray:
        failing = self._failing(of, target)
        steps = failing.sum(axis=1)
        return np.where(steps > 0, self._beginnings(failing, time).sum(axis=1) / steps, 1.0)


class Vulnerability(OfShortfall):
    """How deep shortages go: the mean, over them, of each one's greatest deficit. 0 if there are none."""

    gives: ClassVar[str] = "{of}"

    def score(self, of: np.ndarray, target: np.ndarray, time: fb.Timeline) -> np.ndarray:
        failing = self._failing(of, target) & (target != 0) if self.relative else self._failing(of, target)
        begins = self._beginnings(failing, time)
        candidate, step = np.nonzero(begins)
        if not len(step):
            return np.zeros(len(failing))
        deficits = np.where(failing, self._missing(of, target), 0.0).ravel()
        deepest = np.maximum.reduceat(deficits, candidate * failing.shape[1] + step)
        return np.bincount(candidate, deepest, len(failing)) / np.maximum(begins.sum(axis=1), 1)


class Shortfall(SummedShortfall):
    """What is missing from the target, integrated over the run. With `relative`, the mean share that is missing."""

    gives: ClassVar[str] = "{of}*s"

    def score(self, of: np.ndarray, target: np.ndarray, time: fb.Timeline) -> np.ndarray:
        return (time.mean if self.relative else time.total)(self._missing(of, target))

    def _terms(self, time: fb.Timeline, scale: np.ndarray | float) -> list[fb.Term]:
        weights = each_step(time, scale * time.seconds / (time.seconds.sum() if self.relative else 1))
        return [fb.Term("target", weights, reduce="positive_sum", less="of")]


class SquaredShortfall(SummedShortfall):
    """The mean of the squared shortfall, which makes one deep shortage cost more than many shallow ones."""

    gives: ClassVar[str] = "{of}*{of}"

    def score(self, of: np.ndarray, target: np.ndarray, time: fb.Timeline) -> np.ndarray:
        return time.mean(self._missing(of, target) ** 2)

    def _terms(self, time: fb.Timeline, scale: np.ndarray | float) -> list[fb.Term]:
        weights = each_step(time, scale * np.sqrt(time.seconds / time.seconds.sum()))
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
            warn_of(b, b.chosen.months)

    def score(self, of: np.ndarray, reference: np.ndarray, time: fb.Timeline) -> np.ndarray:
        return (time.months.means(of - reference) if self.per == "month" else of - reference).min(axis=1)

    def course(self, of: np.ndarray, reference: np.ndarray, time: fb.Timeline) -> np.ndarray:
        if self.per == "step":
            return of - reference
        return time.months.spread(time.months.means(of - reference))

    def linear(self, time: fb.Timeline) -> list[fb.Term]:
        weights = time.months.weights() if self.per == "month" else each_step(time)
        return [fb.Term("of", weights, reduce="min", less="reference")]
