"""Values worked out from other values."""

from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

import forebay as fb

MOST_STEPS_BACK = 1000


def earlier(b: fb.Builder, signal: fb.Signal, steps: int, before_run: fb.Signal | float = 0.0) -> list[fb.Signal]:
    """The signal now, and as it was in each of so many steps before."""
    history = [signal]
    for _ in range(steps):
        state = b.state(before_run)
        state.end = history[-1]
        history.append(state)
    return history


class MovingMean(fb.Formula):
    """The mean of this step's value and those before it. Early in the run, of as many as there are."""

    of: fb.Quantity
    """The value."""
    steps: int = Field(ge=1, le=MOST_STEPS_BACK)
    """How many steps, this one included."""

    def signal(self, b: fb.Builder, unit: str | None) -> tuple[fb.Signal, str]:
        unit = b.unit_of(self.of) if unit is None else unit
        history = earlier(b, b.signal(self.of, unit), self.steps - 1)
        return fb.total(history) / fb.Forcing(np.minimum(np.arange(len(b.time)) + 1.0, self.steps)), unit


class Previous(fb.Formula):
    """A value as it was in the step before, or some steps before."""

    of: fb.Quantity
    """The value."""
    initial: fb.Quantity | None = None
    """What it was before the run. By default the first step's own value, so an outlet that looks back at its own
    flow must give this."""
    steps: int = Field(default=1, ge=1, le=MOST_STEPS_BACK)
    """How many steps back."""

    def signal(self, b: fb.Builder, unit: str | None) -> tuple[fb.Signal, str]:
        unit = b.unit_of(self.initial or self.of) if unit is None else unit
        value = b.signal(self.of, unit)
        if self.initial:
            return earlier(b, value, self.steps, b.signal(self.initial, unit))[-1], unit
        first = value * fb.Forcing(np.eye(1, len(b.time))[0])
        for _ in range(self.steps):
            value = earlier(b, value, 1)[-1] + first
        return value, unit


class SeasonalForecast(fb.Formula):
    """How wet the coming months usually are, from 0 in the driest outlook of the year to 1 in the wettest.

    outlook(j) = Σ (m − u)^decline · monthly(j + u), for u from 0 to m − 1
    """

    source: ClassVar[str] = "Ritter et al. (2020), Eqs. 5 and 6"
    monthly: list[float] = Field(min_length=12, max_length=12)
    """The mean inflow of each month, in any unit."""
    decline: Annotated[Any, fb.Measure("", least=0, most=100)]
    """0 weighs the months equally; more leans on the present one."""
    months: int = Field(default=4, ge=1, le=12)
    """m, the present month included."""

    def signal(self, b: fb.Builder, unit: str | None) -> tuple[fb.Signal, str]:
        outlook = b.apply_block(_outlook, b.signal(self.decline), self.months, np.array(self.monthly), outputs=[12])
        return b.by_month(outlook), ""


def _outlook(decline: np.ndarray, months: np.ndarray, monthly: np.ndarray, outlook: np.ndarray) -> None:
    for lane in range(len(decline)):
        least, most = np.inf, -np.inf
        for j in range(12):
            for u in range(int(months[lane])):
                outlook[j, lane] += (1 - u / months[lane]) ** decline[lane] * monthly[(j + u) % 12]
            least, most = min(least, outlook[j, lane]), max(most, outlook[j, lane])
        for j in range(12):
            outlook[j, lane] = (outlook[j, lane] - least) / (most - least) if most - least > 1e-12 * most else 0.5
