"""Objectives and constraints, bound to their signals, units and limits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from forebay import units
from forebay.components.fields import Measure, Value
from forebay.components.objective import Objective
from forebay.engine.graph import Forcing, Signal
from forebay.errors import AlreadyReported, InputError, suggest
from forebay.model.builder import Builder
from forebay.model.chosen import Chosen, chooses, chosen_time
from forebay.model.coverage import check_coverage
from forebay.model.figure import Figure, arguments_of
from forebay.model.values import Values
from forebay.model.weights import weighted
from forebay.study.checker import Checker

_OWN_FIELDS = ("at_least", "at_most", "benchmark")
_UNLIMITED = {"at_least": None, "at_most": None}
TOLERANCE = 1e-9  # of a limit; rounding must not make a solution that sits on it infeasible


def violation(values: np.ndarray, side: int, limit: float) -> np.ndarray:
    """How far past a limit, as a share of it; 0 within it."""
    past = side * (values - limit) / (abs(limit) or 1.0)
    return np.where(past <= TOLERANCE, 0.0, past)


Bound = tuple[Figure, dict[str, Signal]]


def figures_of(b: Builder, objective: Objective) -> list[Bound]:
    """The figure, with the signal behind each of its fields; and a second, if its limits need another value."""
    return _once(b, objective, ())


def _once(b: Builder, objective: Objective, within: tuple[str, ...]) -> list[Bound]:
    """A sum may ask for a figure before its turn. Either way it is bound, or its faults are noted, once."""

    def bind() -> list[Bound]:
        with b._scope.checker.catching(b._at):
            return _with_limits(b, objective, within)
        return []

    if not (bound := b._scope.graph.once((Figure, b._at), bind)):
        raise AlreadyReported
    return bound


def _with_limits(b: Builder, objective: Objective, within: tuple[str, ...]) -> list[Bound]:
    limits = {side: limit for side, limit in ((-1, objective.at_least), (1, objective.at_most)) if limit}
    unit, ensemble, why = objective.unit, b._scope.ensemble, ""
    written = _written_units(objective)
    if unit is not None and written and units.per_months(written[0]) != units.per_months(unit):
        unit, why = written[0], f"in {written[0]}"  # no one factor converts between the two
    if ensemble and objective.goal and limits:
        worse = 1 if objective.goal == "minimize" else -1
        if ensemble.statistic != "worst" or list(limits) != [worse]:
            why = "at the percentile" if ensemble.statistic == "percentile" else "in the worst member"
    if not why:
        return [_figure(b, b.name, objective, objective, within)]
    shown = _figure(b, b.name, objective.model_copy(update=_UNLIMITED), objective, within)
    held = objective.model_copy(update={"unit": unit, "benchmark": None})
    figure, inputs = _figure(b, f"{b.name} ({why})", held, held, within)
    return [shown, (replace(figure, goal=None), inputs)]


def _figure(
    b: Builder,
    title: str,
    objective: Objective,
    limited: Objective,
    within: tuple[str, ...],
    choosers: Sequence[Objective] = (),
) -> Bound:
    """`within` names the sums that this is part of, and `choosers` are those of them that choose its days."""
    if not hasattr(objective, "score"):
        raise objective.problem(f"{type(objective).__name__} has no `score` method. Define one.")
    choosers = [*choosers, *[objective] * bool(chooses(objective))]
    b.chosen = chosen_time(b.time, choosers)
    if objective.weighted_figures():
        return _sum(b, title, objective, limited, (*within, b.name), choosers)
    fields = type(objective).model_fields
    made = objective.signals(b)
    for name in arguments_of(objective.score):
        if name not in ("time", *made) and not (name in fields and isinstance(getattr(objective, name), Value | None)):
            raise objective.problem(
                f"{type(objective).__name__}.score takes '{name}', which is no field with a unit. "
                f"{suggest(name, fields)}"
            )
    objective, unit = _in_fitting_unit(b, objective, limited)
    signals = {name: signal for name, (signal, _) in made.items()}
    input_units = {name: own for name, (_, own) in made.items()}
    scored = b._scope.outputs.get(str(getattr(getattr(objective, "of", None), "raw", "")))
    for name in fields:
        value = getattr(objective, name)
        if isinstance(value, Value) and isinstance(value.kind, Measure) and name not in (*_OWN_FIELDS, *made):
            values = Values(b, gaps=name in objective.observed, ends=bool(scored and scored.start))
            signals[name], input_units[name] = b._checked(value, None, values)
    b._scope.loose_ends.stop_at(signals.values())
    objective.check(b)
    gives = objective.result_unit()
    for name, (_, own) in made.items():
        gives = own if gives == f"{{{name}}}" else gives.replace(f"{{{name}}}", f"({own or 1})")
    computed = b._target(gives, objective)
    figure = _in_unit(b, title, objective, limited, computed, unit, objective.difference)
    time = b.chosen
    if isinstance(time, Chosen):
        records = [signal.values for name in objective.observed if isinstance(signal := signals.get(name), Forcing)]
        time = time.without(np.isnan(np.sum(records, axis=0))) if records else time
        check_coverage(b, replace(figure, input_units=input_units), time, choosers[-1])
    time = time.with_equal_months() if units.is_per_month(input_units.get("of", "")) else time
    return replace(figure, input_units=input_units, time=None if time is b.time else time), signals


def _in_unit(
    b: Builder, title: str, objective: Objective, limited: Objective, computed: str, unit: str | None, difference: bool
) -> Figure:
    """The figure with its unit and its limits."""
    try:
        unit = _shown_unit(limited, computed) if unit is None else unit
        if not units.convertible(computed, unit):
            kind, usual = units.kind_of(units.customary(computed))
            remedy = f"Give a unit such as {usual}." if usual else "Leave the unit out, or use %."
            raise InputError(f"This figure is {kind}, but '{unit}' is {units.kind_of(unit)[0]}. {remedy}")
        conversion = units.conversion(computed, unit, difference)
    except InputError as error:
        raise objective.problem(str(error), "unit") from None
    least, most, benchmark = (_limit(b, objective, key, unit, difference) for key in _OWN_FIELDS)
    if least is not None and most is not None and least > most:
        raise objective.problem(f"Nothing is at least {least:g} and at most {most:g}. Swap them.", "at_least")
    return Figure(
        title, objective, objective.goal, {}, unit, conversion, least, most, benchmark, b.name, difference=difference
    )


def _sum(
    b: Builder,
    title: str,
    objective: Objective,
    limited: Objective,
    within: tuple[str, ...],
    choosers: Sequence[Objective],
) -> Bound:
    """A figure made of others. It reads their inputs, so it is scored on its own, member by member."""
    weights = objective.weighted_figures()
    bound = {name: _part(b, name, weight, within, choosers) for name, weight in weights.items()}
    parts, computed, difference = weighted(b, weights, {name: figure for name, (figure, _) in bound.items()})
    objective.check(b)
    asked = limited.unit is not None or _written_units(limited)
    figure = _in_unit(b, title, objective, limited, computed, None if asked else computed, difference)
    if units.per_months(computed) != units.per_months(figure.unit):
        raise objective.problem("Months differ in length. Have the sum and its figures all per month, or none.")
    inputs = {part.field(name): signal for part in parts for name, signal in bound[part.figure.written][1].items()}
    input_units = {part.field(name): unit for part in parts for name, unit in part.figure.input_units.items()}
    return replace(figure, parts=parts, input_units=input_units), inputs


def _part(b: Builder, name: str, weight: Value, within: tuple[str, ...], choosers: Sequence[Objective]) -> Bound:
    checker = b._scope.checker
    written = {
        str(key): ((section, key), raw)
        for section in ("constraints", "objectives")
        for key, raw in (checker.document.content.get(section) or {}).items()
    }
    if name not in written:
        others = [other for other in written if other not in within]
        raise weight.problem(f"There is no objective or constraint '{name}'. {suggest(name, others)}")
    if name in within:
        loop = " -> ".join([*within[within.index(name) :], name])
        raise weight.problem(f"This sum is part of itself: {loop}. Remove one of these.")
    at, raw = written[name]
    objective = Checker(checker.document, checker.registry).validate(Objective, raw, at)  # its turn reports faults
    own = Builder(b._scope, name, at, at_end=True)
    bound = _once(own, objective, within)[0]
    if not choosers:
        return bound
    return _figure(own, name, objective.model_copy(update=_UNLIMITED), objective, within, choosers)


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
        elif free and objective.result_unit() == "{of}*{of}" and units.per_months(shown) == 2:
            fitting = f"({units.per_second(own)})*s/month"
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


def _limit(b: Builder, objective: Objective, key: str, unit: str, difference: bool) -> float | None:
    value = getattr(objective, key)
    if value is None:
        return None
    parts = units.split_quantity(value.raw)
    if parts and not parts[1] and objective.unit is not None:
        if doubt := doubtful_share(parts[0], unit):
            b.warn(f"`{key}` of {doubt}")
        return parts[0]
    if parts and parts[1] and units.is_unit(parts[1]) and units.convertible(parts[1], unit):
        if key != "benchmark" and units.per_months(parts[1]) != units.per_months(unit):
            raise value.problem("Months differ in length. Give both limits per month, or neither.")
        return units.quantity(value.raw, unit, difference)
    return b.constant(value, unit)
