"""The worth of the water that a run leaves behind."""

import re
from collections.abc import Mapping
from typing import ClassVar

import numpy as np
from pydantic import Field

import forebay as fb
from forebay_plugins.objectives.statistics import last_step


def worth_of_water(b: fb.Builder, values: Mapping[str, fb.Value], unit: str) -> fb.Signal:
    """Σ value · storage at each step's end, in `unit`, from a value per volume for each reservoir."""
    for name, value in values.items():
        if not b.has(f"{name}.storage"):
            stores = [node for node in b.nodes if b.has(f"{node}.storage")]
            raise value.problem(f"There is no reservoir '{name}'. {fb.suggest(name, stores)}")
    return fb.total(
        b.read(f"{name}.storage", "m3", value) * b.signal(value, f"({unit})/m3") for name, value in values.items()
    )


class WaterValue(fb.Objective):
    """The worth of the water left: Σ value · storage at the end of the last step, over reservoirs."""

    gives: ClassVar[str] = "{worth}"
    of: dict[str, fb.Quantity] = Field(min_length=1)
    """Each reservoir and its value per volume, in money or energy: {upper: 0.05 EUR/m3, lower: 0.02 EUR/m3}."""

    def signals(self, b: fb.Builder) -> dict[str, tuple[fb.Signal, str]]:
        if b.chosen.daily:
            raise self.problem("The water left is that at the end of a step, and no day's mean. Remove `daily_means`.")
        values = list(self.of.values())
        first = next((value for value in values if value.raw != 0), values[0])
        per_volume = b.unit_of(first)
        try:
            fb.convert(1.0, per_volume, f"{re.split('/| per ', per_volume)[0]}/m3")
        except fb.InputError:
            raise first.problem("A value is per volume. Give it a unit such as EUR/m3, kWh/m3 or 1/hm3.") from None
        unit = f"({per_volume})*m3"
        return {"worth": (worth_of_water(b, self.of, unit), unit)}

    def score(self, worth: np.ndarray) -> np.ndarray:
        return worth[:, -1]

    def linear(self, time: fb.Timeline) -> list[fb.Term]:
        return [fb.Term("worth", last_step(time))]
