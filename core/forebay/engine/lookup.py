"""Piecewise-linear tables on the engine."""

from __future__ import annotations

import numpy as np

from forebay.engine.graph import Constant, Signal, apply, apply_block, known

AT_ONCE = 4  # segments tried in one pass over the lanes
SCAN_UP_TO = 16  # segments; beyond this an index beats trying each one
BUCKETS_PER_SEGMENT = 32
_Y, _SLOPE, _NEXT = map(np.uint64, (1, 2, 3))  # unsigned, so that no index is checked for counting from the end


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
        y: Signal = apply(_first_segments, x, padded[:AT_ONCE], owner=owner)
        for first in range(AT_ONCE, len(padded), AT_ONCE):
            y = apply(_next_segments, x, y, padded[first : first + AT_ONCE], owner=owner)
        return y
    buckets = BUCKETS_PER_SEGMENT * len(segments)
    width = (xs[-1] - xs[0]) / buckets
    # Half a bucket early, so that rounding can never start the search past the right segment.
    first = np.searchsorted(segments[1:, 0], xs[0] + (np.arange(buckets) - 0.5) * width)
    closed = np.vstack([segments, [np.inf, 0.0, 0.0]])
    return apply_block(
        _through_index,
        x,
        closed.ravel(),
        (3 * first).astype(np.uint32).view(float),
        np.array([xs[0], 1 / width]),
        owner=owner,
    )


def _on_line(x: float, start: float, value: float, slope: float) -> float:
    return value + slope * (x - start)


def _on_segment(segments: np.ndarray, j: int, x: float) -> float:
    return _on_line(x, segments[j, 0], segments[j, 1], segments[j, 2])


def _first_segments(x: float, segments: np.ndarray) -> float:
    y = _on_segment(segments, 0, x)
    for j in range(1, AT_ONCE):
        here = _on_segment(segments, j, x)
        y = here if x > segments[j, 0] else y
    return y


def _next_segments(x: float, y: float, segments: np.ndarray) -> float:
    """Keep y, unless these segments start below x."""
    here = _first_segments(x, segments)
    return here if x > segments[0, 0] else y


def _through_index(x: np.ndarray, segments: np.ndarray, first: np.ndarray, grid: np.ndarray, y: np.ndarray) -> None:
    """`segments` is flat, and `first` holds whole numbers, since turning a float into one costs as much as the rest."""
    bucket, starts = y.view(np.int64), first.view(np.uint32)
    for lane in range(len(x)):
        position = (x[lane] - grid[0]) * grid[1]
        bucket[lane] = np.int32(min(position, len(starts) - 1.0) if position > 0 else 0.0)
    for lane in range(len(x)):
        j = np.uint64(starts[np.uint64(bucket[lane])])
        while x[lane] > segments[j + _NEXT]:
            j += _NEXT
        y[lane] = _on_line(x[lane], segments[j], segments[j + _Y], segments[j + _SLOPE])
