"""A stack of layers over one step: flow through them, settling and mixing. Layer 0 is the surface.

Layers are equal shares of the depth, so they move with the surface, and the flow between them is whatever
gives each its volume at the step's end. Each is stepped after those that flow into it.
"""

import math

import numpy as np

from forebay_plugins.quality.kinetics import (
    ALGAE,
    ALGAE_SHADE,
    DETRITUS,
    DETRITUS_SHADE,
    EXTINCTION,
    LIGHT,
    NITROGEN,
    PHOSPHORUS,
    RATES,
    react,
)
from forebay_plugins.quality.mixing import LEAST_VOLUME, mean_volume

COUNT = 6  # substances
NITROGEN_LOST, PHOSPHORUS_LOST = range(2)
# The rows of a lane's geometry, each with a column for every layer.
FIRST, LAST, AREA, OUT, DOWN, EXCHANGE, START, END, BRIGHTNESS, WEIGHT = range(10)


def step_layers(
    masses: np.ndarray, loads: np.ndarray, starts: np.ndarray, ends: np.ndarray, areas: np.ndarray,
    diffusivities: np.ndarray, thickness: np.ndarray, net_inflow: np.ndarray, flows: np.ndarray, depths: np.ndarray,
    all_rates: np.ndarray, all_shared: np.ndarray, left_by_pumps: np.ndarray, held: np.ndarray, substeps: np.ndarray,
    dt: np.ndarray, new_masses: np.ndarray, carried: np.ndarray, lost: np.ndarray,
) -> None:  # fmt: skip
    layers = len(starts)
    mass, supply, gone = np.empty((layers, COUNT)), np.empty((layers, COUNT)), np.empty((layers, COUNT))
    rates, shared, mean = np.empty((layers, RATES)), np.empty(len(all_shared)), np.empty(COUNT)
    shape, sunk = np.empty((WEIGHT + 1, layers)), np.empty((layers + 1, 2))
    for lane in range(len(dt)):
        count = int(substeps[lane])
        h = dt[lane] / count
        for i in range(len(shared)):
            shared[i] = all_shared[i, lane]
        for n in range(layers):
            for s in range(COUNT):
                mass[n, s], gone[n, s] = masses[n * COUNT + s, lane] * left_by_pumps[lane], 0.0
            for i in range(RATES):
                rates[n, i] = all_rates[n * RATES + i, lane]
            shape[FIRST, n] = max(starts[n, lane] * left_by_pumps[lane], LEAST_VOLUME)
            shape[LAST, n], shape[AREA, n] = (
                max(ends[n, lane], LEAST_VOLUME),
                max(areas[n, lane], LEAST_VOLUME),
            )
            shape[OUT, n], shape[END, n] = 0.0, shape[FIRST, n]
            shape[EXCHANGE, n] = diffusivities[n, lane] * shape[AREA, n] / max(thickness[lane], 1e-6) * h
        for k in range(len(flows)):
            shape[OUT, _layer_at(depths[k, lane], thickness[lane], layers)] += flows[k, lane] * h
        down = net_inflow[lane] * h
        for n in range(layers):
            down -= shape[OUT, n] + (shape[LAST, n] - shape[FIRST, n]) / count
            shape[DOWN, n] = down if n < layers - 1 else 0.0

        for substep in range(count):
            light = shared[LIGHT]
            for n in range(layers):
                shape[START, n] = shape[END, n]
                shape[END, n] = shape[LAST, n] + (shape[FIRST, n] - shape[LAST, n]) * ((count - 1 - substep) / count)
                shape[BRIGHTNESS, n] = light
                if n < layers - 1:
                    shade = (shared[ALGAE_SHADE] * mass[n, ALGAE] + shared[DETRITUS_SHADE] * mass[n, DETRITUS]) / shape[
                        START, n
                    ]
                    light *= math.exp(-(shared[EXTINCTION] + shade) * thickness[lane])
                for s in range(COUNT):
                    supply[n, s] = loads[s, lane] * h if n == 0 else 0.0
            for turn in range(2 * layers):  # down through those that nothing rises into, then up through the rest
                n = turn if turn < layers else 2 * layers - 1 - turn
                if (shape[DOWN, n] < 0) == (turn >= layers):
                    to_bed, gas = _step_layer(
                        n, mass, supply, mean, gone, sunk, rates, shared, shape, held[lane] > 0, h
                    )
                    lost[NITROGEN_LOST, lane] += (NITROGEN * to_bed + gas) / dt[lane]
                    lost[PHOSPHORUS_LOST, lane] += PHOSPHORUS * to_bed / dt[lane]
            for n in range(1, layers):
                mass[n, ALGAE] += sunk[n, 0]
                mass[n, DETRITUS] += sunk[n, 1]
            if layers > 1:
                _mix(mass, shape)

        for n in range(layers):
            for s in range(COUNT):
                new_masses[n * COUNT + s, lane] = mass[n, s]
        for k in range(len(flows)):
            n = _layer_at(depths[k, lane], thickness[lane], layers)
            for s in range(COUNT):
                carried[k * COUNT + s, lane] = gone[n, s] / count


