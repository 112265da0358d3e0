"""How solutions score in each case of an ensemble: members.csv."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from forebay.model.figures import Figure
from forebay.model.model import Model
from forebay.model.remarks import Note
from forebay.runs.info import LikenessInfo, Varied
from forebay.search.scoring import to_scores
from forebay.study.cases import Cases
from forebay.study.sections import Ensemble

MOST_ROWS = 1_000_000


def varied(cases: Cases) -> list[Varied]:
    return [Varied(key=axis.key, values=axis.labels) for axis in cases.axes]


def column_of(name: str, keys: Sequence[str]) -> str:
    """A figure's column, which gives way to the others."""
    return f"{name} (figure)" if name in ("member", *keys) else name


def member_table(cases: Cases, figures: Sequence[Figure], labels: np.ndarray, values: np.ndarray) -> pd.DataFrame:
    """`values` are by solution, case and figure."""
    rows, keys = values.reshape(len(labels) * len(cases), len(figures)), [axis.key for axis in cases.axes]
    columns = {
        "solution": np.repeat(labels, len(cases)),
        "member": [case.member + 1 for case in cases] * len(labels),
    }
    for i, axis in enumerate(cases.axes):
        written = axis.labels
        columns[axis.key] = [written[case.picks[i]] for case in cases] * len(labels)
    unit = {figure.name: figure.unit for figure in figures}
    for j, figure in enumerate(figures):
        if figure.name == figure.written or figure.unit != unit[figure.written]:  # or it only repeats that figure
            columns[column_of(figure.name, keys)] = rows[:, j]
    return pd.DataFrame(columns | {"feasible": to_scores(figures, rows).violations.sum(axis=1) == 0})


def idle_keys(cases: Cases, values: np.ndarray) -> list[Note]:
    """A stress test passes in vain if what it varies reaches no figure."""
    if not values.size:
        return []
    grid = values.reshape(len(values), -1, *(len(axis.values) for axis in cases.axes), values.shape[-1])
    return [
        Note("warning", f"Varying {axis.key} changes no figure. Check that the study uses it.")
        for i, axis in enumerate(cases.axes, 2)
        if len(axis.values) > 1 and not np.ptp(grid, axis=i).any()
    ]


def likeness(models: Sequence[Model], ensemble: Ensemble | None) -> list[LikenessInfo]:
    """The statistics of generated series, as means over the members, for each way in which the data are varied."""
    ways = [""]
    if ensemble:
        cases = Cases(ensemble)
        ways = [cases.settings(case, under="data.") for case in cases]
    made: dict[tuple[str, str, str, float, str], list[float]] = {}
    for model, way in zip(models, ways):
        for row in model.remarks.likeness:
            if np.isfinite([row.record, row.made]).all():
                made.setdefault((row.series, row.statistic, row.unit, row.record, way), []).append(row.made)
    return [
        LikenessInfo(series=name, statistic=statistic, unit=unit, record=record, made=float(np.mean(values)), case=way)
        for (name, statistic, unit, record, way), values in made.items()
    ]
