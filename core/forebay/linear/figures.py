"""Objectives and limits as rows of a linear program."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from forebay.components.objective import Term
from forebay.components.program import Rows, Squares
from forebay.engine.graph import Constant, Signal, known
from forebay.linear.expressions import Expressions
from forebay.linear.structure import beyond
from forebay.model.figures import Figure
from forebay.model.model import Model


def scaled(rows: Rows, factor: float | np.ndarray) -> Rows:
    factors = np.broadcast_to(factor, len(rows.constants)).astype(float)
    return Rows(sparse.csr_array(sparse.diags_array(factors) @ rows.matrix), rows.constants * factors)


def terms_of(model: Model, figure: Figure, simulated: Mapping[Signal, np.ndarray]) -> list[Term]:
    _check_parts(figure)
    inputs = {field: simulated[signal][None] for field, signal in model.inputs[figure.name].items()}
    terms = figure.call("linear", inputs, model.time)
    if any(term.reduce == "root_of_squares" and (len(terms) > 1 or term.factor < 0) for term in terms):
        raise beyond(f"'{figure.name}' adds a root of squares to other terms, or takes it away")
    return terms


def _check_parts(figure: Figure) -> None:
    for part, _ in figure.parts:
        if not hasattr(part.objective, "linear"):
            raise beyond(f"'{part.name}', which is part of '{figure.name}', has no linear form")
        _check_parts(part)


def limit_on_source(model: Model, figure: Figure, terms: Sequence[Term], limit: float) -> tuple[Signal, float] | None:
    """A limit on a level as the same limit on storage, which is exact. None for any other."""
    term, weights = terms[0], sparse.csr_array(terms[0].weights)
    signal = model.inputs[figure.name][term.input]
    picks_steps = (weights.data == 1).all() and weights.nnz == weights.shape[0] and not np.any(term.offset)
    plain = term.reduce in ("min", "max") or (term.reduce == "sum" and weights.shape[0] == 1)
    alone = len(terms) == 1 and term.factor == 1 and not term.less
    if not (alone and picks_steps and plain and signal in model.declared.rising):
        return None
    source, inverse = model.declared.rising[signal]
    target = known(inverse(Constant((limit - figure.conversion.offset) / figure.conversion.scale)))
    return None if target is None else (source, target)


class FigureRows:
    """Adds the working columns that figures need, with the `definitions` and `squares` that tie them down."""

    def __init__(self, model: Model, expressions: Expressions) -> None:
        self._model, self._expressions, self._columns = model, expressions, expressions.columns
        self.definitions: list[Rows] = []
        self.squares: list[Squares] = []

    def objective(self, figure: Figure, terms: Sequence[Term], side: int) -> Rows:
        """One row that is at least side · figure, or its square, and equal to it wherever a solver presses it down."""
        parts = [scaled(self._reduced(figure, t, -side if t.factor < 0 else side), abs(t.factor)) for t in terms]
        together = self._columns.joined(*parts)
        scale, offset, _ = figure.conversion
        scale = scale**2 * terms[0].factor if is_root(terms) else scale  # the factor is in once already
        return Rows(
            sparse.csr_array(together.matrix.sum(axis=0)[None] * scale),
            together.constants.sum(keepdims=True) * scale + side * offset,
        )

    def limit(self, figure: Figure, terms: Sequence[Term], side: int, limit: float) -> Rows:
        """Rows that are at most 0 within a limit, as shares of it."""
        term = terms[0]
        single = term.reduce == "sum" and term.weights.shape[0] == 1
        if len(terms) > 1 or term.factor != 1 or not (single or term.reduce == ("min" if side < 0 else "max")):
            total, limit = self.objective(figure, terms, side), limit * abs(limit) if is_root(terms) else limit
            return scaled(Rows(total.matrix, total.constants - side * limit), 1 / (abs(limit) or 1.0))
        target = (limit - figure.conversion.offset) / figure.conversion.scale
        source, target = limit_on_source(self._model, figure, terms, limit) or (None, target)
        vector = self._vector(figure, term, source)
        return scaled(
            Rows(vector.matrix, vector.constants - target), side / (abs(target) or 1 / figure.conversion.scale)
        )

    def _vector(self, figure: Figure, term: Term, source: Signal | None = None) -> Rows:
        inputs = self._model.inputs[figure.name]
        series = self._expressions.of(source or inputs[term.input])
        rows = self._columns.rows(series.plus(self._expressions.of(inputs[term.less]), -1) if term.less else series)
        weights = sparse.csr_array(term.weights)
        return Rows(weights @ rows.matrix, weights @ rows.constants + term.offset)

    def _reduced(self, figure: Figure, term: Term, side: int) -> Rows:
        vector = scaled(self._vector(figure, term), side)
        if term.reduce == "sum":
            return vector
        if side != (-1 if term.reduce == "min" else 1):
            raise beyond(f"'{figure.name}' is pushed {'down' if side < 0 else 'up'}, where it is not convex")
        columns = self._columns
        now, count = vector.at(columns.reference), len(vector.constants)
        size = (abs(vector.matrix) @ columns.sizes).max(initial=0)
        if term.reduce in ("min", "max"):
            index = columns.add(now.max(keepdims=True), -np.inf, np.inf, size)
        elif term.reduce == "positive_sum":
            index = columns.add(np.maximum(now, 0), 0.0, np.inf, size)
        else:
            now = np.maximum(now, 0) if term.reduce == "positive_squares" else now
            index = columns.add(now**2, 0.0, np.inf, size**2)
            self.squares.append(Squares(index, vector, term.reduce == "positive_squares"))
            vector = scaled(Rows(vector.matrix, vector.constants - now / 2), 2 * now)  # the tangent
        own = sparse.eye_array(len(index), len(columns), k=index[0], format="csr")
        above = own[np.arange(count) % len(index)]
        self.definitions.append(Rows(columns.joined(vector).matrix - above, vector.constants))
        return Rows(own, np.zeros(len(index)))


def is_root(terms: Sequence[Term]) -> bool:
    return terms[0].reduce == "root_of_squares"
