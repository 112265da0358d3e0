"""Where an inflow comes to rest, and which layers an outlet draws on."""

import numpy as np

from forebay_plugins.quality.heat.water import (
    DAY,
    DENSITY,
    DEPTH,
    ENTRAINMENT,
    HEAT_IN,
    INFLOW,
    INFLOW_HEAT,
    INFLOW_OXYGEN,
    OXYGEN,
    OXYGEN_IN,
    ROWS,
    THICKNESS,
    VOLUME,
    WATER_IN,
    WEIGHT,
    T,
    clip,
    density,
)


def lay_out(lake: np.ndarray, shares: np.ndarray, depth: float) -> None:
    """Each layer's thickness, the depth of its centre, and its density."""
    above = 0.0
    for n in range(len(shares)):
        lake[THICKNESS, n] = shares[n] * max(depth, 1e-3)
        lake[DEPTH, n] = above + lake[THICKNESS, n] / 2
        lake[DENSITY, n] = density(lake[T, n])
        above += lake[THICKNESS, n]


def plunge(lake: np.ndarray, given: np.ndarray) -> None:
    """The inflow sinks as a parcel, which takes in the water that it passes."""
    water, heat, oxygen = given[INFLOW] * DAY, given[INFLOW_HEAT] * DAY, given[INFLOW_OXYGEN] * DAY
    layers = lake.shape[1]
    for n in range(layers):
        if water <= 0:
            break
        on = 0.0
        if n + 1 < layers:
            step = max(lake[DENSITY, n + 1] - lake[DENSITY, n], 1e-6)
            on = clip((density(heat / water) - lake[DENSITY, n]) / step, 0.0, 1.0)
        taken = min(given[ENTRAINMENT] * lake[THICKNESS, n] * on * water, 0.2 * lake[VOLUME, n])
        lake[WATER_IN, n] += (1 - on) * water - taken
        lake[HEAT_IN, n] += (1 - on) * heat - taken * lake[T, n]
        lake[OXYGEN_IN, n] += (1 - on) * oxygen - taken * lake[OXYGEN, n]
        water, heat, oxygen = on * water + taken, on * heat + taken * lake[T, n], on * oxygen + taken * lake[OXYGEN, n]


def withdraw(lake: np.ndarray, flow: float, depth: float) -> None:
    """Each layer's share of an outlet's flow, as WEIGHT. A shut outlet reads the water at its own depth."""
    layers, upper = lake.shape[1], 0
    while upper + 2 < layers and lake[DEPTH, upper + 1] < depth:
        upper += 1
    lower = min(upper + 1, layers - 1)
    down = clip((depth - lake[DEPTH, upper]) / max(lake[DEPTH, lower] - lake[DEPTH, upper], 1e-12), 0.0, 1.0)
    own, total = (1 - down) * lake[DENSITY, upper] + down * lake[DENSITY, lower], 0.0
    narrowness = 9.81e-3 / max(flow * flow, 1e-30)
    for n in range(layers):
        x = abs(lake[DEPTH, n] - max(depth, 0.0))
        lake[WEIGHT, n] = max(1 - narrowness * x**5 * (abs(lake[DENSITY, n] - own) + 1e-5 * x), 0.0)
    lake[WEIGHT, upper] += (1 - down) / 2
    lake[WEIGHT, lower] += down / 2
    for n in range(layers):
        lake[WEIGHT, n] *= lake[THICKNESS, n]
        total += lake[WEIGHT, n]
    for n in range(layers):
        lake[WEIGHT, n] *= 1 / total


def _drawn(lake: np.ndarray, flow: float, depth: float) -> float:
    withdraw(lake, flow, depth)
    temperature = 0.0
    for n in range(lake.shape[1]):
        temperature += lake[WEIGHT, n] * lake[T, n]
    return temperature


def blend(
    temperatures: np.ndarray, shares: np.ndarray, depth: np.ndarray, gates: np.ndarray, flow: np.ndarray,
    target: np.ndarray, split: np.ndarray,
) -> None:  # fmt: skip
    """Share a flow between the highest two neighbouring gates that span the target, or else give it to the nearest.

    `gates` are depths, from the highest gate down. The lowest counts as under water.
    """
    lake, count = np.empty((ROWS, len(shares))), len(gates)
    for lane in range(len(flow)):
        for n in range(len(shares)):
            lake[T, n] = temperatures[n, lane]
        lay_out(lake, shares, depth[lane])
        q, best, least, above, spanned = flow[lane], count - 1, np.inf, 0.0, False
        for k in range(count):
            if gates[k, lane] < 0 and k + 1 < count:
                continue
            miss = _drawn(lake, q, gates[k, lane]) - target[lane]
            if miss * above < 0:
                share = _upper_share(lake, q, gates[k - 1, lane], gates[k, lane], target[lane], above)
                split[k - 1, lane], split[k, lane], spanned = share, 1 - share, True
                break
            if abs(miss) < least - 1e-9:
                best, least = k, abs(miss)
            above = miss
        if not spanned:
            split[best, lane] = 1.0


def _upper_share(lake: np.ndarray, flow: float, upper: float, lower: float, target: float, upper_miss: float) -> float:
    """By bisection, since a gate that passes less draws on a thinner band."""
    share, step = 0.5, 0.25
    for _ in range(10):
        mixed = share * _drawn(lake, share * flow, upper) + (1 - share) * _drawn(lake, (1 - share) * flow, lower)
        share += -step if (mixed - target) * upper_miss > 0 else step
        step /= 2
    return share
