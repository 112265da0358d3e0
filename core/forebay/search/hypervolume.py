"""How much of the objective space a front covers."""

from __future__ import annotations

import numpy as np

REFERENCE = 1.1
_EXACT_UP_TO = 4  # objectives; beyond this the exact figure is too slow to log


class Box:
    """A scale for hypervolume: 0 at the best and 1 at the worst of some minimized objectives."""

    def __init__(self, objectives: np.ndarray) -> None:
        self._best = objectives.min(axis=0)
        width = np.ptp(objectives, axis=0)
        self._width = np.where(width > 0, width, np.where(self._best != 0, 0.1 * np.abs(self._best), 1.0))

    def hypervolume(self, front: np.ndarray) -> float:
        points = (front - self._best) / self._width
        points = points[(points < REFERENCE).all(axis=1)]
        if not len(points):
            return 0.0
        if points.shape[1] == 1:
            return float(REFERENCE - points.min())
        import moocore

        reference = np.full(points.shape[1], REFERENCE)
        if points.shape[1] <= _EXACT_UP_TO:
            return float(moocore.hypervolume(points, ref=reference))
        return float(moocore.hv_approx(points, ref=reference, nsamples=20_000, method="DZ2019-MC", seed=1))
