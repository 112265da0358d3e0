"""Flow and diffusion between layers, for heat and oxygen together."""

import math

import numpy as np

from forebay_plugins.quality.heat.water import (
    AREA,
    DAY,
    DENSITY,
    DEPTH,
    DIAGONAL,
    DIFFUSIVITY,
    EXCHANGE,
    HEAT_IN,
    INJECTED,
    INJECTED_BELOW,
    NEW_VOLUME,
    OXYGEN,
    OXYGEN_IN,
    PUMPED,
    RISE,
    THICKNESS,
    VOLUME,
    WATER_IN,
    WATER_OUT,
    WEIGHT,
    T,
)

MOLECULAR = 0.012  # m2/day
_WEAKEST = 7.5e-5  # the squared buoyancy frequency, 1/s2, below which the diffusivity grows no further
_EXPLICIT = 0.3  # the most of a layer that moves with a slope


def set_exchange(lake: np.ndarray, given: np.ndarray, open_share: float) -> None:
    """The volume that diffusion swaps through the top of each layer."""
    turbulent = given[DIFFUSIVITY] * (0.1 + 0.9 * open_share)
    for n in range(1, lake.shape[1]):
        per_metre = 1 / (lake[DEPTH, n] - lake[DEPTH, n - 1])
        buoyancy = 9.81e-3 * (lake[DENSITY, n] - lake[DENSITY, n - 1]) * per_metre
        diffusivity = MOLECULAR + turbulent * math.sqrt(_WEAKEST / max(buoyancy, _WEAKEST))
        lake[EXCHANGE, n] = diffusivity * lake[AREA, n] * per_metre


def oxygenate(lake: np.ndarray, given: np.ndarray) -> None:
    """Injected oxygen is spread by volume through the deep layers, which its pump also stirs."""
    layers, first, volume = lake.shape[1], 0, 0.0
    while first + 1 < layers and lake[DEPTH, first] < given[INJECTED_BELOW]:
        first += 1
    for n in range(first, layers):
        volume += lake[NEW_VOLUME, n]
    for n in range(first, layers):
        lake[OXYGEN_IN, n] += given[INJECTED] * DAY * lake[NEW_VOLUME, n] / volume
        if n and lake[DEPTH, n] - lake[THICKNESS, n] / 2 >= given[INJECTED_BELOW]:
            lake[EXCHANGE, n] += 3 * given[PUMPED] * DAY / (lake[DEPTH, n] - lake[DEPTH, n - 1])


def _at_face(lake: np.ndarray, row: int, donor: int, toward: int, share: float) -> float:
    """The mean of the share of a layer that lies next to its neighbour, with a monotonized-central slope."""
    behind = 2 * donor - toward
    if not 0 <= behind < lake.shape[1]:
        return lake[row, donor]
    ahead, before = lake[row, toward] - lake[row, donor], lake[row, donor] - lake[row, behind]
    slope = min(2 * abs(ahead), 2 * abs(before), abs(ahead + before) / 2) if ahead * before > 0 else 0.0
    return lake[row, donor] + (1 - share) / 2 * math.copysign(slope, ahead)


def transport(lake: np.ndarray) -> None:
    """Move the layers to their new volumes. What is too much to move explicitly joins one implicit system."""
    layers, rise = lake.shape[1], 0.0
    for n in range(layers):
        lake[HEAT_IN, n] += lake[VOLUME, n] * lake[T, n]
        lake[OXYGEN_IN, n] += lake[VOLUME, n] * lake[OXYGEN, n]
    for n in range(layers - 1, 0, -1):
        rise += lake[VOLUME, n] + lake[WATER_IN, n] - lake[WATER_OUT, n] - lake[NEW_VOLUME, n]
        donor, toward = (n, n - 1) if rise > 0 else (n - 1, n)
        share = min(abs(rise) / lake[VOLUME, donor], _EXPLICIT)
        moved = share * lake[VOLUME, donor]
        heat, oxygen = (
            moved * _at_face(lake, T, donor, toward, share),
            moved * _at_face(lake, OXYGEN, donor, toward, share),
        )
        lake[HEAT_IN, donor] -= heat
        lake[HEAT_IN, toward] += heat
        lake[OXYGEN_IN, donor] -= oxygen
        lake[OXYGEN_IN, toward] += oxygen
        lake[RISE, n] = rise - math.copysign(moved, rise)

    # Elimination that only ever adds, so that heat is kept to rounding however strong the flow.
    kept = 0.0
    for n in range(layers):
        kept += lake[NEW_VOLUME, n] + lake[WATER_OUT, n]
        down = up = 0.0
        if n + 1 < layers:
            down = lake[EXCHANGE, n + 1] + max(-lake[RISE, n + 1], 0.0)
            up = lake[EXCHANGE, n + 1] + max(lake[RISE, n + 1], 0.0)
        lake[DIAGONAL, n], lake[WEIGHT, n] = 1 / (kept + down), up
        if n + 1 < layers:
            lake[HEAT_IN, n + 1] += down * lake[DIAGONAL, n] * lake[HEAT_IN, n]
            lake[OXYGEN_IN, n + 1] += down * lake[DIAGONAL, n] * lake[OXYGEN_IN, n]
        kept *= up * lake[DIAGONAL, n]
    temperature = oxygen = 0.0
    for n in range(layers - 1, -1, -1):
        lake[T, n] = temperature = (lake[HEAT_IN, n] + lake[WEIGHT, n] * temperature) * lake[DIAGONAL, n]
        oxygen = (lake[OXYGEN_IN, n] + lake[WEIGHT, n] * oxygen) * lake[DIAGONAL, n]
        lake[OXYGEN, n] = max(oxygen, 0.0)
