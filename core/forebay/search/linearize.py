"""A study of schedules as a linear program, valid near one candidate."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from forebay.components.objective import Term
from forebay.engine.graph import Constant, Signal, known
from forebay.model.figures import Figure
from forebay.model.model import Model
from forebay.search.slopes import Affine, Slopes, beyond


class Rows(NamedTuple):
    """The expressions `matrix @ columns + constants`."""

    matrix: Any
    constants: np.ndarray

    def at(self, columns: np.ndarray) -> np.ndarray:
        return self.matrix @ columns + self.constants


class Choices(NamedTuple):
    """In each row, `first` or `second` must be at most 0. If not `chosen`, physics decides which, as with spill."""

    first: Rows
    second: Rows
    chosen: bool


@dataclass(frozen=True)
class LinearProgram:
    """The first columns are the candidate's values; then come storages, overflows and working columns.

    `reference` is the point that it was linearised at, and `sizes` each column's typical size.
    """

    lower: np.ndarray
    upper: np.ndarray
    reference: np.ndarray
    sizes: np.ndarray
    curved: np.ndarray  # the columns that something is not linear in
    balances: Rows  # all 0
    definitions: Rows  # all at most 0: they only tie the working columns down
    physical: Rows  # all at most 0: capacities, and water that must be there
    constraints: list[Rows]  # all at most 0, for each of the study's limits, as a share of it
    objectives: Rows  # as in `Scores`
    choices: list[Choices]


class LinearModel:
    """Raises an InputError that says why, if the study is beyond a linear program."""

    def __init__(self, model: Model) -> None:
        self._model, self._slopes = model, Slopes(model)
        self._figures = [figure for figure in model.figures if figure.sign or figure.limits]
        for figure in self._figures:
            if not hasattr(figure.objective, "linear"):
                raise beyond(f"'{figure.name}' has no linear form")

    def at(self, candidate: np.ndarray) -> LinearProgram:
        return _Assembly(self._model, self._slopes, self._figures, candidate).program()


class _Assembly:
    def __init__(self, model: Model, slopes: Slopes, figures: Sequence[Figure], candidate: np.ndarray) -> None:
        self.model, self.figures, self.near = model, figures, slopes.near(candidate)
        self.width = len(self.near.columns.reference)
        self.working: list[tuple[np.ndarray, float]] = []  # the reference values and lower bound of more columns
        self.definitions: list[Rows] = []

    def rows(self, expression: Affine) -> Rows:
        steps = len(expression.constants)
        parts = [(np.arange(steps), self.near.columns.index[key], slope) for key, slope in expression.slopes.items()]
        row, column, value = map(np.concatenate, zip(*parts)) if parts else ([], [], [])
        return Rows(
            sparse.csr_array((value, (row, column)), (steps, len(self.near.columns.reference))),
            expression.constants,
        )

    def of(self, signal: Signal, sign: float = 1.0) -> Rows:
        return _scaled(self.rows(self.near.affine(signal)), sign)

    def joined(self, groups: Sequence[Rows]) -> Rows:
        matrices = [sparse.csr_array((0, self.width))]
        for group in groups:
            matrices.append(sparse.csr_array(group.matrix, copy=True))
            matrices[-1].resize(len(group.constants), self.width)
        return Rows(
            sparse.vstack(matrices, format="csr"),
            np.concatenate([[], *(group.constants for group in groups)]),
        )

    def program(self) -> LinearProgram:
        form, columns = self.model.linear, self.near.columns
        objectives = [self.bound(figure, figure.sign) for figure in self.figures if figure.sign]
        constraints = [self.limit(figure, side, limit) for figure in self.figures for side, limit in figure.limits]
        spare = [form._spare[flow] for flow in self.near.overflows if flow in form._spare]
        physical = [self.of(signal, -1) for signal in (*form._required, *self.near.overflows.values(), *spare)]
        physical += [
            self.rows(self.near.affine(wanted).plus(self.near.affine(most), -1))
            for wanted, most in self.near.kept_within
        ]
        either = [*form._either, *((flow, room, False) for flow, room in self.near.overflows.items())]
        choices = [Choices(self.joined([self.of(a)]), self.joined([self.of(b)]), chosen) for a, b, chosen in either]
        balances = [self.rows(expression) for expression in self.near.balances()]
        reference = np.concatenate([columns.reference, *(values for values, _ in self.working)])
        sizes = [np.full(len(values), np.abs(values).max() or 1.0) for values, _ in self.working]
        more = len(reference) - len(columns.reference)
        return LinearProgram(
            lower=np.concatenate([columns.lower, *(np.full(len(values), least) for values, least in self.working)]),
            upper=np.r_[columns.upper, np.full(more, np.inf)],
            reference=reference,
            sizes=np.concatenate([columns.sizes, *sizes]),
            curved=np.r_[self.near.curved(), np.zeros(more, bool)],
            balances=self.joined(balances),
            definitions=self.joined(self.definitions),
            physical=self.joined(physical),
            constraints=[self.joined([rows]) for rows in constraints],
            objectives=self.joined(objectives),
            choices=choices,
        )

    def terms(self, figure: Figure) -> list[Term]:
        inputs = {field: self.near.values(signal)[None] for field, signal in self.model.inputs[figure.name].items()}
        terms: list[Term] = figure.call("linear", inputs, self.model.time)
        for field, signal in self.model.inputs[figure.name].items():
            if self.near.affine(signal).slopes and all(term.input != field for term in terms):
                raise beyond(f"the `{field}` of '{figure.name}' depends on the variables")
        return terms

    def vector(self, term: Term, signal: Signal) -> Rows:
        weights, rows = sparse.csr_array(term.weights), self.of(signal)
        return Rows(weights @ rows.matrix, weights @ rows.constants + term.offset)

    def bound(self, figure: Figure, side: int) -> Rows:
        """One row that is at least side · figure, and equal to it wherever a solver presses it down."""
        parts = []
        for term in self.terms(figure):
            vector = _scaled(self.vector(term, self.model.inputs[figure.name][term.input]), side)
            if term.reduce != "sum" and side != (-1 if term.reduce == "min" else 1):
                raise beyond(f"'{figure.name}' is pushed {'down' if side < 0 else 'up'}, where it is not convex")
            parts.append(
                vector if term.reduce == "sum" else self.working_columns(vector, each=term.reduce == "positive_sum")
            )
        together = self.joined(parts)
        total = Rows(sparse.csr_array(together.matrix.sum(axis=0)[None]), together.constants.sum(keepdims=True))
        scale, offset, _ = figure.conversion
        return Rows(total.matrix * scale, total.constants * scale + side * offset)

    def working_columns(self, vector: Rows, each: bool) -> Rows:
        """New columns that are at least the vector's items: one for each and not negative, or one for all."""
        now, count = vector.at(self.near.columns.reference), len(vector.constants)
        self.working.append((np.maximum(now, 0), 0.0) if each else (now.max(keepdims=True), -np.inf))
        first, self.width = self.width, self.width + len(self.working[-1][0])
        own = sparse.eye_array(self.width - first, self.width, k=first, format="csr")
        self.definitions.append(Rows(self.joined([vector]).matrix - own[np.arange(count) * each], vector.constants))
        return Rows(own, np.zeros(own.shape[0]))

    def limit(self, figure: Figure, side: int, limit: float) -> Rows:
        terms, scale = self.terms(figure), abs(limit) or 1.0
        term, signal = terms[0], self.model.inputs[figure.name][terms[0].input]
        weights = sparse.csr_array(term.weights)
        single = term.reduce == "sum" and weights.shape[0] == 1
        if len(terms) > 1 or not (single or term.reduce == ("min" if side < 0 else "max")):
            total = self.bound(figure, side)
            return Rows(total.matrix / scale, (total.constants - side * limit) / scale)
        target = (limit - figure.conversion.offset) / figure.conversion.scale
        picks_steps = (weights.data == 1).all() and weights.nnz == weights.shape[0] and not np.any(term.offset)
        if picks_steps and signal in self.model.linear._rising:  # a limit on level is exact as one on storage
            of, inverse = self.model.linear._rising[signal]
            if (exact := known(inverse(Constant(target)))) is not None:
                signal, target = of, exact
        vector = self.vector(term, signal)
        return _scaled(
            Rows(vector.matrix, vector.constants - target),
            side / (abs(target) or 1 / figure.conversion.scale),
        )


def _scaled(rows: Rows, factor: float) -> Rows:
    return Rows(rows.matrix * factor, rows.constants * factor)
