"""Turn scored solutions into a run: choose one, trace it, and describe the study for the report."""

from __future__ import annotations

from importlib.metadata import PackageNotFoundError, version
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from forebay.errors import InputError
from forebay.model.model import Model, Note
from forebay.registry import kind_name
from forebay.runs.run import Run
from forebay.runs.trace import Trace
from forebay.search.archive import Solutions
from forebay.search.choose import choose, representatives
from forebay.search.scoring import to_scores
from forebay.timeline import stamp

if TYPE_CHECKING:
    from forebay.study.study import Study

RUN_FORMAT = 1
CONVERGENCE_COLUMNS = ["seed", "evaluations", "seconds", "hypervolume", "front"]
MOST_REPRESENTATIVES = 12
DETAIL_NUMBERS = 1_500_000  # what the report has room for


def describe_study(study: Study, kind: str) -> dict[str, Any]:
    """The part of run.json that is known before anything runs."""
    model = study._model
    return {
        "format": RUN_FORMAT,
        "kind": kind,
        "status": "running",
        "title": study.title,
        "description": study._outline.description,
        "scenarios": study._scenarios,
        "versions": _versions(),
        "seed": model.seed,
        "time": {"start": stamp(model.time.starts[0]), "end": stamp(model.time.starts[-1]), "steps": len(model.time)},
        "variables": [
            {
                "name": v.name, "unit": v.unit, "per": v.per, "description": v.description,
                "min": float(v.lower.min()), "max": float(v.upper.max()), "size": len(v.value),
            }
            for v in model.variables.values()
        ],
        "figures": [
            {
                "name": f.name, "unit": f.unit, "goal": f.goal, "at_least": f.at_least, "at_most": f.at_most,
                "benchmark": f.benchmark, "description": f.objective.description, "type": study._type_of(f.objective),
            }
            for f in model.figures
        ],
        "nodes": [
            {"name": name, "type": study._type_of(node := model.components[name]), "kind": kind_name(type(node))}
            for name in model.network.order
        ],
        "links": [{"from": s.node, "to": s.to, "by": s.source} for s in model.network.streams]
        + [{"from": d.source, "to": d.node, "by": d.node} for d in model.network.draws],
        "fits": [{**fit, "points": fit["points"].tolist()} for fit in model.fits],
    }  # fmt: skip


def _versions() -> dict[str, str]:
    found = {}
    for package in ("forebay", "numpy", "numba", "scipy", "pandas", "pymoo", "platypus-opt", "moocore"):
        try:
            found[package] = version(package)
        except PackageNotFoundError:
            continue
    return found


def conclude(
    study: Study,
    info: dict[str, Any],
    solutions: Solutions,
    labels: np.ndarray,
    notes: list[Note],
    solution: int | None = None,
) -> Run:
    model = study._model
    row, how = choose(study._choice, model.figures, solutions.values)
    if solution is not None:
        if solution not in labels:
            raise InputError(f"There is no solution {solution}. Give a number from the `solution` column.")
        row, how = int(np.flatnonzero(labels == solution)[0]), "the one asked for"
    plotted = sum(bool(output.plot) for output in model.outputs.values()) + 4
    count = int(np.clip(DETAIL_NUMBERS // (plotted * len(model.time)), 1, MOST_REPRESENTATIVES))
    shown = representatives(model.figures, solutions.values, row, count)
    trace = Trace(model, solutions.candidates[shown])
    signals = trace.signals()
    comparisons, compared = trace.comparisons()
    if len(study._models) > 1:
        notes = [
            *notes,
            Note("note", f"Scores are over {len(study._models)} members; the series are the first's."),
        ]
    info = info | {
        "status": "finished",
        "chosen": int(labels[row]),
        "chosen_as": how if len(labels) > 1 else "",
        "representatives": [int(labels[i]) for i in shown],
        "constraints": [
            trace.constraint(figure, side, limit, float(solutions.values[row, j]))
            for j, figure in enumerate(model.figures)
            for side, limit in figure.limits
        ],
        "balance": trace.balances(),
        "notes": [note._asdict() for note in (*study.notes, *trace.warnings(), *notes)],
        "signals": {name: about for name, (_, about) in signals.items()},
        "comparisons": comparisons,
    }
    details = {name: values for name, (values, about) in signals.items() if about["plot"]} | compared
    return Run(
        info,
        study.to_dict(),
        _table(model, solutions, labels),
        pd.DataFrame(columns=CONVERGENCE_COLUMNS),
        model.time.starts,
        model.time.ends,
        {name: values[0] for name, (values, _) in signals.items()},
        {name: values.astype(np.float32) for name, values in details.items()},
        {v.name: solutions.candidates[:, v.span] for v in model.variables.values() if v.per == "step"},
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
