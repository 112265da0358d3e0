"""Plain statistics of any signal."""

from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

import forebay as fb


def each_step(time: fb.Timeline, scale: Any = 1.0) -> Any:
    """The weights of a linear term that has a value for each step."""
    from scipy import sparse

    return sparse.diags_array(np.broadcast_to(scale, len(time)).astype(float))


def last_step(time: fb.Timeline) -> np.ndarray:
    return np.eye(1, len(time), len(time) - 1)


def month_means(time: fb.Timeline) -> Any:
    """The weights of a linear term that has each month's mean."""
    from scipy import sparse

    month = np.searchsorted(time.month_starts, np.arange(len(time)), side="right") - 1
    return sparse.csr_array((time.seconds / np.bincount(month, time.seconds)[month], (month, np.arange(len(time)))))


class OfSignal(fb.Objective):
    of: fb.Quantity
    """A signal, or a list of them to add."""


class Mean(OfSignal):
    """The mean over the run, with each step weighted by its length."""

    def score(self, of: np.ndarray, time: fb.Timeline) -> np.ndarray:
        return time.mean(of)

    def linear(self, time: fb.Timeline) -> list[fb.Term]:
        return [fb.Term("of", time.seconds[None] / time.seconds.sum())]


class Total(OfSignal):
    """The integral over the run: of a flow, its volume."""

    gives: ClassVar[str] = "{of}*s"

    def score(self, of: np.ndarray, time: fb.Timeline) -> np.ndarray:
        return time.total(of)

    def linear(self, time: fb.Timeline) -> list[fb.Term]:
        return [fb.Term("of", time.seconds[None])]


class Minimum(OfSignal):
    """The least value in any step."""

    def score(self, of: np.ndarray) -> np.ndarray:
        return of.min(axis=1)

    def course(self, of: np.ndarray) -> np.ndarray:
        return of

    def linear(self, time: fb.Timeline) -> list[fb.Term]:
        return [fb.Term("of", each_step(time), reduce="min")]


class Maximum(OfSignal):
    """The greatest value in any step."""

    def score(self, of: np.ndarray) -> np.ndarray:
        return of.max(axis=1)

    def course(self, of: np.ndarray) -> np.ndarray:
        return of

    def linear(self, time: fb.Timeline) -> list[fb.Term]:
        return [fb.Term("of", each_step(time), reduce="max")]


class Final(OfSignal):
    """The value in the last step. With `at_least`, it keeps a schedule from selling off the storage."""

    def score(self, of: np.ndarray) -> np.ndarray:
        return of[:, -1]

    def course(self, of: np.ndarray) -> np.ndarray:
        return np.where(np.arange(of.shape[1]) == of.shape[1] - 1, of, np.nan)

    def linear(self, time: fb.Timeline) -> list[fb.Term]:
        return [fb.Term("of", last_step(time))]


class Percentile(OfSignal):
    """The value that a given percentage of steps, or of months, stay below. Hazen's plotting position."""

    percentile: float = Field(ge=0, le=100)
    """From 0 to 100."""
    per: Literal["step", "month"] = "step"
    """With `month`, it is taken of the monthly means."""

    def score(self, of: np.ndarray, time: fb.Timeline) -> np.ndarray:
        values = np.sort(time.monthly_means(of) if self.per == "month" else of, axis=1)
        place = min(max(self.percentile / 100 * values.shape[1] - 0.5, 0), values.shape[1] - 1)
        below, above = values[:, int(place)], values[:, int(np.ceil(place))]
        return below + (place - int(place)) * (above - below)
