"""The column's heat budget: its settings, and its place in the model."""

from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

import numpy as np

import forebay as fb
from forebay_plugins.quality import layers as grid
from forebay_plugins.quality.heat import step, water
from forebay_plugins.quality.heat.flows import blend
from forebay_plugins.quality.heat.weather import Weather
from forebay_plugins.quality.mixing import LEAST_VOLUME, concentration
from forebay_plugins.reservoirs.outlets import GatedPassage

Factor = Annotated[Any, fb.Measure("", least=0, most=20)]


class Oxygenation(fb.Settings):
    oxygen: Annotated[Any, fb.Measure("g/s", least=0)]
    """What dissolves, such as 25 kg/day."""
    pumped: fb.Flow = 0
    """The water that the system circulates, which stirs the deep layers."""
    below: fb.Length = "5 m"
    """The depth under which it is spread."""


class HeatSettings(fb.Settings):
    weather: Weather | None = None
    """For `heat`."""
    longwave_factor: Factor = 1.05
    """Multiplies the incoming longwave."""
    exchange_factor: Factor = 1.5
    """Multiplies the wind in sensible and latent heat."""
    stirring: Factor = 1
    """Multiplies the wind's energy for mixing. A small sheltered lake may need 0.1."""
    diffusivity: Annotated[Any, fb.Measure("m2/day", least=0)] = "1 m2/day"
    """Of weakly stratified water below the mixed layer, for `heat`."""
    entrainment: Annotated[Any, fb.Measure("1/m", least=0)] = "0.02 /m"
    """The share of its volume that a sinking inflow takes in for each metre."""
    bed_conductance: Annotated[Any, fb.Measure("W/m2/K", least=0)] = "1.2 W/m2/K"
    """Between the water and its bed."""
    cold_below: fb.Temperature = "11 degC"
    """What counts towards `cold_volume`."""
    water_oxygen_demand: Annotated[Any, fb.Measure("g/m3/day", least=0)] = "0.2 g/m3/day"
    """At 20 °C, for `oxygen`."""
    oxygenation: Oxygenation | None = None
    """Injection, for `oxygen`."""
    anoxic_below: fb.Concentration = "2 g/m3"
    """What counts towards `anoxic_bed`."""


class Start(NamedTuple):
    """What the column takes from the settings that it shares with the algae."""

    temperature: fb.Value
    oxygen: fb.Value | None  # None if oxygen is not followed
    extinction: fb.Signal
    bed_demand: fb.Signal


