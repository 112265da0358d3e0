"""The one idea of the study file: any number can be a quantity, a profile, data, a variable or a signal."""

from __future__ import annotations

import functools
import re
from typing import TYPE_CHECKING, Any

import numpy as np

from forebay import units
from forebay.components.fields import Value
from forebay.components.water import Formula
from forebay.data.dataset import Dataset
from forebay.engine.graph import Constant, Forcing, Later, Part, Signal, pick, stack, total
from forebay.errors import InputError, suggest
from forebay.model import profiles
from forebay.model.variables import Decision
from forebay.study.checker import AlreadyReported

if TYPE_CHECKING:
    from forebay.model.builder import Builder

COMBINATIONS = ("sum", "product", "min", "max")
# The signal that is meant where a component is named alone.
_PRINCIPAL = {"W": ["power"], "m3/s": ["flow", "outflow"], "m3": ["storage"], "m": ["level", "stage"]}


class Values:
    """Turns what a study wrote into a signal. Each method returns it with its unit.

    A `unit` of None accepts any. With `gaps` a data column may have them; with `ends` it is read at each step's end.
    """

    def __init__(self, b: Builder, gaps: bool = False, ends: bool = False) -> None:
        self.b, self.model = b, b._model
        self.gaps, self.ends = gaps, ends

    def resolve(self, value: Value, unit: str | None) -> tuple[Signal, str]:
        try:
            return self._resolve(value, unit)
        except InputError as error:
            raise InputError(str(error), error.at or value.at) from None

    def _resolve(self, value: Value, unit: str | None) -> tuple[Signal, str]:
        raw = value.raw
        if isinstance(raw, list):
            if len(raw) > 1 and all(units.split_quantity(item) for item in raw):
                raise InputError("A list is summed. For a value by month, write {monthly: [...], unit: ...}.")
            return self._combine(value, "sum", raw, unit)
        if isinstance(raw, dict):
            return self._group(value, unit)
        if isinstance(raw, str) and self._is_name(raw):
            return self._name(value, unit)
        if parts := units.split_quantity(raw):
            number, given = parts
            if parts == (0.0, "") and unit is not None:
                return Constant(0.0), unit
            return self._convert(Constant(number), given, unit)
        pasted = re.fullmatch(r"(\w+\s*\(.*\d.*?\))([^,]*)", raw, re.DOTALL) if isinstance(raw, str) else None
        if pasted and (form := self.model.expression(value, pasted[1])) is not None:
            return self._group(value.inner({"unit": pasted[2].strip(), **form}), unit)
        if isinstance(raw, str) and re.match(r"\w+\(", raw):
            raise InputError(
                f"'{raw:.40}' is no expression that can be pasted. Use `dates`, or put its file under `data`."
            )
        if not isinstance(raw, str) or re.match(r"[-+]?[\d.]|$", raw):
            units.quantity(raw, unit or "")
        return self._name(value, unit)

    def _is_name(self, text: str) -> bool:
        return text in self.model.variables or text.partition(".")[0] in self.model.names

    def _group(self, value: Value, unit: str | None) -> tuple[Signal, str]:
        raw = value.raw
        if "type" in raw:
            if (key := (Formula, value.at)) not in self.model.calls:
                self.model.calls[key] = self.model.checker.validate(Formula, raw, value.at).signal(self.b, unit)
            signal, given = self.model.calls[key]
            return self._convert(signal, given, unit)
        if any(form in raw for form in profiles.FORMS):
            numbers, given, rise = profiles.profile(value, self.model.time)
            signal, result = self._convert(Forcing(numbers), given, unit)
            if rise is not None:
                self.model.rises[signal] = Forcing(rise * units.conversion(given, result).scale)
            return signal, result
        if len(raw) == 1 and (form := next(iter(raw))) in COMBINATIONS:
            return self._combine(value.inner(raw[form], form), form, raw[form], unit)
        known = [*profiles.FORMS, *COMBINATIONS, "type"]
        odd = next((name for name in raw if name != "unit" and name not in known), next(iter(raw), ""))
        raise value.problem(f"Unknown key '{odd}' in a value. {suggest(odd, known)}", *raw.keys() & {odd})

    def _combine(self, value: Value, form: str, items: Any, unit: str | None) -> tuple[Signal, str]:
        if not (isinstance(items, list) and items):
            raise value.problem(f"`{form}` takes a list of values. Write it like [first, second].")
        first, unit = self.resolve(value.inner(items[0], 0), unit)
        rest = "" if form == "product" else unit
        terms = [first, *(self.resolve(value.inner(item, i), rest)[0] for i, item in enumerate(items[1:], 1))]
        if len(terms) == 1:
            return first, unit
        known = [_numbers(term) for term in terms]
        if all(numbers is not None for numbers in known):
            fold: Any = {"sum": np.add, "product": np.multiply, "min": np.minimum, "max": np.maximum}[form]
            result = _from_numbers(functools.reduce(fold, known))
        elif form == "sum":
            result = total(terms)
        else:
            result = functools.reduce(
                {"product": Signal.__mul__, "min": Signal.at_most, "max": Signal.at_least}[form], terms
            )
        rises = [self.model.rises[term] for term in terms if term in self.model.rises]
        if rises and form == "sum":
            self.model.rises[result] = total(rises)
        elif first in self.model.rises and form == "product":
            self.model.rises[result] = functools.reduce(Signal.__mul__, terms[1:], rises[0])
        return result, unit

    def _convert(self, signal: Signal, given: str, unit: str | None) -> tuple[Signal, str]:
        scale, offset, per_month = units.conversion(given, given if unit is None else unit)
        factor: Any = scale
        if per_month:
            factor = scale * units.MONTH / self.model.time.month_seconds(self.model.time.starts)
        if (numbers := _numbers(signal)) is not None and (per_month or (scale, offset) != (1, 0)):
            signal = _from_numbers(numbers * factor + offset)
        else:
            signal = signal * _from_numbers(factor) + offset
        return signal, given if unit is None else unit

    def _name(self, value: Value, unit: str | None) -> tuple[Signal, str]:
        name, model = value.raw, self.model
        head, _, column = name.partition(".")
        if head in model.broken or name in model.broken:
            raise AlreadyReported
        if name in model.variables:
            return self._variable(model.variables[name], unit)
        if head in model.datasets:
            return self._column(model.datasets[head], column, unit)
        if name in model.outputs or model.wired:
            return self.published(name, unit)
        if unit is None:
            raise InputError(
                f"The unit of '{name}' is not known at this point. Check the name, and define it above this one."
            )
        later = Later()
        model.pending.append((later, self, value, unit))
        return later, unit

    def published(self, name: str, unit: str | None) -> tuple[Signal, str]:
        model = self.model
        name = name if name in model.outputs else self._principal(name, unit)
        output = model.outputs[name]
        try:
            return self._convert(output.signal if self.b._at_end else output.start or output.signal, output.unit, unit)
        except InputError:
            raise InputError(
                f"'{name}' is {units.kind_of(output.unit)[0]}, but this must be {units.kind_of(unit or '')[0]}. "
                "Name another signal."
            ) from None

    def _principal(self, name: str, unit: str | None) -> str:
        """The signal that a component named alone stands for. If any kind would do, it must have only one."""
        model, head = self.model, name.partition(".")[0]
        kinds = [signals for base, signals in _PRINCIPAL.items() if unit is None or units.convertible(unit, base)]
        found = [f"{name}.{s}" for signals in kinds for s in signals if f"{name}.{s}" in model.outputs]
        if len(found) == 1 or (found and unit is not None):
            return found[0]
        if head in model.broken:
            raise AlreadyReported
        if own := found or [other for other in model.outputs if other.startswith(name + ".")]:
            raise InputError(f"Say which signal of '{name}' is meant. {suggest('', own)}")
        near = [other for other in model.outputs if other.startswith(head + ".")]
        columns = [f"{dataset}.{name.partition('.')[2]}" for dataset in model.datasets]
        options = near or [*model.variables, *model.outputs, *columns]
        raise InputError(f"There is no signal, variable or data column '{name}'. {suggest(name, options)}")

    def _variable(self, variable: Decision, unit: str | None) -> tuple[Signal, str]:
        model = self.model
        if variable.per == "item":
            raise InputError(f"The variable '{variable.name}' is a list, and this takes one value. Remove its `count`.")
        if variable.name not in model.variable_signals:
            index = model.variable_index(variable)
            signal: Signal = Part(model.decisions, variable.offset)
            if variable.per:
                vector = Part(model.decisions, variable.offset, len(variable.value))
                signal = pick(vector, index)
            model.variable_signals[variable.name] = signal
            model.ranges[signal] = variable.lower[index], variable.upper[index]
        try:
            return self._convert(model.variable_signals[variable.name], variable.unit, unit)
        except InputError as error:
            raise InputError(f"The variable '{variable.name}' does not fit here. {error}") from None

    def vector(self, value: Value, size: int) -> Signal:
        variable = self.model.variables.get(str(value.raw))
        if str(value.raw) in self.model.broken:
            raise AlreadyReported
        if isinstance(value.raw, list) and len(value.raw) == size:
            return stack([self.resolve(value.inner(item, i), "")[0] for i, item in enumerate(value.raw)])
        if variable is None or variable.per != "item" or len(variable.value) != size or variable.unit:
            raise value.problem(f"This takes {size} plain numbers. Give a list, or a variable with `count: {size}`.")
        self.model.variable_signals[variable.name] = Part(self.model.decisions, variable.offset, size)
        return self.model.variable_signals[variable.name]

    def _column(self, dataset: Dataset, column: str, unit: str | None) -> tuple[Signal, str]:
        names = [] if column else dataset.names()
        if len(names) > 1:
            raise InputError(f"Name a column after a dot. {suggest('', names)}")
        column = column or "".join(names)
        unit = dataset.record(column).unit if unit is None else unit
        values, rise = dataset.aligned(column, unit, at_end=self.ends, gaps=self.gaps)
        signal = Forcing(values)
        self.model.columns[signal] = dataset, column
        if rise is not None:
            self.model.rises[signal] = Forcing(rise)
        return signal, unit


def _numbers(signal: Signal) -> Any:
    return signal.value if isinstance(signal, Constant) else signal.values if isinstance(signal, Forcing) else None


def _from_numbers(numbers: Any) -> Signal:
    return Forcing(numbers) if np.ndim(numbers) else Constant(float(numbers))
