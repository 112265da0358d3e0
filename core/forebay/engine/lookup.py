"""Piecewise-linear tables on the engine."""

from __future__ import annotations

import numpy as np

from forebay.engine.graph import Constant, Signal, apply, apply_block, known

AT_ONCE = 4  # segments tried in one pass over the lanes
SCAN_UP_TO = 16  # segments; beyond this an index beats trying each one
BUCKETS_PER_SEGMENT = 16


def lookup(x: Signal, xs: np.ndarray, ys: np.ndarray, extend: bool = False, owner: str = "") -> Signal:
    """Join the points by lines. Past the ends, hold the end value or `extend` the end segment.

    Two points at one x make a jump, and that x belongs to the segment before it.
    """
    xs, ys = np.asarray(xs, float), np.asarray(ys, float)
    if len(xs) == 1:
        return Constant(float(ys[0]))
    wide = np.flatnonzero(np.diff(xs) > 0)
    segments = np.c_[xs[wide], ys[wide], np.diff(ys)[wide] / np.diff(xs)[wide]]
    if not extend:
        segments = np.vstack([[xs[0], ys[0], 0.0], segments, [xs[-1], ys[-1], 0.0]])
    if (value := known(x)) is not None:
        return Constant(float(_on_segment(segments, int(np.searchsorted(segments[1:, 0], value)), value)))
    if len(segments) <= SCAN_UP_TO:
        padding = np.tile([np.inf, 0.0, 0.0], (-len(segments) % AT_ONCE, 1))
        padded = np.vstack([segments, padding])
        if len(padded) == AT_ONCE:
            return apply(_few_segments, x, padded, owner=owner)
        return apply_block(_every_segment, x, padded, owner=owner)
    buckets = BUCKETS_PER_SEGMENT * len(segments)
    width = (xs[-1] - xs[0]) / buckets
    # Half a bucket early, so that rounding can never start the search past the right segment.
    first = np.searchsorted(segments[1:, 0], xs[0] + (np.arange(buckets) - 0.5) * width)
    closed = np.vstack([segments, [np.inf, 0.0, 0.0]])
    return apply_block(_through_index, x, closed, first, np.array([xs[0], 1 / width]), owner=owner)


def _on_segment(segments: np.ndarray, j: int, x: float) -> float:
    return segments[j, 1] + segments[j, 2] * (x - segments[j, 0])


def _next_segments(x: float, y: float, segments: np.ndarray, first: int) -> float:
    """Keep y, unless one of the next segments starts below x."""
    for j in range(AT_ONCE):
        here = _on_segment(segments, first + j, x)
        y = here if (x > segments[first + j, 0]) | (first + j == 0) else y
    return y


def _few_segments(x: float, segments: np.ndarray) -> float:
    return _next_segments(x, 0.0, segments, 0)


def _every_segment(x: np.ndarray, segments: np.ndarray, y: np.ndarray) -> None:
    for first in range(0, len(segments), AT_ONCE):
        for lane in range(len(x)):
            y[lane] = _next_segments(x[lane], y[lane], segments, first)


def _through_index(x: np.ndarray, segments: np.ndarray, first: np.ndarray, grid: np.ndarray, y: np.ndarray) -> None:
    for lane in range(len(x)):
        position = (x[lane] - grid[0]) * grid[1]
        y[lane] = min(position, len(first) - 1.0) if position > 0 else 0.0
    for lane in range(len(x)):
        j = np.uint32(first[np.uint32(y[lane])])
        while x[lane] > segments[j + 1, 0]:
            j = np.uint32(j + 1)
        y[lane] = _on_segment(segments, j, x[lane])  # type: ignore[arg-type]
