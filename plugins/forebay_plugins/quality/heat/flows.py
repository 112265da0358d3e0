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
    TILE,
    VOLUME,
    WATER_IN,
    WEIGHT,
    T,
    clip,
    density,
)


def lay_out(lake: np.ndarray, shares: np.ndarray, depth: np.ndarray, lanes: int) -> None:
    """Each layer's thickness, the depth of its centre, and its density."""
    above = 0.0
    for n in range(len(shares)):
        share = shares[n]
        for i in range(lanes):
            deep = max(depth[i], 1e-3)
            lake[THICKNESS, n, i], lake[DEPTH, n, i] = share * deep, (above + share / 2) * deep
            lake[DENSITY, n, i] = density(lake[T, n, i])
        above += share


def plunge(lake: np.ndarray, given: np.ndarray, lanes: int) -> None:
    """The inflow sinks as a parcel, which takes in the water that it passes."""
    layers, parcel = lake.shape[1] - 1, np.empty((3, TILE))
    for i in range(lanes):
        parcel[0, i], parcel[1, i] = given[INFLOW, i] * DAY, given[INFLOW_HEAT, i] * DAY
        parcel[2, i] = given[INFLOW_OXYGEN, i] * DAY
    for n in range(layers):
        most, sinking = 1.0 if n + 1 < layers else 0.0, 0
        for i in range(lanes):
            water, heat, oxygen = parcel[0, i], parcel[1, i], parcel[2, i]
            step = max(lake[DENSITY, n + 1, i] - lake[DENSITY, n, i], 1e-6)
            on = clip((density(heat / max(water, 1e-30)) - lake[DENSITY, n, i]) / step, 0.0, most)
            taken = min(given[ENTRAINMENT, i] * lake[THICKNESS, n, i] * on * water, 0.2 * lake[VOLUME, n, i])
            lake[WATER_IN, n, i] += (1 - on) * water - taken
            lake[HEAT_IN, n, i] += (1 - on) * heat - taken * lake[T, n, i]
            lake[OXYGEN_IN, n, i] += (1 - on) * oxygen - taken * lake[OXYGEN, n, i]
            parcel[0, i], parcel[1, i] = on * water + taken, on * heat + taken * lake[T, n, i]
            parcel[2, i] = on * oxygen + taken * lake[OXYGEN, n, i]
            sinking += on * water > 0
        if not sinking:
            break


_AT, _OWN, _NARROWNESS, _TOTAL, _PLACE = range(5)


def withdraw(lake: np.ndarray, shares: np.ndarray, flow: np.ndarray, depth: np.ndarray, lanes: int) -> None:
    """Each layer's share of an outlet's flow, as WEIGHT. A shut outlet reads the water at its own depth."""
    layers, outlet = len(shares), np.empty((5, TILE))
    centre, last = shares[0] / 2, 1 - shares[layers - 1] / 2
    for i in range(lanes):
        outlet[_AT, i], outlet[_NARROWNESS, i] = max(depth[i], 0.0), 9.81e-3 / max(flow[i] * flow[i], 1e-30)
        outlet[_PLACE, i] = clip(depth[i] * centre / lake[DEPTH, 0, i], centre, last)  # as a share of the lake's depth
        outlet[_OWN, i] = outlet[_TOTAL, i] = 0.0
    for n in range(layers):
        above, below = (shares[max(n - 1, 0)] + shares[n]) / 2, (shares[n] + shares[min(n + 1, layers - 1)]) / 2
        up, down = 1 / above, 1 / below
        for i in range(lanes):
            off = outlet[_PLACE, i] - centre
            lake[WEIGHT, n, i] = near = max(1 - max(-off * up, off * down), 0.0)
            outlet[_OWN, i] += near * lake[DENSITY, n, i]
        centre += below
    for n in range(layers):
        for i in range(lanes):
            x = abs(lake[DEPTH, n, i] - outlet[_AT, i])
            held = (
                outlet[_NARROWNESS, i] * (x * x) * (x * x) * x * (abs(lake[DENSITY, n, i] - outlet[_OWN, i]) + 1e-5 * x)
            )
            lake[WEIGHT, n, i] = weight = (max(1 - held, 0.0) + lake[WEIGHT, n, i] / 2) * lake[THICKNESS, n, i]
            outlet[_TOTAL, i] += weight
    for i in range(lanes):
        outlet[_TOTAL, i] = 1 / outlet[_TOTAL, i]
    for n in range(layers):
        for i in range(lanes):
            lake[WEIGHT, n, i] *= outlet[_TOTAL, i]


