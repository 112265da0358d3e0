"""The weights of a sum of figures, and the unit that they give it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

from forebay import units
from forebay.components.fields import Value
from forebay.model.builder import Builder
from forebay.model.figure import Figure, Part


class Weighted(NamedTuple):
    parts: tuple[Part, ...]
    unit: str
    difference: bool


def weighted(b: Builder, weights: Mapping[str, Value], figures: Mapping[str, Figure]) -> Weighted:
    given = {name: b.unit_of(weight) for name, weight in weights.items()}
    given = {name: "" if units.convertible(unit, "") else unit for name, unit in given.items()}
    numbers = {name: b.constant(weights[name], unit) for name, unit in given.items()}
    # A bare 0 needs no unit, and a figure that counts for nothing need not be scored.
    names = [name for name in weights if numbers[name]] or list(weights)[:1]
    terms = {name: _product(given[name], figures[name].unit) for name in names}
    unit = units.customary(terms[names[0]]) if given[names[0]] else terms[names[0]]
    if not any(given[name] for name in names) and not all(units.convertible(term, unit) for term in terms.values()):
        shown = ", ".join(f"{name} in {terms[name]}" if terms[name] else name for name in names)
        text = f"the weights have no units, so this adds plain numbers: {shown}."
        if unstated := [name for name in names if terms[name] and figures[name].objective.unit is None]:
            b.warn(f"{text} A report may show them in other units, so give '{unstated[0]}' the `unit` that is meant.")
        else:
            b.note(text)
        return Weighted(tuple(Part(figures[name], numbers[name]) for name in names), "", False)
    parts, absolute = [], 0.0
    for name, term in terms.items():
        figure, weight = figures[name], weights[name]
        if not units.convertible(term, unit):
            raise weight.problem(
                f"With its weight, '{name}' is {_kind(term)}, but '{names[0]}' is {_kind(unit)}. "
                "Give weights whose units bring all the figures to one kind, such as USD/MWh and USD/m3."
            )
        if units.per_months(term) != units.per_months(unit):
            raise weight.problem("Months differ in length. Have all the figures and weights per month, or none.")
        if units.convertible(figure.unit, "degC") and not figure.difference:
            if units.degrees_in(given[name] or unit) != units.degrees_in(figure.unit):
                raise weight.problem(
                    f"'{name}' is shown in {figure.unit}, and scales of temperature differ in their zero. "
                    "Use one scale for the figures and their weights."
                )
            absolute += 0 if given[name] else numbers[name]
        parts.append(Part(figure, numbers[name] * units.conversion(term, unit, difference=True).scale))
    return Weighted(tuple(parts), unit, not math.isclose(absolute, 1))  # only a weighted mean is a temperature


def _product(weight: str, figure: str) -> str:
    return f"({weight})*({figure})" if weight and figure else weight or figure


def _kind(unit: str) -> str:
    return units.kind_of(units.customary(unit))[0]
