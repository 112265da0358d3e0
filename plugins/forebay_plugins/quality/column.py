"""A reservoir in layers, with heat, oxygen or algae."""

import itertools
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

import forebay as fb
from forebay_plugins.hydrology.evapotranspiration import Radiation
from forebay_plugins.hydrology.sun import Latitude
from forebay_plugins.quality.heat.budget import Budget, HeatSettings, Start
from forebay_plugins.quality.heat.water import DAY
from forebay_plugins.quality.lake import Box, Initial, WaterTemperature
from forebay_plugins.reservoirs.outlets import GatedPassage

Diffusivity = Annotated[Any, fb.Measure("m2/s", least=0)]
_MIXING_STOPS = 1e-4  # squared buoyancy frequency, 1/s2, at which mixing has halved; an assumed figure
_GIVEN_PHYSICS = {"temperature", "temperature_profile", "mixed_depth", "deep_mixing"}
_FOR_OXYGEN = {"water_oxygen_demand", "oxygenation", "anoxic_below"}


class ColumnStart(Initial):
    temperature: Annotated[Any, fb.Measure("degC", least=0, most=50)] | None = None
    """For `heat`. This, and `oxygen` without algae, may also be a table against `depth`."""


class Reading(fb.Settings):
    depth: fb.Length
    """Below the surface."""
    temperature: WaterTemperature
    """There."""


class Column(HeatSettings, Box):
    """Layers on the reservoir's own curve, which follow its level.

    With `heat`, the weather, the inflow and the outlets decide the temperature and the mixing, on daily steps.
    [Temperature and oxygen](heat.md) describes that, and `oxygen`. The rest of this entry is about `algae`, which
    have the box's kinetics in layers of equal thickness.

    Light fades from layer to layer, and matter settles through them. Inflow enters at the surface, and
    each outlet draws from the layer at its elevation.
    Without `heat`, layers mix at `mixing` within the `mixed_depth`, and at
    `deep_mixing` below it. With a `temperature_profile`, the stratification decides:

    diffusivity = deep_mixing + mixing / (1 + (N² / 0.0001 s⁻²)²), with N the buoyancy frequency

    That form is Forebay's own assumption. Substances are published as means over the lake; `chlorophyll` is
    the top layer's. Also publishes `chlorophyll_mean`, `oxygen_surface` and `oxygen_bottom`.
    """

    source: ClassVar[str] = f"{Box.source}; heat after Kraus and Turner (1967) and Hondzo and Stefan (1993)"
    processes: list[Literal["heat", "oxygen", "algae"]] = ["algae"]
    """`[algae]`, `[heat]`, `[heat, oxygen]` or `[heat, algae]`. Algae bring their own oxygen."""
    layers: int = Field(default=10, ge=1, le=100)
    """How many. With `heat` the default is 20."""
    initial: ColumnStart = Field(default={})  # type: ignore[assignment]
    """The state at the start."""
    light: Radiation | None = None
    """For algae. With `heat`, by default the weather's `shortwave`."""
    latitude: Latitude | None = None
    """For algae, in degrees, north positive. It gives the daylength."""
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
    def _keys_suit_processes(self) -> Self:
        heat, oxygen, algae = (name in self.processes for name in ("heat", "oxygen", "algae"))
        if not (heat or algae) or (oxygen and algae):
            raise self.problem("Choose [algae], [heat], [heat, oxygen] or [heat, algae].", "processes")
        idle = _GIVEN_PHYSICS if heat else set(HeatSettings.model_fields)
        if not oxygen:
            idle = idle | _FOR_OXYGEN
        if not algae:
            shared = {"initial", "extinction", "latitude", *["bed_oxygen_demand"] * oxygen}
            idle = idle | (Box.model_fields.keys() - shared) | {"mixing"}
        for key in sorted(key for key in idle & self.model_fields_set if getattr(self, key) is not None):
            raise self.problem(
                f"This has no effect with `processes: [{', '.join(self.processes)}]`. Remove it, or change those.", key
            )
        needed = {"weather": heat, "extinction": heat, "latitude": algae, "light": not heat}
        for key in (key for key in needed if needed[key] and not (key in self.model_fields_set and getattr(self, key))):
            hint = " It is about 1.7 divided by the Secchi depth." * (key == "extinction")
            raise self.problem(f"The key '{key}' is missing. Add it.{hint}")
        if heat != bool(self.initial.temperature):
            raise self.problem("Give `initial: {temperature: ...}` with `heat`, and only then.")
        if not heat and bool(self.temperature) == bool(self.temperature_profile):
            raise self.problem("Give either `temperature` or `temperature_profile`, or add `heat` to `processes`.")
        return self

    def constituents(self) -> list[str]:
        followed = {"heat": ["temperature"], "oxygen": ["oxygen"], "algae": super().constituents()}
        return [name for process, names in followed.items() if process in self.processes for name in names]

    def carries_heat(self) -> bool:
        return "heat" in self.processes

    def build(
        self, b: fb.Builder, pool: fb.Pool, outflows: Mapping[str, fb.Passage]
    ) -> dict[str, dict[str, fb.Signal]]:
        if self.carries_heat():
            return self._heated(b, pool, outflows)

        def physics(thickness: fb.Signal) -> tuple[list[fb.Signal], list[fb.Signal | float]]:
            layers = range(self.layers)
            temperatures = [self.temperature_at(b, thickness * (n + 0.5)) for n in layers]
            return temperatures, [self.diffusivity_at(b, thickness * n, thickness) if n else 0.0 for n in layers]

        assert self.light
        return self.grow(b, pool, outflows, self.layers, physics, self.light)

    def _heated(
        self, b: fb.Builder, pool: fb.Pool, outflows: Mapping[str, fb.Passage]
    ) -> dict[str, dict[str, fb.Signal]]:
        assert pool.curve and self.weather and self.initial.temperature
        if (b.time.seconds != DAY).any():
            raise self.problem("The heat budget is made for daily means. Set `step: 1 day` under `time`.", "processes")
        algae, given = "algae" in self.processes, self.model_fields_set
        if algae and any(isinstance(passage, GatedPassage) for passage in outflows.values()):
            raise self.problem(
                "Algae cannot yet leave by an outlet with several `gates`. Give it one `elevation`.", "processes"
            )
        if b.tapped:
            b.warn("demands draw from the surface. To draw deeper, send them water by an outlet with an `elevation`.")
        built_in = ("spill", "withdrawn") if b.tapped else ("spill",)
        if shallow := [name for name, passage in outflows.items() if name not in built_in and passage.level is None]:
            b.warn(f"{', '.join(shallow)} has no `elevation`, so it draws from the surface.")
        layers = self.layers if "layers" in given else 20
        shares = np.linspace(1, 1 if algae else np.clip((pool.curve.top - pool.curve.bed) / 12, 1, 8), layers)
        start = Start(
            self.initial.temperature,
            self.initial.oxygen if "oxygen" in self.processes else None,
            b.signal(self.extinction),
            b.signal(self.bed_oxygen_demand) if "bed_oxygen_demand" in given else fb.Constant(0.8),
        )
        carried, temperatures, diffusivities = Budget(b, self, pool, shares / shares.sum(), start).build(outflows)
        if not algae:
            return carried
        mixing = [diffusivities[n].at_most(b.signal(self.mixing)) for n in range(layers)]
        grown = self.grow(
            b, pool, outflows, layers, lambda _thickness: (temperatures, mixing), self.light or self.weather.shortwave
        )
        return {name: carried[name] | grown[name] for name in outflows}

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
