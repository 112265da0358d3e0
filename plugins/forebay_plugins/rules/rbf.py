"""A black-box policy, to measure readable rules against."""

import math
from typing import ClassVar, Literal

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
    """Outputs from Gaussian radial basis functions of scaled inputs.

    output_k = Σ_i w_ik · h_i / Σ_i h_i, where h_i = exp(−mean_j (x_j − c_ij)² / r_ij²)

    It takes functions · (2 · inputs + outputs) parameters. With these from 0 to 1, so are the outputs. Without the
    division, nearly every policy of many inputs would give 0, and a search would find no slope to climb. But that is
    the field's usual form, and `normalized: false` gives it:

    output_k = a_k + Σ_i w_ik · exp(−Σ_j (x_j − c_ij)² / r_ij²)

    Its parameters may have any range. Neither inputs nor outputs are clipped, so put an output in `min` and `max`
    if the policy's authors clipped theirs. Check a loaded policy against one release that they published.

    With functions 1 and 2, inputs x and y, and outputs u and v, the parameters are in one of these orders:

    `by_function` is c1x r1x c1y r1y w1u w1v, c2x r2x c2y r2y w2u w2v.

    `weights_last` is c1x r1x c1y r1y, c2x r2x c2y r2y, w1u w1v w2u w2v.

    `by_kind` is c1x c1y c2x c2y, r1x r1y r2x r2y, w1u w1v w2u w2v.
    """

    source: ClassVar[str] = "The kind of policy that Ritter et al. (2020) set their rules against"
    inputs: list[Input] = Field(min_length=1)
    """What the policy sees."""
    seasonal: bool = False
    """Adds two inputs after those: the sine and cosine of 2π · day of the year / 365.25, each scaled to 0 to 1."""
    outputs: list[str] = Field(min_length=1)
    """The names to publish."""
    functions: int = Field(ge=1, le=100)
    """How many basis functions."""
    parameters: fb.Number
    """A variable with a `count`, or a list."""
    normalized: bool = True
    """False for the second form above."""
    weights: Literal["as_given", "sum_to_one"] = "as_given"
    """`sum_to_one` divides each output's weights by their sum, unless that is 0."""
    constants: Literal["none", "first", "last"] = "none"
    """Adds a constant a_k to each output. The constants come before or after all the other parameters."""
    order: Literal["by_function", "weights_last", "by_kind"] = "by_function"
    """Of the parameters; see above."""

    def build(self, b: fb.Builder) -> None:
        inputs = self._inputs(b)
        places = self._places(len(inputs))
        parameters = b.vector(self.parameters, sum(part.size for part in places))
        centres, radii, weights, constants = (
            [[parameters[place] for place in row] for row in part.tolist()] for part in places
        )
        heights = [self._height(b, inputs, *function) for function in zip(centres, radii)]
        whole = fb.total(heights) if self.normalized else None
        for name, own, constant in zip(self.outputs, zip(*weights), constants):
            output = fb.total(height * weight for height, weight in zip(heights, own))
            if self.weights == "sum_to_one":
                output = b.apply(_over, output, fb.total(own))
            b.publish(name, fb.total([output if whole is None else output / whole, *constant]), "")

    def _inputs(self, b: fb.Builder) -> list[fb.Signal]:
        inputs = []
        for given in self.inputs:
            unit = b.unit_of(given.max)
            low, high = b.constant(given.min, unit), b.constant(given.max, unit)
            if high <= low:
                raise given.problem("The max must be above the min. Correct one of them.", "max")
            inputs.append((b.signal(given.of, unit) - low) * (1 / (high - low)))
        angle = 2 * np.pi * b.time.day_of_year / 365.25
        return inputs + [fb.Forcing((1 + wave(angle)) / 2) for wave in (np.sin, np.cos) if self.seasonal]

    def _places(self, inputs: int) -> list[np.ndarray]:
        """Where the centres, radii and weights are, a row per function, and the constants, a row per output."""
        rows, outputs = self.functions, len(self.outputs)
        count = rows * (2 * inputs + outputs)
        places = np.arange(count) + outputs * (self.constants == "first")
        if self.order == "by_function":
            shapes, weights = np.hsplit(places.reshape(rows, -1), [2 * inputs])
        else:
            shapes, weights = (part.reshape(rows, -1) for part in np.split(places, [2 * inputs * rows]))
        centres, radii = shapes.reshape(2, rows, -1) if self.order == "by_kind" else (shapes[:, ::2], shapes[:, 1::2])
        constants = np.arange(outputs)[:, None] + count * (self.constants == "last")
        return [centres, radii, weights, constants[:, :0] if self.constants == "none" else constants]

    def _height(
        self, b: fb.Builder, inputs: list[fb.Signal], centres: list[fb.Signal], radii: list[fb.Signal]
    ) -> fb.Signal:
        distance: fb.Signal = fb.Constant(0)
        for x, centre, radius in zip(inputs, centres, radii):
            if self.normalized:
                per_radius = fb.Constant(len(inputs) ** -0.5) / radius.at_least(1e-6)
            else:
                per_radius = b.apply(_per_radius, radius)
            distance = b.apply(_further, distance, x, centre, per_radius)
        return b.apply(_gaussian, distance)


def _per_radius(radius: float) -> float:
    return 1 / max(abs(radius), 1e-12)  # a search may try a radius of 0


def _over(output: float, weights: float) -> float:
    return output / weights if weights != 0 else output


def _further(distance: float, x: float, centre: float, per_radius: float) -> float:
    return distance + ((x - centre) * per_radius) ** 2


def _gaussian(distance: float) -> float:
    return math.exp(-min(distance, 200.0))  # never 0, which would be divided by