def _drawn(lake: np.ndarray, shares: np.ndarray, flow: np.ndarray, depth: np.ndarray, lanes: int) -> np.ndarray:
    withdraw(lake, shares, flow, depth, lanes)
    temperature = np.zeros(lanes)
    for n in range(len(shares)):
        for i in range(lanes):
            temperature[i] += lake[WEIGHT, n, i] * lake[T, n, i]
    return temperature


def blend(
    temperatures: np.ndarray, shares: np.ndarray, depth: np.ndarray, gates: np.ndarray, flow: np.ndarray,
    target: np.ndarray, split: np.ndarray,
) -> None:  # fmt: skip
    """Share a flow between the highest two neighbouring gates that span the target, or else give it to the nearest.

    `gates` are depths, from the highest gate down. The lowest counts as under water.
    """
    lake, count = np.empty((ROWS, len(shares) + 1, TILE)), len(gates)
    misses, pair, flows = np.empty((count, TILE)), np.zeros((2, TILE)), np.empty((2, TILE))
    upper, share = np.empty(TILE, np.int64), np.empty(TILE)
    for first in range(0, len(flow), TILE):
        lanes, spanning = min(len(flow) - first, TILE), False
        for n in range(len(shares)):
            for i in range(lanes):
                lake[T, n, i] = temperatures[n, first + i]
        lay_out(lake, shares, depth[first:], lanes)
        for k in range(count):
            drawn = _drawn(lake, shares, flow[first:], gates[k, first:], lanes)
            for i in range(lanes):
                misses[k, i] = drawn[i] - target[first + i]
        for i in range(lanes):
            k, spans = _choose(misses[:, i], gates[:, first + i])
            upper[i], share[i], spanning = k if spans else -1, 0.5, spanning or spans
            if spans:
                pair[0, i], pair[1, i] = gates[k, first + i], gates[k + 1, first + i]
            else:
                split[k, first + i] = 1.0
        # By bisection, since a gate that passes less draws on a thinner band.
        for halving in range(10 if spanning else 0):
            for i in range(lanes):
                flows[0, i], flows[1, i] = share[i] * flow[first + i], (1 - share[i]) * flow[first + i]
            high, low = _drawn(lake, shares, flows[0], pair[0], lanes), _drawn(lake, shares, flows[1], pair[1], lanes)
            step = 0.25 / 2**halving
            for i in range(lanes):
                miss = share[i] * high[i] + (1 - share[i]) * low[i] - target[first + i]
                share[i] += -step if miss * misses[max(upper[i], 0), i] > 0 else step
        for i in range(lanes):
            if upper[i] >= 0:
                split[upper[i], first + i], split[upper[i] + 1, first + i] = share[i], 1 - share[i]


def _choose(misses: np.ndarray, gates: np.ndarray) -> tuple[int, bool]:
    """A gate, and whether it spans the target with the next one down."""
    best, least, above = len(gates) - 1, np.inf, 0.0
    for k in range(len(gates)):
        if gates[k] < 0 and k + 1 < len(gates):
            continue
        if misses[k] * above < 0:
            return k - 1, True
        if abs(misses[k]) < least - 1e-9:
            best, least = k, abs(misses[k])
        above = misses[k]
    return best, False
