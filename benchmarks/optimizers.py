"""The tables of docs/optimizers.md. Set FOREBAY_TEST_DATA.

A number among the arguments sets how many seeds to run, and `schedules`, `fronts` or `auto` picks a table.
"""

import itertools
import sys
import time
from collections.abc import Callable

import moocore
import numpy as np

import forebay as fb
from timing import DATA, EXAMPLES, introduce

SEEDS = range(1, 1 + int(next(filter(str.isdigit, sys.argv[1:]), 3)))
OBJECTIVES = ["firm_energy", "average_energy", "flood_hazard", "flow_alteration"]
SEVERAL = ["pymoo nsga2", "pymoo nsga3", "pymoo rvea", "pymoo portfolio", "platypus nsga2", "platypus gde3"]
ONE = ["linear", "pymoo ga", "pymoo de", "pymoo pso", "pymoo portfolio"]
# The example, its scenarios, its folder of data, the population and the budget.
STUDIES = {
    "catchment": ("catchment", ["recorded"], "catchment", 64, 4000),
    "folsom": ("folsom", ["recorded"], "folsom", 64, 2560),
    "four_reservoirs": ("four_reservoirs", [], None, 100, 20_000),
    "punchina": ("punchina", ["recorded_revenue"], "xm", 100, 10_000),
    "two_dams": ("two_dams", [], None, 100, 20_000),
    "hyrum": ("hyrum", [], None, 64, 3200),
    "guija": ("guija", [], None, 64, 1280),
    "folsom, flood": ("folsom", ["recorded", "flood"], "folsom", 64, 2560),
    "tutorial": ("tutorial", [], None, 100, 5000),
    "basin": ("basin", [], None, 64, 1280),
    "punchina, three_objectives": ("punchina", ["three_objectives"], None, 100, 5000),
    "nechi": ("nechi", ["recorded"], "nechi", 100, 20_000),
}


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


def front_of(name: str, algorithm: str, seed: int) -> np.ndarray:
    """The feasible solutions' objectives, all to be minimized."""
    example, scenarios, folder, population, evaluations = STUDIES[name]
    options = {"scenario": scenarios, "data": folder and DATA / folder, "seed": seed}
    search = {"type": "pymoo", "population": population, "evaluations": evaluations, "algorithm": algorithm}
    study = fb.Study(EXAMPLES / example, overrides={"optimizer": search}, **options)
    content, solutions = study.to_dict(), fb.optimize(study, workers=1).solutions
    figures = content["objectives"] | content.get("constraints", {})
    signs = {key: -1 if figure["goal"] == "maximize" else 1 for key, figure in figures.items() if figure.get("goal")}
    return solutions.loc[solutions["feasible"], [*signs]].to_numpy() * [*signs.values()]


def merits(found: list[np.ndarray]) -> list[float]:
    """Each front's hypervolume as a share of that of all together, or with one objective, its score."""
    best = np.vstack(found)
    if best.shape[1] == 1:
        return [abs(front.min()) for front in found]
    best = moocore.filter_dominated(best)
    scaled = [(front - best.min(axis=0)) / np.ptp(best, axis=0) for front in (best, *found)]
    whole, *volumes = (moocore.hypervolume(front, ref=[1.1] * best.shape[1]) for front in scaled)
    return [volume / whole for volume in volumes]


def auto() -> None:
    for name, (*_, evaluations) in STUDIES.items():
        scores = merits([front_of(name, algorithm, seed) for algorithm in ("nsga2", "auto") for seed in SEEDS])
        scores = np.reshape(scores, (2, -1)) / (1e9 if name == "punchina" else 1)
        digits = 3 if scores.max() < 10 else 0
        print(f"| {name} | {evaluations:,} | {' | '.join(spread([*row], digits) for row in scores)} |", flush=True)


if __name__ == "__main__":
    introduce()
    tables = (auto, schedules, fronts)
    for table in [table for table in tables if table.__name__ in sys.argv] or tables:
        table()
