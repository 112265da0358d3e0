"""From a record's steps to the study's, keeping volumes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from forebay.data.record import Record
from forebay.timeline import DAY, Timeline


def needed(record: Record, time: Timeline) -> np.ndarray:
    """Which of the record's values count towards some step."""
    if record.sampling == "instants":
        return record.around(time.starts[0], time.ends[-1])
    edges, bounds = time.clock(record.edges), time.bounds
    return (edges[1:] > np.maximum(bounds[0], edges[:-1])) & (edges[:-1] < bounds[-1])


def step_means(record: Record, time: Timeline) -> np.ndarray:
    """The mean over each step of what is present; NaN for a step with nothing."""
    if record.sampling == "instants":
        pieces, own = time.overlap(record.times), time.clock(record.times)
        return pieces.step_means(np.interp(pieces.middles, own, record.values, left=np.nan, right=np.nan))
    pieces = time.overlap(record.edges)
    return pieces.step_means(np.r_[np.nan, record.values, np.nan][pieces.period + 1])


def at_bounds(record: Record, time: Timeline) -> np.ndarray:
    """A record of instants or end values, at the start of each step and at the end of the last."""
    if record.sampling == "instants":
        return np.interp(time.bounds, time.clock(record.times), record.values, left=np.nan, right=np.nan)
    own = time.clock(record.edges)
    return np.interp(time.bounds, own, np.r_[record.values[0], record.values], left=np.nan, right=np.nan)


def sample_means(record: Record, time: Timeline) -> np.ndarray:
    """The mean of the samples taken in each step; NaN for a step with none."""
    step = np.searchsorted(time.starts, record.times, side="right") - 1
    use = (step >= 0) & (record.times < time.ends[step]) & ~np.isnan(record.values)
    with np.errstate(invalid="ignore"):
        return np.bincount(step[use], record.values[use], len(time)) / np.bincount(step[use], minlength=len(time))


def on_leap_days(record: Record, time: Timeline, stretched: bool) -> np.ndarray:
    """The record's mean on each 29 February that the calendar leaves out of the run, where it has one.

    In a `stretched` record, a step longer than that day has already had its amount put on its other days.
    """
    if time.calendar == "gregorian":
        return np.empty(0)
    days = time.edges_of("D").astype("M8[s]")
    if record.sampling != "instants":
        real, counted = np.diff(record.edges).astype(int), np.diff(time.clock(record.edges))
        shortened = (counted > 0) & (stretched | (real == 8 * DAY))  # as is the leap week of a year of 52
        record = replace(record, values=np.where(shortened, np.nan, record.values))
    leap = np.flatnonzero(np.diff(time.clock(days)) == 0)
    means = np.array([step_means(record, Timeline(days[i : i + 2]))[0] for i in leap])
    return means[~np.isnan(means)]
