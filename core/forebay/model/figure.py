"""A figure as it is scored: on the whole run, on chosen days, or from other figures."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from forebay import units
from forebay.components.objective import Objective, Term
from forebay.model.chosen import Chosen
from forebay.timeline import Timeline

Inputs = Mapping[str, np.ndarray | None]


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
    time: Timeline | None = None  # in place of the run's, for chosen days or a rate per month
    parts: tuple[Part, ...] = ()
    difference: bool = False  # of temperatures, which converts without the scale's zero

    @property
    def sign(self) -> int:
        """What to multiply by so that less is better; 0 if it is no objective."""
        return {"maximize": -1, "minimize": 1, None: 0}[self.goal]

    @property
    def limits(self) -> list[tuple[int, float]]:
        """Each limit as (side, value), where side * (x - value) is how far x is past it."""
        return [(side, limit) for side, limit in ((-1, self.at_least), (1, self.at_most)) if limit is not None]

    def arguments(self, method: str) -> tuple[str, ...]:
        if self.parts:
            return tuple(part.field(name) for part in self.parts for name in part.figure.arguments(method))
        return arguments_of(getattr(self.objective, method))

    def call(self, method: str, inputs: Inputs, time: Timeline) -> Any:
        """What goes in and what comes out is by step of the run, whatever time the figure covers."""
        function, time = getattr(self.objective, method), self.time or time
        if self.parts:
            weighted = Part.terms if method == "linear" else Part.value
            return function([weighted(part, inputs, time) for part in self.parts])
        result = function(**{name: self._argument(name, inputs, time) for name in arguments_of(function)})
        if not isinstance(time, Chosen) or method == "score":
            return result
        return time.spread(result) if method == "course" else [self._on_the_run(term, time) for term in result]

    def _argument(self, name: str, inputs: Inputs, time: Timeline) -> Any:
        if name == "time":
            return time
        values = inputs.get(name)
        return values if values is None or name in self.objective.whole_run else time.take(values)

    def _on_the_run(self, term: Term, time: Chosen) -> Term:
        from scipy import sparse

        if term.input in self.objective.whole_run:
            return term
        return term._replace(weights=sparse.csr_array(term.weights) @ time.matrix())


class Part(NamedTuple):
    """A figure within a sum. `factor` takes it from its own unit to the sum's, and holds its weight."""

    figure: Figure
    factor: float

    def field(self, name: str) -> str:
        """What the sum calls one of this figure's inputs."""
        return f"{self.figure.written}.{name}"

    def _call(self, method: str, inputs: Inputs, time: Timeline) -> Any:
        return self.figure.call(method, {name: inputs[self.field(name)] for name in self.figure.input_units}, time)

    def value(self, inputs: Inputs, time: Timeline) -> np.ndarray:
        return self.factor * self.figure.conversion(np.asarray(self._call("score", inputs, time), float))

    def terms(self, inputs: Inputs, time: Timeline) -> list[Term]:
        scale, offset, _ = self.figure.conversion
        terms = [
            term._replace(
                input=self.field(term.input),
                less=term.less and self.field(term.less),
                factor=term.factor * scale * self.factor,
            )
            for term in self._call("linear", inputs, time)
        ]
        return [*terms, Term(terms[0].input, np.zeros((1, len(time))), self.factor * offset)] if offset else terms


def arguments_of(function: Callable[..., Any]) -> tuple[str, ...]:
    code = getattr(function, "__func__", function).__code__
    return code.co_varnames[inspect.ismethod(function) : code.co_argcount]
