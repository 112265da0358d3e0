"""Cheap stand-ins for the objectives and constraints, on the unit cube."""

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist

_MOST_LIMITS = 6  # each takes a fit of its own, so any more are added into the last


def nearest(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The distance from each point to the closest of the others."""
    return cdist(points, others).min(axis=1, initial=np.inf)


class Surface:
    """A cubic radial basis with a linear tail, over the directions that the points span.

    Leaving out the other directions keeps the tail determined, however few the points are.
    """

    def __init__(self, points: np.ndarray, values: np.ndarray) -> None:
        self._centre, self._mean = points.mean(axis=0), values.mean(axis=0)
        _, sizes, axes = np.linalg.svd(points - self._centre, full_matrices=False)
        self._axes = axes[sizes > max(1e-4 * sizes[0], 1e-9)].T / max(sizes[0] / np.sqrt(len(points)), 1e-9)
        self._fit = None
        if self._axes.size:  # a little smoothing keeps points that almost coincide from making it singular
            self._fit = RBFInterpolator(
                (points - self._centre) @ self._axes, values - self._mean, kernel="cubic", degree=1, smoothing=1e-8
            )

    def __call__(self, points: np.ndarray) -> np.ndarray:
        if self._fit is None:
            return np.tile(self._mean, (len(points), 1))
        return self._mean + self._fit((points - self._centre) @ self._axes)


def _unclipped(points: np.ndarray, violation: np.ndarray) -> np.ndarray:
    """A violation with guesses below 0 where the limit is met, since a fit to the zeros would ripple about them."""
    broken = violation > 0
    signed = violation / violation.max()
    if not broken.all():
        carried_on = Surface(points[broken], signed[broken, None])(points[~broken])[:, 0]
        slope = np.median(signed[broken] / nearest(points[broken], points[~broken]))
        signed[~broken] = np.minimum(carried_on, -0.1 * slope * nearest(points[~broken], points[broken]))
    return signed


class Forecast:
    """The objectives and the summed violation to expect, from runs that worked."""

    def __init__(self, points: np.ndarray, objectives: np.ndarray, violations: np.ndarray) -> None:
        limits = [column for column in violations.T if column.any()]
        if len(limits) > _MOST_LIMITS:
            limits[_MOST_LIMITS - 1 :] = [np.sum(limits[_MOST_LIMITS - 1 :], axis=0)]
        self._count = objectives.shape[1]
        self._surface = Surface(points, np.column_stack([objectives, *(_unclipped(points, c) for c in limits)]))

    def __call__(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values = self._surface(points)
        return values[:, : self._count], np.maximum(values[:, self._count :], 0).sum(axis=1)
