"""Choosing the next costly evaluations. Nothing here reads the budget, so a larger one extends the same search."""

import math

import moocore
import numpy as np

import forebay as fb
from forebay_plugins.optimizers.surrogate_fit import Forecast, nearest

_FITTED = 300  # the most points in a fit, whose cost grows as the cube of their number
_APART = 1e-4  # points closer than this on the unit cube count as the same
_WIDEST, _NARROWEST = 0.2, 0.2 / 64  # of a step, as a share of the range
_WEIGHTS = (1.0, 0.95, 0.8, 0.5)  # of a good forecast against distance from known points, taken in turn
_RISKY = 1e6  # the violation forecast for a point whose nearest run failed


def spread(points: np.ndarray, count: int) -> np.ndarray:
    """The rows of up to `count` distinct points: the first, and then each time the farthest from those taken."""
    taken: list[int] = []
    gaps = np.full(len(points), np.inf)
    while len(taken) < count and gaps.max(initial=0) > _APART:
        taken.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, nearest(points, points[taken[-1:]]))
    return np.array(taken, int)


def _unit(values: np.ndarray) -> np.ndarray:
    width = np.ptp(values, axis=0)
    return (values - values.min(axis=0)) / np.where(width > 0, width, 1.0)


def _leaders(objectives: np.ndarray, violation: np.ndarray) -> np.ndarray:
    """The rows that nothing dominates, among the least infeasible."""
    rows = np.flatnonzero(violation == violation.min())
    if objectives.shape[1] == 1:
        return rows[[objectives[rows, 0].argmin()]]
    return rows[moocore.is_nondominated(objectives[rows])]


