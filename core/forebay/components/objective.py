"""Objectives: NumPy over arrays of candidates by time."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple

import numpy as np

from forebay.components.base import Component
from forebay.components.fields import Quantity, Value

if TYPE_CHECKING:
    from forebay.engine.graph import Signal
    from forebay.model.builder import Builder

CHOICES = ("months", "days", "daily_means")  # the keys by which a figure chooses its time


class Term(NamedTuple):
    """Part of an objective's linear form: `weights @ (input - less) + offset`, a vector that is then reduced.

    `root_of_squares` is the root of their sum, and must be the objective's only term.
    """

    input: str
    weights: Any  # a matrix, dense or sparse, with a column per step
    offset: np.ndarray | float = 0.0
    reduce: Literal["sum", "min", "max", "positive_sum", "squares", "positive_squares", "root_of_squares"] = "sum"
    less: str | None = None  # another field, such as a target, which may then depend on the variables too
    factor: float = 1.0  # multiplies the reduced term


class Objective(Component):
    """A figure that scores a run.

    The arguments of `score` bind by name to the fields, as arrays of candidates by time (one row if no
    variable affects them), and to `time`, the run's `Timeline`. It returns a number per candidate.

    With `months`, `days` or `daily_means`, the arrays and `time` hold only the chosen steps, or the days' means.

    Two more methods are optional and bind the same way. `course` returns a value per step that can be
    held against the limits, to say when a constraint fails. `linear` returns a list of `Term`.
    """

    gives: ClassVar[str] = "{of}"
    """The unit of the score. `{name}` stands for the unit of that field."""
    difference: ClassVar[bool] = False
    """The score is a difference, so that 9 degF of it is 5 degC."""
    observed: ClassVar[tuple[str, ...]] = ()
    """Fields that may have gaps, which arrive as NaN."""
    plot: ClassVar[Literal["", "duration", "peaks", "fit"]] = ""
    """How the report draws `of`, against `reference` if there is one."""
    whole_run: ClassVar[tuple[str, ...]] = ()
    """Fields that arrive for every step of `time.run`, whichever days are chosen."""
    minds_gaps: ClassVar[bool] = False
    """It is right on chosen days that do not follow each other, by `time.follows` where it needs that."""

    goal: Literal["maximize", "minimize"] | None = None
    """Without a goal or a limit, the figure is merely reported."""
    unit: str | None = None
    """The unit to show it in."""
    at_least: Quantity | None = None
    """Makes it a constraint."""
    at_most: Quantity | None = None
    """Makes it a constraint."""
    benchmark: Quantity | None = None
    """Observed or reference performance, which the report marks."""
    description: str = ""
    """Words for the report."""
    months: list[int | str] | int | str | None = None
    """The months that count, such as [6, 7, 8] or `Nov to Feb`. By default, all."""
    days: list[str] | str | None = None
    """The days that count, such as `weekends`, `Mon to Fri` or `15 Nov to 15 Feb`. By default, all."""
    daily_means: bool = False
    """Take the figure of the means of calendar days, where steps are shorter."""

    def __init_subclass__(cls, **options: Any) -> None:
        """A plugin that has a method or a constant named like one of these keys keeps it."""
        super().__init_subclass__(**options)
        for key in CHOICES:
            if key not in inspect.get_annotations(cls) and hasattr(cls, key):
                cls.__annotations__[key] = ClassVar[Any]

    def weighted_figures(self) -> Mapping[str, Value]:
        """For a figure made of others, their names and weights. Its `score` then takes a list of their weighted
        values, all in one unit, and its `linear` a list of their weighted terms."""
        return {}

    def result_unit(self) -> str:
        """`gives`, for objectives whose unit depends on their settings."""
        return self.gives

    def signals(self, b: Builder) -> dict[str, tuple[Signal, str]]:
        """Signals that the figure makes itself, each with its unit. `score` and `gives` name them like fields."""
        return {}

    def check(self, b: Builder) -> None:
        """Raise `self.problem(...)`, or leave a `b.note`, if the study does not suit this figure."""


def own_choice(objective: Objective, key: str) -> Any:
    """The value of one of `CHOICES`, or None if a plugin has given that name a meaning of its own."""
    owner = next(cls for cls in type(objective).__mro__ if key in inspect.get_annotations(cls))
    return getattr(objective, key) if owner is Objective else None
