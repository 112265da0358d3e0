"""Friction in a waterway."""

import math
from typing import Annotated, Any, Self

from pydantic import model_validator

import forebay as fb
from forebay_plugins.reservoirs.gates import GRAVITY

_LAMINAR_BELOW = 2300  # Reynolds number


class Penstock(fb.Settings):
    """A head loss of k·Q², or a pipe's friction, or the sum of both.

    Give k as `coefficient`, or as `head_loss` and `at_flow`. Give a pipe as `length` and `diameter`: its loss is
    Darcy–Weisbach's f·(L/D)·v²/2g, with f from Colebrook–White.
    """

    coefficient: Annotated[Any, fb.Measure("s^2/m^5", least=0)] | None = None
    """k, for the flow of the whole plant, such as `0.002 s^2/m^5` or `5e-6 ft/cfs^2`."""
    head_loss: fb.Length | None = None
    """In place of `coefficient`: the head that is lost at the flow `at_flow`."""
    at_flow: Annotated[Any, fb.Measure("m3/s", least=1e-9)] | None = None
    """The flow at which `head_loss` is lost."""
    length: fb.Length | None = None
    """Of the pipe or tunnel."""
    diameter: Annotated[Any, fb.Measure("m", least=1e-3)] | None = None
    """Inside."""
    roughness: fb.Length = "0.1 mm"
    """Equivalent sand roughness."""
    viscosity: Annotated[Any, fb.Measure("m2/s", least=1e-9)] = "1.31e-6 m2/s"
    """Kinematic; the default is for 10 °C."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for pair in (("length", "diameter"), ("head_loss", "at_flow")):
            for given, other in (pair, pair[::-1]):
                if getattr(self, given) and not getattr(self, other):
                    raise self.problem(f"`{given}` needs `{other}` beside it. Add that.", given)
        if self.coefficient and self.head_loss:
            raise self.problem("Give either `coefficient`, or `head_loss` with `at_flow`.", "head_loss")
        if not (self.length or self.is_quadratic):
            raise self.problem("Give a `coefficient`, or `head_loss` with `at_flow`, or `length` with `diameter`.")
        if not self.length and (unused := sorted({"roughness", "viscosity"} & self.model_fields_set)):
            raise self.problem("This belongs to a pipe. Add its `length` and `diameter`, or remove this.", unused[0])
        return self

    @property
    def is_quadratic(self) -> bool:
        return bool(self.coefficient or self.head_loss)

    def loss(self, b: fb.Builder, flow: fb.Signal) -> fb.Signal:
        losses = []
        if self.length and self.diameter:
            pipe = map(b.signal, (self.length, self.diameter, self.roughness, self.viscosity))
            losses.append(b.apply(_friction_loss, flow, *pipe))
        if self.coefficient:
            losses.append(b.apply(_quadratic_loss, flow, b.signal(self.coefficient)))
        if self.head_loss and self.at_flow:
            stated = b.signal(self.at_flow)
            losses.append(b.apply(_quadratic_loss, flow, b.signal(self.head_loss) / (stated * stated)))
        return fb.total(losses)


def _quadratic_loss(flow: float, coefficient: float) -> float:
    return coefficient * flow * flow


def _friction_loss(flow: float, length: float, diameter: float, roughness: float, viscosity: float) -> float:
    if flow <= 0:
        return 0.0
    velocity = flow / (math.pi * diameter**2 / 4)
    reynolds = velocity * diameter / viscosity
    friction = 64 / reynolds
    if reynolds >= _LAMINAR_BELOW:
        root = 8.0  # 1/√f; each pass gains about a digit
        for _ in range(10):
            root = -2 * math.log10(roughness / (3.7 * diameter) + 2.51 * root / reynolds)
        friction = 1 / root**2
    return friction * length / diameter * velocity**2 / (2 * GRAVITY)
