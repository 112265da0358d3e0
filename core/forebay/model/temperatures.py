"""A difference of temperatures has no zero, so it must not be carried from one scale to another."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import Any

from forebay import units
from forebay.components.fields import COMBINATIONS, Value
from forebay.model.variables import Variables


def scale_about(value: Value, variables: Variables, wanted: str | None) -> str | None:
    """The one scale in which the component around a difference states its temperatures, if it states any."""
    stated = [wanted or ""]
    around = [item.raw if isinstance(item, Value) else item for _, item in value.parent or ()]
    for text in _texts([value.raw, *around]):
        parts = units.split_quantity(text)
        stated.append(variables[text].unit if text in variables else parts[1] if parts else text)
    scales = {unit for unit in stated if len(unit) < 20 and units.is_unit(unit) and _is_temperature(unit)}
    if len(found := {units.degrees_in(unit) for unit in scales}) > 1:
        raise value.problem(
            f"Around this difference, temperatures are in {' and '.join(sorted(found))}, and it is unclear which of "
            "them are differences too. Give them all on one scale."
        )
    return next(iter(found), None)


def require_one_scale(value: Value, unit_of: Callable[[Value], str | None]) -> None:
    """A temperature times a flow has lost its zero too, so such products add up only on one scale."""
    found = {units.degrees_in(own) for term in terms_of(value) if _is_temperature(own := unit_of(term) or "")}
    if len(found) > 1:
        raise value.problem(f"This adds temperatures in {' and '.join(sorted(found))}. Give them all on one scale.")


def terms_of(value: Value) -> Iterator[Value]:
    """What a value is combined from, at any depth."""
    groups = [value.raw[form] for form in COMBINATIONS if form in value.raw] if isinstance(value.raw, dict) else []
    if not isinstance(items := groups[0] if groups else value.raw, list):
        yield value
        return
    for i, item in enumerate(items):
        yield from terms_of(value.inner(item, i))


def _is_temperature(unit: str) -> bool:
    return units.convertible(unit, "degC") or bool(re.search("deg[CF]|°", unit))


def _texts(raw: Any) -> Iterator[str]:
    if isinstance(raw, str):
        yield raw
    elif isinstance(raw, dict | list):
        for item in raw.values() if isinstance(raw, dict) else raw:
            yield from _texts(item)
