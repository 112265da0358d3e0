"""One linear program on HiGHS, with its on/off choices settled."""

from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, sparse

import forebay as fb

_PENALTY = 1e3  # of a broken limit, against an objective of size 1
_ON = 1e-7  # of a row's size; less than this counts as 0
_ROUNDS = 12


class Answer(NamedTuple):
    columns: np.ndarray
    objective: float
    distance: float  # from the reference, in the curved columns, as a share of their sizes
    spills_early: bool
    rounded: bool


class _Rows(NamedTuple):
    matrix: Any
    constants: np.ndarray

    def take(self, which: np.ndarray) -> "_Rows":
        return _Rows(self.matrix[which], self.constants[which])

    def at(self, columns: np.ndarray) -> np.ndarray:
        return self.matrix @ columns + self.constants


def _scaled(rows: Any, sizes: np.ndarray, by_row: bool = True) -> _Rows:
    """In columns of size 1 and, `by_row`, with each row's largest coefficient 1."""
    matrix = sparse.csr_array(rows.matrix @ sparse.diags_array(sizes))
    largest = abs(matrix).max(axis=1).toarray().ravel() if by_row and matrix.shape[0] else np.ones(matrix.shape[0])
    scale = 1 / np.where(largest > 0, largest, 1.0)
    return _Rows(sparse.csr_array(sparse.diags_array(scale) @ matrix), rows.constants * scale)


def _joined(groups: list[_Rows], width: int) -> _Rows:
    matrices = [sparse.csr_array((0, width)), *(rows.matrix for rows in groups)]
    return _Rows(sparse.vstack(matrices, format="csr"), np.concatenate([[], *(rows.constants for rows in groups)]))


