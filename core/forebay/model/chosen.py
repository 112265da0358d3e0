"""The time that a figure covers, where that is not every step: chosen days, or the means of days."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from forebay.components.objective import CHOICES, Objective, own_choice
from forebay.model.days import Range, conditions
from forebay.periods import WHOLE, Periods
from forebay.timeline import DAY, Timeline


class Chosen(Timeline):
    """The steps that touch the chosen days, each as long as its part in them; or with `daily`, those days.

    Other days take no time, as 29 February takes none in a calendar without it. So months and years follow.
    """

    def __init__(self, run: Timeline, wanted: Sequence[Sequence[Range]], daily: bool) -> None:
        self._run, self.calendar, self.daily = run, run.calendar, daily
        # Wide enough for every month and year that the run touches.
        self._days = np.arange(run.starts[0].astype("M8[M]"), run.ends[-1].astype("M8[D]") + 800, dtype="M8[D]")
        lengths = np.diff(run.clock(np.append(self._days, self._days[-1] + 1)))
        self._in = lengths > 0
        for ranges in wanted:
            self._in &= np.any([each.holds(self._days) for each in ranges], axis=0)
        pieces = run.overlap(self._days)
        covered = np.bincount(pieces.period, pieces.seconds, len(self._days)) / DAY
        partial = self._in & daily & (covered > 0) & (covered < WHOLE)
        self.partial_days = self._days[partial]
        self._in &= ~partial
        self._before = np.r_[0, np.cumsum(lengths * self._in)]

        kept = self._in[pieces.period]
        step, day, self._weights = pieces.step[kept], self._days[pieces.period[kept]], pieces.seconds[kept]
        _, firsts, self._own = np.unique(day if daily else step, return_index=True, return_inverse=True)
        self._step = step
        self.starts = np.maximum(run.starts[step], day)[firsts]
        self.ends = np.minimum(run.ends[step], day + 1)[np.roll(firsts, -1) - 1]
        self.seconds = np.bincount(self._own, self._weights)
        if not daily:  # a piece for each step is enough
            self._step, self._own, self._weights = step[firsts], np.arange(len(firsts)), self.seconds

    @property
    def run(self) -> Timeline:
        return self._run

    @property
    def cut_steps(self) -> int:
        """How many steps lie only partly in the chosen days."""
        return 0 if self.daily else int((self.seconds < self._run.seconds[self._step]).sum())

    def _day_of(self, times: np.ndarray) -> np.ndarray:
        return np.clip((times.astype("M8[D]") - self._days[0]).astype(int), 0, len(self._days) - 1)

    def _counted(self, times: np.ndarray) -> np.ndarray:
        day = self._day_of(times)
        return self._before[day] + self._in[day] * (self.clock(times) - self.clock(self._days[day]))

    def includes(self, times: np.ndarray) -> np.ndarray:
        return self._run.includes(times) & self._in[self._day_of(times)]

    @cached_property
    def years(self) -> Periods:
        years = super().years
        turn = self._day_of(years.starts[1:])
        if (self._in[turn] & self._in[turn - 1]).any() and self._is_season():
            cut = "years count from the run's start, which cuts the chosen season in two. Start outside that season."
            years.caveat = f"{years.caveat} Also, {cut}" if years.caveat else cut
        return years

    def _is_season(self) -> bool:
        """Whether some month has no chosen day."""
        return len(np.unique(self._days[self._in].astype("M8[M]").astype(int) % 12)) < 12

    def without(self, gaps: np.ndarray) -> Chosen:
        """The same, with each day's means taken over the steps that a record has, if it has any."""
        present = ~gaps[self._step]
        kept = present | (np.bincount(self._own, present) == 0)[self._own]
        other = copy.copy(self)
        other._step, other._own, other._weights = self._step[kept], self._own[kept], self._weights[kept]
        return other

    def take(self, values: np.ndarray) -> np.ndarray:
        taken = np.take(values, self._step, axis=-1)
        if not self.daily:
            return taken
        # About each day's first value, so that a steady one is its own mean to the bit.
        firsts = np.searchsorted(self._own, np.arange(len(self)))
        first = np.take(taken, firsts, axis=-1)
        first = np.where(np.isfinite(first), first, 0.0)
        return first + np.add.reduceat((taken - np.take(first, self._own, axis=-1)) * self._shares, firsts, axis=-1)

    @property
    def _shares(self) -> np.ndarray:
        return self._weights / np.bincount(self._own, self._weights)[self._own]

    def matrix(self) -> Any:
        """`take` as a sparse matrix, with a column for each step of the run."""
        from scipy import sparse

        return sparse.csr_array((self._shares, (self._own, self._step)), (len(self), len(self._run)))

    def spread(self, values: np.ndarray) -> np.ndarray:
        """For each step of the run, its value among these; NaN for one that is left out."""
        result = np.full((*values.shape[:-1], len(self._run)), np.nan)
        result[..., self._step] = values[..., self._own]
        return result


def chooses(objective: Objective) -> list[str]:
    """The keys by which a figure chooses its time."""
    return [key for key in CHOICES if own_choice(objective, key) not in (None, False)]


def chosen_time(run: Timeline, objectives: Sequence[Objective]) -> Timeline:
    """The time that all of these choose. It is `run` itself if they leave that as it is."""
    wanted: list[list[Range]] = []
    daily, time, longest = False, run, run.seconds.max()
    for objective in filter(chooses, objectives):
        wanted += (own := conditions(objective))
        means = bool(own_choice(objective, "daily_means"))
        if longest > DAY and means:
            raise objective.problem("Steps longer than a day have none. Remove this, or shorten `step`.", "daily_means")
        if longest > DAY and any(ranges[0].kind == "weekday" for ranges in own):
            raise objective.problem(
                "Steps longer than a day have no day of the week. Remove these, or shorten `step`.",
                "days",
            )
        daily |= means and bool(longest < DAY)
        chosen = Chosen(run, wanted, daily)
        if not len(chosen):
            key = chooses(objective)[0]
            what = "no whole day to take the mean of" if len(chosen.partial_days) else f"none of these {key}"
            raise objective.problem(f"The run has {what}. Change them, or `time`.", key)
        time = chosen if daily or not np.array_equal(chosen.seconds, run.seconds) else run
    return time
