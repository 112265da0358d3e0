"""The parts of a study file that the core itself defines."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
from pydantic import Field

from forebay.components.base import Settings
from forebay.errors import InputError
from forebay.timeline import DAY, Calendar, Timeline, in_months, parse_date, parse_span, parse_zone

FORMAT = 1


class Time(Settings):
    """The steps of the run."""

    start: str
    """The first step's date, as 2002-01-31, or 2002-01-31 06:00."""
    end: str
    """The last step's date. With steps shorter than a day, a date alone means all of that day."""
    step: str
    """From minutes to calendar months: `10 min`, `1 day`, `1 month`."""
    calendar: Calendar = "gregorian"
    """`no_leap` leaves out 29 February; `52_weeks` also restarts the weeks each 1 January."""
    zone: str | None = None
    """The offset from UTC of these times, such as UTC-05:00. Records that state another are moved to it."""

    def timeline(self) -> Timeline:
        start, last = self._instant("start"), self._instant("end")
        if ":" not in self.end:
            last += np.timedelta64(DAY - 1, "s")
        elif " 24:" in self.end.replace("T", " "):  # it closes its day, and begins no step
            last -= np.timedelta64(1, "s")
        if last < start:
            raise self.problem(f"The run ends before it starts on {self.start}. Correct one of the dates.", "end")
        try:
            step = parse_span(self.step)
            if step.astype(int) < (1 if in_months(step) else 60):
                raise InputError("A step is at least a minute. Write it like 10 min, 1 day or 1 month.")
            return Timeline.between(start, last, step, self.calendar)
        except InputError as error:
            raise self.problem(str(error), *(error.at or ("step",))) from None

    def _instant(self, key: str) -> np.datetime64:
        try:
            return parse_date(getattr(self, key))
        except InputError as error:
            raise self.problem(str(error), key) from None

    def utc_offset(self) -> int | None:
        try:
            return None if self.zone is None else parse_zone(self.zone)
        except InputError as error:
            raise self.problem(str(error), "zone") from None


class Variable(Settings):
    """A decision. `simulate` uses its value, and `optimize` searches from min to max."""

    min: Any
    """A quantity; with `per`, also a list of them."""
    max: Any
    """A quantity; with `per`, also a list of them."""
    value: Any = None
    """Midway by default. With `per`, one quantity or a list."""
    unit: str | None = None
    """The unit of bare numbers here, and of results. Without it, results are in that of `max`."""
    per: Literal["month", "step"] | None = None
    """Twelve values, or a schedule with one for each step."""
    every: str | None = None
    """With `per: step`, how long each value is held, such as `1 week` or `1 month`."""
    count: int | None = Field(default=None, ge=1, le=10_000)
    """A list of this many values, for a component that takes a vector."""
    description: str = ""
    """Words for the report."""


class Ensemble(Settings):
    """Score each candidate on several versions of the study."""

    members: int | list[str | dict[str, Any]] = 1
    """A number of synthetic realizations, or a list of scenario names or overrides."""
    vary: dict[str, Any] = {}
    """Lists of values by dotted key, as `--set` takes them. Every combination is run for every member."""
    statistic: Literal["mean", "worst", "percentile"] = "mean"
    """How the members' scores become one. Constraints must hold in the worst member, or at the percentile."""
    percentile: float = Field(default=90, ge=0, le=100)
    """The score that this percentage of members reach or better."""


class Limit(Settings):
    at_least: Any = None
    at_most: Any = None


class Choice(Settings):
    """How one solution is picked from a front."""

    by: Literal["compromise", "knee", "weights"] | None = None
    """Nearest to the ideal point (the default), the knee, or the best weighted sum."""
    weights: dict[str, float] = {}
    """By objective, applied to scores scaled to the front's range."""
    limits: dict[str, Limit] = {}
    """By objective: only solutions within these count."""


class Outline(Settings):
    """A Forebay study."""

    format: int
    """The version of this file's format: 1."""
    title: str = ""
    """Heads the summary and the report."""
    description: str = ""
    """Words for the report."""
    seed: int = Field(default=1, ge=0, lt=2**31)
    """Seeds the search and any noise."""
    time: Any
    """The steps of the run."""
    data: dict[str, Any] | None = None
    """Files and generators, by name."""
    variables: dict[str, Any] | None = None
    """Decisions, by name."""
    network: dict[str, Any] = Field(min_length=1)
    """Nodes, by name."""
    policies: dict[str, Any] | None = None
    """Rules that see several reservoirs, by name."""
    external: dict[str, Any] | None = None
    """Other programs to run for each candidate, by name."""
    objectives: dict[str, Any] | None = None
    """Figures to optimize or report, by name."""
    constraints: dict[str, Any] | None = None
    """Figures with limits, by name."""
    optimizer: Any = None
    """The search."""
    ensemble: Any = None
    """Score over several inflows."""
    choose: Any = None
    """How to pick one solution."""
    units: Any = None
    """The units to show results in, by kind, or `si`. By default those that the study is written in."""
    scenarios: dict[str, Any] | None = None
    """Named overrides of anything above."""
    with_data: str | None = None
    """A scenario that is applied, before any other, whenever a folder is given as --data."""
