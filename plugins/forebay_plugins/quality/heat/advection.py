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
    MOVED,
    NEW_VOLUME,
    OPEN,
    OXYGEN,
    OXYGEN_IN,
    PUMPED,
    RISE,
    SHARE,
    SLOPE,
    THICKNESS,
    TILE,
    VOLUME,
    WATER_IN,
    WATER_OUT,
    WEIGHT,
    T,
    upward,
)

MOLECULAR = 0.012  # m2/day
_WEAKEST = 7.5e-5  # the squared buoyancy frequency, 1/s2, below which the diffusivity grows no further
_EXPLICIT = 0.3  # the most of a layer that moves with a slope


def set_exchange(lake: np.ndarray, given: np.ndarray, whole: np.ndarray, lanes: int) -> None:
    """The volume that diffusion swaps through the top of each layer."""
    for n in range(lake.shape[1] - 2):
        for i in range(lanes):
            per_metre = 1 / (lake[DEPTH, n + 1, i] - lake[DEPTH, n, i])
            buoyancy = 9.81e-3 * (lake[DENSITY, n + 1, i] - lake[DENSITY, n, i]) * per_metre
            turbulent = given[DIFFUSIVITY, i] * (0.1 + 0.9 * whole[OPEN, i])
            diffusivity = MOLECULAR + turbulent * math.sqrt(_WEAKEST / max(buoyancy, _WEAKEST))
            lake[EXCHANGE, n + 1, i] = diffusivity * lake[AREA, n + 1, i] * per_metre


def oxygenate(lake: np.ndarray, given: np.ndarray, lanes: int) -> None:
    """Injected oxygen is spread by volume through the deep layers, which its pump also stirs."""
    layers, deep = lake.shape[1] - 1, np.zeros(TILE)
    for n in range(layers):
        for i in range(lanes):
            counts = (lake[DEPTH, n, i] >= given[INJECTED_BELOW, i]) | (n + 1 == layers)
            lake[WEIGHT, n, i] = volume = lake[NEW_VOLUME, n, i] * counts
            deep[i] += volume
    for n in range(layers):
        for i in range(lanes):
            lake[OXYGEN_IN, n, i] += given[INJECTED, i] * DAY * lake[WEIGHT, n, i] / deep[i]
    for n in range(layers - 1):
        for i in range(lanes):
            stirred = lake[DEPTH, n + 1, i] - lake[THICKNESS, n + 1, i] / 2 >= given[INJECTED_BELOW, i]
            lake[EXCHANGE, n + 1, i] += (
                stirred * 3 * given[PUMPED, i] * DAY / (lake[DEPTH, n + 1, i] - lake[DEPTH, n, i])
            )


def transport(lake: np.ndarray, lanes: int, with_oxygen: bool) -> None:
    """Move the layers to their new volumes. What is too much to move explicitly joins one implicit system."""
    layers, rises, kept = lake.shape[1] - 1, np.zeros(TILE), np.zeros(TILE)
    for k in range(layers - 1):
        n = upward(layers - 1, k)
        for i in range(lanes):
            upper, lower = lake[VOLUME, n, i], lake[VOLUME, n + 1, i]
            rise = rises[i] + (
                lower + lake[WATER_IN, n + 1, i] - lake[WATER_OUT, n + 1, i] - lake[NEW_VOLUME, n + 1, i]
            )
            donor = lower if rise > 0 else upper
            share = min(abs(rise) / donor, _EXPLICIT)
            moved = math.copysign(share * donor, rise)
            lake[SHARE, n + 1, i], lake[MOVED, n + 1, i], lake[RISE, n + 1, i] = share, moved, rise - moved
            rises[i] = rise

    # Elimination that only ever adds, so that heat is kept to rounding however strong the flow.
    for n in range(layers):
        for i in range(lanes):
            held = kept[i] + (lake[NEW_VOLUME, n, i] + lake[WATER_OUT, n, i])
            down = lake[EXCHANGE, n + 1, i] + max(-lake[RISE, n + 1, i], 0.0)
            up = lake[EXCHANGE, n + 1, i] + max(lake[RISE, n + 1, i], 0.0)
            lake[DIAGONAL, n, i] = diagonal = 1 / (held + down)
            lake[WEIGHT, n, i], kept[i] = up, held * (up * diagonal)
    _carry(lake, T, HEAT_IN, -math.inf, lanes)
    if with_oxygen:
        _carry(lake, OXYGEN, OXYGEN_IN, 0.0, lanes)


def _carry(lake: np.ndarray, row: int, load: int, least: float, lanes: int) -> None:
    """One substance: explicitly with a monotonized-central slope, and then through the factored system."""
    layers = lake.shape[1] - 1
    for n in range(layers):
        for i in range(lanes):
            lake[load, n, i] += lake[VOLUME, n, i] * lake[row, n, i]
    for n in range(layers - 2):
        for i in range(lanes):
            above, below = lake[row, n + 1, i] - lake[row, n, i], lake[row, n + 2, i] - lake[row, n + 1, i]
            slope = min(2 * min(abs(above), abs(below)), abs(above + below) / 2)
            lake[SLOPE, n + 1, i] = math.copysign(slope, below) if above * below > 0 else 0.0
    for n in range(layers - 1):
        for i in range(lanes):
            moved, reach = lake[MOVED, n + 1, i], (1 - lake[SHARE, n + 1, i]) / 2
            rising = lake[row, n + 1, i] - reach * lake[SLOPE, n + 1, i]
            sinking = lake[row, n, i] + reach * lake[SLOPE, n, i]
            carried = moved * (rising if moved > 0 else sinking)
            lake[load, n, i] = own = lake[load, n, i] + carried
            down = lake[EXCHANGE, n + 1, i] + max(-lake[RISE, n + 1, i], 0.0)
            lake[load, n + 1, i] += down * lake[DIAGONAL, n, i] * own - carried
    for k in range(layers):
        n = upward(layers, k)
        for i in range(lanes):
            value = (lake[load, n, i] + lake[WEIGHT, n, i] * lake[row, n + 1, i]) * lake[DIAGONAL, n, i]
            lake[row, n, i] = max(value, least)
