"""WEAP's soil-moisture method. Every depth is multiplied by its area, so the stores are volumes."""

import math
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

import forebay as fb
from forebay_plugins.quality.tracer import first_value

Rate = Annotated[Any, fb.Measure("m/s", least=0)]
Capacity = Annotated[Any, fb.Measure("m", least=1e-4)]
Positive = Annotated[Any, fb.Measure("", least=0)]
SUBSTEP = 6 * 3600


def _weap_snow(
    pack: float, fall: float, temperature: float, freezing: float, melting: float, dt: float
) -> tuple[float, float]:
    """The pack, and the rain and melt that reach the soil."""
    melted = min(max((temperature - freezing) / max(melting - freezing, 1e-9), 0.0), 1.0)
    pack += (1 - melted) * fall * dt
    return pack - melted * pack, melted * fall + melted * pack / dt


def _degree_day(
    pack: float, fall: float, temperature: float, threshold: float, factor: float, dt: float
) -> tuple[float, float]:
    snow = fall if temperature < threshold else 0.0
    pack += snow * dt
    melt = min(pack, factor * max(temperature - threshold, 0.0) * dt)
    return pack - melt, fall - snow + melt / dt


def _upper(
    store: float,
    wetting: float,
    demand: float,
    capacity: float,
    resistance: float,
    conductivity: float,
    substeps: float,
    dt: float,
) -> tuple[float, float, float, float]:
    """The root zone's store, and its evapotranspiration, surface runoff and drainage."""
    h, evaporated, surface, drained = dt / substeps, 0.0, 0.0, 0.0
    for _ in range(int(substeps)):
        z = min(store / capacity, 1.0)
        runoff = wetting * z**resistance * h if wetting > 0 else 0.0
        evaporation, drainage = demand * (5 * z - 2 * z * z) / 3 * h, conductivity * z * z * h
        store += wetting * h - runoff
        share = store / (evaporation + drainage) if evaporation + drainage > store else 1.0
        store = max(store - share * (evaporation + drainage), 0.0)
        surface += runoff + max(store - capacity, 0.0)
        store, evaporated, drained = (
            min(store, capacity),
            evaporated + share * evaporation,
            drained + share * drainage,
        )
    return store, evaporated / dt, surface / dt, drained / dt


def _lower(
    store: float, percolation: float, capacity: float, conductivity: float, substeps: float, dt: float
) -> tuple[float, float]:
    """The deep store, and the baseflow."""
    h, base = dt / substeps, 0.0
    for _ in range(int(substeps)):
        flow = conductivity * (store / capacity) ** 2 * h
        store += percolation * h
        flow = min(max(flow, store - capacity), store)
        store, base = store - flow, base + flow
    return store, base / dt


def _route(store: float, runoff: float, k: float, dt: float) -> tuple[float, float]:
    store += runoff * dt
    released = store * dt / max(k, dt)
    return store - released, released / dt


class Snow(fb.Settings):
    method: Literal["weap", "degree_day"] = "weap"
    """WEAP melts the share m = clip((T − freezing) / (melting − freezing), 0, 1) of the pack in each step.
    Degree-day melt is factor · (T − threshold), and all that falls below the threshold is snow."""
    temperature: fb.Temperature
    """Of the air."""
    freezing: fb.Temperature = "-5 degC"
    """For WEAP's rule."""
    melting: fb.Temperature = "5 degC"
    """For WEAP's rule."""
    threshold: fb.Temperature = "0 degC"
    """For degree-day melt."""
    factor: Rate = "3 mm/day"
    """Melt for each degree above the threshold."""
    initial: fb.Length = 0
    """The pack at the start, as water."""


class Land(fb.Settings):
    share: Positive = 1
    """Of the area, relative to the other classes."""
    crop_coefficient: Positive = 1
    """Kc."""
    soil_capacity: Capacity = "1000 mm"
    """Sw."""
    runoff_resistance: Positive = 2
    """RRF."""
    conductivity: Rate = "20 mm/month"
    """Ks, of the root zone."""
    flow_direction: fb.Fraction = 0.15
    """f, the share of the drainage that flows sideways."""
    initial: fb.Fraction = 0.3
    """z1 at the start."""