def _most(rows: _Rows, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """The largest that each row can be within the columns' bounds."""
    positive, negative = rows.matrix.maximum(0), rows.matrix.minimum(0)
    positive.eliminate_zeros(), negative.eliminate_zeros()
    return positive @ upper + negative @ lower + rows.constants


class _Solver:
    """A limit may be broken at a price, so that an infeasible study still gives its nearest schedule."""

    def __init__(self, program: fb.LinearProgram, goal: int, limits: np.ndarray, ranges: Any, reach: float) -> None:
        sizes, self.width = program.sizes, len(program.sizes)
        self.reference = program.reference / sizes
        near = np.where(program.curved, reach, np.inf)
        self.lower = np.maximum(program.lower / sizes, self.reference - near)
        self.upper = np.minimum(program.upper / sizes, self.reference + near)
        objectives = _scaled(program.objectives, sizes, by_row=False)
        cost = objectives.matrix[[goal]].toarray().ravel()
        self.cost = cost / (np.abs(cost).max() or 1.0)
        self.price = _PENALTY * max(np.abs(self.cost).sum(), 1.0)
        self.balances, self.hard = _scaled(program.balances, sizes), [_scaled(program.definitions, sizes)]
        held = np.flatnonzero(np.isfinite(limits))
        width = np.broadcast_to(ranges, len(limits))[held]
        epsilon = _Rows(
            sparse.diags_array(1 / width) @ objectives.matrix[held],
            (objectives.constants - limits)[held] / width,
        )
        physical = _scaled(program.physical, sizes)
        useful = np.isfinite(physical.constants) & (np.diff(physical.matrix.indptr) > 0)
        self.physical = physical.take(useful & ~(_most(physical, self.lower, self.upper) <= 0))
        self.soft = [*(_scaled(rows, sizes, by_row=False) for rows in program.constraints), epsilon]

    def run(self, extra: list[_Rows], pairs: tuple[_Rows, _Rows] | None = None) -> np.ndarray | None:
        """Solve, with more rows that are at most 0, and an integer for each of the `pairs`."""
        for elastic in (False, True):
            if (columns := self._attempt(extra, pairs, elastic)) is not None:
                return columns
        return None

    def _attempt(self, extra: list[_Rows], pairs: tuple[_Rows, _Rows] | None, elastic: bool) -> np.ndarray | None:
        groups = [_joined([*self.hard, *extra], self.width), self.physical, *self.soft, *(pairs or ())]
        rows, count = _joined(groups, self.width), len(pairs[0].constants) if pairs else 0
        group = np.repeat(np.arange(len(groups)), [len(each.constants) for each in groups])
        slacks = 1 + len(self.soft) if elastic else 0
        eased = np.flatnonzero((group >= 1) & (group <= slacks))
        slack = sparse.csr_array((-np.ones(len(eased)), (eased, group[eased] - 1)), (len(group), slacks))
        most = np.maximum(np.concatenate([[], *(_most(side, self.lower, self.upper) for side in pairs or ())]), 0)
        # first <= most * on, and second <= most * (1 - on)
        last = np.arange(len(group) - 2 * count, len(group))
        switch = sparse.csr_array(
            (most * np.repeat([-1, 1], count), (last, np.tile(np.arange(count), 2))), (len(group), count)
        )
        bound = -rows.constants
        bound[last[count:]] += most[count:]
        result = optimize.linprog(
            np.r_[self.cost, self.price * np.r_[100, np.ones(len(self.soft))][:slacks], np.zeros(count)],
            A_ub=sparse.hstack([rows.matrix, slack, switch]),
            b_ub=bound,
            A_eq=sparse.hstack(
                [self.balances.matrix, sparse.csr_array((len(self.balances.constants), slacks + count))]
            ),
            b_eq=-self.balances.constants,
            bounds=np.c_[
                np.r_[self.lower, np.zeros(slacks + count)],
                np.r_[self.upper, np.full(slacks, np.inf), np.ones(count)],
            ],
            integrality=np.r_[np.zeros(self.width + slacks), np.ones(count)] if count else None,
            options={"primal_feasibility_tolerance": 1e-10, "mip_rel_gap": 1e-5, "mip_max_nodes": 2000},
        )
        return None if result.x is None else result.x[: self.width]


def solve(
    program: fb.LinearProgram,
    goal: int,
    limits: np.ndarray,
    ranges: Any,
    reach: float,
    strict: bool,
    most_integers: int,
) -> Answer | None:
    """The best columns within `reach` of the reference. With `strict`, overflows follow the reference's pattern."""
    solver = _Solver(program, goal, limits, ranges, reach)

    def sides(chosen: bool) -> tuple[_Rows, _Rows]:
        own = [choices for choices in program.choices if choices.chosen == chosen]
        first, second = (_joined([_scaled(c[side], program.sizes) for c in own], solver.width) for side in (0, 1))
        return first, second

    (spill, room), (first, second) = sides(False), sides(True)
    extra = []
    if strict:
        spilling = spill.at(solver.reference) > _ON
        full = room.at(solver.reference) <= _ON
        extra += [spill.take(~(spilling | full)), room.take(spilling)]
    most = [_most(side, solver.lower, solver.upper) for side in (first, second)]
    bounded = np.isfinite(most[0] + most[1]) & (np.minimum(*most) > 0)
    # What any on/off choice implies, even before it is made: the two shares sum to at most 1.
    shares = [sparse.diags_array(1 / m[bounded]) @ side.matrix[bounded] for m, side in zip(most, (first, second))]
    offsets = [side.constants[bounded] / m[bounded] for m, side in zip(most, (first, second))]
    extra.append(_Rows(sparse.csr_array(shares[0] + shares[1]), offsets[0] + offsets[1] - 1))

    integer, rounded = np.zeros(len(bounded), bool), False
    columns = solver.run(extra)
    for _ in range(_ROUNDS):
        if columns is None or not (torn := np.minimum(first.at(columns), second.at(columns)) > _ON).any():
            break
        if not rounded and bounded[torn].all() and (integer | torn).sum() <= most_integers:
            integer |= torn if bounded.sum() > most_integers else bounded
            columns = solver.run(extra, (first.take(integer), second.take(integer)))
        else:
            extra, rounded = [*extra, *_settled(first, second, columns)], True
            columns = solver.run(extra)
    if columns is None:
        return None
    if integer.any() and not rounded:  # an integer is whole only to a tolerance; solve again with the choices made
        polished = solver.run([*extra, *_settled(first, second, columns)])
        columns = columns if polished is None else polished
    real = np.where(np.abs(columns) < 1e-11, 0.0, columns) * program.sizes
    return Answer(
        real,
        float(program.objectives.at(real)[goal]),
        float(np.abs(columns - solver.reference)[program.curved].max(initial=0)),
        bool((np.minimum(spill.at(columns), room.at(columns)) > _ON).any()),
        rounded,
    )


def _settled(first: _Rows, second: _Rows, columns: np.ndarray) -> list[_Rows]:
    """Every choice, made the way that it leans."""
    lesser = first.at(columns) <= second.at(columns)
    return [first.take(lesser), second.take(~lesser)]
