"""HiGHS, with a model that grows and changes between solves, each of which starts from the last."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import highspy
import numpy as np
from scipy import sparse

Status = Literal["optimal", "infeasible", "stopped"]
_WIDE, _WIDEST = 30_000, 500_000  # columns; past the second, interior points run into numerical trouble
_SETTINGS = {
    "output_flag": False,
    "threads": 1,  # with more, the answer would hang on which thread is first
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "mip_feasibility_tolerance": 1e-8,
    "mip_abs_gap": 0.0,
    "simplex_dual_edge_weight_strategy": 1,  # Devex; exact weights for a given basis cost more than the solve
    "small_matrix_value": 1e-12,
}


class Solved(NamedTuple):
    status: Status
    values: np.ndarray | None
    bound: float  # that HiGHS has proved the cost cannot go below


class Highs:
    def __init__(self, seconds_left: Callable[[], float]) -> None:
        self._highs, self._seconds_left, self._integers = highspy.Highs(), seconds_left, 0
        self.set(**_SETTINGS)

    def set(self, **options: bool | int | float | str) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    @property
    def shape(self) -> tuple[int, int]:
        return self._highs.getNumRow(), self._highs.getNumCol()

    def is_wide(self, easy: int = 0) -> bool:
        """Whether a first solve is quicker by interior points than from a made-up basis, `easy` columns aside."""
        return _WIDEST > self.shape[1] - easy > max(_WIDE, 2 * self.shape[0])

    def add_columns(self, count: int, lower: np.ndarray | float, upper: np.ndarray | float) -> np.ndarray:
        first = self.shape[1]
        self._highs.addVars(count, *(_each(side, count) for side in (lower, upper)))
        return np.arange(first, first + count)

    def add_rows(self, matrix: sparse.sparray, lower: np.ndarray | float, upper: np.ndarray | float) -> np.ndarray:
        first, rows, count = self.shape[0], sparse.csr_array(matrix), matrix.shape[0]
        rows.sum_duplicates()
        rows.eliminate_zeros()
        starts, columns = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32)
        self._highs.addRows(count, _each(lower, count), _each(upper, count), rows.nnz, starts, columns, rows.data)
        return np.arange(first, first + count)

    def bound_columns(self, columns: np.ndarray, lower: np.ndarray | float, upper: np.ndarray | float) -> None:
        count = len(columns)
        self._highs.changeColsBounds(count, columns.astype(np.int32), _each(lower, count), _each(upper, count))

    def free_rows(self, rows: np.ndarray) -> None:
        for row in rows.tolist():
            self._highs.changeRowBounds(row, -np.inf, np.inf)

    def cost(self, columns: np.ndarray, costs: np.ndarray | float) -> None:
        self._highs.changeColsCost(len(columns), columns.astype(np.int32), _each(costs, len(columns)))

    def make_whole(self, columns: np.ndarray, whole: bool = True) -> None:
        self._integers += len(columns) * (1 if whole else -1)
        self._highs.changeColsIntegrality(
            len(columns), columns.astype(np.int32), np.full(len(columns), whole, np.uint8)
        )

    def basis(self) -> highspy.HighsBasis:
        return self._highs.getBasis()

    def start_from(self, basis: highspy.HighsBasis) -> None:
        self._highs.setBasis(basis)

    def start_with(self, columns: np.ndarray, rows: np.ndarray) -> None:
        """Start from the basis in which these columns are solved for, by these rows."""
        basis, status = highspy.HighsBasis(), highspy.HighsBasisStatus
        by_row, by_column = np.full(self.shape[0], status.kBasic, object), np.full(self.shape[1], status.kLower, object)
        by_row[rows], by_column[columns] = status.kLower, status.kBasic
        basis.row_status, basis.col_status, basis.valid, basis.alien = list(by_row), list(by_column), True, False
        self.start_from(basis)

    def solve(self) -> Solved:
        cold = not self._highs.getBasis().valid and not self._integers
        self.set(solver="ipm" if cold and self.is_wide() else "choose")
        solved = self._run()
        if solved.status == "stopped" and not self._integers and self._seconds_left() > 0:
            self._highs.clearSolver()  # a start from an old basis can end in numerical trouble
            self.set(solver="choose")
            solved = self._run()
        return solved

    def _run(self) -> Solved:
        highs = self._highs
        # HiGHS times a linear program from its first run, and a search for integers from the start of each.
        self.set(time_limit=max(self._seconds_left(), 0.01) + (0 if self._integers else highs.getRunTime()))
        # HiGHS keeps its workers between runs, and refuses a run that asks for another number of them. A script
        # may use it too, before or after. The workers are the calling thread's own, so no other solve is disturbed.
        highs.resetGlobalScheduler(True)
        highs.run()
        highs.resetGlobalScheduler(True)
        status, info = highs.getModelStatus(), highs.getInfo()
        if status == highspy.HighsModelStatus.kInfeasible:
            return Solved("infeasible", None, np.inf)
        optimal = status == highspy.HighsModelStatus.kOptimal
        found = optimal or (self._integers and info.primal_solution_status == highspy.kSolutionStatusFeasible)
        bound = info.mip_dual_bound if self._integers else info.objective_function_value if optimal else -np.inf
        values = np.array(highs.getSolution().col_value) if found else None
        return Solved("optimal" if optimal else "stopped", values, bound if found else -np.inf)


def _each(values: np.ndarray | float, count: int) -> np.ndarray:
    return np.ascontiguousarray(np.broadcast_to(values, count), float)