def _gains(points: np.ndarray, front: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """The hypervolume that each point would add to the front."""
    both = _unit(np.vstack([points, front]))
    points, front, count = both[: len(points)], both[len(points) :], both.shape[1]
    if count <= 3:
        volume = moocore.Hypervolume(ref=np.full(count, 1.1))
        return np.array([volume(np.vstack([front, point])) for point in points]) - volume(front)
    # Exact volumes take exponential time, so compare how far each reaches along rays from the reference point.
    rays = np.abs(random.normal(size=(128, count))) + 1e-9
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    reach = ((1.1 - both[:, None]) / rays).min(axis=2)
    reach = (reach / reach.max()) ** count
    return np.maximum(reach[: len(points)] - reach[len(points) :].max(axis=0), 0).mean(axis=1)


class Search:
    """Every run so far, on the unit cube of the variables that are free to move."""

    def __init__(self, problem: fb.Problem) -> None:
        self._problem, self._random = problem, np.random.default_rng([problem.seed, 2])
        self._free = problem.upper > problem.lower
        self._width = (problem.upper - problem.lower)[self._free]
        self._size = len(self._width)
        self._points = np.empty((0, self._size))
        self._objectives = np.empty((0, problem.objectives))
        self._violations = np.empty((0, 0))
        self._worked = np.empty(0, bool)
        self._step, self._misses, self._turn = _WIDEST, 0, 0

    def run(self, initial: int | None, batch: int) -> None:
        if not self._size:
            self._problem.score(self._problem.lower[None])
            return
        design = self._design(initial or batch * math.ceil(min(max(self._size + 2, 8), 24) / batch))
        for first in range(0, len(design), batch):  # a batch at a time, since only whole batches are logged
            self._score(design[first : first + batch])
        while len(points := self._propose(batch)):
            self._score(points)
            self._adapt(len(points))

    def _design(self, count: int) -> np.ndarray:
        """The starts, in up to half the places, and a symmetric Latin hypercube."""
        starts = np.clip((self._problem.starts - self._problem.lower)[:, self._free] / self._width, 0, 1)
        starts = starts[spread(starts, max(count // 2, 1))]
        pairs = math.ceil((count - len(starts)) / 2)
        half = self._random.permuted(np.tile(np.arange(pairs) + 0.5, (self._size, 1)), axis=1).T / max(2 * pairs, 1)
        half = np.where(self._random.random(half.shape) < 0.5, half, 1 - half)
        cube = np.vstack([half, 1 - half])
        design = np.vstack([starts, cube[nearest(cube, starts) > _APART]])[:count]
        return np.vstack([design, self._explore(design, count - len(design))])

    def _score(self, points: np.ndarray) -> None:
        candidates = np.tile(self._problem.lower.astype(float), (len(points), 1))
        candidates[:, self._free] += points * self._width
        objectives, violations = self._problem.score(candidates)
        worked = (violations[:, -1] == 0) & np.isfinite(objectives).all(axis=1) & np.isfinite(violations).all(axis=1)
        limits = violations[:, :-1]
        self._violations = np.vstack([self._violations, limits]) if len(self._points) else limits
        self._points = np.vstack([self._points, points])
        self._objectives = np.vstack([self._objectives, objectives])
        self._worked = np.append(self._worked, worked)

    def _best(self) -> np.ndarray:
        rows = np.flatnonzero(self._worked)
        return rows[_leaders(self._objectives[rows], self._violations[rows].sum(axis=1))] if len(rows) else rows

    def _adapt(self, added: int) -> None:
        """Narrow the step while nothing improves. Once it is spent, look widely again."""
        if (self._best() >= len(self._points) - added).any():
            self._step, self._misses = min(self._step * 1.25, _WIDEST), 0
            return
        self._misses += added
        if self._misses >= 4:
            self._step, self._misses = self._step / 2 if self._step > _NARROWEST else _WIDEST, 0

    def _explore(self, known: np.ndarray, count: int) -> np.ndarray:
        """Points in the widest gaps, and fewer than asked for if there are none."""
        if not count:
            return known[:0]
        pool = self._random.random((200 + 4 * count, self._size))
        gaps = nearest(pool, known)
        taken: list[int] = []
        while len(taken) < count and gaps.max() > _APART:
            taken.append(int(gaps.argmax()))
            gaps = np.minimum(gaps, nearest(pool, pool[taken[-1:]]))
        return pool[taken]

    def _propose(self, count: int) -> np.ndarray:
        chosen = self._points[:0]
        if self._worked.sum() >= 2:
            best = self._best()
            best = best[spread(_unit(self._objectives[best]), 100)]
            self._fit(best)
            chosen = (self._for_one if self._problem.objectives == 1 else self._for_several)(best, count)
        return np.vstack([chosen, self._explore(np.vstack([self._points, chosen]), count - len(chosen))])

    def _fit(self, best: np.ndarray) -> None:
        closest = np.argsort(nearest(self._points, self._points[best]), kind="stable")
        rows = closest[self._worked[closest]][:_FITTED]
        self._fitted, self._failed = self._points[rows], self._points[closest[~self._worked[closest]][:_FITTED]]
        objectives = self._objectives[rows]
        # A few huge scores, such as penalties, would swamp the differences among the good ones.
        middle = np.median(objectives, axis=0)
        room = 10 * (middle - objectives.min(axis=0))
        cap = np.maximum(middle + room, self._objectives[best].max(axis=0))
        objectives = np.minimum(objectives, np.where(room > 0, cap, np.inf))
        self._surfaces = Forecast(self._fitted, objectives, self._violations[rows])

    def _forecast(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        objectives, violation = self._surfaces(points)
        if len(self._failed):
            violation = violation + _RISKY * (nearest(points, self._failed) < nearest(points, self._fitted))
        return objectives, violation

    def _vary(self, parents: np.ndarray, count: int, step: float) -> np.ndarray:
        """Move some of each parent's values. Clipping lands on the bounds, where optima often lie."""
        random, shape = self._random, (count, self._size)
        share = min(20 / self._size, 1) * random.random((count, 1)) ** 2
        moved = random.random(shape) < share
        moved[np.arange(count), random.integers(self._size, size=count)] = True
        return np.clip(parents[random.integers(len(parents), size=count)] + moved * random.normal(0, step, shape), 0, 1)

    def _for_one(self, best: np.ndarray, count: int) -> np.ndarray:
        """The forecast's least in a trust region, and candidates in the manner of DYCORS."""
        centre = least = self._points[best]
        low, high = centre - 1.5 * self._step, centre + 1.5 * self._step
        for shrink in np.geomspace(1.5, 0.05, 14):
            trials = np.vstack([least, np.clip(self._vary(least, 60, shrink * self._step), low, high)])
            least = trials[_leaders(*self._forecast(trials))]
        around = np.vstack([centre, least])
        pool = np.vstack([least, self._vary(around, 400 + 4 * count, self._step)])
        objectives, violation = self._forecast(pool)
        gaps = nearest(pool, self._points)
        taken: list[int] = []
        while len(taken) < count and len(rows := np.flatnonzero(gaps > max(_APART, self._step / 20))):
            weight = _WEIGHTS[self._turn % len(_WEIGHTS)]
            self._turn += 1
            rows = rows[violation[rows] == violation[rows].min()]
            merit = weight * _unit(objectives[rows, 0]) - (1 - weight) * _unit(gaps[rows])
            taken.append(rows[merit.argmin()])
            gaps = np.minimum(gaps, nearest(pool, pool[taken[-1:]]))
        return pool[taken]

    def _forecast_front(self, points: np.ndarray) -> np.ndarray:
        """Evolve the best points on the forecast alone."""
        objectives, violation = self._forecast(points)
        for step in np.geomspace(0.5, 0.05, 14 if self._size <= 50 else 6):
            children = self._vary(points, 120, step)
            more, broken = self._forecast(children)
            points, objectives = np.vstack([points, children]), np.vstack([objectives, more])
            violation = np.append(violation, broken)
            rows = _leaders(objectives, violation)
            if len(rows) > 60:
                rows = rows[spread(_unit(objectives[rows]), 60)]
            points, objectives, violation = points[rows], objectives[rows], violation[rows]
        return points

    def _for_several(self, best: np.ndarray, count: int) -> np.ndarray:
        """Three in four add the most hypervolume by the forecast. The fourth is far from any run, to test it."""
        leading = self._forecast_front(self._points[best])
        pool = np.vstack([leading, self._vary(self._points[best], 30 + 2 * count, 2 * self._step)])
        objectives, violation = self._forecast(pool)
        front = self._objectives[best]
        feasible = not self._violations[best].any()
        gaps = nearest(pool, self._points)
        taken: list[int] = []
        while len(taken) < count and len(rows := np.flatnonzero(gaps > 10 * _APART)):
            self._turn += 1
            rows = rows[violation[rows] == violation[rows].min()]
            merit = gaps[rows]
            if self._turn % 4 and feasible:
                gains = _gains(objectives[rows], front, self._random)
                merit = gains if gains.max() > 1e-9 else merit
            taken.append(rows[merit.argmax()])
            front = np.vstack([front, objectives[taken[-1]]])
            gaps = np.minimum(gaps, nearest(pool, pool[taken[-1:]]))
        return pool[taken]