def _layer_at(depth: float, thickness: float, layers: int) -> int:
    return int(min(depth / thickness, layers - 1.0)) if depth > 0 and thickness > 0 else 0


def _step_layer(
    n: int, mass: np.ndarray, supply: np.ndarray, mean: np.ndarray, gone: np.ndarray, sunk: np.ndarray,
    rates: np.ndarray, shared: np.ndarray, shape: np.ndarray, held: bool, h: float,
) -> tuple[float, float]:  # fmt: skip
    """React and flush one layer, and hand on what leaves it. Returns the carbon buried and the nitrogen lost as gas."""
    last = n == len(mass) - 1
    volume = mean_volume(shape[START, n], shape[END, n])
    up, down = (max(-shape[DOWN, n - 1], 0.0) if n else 0.0), max(shape[DOWN, n], 0.0)
    open_below = 0.0 if last else min(shape[AREA, n + 1] / shape[AREA, n], 1.0)
    algae, detritus, gas = react(
        mass, supply, mean, rates, shared, n, shape[START, n], shape[END, n], volume,
        (shape[OUT, n] + up + down) / volume, shape[AREA, n], shape[AREA, n] * (1 - open_below),
        shape[BRIGHTNESS, n], held, h / 86400,
    )  # fmt: skip
    for s in range(COUNT):
        leaving = mean[s] * (1 / volume)  # one division for the whole loop
        gone[n, s] += leaving
        if up > 0:
            supply[n - 1, s] += up * leaving
        if down > 0:
            supply[n + 1, s] += down * leaving
    sunk[n + 1, 0], sunk[n + 1, 1] = algae * open_below, detritus * open_below
    return (algae + detritus) * (1 - open_below), gas


def _mix(mass: np.ndarray, shape: np.ndarray) -> None:
    """Implicit diffusion, as a tridiagonal solve that only ever adds: it stays exact however strong the mixing."""
    layers = len(mass)
    shape[WEIGHT, 0] = shape[END, 0]
    for n in range(1, layers):
        passed = shape[EXCHANGE, n] / (shape[WEIGHT, n - 1] + shape[EXCHANGE, n])
        shape[WEIGHT, n] = shape[END, n] + passed * shape[WEIGHT, n - 1]
        for s in range(COUNT):
            mass[n, s] += passed * mass[n - 1, s]
    for s in range(COUNT):
        below = exchange = 0.0
        for n in range(layers - 1, -1, -1):
            below = (mass[n, s] + exchange * below) / (shape[WEIGHT, n] + exchange)
            mass[n, s], exchange = below * shape[END, n], shape[EXCHANGE, n]
