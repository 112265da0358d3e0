"""Values written out in a study: by month, by day of the year, by step, or at dates."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from forebay import units
from forebay.components.fields import PROFILES, Value
from forebay.errors import InputError, suggest
from forebay.model.tables import numbers_and_unit
from forebay.timeline import DAY, Timeline, parse_date, stamp

_YEAR_OR_MONTH = r"\d{4}(-\d\d)?"


class Profile(NamedTuple):
    """The mean over each step. Values at instants also have a rise over each step, and a value at its end."""

    means: np.ndarray
    unit: str
    rise: np.ndarray | None = None
    ends: np.ndarray | None = None
    warning: str = ""


def profile(value: Value, time: Timeline) -> Profile:
    form = next(key for key in PROFILES if key in value.raw)
    for key in value.raw.keys() - {form, "unit"}:
        raise value.problem(f"Unknown key '{key}'. {suggest(key, ['unit'])}", key)
    items = value.raw[form]
    if form == "dates" and not (isinstance(items, dict) and items):
        raise value.problem("Give a value for each date, like {2002-01-01: 5, 2010-01-01: 8}.", form)
    numbers, unit = numbers_and_unit(value, list(items.values()) if form == "dates" else items, form)
    if "unit" in value.raw:
        stated = str(value.raw["unit"])
        numbers, unit = units.convert(numbers, unit, stated) if unit else numbers, stated
    sizes = {"monthly": [12], "daily": [365, 366], "steps": [len(time)], "instants": [len(time) + 1]}.get(form)
    if sizes and len(numbers) not in sizes:
        raise value.problem(f"There are {len(numbers)} values here. Give {' or '.join(map(str, sizes))}.", form)
    if form == "instants":
        return Profile((numbers[:-1] + numbers[1:]) / 2, unit, np.diff(numbers), numbers[1:])
    if form == "dates":
        return _between_dates(value, list(items), numbers, time, unit)
    if form == "daily":
        return Profile(_by_day(numbers, time, units.is_per_month(unit)), unit)
    return Profile(time.by_month(numbers, units.is_per_month(unit)) if form == "monthly" else numbers, unit)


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


def _by_day(numbers: np.ndarray, time: Timeline, per_month: bool) -> np.ndarray:
    """Values by calendar date. A year of 365 gives 29 February the value of the 28th."""
    pieces = time.overlap(edges := time.edges_of("D"))
    days = edges[pieces.period]
    years = days.astype("M8[Y]")
    leap = ((years + np.timedelta64(1, "Y")).astype("M8[D]") - years.astype("M8[D]")).astype(int) > 365
    index = (days - years).astype(int)
    index += (index >= 59) * ((len(numbers) == 366) * 1 - leap)
    if per_month:
        return pieces.step_means(numbers[index] * units.MONTH / time.month_seconds(days)) / time.month_factor
    return pieces.step_means(numbers[index])
