"""Algae in a reservoir: a well-mixed box, whose kinetics the column uses too."""

from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

import forebay as fb
from forebay_plugins.hydrology.evapotranspiration import Radiation
from forebay_plugins.hydrology.sun import Latitude, daylength
from forebay_plugins.quality import kinetics, transport
from forebay_plugins.quality.layers import below, between
from forebay_plugins.quality.mixing import concentration
from forebay_plugins.quality.stack import SHARED, SUBSTANCES
from forebay_plugins.quality.tracer import first_value

PerDay = Annotated[Any, fb.Measure("1/day", least=0, most=50)]
Speed = Annotated[Any, fb.Measure("m/day", least=0)]
Shading = Annotated[Any, fb.Measure("m2/g", least=0)]
WaterTemperature = Annotated[Any, fb.Measure("degC", least=-5, most=50)]
_BY_TEMPERATURE = (
    "growth",
    "best_light",
    "respiration",
    "mortality",
    "decay",
    "nitrification",
    "denitrification",
    "bed_denitrification",
)
# From the thickness of the layers: the temperature of each, and the diffusivity through its top.
Physics = Callable[[fb.Signal], tuple[Sequence[fb.Signal], Sequence[fb.Signal | float]]]


class Initial(fb.Settings):
    algae: fb.Concentration = "0.1 g/m3"
    """As carbon."""
    detritus: fb.Concentration = 0
    """As carbon."""
    ammonium: fb.Concentration = 0
    """As nitrogen."""
    nitrate: fb.Concentration = 0
    """As nitrogen."""
    phosphate: fb.Concentration = 0
    """As phosphorus."""
    oxygen: fb.Concentration = "8 g/m3"
    """Dissolved."""


