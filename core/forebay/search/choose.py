"""Picking one solution from many."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from forebay import units
from forebay.errors import InputError, suggest
from forebay.model.figures import Figure, doubtful_share, violation
from forebay.search.archive import non_dominated, scaled
from forebay.search.scoring import to_scores
from forebay.study.sections import Choice, Limit


def check_choice(choice: Choice, figures: Sequence[Figure]) -> list[str]:
    """Raises on a wrong choice, and returns warnings about a doubtful one."""
    goals = [figure.name for figure in figures if figure.sign]
    for name, weight in choice.weights.items():
        if name not in goals:
            raise choice.problem(f"'{name}' is no objective with a goal. {suggest(name, goals)}", "weights", name)
        if weight < 0:
            raise choice.problem("A weight cannot be negative. The goal already gives the direction.", "weights", name)
    if (choice.by or "weights") != "weights" and choice.weights:
        raise choice.problem(f"Weights have no part in `by: {choice.by}`. Remove one of the two.", "weights")
    if choice.by == "weights" and not any(choice.weights.values()):
        raise choice.problem("Give `weights`, like {energy: 2, flooding: 1}.", "by")
    _limits(choice, figures)
    doubts = []
    for figure in figures:
        limit = choice.limits.get(figure.name, Limit())
        for number, unit in filter(None, map(units.split_quantity, (limit.at_least, limit.at_most))):
            if not unit and (doubt := doubtful_share(number, figure.unit)):
                doubts.append(f"choose: the limit on '{figure.name}' of {doubt}")
            elif unit and units.is_per_month(unit) != units.is_per_month(figure.unit):
                doubts.append(
                    f"choose: the limit on '{figure.name}' is converted with a month of 30.4375 days. "
                    "For calendar months, give it in the figure's own unit."
                )
    return doubts


def _limits(choice: Choice, figures: Sequence[Figure]) -> list[tuple[str, int, float]]:
    limits, unit_of = [], {figure.name: figure.unit for figure in figures}
    for name, limit in choice.limits.items():
        if name not in unit_of:
            raise choice.problem(f"There is no objective '{name}'. {suggest(name, unit_of)}", "limits", name)
        for side, key in ((-1, "at_least"), (1, "at_most")):
            if (raw := getattr(limit, key)) is not None:
                try:
                    difference = any(figure.difference for figure in figures if figure.name == name)
                    number = raw if isinstance(raw, int | float) else units.quantity(raw, unit_of[name], difference)
                    limits.append((name, side, number))
                except InputError as error:
                    raise limit.problem(str(error), key) from None
    return limits


def choose(choice: Choice, figures: Sequence[Figure], values: np.ndarray) -> tuple[int, str]:
    """The row of the chosen solution, and how it was chosen."""
    objectives, violations = to_scores(figures, values)
    miss = violations.sum(axis=1)
    rows = np.flatnonzero(miss == 0)
    if not len(rows):
        return int(miss.argmin()), "the nearest to feasible"
    if not objectives.shape[1]:
        return int(rows[0]), "the first feasible one"
    names = [figure.name for figure in figures]
    past = np.zeros(len(values))
    for name, side, limit in _limits(choice, figures):
        past += violation(values[:, names.index(name)], side, limit)
    if past[rows].min() > 0:
        return int(rows[past[rows].argmin()]), "the nearest to the limits under `choose`, which NO solution meets"
    rows = rows[past[rows] == 0]
    rows = rows[non_dominated(objectives[rows])]
    points = scaled(objectives[rows])
    if points.shape[1] == 1:
        distance, words = points[:, 0], "the best"
    elif choice.weights:
        weights = [choice.weights.get(figure.name, 0.0) for figure in figures if figure.sign]
        distance, words = (
            points @ weights,
            "the best weighted sum, with each objective scaled to the front's range",
        )
    elif choice.by == "knee":
        # The plane through the extremes of a scaled front is level in the sum of its objectives.
        distance, words = (
            points.sum(axis=1),
            "the knee, where the front bulges furthest towards the ideal point",
        )
    else:
        distance = np.linalg.norm(points, axis=1)
        words = "the compromise nearest the ideal point, with each objective scaled to the front's range"
    return int(rows[distance.argmin()]), words + (", within the limits under `choose`" if choice.limits else "")


def representatives(figures: Sequence[Figure], values: np.ndarray, chosen: int, count: int) -> list[int]:
    """The chosen solution, the best on each objective, and then others spread as widely as can be."""
    objectives, violations = to_scores(figures, values)
    rows = np.flatnonzero(violations.sum(axis=1) == 0)
    if chosen not in rows or not objectives.shape[1]:
        return [chosen]
    points = scaled(objectives[rows])
    picked = list(dict.fromkeys([int(np.searchsorted(rows, chosen)), *map(int, points.argmin(axis=0))]))
    distance = np.min([np.linalg.norm(points - points[i], axis=1) for i in picked], axis=0)
    while len(picked) < count and distance.max() > 0:
        picked.append(int(distance.argmax()))
        distance = np.minimum(distance, np.linalg.norm(points - points[picked[-1]], axis=1))
    return [int(rows[i]) for i in picked[:count]]
