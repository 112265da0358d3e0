"""Types for the fields of a component. They give validation, units, the schema and the reference page."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic_core import core_schema

from forebay import units
from forebay.errors import InputError, Keys

PROFILES = ("monthly", "daily", "hourly", "steps", "dates", "instants")  # the keys that make a group a value
COMBINATIONS = ("sum", "product", "min", "max", "difference", "ratio")


class Value:
    """What a study gave for a field, as written. A `Builder` turns it into a signal or a table."""

    def __init__(self, raw: Any, kind: Any, at: Keys = (), parent: Any = None) -> None:
        self.raw, self.kind, self.at, self.parent = raw, kind, at, parent

    def __repr__(self) -> str:
        return repr(self.raw)

    def inner(self, raw: Any, *keys: str | int) -> Value:
        return Value(raw, Measure(None), (*self.at, *keys), self.parent)

    def problem(self, message: str, *keys: str | int) -> InputError:
        return InputError(message, (*self.at, *keys))


class _FieldKind:
    def __get_pydantic_core_schema__(self, _source: Any, _handler: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_after_validator_function(self._wrap, core_schema.any_schema())

    def _wrap(self, raw: Any) -> Value:
        if raw is None:
            raise InputError("This has no value. Give one, or remove the key.")
        return Value(raw, self)


@dataclass(frozen=True)
class Measure(_FieldKind):
    """Marks a field that takes a quantity, a profile, a data column, a variable or a signal.

    The component receives it in `unit`. None keeps the unit it was given in, and `{name}` stands
    for the unit of another field. With `or_level`, a level is turned into storage by the curve.
    """

    unit: str | None
    least: float = -math.inf
    most: float = math.inf
    or_level: bool = False

    def __get_pydantic_json_schema__(self, _schema: Any, _handler: Any) -> dict[str, Any]:
        return {"x-value": True}

    def _wrap(self, raw: Any) -> Value:
        # Checked early, so that a wrong unit is reported even if the component has other faults.
        parts = units.split_quantity(raw)
        plain = self.unit is not None and "{" not in self.unit and not self.or_level
        if parts and plain and (isinstance(raw, int | float) or " " in raw):
            units.quantity(raw, self.unit or "")
        return super()._wrap(raw)


class Columns(_FieldKind):
    """Marks a field that takes a table, inline or from a file, with each column's name and unit."""

    def __init__(self, *, optional: tuple[str, ...] = (), **units: str | None) -> None:
        self.units, self.optional = units, optional


Flow = Annotated[Any, Measure("m3/s", least=0)]
Volume = Annotated[Any, Measure("m3", least=0)]
Storage = Annotated[Any, Measure("m3", least=0, or_level=True)]
Level = Annotated[Any, Measure("m")]
Length = Annotated[Any, Measure("m", least=0)]
Area = Annotated[Any, Measure("m2", least=0)]
Power = Annotated[Any, Measure("W", least=0)]
Duration = Annotated[Any, Measure("s", least=0)]
DepthRate = Annotated[Any, Measure("m/s")]
Temperature = Annotated[Any, Measure("degC", least=-90, most=70)]
Concentration = Annotated[Any, Measure("g/m3", least=0)]
Fraction = Annotated[Any, Measure("", least=0, most=1)]
Number = Annotated[Any, Measure("")]
Quantity = Annotated[Any, Measure(None)]
