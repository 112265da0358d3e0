"""Assemble a study's components into one graph, noting every problem on the way."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from forebay.components.base import Component, walk
from forebay.components.fields import Value
from forebay.components.objective import Objective
from forebay.components.water import Node, Policy, WaterQuality
from forebay.data.dataset import Dataset
from forebay.data.sources import Sources
from forebay.engine.graph import Constant, Decisions, Forcing, Later, Signal, State, locate
from forebay.engine.order import CircularError, Order
from forebay.errors import InputError, Keys
from forebay.model.builder import Builder, Published
from forebay.model.figures import Figure, figures_of
from forebay.model.linear import Declarations, LinearForm
from forebay.model.network import Network
from forebay.model.span import Span
from forebay.model.values import Values
from forebay.model.variables import Decision, decision
from forebay.study.checker import AlreadyReported
from forebay.study.sections import Ensemble, Outline, Variable
from forebay.timeline import Timeline

_RESERVED_COLUMNS = ("solution", "feasible")


class Note(NamedTuple):
    """Something the user should know: `synthetic`, `filled`, `warning` or `note`."""

    kind: str
    text: str


class Model:
    def __init__(
        self, outline: Outline, time: Timeline, sources: Sources, member: int = 0, ensemble: Ensemble | None = None
    ) -> None:
        self.ensemble = ensemble
        self.time, self.seed, self.member = time, outline.seed, member
        self.sources, self.checker = sources, sources.checker
        self.clock: dict[str, Signal] = {
            "dt": Constant(time.seconds[0]) if time.even else Forcing(time.seconds),
            "month": Forcing(time.month.astype(float)),
            "day_of_year": Forcing(time.day_of_year.astype(float)),
        }
        self.names = {*(outline.data or ()), *outline.network, *(outline.policies or ())}
        self.datasets: dict[str, Dataset] = {}
        self.variables: dict[str, Decision] = {}
        self.decisions = Decisions(0)
        self.components: dict[str, Component] = {}
        self.constituents: list[str] = []
        self.network = Network(list(outline.network))
        self.declared = Declarations()
        self.linear = LinearForm(self.declared)
        self.outputs: dict[str, Published] = {}
        self.figures: list[Figure] = []
        self.inputs: dict[str, dict[str, Signal]] = {}  # by figure, then by field
        self.notes: list[Note] = []
        self.flags: list[tuple[Signal, str, str]] = []
        self.fits: list[dict[str, Any]] = []

        # What is known about particular signals.
        self.resolved: dict[tuple[Any, ...], tuple[Signal, str]] = {}
        self.calls: dict[tuple[Any, ...], Any] = {}
        self.variable_signals: dict[str, Signal] = {}
        self.picks: dict[Signal, tuple[Decision, np.ndarray]] = {}  # which of its values, at each step
        self.ranges: dict[Signal, Span] = {}
        self.rises: dict[Signal, Signal] = {}
        self.columns: dict[Forcing, tuple[Dataset, str]] = {}
        self.states: dict[State, Keys] = {}

        # Checking goes on past a fault: names of what is broken, and a stand-in for a wrong value.
        self.broken: set[str] = set()
        self.placeholder = Later()
        self.pending: list[tuple[Later, Values, Value, str]] = []
        self.wired = False

        self._check_names(outline)
        self._read_inputs(outline)
        self._build_network(outline)
        self._build_figures(outline)
        if not self.checker.problems:
            self._check_order()

    def note(self, kind: str, text: str) -> None:
        if Note(kind, text) not in self.notes:
            self.notes.append(Note(kind, text))

    def expression(self, value: Value, text: str) -> dict[str, Any] | None:
        try:
            return self.checker.registry.expression(text)
        except InputError as error:
            raise value.problem(str(error)) from None

    def candidate(self, part: str) -> np.ndarray:
        """The `lower`, `upper` or `value` of every variable, end to end."""
        return np.concatenate([np.empty(0), *(getattr(variable, part) for variable in self.variables.values())])

    def stop_if_placeholder(self, signals: Iterable[Signal]) -> None:
        if any(signal is self.placeholder for signal in signals):
            raise AlreadyReported

    def _each(self, section: str, entries: dict[str, Any] | None, work: Any) -> None:
        for name, entry in (entries or {}).items():
            done = False
            with self.checker.catching((section, name)):
                work(name, entry)
                done = True
            if not done and section not in ("objectives", "constraints"):
                self.broken.add(name)

    def _check_names(self, outline: Outline) -> None:
        for sections in (("data", "network", "policies"), ("variables", "objectives", "constraints")):
            taken = dict.fromkeys(_RESERVED_COLUMNS, "solutions.csv") if "variables" in sections else {}
            for section in sections:
                for name in getattr(outline, section) or ():
                    if name in taken:
                        self.checker.report((section, name), f"'{name}' is already a name in {taken[name]}. Rename it.")
                    if not name or (section in ("data", "network", "policies") and "." in name):
                        self.checker.report((section, name), "A name here cannot be empty or hold a dot. Rename it.")
                    taken[name] = section

    def _read_inputs(self, outline: Outline) -> None:
        def read(name: str, raw: Any) -> None:
            self.datasets[name] = self.sources.dataset(name, raw, self.time, self.member, self.note)

        def declare(name: str, raw: Any) -> None:
            variable = self.checker.validate(Variable, raw, ("variables", name))
            self.variables[name] = decision(name, variable, len(self.time), self.decisions.width)
            self.decisions.width += len(self.variables[name].value)

        self._each("data", outline.data, read)
        self._each("variables", outline.variables, declare)

    def _build_network(self, outline: Outline) -> None:
        sections: list[tuple[str, Any]] = [("network", Node), ("policies", Policy)]
        checked: dict[str, dict[str, Any]] = {section: {} for section, _ in sections}
        for section, kind in sections:

            def check(name: str, raw: Any, section: str = section, kind: Any = kind) -> None:
                checked[section][name] = self.components[name] = self.checker.validate(kind, raw, (section, name))

            self._each(section, getattr(outline, section), check)
        models = [item for item, *_ in walk(checked) if isinstance(item, WaterQuality)]
        self.constituents = list(dict.fromkeys(name for model in models for name in model.constituents()))

        def build(name: str, component: Any) -> None:
            component.build(Builder(self, name, component._at))

        self._each("network", checked["network"], build)
        self.network.connect(self.checker, self.broken, self.linear)
        for stream in self.network.side_exits():
            self.note("note", f"{stream.source} has no `{stream.at[-1]}`, so that water leaves the system.")
        self._each("policies", checked["policies"], build)
        self.wired = True
        for later, values, value, unit in self.pending:
            with self.checker.catching(value.at):
                later.target = values.resolve(value, unit)[0]
                if _follow(later) is None:
                    later.target = None
                    raise value.problem("This refers to itself. Give it a value of its own.")

    def _build_figures(self, outline: Outline) -> None:
        for section in ("objectives", "constraints"):

            def bind(name: str, raw: Any, section: str = section) -> None:
                objective = self.checker.validate(Objective, raw, (section, name))
                if section == "constraints" and not (objective.at_least or objective.at_most):
                    raise InputError("A constraint needs a limit. Add `at_least` or `at_most`.")
                for bound, inputs in figures_of(Builder(self, name, objective._at, at_end=True), objective):
                    self.figures.append(bound)
                    self.inputs[bound.name] = inputs

            self._each(section, getattr(outline, section), bind)

    def _check_order(self) -> None:
        try:
            order = Order([*(output.signal for output in self.outputs.values()), self.network.lost()])
        except CircularError as error:
            first = self.components.get(next(iter(error.owners), ""))
            self.checker.report(
                first._at if first else ("network",),
                "Signals depend on each other in a loop within one step, "
                f"through {' -> '.join(error.owners) or 'their values'}. "
                "Have one of them read a storage or a level, which are known at the step's start.",
            )
            return
        timed = order.varying_in_time()
        for state in order.states:
            if locate(state.initial)[0] in timed:
                self.checker.report(self.states[state], "An initial value cannot change with time. Give a quantity.")
        for name in [name for name in self.variables if name not in self.variable_signals]:
            self.note("warning", f"Nothing uses the variable '{name}'.")


def _follow(signal: Signal) -> Signal | None:
    """What a chain of references leads to, or None if it leads round in a circle."""
    seen = set()
    while isinstance(signal, Later) and signal.target is not None:
        if signal in seen:
            return None
        seen.add(signal)
        signal = signal.target
    return signal
