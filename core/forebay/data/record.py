"""A series on its own regular steps, with each gap and repeat either dealt with or refused."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from forebay.components.adapter import Sampling
from forebay.errors import InputError
from forebay.timeline import DAY, Timeline, stamp, weeks_of, year_of

MOST_INTERVALS = 50_000_000


@dataclass(frozen=True)
class Record:
    """A column from one or more files, sorted by time. `rows` leads from each value back to its place."""

    name: str
    times: np.ndarray
    values: np.ndarray
    unit: str
    sampling: Sampling
    origins: list[str]
    rows: np.ndarray  # (index into origins, line); line 0 is unknown
    end: np.datetime64 | None = None  # of the last interval, once on a grid
    repeats: str = ""  # the reader's own advice on repeated times

    @property
    def edges(self) -> np.ndarray:
        return np.append(self.times, np.array([self.end], "M8[s]"))

    def take(self, index: np.ndarray) -> Record:
        return replace(self, times=self.times[index], values=self.values[index], rows=self.rows[index])

    def problem(self, index: int, message: str) -> InputError:
        origin, line = self.rows[index]
        word = "row" if ", sheet " in self.origins[origin] else "line"
        place = self.origins[origin] + (f", {word} {line}" if line else "")
        return InputError(f"{place}, column '{self.name}': {message}")

    def around(self, start: np.datetime64, end: np.datetime64) -> np.ndarray:
        """Which values a run between these times can depend on."""
        first = self.times[max(int(np.searchsorted(self.times, start, side="right")) - 1, 0)]
        after = self.times[self.times >= end]
        if self.sampling == "instants":
            return (self.times >= first) & (self.times <= (after[0] if len(after) else end))
        return (self.times >= first) & (self.times < end)


def without_repeats(record: Record, how: str | None, time: Timeline) -> tuple[Record, int]:
    """Each time once, and how many repeats within the run were resolved."""
    repeated = np.r_[False, record.times[1:] == record.times[:-1]]
    if not repeated.any():
        return record, 0
    within = np.flatnonzero(repeated & record.around(time.starts[0], time.ends[-1]))
    if len(within) and how is None:
        # Choosing among rows that belong to different series would give wrong values without a word.
        same = np.array_equal(record.values[within], record.values[within - 1], equal_nan=True)
        advice = (
            "Remove the repeats, or set `duplicates` to first, last or mean."
            if same
            else "Their values differ. If another column tells the rows apart, such as a station or a quantity, name "
            "it with `names_from`, and use one of the series that `forebay read` then lists. Only if they measure "
            "the same thing, set `duplicates` to first, last or mean."
        )
        raise record.problem(
            within[0],
            f"{stamp(record.times[within[0]])} appears more than once ({len(within)} repeats in the run). "
            + (record.repeats or advice),
        )
    first = np.flatnonzero(~repeated)
    unique = record.take(np.r_[first[1:] - 1, -1] if how == "last" else first)
    if how == "mean":
        present = ~np.isnan(record.values)
        with np.errstate(invalid="ignore"):
            means = np.add.reduceat(np.nan_to_num(record.values), first) / np.add.reduceat(present * 1, first)
        unique = replace(unique, values=means)
    return unique, len(within)


def on_grid(record: Record, time: Timeline) -> Record:
    """The record with a value, if only NaN, for every one of its own steps."""
    edges, times = _grid(record, time)
    if len(edges) == len(times) + 1:  # no row is absent
        return replace(record, times=edges[:-1], end=edges[-1])
    index = np.searchsorted(edges, times)
    values = np.full(len(edges) - 1, np.nan)
    values[index] = record.values
    following = np.searchsorted(index, np.arange(len(values)))  # an absent row is reported at the next one
    return replace(record, times=edges[:-1], values=values, rows=record.rows[following], end=edges[-1])


def between_readings(record: Record) -> np.ndarray:
    """The mean from each instant to the next, or NaN where the readings are so far apart that it is a gap."""
    spans = np.diff(record.times).astype(np.int64)
    longest = max(DAY, 3 * np.median(spans)) if len(spans) else 0
    return np.where(spans > longest, np.nan, (record.values[:-1] + record.values[1:]) / 2)


def _grid(record: Record, time: Timeline) -> tuple[np.ndarray, np.ndarray]:
    """The edges of the record's steps, and the start of the step that each value is for."""
    times = record.times
    if len(times) == 1:
        return times[0] + np.array([0, time.seconds[0]]).astype("m8[s]"), times
    spans = np.diff(times).astype(np.int64)
    if spans[0] < 7 * DAY and (spans == spans[0]).all():  # the usual case, and quick to see
        return np.append(times, times[-1] + (times[1] - times[0])), times
    months = times.astype("M8[M]")
    four_weekly = len(spans) > 1 and (spans == spans[0]).all() and spans[0] < 31 * DAY
    if spans.min() >= 28 * DAY and not four_weekly and (gaps := np.diff(months).astype(int)).all():
        step = int(np.gcd.reduce(gaps))
        if step > 1 and ((times + np.timedelta64(DAY, "s")).astype("M8[M]") > months).all():
            months = months - np.timedelta64(step - 1, "M")  # stamped with the last day of a quarter or a year
        span = np.timedelta64(step, "M")
        return np.arange(months[0], months[-1] + 2 * span, span).astype("M8[s]"), months.astype("M8[s]")
    if spans.min() == 7 * DAY:
        weeks = weeks_of(int(year_of(times[0])), int(year_of(times[-1])) + 1)
        if np.isin(times, weeks).all():
            return weeks[np.searchsorted(weeks, times[0]) : np.searchsorted(weeks, times[-1]) + 2], times
    lengths, counts = np.unique(spans, return_counts=True)
    step = int(lengths[np.argmax(counts)])
    if not (spans % lengths[0]).any() and (counts[0] > 2 or len(spans) < 10):
        step = int(lengths[0])  # so many rows are absent that the commonest span is a gap
    if len(odd := np.flatnonzero(spans % step)):
        raise record.problem(
            odd[0] + 1,
            f"{stamp(times[odd[0] + 1])} is off the record's step of {step / 3600:g} hours. "
            "Correct the time, or set `sampling: instants` if the values are readings at uneven times.",
        )
    if spans.sum() // step > MOST_INTERVALS:
        raise record.problem(int(np.argmax(spans)) + 1, "The time leaps far ahead here. Correct the date.")
    return times[0] + np.arange(0, spans.sum() + 2 * step, step).astype("m8[s]"), times
