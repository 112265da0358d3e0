"""One optimum, or a front of them by epsilon constraints."""

import math

import numpy as np

import forebay as fb
from forebay_plugins.schedules.descent import Descent, Effort
from forebay_plugins.schedules.solver import Aim
from forebay_plugins.schedules.verdict import Outcome, Point, scored

_OTHERS = 1e-4  # the weight of the other objectives, so that no point is beaten on them for nothing


def search(problem: fb.Problem, effort: Effort, points: int) -> None:
    model, count, left = problem.linear(), problem.objectives, problem.seconds_left()
    squared = np.array(model.at(problem.starts[0]).squared)
    spare = 0.0 if left == math.inf else 0.15 * left
    outcomes: list[Outcome] = []

    def best(start: Point, weights: np.ndarray, caps: np.ndarray, ranges: np.ndarray) -> Point:
        outcomes.append(Outcome(aim := Aim(weights, caps, ranges), start, squared, spare))
        Descent(problem, model, effort, aim, outcomes[-1]).run(nearby=len(outcomes) > count)
        return outcomes[-1].best

    starts = [scored(problem, start, squared) for start in problem.starts[:20]]
    start = min(starts, key=lambda point: (point.violation, point.objectives[0]))
    free, each = np.full(count, np.inf), np.eye(count)
    try:
        ends = [best(start, each[0], free, np.ones(count))]
        if count == 1 or ends[0].violation:
            return
        ends += [best(ends[0], weights, free, np.ones(count)) for weights in each[1:]]
        ranges = _ranges(ends)
        weights = (each + _OTHERS * (1 - each)) / ranges
        ends = [best(end, own, free, ranges) for end, own in zip(ends, weights)]
        table, ranges = np.array([end.objectives for end in ends]), _ranges(ends)
        lowest, width = table.min(axis=0), np.ptp(table, axis=0)
        open_ = [k for k in range(1, count) if width[k] > 1e-9 * np.abs(table[:, k]).max()]
        levels, point = max(round(points ** (1 / max(len(open_), 1))), 2), ends[0]
        for place in np.ndindex(*[levels] * len(open_)):
            if any(place) and problem.seconds_left() > spare:
                caps = free.copy()
                caps[open_] = (lowest + width)[open_] - np.array(place) / (levels - 1) * width[open_]
                point = best(point, weights[0], caps, ranges)
    finally:
        problem.note(_words(outcomes, count, problem.seconds_left() <= spare))


def _ranges(ends: list[Point]) -> np.ndarray:
    table = np.array([end.objectives for end in ends])
    largest = np.abs(table).max(axis=0)
    return np.where(np.ptp(table, axis=0) > 1e-9 * largest, np.ptp(table, axis=0), np.where(largest > 0, largest, 1.0))


def _words(outcomes: list[Outcome], objectives: int, out_of_time: bool) -> str:
    if objectives == 1 or outcomes[0].best.violation:
        return outcomes[0].words(out_of_time)
    met = [outcome for outcome in outcomes[objectives:] if not outcome.miss(outcome.best)]
    if proved := sum(outcome.proved for outcome in met):
        return f"HiGHS proved {proved} of the {len(met)} points that it sought on the front to be optimal."
    return "These are the best schedules found. There is no bound on how much better the front could be."
