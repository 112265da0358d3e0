"""A linear program, as an optimizer is handed it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Rows(NamedTuple):
    """The expressions `matrix @ columns + constants`."""

    matrix: csr_array
    constants: np.ndarray

    def at(self, columns: np.ndarray) -> np.ndarray:
        return self.matrix @ columns + self.constants


class Choices(NamedTuple):
    """In each row, `first` or `second` must be at most 0. If not `chosen`, physics decides which, as with spill."""

    first: Rows
    second: Rows
    chosen: bool


class Polyline(NamedTuple):
    """For each step, a column that equals a piecewise-linear function of `argument`.

    `x` and `y` hold its points, a row for each step, in no order. The argument stays between the first and last.
    """

    columns: np.ndarray
    argument: Rows
    x: np.ndarray
    y: np.ndarray
    sampled: bool  # the points lie on a curve, and are not its exact corners


class Squares(NamedTuple):
    """Columns that are at least the squares of some rows, or if `positive`, of their parts above 0."""

    columns: np.ndarray
    of: Rows
    positive: bool


@dataclass(frozen=True)
class LinearProgram:
    """The first columns are the candidate's values; then come storages, overflows and working columns.

    `reference` is the point that it was linearised at, and `sizes` each column's typical size.
    """

    lower: np.ndarray
    upper: np.ndarray
    reference: np.ndarray
    sizes: np.ndarray
    curved: np.ndarray  # the columns that something is taken by its slope in
    balances: Rows  # all 0
    definitions: Rows  # all at most 0: they only tie the working columns down
    physical: Rows  # all at most 0: capacities, and water that must be there
    constraints: list[Rows]  # all at most 0, for each of the study's limits, as a share of it
    objectives: Rows  # as in `Scores`, but for those that are `squared`
    choices: list[Choices]
    ends: np.ndarray = field(default_factory=lambda: np.empty(0, int))  # the column that each balance decides
    polylines: Sequence[Polyline] = ()  # each after those that its argument uses
    squares: Sequence[Squares] = ()  # `definitions` has only their tangents at the reference
    squared: Sequence[bool] = ()  # by objective, whether its row is the square of its score
    exact: bool = False  # with its choices, polylines and squares, this is the whole study and no approximation


class LinearModel(Protocol):
    """A study's linear programs."""

    def at(self, candidate: np.ndarray) -> LinearProgram:
        """The program that takes every curve by its slope at a candidate."""
        ...

    def around(self, candidate: np.ndarray, reach: float) -> LinearProgram:
        """The program that follows curves by `polylines`, over this share of their range about a candidate.

        Tables and limits are followed exactly at any reach. At 0, other curves are taken by their slopes.
        """
        ...
