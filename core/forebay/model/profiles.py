"""Values without a record's dates: by month, day or hour, by step, or between dates."""

from __future__ import annotations

import functools
import re
from typing import NamedTuple

import numpy as np

from forebay import units
from forebay.components.fields import PROFILES, Value
from forebay.errors import InputError, suggest
from forebay.model.scope import Scope
from forebay.model.tables import numbers_and_unit, read_column
from forebay.timeline import DAY, Timeline, parse_date, stamp

_YEAR_OR_MONTH = r"\d{4}(-\d\d)?"
_SIZES = {"monthly": [12], "daily": [365, 366], "hourly": [24, 168]}
_MONTHS = "january february march april may june july august september october november december"
_A_MONDAY = np.datetime64("2001-01-01T00")


class Profile(NamedTuple):
    """The mean over each step. Values at instants also have a rise over each step, and a value at its end."""

    means: np.ndarray
    unit: str
    rise: np.ndarray | None = None
    ends: np.ndarray | None = None
    warning: str = ""


def profile(value: Value, scope: Scope) -> Profile:
    form, time = next(key for key in PROFILES if key in value.raw), scope.time
    allow_keys(value, form, "unit", *(["starts"] if form in ("monthly", "daily") else []))
    items = value.raw[form]
    if form == "dates" and not (isinstance(items, dict) and items):
        raise value.problem("Give a value for each date, like {2002-01-01: 5, 2010-01-01: 8}.", form)
    if form != "dates" and isinstance(items, dict) and "file" in items:
        numbers, unit = read_column(scope, value.inner(items, form))
    else:
        numbers, unit = numbers_and_unit(value, list(items.values()) if form == "dates" else items, form)
    numbers, unit = as_stated(value, numbers, unit)
    sizes = {**_SIZES, "steps": [len(time)], "instants": [len(time) + 1]}.get(form)
    if sizes and len(numbers) not in sizes:
        raise value.problem(f"There are {len(numbers)} values here. Give {' or '.join(map(str, sizes))}.", form)
    if form == "instants":
        return Profile((numbers[:-1] + numbers[1:]) / 2, unit, np.diff(numbers), numbers[1:])
    if form == "dates":
        return _between_dates(value, list(items), numbers, time, unit)
    if form == "steps":
        return Profile(numbers, unit)
    first = first_month(value)
    if form == "monthly":
        return Profile(time.by_month(np.roll(numbers, first), units.is_per_month(unit)), unit)
    edges = time.edges_of("D")
    if form == "hourly":
        edges = np.arange(edges[0], edges[-1] + np.timedelta64(1, "h"), dtype="M8[h]")
        values = numbers[(edges - _A_MONDAY).astype(int) % len(numbers)]
    else:
        values = numbers[_day_of_year(time, first, len(numbers))]
    return Profile(step_means(time, edges, values, unit), unit)


def allow_keys(value: Value, form: str, *options: str) -> None:
    for key in value.raw.keys() - {form, *options}:
        raise value.problem(f"Unknown key '{key}'. {suggest(key, options)}", key)


def as_stated(value: Value, numbers: np.ndarray, unit: str) -> tuple[np.ndarray, str]:
    """The numbers in the profile's `unit`, if it has one."""
    if "unit" not in value.raw:
        return numbers, unit
    stated = str(value.raw["unit"])
    return units.convert(numbers, unit, stated) if unit else numbers, stated


def step_means(time: Timeline, edges: np.ndarray, values: np.ndarray, unit: str) -> np.ndarray:
    """The mean over each step of values that each hold from one of these edges to the next."""
    pieces = time.overlap(edges)
    values = values[pieces.period]
    if units.is_per_month(unit):
        return pieces.step_means(values * units.MONTH / time.month_seconds(edges[pieces.period])) / time.month_factor
    return pieces.step_means(values)


def month_named(text: str) -> int | None:
    """The month, 0 to 11, that a name or a number stands for."""
    return next((i for i, name in enumerate(_MONTHS.split()) if text in (str(i + 1), name, name[:3])), None)


def first_month(value: Value) -> int:
    """The month, 0 to 11, in which the profile's year starts."""
    given = str(value.raw.get("starts", 1)).lower()
    if (month := month_named(given)) is None:
        raise value.problem(f"'{given:.40}' is no month. Write it like October, or 10.", "starts")
    return month


def _between_dates(value: Value, dates: list[str], numbers: np.ndarray, time: Timeline, unit: str) -> Profile:
    """Straight lines between the dates, level before the first and after the last."""
    times = np.empty(len(dates), "M8[s]")
    for i, date in enumerate(dates):
        try:
            times[i] = parse_date(date + "-01" * (2 - date.count("-")) if re.fullmatch(_YEAR_OR_MONTH, date) else date)
        except InputError as error:
            raise value.problem(str(error), "dates", date) from None
    order = np.argsort(times)
    times, numbers, days = times[order], numbers[order], np.array([":" not in date for date in dates])[order]
    spans = np.diff(times).astype(int)
    if not spans.all():
        raise value.problem(f"{stamp(times[spans.argmin()])} is given twice. Keep one value.", "dates")
    # Dates that follow each other are a daily record, and a line between them would halve its peaks.
    held = (spans == DAY) & days[:-1] & days[1:] & (time.seconds.min() >= DAY)
    held |= spans == 1  # a jump
    knots, pieces = time.clock(times), time.overlap(times)
    slopes = np.r_[0, np.where(held, 0, np.diff(numbers) / np.maximum(np.diff(knots), 1)), 0][pieces.period + 1]
    before = np.maximum(pieces.period, 0)
    first, last = (numbers[before] + slopes * (cuts - knots[before]) for cuts in (pieces.cuts[:-1], pieces.cuts[1:]))
    opening = np.searchsorted(pieces.step, np.arange(len(time)))
    ends = last[np.r_[opening[1:] - 1, -1]]
    dropped = (time.clock(times + np.timedelta64(1, "s")) == knots) & (times > time.starts[0]) & (times < time.ends[-1])
    warning = f"the calendar has no 29 February, so the value for {stamp(times[dropped.argmax()])} is left out."
    means = pieces.step_means((first + last) / 2)
    return Profile(means, unit, ends - first[opening], ends, warning * bool(dropped.any()))


@functools.lru_cache(maxsize=4)  # the members of an ensemble share their timeline
def _day_of_year(time: Timeline, first: int, count: int) -> np.ndarray:
    """Which of `count` values each day takes. A year of 365 gives 29 February the value of the 28th."""
    days, offset = time.edges_of("D"), np.timedelta64(first, "M")
    opening = (days.astype("M8[M]") - offset).astype("M8[Y]").astype("M8[M]") + offset
    index = (days - opening.astype("M8[D]")).astype(int)
    if count == 366 and first:
        return index
    march = opening + np.timedelta64((1 - first) % 12 + 1, "M")
    february = (march.astype("M8[D]") - (march - np.timedelta64(1, "M")).astype("M8[D]")).astype(int)
    after_28th = days >= march.astype("M8[D]") - (february - 28).astype("m8[D]")
    return index + after_28th * (count - 365 - (february - 28))
