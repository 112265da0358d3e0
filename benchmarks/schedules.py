"""The linear optimizer's table in docs/optimizers.md. Set FOREBAY_TEST_DATA. With `hourly`, the cascade by the hour."""

import sys
import time

import numpy as np

import forebay as fb
from timing import DATA, EXAMPLES, introduce

PLANTS = {"hjelle": 4.0, "gresse": 6.0, "toppsy": 5.9, "kroknesvatn": 9.8}


def show(title: str, study: fb.Study) -> None:
    start = time.perf_counter()
    run = fb.optimize(study)
    seconds, score = time.perf_counter() - start, next(iter(run.objectives.values()))
    print(f"| {title} | {score:,.6g} | {'feasible' if run.feasible else 'INFEASIBLE'} | {seconds:.1f} s |")


def cascade(share: float | np.ndarray, step: str = "1 day") -> fb.Study:
    starts = {f"variables.q_{name}.value": share * most for name, most in PLANTS.items()}
    return fb.Study(DATA / "herss", scenario="opt", overrides=starts | {"time.step": step})


if __name__ == "__main__":
    introduce()
    fb.optimize(EXAMPLES / "four_reservoirs")  # compiles
    show("four reservoirs", fb.Study(EXAMPLES / "four_reservoirs"))
    show("Punchiná in 2013", fb.Study(EXAMPLES / "punchina", scenario="recorded_revenue", data=DATA / "xm"))
    show("Punchiná, synthetic", fb.Study(EXAMPLES / "punchina"))
    if "quick" not in sys.argv:
        for title, share in (
            ("at rest", 0),
            ("at 30%", 0.3),
            ("flat out", 1),
            ("at random", np.random.default_rng(1).random(365)),
        ):
            show(f"four Norwegian plants, starting {title}", cascade(share))
    if "hourly" in sys.argv:
        show("four Norwegian plants, hourly", cascade(0.3, "1 hour"))
