"""A yearly curve: values at a few days of the year, joined by lines that wrap round the year's end."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from forebay import units
from forebay.components.fields import Value
from forebay.engine.graph import Constant, Forcing, Signal, apply, total
from forebay.model import profiles
from forebay.model.known import scaled
from forebay.model.variables import Variables
from forebay.timeline import DAY, Timeline

_LAST_DAY = 366
_DAYS_IN = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_EXAMPLE = "{0: 975, 50: 400, 200: 750} or {Oct 1: 975, Nov 20: 400}"


class YearlyCurve:
    """Where the breakpoints fall in each year of a run. Each day has the line's value at that day's number."""

    def __init__(self, value: Value, time: Timeline, variables: Variables) -> None:
        profiles.allow_keys(value, "yearly", "unit", "starts")
        points = value.raw["yearly"]
        if not (isinstance(points, dict) and points):
            raise value.problem(f"Give a value for each breakpoint, like {_EXAMPLE}.", "yearly")
        self._time, self._value, self._keys = time, value, list(points)
        self._variables = variables
        first, days = profiles.first_month(value), time.edges_of("D")
        # The year before and the year after hold the breakpoints that the run's ends lean on.
        years = (days[[0, -1]].astype("M8[M]") - np.timedelta64(first, "M")).astype("M8[Y]")
        years = np.arange(years[0] - np.timedelta64(1, "Y"), years[1] + np.timedelta64(3, "Y"))
        openings = years.astype("M8[M]") + np.timedelta64(first, "M")
        opens, days = time.clock(openings) // DAY, time.clock(days) // DAY
        self._lengths = np.diff(opens)
        self._year = np.searchsorted(opens, days, side="right") - 1
        self._day = days - opens[self._year]
        numbered = [key in variables or bool(re.fullmatch(r"[-+]?\d+(\.\d*)?", key)) for key in self._keys]
        if all(numbered):
            knots = np.tile([np.mean(self._range(key)) for key in self._keys], (len(opens), 1))
        else:
            months, dates = np.array([self._date(key) for key, plain in zip(self._keys, numbered) if not plain]).T
            if any(numbered):
                raise value.problem("Some breakpoints are dates and some are day numbers. Use one kind.", "yearly")
            times = (openings[:, None] + ((months - first) % 12).astype("m8[M]")) + (dates - 1).astype("m8[D]")
            knots = time.clock(times) // DAY - opens[:, None]
        self._order = np.argsort(knots[0], kind="stable")
        self._knots = knots[:, self._order]
        keys = [self._keys[i] for i in self._order]
        for one, other, gap in zip(keys, keys[1:], np.diff(self._knots[0])):
            if all(numbered) and self._range(one)[1] > self._range(other)[0]:
                raise value.problem(f"'{one}' could come after '{other}'. Narrow the range.", "yearly", one)
            if not gap:
                raise value.problem(f"'{one}' and '{other}' are the same day. Keep one.", "yearly", other)

    def through(self, values: Sequence[Signal], unit: str) -> Signal:
        """The curve through these values, one for each breakpoint as written."""
        if any(key in self._variables for key in self._keys):
            return self._with_moving_days([values[i] for i in self._order])
        fixed = np.array([value.value if isinstance(value, Constant) else 0.0 for value in values])
        # The curve is linear in each value, so any other enters by its weight at each step.
        others = [
            scaled(value, self._means(weights, unit))
            for value, weights in zip(values, np.eye(len(values)))
            if not isinstance(value, Constant)
        ]
        return total([Forcing(self._means(fixed, unit)), *others])

    def _means(self, numbers: np.ndarray, unit: str) -> np.ndarray:
        numbers = numbers[np.r_[self._order[-1], self._order, self._order[0]]]
        daily = np.empty(len(self._day))
        for year in np.unique(self._year):
            before = min(self._knots[year - 1, -1] - self._lengths[year - 1], 0)
            after = max(self._knots[year + 1, 0] + self._lengths[year], self._knots[year, -1])
            within = self._year == year
            daily[within] = np.interp(self._day[within], np.r_[before, self._knots[year], after], numbers)
        return profiles.step_means(self._time, self._time.edges_of("D"), daily, unit)

    def _with_moving_days(self, values: list[Signal]) -> Signal:
        """The last breakpoint's value, plus as much of each segment's rise as the day has passed."""
        pieces = self._time.overlap(self._time.edges_of("D"))
        if len(pieces.step) > len(self._time):
            raise self._value.problem(
                "A breakpoint's day can be a variable only if each step lies within one day. Give the day a number.",
                "yearly",
            )
        day, year = Forcing(self._day[pieces.period].astype(float)), self._year[pieces.period]
        before, length = (Forcing(self._lengths[each].astype(float)) for each in (year - 1, year))
        knots = [self._knot(self._keys[i]) for i in self._order]
        knots = [(knots[-1] - before).at_most(0.0), *knots, knots[0] + length]
        values = [values[-1], *values, values[0]]
        segments = zip(knots, knots[1:], values, values[1:])
        return total([values[0], *((last - first) * apply(_passed, day, *ends) for *ends, first, last in segments)])

    def _knot(self, key: str) -> Signal:
        return self._variables.signal(self._variables[key]) if key in self._variables else Constant(float(key))

    def _range(self, key: str) -> tuple[float, float]:
        """The earliest and the latest day that a breakpoint can be on."""
        if (variable := self._variables.get(key)) is None:
            low = high = float(key)
        elif variable.per or (variable.unit and not _is_days(variable.unit)):
            raise self._value.problem(f"'{key}' is a day here. Make it one plain number.", "yearly", key)
        else:
            low, high = variable.lower[0], variable.upper[0]
        if low < 0 or high > _LAST_DAY:
            raise self._value.problem(
                f"Day {low if low < 0 else high:g} is outside the year. Count days from 0, at the first of the month "
                f"in `starts`, to {_LAST_DAY}.",
                "yearly",
                key,
            )
        return low, high

    def _date(self, key: str) -> tuple[int, int]:
        """The month, 0 to 11, and the day of that month."""
        words = re.fullmatch(r"([a-z]+)[ .-]*(\d\d?)|(\d\d?)[ .-]*([a-z]+)", key.lower())
        month = profiles.month_named(words[1] or words[4]) if words else None
        if words is None or month is None:
            raise self._value.problem(
                f"'{key:.40}' is no day of the year. Write a day's number, a variable, or a date like Nov 20.",
                "yearly",
                key,
            )
        day = int(words[2] or words[3])
        if not 1 <= day <= _DAYS_IN[month]:
            raise self._value.problem(f"'{key}' is not a date in every year. Choose another day.", "yearly", key)
        return month, day


def _is_days(unit: str) -> bool:
    return units.convertible(unit, "day") and units.convert(1.0, unit, "day") == 1


def _passed(day: float, start: float, end: float) -> float:
    """The share of a segment that lies before the day."""
    return 1.0 if day >= end else 0.0 if day <= start else (day - start) / (end - start)
