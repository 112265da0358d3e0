"""A black-box policy, to measure readable rules against."""

import math
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

import forebay as fb


class Input(fb.Settings):
    of: fb.Quantity
    """The signal."""
    min: fb.Quantity = 0
    """The value that is scaled to 0."""
    max: fb.Quantity = 1
    """The value that is scaled to 1."""


class RadialBasis(fb.Policy):
    """Outputs from 0 to 1, from normalized Gaussian radial basis functions of scaled inputs.

    output_k = Σ_i w_ik · h_i / Σ_i h_i, where h_i = exp(−mean_j (x_j − c_ij)² / r_ij²)

    It takes functions · (2 · inputs + outputs) parameters from 0 to 1. For each function in turn they are
    a centre and a radius for each input, and then a weight for each output. Without the division, nearly
    every policy of many inputs would give 0, and a search would find no slope to climb.
    """

    source: ClassVar[str] = "The kind of policy that Ritter et al. (2020) set their rules against"
    inputs: list[Input] = Field(min_length=1)
    """What the policy sees."""
    seasonal: bool = False
    """Adds two inputs: the sine and cosine of the time of year."""
    outputs: list[str] = Field(min_length=1)
    """The names to publish."""
    functions: int = Field(ge=1, le=100)
    """How many basis functions."""
    parameters: Annotated[Any, fb.Measure("", least=0, most=1)]
    """A variable with a `count`, or a list."""

    def build(self, b: fb.Builder) -> None:
        inputs = []
        for given in self.inputs:
            unit = b.unit_of(given.max)
            low, high = b.constant(given.min, unit), b.constant(given.max, unit)
            if high <= low:
                raise given.problem("The max must be above the min. Correct one of them.", "max")
            inputs.append((b.signal(given.of, unit) - low) * (1 / (high - low)))
        angle = 2 * np.pi * b.time.day_of_year / 365.25
        inputs += [fb.Forcing((1 + wave(angle)) / 2) for wave in (np.sin, np.cos) if self.seasonal]
        width = 2 * len(inputs) + len(self.outputs)
        parameters = b.vector(self.parameters, self.functions * width)
        per_input, heights = fb.Constant(len(inputs) ** -0.5), []
        for i in range(self.functions):
            distance: fb.Signal = fb.Constant(0)
            for j, x in enumerate(inputs):
                centre, radius = parameters[i * width + 2 * j], parameters[i * width + 2 * j + 1]
                distance = b.apply(_further, distance, x, centre, per_input / radius.at_least(1e-6))
            heights.append(b.apply(_gaussian, distance))
        whole = fb.total(heights)
        for k, name in enumerate(self.outputs, 2 * len(inputs)):
            b.publish(
                name, fb.total(height * parameters[i * width + k] for i, height in enumerate(heights)) / whole, ""
            )


def _further(distance: float, x: float, centre: float, per_radius: float) -> float:
    return distance + ((x - centre) * per_radius) ** 2


def _gaussian(distance: float) -> float:
    return math.exp(-min(distance, 200.0))  # never 0, which would be divided by
