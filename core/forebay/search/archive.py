"""The best of everything that was evaluated."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from forebay.model.figures import Figure
from forebay.search.scoring import to_scores

NEAREST = 10  # how many infeasible solutions to keep while there is no feasible one
_WAITING = 500
_MOST_NUMBERS = 20_000_000  # long schedules keep a smaller front


class Solutions(NamedTuple):
    candidates: np.ndarray
    values: np.ndarray

    def take(self, index: np.ndarray) -> Solutions:
        return Solutions(self.candidates[index], self.values[index])


def non_dominated(objectives: np.ndarray, keep_equal: bool = False) -> np.ndarray:
    """A mask of the rows that no other row beats, with every objective minimized."""
    if objectives.shape[1] == 0 or len(objectives) < 2:
        return np.ones(len(objectives), bool)
    if objectives.shape[1] == 1:
        best = objectives[:, 0] == objectives.min()
        return best if keep_equal else np.arange(len(best)) == best.argmax()
    import moocore

    return moocore.is_nondominated(objectives, keep_weakly=keep_equal)


def scaled(objectives: np.ndarray) -> np.ndarray:
    """Each objective from 0 at its best to 1 at its worst."""
    width = np.ptp(objectives, axis=0)
    return (objectives - objectives.min(axis=0)) / np.where(width > 0, width, 1.0)


def thinned(objectives: np.ndarray, size: int) -> np.ndarray:
    """The rows to keep: of the closest pairs one goes, and the best on each objective stays."""
    from scipy.spatial import KDTree

    points, kept = scaled(objectives), np.arange(len(objectives))
    merit = points.sum(axis=1)
    merit[points.argmin(axis=0)] = -1.0
    while len(kept) > size:
        distance, pair = KDTree(points[kept]).query(points[kept], k=2)
        own, other = np.arange(len(kept)), pair[:, 1]
        worse = (merit[kept] > merit[kept[other]]) | ((merit[kept] == merit[kept[other]]) & (own >= other))
        spare = np.flatnonzero(worse & (other[other] == own))
        spare = spare if len(spare) else np.array([merit[kept].argmax()])
        most = min(len(kept) - size, max(len(spare) // 2, 1))
        kept = np.delete(kept, spare[np.argsort(distance[spare, 1], kind="stable")[:most]])
    return kept


class Archive:
    """The feasible non-dominated set, or while nothing is feasible, the nearest misses."""

    def __init__(self, figures: Sequence[Figure], variables: int, size: int) -> None:
        self._figures = figures
        self._size = min(size, max(_MOST_NUMBERS // max(variables, 1), 100))
        self._parts = [Solutions(np.empty((0, variables)), np.empty((0, len(figures))))]
        self._waiting = 0
        self._largest = np.zeros(len(figures))

    def add(self, candidates: np.ndarray, values: np.ndarray) -> None:
        self._parts.append(Solutions(candidates, values).take(~np.isnan(values).any(axis=1)))
        self._largest = np.maximum(self._largest, np.abs(self._parts[-1].values).max(axis=0, initial=0))
        self._waiting += len(candidates)
        if self._waiting >= _WAITING:
            self.solutions()

    def solutions(self) -> Solutions:
        if len(self._parts) > 1:
            pool = Solutions(*map(np.concatenate, zip(*self._parts)))
            self._parts, self._waiting = [pool.take(self._best(pool.values))], 0
        return self._parts[0]

    def distinct(self) -> Solutions:
        """The solutions, less any that wins only by rounding: a millionth of the front, or a billionth of a score."""
        solutions = self.solutions()
        objectives, violations = to_scores(self._figures, solutions.values)
        if len(objectives) < 2 or violations.any():
            return solutions
        largest = self._largest[[bool(figure.sign) for figure in self._figures]]
        rounding = np.maximum(1e-6 * np.ptp(objectives, axis=0), 1e-9 * largest)
        kept = np.ones(len(objectives), bool)
        for i in np.argsort(-(objectives / np.where(rounding > 0, rounding, 1.0)).sum(axis=1), kind="stable"):
            kept[i] = False
            kept[i] = not (kept & (objectives <= objectives[i] + rounding).all(axis=1)).any()
        return solutions.take(kept)

    def _best(self, values: np.ndarray) -> np.ndarray:
        objectives, violations = to_scores(self._figures, values)
        miss = violations.sum(axis=1)
        feasible = np.flatnonzero(miss == 0)
        if not len(feasible):
            scores = np.c_[miss, objectives]
            order = np.lexsort(scores.T[::-1])
            # A converged search finds one miss over and over, in all but the last digits.
            digits, powers = np.frexp(scores[order])
            distinct = np.unique(np.c_[digits.round(3), powers], axis=0, return_index=True)[1]
            return order[np.sort(distinct)][:NEAREST]
        front = feasible[non_dominated(objectives[feasible])]
        return front[thinned(objectives[front], self._size)] if len(front) > self._size else front

    def front(self) -> np.ndarray:
        """The minimized objectives of the feasible solutions."""
        objectives, violations = to_scores(self._figures, self.solutions().values)
        return objectives[violations.sum(axis=1) == 0]