class Budget:
    """Steps the layers, and publishes what they hold."""

    def __init__(self, b: fb.Builder, settings: HeatSettings, pool: fb.Pool, shares: np.ndarray, start: Start) -> None:
        assert pool.curve
        self._b, self._settings, self._pool, self._curve, self._start = b, settings, pool, pool.curve, start
        self._shares, self._tops = shares, np.cumsum(shares) - shares
        self._centres = (self._tops + shares / 2).tolist()
        depths = [(self._curve.level_at(pool.initial) - self._curve.bed) * centre for centre in self._centres]
        warmth = _profile(b, start.temperature, "temperature", "degC", depths)
        oxygen = _profile(b, start.oxygen, "oxygen", "g/m3", depths) if start.oxygen else [0.0] * len(shares)
        volumes = [
            v.at_least(0) + LEAST_VOLUME for v in grid.between(grid.below(self._curve, pool.initial, self._tops))
        ]
        self._state = b.state(
            fb.stack([*warmth, *oxygen, *warmth, *volumes, 0.0, 0.0]), water.CARRIED * len(shares) + 2
        )

    def _row(self, state: fb.Signal, row: int) -> list[fb.Signal]:
        return [state[row * len(self._shares) + n] for n in range(len(self._shares))]

    def _areas(self, storage: fb.Signal) -> list[fb.Signal]:
        return [self._curve.area_at(under) for under in grid.below(self._curve, storage, self._tops)]

    def build(
        self, outflows: Mapping[str, fb.Passage]
    ) -> tuple[dict[str, dict[str, fb.Signal]], list[fb.Signal], fb.Signal]:
        """What each outflow carries; and for the algae, each layer's temperature and the diffusivity above it."""
        b, pool, curve, count = self._b, self._pool, self._curve, len(self._shares)
        assert pool.level and pool.storage_end
        surface, under = curve.level_at(pool.storage_end), grid.below(curve, pool.storage_end, self._tops)
        areas = grid.areas(curve, pool.storage_end, self._tops, under)
        gates = {name: self._gates(passage) for name, passage in outflows.items()}
        ways = [(outflows[name].flow * share, depth) for name in gates for share, depth in gates[name]]
        end, released, diffusivities, gained = b.apply_block(
            step.day,
            self._state,
            self._given(surface),
            fb.stack(grid.between(under)),
            fb.stack(areas),
            fb.stack([flow for flow, _ in ways]),
            fb.stack([depth for _, depth in ways]),
            self._shares,
            self._start.oxygen is not None,
            outputs=[self._state.width, 2 * len(ways), count, None],
        )
        self._state.end = end
        before, after = self._readings(self._state, self._areas(pool.storage)), self._readings(end, areas)
        for name, (signal, unit) in after.items():
            drawn = name.endswith(("_surface", "_bottom"))
            b.publish(name, signal, unit, start=before[name][0], plot="quality" if drawn else "")
        b.publish("heat_gain", gained * (water.RHO_C / water.DAY), "W")
        b.flag(
            after["temperature_surface"][0] - 40, "degC", "the surface is above 40 degC, so check the weather's units"
        )

        carried: dict[str, dict[str, fb.Signal]] = {name: {} for name in outflows}
        depths = fb.stack([(surface - curve.bed) * centre for centre in self._centres])
        levels = {name: _levels(passage) for name, passage in outflows.items() if passage.level}
        for row, (substance, unit) in enumerate(self._followed().items()):
            values = iter(released[row * len(ways) + k] for k in range(len(ways)))
            for name in outflows:
                carried[name][substance] = fb.total([share * next(values) for share, _ in gates[name]])
                b.publish(f"{name}.{substance}", carried[name][substance], unit)
            b.publish(f"outflow_{substance}", _of_all(outflows, {n: carried[n][substance] for n in outflows}), unit)
            b.publish_profile(substance, fb.stack(self._row(end, row)), depths, unit, surface=surface, outlets=levels)
        return carried, self._row(end, water.T), diffusivities

    def _followed(self) -> dict[str, str]:
        return {"temperature": "degC"} | ({"oxygen": "g/m3"} if self._start.oxygen else {})

    def _gates(self, passage: fb.Passage) -> list[tuple[fb.Signal, fb.Signal]]:
        """Each gate's share of an outlet's flow, and its depth."""
        level = self._pool.level
        assert level
        depths = [level - gate for gate in _levels(passage)] or [fb.Constant(0)]
        if not isinstance(passage, GatedPassage):
            return [(fb.Constant(1), depths[0])]
        temperatures, depth = fb.stack(self._row(self._state, water.T)), level - self._curve.bed
        split = self._b.apply_block(
            blend,
            temperatures,
            self._shares,
            depth,
            fb.stack(depths),
            passage.flow,
            passage.target,
            outputs=[len(depths)],
        )
        return [(split[k], depth) for k, depth in enumerate(depths)]

    def _given(self, surface: fb.Signal) -> fb.Signal:
        b, settings, pool, injection = self._b, self._settings, self._pool, self._settings.oxygenation
        assert settings.weather and pool.level
        given: dict[str, fb.Signal | float] = {
            **(weather := settings.weather.signals(b, self._curve.top)),
            "longwave": weather["longwave"] * b.signal(settings.longwave_factor),
            "exchange": b.signal(settings.exchange_factor),
            "stirring": b.signal(settings.stirring),
            "diffusivity": b.signal(settings.diffusivity),
            "entrainment": b.signal(settings.entrainment),
            "extinction": self._start.extinction.at_least(1e-3),
            "conductance": b.signal(settings.bed_conductance),
            "water_demand": b.signal(settings.water_oxygen_demand),
            "bed_demand": self._start.bed_demand,
            "injected": b.signal(injection.oxygen) if injection else 0.0,
            "pumped": b.signal(injection.pumped) if injection else 0.0,
            "injected_below": b.signal(injection.below) if injection else 0.0,
            "inflow": pool.inflow,
            "inflow_heat": b.load("temperature"),
            "inflow_oxygen": b.load("oxygen") if self._start.oxygen else 0.0,
            "evaporation": pool.evaporation,
            "left_by_pumps": (1 - b.apply(concentration, pool.drawn * b.dt, pool.storage)).at_least(0),
            "depth": pool.level - self._curve.bed,
            "new_depth": surface - self._curve.bed,
        }
        return fb.stack([given[name] for name in water.GIVEN])

    def _readings(self, state: fb.Signal, areas: list[fb.Signal]) -> dict[str, tuple[fb.Signal, str]]:
        b, layers = self._b, self._row(state, water.VOLUME)
        volumes, ice = fb.stack(layers), state[water.CARRIED * len(layers) + step.ICE]
        readings: dict[str, tuple[fb.Signal, str]] = {}
        for row, (name, unit) in enumerate(self._followed().items()):
            values = fb.stack(own := self._row(state, row))
            held = b.apply_block(step.weighted_sum, values, volumes, outputs=[None])
            readings |= {
                name: (held / fb.total(layers), unit),
                f"{name}_surface": (own[0], unit),
                f"{name}_bottom": (own[-1], unit),
            }
            if row == water.T:
                cold = b.apply_block(
                    step.amount_below, values, volumes, b.signal(self._settings.cold_below), outputs=[None]
                )
                readings |= {
                    "cold_volume": (cold, "m3"),
                    "ice": (b.apply(concentration, ice, areas[0]), "m"),
                    "heat": ((held - ice * water.FUSION) * water.RHO_C, "J"),
                }
            else:
                beds = [bed.at_least(0) for bed in grid.between(areas)]
                limit = b.signal(self._settings.anoxic_below)
                anoxic = b.apply_block(step.amount_below, values, fb.stack(beds), limit, outputs=[None])
                readings["anoxic_bed"] = b.apply(concentration, anoxic, fb.total(beds)), ""
        return readings


