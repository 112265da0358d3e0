"""How often machines start."""

import itertools
import math
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

import forebay as fb

_TRICKLE = 1e-6  # m3/s; rounding starts nothing


def units_running(flow: float, each: float, most: float) -> float:
    """The fewest units that pass a flow, at `each` apiece."""
    if flow <= _TRICKLE:
        return 0.0
    return min(max(float(math.ceil((flow - _TRICKLE) / max(each, _TRICKLE))), 1.0), most)


class StartCost(fb.Objective):
    """The number of starts over the run, or with a `cost`, what they cost.

    Each unit that runs in a step and did not in the step before is a start, so a swap of one unit for another is one.
    Of equal units, as many run as the plant's `units` signal says, or without one the fewest that pass the flow.
    A pump, a gate or any other flow is one unit, which runs while water passes.
    """

    gives: ClassVar[str] = "{starts}"
    whole_run: ClassVar[tuple[str, ...]] = ("starts",)
    minds_gaps: ClassVar[bool] = True
    of: str | Annotated[list[str], Field(min_length=1)]
    """A plant, a pump, a gate or a flow, or a list of them."""
    cost: fb.Quantity | None = None
    """Of each start, such as 300 EUR. It may vary with time."""
    running_before: Annotated[int, Field(ge=0, strict=True)] | list[int] | Literal["all"] = 0
    """The units that ran before the first step: how many, or `all`, with which that step has no starts. For units of
    unequal size, list their numbers, such as [1, 3]. It holds for each entry in `of`."""

    def signals(self, b: fb.Builder) -> dict[str, tuple[fb.Signal, str]]:
        if b.chosen.daily:
            raise self.problem("Starts are counted step by step, and a day's mean has none. Remove `daily_means`.")
        names = [self.of] if isinstance(self.of, str) else self.of
        if len(set(names)) < len(names):
            raise self.problem("A name is here twice, so its starts would count twice. Remove one.", "of")
        starts = []
        for running, before in (group for name in names for group in self._groups(b, name)):
            previous = b.state(before)
            previous.end = running
            starts.append((running - previous).at_least(0))
        if self.cost is None:
            return {"starts": (fb.total(starts), "")}
        return {"starts": (fb.total(starts) * b.signal(self.cost), b.unit_of(self.cost))}

    def _groups(self, b: fb.Builder, name: str) -> list[tuple[fb.Signal, float]]:
        """For each group of like units, how many run in each step, and how many ran before the first."""
        before = self.running_before
        own = list(itertools.takewhile(b.has, (f"{name}.unit_{i}_flow" for i in itertools.count(1))))
        count = len(own) or getattr(b.component(name), "units", 1)
        count = count if isinstance(count, int) else 1
        if isinstance(before, int) and before and before != count and own:
            raise self.problem(f"The units of '{name}' differ. Say which ran, like [1].", "running_before")
        if isinstance(before, int):
            before = list(range(1, before + 1))
        on = set(range(1, count + 1) if isinstance(before, str) else before)
        if not on <= set(range(1, count + 1)):
            raise self.problem(f"'{name}' has {count} unit{'s' * (count > 1)}. Name no others.", "running_before")
        if own:
            return [(self._running(b, flow), float(i in on)) for i, flow in enumerate(own, 1)]
        if b.has(f"{name}.units"):
            return [(b.read(f"{name}.units", "", self, "of"), len(on))]
        if count > 1 and not b.has(f"{name}.max_flow"):
            raise self.problem(f"'{name}' does not say how many of its units run. Name its flow instead.", "of")
        each = b.read(f"{name}.max_flow", "m3/s", self, "of") / count if count > 1 else 1.0
        return [(self._running(b, name, each, count), len(on))]

    def _running(self, b: fb.Builder, flow: str, each: fb.Signal | float = 1.0, count: int = 1) -> fb.Signal:
        return b.apply(units_running, b.read(flow, "m3/s", self, "of"), each, float(count))

    def _counted(self, starts: np.ndarray, time: fb.Timeline) -> np.ndarray:
        """A start is at the beginning of its step, and counts if that instant is chosen."""
        return starts * time.includes(time.run.starts)

    def score(self, starts: np.ndarray, time: fb.Timeline) -> np.ndarray:
        return self._counted(starts, time).sum(axis=1)

    def course(self, starts: np.ndarray, time: fb.Timeline) -> np.ndarray:
        counted = self._counted(starts, time)
        return time.take(np.where(counted > 0, np.cumsum(counted, axis=1), np.nan))
