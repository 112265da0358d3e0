"""Plain statistics of any signal."""

from typing import TYPE_CHECKING, ClassVar, Literal

import numpy as np
from pydantic import Field

import forebay as fb

if TYPE_CHECKING:
    from scipy.sparse import dia_array


def each_step(time: fb.Timeline, scale: np.ndarray | float = 1.0) -> "dia_array":
    """The weights of a linear term that has a value for each step."""
    from scipy import sparse

    return sparse.diags_array(np.broadcast_to(scale, len(time)).astype(float))


def last_step(time: fb.Timeline) -> np.ndarray:
    return np.eye(1, len(time), len(time) - 1)


def excess(values: np.ndarray, over: np.ndarray) -> np.ndarray:
    """How far values are above others, or 0. Rounding is no excess."""
    gap = values - over
    gap[gap <= 1e-9 * np.abs(over)] = 0.0
    return gap


def warn_of(b: fb.Builder, periods: fb.Periods) -> None:
    """Say so if a figure by month or by year cannot use all of the run."""
    if periods.caveat:
        b.warn(periods.caveat)


class OfSignal(fb.Objective):
    minds_gaps: ClassVar[bool] = True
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
    """With `month`, it is taken of the means of whole months."""

    def check(self, b: fb.Builder) -> None:
        if self.per == "month":
            warn_of(b, b.chosen.months)

    def score(self, of: np.ndarray, time: fb.Timeline) -> np.ndarray:
        values = np.sort(time.months.means(of) if self.per == "month" else of, axis=1)
        place = min(max(self.percentile / 100 * values.shape[1] - 0.5, 0), values.shape[1] - 1)
        below, above = values[:, int(place)], values[:, int(np.ceil(place))]
        return below + (place - int(place)) * (above - below)
