"""The one idea of the study file: any number can be a quantity, a profile, data, a variable or a signal."""

from __future__ import annotations

import functools
import re
from typing import TYPE_CHECKING, Any

import numpy as np

from forebay import units
from forebay.components.fields import COMBINATIONS, PROFILES, Value
from forebay.components.water import Formula
from forebay.data.dataset import Dataset
from forebay.engine.arithmetic import divide
from forebay.engine.graph import Call, Constant, Forcing, Signal, stack, total
from forebay.errors import InputError, UnitError, suggest
from forebay.model import profiles, temperatures
from forebay.model.known import from_numbers, numbers_of, scaled, subtracted
from forebay.model.variables import Decision
from forebay.model.yearly import YearlyCurve
from forebay.timeline import stamp

if TYPE_CHECKING:
    from forebay.model.builder import Builder


class Values:
    """Turns what a study wrote into a signal. Each method returns it with its unit.

    A `unit` of None accepts any. With `gaps` a data column may have them; with `ends` it is read at each step's end.
    A `trial` is made only to learn a unit.
    """

    def __init__(self, b: Builder, gaps: bool = False, ends: bool = False, trial: bool = False) -> None:
        self.b, self.scope = b, b._scope
        self.gaps, self.ends, self.trial = gaps, ends, trial

    def resolve(self, value: Value, unit: str | None) -> tuple[Signal, str]:
        try:
            return self._resolve(value, unit)
        except InputError as error:
            raise error.placed(value.at) from None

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
        if pasted and (form := self.scope.checker.expression(value, pasted[1])) is not None:
            return self._group(value.inner({"unit": pasted[2].strip(), **form}), unit)
        if isinstance(raw, str) and re.match(r"\w+\(", raw):
            raise InputError(
                f"'{raw:.40}' is no expression that can be pasted. Use `dates`, or put its file under `data`."
            )
        if not isinstance(raw, str) or re.match(r"[-+]?[\d.]|$", raw):
            units.quantity(raw, unit or "")
        return self._name(value, unit)

    def _is_name(self, text: str) -> bool:
        return text in self.scope.variables or text.partition(".")[0] in self.scope.names

    def _group(self, value: Value, unit: str | None) -> tuple[Signal, str]:
        raw = value.raw
        if "type" in raw:
            signal, given = self.scope.graph.once(
                (Formula, value.at),
                lambda: self.scope.checker.validate(Formula, raw, value.at).signal(self.b, unit),
                fits=lambda made: unit is None or units.convertible(made[1], unit),  # a volume may yet be a flow
            )
            return self._convert(signal, given, unit)
        if "yearly" in raw:
            return self._yearly(value, unit)
        if any(form in raw for form in PROFILES):
            profile = profiles.profile(value, self.scope)
            if profile.warning:
                self.b.warn(profile.warning)
            if self.ends and profile.ends is not None:
                return self._convert(Forcing(profile.ends), profile.unit, unit)
            return self._rising(profile.means, profile.rise, profile.unit, unit)
        if len(raw) == 1 and (form := next(iter(raw))) in COMBINATIONS:
            return self._combine(value.inner(raw[form], form), form, raw[form], unit)
        known = [*PROFILES, "yearly", *COMBINATIONS, "type"]
        odd = next((name for name in raw if name not in ("unit", "starts", *known)), next(iter(raw), ""))
        raise value.problem(f"Unknown key '{odd}' in a value. {suggest(odd, known)}", *raw.keys() & {odd})

    def _yearly(self, value: Value, unit: str | None) -> tuple[Signal, str]:
        curve, stated = YearlyCurve(value, self.scope.time, self.scope.variables), value.raw.get("unit")
        points = [value.inner(item, "yearly", key) for key, item in value.raw["yearly"].items()]
        if stated is not None:
            own = str(stated)
        else:
            owns = [self._own_unit(point) for point in points]
            if None in owns and unit is not None and not self.scope.loose_ends.wired:
                return self._postponed(value, unit)
            own = self._common(owns, points, None)[1]

        def height(point: Value) -> Signal:
            parts = units.split_quantity(point.raw)
            return Constant(parts[0]) if parts and not parts[1] and stated is not None else self.resolve(point, own)[0]

        return self._convert(curve.through([height(point) for point in points], own), own, unit)

    def _combine(self, value: Value, form: str, items: Any, unit: str | None) -> tuple[Signal, str]:
        if not (isinstance(items, list) and items):
            raise value.problem(f"`{form}` takes a list of values. Write it like [first, second].")
        operands = [value.inner(item, i) for i, item in enumerate(items)]
        if form in ("difference", "ratio") and len(operands) != 2:
            raise value.problem(f"`{form}` takes two values. Write it like [first, second].")
        if len(operands) == 1:
            return self.resolve(operands[0], unit)
        owns = [self._own_unit(operand) for operand in operands] if form in ("product", "ratio") or unit is None else []
        if None in owns and unit is not None and not self.scope.loose_ends.wired:
            return self._postponed(value.inner({form: items}), unit)
        if form == "ratio":
            return self._ratio(operands, owns, unit)
        if form == "difference":
            return self._difference(value, operands, self._common(owns, operands, unit)[1], unit)
        wanted, given = self._units_of_factors(owns, unit) if form == "product" else self._common(owns, operands, unit)
        terms = [self.resolve(operand, own)[0] for operand, own in zip(operands, wanted)]
        if form == "sum" and units.convertible(given, "degC"):
            terms = self._warmed(operands, terms, given)
        known = [numbers for term in terms if (numbers := numbers_of(term)) is not None]
        if len(known) == len(terms):
            fold: np.ufunc = {"sum": np.add, "product": np.multiply, "min": np.minimum, "max": np.maximum}[form]
            result = from_numbers(functools.reduce(fold, known))
        elif form == "sum":
            result = total(terms)
        else:
            result = functools.reduce(
                {"product": Signal.__mul__, "min": Signal.at_most, "max": Signal.at_least}[form], terms
            )
        rises = {term: rise for term in terms if (rise := self.scope.graph.rise(term))}
        rising = [term for term in terms if term in rises]
        if rising and form == "sum":
            self.scope.graph.set_rise(result, total(rises[term] for term in rising))
        elif rising and form == "product":
            others = [[other for other in terms if other is not term] for term in rising]
            parts = (functools.reduce(Signal.__mul__, rest, rises[term]) for term, rest in zip(rising, others))
            self.scope.graph.set_rise(result, total(parts))
        return self._convert(result, given, unit)

    def _difference(self, value: Value, operands: list[Value], own: str, unit: str | None) -> tuple[Signal, str]:
        if units.convertible(own, "degC"):
            own = temperatures.scale_about(value, self.scope.variables, unit) or own
        first, second = (self.resolve(operand, own)[0] for operand in operands)
        result = subtracted(first, second)
        if any(map(self.scope.graph.rise, (first, second))):
            self.scope.graph.set_rise(result, subtracted(self.b.rise(first), self.b.rise(second)))
        return result, own

    def _ratio(self, operands: list[Value], owns: list[str | None], unit: str | None) -> tuple[Signal, str]:
        above, below = (self.resolve(term, None)[1] if own is None else own for term, own in zip(operands, owns))
        above, below = (units.per_second(own) if units.is_per_month(own) else own for own in (above, below))
        if _is_plain(below):
            above = given = above if unit is None else unit
            below = ""
        elif units.convertible(above, below):
            below, given = above, ""
        elif units.convertible(above, weighted := f"({units.degrees_in(above)})*({below})"):  # a mean temperature
            above, given = weighted, units.degrees_in(above)
            temperatures.require_one_scale(operands[0], self._own_unit)
        else:
            given = f"({above or 1})/({below})"
        first, second = (self.resolve(operand, own)[0] for operand, own in zip(operands, (above, below)))
        if (divisor := numbers_of(second)) is None:
            return self._convert(Call(divide, [first, second], self.b.name, strict=True).results([None]), given, unit)
        if not np.all(divisor):
            when = stamp(self.scope.time.starts[np.argmin(np.abs(divisor))])
            raise operands[1].problem(f"This is 0 on {when}, and cannot divide. Give it a floor with `max`.")
        return self._convert(scaled(first, 1 / divisor), given, unit)

    def _own_unit(self, value: Value) -> str | None:
        """The unit that an operand has by itself; None if that hangs on what is wanted, or is not known yet."""
        try:
            head, _, column = str(value.raw).partition(".")
            if isinstance(value.raw, str) and head in self.scope.data and column:
                return self.scope.data[head].record(column).unit  # without aligning it
            return Values(self.b, gaps=True, trial=True).resolve(value, None)[1]
        except InputError:
            return None

    def _common(self, owns: list[str | None], operands: list[Value], unit: str | None) -> tuple[list[str | None], str]:
        """Terms are all taken in one unit: the one wanted, or else the first that any of them has."""
        if unit is None:
            stated = (own for own, term in zip(owns, operands) if units.split_quantity(term.raw) != (0, ""))
            unit = next((own for own in stated if own is not None), None)
            unit = self.resolve(operands[owns.index(None) if None in owns else 0], None)[1] if unit is None else unit
        return [unit] * len(operands), unit

    def _units_of_factors(self, owns: list[str | None], unit: str | None) -> tuple[list[str | None], str]:
        """The unit to take each factor in, and that of their product."""
        measured = [i for i, own in enumerate(owns) if not (own is not None and _is_plain(own))]
        if len(measured) > 1 and None not in owns:
            wanted = [owns[i] if i in measured else "" for i in range(len(owns))]
            return wanted, "*".join(f"({owns[i]})" for i in measured)
        carrier = measured[0] if measured else 0
        given = owns[carrier] if unit is None else unit
        return [given if i == carrier else "" for i in range(len(owns))], given or ""

    def _warmed(self, operands: list[Value], terms: list[Signal], unit: str) -> list[Signal]:
        """In a sum of temperatures, what is added to the most record-like term is a difference."""

        def rank(value: Value) -> int:
            parts = [p for p in temperatures.terms_of(value) if units.convertible(self._own_unit(p) or "", "degC")]
            return min((rank_of(part.raw) for part in parts), default=0)

        def rank_of(raw: Any) -> int:
            if isinstance(raw, dict):
                return int(any(form in raw for form in (*PROFILES, "yearly")))
            return 2 if raw in self.scope.variables else 0 if self._is_name(str(raw)) else 3

        def as_difference(operand: Value, own: str) -> Signal:
            return scaled(self.resolve(operand, own)[0], units.conversion(own, unit).scale)

        ranks, owns = [rank(operand) for operand in operands], [self._own_unit(o) or unit for o in operands]
        whole = [units.conversion(own, unit).offset for own, place in zip(owns, ranks) if place == min(ranks)]
        if len(whole) > 1 and any(whole) and not self.trial:
            self.b.warn(f"a sum of temperatures is taken in {unit}. If a term is a difference, give it in {unit}.")
        return [
            term if place == min(ranks) or own == unit else as_difference(operand, own)
            for term, operand, own, place in zip(terms, operands, owns, ranks)
        ]

    def _rising(self, means: np.ndarray, rise: np.ndarray | None, given: str, unit: str | None) -> tuple[Signal, str]:
        signal = Forcing(means)
        if rise is not None:
            self.scope.graph.set_rise(signal, Forcing(rise))
        return self._convert(signal, given, unit)

    def _convert(self, signal: Signal, given: str, unit: str | None) -> tuple[Signal, str]:
        unit = given if unit is None else unit
        scale, offset, _ = units.conversion(given, unit)
        factor: Any = scale
        if months := units.is_per_month(given) - units.is_per_month(unit):
            factor = scale * self.scope.time.month_factor**months
        result = scaled(signal, factor, offset)
        if rise := self.scope.graph.rise(signal):
            self.scope.graph.set_rise(result, scaled(rise, factor))
        return result, unit

    def _postponed(self, value: Value, unit: str) -> tuple[Signal, str]:
        """A value that names something further on in the study, and is resolved once everything is built."""
        return self.scope.loose_ends.postpone(value.at, lambda: self.resolve(value, unit)[0]), unit

    def _name(self, value: Value, unit: str | None) -> tuple[Signal, str]:
        name, scope = value.raw, self.scope
        head, _, column = name.partition(".")
        scope.loose_ends.stop_at(names=[head, name])
        if name in scope.variables:
            return self._variable(scope.variables[name], unit)
        if head in scope.data:
            return self._column(scope.data[head], column, unit)
        if head in scope.external:
            if not (self.b._at_end and head in scope.readings):
                raise InputError(
                    f"'{head}' runs after the water balance. Use its outputs in a figure or in a later program."
                )
            signal, given = scope.readings[head].signal(column, unit, self.ends)
            return self._convert(signal, given, unit)
        if name in scope.outputs or scope.loose_ends.wired:
            return self.published(name, unit)
        if unit is None:
            raise InputError(
                f"The unit of '{name}' is not known at this point. Check the name, and define it above this one."
            )
        return self._postponed(value, unit)

    def published(self, name: str, unit: str | None) -> tuple[Signal, str]:
        scope = self.scope
        name = name if name in scope.outputs else self._principal(name, unit)
        output = scope.outputs[name]
        try:
            return self._convert(output.signal if self.b._at_end else output.start or output.signal, output.unit, unit)
        except UnitError:
            raise UnitError(
                f"'{name}' is {units.kind_of(output.unit)[0]}, but this must be {units.kind_of(unit or '')[0]}. "
                "Name another signal."
            ) from None

    def _principal(self, name: str, unit: str | None) -> str:
        """The signal that a component named alone stands for. If any kind would do, it must have only one."""
        scope, head = self.scope, name.partition(".")[0]
        found = scope.outputs.principal(name, unit)
        if len(found) == 1 or (found and unit is not None):
            return found[0]
        scope.loose_ends.stop_at(names=[head])
        if own := found or [other for other in scope.outputs if other.startswith(name + ".")]:
            raise InputError(f"Say which signal of '{name}' is meant. {suggest('', own)}")
        near = [other for other in scope.outputs if other.startswith(head + ".")]
        columns = [f"{dataset}.{name.partition('.')[2]}" for dataset in scope.data]
        options = near or [*scope.variables, *scope.outputs, *columns]
        raise InputError(f"There is no signal, variable or data column '{name}'. {suggest(name, options)}")

    def _variable(self, variable: Decision, unit: str | None) -> tuple[Signal, str]:
        scope = self.scope
        if variable.per == "item":
            raise InputError(f"The variable '{variable.name}' is a list, and this takes one value. Remove its `count`.")
        try:
            return self._convert(scope.variables.signal(variable), variable.unit, unit)
        except InputError as error:
            raise type(error)(f"The variable '{variable.name}' does not fit here. {error}") from None

    def vector(self, value: Value, size: int) -> Signal:
        variable = self.scope.variables.get(str(value.raw))
        self.scope.loose_ends.stop_at(names=[str(value.raw)])
        if isinstance(value.raw, list) and len(value.raw) == size:
            return stack([self.resolve(value.inner(item, i), "")[0] for i, item in enumerate(value.raw)])
        if variable is None or variable.per != "item" or len(variable.value) != size or variable.unit:
            raise value.problem(f"This takes {size} plain numbers. Give a list, or a variable with `count: {size}`.")
        return self.scope.variables.signal(variable)

    def _column(self, dataset: Dataset, column: str, unit: str | None) -> tuple[Signal, str]:
        column = column or dataset.only_name()
        unit = dataset.record(column).unit if unit is None else unit
        even = units.per_second(unit) if units.is_per_month(unit) else unit  # in which volumes can be resampled
        values, rise = dataset.aligned(column, even, at_end=self.ends, gaps=self.gaps)
        signal, unit = self._rising(values, rise, even, unit)
        assert isinstance(signal, Forcing)
        if not self.trial:
            self.scope.data.used(signal, dataset, column)
        return signal, unit


def _is_plain(unit: str) -> bool:
    return units.is_unit(unit) and units.convertible(unit, "")
