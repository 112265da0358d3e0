"""Squares in a linear program, held up from below by their tangents. So its optimum still bounds the true one."""

import numpy as np

import forebay as fb
from forebay_plugins.schedules.highs import Highs
from forebay_plugins.schedules.rows import Rows, beside, only

_LEVELS = 1.3 ** -np.arange(18.0)  # of the largest value; between two such tangents a square is at most 1.7% higher
_NEAR = np.array([0.93, 1, 1.07])  # of the value at the reference
PIECES = 1 + len(_LEVELS) + len(_NEAR)


def resized(program: fb.LinearProgram) -> np.ndarray:
    """The columns' sizes, with each square's no more than it reaches. A shortfall may be tiny beside a flood gate."""
    sizes = program.sizes.copy()
    for squares in program.squares:
        rows = Rows.sized(squares.of, np.ones(len(sizes)))
        largest = _largest(rows, squares.positive, program.reference, program.lower, program.upper).max(initial=0)
        if largest > 0:
            sizes[squares.columns] = np.minimum(sizes[squares.columns], largest**2)
    return sizes


def _sides(rows: Rows, positive: bool) -> list[Rows]:
    return [rows] if positive else [rows, rows.times(-np.ones(len(rows.constants)))]


def _largest(rows: Rows, positive: bool, reference: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """About the most that each row reaches. A shortfall is seldom above its target, however loose the bounds are."""
    most = np.max([side.most(lower, upper) for side in _sides(rows, positive)], axis=0)
    target = np.where(positive & (rows.constants > 0), np.maximum(rows.constants, rows.at(reference)), np.inf)
    return np.minimum(most, target)


class Squares:
    def __init__(
        self,
        highs: Highs,
        squares: fb.Squares,
        sizes: np.ndarray,
        reference: np.ndarray,
        lower: np.ndarray,
        upper: np.ndarray,
    ) -> None:
        self._highs, self.columns, self._positive = highs, squares.columns, squares.positive
        self._rows = rows = Rows.sized(squares.of, sizes).times(sizes[self.columns] ** -0.5)
        largest = np.clip(_largest(rows, self._positive, reference, lower, upper), 0, 1)
        now = np.abs(self._at(reference))
        points = np.sort(np.c_[np.zeros(len(now)), np.outer(largest, _LEVELS), np.outer(now, _NEAR)], axis=1)
        # Each tangent holds from halfway to the point before, to halfway to the next. As columns they cost no rows.
        ends = np.c_[np.zeros(len(now)), (points[:, 1:] + points[:, :-1]) / 2, np.full(len(now), np.inf)]
        pieces = highs.add_columns(points.size, 0, np.diff(ends, axis=1).ravel()).reshape(points.shape)
        for side in _sides(rows, self._positive):
            highs.add_rows(beside(side.matrix, pieces, -1.0), -np.inf, -side.constants)
        sums = highs.add_rows(beside(only(self.columns, -1.0), pieces, 2 * points), -np.inf, 0)
        self.pieces = pieces
        """By step, from the flattest up. The first costs nothing."""
        self.basis = self.columns, sums
        """The columns and rows that make each square the sum of its pieces."""

    def _at(self, values: np.ndarray) -> np.ndarray:
        return np.maximum(self._rows.at(values), 0) if self._positive else self._rows.at(values)

    def heights(self, values: np.ndarray) -> np.ndarray:
        return self._at(values) ** 2

    def refine(self, values: np.ndarray) -> bool:
        """Add a tangent wherever a column is well short of its square. False if they are all close enough."""
        at = self._at(values)
        short, size = at**2 - values[self.columns], np.abs(at).max(initial=0)
        which = short > max(1e-2 * short.max(), 1e-9 * size)
        tolerance = np.clip(1e-12 * len(at) ** 3, 1e-9, 0.02)  # each round of a long run is a long solve
        if not which.any() or short.sum() <= tolerance * (at**2).sum():
            return False
        tangents = self._rows.take(which).times(2 * at[which])
        matrix = beside(tangents.matrix, self.columns[which], -1.0) / size
        self._highs.add_rows(matrix, -np.inf, (at[which] ** 2 - tangents.constants) / size)
        return True
