"""What crosses the surface and the bed: heat, light and ice, and the oxygen that is made and used."""

import math

import numpy as np

from forebay_plugins.hydrology.evapotranspiration import saturation
from forebay_plugins.quality.heat.water import (
    AIR,
    AREA,
    BED,
    BED_DEMAND,
    CONDUCTANCE,
    DAY,
    DENSEST,
    EXCHANGE_FACTOR,
    EXTINCTION,
    FUSION,
    GAINED,
    LIGHT,
    LONGWAVE,
    NEW_VOLUME,
    OXYGEN,
    PRESSURE,
    RHO_C,
    SHORTWAVE,
    THICKNESS,
    VAPOUR,
    WATER_DEMAND,
    WEIGHT,
    WIND,
    T,
    clip,
    decay,
)

STEFAN_BOLTZMANN = 5.670e-8
PENETRATING = 0.55  # of the sunlight that is absorbed
WARMING = DAY / RHO_C  # °C·m3 from a watt in a day
CLOSED = 0.02  # m of ice that leave no open water


def air_density(given: np.ndarray, i: int) -> float:
    return 100 * given[PRESSURE, i] / (287.05 * (given[AIR, i] + 273.15))


def open_share(ice: float) -> float:
    return 1 - clip(ice / CLOSED, 0.0, 1.0)


def _flux(surface: float, given: np.ndarray, i: int) -> tuple[float, float]:
    """Longwave, sensible and latent heat into the water, in W/m2, and how much it falls for each degree."""
    warmer, kelvin = surface - given[AIR, i], surface + 273.15
    speed = math.sqrt(given[WIND, i] ** 2 + 0.25 * max(warmer, 0.0) + 0.25)
    transfer = air_density(given, i) * 1.3e-3 * given[EXCHANGE_FACTOR, i] * speed
    latent, saturated = 2.47e6 * 0.622 / given[PRESSURE, i], 10 * saturation(surface)
    carried = transfer * (1005 * warmer + latent * (saturated - given[VAPOUR, i]))
    slope = 4 * 0.97 * STEFAN_BOLTZMANN * kelvin**3 + transfer * (
        1005 + latent * 4098 * saturated / (surface + 237.3) ** 2
    )
    if warmer > 0:  # free convection quickens too
        slope += max(carried, 0.0) * 0.125 / speed**2
    return 0.97 * (given[LONGWAVE, i] - STEFAN_BOLTZMANN * kelvin**4) - carried, slope


def surface_fluxes(top: float, ice: float, mixed_depth: float, given: np.ndarray, i: int) -> tuple[float, float, float]:
    """In W/m2: into the water's skin, as light that goes deeper, and into the ice, whose thickness is in m."""
    share = open_share(ice)
    flux, slope = _flux(top * share, given, i)
    sun, k = 0.93 * given[SHORTWAVE, i], slope * WARMING / mixed_depth
    skin, light = (flux + sun) / (1 + k / 2 + k * k / 6) - PENETRATING * sun, PENETRATING * sun
    if share == 1:
        return skin, light, 0.0
    flux, slope = _flux(0.0, given, i)
    sun = (0.3 + 0.35 * clip(given[AIR, i] / 2 + 1, 0.0, 1.0)) * given[SHORTWAVE, i]
    through = 0.3 * math.exp(-1.5 * ice) * sun
    net = flux + sun - through
    net = net / (1 + slope * (ice + 0.2) / 2.2) if net < 0 else net
    from_water = min(5.0, 0.5 * mixed_depth / WARMING) * top
    return (
        share * skin - (1 - share) * from_water,
        share * light + (1 - share) * through,
        (1 - share) * (net + from_water),
    )


def melted(ice: float, heat: float) -> tuple[float, float]:
    """The volume of ice that is left, and the heat that is to spare."""
    left = ice - heat / FUSION
    return max(left, 0.0), max(-left, 0.0) * FUSION


def sources(lake: np.ndarray, given: np.ndarray, whole: np.ndarray, lanes: int, with_oxygen: bool) -> None:
    """Sunlight, the bed, and oxygen's demand and production."""
    for n in range(lake.shape[1] - 1):
        for i in range(lanes):
            area, below, volume = lake[AREA, n, i], lake[AREA, n + 1, i], lake[NEW_VOLUME, n, i]
            light, warmer = whole[LIGHT, i], lake[BED, n, i] - lake[T, n, i]
            whole[LIGHT, i] = deeper = light * decay(given[EXTINCTION, i] * lake[THICKNESS, n, i])
            lake[WEIGHT, n, i] = absorbed = light * area - deeper * below
            conducted = min(given[CONDUCTANCE, i] * max(area - below, 0.0) * WARMING, volume / 2)
            heat = absorbed * WARMING + conducted * warmer
            lake[BED, n, i] -= warmer * (1 / 58)
            lake[T, n, i] += heat / volume
            whole[GAINED, i] += heat
        for i in range(lanes if with_oxygen else 0):
            bed, volume = max(lake[AREA, n, i] - lake[AREA, n + 1, i], 0.0), lake[NEW_VOLUME, n, i]
            pace = decay(math.log(1.07) * (20 - min(lake[T, n, i], 40.0)))
            demand = (given[BED_DEMAND, i] * bed + given[WATER_DEMAND, i] * volume) * pace
            made = 0.05 * given[WATER_DEMAND, i] / given[EXTINCTION, i] * max(lake[WEIGHT, n, i], 0.0)
            oxygen = lake[OXYGEN, n, i]
            lake[OXYGEN, n, i] = (oxygen * volume + made) / (volume + demand / (oxygen + 0.5))


def warm_skin(lake: np.ndarray, heat: float, i: int) -> None:
    """A day's cooling would take a thin top layer past its densest, where it would no longer sink."""
    if heat < 0 and lake[T, 0, i] > DENSEST:
        for n in range(lake.shape[1] - 1):
            taken = min(-heat, max(lake[T, n, i] - DENSEST, 0.0) * lake[NEW_VOLUME, n, i])
            lake[T, n, i] -= taken / lake[NEW_VOLUME, n, i]
            heat += taken
            if heat >= 0:
                break
    lake[T, 0, i] += heat / lake[NEW_VOLUME, 0, i]
