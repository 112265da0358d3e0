"""Assemble a study's components into one graph, noting every problem on the way."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from forebay.components.base import place_of, walk
from forebay.components.objective import Objective
from forebay.components.water import Node, Policy, WaterQuality
from forebay.data.sources import Sources
from forebay.engine.graph import Signal, locate
from forebay.engine.order import CircularError, Order
from forebay.errors import InputError
from forebay.model.builder import Builder
from forebay.model.entries import Entries
from forebay.model.external import Coupled, couple, with_readings
from forebay.model.figures import Figure, figures_of
from forebay.model.linear_form import LinearForm
from forebay.model.model import Model
from forebay.model.network import Network
from forebay.model.scope import Data, Scope, clock_of
from forebay.model.variables import Variables
from forebay.study.checker import Checker
from forebay.study.sections import Ensemble, Outline, Variable
from forebay.timeline import Timeline

Entry = TypeVar("Entry")
_RESERVED_COLUMNS = ("solution", "feasible")


def assemble(
    outline: Outline, time: Timeline, checker: Checker, sources: Sources, ensemble: Ensemble | None, member: int
) -> Model:
    external = frozenset(outline.external or ())
    names = external.union(outline.data or (), outline.network, outline.policies or ())
    scope = Scope(
        time, outline.seed, member, ensemble, names, external, clock_of(time), checker,
        Data(sources), Variables(time), Network(list(outline.network)),
    )  # fmt: skip
    _check_names(checker, outline)
    _read_inputs(scope, outline)
    _build_network(scope, outline)
    coupled: list[Coupled] = []
    _each(scope, "external", outline.external, lambda name, raw: coupled.append(couple(scope, name, raw)))
    earlier = len(checker.problems)
    figures = _bind_figures(scope, outline)
    if len(checker.problems) > earlier:
        _explain_plain_readings(scope)
    if not checker.problems:
        _check_order(scope)
    if coupled and not checker.problems:
        wanted = [signal for _, inputs in figures for signal in inputs.values()]
        wanted += [c.signal for each in coupled for written in each.writes.values() for c in written.columns.values()]
        used: set[Signal] = {output for call in Order(wanted).calls for output in call.outputs}
        coupled = [with_readings(scope, each, used) for each in coupled]
    return Model(
        time=time,
        dt=scope.clock["dt"],
        seed=outline.seed,
        data=scope.data,
        variables=scope.variables,
        network=scope.network,
        components=scope.components,
        outputs=scope.outputs,
        profiles=scope.profiles,
        states=list(scope.graph.states),
        figures=[figure for figure, _ in figures],
        inputs={figure.name: inputs for figure, inputs in figures},
        declared=scope.declared,
        remarks=scope.remarks,
        coupled=coupled,
    )


def _each(
    scope: Scope, section: str, entries: Mapping[str, Entry] | None, work: Callable[[str, Entry], object]
) -> None:
    for name, entry in (entries or {}).items():
        done = False
        with scope.checker.catching((section, name)):
            work(name, entry)
            done = True
        if not done and section not in ("objectives", "constraints"):
            scope.loose_ends.mark_broken(name)


def _check_names(checker: Checker, outline: Outline) -> None:
    for sections in (("data", "network", "policies", "external"), ("variables", "objectives", "constraints")):
        taken = dict.fromkeys(_RESERVED_COLUMNS, "solutions.csv") if "variables" in sections else {}
        for section in sections:
            for name in getattr(outline, section) or ():
                if name in taken:
                    checker.report((section, name), f"'{name}' is already a name in {taken[name]}. Rename it.")
                if not name or ("data" in sections and "." in name):
                    checker.report((section, name), "A name here cannot be empty or hold a dot. Rename it.")
                taken[name] = section


def _read_inputs(scope: Scope, outline: Outline) -> None:
    def declare(name: str, raw: Any) -> None:
        scope.variables.declare(name, scope.checker.validate(Variable, raw, ("variables", name)))

    entries = Entries(scope, outline.data or {})
    _each(scope, "data", outline.data, lambda name, _: entries.open(name))
    _each(scope, "variables", outline.variables, declare)


def _build_network(scope: Scope, outline: Outline) -> None:
    checked: dict[str, dict[str, Node | Policy]] = {"network": {}, "policies": {}}
    for section, kind in (("network", Node), ("policies", Policy)):

        def check(name: str, raw: Any, section: str = section, kind: Any = kind) -> None:
            checked[section][name] = scope.checker.validate(kind, raw, (section, name))
            scope.components.add(name, checked[section][name])

        _each(scope, section, getattr(outline, section), check)
    models = [item for item, *_ in walk(checked) if isinstance(item, WaterQuality)]
    scope.network.follow((name for m in models for name in m.constituents()), any(m.carries_heat() for m in models))

    scope.network.tap(
        s for node in checked["network"].values() if isinstance(node, Node) for s in node.withdraws_from()
    )

    def build(name: str, component: Node | Policy) -> None:
        component.build(Builder(scope, name, place_of(component)))

    _each(scope, "network", checked["network"], build)
    scope.network.connect(scope.checker, scope.loose_ends.broken, LinearForm(scope.declared))
    for stream in scope.network.side_exits():
        scope.remarks.note("note", f"{stream.source} has no `{stream.at[-1]}`, so that water leaves the system.")
    _each(scope, "policies", checked["policies"], build)
    try:
        scope.loose_ends.wire(scope.checker)
    except CircularError as error:
        _report_loop(scope, error)


def _bind_figures(scope: Scope, outline: Outline) -> list[tuple[Figure, dict[str, Signal]]]:
    figures = []
    for section in ("objectives", "constraints"):

        def bind(name: str, raw: Any, section: str = section) -> None:
            objective = scope.checker.validate(Objective, raw, (section, name))
            if section == "constraints" and not (objective.at_least or objective.at_most):
                raise InputError("A constraint needs a limit. Add `at_least` or `at_most`.")
            figures.extend(figures_of(Builder(scope, name, place_of(objective), at_end=True), objective))

        _each(scope, section, getattr(outline, section), bind)
    return figures


def _explain_plain_readings(scope: Scope) -> None:
    for name, readings in scope.readings.items():
        for entry, column, *_ in readings.taken_as_plain:
            scope.checker.report(
                ("external", name, "reads", entry),
                f"The file does not exist yet, so '{column or entry}' is taken as a plain number. "
                "If it has a unit, give that under `units`.",
            )


def _report_loop(scope: Scope, error: CircularError) -> None:
    first = scope.components.get(next(iter(error.owners), ""))
    scope.checker.report(
        place_of(first) if first else ("network",),
        "Signals depend on each other in a loop within one step, "
        f"through {' -> '.join(error.owners) or 'their values'}. "
        "Have one of them read a storage or a level, which are known at the step's start.",
    )


def _check_order(scope: Scope) -> None:
    try:
        order = Order([*(output.signal for output in scope.outputs.values()), scope.network.lost()])
    except CircularError as error:
        _report_loop(scope, error)
        return
    timed = order.varying_in_time()
    for state in order.states:
        if locate(state.initial)[0] in timed:
            scope.checker.report(
                scope.graph.states[state], "An initial value cannot change with time. Give a quantity."
            )
    for name in scope.variables.unused():
        scope.remarks.note("warning", f"Nothing uses the variable '{name}'.")
