"""Values written out in a study: by month, by day of the year, by step, or at dates."""

from __future__ import annotations

import numpy as np

from forebay import units
from forebay.components.fields import Value
from forebay.errors import InputError, suggest
from forebay.model.tables import numbers_and_unit
from forebay.timeline import DAY, Timeline

FORMS = ("monthly", "daily", "steps", "dates", "instants")


def profile(value: Value, time: Timeline) -> tuple[np.ndarray, str, np.ndarray | None]:
    """A value for each step, its unit, and for `instants` the rise over each step."""
    form = next(key for key in FORMS if key in value.raw)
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
        return (numbers[:-1] + numbers[1:]) / 2, unit, np.diff(numbers)
    if form == "dates":
        return _between_dates(value, list(items), numbers, time), unit, None
    if form == "daily":
        return _by_day(numbers, time), unit, None
    return numbers[time.month - 1] if form == "monthly" else numbers, unit, None


def _between_dates(value: Value, dates: list[str], numbers: np.ndarray, time: Timeline) -> np.ndarray:
    try:
        times = np.array(dates, "M8[s]")
    except (ValueError, OverflowError):
        raise InputError("Write each date as year, month and day, like 2002-01-31.", (*value.at, "dates")) from None
    order = np.argsort(times)
    return np.interp(time.starts.astype(np.int64), times[order].astype(np.int64), numbers[order])


def _by_day(numbers: np.ndarray, time: Timeline) -> np.ndarray:
    """The mean over each step's days. A year of 365 values gives 29 February the value of the 28th."""
    first = time.starts.astype("M8[D]")
    last = (time.starts + (time.seconds - 1).astype("m8[s]")).astype("M8[D]")
    days = np.arange(first[0], last[-1] + np.timedelta64(1, "D"))
    years = days.astype("M8[Y]")
    leap = ((years + np.timedelta64(1, "Y")).astype("M8[s]") - years.astype("M8[s]")).astype(int) > 365 * DAY
    index = (days - years).astype(int)
    index += (index >= 59) * ((len(numbers) == 366) * 1 - leap)
    begin, end = (first - first[0]).astype(int), (last - first[0]).astype(int) + 1
    if (end - begin == 1).all():
        return numbers[index][begin]
    running = np.r_[0.0, np.cumsum(numbers[index])]
    return (running[end] - running[begin]) / (end - begin)
