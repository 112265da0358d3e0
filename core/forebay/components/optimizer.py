"""Optimizers: given bounds, a seed and a function that scores a batch."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import AfterValidator, Field

from forebay import units
from forebay.components.base import Component, Settings
from forebay.components.program import LinearModel


class Scores(NamedTuple):
    """A row per candidate. Objectives are all to be minimized, and a violation of 0 is feasible.

    The last column of `violations` is for candidates that failed, so there is always at least one.
    """

    objectives: np.ndarray
    violations: np.ndarray


@dataclass(frozen=True)
class Problem:
    """What an optimizer is given. `score` ends the search, by raising, when it is time to stop."""

    lower: np.ndarray
    upper: np.ndarray
    objectives: int
    constraints: int
    seed: int
    evaluations: int
    starts: np.ndarray  # candidates worth starting from, a row each
    score: Callable[[np.ndarray], Scores]
    linear: Callable[[], LinearModel]  # the study's structure, for optimizers that need it
    note: Callable[[str], None]  # tells the user something, in the summary and the report
    seconds_left: Callable[[], float] = lambda: math.inf  # of `time_limit`, for work between batches
    names: tuple[str, ...] = ()  # of the objectives, in the order of their scores
    units: tuple[str, ...] = ()  # that those scores are in

    def difference(self, objective: str, quantity: float | str) -> float:
        """A difference in an objective, as a bare number in its unit or as a quantity, on the scale of its scores."""
        parts, unit = units.split_quantity(quantity), self.units[self.names.index(objective)]
        return parts[0] if parts and not parts[1] else units.quantity(quantity, unit, difference=True)


def _time(text: str) -> str:
    if units.quantity(text, "s") <= 0:
        raise ValueError("The time must be more than 0. Write it like 10 min.")
    return text


class Stall(Settings):
    """Stop once the hypervolume no longer grows."""

    evaluations: int = Field(gt=0)
    """How far to look back."""
    tolerance: float = Field(default=1e-3, ge=0)
    """The least relative gain over that span that keeps the search going."""


class Optimizer(Component):
    """A search. It must take all its chance from `problem.seed`, since resuming replays it."""

    evaluations: int = Field(default=10_000, gt=0)
    """The most candidates to score."""
    time_limit: Annotated[str, AfterValidator(_time)] | None = None
    """Stop after this long, such as `10 min`."""
    stall: Stall | None = None
    """Stop when the hypervolume has stalled."""
    repeats: int = Field(default=1, gt=0, le=1000)
    """Search this many times, with successive seeds and the full budget, and pool the results."""
    start_from: str | Optimizer | None = None
    """An earlier run folder or table of solutions, or another optimizer to run first."""
    keep: int = Field(default=2000, ge=10)
    """The most non-dominated solutions to keep; past this the front is thinned evenly."""

    def check(self, problem: Problem) -> None:
        """Raise `self.problem(...)` if this optimizer cannot take the problem. `forebay check` calls it."""

    def search(self, problem: Problem) -> None:
        """Call `problem.score` on batches. Forebay keeps the best of everything scored."""
        raise NotImplementedError
