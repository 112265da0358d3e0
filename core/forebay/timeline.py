"""The steps of a study, and the calendars they can follow."""

from __future__ import annotations

import copy
import re
from functools import cached_property
from typing import Literal

import numpy as np

from forebay import units
from forebay.errors import InputError
from forebay.periods import Overlap, Periods

Calendar = Literal["gregorian", "no_leap", "52_weeks"]
DAY = 86400
MOST_STEPS = 5_000_000
_NAMED_STEPS = {
    "hourly": "1 hour",
    "daily": "1 day",
    "weekly": "1 week",
    "monthly": "1 month",
    "yearly": "1 year",
}


def parse_span(text: str) -> np.timedelta64:
    """`10 min` or `1 week` in seconds; months and years in calendar months."""
    text = _NAMED_STEPS.get(text.lower(), f"1 {text}" if text.isalpha() else text)
    seconds = units.quantity(text, "s")
    if abs(seconds) > 1e12:
        raise InputError(f"'{text}' is longer than any record. Write a span such as 1 day or 2 months.")
    if seconds and seconds % units.MONTH == 0:
        return np.timedelta64(round(seconds / units.MONTH), "M")
    return np.timedelta64(round(seconds), "s")


def parse_date(text: str) -> np.datetime64:
    """A date as a study writes it. NumPy alone would take 20020131 for a year."""
    try:
        if not re.fullmatch(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d)?)?", text):
            raise ValueError(text)
        if re.search("[T ]24:00(:00)?$", text):
            return np.datetime64(text[:10], "s") + np.timedelta64(DAY, "s")
        return np.datetime64(text, "s")
    except ValueError:
        raise InputError(f"'{text:.40}' is not a date. Write year, month and day, like 2002-01-31.") from None


def parse_zone(text: str) -> int:
    """`UTC-05:00`, `+1` or `UTC`, as seconds ahead of UTC."""
    found = re.fullmatch(r"(?:UTC|GMT|Z)? ?(?:([-+]?)(\d\d?)(?::([0-5]\d))?)?", text.strip().upper())
    if not (found and text.strip()) or int(found[2] or 0) > 14:
        raise InputError(f"'{text:.40}' is no offset from UTC. Write it like UTC, UTC+1 or UTC-05:00.")
    return (-1 if found[1] == "-" else 1) * (3600 * int(found[2] or 0) + 60 * int(found[3] or 0))


