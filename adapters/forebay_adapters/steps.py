"""Steps of formats that stamp a period at its end, or that hold only even steps."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import forebay as fb
from forebay_adapters import results

MOST_STEPS = 10_000_000
SECOND, DAY = np.timedelta64(1, "s"), np.timedelta64(86400, "s")


def in_months(step: np.timedelta64) -> bool:
    return step.dtype == np.dtype("m8[M]")


def usual_step(times: np.ndarray) -> np.timedelta64 | None:
    """The step, in seconds or months, that most of these times are apart and all lie on."""
    times = np.unique(times)
    if len(times) < 2:
        return None
    months = times.astype("M8[M]")
    monthly = len(np.unique(times - months)) == 1 or ((times + DAY).astype("M8[M]") > months).all()
    spans = np.diff(months if monthly and np.diff(months).astype(int).all() else times)
    counts = spans.astype(np.int64)
    return spans.min() if not (counts % counts.min()).any() and (counts == counts.min()).mean() >= 0.5 else None


def starts_of(ends: np.ndarray, step: np.timedelta64) -> np.ndarray:
    """A month may be closed by any of its own days but the first, or by the first of the next."""
    if in_months(step):
        return ((ends - DAY).astype("M8[M]") + np.timedelta64(1, "M") - step).astype("M8[s]")
    return ends - step


def from_ends(series: fb.Series, step: np.timedelta64 | None, amounts: bool) -> fb.Series:
    """A series whose times close their periods, on times that open them."""
    step = usual_step(series.times) if step is None else step
    if step is not None:
        note = "each value is stamped at the end of its period in the file, and is shown at the start."
        return with_gaps(replace(series, times=starts_of(series.times, step), notes=(*series.notes, note)), step)
    spans = np.diff(series.times).astype(np.int64)
    if not len(spans) or spans.min() <= 0:
        raise fb.InputError(
            "The values are for periods whose starts cannot be told, as there is one time or the times do not advance. "
            "Export the series at a regular step."
        )
    warning = "the periods are uneven. Each is taken to start at the time before it, so the first value is left out."
    later = replace(series, values=series.values[1:], warnings=(*series.warnings, warning))
    return spread(later, series.times, amounts)


def spread(series: fb.Series, edges: np.ndarray, amounts: bool) -> fb.Series:
    """Values between uneven `edges`, on the longest even step that fits them all."""
    spans = np.diff(edges).astype(np.int64)
    step = int(np.gcd.reduce(spans))
    counts = spans // step
    _check_count(int(counts.sum()))
    return replace(
        series,
        times=np.arange(edges[0], edges[-1], step * SECOND),
        values=np.repeat(series.values / counts if amounts else series.values, counts),
        lines=None,
        notes=(*series.notes, f"uneven periods are spread over steps of {step / 3600:g} hours."),
    )


def with_gaps(series: fb.Series, step: np.timedelta64 | None) -> fb.Series:
    """A gap for each step that the file leaves out, so that no value is stretched over its neighbours."""
    if step is None or len(series.times) < 2:
        return series
    own = series.times.astype("M8[M]") if in_months(step) else series.times
    index, rest = np.divmod((own - own[0]).astype(np.int64), step.astype(np.int64))
    if rest.any() or (own != series.times).any() or (np.diff(index) <= 0).any() or index[-1] < len(index):
        return series
    _check_count(int(index[-1]))
    every = np.arange(index[-1] + 1)
    values = np.full(len(every), np.nan)
    values[index] = series.values
    lines = None if series.lines is None else series.lines[np.searchsorted(index, every)]
    return replace(series, times=(own[0] + every * step).astype("M8[s]"), values=values, lines=lines)


def _check_count(count: int) -> None:
    if count > MOST_STEPS:
        raise fb.InputError(
            f"The series spans {count:,} steps, past the limit of {MOST_STEPS:,}. "
            "Correct any stray date, or export it at a longer, regular step."
        )


class EvenSteps(NamedTuple):
    step: np.timedelta64
    edges: np.ndarray
    values: dict[str, np.ndarray]  # by signal: the mean of each step, or the state at its end


def on_even_steps(run: fb.Run, signals: Sequence[str], allowed: Sequence[int] = ()) -> EvenSteps:
    """A run by months, or by the longest step that divides all of its own: if any are given, of `allowed` seconds."""
    frame = results.series_frame(run, signals)
    starts, ends = frame.index.to_numpy().astype("M8[s]"), results.step_ends(run)
    own = np.union1d(starts, ends)  # a calendar without leap days leaves holes between steps
    if (own == own.astype("M8[M]")).all():
        step: np.timedelta64 = np.timedelta64(1, "M")
        edges = np.arange(own[0].astype("M8[M]"), own[-1].astype("M8[M]") + step).astype("M8[s]")
    else:
        common = int(np.gcd.reduce(np.diff(own).astype(np.int64)))
        step = max((seconds for seconds in allowed if not common % seconds), default=common) * SECOND
        _check_count(int((own[-1] - own[0]) // step))
        edges = np.arange(own[0], own[-1] + step, step)
    within = np.searchsorted(starts, edges[:-1], side="right") - 1
    values = {}
    for name in map(str, frame):
        column = frame[name].to_numpy(float)
        if results.is_at_end(run, name):
            held = column[np.searchsorted(ends, own[1:], side="right") - 1]
            values[name] = np.interp(edges[1:].astype(float), own[1:].astype(float), held)
        else:
            values[name] = np.where(edges[:-1] < ends[within], column[within], np.nan)
    return EvenSteps(step, edges, values)
