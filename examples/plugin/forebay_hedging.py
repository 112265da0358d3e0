"""A Forebay plugin with a rule, an objective, an adapter and an optimizer."""

import json
from pathlib import Path
from typing import ClassVar

import numpy as np

import forebay as fb


class Hedging(fb.Rule):
    """Release the demand, cut in proportion once storage falls below a trigger."""

    demand: fb.Flow
    trigger: fb.Volume

    @staticmethod
    def step(storage: float, demand: float, trigger: float) -> float:
        return demand if storage >= trigger else demand * storage / trigger


class SquaredShortage(fb.Objective):
    """The mean squared shortage, as a share of the demand. One deep shortage costs more than two shallow ones."""

    gives: ClassVar[str] = ""
    of: fb.Flow
    """What is delivered."""
    demand: fb.Flow
    """What is wanted."""

    def score(self, of: np.ndarray, demand: np.ndarray, time: fb.Timeline) -> np.ndarray:
        return time.mean(np.where(of < demand, 1 - of / demand, 0) ** 2)


class LoggerJson(fb.Adapter):
    """An invented logger's files: {"logger": NAME, "unit": UNIT, "readings": {DATE: VALUE, ...}}."""

    @classmethod
    def recognise(cls, path: Path, head: bytes) -> int:
        return 90 if head.lstrip(b"\xef\xbb\xbf \r\n").startswith(b"{") and b'"logger"' in head else 0

    def read(self, path: Path) -> dict[str, fb.Series]:
        text, _ = fb.decode(path.read_bytes())
        try:
            content = json.loads(text)
            times, values = zip(*content["readings"].items())
            return {content["logger"]: fb.Series(np.array(times, "M8[s]"), np.array(values, float), content["unit"])}
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise fb.InputError(f"This is not a whole logger file ({error}). Download it again.") from None


class ShrinkingSearch(fb.Optimizer):
    """Random search on the first objective, in a box that closes in on the best candidate so far."""

    batch: int = 64
    """How many candidates to score at a time."""

    def search(self, problem: fb.Problem) -> None:
        random = np.random.default_rng(problem.seed)
        best, reach = problem.starts[0], problem.upper - problem.lower
        while True:  # `score` ends the search when the budget is spent
            candidates = best + reach * random.uniform(-1, 1, (self.batch, len(best)))
            candidates = np.vstack([best, np.clip(candidates[1:], problem.lower, problem.upper)])
            objectives, violations = problem.score(candidates)
            best, reach = candidates[np.lexsort([objectives[:, 0], violations.sum(axis=1)])[0]], 0.8 * reach


@fb.hookimpl
def forebay_components() -> dict[str, type]:
    return {
        "rationing": Hedging,  # the manual's own plugin takes "hedging", and both may be installed
        "squared_shortage": SquaredShortage,
        "logger_json": LoggerJson,
        "shrinking_search": ShrinkingSearch,
    }
