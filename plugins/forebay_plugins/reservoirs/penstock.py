"""Friction in a waterway."""

import math
from typing import Annotated, Any

import forebay as fb
from forebay_plugins.reservoirs.gates import GRAVITY

_LAMINAR_BELOW = 2300  # Reynolds number


class Penstock(fb.Settings):
    """Head loss by Darcy–Weisbach, f·(L/D)·v²/2g, with f from Colebrook–White."""

    length: fb.Length
    """Of the pipe or tunnel."""
    diameter: Annotated[Any, fb.Measure("m", least=1e-3)]
    """Inside."""
    roughness: fb.Length = "0.1 mm"
    """Equivalent sand roughness."""
    viscosity: Annotated[Any, fb.Measure("m2/s", least=1e-9)] = "1.31e-6 m2/s"
    """Kinematic; the default is for 10 °C."""

    def loss(self, b: fb.Builder, flow: fb.Signal) -> fb.Signal:
        return b.apply(
            _friction_loss, flow, *map(b.signal, (self.length, self.diameter, self.roughness, self.viscosity))
        )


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
