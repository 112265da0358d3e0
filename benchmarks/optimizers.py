"""The tables of docs/optimizers.md. Set FOREBAY_TEST_DATA. An argument sets the number of seeds."""

import itertools
import sys
import time
from collections.abc import Callable

import moocore
import numpy as np

import forebay as fb
from timing import DATA, EXAMPLES, introduce

SEEDS = range(1, 1 + int(sys.argv[1] if len(sys.argv) > 1 else 3))
OBJECTIVES = ["firm_energy", "average_energy", "flood_hazard", "flow_alteration"]
SEVERAL = ["pymoo nsga2", "pymoo nsga3", "pymoo rvea", "pymoo portfolio", "platypus nsga2", "platypus gde3"]
ONE = ["linear", "pymoo ga", "pymoo de", "pymoo pso", "pymoo portfolio"]


def nechi(*scenarios: str, **options: object) -> fb.Study:
    return fb.Study(EXAMPLES / "nechi", scenario=scenarios, data=DATA / "nechi", **options)


def points(run: fb.Run) -> np.ndarray:
    return run.solutions[OBJECTIVES].to_numpy() * [-1, -1, 1, 1]


def against_published(scenario: str) -> Callable[[fb.Run], float]:
    """A front's hypervolume over that of the published policies, scaled by their front's range."""
    front = moocore.filter_dominated(points(fb.simulate(nechi(scenario), DATA / "nechi" / "published_policies.csv")))

    def volume(scores: np.ndarray) -> float:
        return moocore.hypervolume((scores - front.min(axis=0)) / np.ptp(front, axis=0), ref=[1.1] * 4)

    return lambda run: volume(points(run)) / volume(front)


def spread(values: list[float], digits: int = 2) -> str:
    return f"{np.median(values):.{digits}f} ({min(values):.{digits}f}–{max(values):.{digits}f})"


def searches(study: Callable[..., fb.Study], optimizer: str, evaluations: int) -> tuple[list[fb.Run], float]:
    """A run for each seed, and the median time."""
    library, *algorithm = optimizer.split()
    settings = {"optimizer.type": library, "optimizer.evaluations": evaluations}
    settings |= {"optimizer.algorithm": algorithm[0]} if algorithm else {}
    runs, taken = [], []
    for seed in SEEDS if algorithm else [1]:
        start = time.perf_counter()
        runs.append(fb.optimize(study(overrides=settings, seed=seed)))
        taken.append(time.perf_counter() - start)
    return runs, float(np.median(taken))


def fronts() -> None:
    train, test = against_published("recorded"), against_published("recorded_test")

    def searched(policy: list[str], optimizer: str, budget: int) -> tuple[list[fb.Run], list[fb.Run], float]:
        runs, taken = searches(lambda **options: nechi("recorded", *policy, **options), optimizer, budget)
        return runs, [fb.simulate(nechi("recorded_test", *policy, seed=1), run) for run in runs], taken

    for optimizer in SEVERAL:
        runs, later, taken = searched([], optimizer, 20_000)
        print(f"| {optimizer} | {spread([*map(train, runs)])} | {spread([*map(test, later)])} | {taken:.0f} |")
    for policy, budget in itertools.product(([], ["black_box"]), (20_000, 100_000)):
        runs, later, _ = searched(policy, "pymoo nsga2", budget)
        for period, volume, scored in (("training", train, runs), ("test", test, later)):
            best = np.abs(np.median([points(run).min(axis=0) for run in scored], axis=0))
            row = [*(policy or ["rules"]), f"{budget:,}", period, spread([*map(volume, scored)])]
            print("|", " | ".join([*row, *(f"{value:,.0f}" for value in best[:3]), f"{best[3]:.1f}"]), "|")


def schedules() -> None:
    for name, options, objective in (
        ("four_reservoirs", {}, "benefit"),
        ("punchina", {"scenario": "recorded_revenue", "data": DATA / "xm"}, "revenue"),
    ):
        best = None
        for optimizer in ONE:
            runs, taken = searches(lambda n=name, o=options, **m: fb.Study(EXAMPLES / n, **o, **m), optimizer, 20_000)
            best = best or runs[0].objectives[objective]
            shares = [100 * run.objectives[objective] / best for run in runs if run.feasible]
            result = spread(shares, 1) if shares else "-"
            print(f"| {name} | {optimizer} | {result} | {len(shares)} of {len(runs)} | {taken:.1f} |", flush=True)


if __name__ == "__main__":
    introduce()
    schedules()
    fronts()
