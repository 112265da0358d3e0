"""The wind's mixed layer, what it takes from the air, freezing, and overturn further down."""

import math

import numpy as np

from forebay_plugins.quality.heat.surface import air_density
from forebay_plugins.quality.heat.water import (
    AREA,
    DAY,
    DEPTH,
    FUSION,
    ICE_VOLUME,
    MIXED_LAYERS,
    MIXED_VOLUME,
    NEW_VOLUME,
    OPEN,
    OXYGEN,
    PRESSURE,
    STIRRING,
    TILE,
    WIND,
    T,
    clip,
    density,
)
from forebay_plugins.quality.kinetics import oxygen_saturation

_ENERGY, _VOLUME, _CENTRE, _T, _OXYGEN, _LAYERS = range(6)


def stir(lake: np.ndarray, given: np.ndarray, whole: np.ndarray, lanes: int) -> None:
    """Deepen the mixed layer until the day's energy is spent, and record its whole layers and its volume."""
    layers, mixed = lake.shape[1] - 1, np.empty((6, TILE))
    for i in range(lanes):
        area, friction = lake[AREA, 0, i], given[WIND, i] * math.sqrt(1.3e-3 * air_density(given, i) / 1000)
        exposed = whole[OPEN, i] * given[STIRRING, i] * (1 - math.exp(-0.3e-6 * area))
        mixed[_ENERGY, i], mixed[_LAYERS, i] = exposed * 1000 * friction**3 * area * DAY, 1.0
        mixed[_VOLUME, i], mixed[_CENTRE, i] = lake[NEW_VOLUME, 0, i], lake[DEPTH, 0, i]
        mixed[_T, i], mixed[_OXYGEN, i] = lake[T, 0, i], lake[OXYGEN, 0, i]
    for n in range(1, layers):
        deepening = 0
        for i in range(lanes):
            own, volume, energy = lake[NEW_VOLUME, n, i], mixed[_VOLUME, i], mixed[_ENERGY, i]
            t, oxygen, apart = lake[T, n, i], lake[OXYGEN, n, i], lake[DEPTH, n, i] - mixed[_CENTRE, i]
            cost = 9.81 * (density(t) - density(mixed[_T, i])) * volume * own / (volume + own) * apart
            reached = mixed[_LAYERS, i] == n
            part = (1.0 if cost <= energy else energy / cost) if reached else 0.0
            mixed[_ENERGY, i] = max(energy - (cost if cost > 0 else 0.1 * cost), 0.0)
            mixed[_VOLUME, i] = volume = volume + part * own
            weight = part * own / volume
            mixed[_T, i] += weight * (t - mixed[_T, i])
            mixed[_OXYGEN, i] += weight * (oxygen - mixed[_OXYGEN, i])
            mixed[_CENTRE, i] += weight * apart
            lake[T, n, i] = t + part * (mixed[_T, i] - t)
            lake[OXYGEN, n, i] = oxygen + part * (mixed[_OXYGEN, i] - oxygen)
            mixed[_LAYERS, i] += part >= 1
            deepening += part >= 1
        if not deepening:
            break
    for n in range(layers):
        for i in range(lanes):
            t, oxygen, own_t, own_oxygen = mixed[_T, i], mixed[_OXYGEN, i], lake[T, n, i], lake[OXYGEN, n, i]
            lake[T, n, i] = t if n < mixed[_LAYERS, i] else own_t
            lake[OXYGEN, n, i] = oxygen if n < mixed[_LAYERS, i] else own_oxygen
    for i in range(lanes):
        whole[MIXED_LAYERS, i], whole[MIXED_VOLUME, i] = mixed[_LAYERS, i], mixed[_VOLUME, i]


def freeze(lake: np.ndarray, whole: np.ndarray, lanes: int) -> None:
    """Water below 0 °C becomes ice."""
    for n in range(lake.shape[1] - 1):
        for i in range(lanes):
            whole[ICE_VOLUME, i] -= min(lake[T, n, i], 0.0) * lake[NEW_VOLUME, n, i] * (1 / FUSION)
            lake[T, n, i] = max(lake[T, n, i], 0.0)


def reaerate(lake: np.ndarray, given: np.ndarray, open_share: float, mixed: int, i: int) -> None:
    t, volume = clip(lake[T, 0, i], 0.0, 35.0), 0.0
    schmidt = 1800.6 - 120.1 * t + 3.7818 * t**2 - 0.047608 * t**3
    swept = open_share * 0.24 * (2.07 + 0.215 * given[WIND, i] ** 1.7) * math.sqrt(600 / schmidt) * lake[AREA, 0, i]
    for n in range(mixed):
        volume += lake[NEW_VOLUME, n, i]
    oxygen = (lake[OXYGEN, 0, i] * volume + swept * given[PRESSURE, i] / 1013.25 * oxygen_saturation(t)) / (
        volume + swept
    )
    for n in range(mixed):
        lake[OXYGEN, n, i] = oxygen


def overturn(lake: np.ndarray, whole: np.ndarray, lanes: int) -> None:
    """The tolerance keeps rounding from deciding whether oxygen is mixed."""
    for n in range(lake.shape[1] - 2):
        inverted = 0
        for i in range(lanes):
            inverted += _inverted(lake, whole, n, i)
        for i in range(lanes if inverted else 0):
            if _inverted(lake, whole, n, i):
                share = lake[NEW_VOLUME, n + 1, i] / (lake[NEW_VOLUME, n + 1, i] + lake[NEW_VOLUME, n, i])
                for row in (T, OXYGEN):
                    lake[row, n, i] += share * (lake[row, n + 1, i] - lake[row, n, i])
                    lake[row, n + 1, i] = lake[row, n, i]


def _inverted(lake: np.ndarray, whole: np.ndarray, n: int, i: int) -> bool:
    return (n >= whole[MIXED_LAYERS, i]) & (density(lake[T, n, i]) > density(lake[T, n + 1, i]) + 1e-9)