class SoilMoisture(fb.Hydrology):
    """A catchment of two buckets, with land classes, snow and a routing store.

    Sw · dz1/dt = Pe − PET·Kc·(5·z1 − 2·z1²)/3 − Pe·z1^RRF − Ks·z1²      for each land class
    Dw · dz2/dt = (1 − f)·Ks·z1² − Kd·z2²
    runoff = Pe·z1^RRF + f·Ks·z1² + Kd·z2² + whatever would overfill a bucket

    Pe is rain and melt. It is stepped at most six hours at a time. Publishes `flow`, `runoff` (as a depth),
    `evapotranspiration`, `baseflow`, `snow`, `deep_moisture`, and each class's `moisture`.
    """

    source: ClassVar[str] = "WEAP user guide (2015). It has not been checked against WEAP's own output"
    area: Annotated[Any, fb.Measure("m2", least=1)]
    """Of the whole catchment."""
    precipitation: Rate
    """Rain and snow."""
    pet: Rate
    """Potential evapotranspiration: data, or `penman_monteith` or `hargreaves`."""
    land: dict[str, Land] = Field(default={"all": {}}, min_length=1)  # type: ignore[dict-item]
    """The land classes, by name."""
    deep_capacity: Capacity = "1000 mm"
    """Dw."""
    deep_conductivity: Rate = "20 mm/month"
    """Kd."""
    initial_deep: fb.Fraction = 0.3
    """z2 at the start."""
    snow: Snow | None = None
    """Without it, all precipitation is rain."""
    routing: fb.Duration | None = None
    """k of a linear store that lets out dt / k of itself in each step."""

    def runoff(self, b: fb.Builder) -> fb.Signal:
        area = first_value(b, self.area)
        fall = b.signal(self.precipitation) * area
        b.gain(fall)
        substeps = (
            fb.Forcing(np.ceil(b.time.seconds / SUBSTEP)) if not b.time.even else math.ceil(b.time.seconds[0] / SUBSTEP)
        )
        wetting = self._after_snow(b, self.snow, fall, area) if self.snow else fall
        shares = {name: first_value(b, land.share) for name, land in self.land.items()}
        if (whole := b.span(fb.total(shares.values()))) and whole[0].min() <= 0:
            raise self.problem("The classes' shares must add up to more than 0. Raise one.", "land")
        quick, percolation, evaporated = [], [], []
        for name, land in self.land.items():
            share = shares[name] / fb.total(shares.values())
            own = (area * share).at_least(1e-9)
            capacity = b.signal(land.soil_capacity) * own
            store = b.state(first_value(b, land.initial) * first_value(b, land.soil_capacity) * own)
            end, evaporation, surface, drainage = b.apply(
                _upper, store, wetting * share, b.signal(self.pet) * b.signal(land.crop_coefficient) * own, capacity,
                b.signal(land.runoff_resistance), b.signal(land.conductivity) * own, substeps, b.dt,
            )  # fmt: skip
            store.end, sideways = end, drainage * b.signal(land.flow_direction)
            b.hold(store)
            b.publish(f"{name}.moisture", end / capacity, "", start=store / capacity)
            quick += [surface, sideways]
            percolation.append(drainage - sideways)
            evaporated.append(evaporation)
        b.lose(fb.total(evaporated))

        capacity = b.signal(self.deep_capacity) * area
        deep = b.state(first_value(b, self.initial_deep) * first_value(b, self.deep_capacity) * area)
        end, base = b.apply(
            _lower,
            deep,
            fb.total(percolation),
            capacity,
            b.signal(self.deep_conductivity) * area,
            substeps,
            b.dt,
        )
        deep.end, flow = end, fb.total([*quick, base])
        b.hold(deep)
        if self.routing:
            channel = b.state(0.0)
            channel.end, flow = b.apply(_route, channel, flow, b.signal(self.routing), b.dt)
            b.hold(channel)
        in_depth = fb.Constant(86400e3) / area
        b.publish("runoff", flow * in_depth, "mm/day")
        b.publish("evapotranspiration", fb.total(evaporated) * in_depth, "mm/day")
        b.publish("baseflow", base, "m3/s")
        b.publish("deep_moisture", end / capacity, "", start=deep / capacity)
        return flow

    @staticmethod
    def _after_snow(b: fb.Builder, snow: Snow, fall: fb.Signal, area: fb.Signal) -> fb.Signal:
        pack, temperature = b.state(first_value(b, snow.initial) * area), b.signal(snow.temperature)
        if snow.method == "weap":
            end, wetting = b.apply(
                _weap_snow, pack, fall, temperature, b.signal(snow.freezing), b.signal(snow.melting), b.dt
            )
        else:
            end, wetting = b.apply(
                _degree_day,
                pack,
                fall,
                temperature,
                b.signal(snow.threshold),
                b.signal(snow.factor) * area,
                b.dt,
            )
        pack.end = end
        b.hold(pack)
        b.publish("snow", end / area, "m", start=pack / area)
        return wetting
