"""How well a signal matches a record."""

import re
from typing import Annotated, Any, ClassVar

import numpy as np

import forebay as fb
from forebay_plugins.objectives.statistics import OfSignal, each_step


class AgainstRecord(OfSignal):
    gives: ClassVar[str] = ""
    observed: ClassVar[tuple[str, ...]] = ("reference",)
    plot = "fit"
    reference: Annotated[Any, fb.Measure("{of}")]
    """Observed, or exported from another model. Steps with no value are left out."""
    warm_up: str | None = None
    """The start of the run to leave out: a span such as `365 days`, or the first date that counts."""

    def _first_step(self, time: fb.Timeline) -> int:
        """The warm-up is of the run, whichever days are chosen."""
        if self.warm_up is None:
            return 0
        run, first = time.run, self._end_of_warm_up(time.run, self.warm_up)
        return int(np.searchsorted(time.starts, run.starts[first])) if first < len(run) else len(time)

    def _end_of_warm_up(self, time: fb.Timeline, warm_up: str) -> int:
        try:
            if re.match(r"\d{4}-", warm_up):
                return int(np.searchsorted(time.starts, np.datetime64(warm_up, "s")))
            number, _, unit = warm_up.partition(" ")
            span = fb.convert(float(number), unit, "s")
            calendar = span > 0 and span % fb.convert(1.0, "month", "s") == 0
            elapsed = np.cumsum(time.seconds * (time.month_factor if calendar else 1))
            return int(np.searchsorted(elapsed, span * (1 + 1e-9), side="right"))
        except ValueError:
            raise self.problem("Write a span like 365 days, or a date like 2002-01-31.", "warm_up") from None

    def check(self, b: fb.Builder) -> None:
        time, record = b.chosen, b.observations(self.reference)[0]
        if time is not b.time:  # a day's mean is of the steps that have a value
            present = time.take(~np.isnan(record) * 1.0)
            record = time.take(np.nan_to_num(record)) / np.where(present > 1e-9, present, np.nan)
        record = record[self._first_step(time) :]
        record = record[~np.isnan(record)]
        if len(record) < 2 or (np.ptp(record) == 0 and not self.gives):
            raise self.problem(
                f"The record has {len(record)} values in the run after its warm-up, and at least two different ones "
                "are needed. Change `time` or `warm_up`.",
                "reference",
            )
        b.note(f"compared with the record in {len(record):,} of {len(time):,} {'days' if time.daily else 'steps'}.")

    def _steps(self, reference: np.ndarray, time: fb.Timeline) -> np.ndarray:
        return np.flatnonzero(~np.isnan(reference[0]) & (np.arange(len(time)) >= self._first_step(time)))

    def _pairs(self, of: np.ndarray, reference: np.ndarray, time: fb.Timeline) -> tuple[np.ndarray, np.ndarray]:
        steps = self._steps(reference, time)
        return np.take(of, steps, axis=1), reference[0, steps]


class Nse(AgainstRecord):
    """Nash–Sutcliffe efficiency: 1 − Σ(simulated − observed)² / Σ(observed − their mean)². 1 is perfect."""

    def score(self, of: np.ndarray, reference: np.ndarray, time: fb.Timeline) -> np.ndarray:
        simulated, record = self._pairs(of, reference, time)
        return 1 - ((simulated - record) ** 2).mean(axis=1) / record.var()


class Kge(AgainstRecord):
    """Kling–Gupta efficiency: 1 − √((r − 1)² + (α − 1)² + (β − 1)²). 1 is perfect.

    r is the correlation, α the ratio of the standard deviations, and β that of the means.
    """

    def score(self, of: np.ndarray, reference: np.ndarray, time: fb.Timeline) -> np.ndarray:
        simulated, record = self._pairs(of, reference, time)
        mean, spread = simulated.mean(axis=1), simulated.std(axis=1)
        covariance = ((simulated - mean[:, None]) * (record - record.mean())).mean(axis=1)
        r = np.where(spread > 0, covariance / (spread * record.std()), 0.0)
        return 1 - np.sqrt((r - 1) ** 2 + (spread / record.std() - 1) ** 2 + (mean / record.mean() - 1) ** 2)


class Rmse(AgainstRecord):
    """The root of the mean squared error."""

    gives: ClassVar[str] = "{of}"
    difference: ClassVar[bool] = True

    def score(self, of: np.ndarray, reference: np.ndarray, time: fb.Timeline) -> np.ndarray:
        simulated, record = self._pairs(of, reference, time)
        return np.sqrt(((simulated - record) ** 2).mean(axis=1))

    def linear(self, reference: np.ndarray, time: fb.Timeline) -> list[fb.Term]:
        steps = self._steps(reference, time)
        weights = each_step(time, len(steps) ** -0.5).tocsr()[steps]
        return [fb.Term("of", weights, -(weights @ np.nan_to_num(reference[0])), "root_of_squares")]


class Bias(AgainstRecord):
    """The simulated mean over the observed, less 1. With a goal, its size is what is scored."""

    def score(self, of: np.ndarray, reference: np.ndarray, time: fb.Timeline) -> np.ndarray:
        simulated, record = self._pairs(of, reference, time)
        bias = simulated.mean(axis=1) / record.mean() - 1
        return np.abs(bias) if self.goal else bias
