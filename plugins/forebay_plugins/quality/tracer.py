"""A substance in a well-mixed reservoir."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

import forebay as fb
from forebay_plugins.quality.mixing import concentration, flushed


def well_mixed(
    b: fb.Builder,
    name: str,
    pool: fb.Pool,
    outflow: fb.Signal,
    initial: fb.Signal | float = 0.0,
    decay: fb.Signal | float = 0.0,
) -> fb.Signal:
    """Follow a substance through a reservoir, publish it, and give the concentration of what leaves."""
    assert pool.storage_end is not None
    mass = b.state(pool.initial * initial)
    start = b.apply(concentration, mass, pool.storage)
    drawn = pool.drawn * b.dt  # pumps take their water first
    left = (mass - drawn * start).at_least(0)
    end, leaving = b.apply(flushed, left, b.load(name), pool.storage - drawn, pool.storage_end, outflow, decay, b.dt)
    mass.end = end
    b.publish(name, b.apply(concentration, end, pool.storage_end), unit_of(b, name), start=start, plot="quality")
    return leaving


def unit_of(b: fb.Builder, constituent: str) -> str:
    return "degC" if b.heated and constituent == "temperature" else "g/m3"


def starting(b: fb.Builder, node: fb.Settings, temperature: fb.Value | None, constituent: str) -> fb.Signal:
    """What a node's first water holds. Having none of a substance is plausible, but being at 0 °C is not."""
    if unit_of(b, constituent) != "degC":
        return fb.Constant(0)
    if temperature is None:
        raise node.problem("Temperature travels through this node. Give its water an `initial_temperature`.")
    return first_value(b, temperature).at_least(0)


class Tracer(fb.WaterQuality):
    """One substance in a well-mixed reservoir, conservative or with first-order decay.

    d(V·C)/dt = load − outflow · C − decay · V · C, solved exactly over each step

    Evaporation leaves the substance behind.
    """

    needs_curve: ClassVar[bool] = False
    name: str = "tracer"
    """What inflows call it under `concentrations`, and the signal that is published."""
    initial: fb.Concentration = 0
    """At the start."""
    decay: Annotated[Any, fb.Measure("1/s", least=0)] = 0
    """Such as 0.1 /day."""

    def constituents(self) -> list[str]:
        return [self.name]

    def build(
        self, b: fb.Builder, pool: fb.Pool, outflows: Mapping[str, fb.Passage]
    ) -> dict[str, dict[str, fb.Signal]]:
        outflow = fb.total(passage.flow for passage in outflows.values())
        leaving = well_mixed(b, self.name, pool, outflow, first_value(b, self.initial), b.signal(self.decay))
        return {outlet: {self.name: leaving} for outlet in outflows}


def first_value(b: fb.Builder, value: fb.Value) -> fb.Signal:
    """A value as an initial condition: of a series, its first."""
    return b.state(b.signal(value)).initial
