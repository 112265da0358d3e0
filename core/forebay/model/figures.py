"""Objectives and constraints, bound to their signals, units and limits."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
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
    goal: str | None
    input_units: dict[str, str]
    unit: str
    conversion: units.Conversion
    at_least: float | None
    at_most: float | None
    benchmark: float | None
    written: str  # the name in the study, which differs for a figure that holds another's limits
    time: Timeline | None = None  # in place of the run's, for a rate per month

    @property
    def sign(self) -> int:
        """What to multiply by so that less is better; 0 if it is no objective."""
        return {"maximize": -1, "minimize": 1, None: 0}[self.goal]

    @property
    def limits(self) -> list[tuple[int, float]]:
        """Each limit as (side, value), where side * (x - value) is how far x is past it."""
        return [(side, limit) for side, limit in ((-1, self.at_least), (1, self.at_most)) if limit is not None]

    def arguments(self, method: str) -> tuple[str, ...]:
        return _arguments(getattr(self.objective, method))

    def call(self, method: str, inputs: Mapping[str, np.ndarray | None], time: Timeline) -> Any:
        function, time = getattr(self.objective, method), self.time or time
        return function(**{name: time if name == "time" else inputs.get(name) for name in _arguments(function)})


def violation(values: np.ndarray, side: int, limit: float) -> np.ndarray:
    """How far past a limit, as a share of it; 0 within it."""
    past = side * (values - limit) / (abs(limit) or 1.0)
    return np.where(past <= TOLERANCE, 0.0, past)


def _arguments(function: Callable[..., Any]) -> tuple[str, ...]:
    code = getattr(function, "__func__", function).__code__
    return code.co_varnames[inspect.ismethod(function) : code.co_argcount]


def figures_of(b: Builder, objective: Objective) -> list[tuple[Figure, dict[str, Signal]]]:
    """The figure, with the signal behind each of its fields; and a second, if its limits need another value."""
    limits = {side: limit for side, limit in ((-1, objective.at_least), (1, objective.at_most)) if limit}
    unit, ensemble, why = objective.unit, b._scope.ensemble, ""
    written = _written_units(objective)
    if unit is not None and written and units.is_per_month(written[0]) != units.is_per_month(unit):
        unit, why = written[0], f"in {written[0]}"  # no one factor converts between the two
    if ensemble and objective.goal and limits:
        worse = 1 if objective.goal == "minimize" else -1
        if ensemble.statistic != "worst" or list(limits) != [worse]:
            why = "at the percentile" if ensemble.statistic == "percentile" else "in the worst member"
    if not why:
        return [_figure(b, b.name, objective)]
    shown = _figure(b, b.name, objective.model_copy(update={"at_least": None, "at_most": None}), limited=objective)
    held, inputs = _figure(b, f"{b.name} ({why})", objective.model_copy(update={"unit": unit, "benchmark": None}))
    return [shown, (replace(held, goal=None), inputs)]


def _figure(
    b: Builder, title: str, objective: Objective, limited: Objective | None = None
) -> tuple[Figure, dict[str, Signal]]:
    fields = type(objective).model_fields
    if not hasattr(objective, "score"):
        raise objective.problem(f"{type(objective).__name__} has no `score` method. Define one.")
    made = objective.signals(b)
    for name in _arguments(objective.score):
        if name not in ("time", *made) and not (name in fields and isinstance(getattr(objective, name), Value | None)):
            raise objective.problem(
                f"{type(objective).__name__}.score takes '{name}', which is no field with a unit. "
                f"{suggest(name, fields)}"
            )
    objective, unit = _in_fitting_unit(b, objective, limited or objective)
    signals = {name: signal for name, (signal, _) in made.items()}
    input_units = {name: own for name, (_, own) in made.items()}
    scored = b._scope.outputs.get(str(getattr(getattr(objective, "of", None), "raw", "")))
    for name in fields:
        value = getattr(objective, name)
        if isinstance(value, Value) and isinstance(value.kind, Measure) and name not in _OWN_FIELDS:
            values = Values(b, gaps=name in objective.observed, ends=bool(scored and scored.start))
            signals[name], input_units[name] = b._checked(value, None, values)
    b._scope.loose_ends.stop_at(signals.values())
    objective.check(b)
    gives = objective.result_unit()
    for name, (_, own) in made.items():
        gives = own if gives == f"{{{name}}}" else gives.replace(f"{{{name}}}", f"({own or 1})")
    computed = b._target(gives, objective)
    try:
        unit = _shown_unit(limited or objective, computed) if unit is None else unit
        conversion = units.conversion(computed, unit, objective.difference)
    except InputError as error:
        raise objective.problem(str(error), "unit") from None
    least, most, benchmark = (_limit(b, objective, key, unit) for key in _OWN_FIELDS)
    if least is not None and most is not None and least > most:
        raise objective.problem(f"Nothing is at least {least:g} and at most {most:g}. Swap them.", "at_least")
    time = b.time.with_equal_months() if units.is_per_month(input_units.get("of", "")) else None
    return Figure(
        title, objective, objective.goal, input_units, unit, conversion, least, most, benchmark, b.name, time
    ), signals


def _in_fitting_unit(b: Builder, objective: Objective, limited: Objective) -> tuple[Objective, str | None]:
    """The objective with `of` taken in a unit that one factor turns into the result's, and then that unit.

    Months differ in length and scales of temperature in their zero, so these must be converted step by step.
    """
    of = getattr(objective, "of", None)
    if not (isinstance(of, Value) and isinstance(of.kind, Measure)):
        return objective, None
    others = {
        name: value
        for name, value in objective
        if isinstance(value, Value) and isinstance(value.kind, Measure) and name not in ("of", *_OWN_FIELDS)
    }
    try:
        own = b.unit_of(of) if of.kind.unit is None else b._target(of.kind.unit, objective)
        shown = _shown_unit(limited, b._target(objective.result_unit(), objective))
        same = objective.result_unit() == "{of}" and units.convertible(own, shown)
        free = of.kind.unit is None or all(value.kind.unit in ("{of}", "") for value in others.values())
        if free and same and units.is_per_month(shown):
            fitting = shown
        elif of.kind.unit is None and units.is_per_month(own):
            fitting = units.per_second(own)
        elif of.kind.unit is None and units.convertible(own, "degC") and not (same or objective.difference):
            fitting = units.degrees_in(shown)
        else:
            return objective, None
    except InputError:  # it is reported where the field is read
        return objective, None
    fresh = {name: Value(value.raw, value.kind, value.at) for name, value in others.items()}
    fresh["of"] = Value(of.raw, replace(of.kind, unit=fitting), of.at)
    objective = objective.model_copy(update=fresh)
    for value in fresh.values():
        value.parent = objective
    return objective, shown


def _written_units(objective: Objective) -> list[str]:
    written = [units.split_quantity(limit.raw) for limit in (objective.at_least, objective.at_most) if limit]
    return [unit for _, unit in filter(None, written) if unit and units.is_unit(unit)]


def _shown_unit(objective: Objective, computed: str) -> str:
    """The unit asked for; else the one that a limit was written in; else the customary one."""
    if objective.unit is not None:
        return objective.unit
    fitting = (unit for unit in _written_units(objective) if units.convertible(unit, computed))
    return next(fitting, units.customary(computed))


def doubtful_share(number: float, unit: str) -> str:
    """A warning for a bare limit that was probably meant as a share of 1, and is read in percent."""
    if 0 < abs(number) <= 1 and units.convertible(unit, "") and units.convert(1.0, unit, "") == 0.01:
        return f"{number:g} is read in the figure's unit, as {number:g} %. Write {100 * number:g} % if that is meant."
    return ""


def _limit(b: Builder, objective: Objective, key: str, unit: str) -> float | None:
    value = getattr(objective, key)
    if value is None:
        return None
    parts = units.split_quantity(value.raw)
    if parts and not parts[1] and objective.unit is not None:
        if doubt := doubtful_share(parts[0], unit):
            b.warn(f"`{key}` of {doubt}")
        return parts[0]
    if parts and parts[1] and units.is_unit(parts[1]) and units.convertible(parts[1], unit):
        if key != "benchmark" and units.is_per_month(parts[1]) != units.is_per_month(unit):
            raise value.problem("Months differ in length. Give both limits per month, or neither.")
        return units.quantity(value.raw, unit, objective.difference)
    return b.constant(value, unit)
