"""The wind's mixed layer, what it takes from the air, freezing, and overturn further down."""

import math

import numpy as np

from forebay_plugins.quality.heat.surface import air_density
from forebay_plugins.quality.heat.water import (
    AREA,
    DAY,
    DEPTH,
    FUSION,
    NEW_VOLUME,
    OXYGEN,
    PRESSURE,
    STIRRING,
    WIND,
    T,
    clip,
    density,
)
from forebay_plugins.quality.kinetics import oxygen_saturation


def stir(lake: np.ndarray, given: np.ndarray, open_share: float) -> tuple[int, float]:
    """Deepen the mixed layer until the day's energy is spent. Returns its whole layers, and its volume."""
    area, friction = lake[AREA, 0], given[WIND] * math.sqrt(1.3e-3 * air_density(given) / 1000)
    energy = open_share * given[STIRRING] * (1 - math.exp(-0.3e-6 * area)) * 1000 * friction**3 * area * DAY
    volume, centre, temperature, oxygen, mixed = lake[NEW_VOLUME, 0], lake[DEPTH, 0], lake[T, 0], lake[OXYGEN, 0], 1
    for n in range(1, lake.shape[1]):
        own = lake[NEW_VOLUME, n]
        cost = (
            9.81
            * (density(lake[T, n]) - density(temperature))
            * volume
            * own
            / (volume + own)
            * (lake[DEPTH, n] - centre)
        )
        part = 1.0 if cost <= energy else energy / cost
        energy -= cost if cost > 0 else 0.1 * cost
        volume += part * own
        weight = part * own / volume
        temperature += weight * (lake[T, n] - temperature)
        oxygen += weight * (lake[OXYGEN, n] - oxygen)
        centre += weight * (lake[DEPTH, n] - centre)
        if part < 1:
            lake[T, n] += part * (temperature - lake[T, n])
            lake[OXYGEN, n] += part * (oxygen - lake[OXYGEN, n])
            break
        mixed += 1
    for n in range(mixed):
        lake[T, n], lake[OXYGEN, n] = temperature, oxygen
    return mixed, volume


def freeze(lake: np.ndarray) -> float:
    """Water below 0 °C becomes this much ice."""
    ice = 0.0
    for n in range(lake.shape[1]):
        if lake[T, n] < 0:
            ice -= lake[T, n] * lake[NEW_VOLUME, n] / FUSION
            lake[T, n] = 0.0
    return ice


def reaerate(lake: np.ndarray, given: np.ndarray, open_share: float, mixed: int) -> None:
    t, volume = clip(lake[T, 0], 0.0, 35.0), 0.0
    schmidt = 1800.6 - 120.1 * t + 3.7818 * t**2 - 0.047608 * t**3
    swept = open_share * 0.24 * (2.07 + 0.215 * given[WIND] ** 1.7) * math.sqrt(600 / schmidt) * lake[AREA, 0]
    for n in range(mixed):
        volume += lake[NEW_VOLUME, n]
    oxygen = (lake[OXYGEN, 0] * volume + swept * given[PRESSURE] / 1013.25 * oxygen_saturation(t)) / (volume + swept)
    for n in range(mixed):
        lake[OXYGEN, n] = oxygen


def overturn(lake: np.ndarray, mixed: int) -> None:
    """The tolerance keeps rounding from deciding whether oxygen is mixed."""
    for n in range(mixed + 1, lake.shape[1]):
        if density(lake[T, n - 1]) > density(lake[T, n]) + 1e-9:
            share = lake[NEW_VOLUME, n] / (lake[NEW_VOLUME, n] + lake[NEW_VOLUME, n - 1])
            for row in (T, OXYGEN):
                lake[row, n] = lake[row, n - 1] = lake[row, n - 1] + share * (lake[row, n] - lake[row, n - 1])
