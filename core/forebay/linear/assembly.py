"""A study's linear programs: simulate a candidate, and put the rows together around it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from forebay.components.program import Choices, LinearProgram
from forebay.engine.graph import Signal, locate, total
from forebay.engine.order import Order
from forebay.engine.program import Program
from forebay.linear.expressions import Expressions
from forebay.linear.figures import FigureRows, is_root, limit_on_source, terms_of
from forebay.linear.requests import structure_of
from forebay.linear.structure import Curve, beyond
from forebay.model.figures import Figure
from forebay.model.model import Model


class Programs:
    """Raises an InputError that says why, if the study is beyond a linear program."""

    def __init__(self, model: Model) -> None:
        if model.declared.refusals:
            raise beyond(model.declared.refusals[0])
        self._model = model
        self._figures = [figure for figure in model.figures if figure.sign or figure.limits]
        for figure in self._figures:
            if not hasattr(figure.objective, "linear"):
                raise beyond(f"'{figure.name}' has no linear form")
        inputs = [signal for figure in self._figures for signal in model.inputs[figure.name].values()]
        first = _Recorder(model, inputs).run(model.variables.candidate("value"))
        self._structure = structure = structure_of(model, [s for f in self._figures for s in self._needed(f, first)])
        self._fixed_terms = all([self._check_fields(figure, first) for figure in self._figures])  # noqa: C419
        stores = [store for account in model.network.accounts.values() for store in account.stores]
        starts = [store.initial for store in stores if not (store.width or store.initial.width)]
        self._gained, self._start = model.network.gained(), total(starts)
        self._bounded = len(starts) == len(stores) and not _depends_on_variables(self._gained)
        wanted = [signal for signal in structure.order if isinstance(structure.forms.get(signal), Curve | None)]
        wanted += [state.end or state for state in structure.states]
        wanted += [
            signal for last in structure.delivered.values() for signal in (last.result, structure.resolved(last.result))
        ]
        self._recorder = _Recorder(model, [*wanted, *inputs, self._gained, self._start])

    def _needed(self, figure: Figure, simulated: dict[Signal, np.ndarray]) -> list[Signal]:
        terms, inputs = terms_of(self._model, figure, simulated), self._model.inputs[figure.name]
        sources = [limit_on_source(self._model, figure, terms, limit) for _, limit in figure.limits]
        if not figure.sign and all(sources):
            return [source[0] for source in sources if source]
        fields = [field for term in terms for field in (term.input, term.less) if field]
        return [*(inputs[field] for field in fields), *(source[0] for source in sources if source)]

    def _check_fields(self, figure: Figure, simulated: dict[Signal, np.ndarray]) -> bool:
        """Whether the figure's terms are the same at every candidate."""
        fields = {field for term in terms_of(self._model, figure, simulated) for field in (term.input, term.less)}
        varying = [name for name, signal in self._model.inputs[figure.name].items() if _depends_on_variables(signal)]
        for field in varying:
            if field not in fields:
                raise beyond(f"the `{field}` of '{figure.name}' depends on the variables")
        return not set(varying) & set(figure.arguments("linear"))

    def at(self, candidate: np.ndarray) -> LinearProgram:
        return self._program(candidate, None)

    def around(self, candidate: np.ndarray, reach: float) -> LinearProgram:
        return self._program(candidate, reach)

    def _delivered(self, candidate: np.ndarray) -> tuple[np.ndarray, dict[Signal, np.ndarray]]:
        """The candidate that asks for just what this one gets, and its run."""
        simulated, asked = self._recorder.run(candidate), candidate.copy()
        for pick, last in self._structure.delivered.items():
            wanted, got = simulated[self._structure.resolved(last.result)], simulated[last.result]
            variable, multiples = self._model.variables.picks[pick][0], self._structure.multiples_in(last.result)
            factors = [simulated[self._structure.resolved(m.factor)] ** (-1 if m.divides else 1) for m in multiples]
            if any((factor < 0).any() for factor in factors):  # a limit upside down is a floor, so it may get more
                gain = np.prod(factors, axis=0)
                asked[variable.span][gain > 0] = got[gain > 0] / gain[gain > 0]
                asked[variable.span] = np.minimum(asked[variable.span], variable.upper)
            else:
                short = (got < wanted) & (wanted > 0)
                asked[variable.span][short] *= got[short] / wanted[short]
        return asked, simulated if np.array_equal(asked, candidate) else self._recorder.run(asked)

    def _program(self, candidate: np.ndarray, reach: float | None) -> LinearProgram:
        model, structure = self._model, self._structure
        candidate, simulated = self._delivered(candidate)
        water = simulated[self._start][0] + np.cumsum(np.maximum(simulated[self._gained], 0) * model.time.seconds)
        water = water * (1 if structure.exact else 2) if self._bounded else np.full(len(water), np.inf)  # rain
        series = Expressions(structure, candidate, simulated, water, reach)
        columns, figures = series.columns, FigureRows(model, series)
        terms = {figure.name: terms_of(model, figure, simulated) for figure in self._figures}
        goals = [figure for figure in self._figures if figure.sign]
        objectives = [figures.objective(figure, terms[figure.name], figure.sign) for figure in goals]
        limits = [figures.limit(f, terms[f.name], side, limit) for f in self._figures for side, limit in f.limits]
        physical = [series.of(lesser).plus(series.of(greater), -1) for lesser, greater in structure.at_most]
        pairs = [*((pair, True) for pair in structure.either), *((pair, False) for pair in structure.overflows.items())]
        curved = np.zeros(len(columns), bool)
        for key in series.curved - structure.overflows.keys():
            curved[columns.index[key]] = True
        for line in series.polylines:  # what they follow is held to their points already
            curved[line.columns] = False
        return LinearProgram(
            lower=columns.lower,
            upper=columns.upper,
            reference=columns.reference,
            sizes=columns.sizes,
            curved=curved,
            balances=columns.joined(*map(columns.rows, series.balances())),
            definitions=columns.joined(*figures.definitions),
            physical=columns.joined(*map(columns.rows, physical)),
            constraints=[columns.joined(rows) for rows in limits],
            objectives=columns.joined(*objectives),
            choices=[
                Choices(columns.rows(series.of(a)), columns.rows(series.of(b)), chosen) for (a, b), chosen in pairs
            ],
            ends=series.end_columns(),
            polylines=[line._replace(argument=columns.joined(line.argument)) for line in series.polylines],
            squares=[squares._replace(of=columns.joined(squares.of)) for squares in figures.squares],
            squared=[is_root(terms[figure.name]) for figure in goals],
            exact=series.exact and self._fixed_terms and not series.curved,
        )


def _depends_on_variables(signal: Signal) -> bool:
    return locate(signal)[0] in Order([signal]).varying_by_candidate()


class _Recorder:
    """Simulates a candidate, and keeps the series of some signals."""

    def __init__(self, model: Model, signals: Sequence[Signal]) -> None:
        self._signals = list(dict.fromkeys(signals))
        self._program = Program(self._signals, [], len(model.time))

    def run(self, candidate: np.ndarray) -> dict[Signal, np.ndarray]:
        block = self._program.run(candidate[None])
        if block.failures:
            raise beyond(f"on the schedule that it starts from, {block.failures[0]}")
        return dict(zip(self._signals, block.series[:, 0]))
