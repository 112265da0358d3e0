"""Objectives and constraints, bound to their signals, units and limits."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from forebay import units
from forebay.components.fields import Measure, Value
from forebay.components.objective import Objective
from forebay.engine.graph import Signal
from forebay.errors import InputError, suggest
from forebay.model.builder import Builder
from forebay.model.values import Values
from forebay.timeline import Timeline

_OWN_FIELDS = ("at_least", "at_most", "benchmark")
TOLERANCE = 1e-9  # of a limit; rounding must not make a solution that sits on it infeasible


@dataclass(frozen=True)
class Figure:
    """An objective, a constraint or a reported figure. Values and limits are in `unit`."""

    name: str
    objective: Objective
    input_units: dict[str, str]
    unit: str
    conversion: units.Conversion
    at_least: float | None
    at_most: float | None
    benchmark: float | None

    @property
    def sign(self) -> int:
        """What to multiply by so that less is better; 0 if it is no objective."""
        return {"maximize": -1, "minimize": 1, None: 0}[self.objective.goal]

    @property
    def limits(self) -> list[tuple[int, float]]:
        """Each limit as (side, value), where side * (x - value) is how far x is past it."""
        return [(side, limit) for side, limit in ((-1, self.at_least), (1, self.at_most)) if limit is not None]

    def call(self, method: str, inputs: Mapping[str, np.ndarray | None], time: Timeline) -> Any:
        function = getattr(self.objective, method)
        return function(**{name: time if name == "time" else inputs.get(name) for name in _arguments(function)})


def violation(values: np.ndarray, side: int, limit: float) -> np.ndarray:
    """How far past a limit, as a share of it; 0 within it."""
    past = side * (values - limit) / (abs(limit) or 1.0)
    return np.where(past <= TOLERANCE, 0.0, past)


def _arguments(function: Callable[..., Any]) -> tuple[str, ...]:
    code = getattr(function, "__func__", function).__code__
    return code.co_varnames[inspect.ismethod(function) : code.co_argcount]


def figure(b: Builder, objective: Objective) -> tuple[Figure, dict[str, Signal]]:
    """The figure, and the signal behind each of its fields."""
    fields = type(objective).model_fields
    if not hasattr(objective, "score"):
        raise objective.problem(f"{type(objective).__name__} has no `score` method. Define one.")
    for name in _arguments(objective.score):
        if name != "time" and not (name in fields and isinstance(getattr(objective, name), Value | None)):
            raise objective.problem(
                f"{type(objective).__name__}.score takes '{name}', which is no field with a unit. "
                f"{suggest(name, fields)}"
            )
    signals, input_units = {}, {}
    scored = b._model.outputs.get(str(getattr(objective, "of", Value("", None)).raw))
    for name in fields:
        value = getattr(objective, name)
        if isinstance(value, Value) and isinstance(value.kind, Measure) and name not in _OWN_FIELDS:
            values = Values(b, gaps=name in objective.observed, ends=bool(scored and scored.start))
            signals[name], input_units[name] = b._checked(value, None, values)
    b._model.stop_if_placeholder(signals.values())
    objective.check(b)
    computed = b._target(objective.result_unit(), objective)
    try:
        unit = objective.unit if objective.unit is not None else _usual_unit(objective, computed)
        conversion = units.conversion(computed, unit)
    except InputError as error:
        raise objective.problem(str(error), "unit") from None
    least, most, benchmark = (_limit(b, objective, key, unit) for key in _OWN_FIELDS)
    if least is not None and most is not None and least > most:
        raise objective.problem(f"Nothing is at least {least:g} and at most {most:g}. Swap them.", "at_least")
    return Figure(b.name, objective, input_units, unit, conversion, least, most, benchmark), signals


def _usual_unit(objective: Objective, computed: str) -> str:
    """The unit that a limit was written in, or else the customary one."""
    written = [units.split_quantity(limit.raw) for limit in (objective.at_least, objective.at_most) if limit]
    stated = [unit for _, unit in filter(None, written) if unit and units.is_unit(unit)]
    return next((unit for unit in stated if units.convertible(unit, computed)), units.customary(computed))


def _limit(b: Builder, objective: Objective, key: str, unit: str) -> float | None:
    value = getattr(objective, key)
    if value is None:
        return None
    parts = units.split_quantity(value.raw)
    return parts[0] if parts and not parts[1] and objective.unit is not None else b.constant(value, unit)