def zone_name(seconds: int) -> str:
    hours, minutes = divmod(abs(seconds) // 60, 60)
    return f"UTC{'-' if seconds < 0 else '+'}{hours:02}:{minutes:02}" if seconds else "UTC"


def in_months(span: np.timedelta64) -> bool:
    return np.datetime_data(span.dtype)[0] == "M"


def shifted(times: np.ndarray, span: np.timedelta64) -> np.ndarray:
    """Times moved by a span. Moved by months, the 31st becomes the last day of a shorter month."""
    if not in_months(span):
        return times + span
    months = times.astype("M8[M]")
    days = times.astype("M8[D]")
    last = (months + span + np.timedelta64(1, "M")).astype("M8[D]") - np.timedelta64(1, "D")
    return np.minimum(months + span + (days - months), last) + (times - days)


def weeks_of(first_year: int, last_year: int) -> np.ndarray:
    """The starts of 52 weeks a year, on the same dates every year, from 1 January to 24 December."""
    common = (np.datetime64("2001-01-01") + 7 * np.arange(52)).astype("M8[s]")
    return np.concatenate(
        [shifted(common, np.timedelta64(12 * (year - 2001), "M")) for year in range(first_year, last_year + 1)]
    )


def year_of(times: np.ndarray) -> np.ndarray:
    return times.astype("M8[Y]").astype(int) + 1970


def stamp(time: np.datetime64) -> str:
    """A time for a message: the date, with the hour only if it has one."""
    return str(time.astype("M8[s]")).replace("T", " ").removesuffix(":00").removesuffix(" 00:00")


class Timeline:
    """The steps of a run. Its methods take arrays whose last axis is time."""

    daily = False
    """Whether these are days that stand for the means of a run's shorter steps."""

    def __init__(self, edges: np.ndarray, calendar: Calendar = "gregorian") -> None:
        self.calendar = calendar
        lengths = np.diff(self.clock(edges))
        self.starts: np.ndarray = edges[:-1][lengths > 0]
        self.ends: np.ndarray = edges[1:][lengths > 0]
        self.seconds: np.ndarray = lengths[lengths > 0].astype(float)

    @classmethod
    def between(cls, start: np.datetime64, last: np.datetime64, step: np.timedelta64, calendar: Calendar) -> Timeline:
        """Steps from `start` to the last one that begins no later than `last`."""
        if calendar == "52_weeks":
            edges = weeks_of(year_of(np.array(start)).item(), year_of(np.array(last)).item() + 1)
            if in_months(step) or step != np.timedelta64(7 * DAY, "s"):
                raise InputError("A calendar of 52 weeks has weekly steps. Write step: 1 week.", ("step",))
            if start not in edges:
                nearest = stamp(edges[edges < start][-1])
                raise InputError(f"No week of that calendar begins on this date. Start on {nearest}.", ("start",))
            edges = edges[edges >= start]
        elif in_months(step):
            first = start.astype("M8[M]")
            if first != start:
                raise InputError(f"Monthly steps begin on the 1st. Start on {first}-01.", ("start",))
            edges = np.arange(first, last.astype("M8[M]") + 2 * step, step).astype("M8[s]")
        else:
            count = (last - start) // step + 1
            if count > MOST_STEPS:
                raise InputError(
                    f"That makes {count:,} steps, and the limit is {MOST_STEPS:,}. Use a longer step.",
                    ("step",),
                )
            edges = start + step * np.arange(count + 1)
        timeline = cls(edges[: np.searchsorted(edges, last, side="right") + 1], calendar)
        if not len(timeline):
            raise InputError("This calendar has no 29 February. Choose other dates.", ("start",))
        return timeline

    def __len__(self) -> int:
        return len(self.starts)

    def clock(self, times: np.ndarray) -> np.ndarray:
        """Times as seconds on this calendar. Where it has no 29 February, that day takes no time."""
        seconds = times.astype("M8[s]").astype(np.int64)
        if self.calendar == "gregorian":
            return seconds
        years = times.astype("M8[Y]")
        before = year_of(times) - 1
        day_60 = years.astype("M8[s]").astype(np.int64) + 59 * DAY
        march = (years.astype("M8[M]") + np.timedelta64(2, "M")).astype("M8[s]").astype(np.int64)
        return (
            seconds - (before // 4 - before // 100 + before // 400) * DAY - np.clip(seconds - day_60, 0, march - day_60)
        )

    def _counted(self, times: np.ndarray) -> np.ndarray:
        """The `clock`, but stopped on any days that these steps leave out."""
        return self.clock(times)

    @property
    def run(self) -> Timeline:
        """All the run's steps. They are these, unless a figure has chosen its days or takes daily means."""
        return self

    def take(self, values: np.ndarray) -> np.ndarray:
        """From values for the steps of `run`, those for these steps."""
        return values

    def includes(self, times: np.ndarray) -> np.ndarray:
        """Whether each instant lies in the time that these steps cover."""
        return (times >= self.starts[0]) & (times < self.ends[-1])

    @cached_property
    def follows(self) -> np.ndarray:
        """Whether each step begins as the one before it ends. The first does not, nor one after days left out."""
        return np.r_[False, self.clock(self.starts[1:]) == self.clock(self.ends[:-1])]

    def month_seconds(self, times: np.ndarray) -> np.ndarray:
        """The length of the calendar month that each time falls in."""
        months = times.astype("M8[M]")
        return self.clock(months + np.timedelta64(1, "M")) - self.clock(months)

    @cached_property
    def bounds(self) -> np.ndarray:
        """The `clock` at the start of each step, and at the end of the last."""
        return self._counted(np.append(self.starts, self.ends[-1]))

    def overlap(self, edges: np.ndarray) -> Overlap:
        """The run cut into pieces that each lie in one step, and in one period between these times."""
        return Overlap.of(self.bounds, self._counted(edges))

    def edges_of(self, unit: Literal["D", "M"]) -> np.ndarray:
        """The edges of the days or the months that the run touches."""
        first, last = (time.astype(f"M8[{unit}]") for time in (self.starts[0], self.ends[-1] - np.timedelta64(1, "s")))
        return np.arange(first, last + np.timedelta64(2, unit))

    @cached_property
    def months(self) -> Periods:
        """The whole calendar months of the run."""
        edges = self.edges_of("M")
        return Periods(self.bounds, self._counted(edges), edges, "month")

    @cached_property
    def years(self) -> Periods:
        """The whole years of the run, counted from its start."""
        count = int(year_of(self.ends[-1]) - year_of(self.run.starts[0])) + 2
        edges = np.concatenate([shifted(self.run.starts[:1], np.timedelta64(12 * i, "M")) for i in range(count)])
        return Periods(self.bounds, self._counted(edges), edges, "year")

    def blocks(self, span: np.timedelta64) -> np.ndarray:
        """For each step, the number of the span in which it starts. Spans follow each other from the run's start."""
        length, week = int(span.astype(int)), 7 * DAY
        if length * (31 * DAY if in_months(span) else 1) < self.seconds.min():
            raise InputError("This is shorter than a step. Hold each value for a step or more.")
        if in_months(span):
            spans = (self.starts.astype("M8[M]") - self.starts[0].astype("M8[M]")).astype(int) // length
        elif self.calendar == "52_weeks" and not length % week:  # the year's last week is a day longer
            spans = np.arange(len(self)) // (length // week)
        else:
            spans = (self.bounds[:-1] - self.bounds[0]) // length
        return np.unique(spans, return_inverse=True)[1]

    def month_shares(self, per_month: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """The months, 0 to 11, that each step overlaps, and its share in each, as (layer, step).

        The shares are of its length, or with `per_month` of the amount that an even rate per month brings.
        """
        if per_month not in self._known_shares:  # every member of an ensemble asks
            self._known_shares[per_month] = self._month_shares(per_month)
        months, shares = self._known_shares[per_month]
        return months.copy(), shares.copy()

    @cached_property
    def _known_shares(self) -> dict[bool, tuple[np.ndarray, np.ndarray]]:
        return {}

    def _month_shares(self, per_month: bool) -> tuple[np.ndarray, np.ndarray]:
        edges = self.edges_of("M")
        pieces = self.overlap(edges)
        weights = pieces.seconds / (np.diff(self.clock(edges))[pieces.period] if per_month else 1)
        first = pieces.period[np.searchsorted(pieces.step, np.arange(len(self)))]
        layer = (pieces.period - first[pieces.step]) % 12
        shares = np.zeros((layer.max() + 1, len(self)))
        np.add.at(shares, (layer, pieces.step), weights)
        return (edges[first].astype(int) + np.arange(len(shares))[:, None]) % 12, shares / shares.sum(axis=0)

    def by_month(self, values: np.ndarray, per_month: bool = False) -> np.ndarray:
        """The mean over each step of twelve values, January's first."""
        months, shares = self.month_shares(per_month)
        return (np.asarray(values, float)[months] * shares).sum(axis=0)

    @cached_property
    def month_factor(self) -> np.ndarray:
        """For each step, what turns a rate per calendar month into one per month of 30.4375 days."""
        pieces = self.overlap(edges := self.edges_of("M"))
        return pieces.step_means((units.MONTH / np.diff(self.clock(edges)))[pieces.period])

    def with_equal_months(self) -> Timeline:
        """The same steps, weighted as if every month were as long. Rates per month are averaged on these."""
        equal = copy.copy(self)
        equal.seconds = self.seconds * self.month_factor
        vars(equal).pop("even", None)
        return equal

    @cached_property
    def month(self) -> np.ndarray:
        """The month of each step's start, 1 to 12."""
        return self.starts.astype("M8[M]").astype(int) % 12 + 1

    @cached_property
    def day_of_year(self) -> np.ndarray:
        return (self.starts.astype("M8[D]") - self.starts.astype("M8[Y]")).astype(int) + 1

    @cached_property
    def month_starts(self) -> np.ndarray:
        """The index of the first step in each month of the run."""
        return np.unique(self.starts.astype("M8[M]"), return_index=True)[1]

    @cached_property
    def year_starts(self) -> np.ndarray:
        """The index of the first step in each year, counted from the month that the run starts in."""
        months = (self.starts.astype("M8[M]") - self.run.starts[0].astype("M8[M]")).astype(int)
        return np.unique(months // 12, return_index=True)[1]

    @cached_property
    def even(self) -> bool:
        """Whether all steps are equally long."""
        return bool((self.seconds == self.seconds[0]).all())

    def total(self, rates: np.ndarray) -> np.ndarray:
        """The integral over the run, in the rate's unit times seconds."""
        return rates.sum(axis=-1) * self.seconds[0] if self.even else (rates * self.seconds).sum(axis=-1)

    def mean(self, values: np.ndarray) -> np.ndarray:
        """The mean over the run, with each step weighted by its length."""
        return self.total(values) / self.seconds.sum()

    def monthly_means(self, values: np.ndarray) -> np.ndarray:
        """The mean in each month of `month_starts`, however little of it the run has. `months` has whole ones."""
        edges = self.edges_of("M")
        pieces = self.overlap(edges)
        firsts = np.searchsorted(pieces.period, np.arange(len(edges) - 1))
        sums = np.add.reduceat(np.take(values, pieces.step, axis=-1) * pieces.seconds, firsts, axis=-1)
        means = sums / np.add.reduceat(pieces.seconds, firsts)
        return np.take(means, np.searchsorted(edges, self.starts[self.month_starts].astype("M8[M]")), axis=-1)
