"""What the benchmarks share."""

import os
import platform
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import forebay as fb
from forebay.api.study import checked
from forebay.search.scoring import Scorer, Threads

EXAMPLES = Path(__file__).parents[1] / "examples"
DATA = Path(os.environ.get("FOREBAY_TEST_DATA", "data"))


def seconds(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def race(*works: Callable[[], Any], rounds: int = 15) -> list[float]:
    """The best time of each, taken in turns so that a busy moment hits all alike. The first turn compiles."""
    return np.min([[seconds(work) for work in works] for _ in range(rounds + 1)][1:], axis=0).tolist()


def scoring(study: fb.Study, workers: int = 1) -> Callable[[np.ndarray], np.ndarray]:
    """What an optimizer calls: the engine, the balance check and the objectives."""
    threads = Threads(Scorer(checked(study).task.models, checked(study).task.ensemble), workers)
    return lambda candidates: threads(candidates).values


def random_candidates(study: fb.Study, count: int) -> np.ndarray:
    lower, upper = (checked(study).task.model.variables.candidate(end) for end in ("lower", "upper"))
    return np.random.default_rng(0).uniform(lower, upper, (count, len(lower)))


def introduce() -> None:
    print(f"Forebay {fb.__version__}, Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
