"""The columns of a linear program, and series that are affine in them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from forebay.components.program import Rows


class Affine(NamedTuple):
    """At each step: constants + Σ slope · the column that its key stands for at that step."""

    constants: np.ndarray
    slopes: dict[object, np.ndarray]

    def plus(self, other: Affine, factor: np.ndarray | float = 1.0) -> Affine:
        slopes = dict(self.slopes)
        for key, slope in other.slopes.items():
            slopes[key] = slopes.get(key, 0.0) + factor * slope
        return Affine(self.constants + factor * other.constants, slopes)

    def shifted(self, change: np.ndarray | float) -> Affine:
        return Affine(self.constants + change, self.slopes)


class Columns:
    """Each column's value at the reference, its bounds and its typical size."""

    def __init__(self, steps: int) -> None:
        self.steps = steps
        self.reference, self.lower, self.upper, self.sizes = np.empty((4, 0))
        self.index: dict[object, np.ndarray] = {}  # by key, the column for each step

    def __len__(self) -> int:
        return len(self.reference)

    def add(
        self, reference: np.ndarray, lower: np.ndarray | float, upper: np.ndarray | float, size: np.ndarray | float
    ) -> np.ndarray:
        first = len(self)
        more = np.broadcast_arrays(reference, lower, upper, np.where(size > 0, size, 1.0))
        self.reference, self.lower, self.upper, self.sizes = map(
            np.concatenate, zip((self.reference, self.lower, self.upper, self.sizes), more)
        )
        return np.arange(first, len(self))

    def named(self, key: object, index: np.ndarray) -> Affine:
        self.index[key] = np.broadcast_to(index, self.steps)
        return Affine(np.zeros(self.steps), {key: np.ones(self.steps)})

    def known(self, values: np.ndarray | float) -> Affine:
        return Affine(np.broadcast_to(values, self.steps).astype(float), {})

    def value(self, series: Affine) -> np.ndarray:
        terms = (slope * self.reference[self.index[key]] for key, slope in series.slopes.items())
        return sum(terms, series.constants)

    def size(self, series: Affine) -> float:
        terms = (np.abs(slope) * self.sizes[self.index[key]] for key, slope in series.slopes.items())
        return float(sum(terms, np.zeros(1)).max()) or 1.0

    def span(self, series: Affine) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most that a series can be within the columns' bounds."""
        low = high = series.constants
        for key, slope in series.slopes.items():
            ends = [slope * np.where(slope != 0, side[self.index[key]], 0.0) for side in (self.lower, self.upper)]
            low, high = low + np.minimum(*ends), high + np.maximum(*ends)
        return low, high

    def tighten(self, series: Affine) -> None:
        """Where a series of one column is at most 0, that bounds the column."""
        if len(series.slopes) == 1:
            ((key, slope),) = series.slopes.items()
            for side, sign, tighter in ((self.upper, 1, np.minimum), (self.lower, -1, np.maximum)):
                steps = (sign * slope > 0) & np.isfinite(series.constants)
                tighter.at(side, self.index[key][steps], -series.constants[steps] / slope[steps])

    def rows(self, series: Affine) -> Rows:
        parts = [(np.arange(self.steps), self.index[key], slope) for key, slope in series.slopes.items()]
        row, column, value = map(np.concatenate, zip(*parts)) if parts else ([], [], [])
        return Rows(sparse.csr_array((value, (row, column)), (self.steps, len(self))), series.constants)

    def joined(self, *groups: Rows) -> Rows:
        """One above the other, and as wide as the program is now."""
        matrices = [sparse.csr_array((0, len(self)))]
        for group in groups:
            matrices.append(sparse.csr_array(group.matrix, copy=True))
            matrices[-1].resize(len(group.constants), len(self))
        return Rows(sparse.vstack(matrices, format="csr"), np.concatenate([[], *(group.constants for group in groups)]))
