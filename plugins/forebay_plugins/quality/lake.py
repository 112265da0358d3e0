"""Algae in a reservoir: a well-mixed box, and a column of layers with the same kinetics."""

import itertools
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

import forebay as fb
from forebay_plugins.hydrology.evapotranspiration import Radiation
from forebay_plugins.hydrology.sun import Latitude, daylength
from forebay_plugins.quality import kinetics, transport
from forebay_plugins.quality.kinetics import SUBSTANCES
from forebay_plugins.quality.mixing import concentration
from forebay_plugins.quality.tracer import first_value

PerDay = Annotated[Any, fb.Measure("1/day", least=0, most=50)]
Speed = Annotated[Any, fb.Measure("m/day", least=0)]
Shading = Annotated[Any, fb.Measure("m2/g", least=0)]
Diffusivity = Annotated[Any, fb.Measure("m2/s", least=0)]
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
_MIXING_STOPS = 1e-4  # squared buoyancy frequency, 1/s2, at which mixing has halved; an assumed figure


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
    """Of light by the water itself."""
    algae_extinction: Shading = "0.15 m2/g"
    """For each g of carbon."""
    detritus_extinction: Shading = "0.1 m2/g"
    """For each g of carbon."""
    chlorophyll_ratio: Annotated[Any, fb.Measure("mg/g", least=0)] = "50 mg/g"
    """Chlorophyll-a to carbon."""
    reaeration: Speed = "1 m/day"
    """The transfer velocity at the surface."""
    bed_oxygen_demand: Annotated[Any, fb.Measure("g/m2/day", least=0)] = 0
    """Of the sediment."""
    substep: Annotated[Any, fb.Measure("s", least=60, most=86400)] = "6 h"
    """The longest time that the kinetics are stepped by."""

    def constituents(self) -> list[str]:
        return list(SUBSTANCES)

    def layer_count(self) -> int:
        return 1

    def temperature_at(self, b: fb.Builder, depth: fb.Signal) -> fb.Signal:
        return b.signal(self.temperature)

    def diffusivity_at(self, b: fb.Builder, depth: fb.Signal, thickness: fb.Signal) -> fb.Signal:
        return fb.Constant(0)

    def build(
        self, b: fb.Builder, pool: fb.Pool, outflows: Mapping[str, fb.Passage]
    ) -> dict[str, dict[str, fb.Signal]]:
        assert pool.curve and pool.storage_end
        curve, layers, count = pool.curve, self.layer_count(), len(SUBSTANCES)
        middle = (pool.storage + pool.storage_end) * 0.5
        surface = curve.level_at(middle)
        thickness = (surface - curve.bed) * (1 / layers)
        starts, ends = (_volumes(curve, storage, layers) for storage in (pool.storage, pool.storage_end))
        initial = [first_value(b, getattr(self.initial, name)) for name in SUBSTANCES]
        masses = b.state(
            fb.stack([v * c for v in _volumes(curve, pool.initial, layers) for c in initial]), layers * count
        )
        day = fb.Forcing(daylength(b.time, b.constant(self.latitude)))
        constants = [b.signal(getattr(self, name)) for name in _BY_TEMPERATURE]
        temperatures = [self.temperature_at(b, thickness * (n + 0.5)) for n in range(layers)]
        end, carried, lost = b.apply_block(
            transport.step_layers,
            masses,
            fb.stack([b.load(name) for name in SUBSTANCES]),
            fb.stack(starts),
            fb.stack(ends),
            fb.stack([curve.area_at(storage) for storage in _below(curve, middle, layers)]),
            fb.stack([self.diffusivity_at(b, thickness * n, thickness) if n else 0.0 for n in range(layers)]),
            thickness,
            pool.inflow - pool.evaporation,
            fb.stack([passage.flow for passage in outflows.values()]),
            fb.stack([surface - passage.level if passage.level else 0.0 for passage in outflows.values()]),
            fb.stack([rate for t in temperatures for rate in b.apply(kinetics.at_temperature, t, day, *constants)]),
            fb.stack([b.signal(getattr(self, name)) for name in kinetics.SHARED]),
            (1 - b.apply(concentration, pool.drawn * b.dt, pool.storage)).at_least(0),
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
        readings = {"chlorophyll": b.apply(concentration, masses[kinetics.ALGAE], volumes[0]) * ratio, **mean}
        readings["nitrogen"] = carbon * kinetics.NITROGEN + mean["ammonium"] + mean["nitrate"]
        readings["phosphorus"] = carbon * kinetics.PHOSPHORUS + mean["phosphate"]
        if len(volumes) > 1:
            readings["chlorophyll_mean"] = mean["algae"] * ratio
            for name, n in (("oxygen_surface", 0), ("oxygen_bottom", len(volumes) - 1)):
                readings[name] = b.apply(concentration, masses[n * count + kinetics.OXYGEN], volumes[n])
        return readings


def _below(curve: fb.Curve, storage: fb.Signal, layers: int) -> list[fb.Signal]:
    """The storage under the top of each layer."""
    depth = curve.level_at(storage) - curve.bed
    return [
        storage,
        *(curve.storage_at(depth * (1 - n / layers) + curve.bed).at_most(storage) for n in range(1, layers)),
    ]


def _volumes(curve: fb.Curve, storage: fb.Signal, layers: int) -> list[fb.Signal]:
    return [upper - lower for upper, lower in itertools.pairwise([*_below(curve, storage, layers), fb.Constant(0)])]


class Reading(fb.Settings):
    depth: fb.Length
    """Below the surface."""
    temperature: WaterTemperature
    """There."""


class Column(Box):
    """The box's kinetics in layers of equal thickness on the reservoir's own curve.

    Light fades from layer to layer, and matter settles through them. Inflow enters at the surface, and
    each outlet draws from the layer at its elevation. Layers mix at `mixing` within the `mixed_depth`, and at
    `deep_mixing` below it. With a `temperature_profile`, the stratification decides:

    diffusivity = deep_mixing + mixing / (1 + (N² / 0.0001 s⁻²)²), with N the buoyancy frequency

    That form is Forebay's own assumption. Substances are published as means over the lake; `chlorophyll` is
    the top layer's. Also publishes `chlorophyll_mean`, `oxygen_surface` and `oxygen_bottom`.
    """

    layers: int = Field(default=10, ge=1, le=100)
    """How many."""
    temperature: WaterTemperature | None = None
    """The same at all depths."""
    temperature_profile: list[Reading] | None = Field(default=None, min_length=2)
    """In place of `temperature`: readings from the surface down, joined by straight lines."""
    mixed_depth: fb.Length | None = None
    """Given, it decides the mixing. With neither this nor a profile, the whole depth mixes."""
    mixing: Diffusivity = "1e-3 m2/s"
    """The vertical diffusivity of unstratified water."""
    deep_mixing: Diffusivity = "1e-6 m2/s"
    """That of stratified water."""

    @model_validator(mode="after")
    def _one_temperature(self) -> Self:
        if bool(self.temperature) == bool(self.temperature_profile):
            raise self.problem("Give either `temperature` or `temperature_profile`.")
        return self

    def layer_count(self) -> int:
        return self.layers

    def temperature_at(self, b: fb.Builder, depth: fb.Signal) -> fb.Signal:
        if not self.temperature_profile:
            assert self.temperature is not None
            return b.signal(self.temperature)
        temperature = b.signal(self.temperature_profile[0].temperature)
        for upper, lower in itertools.pairwise(self.temperature_profile):
            top, bottom = b.constant(upper.depth), b.constant(lower.depth)
            if bottom <= top:
                raise lower.problem("Depths must grow from reading to reading. Sort them.", "depth")
            temperature = b.apply(
                _deeper,
                temperature,
                depth,
                top,
                bottom,
                b.signal(upper.temperature),
                b.signal(lower.temperature),
            )
        return temperature

    def diffusivity_at(self, b: fb.Builder, depth: fb.Signal, thickness: fb.Signal) -> fb.Signal:
        mixing, deep = b.signal(self.mixing), b.signal(self.deep_mixing)
        if self.mixed_depth:
            return b.apply(_by_depth, depth, b.signal(self.mixed_depth), mixing, deep)
        if not self.temperature_profile:
            return mixing
        above, below = (self.temperature_at(b, depth + thickness * side) for side in (-0.5, 0.5))
        return b.apply(_by_stratification, above, below, thickness, mixing, deep)


def _deeper(temperature: float, depth: float, top: float, bottom: float, at_top: float, at_bottom: float) -> float:
    return temperature + (at_bottom - at_top) * min(max((depth - top) / (bottom - top), 0.0), 1.0)


def _by_depth(depth: float, mixed_depth: float, mixing: float, deep: float) -> float:
    return mixing if depth < mixed_depth else deep


def _lightness(temperature: float) -> float:
    """How much less dense fresh water is than at 4 °C, as a share."""
    return (temperature + 288.9414) * (temperature - 3.9863) ** 2 / (508929.2 * (temperature + 68.12963))


def _by_stratification(above: float, below: float, thickness: float, mixing: float, deep: float) -> float:
    buoyancy = 9.81 * max(_lightness(above) - _lightness(below), 0.0) / max(thickness, 1e-6)
    return deep + mixing / (1 + (buoyancy / _MIXING_STOPS) ** 2)
