"""From a record's steps to the study's, keeping volumes."""

from __future__ import annotations

import numpy as np

from forebay.data.record import Record
from forebay.timeline import Timeline


def _bounds(time: Timeline) -> np.ndarray:
    return time.clock(np.append(time.starts, time.ends[-1]))


def needed(record: Record, time: Timeline) -> np.ndarray:
    """Which of the record's values count towards some step."""
    if record.sampling == "instants":
        return record.around(time.starts[0], time.ends[-1])
    edges, bounds = time.clock(record.edges), _bounds(time)
    return (edges[1:] > np.maximum(bounds[0], edges[:-1])) & (edges[:-1] < bounds[-1])


def step_means(record: Record, time: Timeline) -> np.ndarray:
    """The mean over each step of what is present; NaN for a step with nothing."""
    bounds = _bounds(time)
    own = time.clock(record.times if record.sampling == "instants" else record.edges)
    cuts = np.union1d(bounds, own[(own > bounds[0]) & (own < bounds[-1])])
    if record.sampling == "instants":
        pieces = np.interp((cuts[:-1] + cuts[1:]) / 2, own, record.values, left=np.nan, right=np.nan)
    else:
        pieces = np.r_[np.nan, record.values, np.nan][np.searchsorted(own, cuts[:-1], side="right")]
    if len(pieces) == len(time):
        return pieces
    weights = np.where(np.isnan(pieces), 0.0, np.diff(cuts))
    firsts = np.searchsorted(cuts, bounds[:-1])
    with np.errstate(invalid="ignore"):
        return np.add.reduceat(np.nan_to_num(pieces) * weights, firsts) / np.add.reduceat(weights, firsts)


def at_bounds(record: Record, time: Timeline) -> np.ndarray:
    """A record of instants or end values, at the start of each step and at the end of the last."""
    if record.sampling == "instants":
        return np.interp(_bounds(time), time.clock(record.times), record.values, left=np.nan, right=np.nan)
    own = time.clock(record.edges)
    return np.interp(_bounds(time), own, np.r_[record.values[0], record.values], left=np.nan, right=np.nan)


def sample_means(record: Record, time: Timeline) -> np.ndarray:
    """The mean of the samples taken in each step; NaN for a step with none."""
    step = np.searchsorted(time.starts, record.times, side="right") - 1
    use = (step >= 0) & (record.times < time.ends[step]) & ~np.isnan(record.values)
    with np.errstate(invalid="ignore"):
        return np.bincount(step[use], record.values[use], len(time)) / np.bincount(step[use], minlength=len(time))