class Box(fb.WaterQuality):
    """A well-mixed lake with algae, detritus, ammonium, nitrate, phosphate and oxygen.

    F = 0.85 · (growth · fD · fI · fN · 1.04^(T−20) − respiration · 1.07^(T−20)) · algae
    d(algae)/dt = F − mortality · 1.07^(T−20) · algae − settling · algae / H

    fD, fI and fN are the limits of daylength, light and the scarcer nutrient. Algae hold 0.16 g of nitrogen
    and 0.02 g of phosphorus for each of carbon, and take ammonium first. Of the dead, 0.3 dissolves at once
    and the rest is detritus. What settles is lost. Publishes `chlorophyll`, each substance, `nitrogen` and
    `phosphorus` in all forms, and the rates `nitrogen_lost` and `phosphorus_lost`.

    The defaults are the process library's, and are no calibration.
    """

    source: ClassVar[str] = "Delft3D-WAQ's DYNAMO, from Deltares' process library; oxygen by the textbook forms"
    temperature: WaterTemperature
    """Of the water."""
    light: Radiation
    """At the surface, as the step's mean."""
    latitude: Latitude
    """In degrees, north positive. It gives the daylength."""
    initial: Initial = Field(default={})  # type: ignore[assignment]
    """Concentrations at the start."""
    nutrients: Literal["cycled", "constant"] = "cycled"
    """`constant` holds ammonium, nitrate and phosphate at their initial values."""
    growth: PerDay = "1.8 /day"
    """The most, at 20 °C."""
    best_light: Annotated[Any, fb.Measure("W/m2", least=0.1)] = "30 W/m2"
    """Above which growth is not limited, at 20 °C."""
    half_saturation_nitrogen: fb.Concentration = "0.005 g/m3"
    """Of ammonium and nitrate together."""
    half_saturation_phosphorus: fb.Concentration = "0.001 g/m3"
    """Of phosphate."""
    respiration: PerDay = "0.045 /day"
    """For maintenance, at 20 °C."""
    mortality: PerDay = "0.35 /day"
    """At 20 °C."""
    settling: Speed = 0
    """Of algae."""
    detritus_settling: Speed = 0
    """Of detritus."""
    decay: PerDay = "0.15 /day"
    """Of detritus, at 20 °C."""
    nitrification: PerDay = "0.1 /day"
    """At 20 °C. It fades out between 5 and 1 g/m3 of oxygen."""
    denitrification: PerDay = "0.1 /day"
    """At 20 °C. It fades in between 3 and 1 g/m3 of oxygen."""
    bed_denitrification: Speed = "0.1 m/day"
    """At 20 °C."""
    extinction: Annotated[Any, fb.Measure("1/m", least=0)] = "0.08 /m"
    """Of light by the water itself. A column with `heat` has no default."""
    algae_extinction: Shading = "0.15 m2/g"
    """For each g of carbon."""
    detritus_extinction: Shading = "0.1 m2/g"
    """For each g of carbon."""
    chlorophyll_ratio: Annotated[Any, fb.Measure("mg/g", least=0)] = "50 mg/g"
    """Chlorophyll-a to carbon."""
    reaeration: Speed = "1 m/day"
    """The transfer velocity at the surface."""
    bed_oxygen_demand: Annotated[Any, fb.Measure("g/m2/day", least=0)] = 0
    """Of the sediment. For a column's `oxygen` it is at 20 °C, and the default is 0.8 g/m2/day."""
    substep: Annotated[Any, fb.Measure("s", least=60, most=86400)] = "6 h"
    """The longest time that the kinetics are stepped by."""

    def constituents(self) -> list[str]:
        return list(SUBSTANCES)

    def build(
        self, b: fb.Builder, pool: fb.Pool, outflows: Mapping[str, fb.Passage]
    ) -> dict[str, dict[str, fb.Signal]]:
        return self.grow(b, pool, outflows, 1, lambda _thickness: ([b.signal(self.temperature)], [0.0]), self.light)

    def grow(
        self,
        b: fb.Builder,
        pool: fb.Pool,
        outflows: Mapping[str, fb.Passage],
        layers: int,
        physics: Physics,
        light: fb.Value,
    ) -> dict[str, dict[str, fb.Signal]]:
        """The kinetics, in layers of equal thickness."""
        assert pool.curve and pool.storage_end
        curve, count, tops = pool.curve, len(SUBSTANCES), np.arange(layers) / layers
        middle = (pool.storage + pool.storage_end) * 0.5
        surface = curve.level_at(middle)
        thickness = (surface - curve.bed) * (1 / layers)
        starts, ends = (between(below(curve, storage, tops)) for storage in (pool.storage, pool.storage_end))
        initial = [first_value(b, getattr(self.initial, name)) for name in SUBSTANCES]
        masses = b.state(
            fb.stack([v * c for v in between(below(curve, pool.initial, tops)) for c in initial]), layers * count
        )
        day = fb.Forcing(daylength(b.time, b.constant(self.latitude)))
        constants = [b.signal(getattr(self, name)) for name in _BY_TEMPERATURE]
        temperatures, diffusivities = physics(thickness)
        left_by_pumps = (1 - b.apply(concentration, pool.drawn * b.dt, pool.storage)).at_least(0)
        end, carried, lost = b.apply_block(
            transport.step_layers,
            masses,
            fb.stack([b.load(name) for name in SUBSTANCES]),
            fb.stack(starts),
            fb.stack(ends),
            fb.stack([curve.area_at(storage) for storage in below(curve, middle, tops)]),
            fb.stack(diffusivities),
            fb.stack([thickness, pool.inflow - pool.evaporation, left_by_pumps]),
            fb.stack([passage.flow for passage in outflows.values()]),
            fb.stack([surface - passage.level if passage.level else 0.0 for passage in outflows.values()]),
            fb.stack([rate for t in temperatures for rate in b.apply(kinetics.at_temperature, t, day, *constants)]),
            fb.stack([b.signal(light if name == "light" else getattr(self, name)) for name in SHARED]),
            self.nutrients == "constant",
            fb.Forcing(np.ceil(b.time.seconds / b.constant(self.substep))),
            b.dt,
            outputs=[layers * count, len(outflows) * count, 2],
        )
        masses.end = end
        self._publish(b, (masses, starts, pool.storage), (end, ends, pool.storage_end))
        b.publish("nitrogen_lost", lost[transport.NITROGEN_LOST], "g/s")
        b.publish("phosphorus_lost", lost[transport.PHOSPHORUS_LOST], "g/s")
        return {name: {s: carried[k * count + i] for i, s in enumerate(SUBSTANCES)} for k, name in enumerate(outflows)}

    def _publish(self, b: fb.Builder, *moments: tuple[fb.Signal, list[fb.Signal], fb.Signal]) -> None:
        start, end = (self._readings(b, *moment) for moment in moments)
        for name, signal in end.items():
            unit = "mg/m3" if name.startswith("chlorophyll") else "g/m3"
            drawn = name.startswith(("chlorophyll", "oxygen", "phosphate", "nitrate"))
            b.publish(name, signal, unit, start=start[name], plot="quality" if drawn else "")

    def _readings(
        self, b: fb.Builder, masses: fb.Signal, volumes: list[fb.Signal], storage: fb.Signal
    ) -> dict[str, fb.Signal]:
        count, ratio = len(SUBSTANCES), b.signal(self.chlorophyll_ratio)
        mean = {
            name: b.apply(concentration, fb.total(masses[n * count + i] for n in range(len(volumes))), storage)
            for i, name in enumerate(SUBSTANCES)
        }
        carbon = mean["algae"] + mean["detritus"]
        readings = {
            "chlorophyll": b.apply(concentration, masses[SUBSTANCES.index("algae")], volumes[0]) * ratio,
            **mean,
        }
        readings["nitrogen"] = carbon * kinetics.NITROGEN + mean["ammonium"] + mean["nitrate"]
        readings["phosphorus"] = carbon * kinetics.PHOSPHORUS + mean["phosphate"]
        if len(volumes) > 1:
            readings["chlorophyll_mean"] = mean["algae"] * ratio
            for name, n in (("oxygen_surface", 0), ("oxygen_bottom", len(volumes) - 1)):
                readings[name] = b.apply(concentration, masses[n * count + SUBSTANCES.index("oxygen")], volumes[n])
        return readings
