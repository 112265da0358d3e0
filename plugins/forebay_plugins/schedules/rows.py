"""Rows of a program in HiGHS's terms: columns of size 1, and no coefficient above 1."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

import forebay as fb


class Rows(NamedTuple):
    """`matrix @ columns + constants`."""

    matrix: sparse.csr_array
    constants: np.ndarray

    @classmethod
    def sized(cls, rows: fb.Rows, sizes: np.ndarray) -> "Rows":
        """A program's rows, for columns that have been divided by their sizes."""
        matrix = sparse.csr_array(rows.matrix, copy=True)
        matrix.resize(len(rows.constants), len(sizes))
        return cls(sparse.csr_array(matrix @ sparse.diags_array(sizes)), rows.constants)

    @classmethod
    def joined(cls, groups: list["Rows"], width: int) -> "Rows":
        matrices = [sparse.csr_array((0, width)), *(rows.matrix for rows in groups)]
        return cls(sparse.vstack(matrices, format="csr"), np.concatenate([[], *(rows.constants for rows in groups)]))

    def __bool__(self) -> bool:
        return bool(len(self.constants))

    def take(self, which: np.ndarray) -> "Rows":
        return Rows(self.matrix[which], self.constants[which])

    def at(self, columns: np.ndarray) -> np.ndarray:
        return self.matrix @ columns[: self.matrix.shape[1]] + self.constants

    def times(self, factors: np.ndarray) -> "Rows":
        return Rows(sparse.csr_array(sparse.diags_array(factors) @ self.matrix), self.constants * factors)

    def scales(self) -> np.ndarray:
        largest = abs(self.matrix).max(axis=1).toarray().ravel() if self else np.empty(0)
        return 1 / np.where(largest > 0, largest, 1.0)

    def normal(self) -> "Rows":
        return self.times(self.scales())

    def most(self, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        """The largest that each row can be within the columns' bounds."""
        positive, negative = self.matrix.maximum(0), self.matrix.minimum(0)
        positive.eliminate_zeros(), negative.eliminate_zeros()
        return positive @ upper + negative @ lower + self.constants


def beside(matrix: sparse.sparray, columns: np.ndarray, values: np.ndarray | float) -> sparse.csr_array:
    """A matrix with more entries: in each row, `values` in that row of `columns`."""
    columns = columns[:, None] if columns.ndim == 1 else columns
    data = np.broadcast_to(np.asarray(values)[:, None] if np.ndim(values) == 1 else values, columns.shape)
    shape = matrix.shape[0], max(matrix.shape[1], columns.max(initial=-1) + 1)
    more = sparse.csr_array((data.ravel(), (np.repeat(np.arange(shape[0]), columns.shape[1]), columns.ravel())), shape)
    wide = sparse.csr_array(matrix, copy=True)
    wide.resize(shape)
    return wide + more


def only(columns: np.ndarray, values: np.ndarray | float) -> sparse.csr_array:
    """A matrix that has, in each row, `values` in that row of `columns` and nothing else."""
    return beside(sparse.csr_array((len(columns), 1)), columns, values)
