"""The figures for `surrogate` in docs/optimizers.md. An argument sets the number of seeds."""

import contextlib
import sys
import time
from collections.abc import Callable

import moocore
import numpy as np

import forebay as fb
from forebay_plugins.optimizers.pymoo_search import Pymoo
from forebay_plugins.optimizers.surrogate import Surrogate

Function = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]  # from the unit cube to objectives and violations


class Spent(BaseException):
    pass


def zdt(power: float) -> Function:
    def function(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        g = 1 + 9 * x[:, 1:].mean(axis=1)
        return np.column_stack([x[:, 0], g * (1 - (x[:, 0] / g) ** power)]), x[:, :0]

    return function


def bnh(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    x, y = (points * [5, 3]).T
    limits = np.column_stack([((x - 5) ** 2 + y**2) / 25 - 1, 1 - ((x - 8) ** 2 + (y + 3) ** 2) / 7.7])
    return np.column_stack([4 * x**2 + 4 * y**2, (x - 5) ** 2 + (y - 5) ** 2]), np.maximum(limits, 0)


def bowl(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Its least is 0, with four of the twelve values on a bound."""
    centre = np.linspace(-0.2, 1.2, 12)
    return ((x - centre) ** 2 - (centre.clip(0, 1) - centre) ** 2).sum(axis=1, keepdims=True), x[:, :0]


def search(optimizer: fb.Optimizer, function: Function, size: int, seed: int) -> np.ndarray:
    """The objectives of every feasible candidate."""
    found, left = [], optimizer.evaluations

    def score(points: np.ndarray) -> fb.Scores:
        nonlocal left
        objectives, violations = function(points[:left])
        found.append(objectives[~violations.any(axis=1)])
        if not (left := left - len(objectives)):
            raise Spent
        return fb.Scores(objectives, np.column_stack([violations, np.zeros(len(points))]))

    def linear() -> fb.LinearModel:
        raise NotImplementedError

    start = np.full((1, size), 0.5)
    counts = (table.shape[1] for table in function(start))
    with contextlib.suppress(Spent):
        optimizer.search(fb.Problem(np.zeros(size), np.ones(size), *counts, seed, left, start, score, linear, print))
    return np.vstack(found)


def main() -> None:
    seeds = range(1, 1 + int(sys.argv[1] if len(sys.argv) > 1 else 3))
    print("| problem | measure | `surrogate` | pymoo | seconds in `surrogate` |\n|---|---|---|---|---|")
    for name, function, size, reference in [
        ("ZDT1", zdt(0.5), 10, [1.1, 5]),
        ("ZDT2", zdt(2), 10, [1.1, 5]),
        ("BNH", bnh, 2, [140, 55]),
        ("bowl", bowl, 12, None),
    ]:
        cells, seconds = [], []
        rival = Pymoo(evaluations=100, population=20, algorithm="nsga2" if reference else "de")
        for optimizer in Surrogate(), rival:
            began = time.process_time()
            runs = [search(optimizer, function, size, seed) for seed in seeds]
            seconds.append((time.process_time() - began) / len(seeds))
            values = [moocore.hypervolume(run, ref=reference) if reference else run.min() for run in runs]
            cells.append(f"{np.median(values):.4g} ({min(values):.4g}–{max(values):.4g})")
        measure = f"hypervolume to {tuple(reference)}" if reference else "least value"
        print(f"| {name}, {size} variables | {measure} | {' | '.join(cells)} | {seconds[0]:.1f} |")


if __name__ == "__main__":
    main()
