"""Turn scored solutions into a run: choose one, trace it, and describe the study for the report."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from importlib.metadata import PackageNotFoundError, version
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from forebay.errors import InputError
from forebay.model.model import Model, notes_of
from forebay.model.remarks import Note
from forebay.registry import Registry, kind_name
from forebay.runs.info import (
    ASKED_FOR,
    RUN_FORMAT,
    BaselineInfo,
    FigureInfo,
    FitInfo,
    Link,
    NodeInfo,
    NoteInfo,
    RunInfo,
    Span,
    VariableInfo,
)
from forebay.runs.record import Record, Traces
from forebay.runs.trace import Trace
from forebay.search.archive import Solutions
from forebay.search.choose import choose, representatives
from forebay.search.scoring import to_scores
from forebay.search.task import Task
from forebay.study.cases import Cases
from forebay.timeline import stamp

CONVERGENCE_COLUMNS = ["seed", "evaluations", "seconds", "hypervolume", "front"]
MOST_REPRESENTATIVES = 12
DETAIL_NUMBERS = 1_500_000  # what the report has room for


class Heading(NamedTuple):
    title: str
    description: str
    scenarios: Sequence[str]


def describe(kind: Literal["simulate", "optimize"], heading: Heading, model: Model, registry: Registry) -> RunInfo:
    """The part of run.json that is known before anything runs."""
    nodes = {name: model.components[name] for name in model.network.order}
    return RunInfo(
        format=RUN_FORMAT,
        kind=kind,
        status="running",
        title=heading.title,
        description=heading.description,
        scenarios=list(heading.scenarios),
        versions=_versions(),
        seed=model.seed,
        time=Span(start=stamp(model.time.starts[0]), end=stamp(model.time.starts[-1]), steps=len(model.time)),
        variables=[
            VariableInfo(
                name=v.name, unit=v.unit, per=v.per, description=v.description,
                min=float(v.lower.min()), max=float(v.upper.max()), size=len(v.value),
            )
            for v in model.variables.values()
        ],
        figures=[
            FigureInfo(
                name=f.name, unit=f.unit, goal=f.goal, at_least=f.at_least, at_most=f.at_most,
                benchmark=f.benchmark, description=f.objective.description, type=registry.type_of(f.objective),
                **({} if f.name == f.written else {"holds": f.written}),
            )
            for f in model.figures
        ],
        nodes=[NodeInfo(name=name, type=registry.type_of(n), kind=kind_name(type(n))) for name, n in nodes.items()],
        links=[Link(source=s.node, to=s.to, by=s.source) for s in model.network.streams]
        + [Link(source=d.source, to=d.node, by=d.node) for d in model.network.draws],
        fits=[FitInfo(**fit._asdict() | {"points": fit.points.tolist()}) for fit in model.remarks.fits],
    )  # fmt: skip


def _versions() -> dict[str, str]:
    found = {}
    for package in ("forebay", "numpy", "numba", "scipy", "pandas", "pymoo", "platypus-opt", "moocore"):
        try:
            found[package] = version(package)
        except PackageNotFoundError:
            continue
    return found


def row_of(solution: int, labels: np.ndarray) -> int:
    if solution not in labels:
        raise InputError(f"There is no solution {solution}. Give a number from the `solution` column.")
    return int(np.flatnonzero(labels == solution)[0])


def conclude(
    task: Task,
    study: dict[str, Any],
    info: RunInfo,
    solutions: Solutions,
    labels: np.ndarray,
    notes: list[Note],
    solution: int | None = None,
    complete: Callable[[np.ndarray], tuple[np.ndarray, list[Note]]] | None = None,
    baseline: np.ndarray | None = None,
) -> Record:
    """`complete` adds the outputs of external programs to candidates, and gives the notes on reading them.

    `baseline` is the figures of the study's own values, if those are to be set beside the solutions.
    """
    model = task.model
    row, how = choose(task.choice, model.figures, solutions.values)
    if solution is not None:
        row, how = row_of(solution, labels), ASKED_FOR
    plotted = sum(bool(output.plot) for output in model.outputs.values()) + 4
    count = int(np.clip(DETAIL_NUMBERS // (plotted * len(model.time)), 1, MOST_REPRESENTATIVES))
    shown = representatives(model.figures, solutions.values, row, count)
    candidates, count = solutions.candidates[shown], len(shown)
    if baseline is not None:
        candidates = np.vstack([candidates, model.variables.candidate("value")])
        info = info.but(baseline=_baseline(model, study, baseline))
    candidates, on_reading = complete(candidates) if complete else (candidates, [])
    trace = Trace(model, candidates)
    signals = trace.signals()
    comparisons, compared = trace.comparisons()
    profiles = trace.profiles()
    if task.ensemble and len(task.models) > 1:
        notes = [*notes, _whose_series(Cases(task.ensemble))]
    told = [*notes_of(task.models), *trace.warnings(), *on_reading, *notes]
    info = info.but(
        status="finished",
        members=len(task.models),
        chosen=int(labels[row]),
        chosen_as=how if len(labels) > 1 else "",
        representatives=[int(labels[i]) for i in shown],
        constraints=[
            trace.constraint(figure, side, limit, float(solutions.values[row, j]), len(task.models) == 1)
            for j, figure in enumerate(model.figures)
            for side, limit in figure.limits
        ],
        uses=trace.uses(),
        balance=trace.balances(),
        notes=[NoteInfo(kind=note.kind, text=note.text) for note in told],
        signals={name: about for name, (_, about) in signals.items()},
        comparisons=comparisons,
        profiles=[about for about, _ in profiles],
    )
    details = {name: values for name, (values, about) in signals.items() if about.plot} | compared
    traces = Traces(
        model.time.starts,
        model.time.ends,
        {name: values[0] for name, (values, _) in signals.items()},
        {name: values[:count].astype(np.float32) for name, values in details.items()},
        {v.name: solutions.candidates[:, v.span] for v in model.variables.values() if v.per == "step"},
        tuple(
            p._replace(values=p.values[:count], depths=p.depths[:count], levels=p.levels[:count]) for _, p in profiles
        ),
        {name: values[count].astype(np.float32) for name, values in details.items() if baseline is not None},
    )
    return Record(info, study, _table(model, solutions, labels), pd.DataFrame(columns=CONVERGENCE_COLUMNS), traces)


def _whose_series(cases: Cases) -> Note:
    if cases.axes:
        return Note("note", f"Scores are over {len(cases):,} futures; the series are those of {cases.name(cases[0])}.")
    return Note("note", f"Scores are over {len(cases)} members; the series are the first's.")


def without_value(study: dict[str, Any]) -> list[str]:
    return [name for name, variable in (study.get("variables") or {}).items() if variable.get("value") is None]


def _baseline(model: Model, study: dict[str, Any], values: np.ndarray) -> BaselineInfo:
    return BaselineInfo(
        variables={v.name: v.value.tolist() for v in model.variables.values() if v.per != "step"},
        midway=without_value(study),
        figures={figure.name: float(value) for figure, value in zip(model.figures, values)},
        feasible=not to_scores(model.figures, values[None]).violations.any(),
    )


def _table(model: Model, solutions: Solutions, labels: np.ndarray) -> pd.DataFrame:
    columns = {
        column: solutions.candidates[:, variable.offset + i]
        for variable in model.variables.values()
        if variable.per != "step"
        for i, column in enumerate(variable.columns)
    }
    columns |= {figure.name: solutions.values[:, j] for j, figure in enumerate(model.figures)}
    columns["feasible"] = to_scores(model.figures, solutions.values).violations.sum(axis=1) == 0
    return pd.DataFrame(columns, pd.Index(labels, name="solution"))