def _levels(passage: fb.Passage) -> list[fb.Signal]:
    return passage.gates if isinstance(passage, GatedPassage) else [passage.level] if passage.level else []


def _of_all(outflows: Mapping[str, fb.Passage], values: Mapping[str, fb.Signal]) -> fb.Signal:
    """Weighted by flow. While nothing flows, it is the first outlet's."""
    weights = {name: passage.flow + 1e-12 * (i == 0) for i, (name, passage) in enumerate(outflows.items())}
    return fb.total(weights[name] * values[name] for name in weights) / fb.total(weights.values())


def _profile(b: fb.Builder, value: fb.Value, name: str, unit: str, depths: list[fb.Signal]) -> list[fb.Signal]:
    """One value for all depths, or a table against depth: as columns, a file, or a list of readings."""
    raw = value.raw
    if isinstance(raw, list) and raw and all(isinstance(item, dict) and "depth" in item for item in raw):
        raw = {key: [item.get(key) for item in raw] for key in raw[0]}
    if not (isinstance(raw, dict) and raw.keys() & {"depth", "file"}):
        return [b.state(b.signal(value)).initial] * len(depths)
    table = b.table(fb.Value(raw, fb.Columns(depth="m", **{name: unit}), value.at))  # type: ignore[arg-type]
    table.rising("depth")
    for column, most in (("depth", np.inf), (name, value.kind.most)):
        if len(wrong := np.flatnonzero((table[column] < 0) | (table[column] > most))):
            raise table.problem(f"This {column} is out of range. Check the value and its unit.", column, int(wrong[0]))
    return [b.lookup(depth, table["depth"], table[name]) for depth in depths]
