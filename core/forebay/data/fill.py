"""Filling gaps, in the ways that a study asks for and no other."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from forebay import units
from forebay.data.record import Record
from forebay.errors import InputError
from forebay.timeline import stamp


def filled(record: Record, how: str | float, column: Callable[[str], Record]) -> tuple[Record, str]:
    """The record after one way of filling, and words for what was done."""
    values, present = record.values, ~np.isnan(record.values)
    if how == "interpolate":
        words, seconds = "by interpolation", record.times.astype(np.int64)
        spare = np.interp(seconds, seconds[present], values[present], np.nan, np.nan) if present.any() else values
    elif how == "previous":
        words, spare = (
            "with the previous value",
            values[np.maximum.accumulate(np.arange(len(values)) * present)],
        )
    elif (parts := units.split_quantity(0 if how == "zero" else how)) and units.is_unit(parts[1]):
        words = f"with {how}"
        spare = np.full(len(values), units.convert(*parts, record.unit) if parts[1] else parts[0])
    else:
        other = column(str(how))
        index = np.minimum(np.searchsorted(other.times, record.times), len(other.times) - 1)
        spare = np.where(other.times[index] == record.times, other.values[index], np.nan)
        words, spare = f"from '{other.name}'", units.convert(spare, other.unit, record.unit)
    return replace(record, values=np.where(present, values, spare)), words


def gap(record: Record, missing: np.ndarray) -> InputError:
    first = int(np.flatnonzero(missing)[0])
    count = int(missing.sum())
    remedy = "Complete the file, or set `fill` to interpolate, previous, a number or another column."
    if all("-02-29" in str(time) for time in record.times[missing][:1000]):
        remedy = "The file has no leap days: set `calendar: no_leap` under `time`, or `fill: interpolate` here."
    more = f", nor for {count - 1} more of its steps in the run" if count > 1 else ""
    return record.problem(first, f"There is a gap, with no value for {stamp(record.times[first])}{more}. {remedy}")
