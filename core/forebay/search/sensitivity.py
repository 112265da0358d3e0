"""Which variables the answer hardly depends on."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from forebay.model.model import Model
from forebay.search.scoring import Results, to_scores

POINTS = 21
FLAT = 1e-3  # the largest change in an objective, as a share of its value, that counts as none
WIDE = 0.2  # the share of its range over which a variable must be flat to be named
MOST_VALUES = 200


class Flat(NamedTuple):
    """A stretch of one variable over which no objective changes."""

    name: str
    low: float
    high: float
    unit: str


def insensitive(model: Model, score: Callable[[np.ndarray], Results], chosen: np.ndarray) -> list[Flat]:
    """Move each variable alone across its range, and find the stretch about its value where nothing changes."""
    swept = [
        (column, variable.unit, variable.offset + i)
        for variable in model.variables.values()
        if variable.per in (None, "month")
        for i, column in enumerate(variable.columns)
        if variable.lower[i] < variable.upper[i]
    ]
    if not swept or len(swept) > MOST_VALUES:
        return []
    lower, upper = model.variables.candidate("lower"), model.variables.candidate("upper")
    trials = np.tile(chosen, (len(swept), POINTS + 1, 1))
    for trial, (_, _, j) in zip(trials, swept):
        trial[:, j] = np.sort(np.append(np.linspace(lower[j], upper[j], POINTS), chosen[j]))
    scores = to_scores(model.figures, score(trials.reshape(-1, len(chosen))).values)
    objectives, violations = (table.reshape(len(swept), POINTS + 1, -1) for table in scores)
    found = []
    for i, (name, unit, j) in enumerate(swept):
        values, miss = trials[i, :, j], violations[i].sum(axis=1)
        here = int(np.searchsorted(values, chosen[j]))
        same = (np.abs(objectives[i] - objectives[i, here]) <= FLAT * np.abs(objectives[i, here])).all(axis=1)
        differs = np.flatnonzero(~same | (miss > miss[here] * (1 + FLAT)))
        first = differs[differs < here].max(initial=-1) + 1
        last = differs[differs > here].min(initial=POINTS + 1) - 1
        if values[last] - values[first] >= WIDE * (upper[j] - lower[j]):
            found.append(Flat(name, float(values[first]), float(values[last]), unit))
    return found
